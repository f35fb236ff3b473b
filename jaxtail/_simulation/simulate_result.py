"""The result of a simulation."""

from typing import Any, TypeAlias

import jax
import numpy as np

from jaxtail._base.errors import ArgumentError, ResultWarning, warn
from jaxtail._base.pytree import pytree, static
from jaxtail._base.text import aligned, number
from jaxtail._simulation.engine import cell_names
from jaxtail._simulation.intervals import marks_k
from jaxtail._simulation.tally import Summary

# Arrays, in whatever structure the user's statistic gives them.
Tree: TypeAlias = Any


def _field(name: str, doc: str) -> property:
    return property(lambda self: getattr(self._summary, name), doc=doc)


@pytree
class Simulation:
    """The law of a statistic, from `simulate`.

    Every figure has the structure and shape of the statistic's output, and a Monte Carlo standard
    error under its name followed by ``_error``. ``mean``, ``std``, ``bias`` and ``rmse`` are over
    the finite replicates, and warn if that is not all of them. In place of an `Interval` they hold
    the figures of its ``estimate``, ``low``, ``high`` and ``k``.

    Attributes
    ----------
    n, replicates : int
    truth
        What ``bias`` and ``rmse`` are measured from, or None.
    coverage, too_low, too_high
        For each `Interval` in the output, the shares of the replicates in which it holds the truth,
        lies below it and lies above it. A failure counts as a miss.
    """

    n: int = static()
    replicates: int = static()
    truth: Tree
    _summary: Summary
    _values: Tree
    _shares: dict[str, Tree] | None = None

    failed = _field("failed", "The number of replicates that gave NaN.")
    infinite = _field("infinite", "The number of replicates that gave an infinite value.")
    median = _field("median", "The median of the replicates that did not fail.")
    median_error = _field("median_error", "The Monte Carlo error of the median.")
    mean_error = _field("mean_error", "The Monte Carlo error of the mean.")
    bias_error = _field("mean_error", "The Monte Carlo error of the bias.")
    std_error = _field("std_error", "The Monte Carlo error of the standard deviation.")

    @property
    def values(self) -> Tree:
        """Every replicate's output, along a new first axis."""
        if self._values is None:
            raise ArgumentError("the replicates were summarised but not kept; pass keep=True")
        return self._values

    @property
    def mean(self) -> Tree:
        """The mean."""
        return self._finite_only("mean").mean

    @property
    def std(self) -> Tree:
        """The standard deviation."""
        return self._finite_only("std").std

    @property
    def bias(self) -> Tree:
        """The mean less the truth."""
        self._require_truth()
        return jax.tree.map(np.subtract, self._finite_only("bias").mean, self.truth)

    @property
    def rmse(self) -> Tree:
        """The root of the mean squared distance from the truth."""
        self._require_truth()
        return self._finite_only("rmse").rmse

    @property
    def rmse_error(self) -> Tree:
        """The Monte Carlo error of the RMSE."""
        self._require_truth()
        return self._summary.rmse_error

    @property
    def coverage(self) -> Tree:
        """The share of all replicates whose interval holds the truth."""
        return self._share("coverage")

    @property
    def too_low(self) -> Tree:
        """The share whose interval lies wholly below the truth."""
        return self._share("too_low")

    @property
    def too_high(self) -> Tree:
        """The share whose interval lies wholly above the truth."""
        return self._share("too_high")

    @property
    def coverage_error(self) -> Tree:
        """The Monte Carlo error of the coverage."""
        return self._binomial_error(self.coverage)

    @property
    def too_low_error(self) -> Tree:
        """The Monte Carlo error of the share of intervals below the truth."""
        return self._binomial_error(self.too_low)

    @property
    def too_high_error(self) -> Tree:
        """The Monte Carlo error of the share of intervals above the truth."""
        return self._binomial_error(self.too_high)

    def _share(self, name: str) -> Tree:
        if self._shares is None:
            raise ArgumentError(
                f"{name} needs a statistic that returns an Interval, and truth= from the start of "
                "the study; without them, compare the ends in .values with the truth"
            )
        return self._shares[name]

    def _binomial_error(self, shares: Tree) -> Tree:
        return jax.tree.map(lambda share: np.sqrt(share * (1 - share) / self.replicates), shares)

    def _require_truth(self) -> None:
        if self.truth is None:
            raise ArgumentError("bias and rmse need a true value; pass truth= to jt.simulate")

    def _finite_only(self, name: str) -> Summary:
        warn_left_out(name, jax.tree.map(np.add, self.failed, self.infinite), self.replicates)
        return self._summary

    def __repr__(self) -> str:
        summary = self._summary
        figures = {
            "mean": (summary.mean, summary.mean_error),
            "std": (summary.std, summary.std_error),
            "median": (summary.median, summary.median_error),
        }
        if self.truth is not None:
            bias = jax.tree.map(np.subtract, summary.mean, self.truth)
            figures["bias"] = (bias, summary.mean_error)
            figures["rmse"] = (summary.rmse, summary.rmse_error)
        labels = cell_names(summary.mean)
        columns = [(flat(value), flat(error)) for value, error in figures.values()]
        counts = [flat(self.failed), flat(self.infinite)]
        # An interval's k has no true value, and is worth a row only where the data choose it.
        only_k = flat(marks_k(summary.mean))
        wanted = np.flatnonzero(~(only_k & (flat(summary.std) == 0)))
        rows = [
            [
                labels[cell].removeprefix("."),
                *(
                    "" if only_k[cell] and place > 2 else with_error(value[cell], error[cell])
                    for place, (value, error) in enumerate(columns)
                ),
                *(f"{count[cell]:,}" for count in counts),
            ]
            for cell in wanted[spread(wanted.size)]
        ]
        lines = [
            f"{self.replicates:,} replicates of n = {self.n:,}; Monte Carlo errors in brackets",
            aligned([["", *figures, "failed", "infinite"], *rows]),
        ]
        if len(rows) < wanted.size:
            lines.append(
                f"{len(rows)} of {wanted.size:,} outputs shown; over all of them, "
                f"{counts[0].sum():,} values failed and {counts[1].sum():,} are infinite"
            )
        return "\n".join(lines + self._coverage_lines())

    def _coverage_lines(self) -> list[str]:
        if self._shares is None:
            return []
        labels = cell_names(self.coverage)
        figures = map(flat, (self.coverage, self.coverage_error, self.too_low, self.too_high))
        rows = [
            [label, f"{share:.3f} ({error:.3f})", f"{low:.3f}", f"{high:.3f}"]
            for label, share, error, low, high in zip(labels, *figures, strict=True)
        ]
        shown = [rows[cell] for cell in spread(len(rows))]
        return [aligned([["", "coverage", "too low", "too high"], *shown])]


def flat(tree: Tree) -> np.ndarray:
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)])


def spread(count: int, most: int = 12) -> list[int]:
    """At most ``most`` evenly spaced positions, the first and last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int).tolist()


def with_error(value: float, error: float) -> str:
    """A figure and its Monte Carlo error."""
    return f"{number(value)} ({number(error, 2)})"


def warn_left_out(name: str, counts: Tree, replicates: int) -> None:
    """Say so when a moment is read that had to leave replicates out."""
    if most := flat(counts).max():
        warn(
            f"{name} leaves out failed or infinite replicates, up to {most:,} of {replicates:,}; "
            "report their counts beside it, or use a median",
            ResultWarning,
        )
