"""Any traceable statistic on many samples."""

import inspect
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import ArgumentError
from jaxtail._simulation.engine import Engine, refuse_traced, split_cells
from jaxtail._simulation.intervals import (
    aligned_parts,
    as_figures,
    is_interval,
    sides,
    truth_by_leaf,
    without_errors,
)
from jaxtail._simulation.program import Program
from jaxtail._simulation.record import Record
from jaxtail._simulation.simulate_result import Simulation, Tree, flat
from jaxtail._simulation.tally import Summary, count_sides
from jaxtail._simulation.workers import Executor
from jaxtail.laws import Law
from jaxtail.laws._checks import whole
from jaxtail.laws._given import AnyLaw, as_law
from jaxtail.laws._law import Seed, draw, seed_number, seed_words, spare_key

_MOST_BYTES_KEPT = 2**26


@dataclass(frozen=True)
class _Kernel:
    """Given the truths, it returns the side of each interval beside the statistic's output."""

    n: int
    top: int | None
    keyed: bool

    def __call__(self, arguments: Any, replicate: jax.Array) -> Any:
        law, words, statistic, truths = arguments
        key = {"key": spare_key(words, replicate)} if self.keyed else {}
        output = statistic(draw(law, words, replicate, self.n, self.top), **key)
        output = jax.tree.map(jnp.asarray, without_errors(output))
        return output if truths is None else _Judged(output, sides(output, truths))


class _Judged(NamedTuple):
    output: Tree
    side: Tree


