"""Opening a checkpoint without running its study."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._base.results import Table
from jaxtail._simulation.checkpoint import load
from jaxtail._simulation.label import Label, Setting
from jaxtail._simulation.tally import Summary, count_sides

_FIGURES = "mean mean_error std std_error median median_error failed infinite"


@dataclass(frozen=True, repr=False)
class StoredStudy:
    """What a checkpoint holds; from `read_checkpoint`.

    Attributes
    ----------
    replicates : int
        The number done.
    settings : dict
        The study's arguments. It is empty for a file of jaxtail 0.1.0, which did not record them.
    summary : Table
        One row for each number that a replicate returns: its mean, standard deviation and median,
        with their Monte Carlo errors, and the counts of failed and infinite values.
    coverage : Table or None
        For a study by `coverage`, one row for each target, method and k, in the order of
        `Coverage.table`; a grid's rows are labelled. In a file with no settings, such a study is
        told by its outputs' pattern.
    values : list of arrays
        The leaves of the statistic's output for every replicate; empty if they were not kept.
    """

    replicates: int
    settings: dict[str, Setting]
    summary: Table
    coverage: Table | None
    values: list[np.ndarray]

    def __repr__(self) -> str:
        table = self.summary if self.coverage is None else self.coverage
        return f"A checkpoint with {self.replicates:,} replicates done\n{table}"


def read_checkpoint(path: str | os.PathLike[str]) -> StoredStudy:
    """Open a checkpoint of `simulate` or `coverage`, whichever version wrote it.

    Nothing is computed again, and the file is not changed.

    Examples
    --------
    >>> import tempfile, jaxtail as jt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = f"{folder}/study.npz"
    ...     study = jt.simulate(jt.laws.Pareto(gamma=0.5), lambda x: x[0], n=1, checkpoint=path)
    ...     stored = jt.read_checkpoint(path)
    >>> print(stored.replicates, stored.settings["law.gamma"], stored.summary["median"].round(1))
    1000 0.5 [1.4]
    """
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(f"path must be the path of a checkpoint; got {path!r}")
    _, label, record = load(Path(path).expanduser())
    count, summary = record.tally.count, record.tally.finish()
    if label is None:
        names = [str(cell) for cell in range(record.tally.cells)]
        intervals = 0 if record.kept else _count_intervals(summary, record.tally.grid)
    else:
        names = label.cells
        sides = sum(name.startswith(".side") for name in names)
        intervals = sides if label.settings["function"] == "coverage" else 0
    figures = {name: getattr(summary, name) for name in _FIGURES.split()}
    return StoredStudy(
        replicates=count,
        settings={} if label is None else label.settings,
        summary=Table({"output": names, **figures}),
        coverage=_coverage(summary, intervals, count, label) if intervals and count else None,
        values=record.kept,
    )


def _count_intervals(summary: Summary, grid: np.ndarray) -> int:
    """The intervals in a coverage study of jaxtail 0.1.0, or zero if this is no such study.

    Its cells are a side (-1, 0 or 1), a length and a log ratio for each interval, then an error
    for each estimate, which the methods share, and perhaps the chosen k.
    """
    sides = (np.isin(grid, (-1, 0, 1)) | np.isnan(grid)).all(axis=1) & (summary.infinite == 0)
    for count in range(len(grid) // 3, 0, -1):
        rest = len(grid) - 3 * count
        fits = any(errors > 0 and count % errors == 0 for errors in (rest, rest - 1))
        widths = slice(count, 3 * count)
        if fits and sides[:count].all() and not (sides[widths].all() or (grid[widths] < 0).any()):
            return count
    return 0


def _coverage(summary: Summary, intervals: int, replicates: int, label: Label | None) -> Table:
    sides, lengths = slice(intervals), slice(intervals, 2 * intervals)
    failed = summary.failed[sides]
    shares = count_sides(summary.mean[sides], summary.rmse[sides], failed, replicates)
    counts = {"failed": failed, "infinite": summary.infinite[lengths]}
    labels = {} if label is None else _grid_labels(label, intervals)
    return Table(labels | shares | counts | {"median_length": summary.median[lengths]})


def _grid_labels(label: Label, intervals: int) -> dict[str, np.ndarray]:
    """The law, size, estimator and k of each interval, if the study is a grid."""
    if not any(name.startswith(".paired") for name in label.cells):
        return {}
    places = np.array([json.loads(name.removeprefix(".side")) for name in label.cells[:intervals]])
    settings = label.settings
    sizes = [value for name, value in settings.items() if name.startswith("n[")]
    axes = {"law": settings.get("law"), "n": sizes or None, "estimator": settings.get("estimator")}
    columns = {
        name: np.array(names)[places[:, axis]]
        for axis, (name, names) in enumerate(axes.items())
        if isinstance(names, list)
    }
    k = settings.get("k")
    on_last_axis = isinstance(k, list) and np.shape(k) == (places[:, -1].max() + 1,)
    return columns | ({"k": np.array(k)[places[:, -1]]} if on_last_axis else {})
