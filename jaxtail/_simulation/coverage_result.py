"""The result of a coverage study."""

from dataclasses import field
from typing import Any

import jax
import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Table
from jaxtail._base.text import aligned, exact, number
from jaxtail._base.types import Counts, Floats
from jaxtail._simulation.simulate_result import spread, warn_left_out, with_error

_AXES = ("law", "n", "estimator", "target", "method")
_SETTINGS = {*_AXES, "replicates", "k", "threshold", "level", "_methods", "_references"}
_COLUMNS = (
    "coverage coverage_error too_low too_low_error too_high too_high_error failed infinite "
    "median_length median_length_error median_log_ratio median_log_ratio_error median_bias "
    "median_bias_error bias bias_error rmse rmse_error nonfinite_estimates"
)


@pytree
class Coverage:
    """How often an interval covers the truth, and how good the estimate is; from `coverage`.

    Every figure has the shape of k or of the threshold, after an axis for each of these that was
    given as a dict or a list: law, n, estimator, target and method. Its Monte Carlo standard error
    has its name followed by ``_error``.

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
    law, estimator : tuple of str, or None
        The names in a grid.
    level, n, replicates
    """

    target: str | tuple[str, ...] = static()
    method: str | tuple[str, ...] = static()
    n: Any = static()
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
    law: str | tuple[str, ...] | None = static(default=None)
    estimator: str | tuple[str, ...] | None = static(default=None)
    # Each estimator's names for the methods, as their defaults may differ.
    _methods: tuple[tuple[str, ...], ...] | None = static(default=None)
    # In a grid: differences with their errors, and the first estimator with its first method.
    _differences: dict[str, tuple[Floats, Floats]] | None = None
    _references: tuple[str, str] | None = static(default=None)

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

    def select(
        self,
        *,
        target: int | None = None,
        method: str | None = None,
        law: str | None = None,
        n: int | None = None,
        estimator: str | None = None,
    ) -> "Coverage":
        """The part for one target, by its position, or for one method, law, size or estimator."""
        wanted = dict(zip(_AXES, (law, n, estimator, target, method), strict=True))
        fields, index = dict(vars(self)), []
        for axis, label in wanted.items():
            place = None if label is None else self._place(axis, label)
            if isinstance(labels := fields[axis], tuple):
                index.append(slice(None) if place is None else place)
                fields[axis] = labels if place is None else labels[place]
            if place is None or (used := fields["_methods"]) is None:
                continue
            if axis == "estimator":
                own = used[place] if isinstance(self.method, tuple) else used[place][0]
                fields |= {"method": own, "_methods": None}
            elif axis == "method":
                fields["_methods"] = tuple((own[place],) for own in used)
        varies = self._is_grid and np.ndim(self.k) == np.ndim(self.coverage)
        for name in (fields.keys() - _SETTINGS) | ({"k"} if varies else set()):
            fields[name] = jax.tree.map(lambda figure: figure[tuple(index)], fields[name])
        return Coverage(**fields)

    @property
    def _is_grid(self) -> bool:
        return isinstance(self._references, tuple)

    def _place(self, axis: str, label: Any) -> int:
        labels = _listed(getattr(self, axis))
        if axis == "target":
            if not isinstance(self.target, tuple) and label != 0:
                raise ArgumentError("this study has one target; leave target out")
            if label not in range(-len(labels), len(labels)):
                raise ArgumentError(f"target must be a position in {self.target}; got {label}")
            return int(label)
        if labels == (None,):
            raise ArgumentError(f"this study has one {axis}, with no name; leave {axis} out")
        if label not in labels:
            raise ArgumentError(f"{axis} must be one of {labels}; got {label!r}")
        return labels.index(label)

    def _labels(self) -> dict[str, Any]:
        """What tells the cells apart, each in the shape of a figure."""
        columns: dict[str, Any] = {}
        axes = [axis for axis in _AXES if isinstance(getattr(self, axis), tuple)]
        places = dict(zip(axes, np.indices(np.shape(self.coverage)), strict=False))
        for axis in _AXES if self._is_grid else _AXES[3:]:
            if (labels := getattr(self, axis)) is not None:
                columns[axis] = np.array(_listed(labels))[places.get(axis, 0)]
        if "estimator" in places:
            columns["method"] = np.array(self._methods)[
                places["estimator"], places.get("method", 0)
            ]
        return columns | {"k": self.k, "threshold": self.threshold, **self._arguments}

    def _flat(self, figures: dict[str, Any]) -> dict[str, np.ndarray]:
        shape = np.shape(self.coverage)
        given = {name: figure for name, figure in figures.items() if figure is not None}
        return {name: np.broadcast_to(figure, shape).ravel() for name, figure in given.items()}

    def _columns(self) -> dict[str, np.ndarray]:
        figures: dict[str, Any] = {**self._labels(), "level": self.level}
        figures["truth"] = self.truth if self._is_grid else None
        for name in _COLUMNS.split():
            figures[name] = getattr(self, f"_{name}" if name in ("bias", "rmse") else name)
        return self._flat(figures)

    def table(self) -> Table:
        """Every figure, with one row for each law, size, estimator, target, method and k."""
        return Table(self._columns())

    def differences(self) -> Table:
        """In a grid, each estimator's figures less the first one's, on the same samples.

        The first estimator's other methods are set against its first. ``length`` is the median of
        the differences in length. Each error is that of the paired differences, and bias and RMSE
        are over the replicates in which both estimates are finite.
        """
        if self._differences is None or self._references is None:
            raise ArgumentError(
                "differences are kept for a grid alone; name the estimators, as in "
                "estimator={'Hill': 'likelihood', 'mine': mine}, or give n as a list"
            )
        figures: dict[str, Any] = {**self._labels(), "level": self.level}
        estimator, method = self._references
        is_first = np.asarray(figures.get("estimator", "") == estimator)
        figures["against"] = np.where(is_first, method, estimator)
        kept = ~(is_first & (figures["method"] == method))
        for name in ("coverage", "bias", "rmse", "length"):
            figures[name], figures[f"{name}_error"] = self._differences[name]
        if not np.any(kept):
            raise ArgumentError("there is nothing to compare; give several estimators or methods")
        rows = np.broadcast_to(kept, np.shape(self.coverage)).ravel()
        return Table({name: column[rows] for name, column in self._flat(figures).items()})

    def __repr__(self) -> str:
        columns, methods = self._columns(), len(_listed(self.method))
        axes = [axis for axis in _AXES if isinstance(getattr(self, axis), tuple)]
        size = int(np.prod(np.shape(self.coverage)[len(axes) :]))
        named = [axis for axis in axes if axis in _AXES[:3]]
        shown = spread(size, 3 if named else 5 if methods > 1 else 10)
        levels = ", ".join(f"{level:g}" for level in np.unique(self.level))
        sizes = "" if "n" in axes else f" of n = {self.n:,}"
        lines = [
            f"Coverage at level {levels} in {self.replicates:,} replicates{sizes}; "
            "Monte Carlo errors in brackets"
        ]
        labels = ["threshold"] * (self.threshold is not None) + list(self._arguments)
        labels += ["level"] * (np.size(self.level) > 1)
        errors = ["bias", "rmse"] if named else []
        header = [*named, "method", "k", *labels, "coverage", "too low", "too high"]
        header += ["median length", "infinite", "failed", *errors]
        starts = np.arange(0, columns["k"].size, size).reshape(
            -1, len(_listed(self.target)), methods
        )
        for position, target in enumerate(_listed(self.target)):
            rows = [
                [
                    *(str(columns[axis][cell]) for axis in named),
                    *_row(columns, labels, cell),
                    *(
                        with_error(columns[one][cell], columns[f"{one}_error"][cell])
                        for one in errors
                    ),
                ]
                for cell in (starts[:, position].reshape(-1, 1) + np.array(shown)).ravel()
            ]
            text = [0, *(place for place in range(len(named) + 1) if header[place] != "n")]
            lines += [target, aligned([header, *rows], left=text)]
        if len(shown) < size:
            lines.append(
                f"{len(shown)} of {size:,} values of k shown, see .table(); over all of them, "
                f"{np.sum(self.infinite):,} intervals are infinite and "
                f"{np.sum(self.failed):,} failed"
            )
        return "\n".join(lines)


def _listed(labels: Any) -> tuple[Any, ...]:
    return labels if isinstance(labels, tuple) else (labels,)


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