def simulate(
    law: AnyLaw,
    statistic: Callable[..., Tree],
    *,
    n: int,
    replicates: int = 1000,
    seed: Seed = 0,
    truth: Tree = None,
    top: int | None = None,
    keep: bool | None = None,
    chunk: int | None = None,
    devices: Sequence[jax.Device] | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Simulation:
    """Apply a statistic to many samples from a law, and summarise the results.

    Replicate ``i`` is ``law.sample(n, seed=seed, replicate=i)``, wherever it is computed.

    Parameters
    ----------
    law : jaxtail.laws.Law, or a frozen law of scipy.stats
    statistic : callable
        A traceable function of one sample, returning an array, an `Interval` or a pytree of them,
        with NaN for a failure. It runs in float64. The sample is an array, or a
        `jaxtail.laws.Sample` if the law is censored or truncated. If it also requires an argument
        named ``key``, that is a JAX key of the replicate's own, independent of the sample. The
        bound arguments of a `jax.tree_util.Partial` are traced, so changing them compiles nothing.
    n : int
        The rows in a sample, counted before any truncation.
    replicates : int
    seed : int or JAX key
    truth : float, array, target or pytree of them, optional
        What the statistic estimates; it gives the result a bias, an RMSE and a coverage.
    top : int, optional
        Give the statistic only the ``top`` largest rows, sorted downwards. Most complete laws draw
        them directly, at a cost that does not depend on ``n``.
    keep : bool, optional
        Whether to keep every replicate as ``values``. By default they are kept up to 64 MB.
    chunk : int, optional
        The replicates vectorised together on each device; by default, what suits its memory.
    devices : list of JAX devices, optional
        By default all the local ones.
    executor : dask.distributed.Client or concurrent.futures.Executor, optional
        Workers to run the chunks.
    checkpoint : path, optional
        A file that is updated every ten seconds and on an interrupt. The same call resumes from it.
    progress : bool, optional
        Whether to draw a progress bar; by default, when standard error is a terminal.

    Returns
    -------
    Simulation

    Examples
    --------
    Hill's estimator on a Pareto law is unbiased, with standard deviation ``gamma / sqrt(k)``:

    >>> import jax.numpy as jnp
    >>> import jaxtail as jt
    >>> def hill(largest):
    ...     return jnp.log(largest[:-1] / largest[-1]).mean()
    >>> study = jt.simulate(jt.laws.Pareto(gamma=0.5), hill, n=1000, top=101, truth=0.5)
    >>> print(study.mean.round(2), study.rmse.round(2))
    0.5 0.05
    """
    law = as_law(law)
    refuse_traced(truth)
    if not callable(statistic):
        raise ArgumentError(f"statistic must be a function of one sample; got {statistic!r}")
    n = whole(n, "n", most=2**53 if top is not None else 2**32 - 2)
    top = None if top is None else whole(top, "top", most=n)
    engine = Engine(replicates, chunk, devices, executor, checkpoint, progress)
    kernel = _Kernel(n, top, _wants_key(statistic))
    if not isinstance(statistic, jax.tree_util.Partial):
        statistic = jax.tree_util.Partial(statistic)
    arguments = (law, seed_words(seed), statistic)
    try:
        program = engine.prepare(kernel, (*arguments, None))
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise ArgumentError(
            "the statistic cannot be traced: write it with jax.numpy, with jnp.where in place of "
            f"`if` and of boolean indexing ({str(error).splitlines()[0]})"
        ) from error
    cells = sum(math.prod(leaf.shape) for leaf in program.outputs)
    if not cells or any(leaf.dtype.kind not in "biuf" for leaf in program.outputs):
        raise ArgumentError("the statistic must return real numbers, or a pytree of them")
    output = program.structure.unflatten(program.outputs)
    truths = None if truth is None else _truths(law, truth, output)
    if keep is None:
        keep = 8 * cells * engine.replicates <= _MOST_BYTES_KEPT
    has_interval = any(map(is_interval, jax.tree.leaves(output, is_interval)))
    # A checkpoint that was begun without counting the intervals' sides goes on without.
    if truths is not None and has_interval and engine.stored_cells() != cells:
        program = engine.prepare(kernel, (*arguments, truths))
    settings = {"function": "simulate", "law": law, "n": n, "top": top, "seed": seed_number(seed)}
    record = engine.run(program, settings, bool(keep))
    return _result(program, record, n, None if truths is None else truth_by_leaf(output, truths))


def _wants_key(statistic: Callable[..., Tree]) -> bool:
    try:
        if isinstance(statistic, partial):  # JAX's Partial hides its function's signature.
            inner = getattr(statistic.func, "fun", statistic.func)
            statistic = partial(inner, *statistic.args, **statistic.keywords)
        signature = inspect.signature(statistic)
    except (TypeError, ValueError):  # Some compiled functions have none.
        return False
    # A decorator may supply further arguments, so only this name is acted on.
    rest = list(signature.parameters.values())[1:]
    return any(one.name == "key" and one.default is one.empty for one in rest)


def _truths(law: Law[object], truth: Tree, output: Tree) -> Tree:
    """The true value of each array and each interval in the output, in its shape."""
    truth = jax.tree.map(
        lambda item: law.true_value(item) if callable(item) else item, truth, is_leaf=callable
    )
    outline = jax.tree.map(
        lambda node: node.estimate if is_interval(node) else node, output, is_leaf=is_interval
    )
    try:
        if isinstance(truth, list | tuple) and isinstance(outline, jax.ShapeDtypeStruct):
            truth = np.asarray(truth, dtype=float)
        return jax.tree.map(
            lambda one, leaf: np.broadcast_to(np.asarray(one, float), leaf.shape),
            jax.tree.broadcast(truth, outline),
            outline,
        )
    except (ValueError, TypeError) as error:
        shapes = jax.tree.map(lambda leaf: leaf.shape, outline)
        raise ArgumentError(
            f"truth must be one number or target, or match the statistic's output, shaped {shapes}"
        ) from error


def _result(program: Program, record: Record, n: int, truth: Tree) -> Simulation:
    count, about = record.tally.count, np.zeros(record.tally.cells)
    if truth is not None:
        about[: flat(truth).size] = flat(truth)  # Any sides come last, and are measured from zero.
    parts: Any = Summary(*(split_cells(program, one) for one in record.tally.finish(about)))
    truths = split_cells(program, about)
    values = program.structure.unflatten(map(to_host, record.kept)) if record.kept else None
    shares = None
    if isinstance(truths, _Judged):
        shares = _shares(parts, count)
        parts = Summary(*(figure.output for figure in parts))
        truths, values = truths.output, values and values.output
    truths = None if truth is None else as_figures(truths)
    return Simulation(n, count, truths, as_figures(parts), aligned_parts(values), shares)


def _shares(parts: Tree, replicates: int) -> dict[str, Tree]:
    def share(name: str, mean: np.ndarray, spread: np.ndarray, failed: np.ndarray) -> np.ndarray:
        return count_sides(mean, spread, failed, replicates)[name]

    moments = (parts.mean.side, parts.rmse.side, parts.failed.side)
    names = ("coverage", "too_low", "too_high")
    return {name: jax.tree.map(partial(share, name), *moments) for name in names}
