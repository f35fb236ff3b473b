"""Whether a checkpoint belongs to the study at hand.

Under the same software the digest of the traced program decides. An upgrade changes that digest,
so then the settings must agree, and the stored replicates must come out again when recomputed.
"""

import time
from collections.abc import Callable
from contextlib import closing
from itertools import chain
from pathlib import Path

from jaxtail._base.errors import ArgumentError, ResultWarning, warn
from jaxtail._simulation.checkpoint import Saved
from jaxtail._simulation.program import Program
from jaxtail._simulation.record import Record, as_rows
from jaxtail._simulation.tally import BLOCK, Tally, alike
from jaxtail._simulation.workers import Results

Compute = Callable[[int, int], Results]

_SECONDS_OF_CHECKING = 60.0
_FEWEST_CHECKED = 64


class _Differs(Exception):
    """The reason why a checkpoint is not this study's."""


def require_same_study(
    path: Path, saved: Saved, ours: Saved, program: Program, replicates: int, compute: Compute
) -> None:
    """Refuse a checkpoint that ``ours``, which is still empty, would not have written."""
    count = saved.record.tally.count
    try:
        _compare_layouts(saved.record, ours.record, replicates)
        if saved.digest == ours.digest:
            return
        if saved.label is None or ours.label is None:
            _require_same_length(saved, replicates, program)
        elif reason := saved.label.difference(ours.label):
            raise _Differs(reason)
        elif saved.label.software == ours.label.software:
            raise _Differs("its statistic, target, law or estimator computes something else")
        checked = _recompute(saved.record, compute)
    except _Differs as reason:
        raise ArgumentError(
            f"{path} is the checkpoint of another study: {reason}. The file is untouched, and "
            "jt.read_checkpoint opens what it holds; give another path for this study"
        ) from None
    if checked < count:
        warn(
            f"{path} was written by other versions of jaxtail or JAX. Of its {count:,} replicates, "
            f"{checked:,} were recomputed and agree, so the study resumes; a change that shows "
            "more rarely than that would be missed, so start a new file if you made one",
            ResultWarning,
        )


def _compare_layouts(stored: Record, ours: Record, replicates: int) -> None:
    if stored.tally.count > replicates:
        raise _Differs(f"it holds {stored.tally.count:,} replicates, more than {replicates:,}")
    if stored.tally.cells != ours.tally.cells:
        raise _Differs(f"its replicates have {stored.tally.cells} outputs, not {ours.tally.cells}")
    if bool(stored.kept) != bool(ours.kept):
        raise _Differs(f"it was run with keep={bool(stored.kept)}")
    theirs, mine = ([(leaf.shape[1:], leaf.dtype) for leaf in one.kept] for one in (stored, ours))
    if theirs != mine:
        raise _Differs("its outputs have other shapes or types")


def _require_same_length(saved: Saved, replicates: int, program: Program) -> None:
    """A file with no label does not say how many replicates were meant, but it may give a sign.

    Where it gives none, it is still a true start: no replicate depends on how many follow.
    """
    count, keep = saved.record.tally.count, bool(saved.record.kept)
    # If the program still traces as it did, the right guess gives the file's digest.
    rounded = (digits * 10**power for digits in range(1, 1000) for power in range(1, 8))
    for guess in chain(range(count, count + 20_000), rounded):
        if program.digest(guess, keep) == saved.digest:
            raise _Differs(f"its replicates is {guess}, not {replicates}")
    # A study stops only between chunks, whose default size an upgrade may have moved a little.
    sizes = (program.chunk, max(1, program.default_chunk // 4))
    if count < replicates and all(count % size for size in sizes):
        raise _Differs(
            f"it seems to be a finished one with replicates={count} (if it is this study, stopped "
            "early, pass the chunk= that it ran with)"
        )


def _recompute(stored: Record, compute: Compute) -> int:
    """Compare as many stored replicates as the time allows, and return their number."""
    tally = stored.tally
    # The replicates from here on are stored one by one, and the earlier ones only as sums.
    summed = 0 if stored.kept else tally.count - len(tally.waiting)
    differs = _Differs(
        "its replicates come out differently now, so the law, the statistic or a setting differs, "
        "or an upgrade has changed the answers"
    )
    checked, deadline = 0, None

    def out_of_time() -> bool:
        nonlocal deadline  # The clock starts at the first result, after any compilation.
        deadline = deadline or time.monotonic() + _SECONDS_OF_CHECKING
        return checked >= _FEWEST_CHECKED and time.monotonic() >= deadline

    with closing(compute(summed, tally.count)) as stream:
        for leaves in stream:
            span = slice(checked, checked + len(leaves[0]))
            rows = as_rows([leaf[span] for leaf in stored.kept] or [tally.waiting[span]])
            if not alike(rows, as_rows(leaves)):
                raise differs
            checked = span.stop
            if out_of_time():
                return checked

    again, singly = Tally(tally.cells), checked
    with closing(compute(0, summed)) as stream:
        for leaves in stream:
            again.add(as_rows(leaves))
            if not tally.began_like(again):
                raise differs
            checked = singly + BLOCK * (again.count >= BLOCK)
            if again.count < summed and out_of_time():
                return checked
    if summed and not tally.sums_like(again):
        raise differs
    return tally.count
