"""The result of a coverage study."""

from dataclasses import field

import jax
import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Table
from jaxtail._base.text import aligned, exact, number
from jaxtail._base.types import Counts, Floats
from jaxtail._simulation.simulate_result import spread, warn_left_out, with_error

_SETTINGS = {"target", "method", "n", "replicates", "k", "threshold", "level"}
_COLUMNS = (
    "coverage coverage_error too_low too_low_error too_high too_high_error failed infinite "
    "median_length median_length_error median_log_ratio median_log_ratio_error median_bias "
    "median_bias_error bias bias_error rmse rmse_error nonfinite_estimates"
)


@pytree
class Coverage:
    """How often an interval covers the truth, and how good the estimate is; from `coverage`.

    Every figure has the shape of k or of the threshold, after one axis for a list of targets and
    then one for a list of methods. Its Monte Carlo standard error has its name followed by
    ``_error``.

    Attributes
    ----------
    coverage
        The share of all replicates whose interval holds the truth. A failure counts as a miss.
    too_low, too_high
        The shares whose interval lies wholly below, or wholly above, the truth.
    failed
        The number of replicates that gave no interval.
    infinite
        The number whose interval has an infinite end.
    median_length, median_log_ratio
        The medians of ``high - low`` and ``log(high / low)`` over the replicates that did not
        fail. The ratio counts as infinite when ``low`` is not positive.
    median_bias
        The median of the estimate less the truth, infinite estimates included.
    bias, rmse
        Over the finite estimates; reading them warns if that is not all of them.
    nonfinite_estimates
        The number of replicates that ``bias`` and ``rmse`` leave out.
    truth
        The target's true value, or None if it moves with each sample's threshold.
    k
        As given; where the data or a threshold set it, its median.
    threshold
        As given, or None.
    target, method : str or tuple of str
    level, n, replicates
    """

    target: str | tuple[str, ...] = static()
    method: str | tuple[str, ...] = static()
    n: int = static()
    replicates: int = static()
    k: Floats
    level: Floats
    truth: Floats | None
    coverage: Floats
    too_low: Floats
    too_high: Floats
    failed: Counts
    infinite: Counts
    median_length: Floats
    median_length_error: Floats
    median_log_ratio: Floats
    median_log_ratio_error: Floats
    median_bias: Floats
    median_bias_error: Floats
    bias_error: Floats
    rmse_error: Floats
    nonfinite_estimates: Counts
    _bias: Floats
    _rmse: Floats
    threshold: Floats | None = None
    _arguments: dict[str, Floats] = field(default_factory=dict)

    @property
    def coverage_error(self) -> Floats:
        """The Monte Carlo error of the coverage."""
        return self._binomial_error(self.coverage)

    @property
    def too_low_error(self) -> Floats:
        """The Monte Carlo error of the share of intervals below the truth."""
        return self._binomial_error(self.too_low)

    @property
    def too_high_error(self) -> Floats:
        """The Monte Carlo error of the share of intervals above the truth."""
        return self._binomial_error(self.too_high)

    @property
    def bias(self) -> Floats:
        """The mean of the estimate less the truth."""
        warn_left_out("bias", self.nonfinite_estimates, self.replicates)
        return self._bias

    @property
    def rmse(self) -> Floats:
        """The root of the mean squared distance from the estimate to the truth."""
        warn_left_out("rmse", self.nonfinite_estimates, self.replicates)
        return self._rmse

    def _binomial_error(self, share: Floats) -> Floats:
        return np.sqrt(share * (1 - share) / self.replicates)

    def select(self, *, target: int | None = None, method: str | None = None) -> "Coverage":
        """The part for one of several targets, by its position, or one of several methods."""
        fields, index = dict(vars(self)), []
        if isinstance(self.target, tuple):
            if target is not None:
                if target not in range(-len(self.target), len(self.target)):
                    raise ArgumentError(f"target must be a position in {self.target}; got {target}")
                fields["target"] = self.target[target]
            index.append(slice(None) if target is None else target)
        elif target not in (None, 0):
            raise ArgumentError("this study has one target; leave target out")
        if method is not None and method not in _listed(self.method):
            raise ArgumentError(f"method must be one of {_listed(self.method)}; got {method!r}")
        if method is not None and isinstance(self.method, tuple):
            fields["method"] = method
            index.append(self.method.index(method))
        for name in fields.keys() - _SETTINGS:
            fields[name] = jax.tree.map(lambda figure: figure[tuple(index)], fields[name])
        return Coverage(**fields)

    def _columns(self) -> dict[str, np.ndarray]:
        targets, methods = _listed(self.target), _listed(self.method)
        cells = np.shape(self.coverage)[np.ndim(self.target) + np.ndim(self.method) :]
        size = int(np.prod(cells))
        columns = {
            "target": np.repeat(targets, len(methods) * size),
            "method": np.tile(np.repeat(methods, size), len(targets)),
        }
        figures = {"k": self.k, "threshold": self.threshold, **self._arguments, "level": self.level}
        for name in _COLUMNS.split():
            figures[name] = getattr(self, f"_{name}" if name in ("bias", "rmse") else name)
        for name, figure in figures.items():
            if figure is not None:
                columns[name] = np.broadcast_to(figure, np.shape(self.coverage)).ravel()
        return columns

    def table(self) -> Table:
        """Every figure, with one row for each target, method and k."""
        return Table(self._columns())

    def __repr__(self) -> str:
        columns, methods = self._columns(), len(_listed(self.method))
        size = columns["k"].size // (len(_listed(self.target)) * methods)
        shown = spread(size, 5 if methods > 1 else 10)
        levels = ", ".join(f"{level:g}" for level in np.unique(self.level))
        lines = [
            f"Coverage at level {levels} in {self.replicates:,} replicates of n = {self.n:,}; "
            "Monte Carlo errors in brackets"
        ]
        labels = ["threshold"] * (self.threshold is not None) + list(self._arguments)
        labels += ["level"] * (np.size(self.level) > 1)
        header = ["method", "k", *labels, "coverage", "too low", "too high", "median length"]
        for position, target in enumerate(_listed(self.target)):
            starts = [size * (position * methods + method) for method in range(methods)]
            rows = [_row(columns, labels, start + cell) for start in starts for cell in shown]
            lines += [target, aligned([[*header, "infinite", "failed"], *rows])]
        if len(shown) < size:
            lines.append(
                f"{len(shown)} of {size:,} values of k shown, see .table(); over all of them, "
                f"{np.sum(self.infinite):,} intervals are infinite and "
                f"{np.sum(self.failed):,} failed"
            )
        return "\n".join(lines)


def _listed(names: str | tuple[str, ...]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else names


def _row(columns: dict[str, np.ndarray], labels: list[str], position: int) -> list[str]:
    cell = {name: column[position] for name, column in columns.items()}
    length = cell["median_length"]
    return [
        str(cell["method"]),
        f"{cell['k']:,.0f}",
        *("" if np.isnan(cell[name]) else exact(cell[name]) for name in labels),
        f"{cell['coverage']:.3f} ({cell['coverage_error']:.3f})",
        f"{cell['too_low']:.3f}",
        f"{cell['too_high']:.3f}",
        with_error(length, cell["median_length_error"]) if np.isfinite(length) else number(length),
        f"{cell['infinite']:,}",
        f"{cell['failed']:,}",
    ]
