"""Several estimates with their covariance, and what follows from the two."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, field, replace
from functools import partial
from itertools import combinations
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import is_traced, require_single, run
from jaxtail._base.errors import ArgumentError, ResultWarning, TheoryWarning, warn
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Interval, Table, status_names
from jaxtail._base.status import Status
from jaxtail._base.text import listing
from jaxtail._base.types import Counts, Floats, Method, Numbers, Statuses
from jaxtail._base.validation import as_level, as_method, is_probability
from jaxtail._checks.columns import warn_by_name
from jaxtail._fit.base import Estimand, Result
from jaxtail._fit.estimand import resampling_for
from jaxtail._fit.joint.delta import NamedInterval, NormalEstimand, Range
from jaxtail._fit.joint.of_fit import JointEstimand
from jaxtail._fit.joint.region import ConfidenceRegion
from jaxtail._fit.joint.wald import Contrasts, EqualityTest, equality, pairwise
from jaxtail._numerics.order import namespace
from jaxtail._questions.kernels import range_of
from jaxtail._questions.path import FittedPath
from jaxtail._questions.resampling import Resampling
from jaxtail._targets import Parameter, TailMoment
from jaxtail._targets.base import Target
from jaxtail._targets.function import Function
from jaxtail.laws._law import Seed

_SINGULAR, _THIN = 1e-9, 0.02


def standard_errors(covariance: Any) -> Floats:
    return namespace(covariance).diagonal(covariance, axis1=-2, axis2=-1) ** 0.5


@pytree
class Joint(Result):
    """Estimates from the same rows, with their joint covariance.

    Attributes
    ----------
    names : tuple of str
        One an estimate: its column or its target, with a position in brackets if that comes twice.
    quantity : str
        What is estimated.
    per : str or None
        What a probability, a premium or an exceedance is per, in words.
    estimate, standard_error, k, status
        One a name. Where the variance is infinite the estimate stays, and the rest is NaN.
    covariance
        A matrix, in the units of the estimates.
    """

    estimate: Floats
    covariance: Floats
    status: Statuses
    k: Counts
    names: tuple[str, ...] = static()
    quantity: str = static()
    _allowed: Range = static()
    _logarithmic: bool = static()
    _same_units: bool = static(default=True)
    _: KW_ONLY
    _arguments: Mapping[str, Floats] = field(default_factory=dict)
    per: str | None = static(default=None)
    _of_fit: JointEstimand | None = None
    _correlation: Floats | None = None

    @property
    def standard_error(self) -> Floats:
        return standard_errors(self.covariance)

    @property
    def correlation(self) -> Floats:
        if self._correlation is not None:
            return self._correlation
        errors = self.standard_error
        with np.errstate(invalid="ignore", divide="ignore"):
            return self.covariance / (errors[..., :, None] * errors[..., None, :])

    def interval(
        self,
        method: Method | None = None,
        level: Numbers = 0.95,
        *,
        simultaneous: bool = False,
        resamples: int | None = None,
        seed: Seed | None = None,
    ) -> Interval:
        """Each estimate's own interval; or with ``simultaneous``, wider ones that all hold at once.

        The targets of a fit take its methods and their options. The columns of a comparison take
        ``"log-normal"`` (if the estimate is positive) and ``"normal"``.
        """
        estimand = self._estimand(resampling_for(method, resamples, seed))
        return estimand.interval(method, level, self.correlation if simultaneous else None)

    def statistic(self, values: Numbers, method: Method | None = None) -> Floats:
        """The curve behind each interval, with a row for each estimate."""
        return self._estimand().statistic(values, method)

    def region(self, level: float = 0.95, method: Method | None = None) -> ConfidenceRegion:
        """The confidence region of two estimates; ``jaxtail.plot.region`` draws it."""
        estimand, share = self._estimand(), as_level(level)
        if len(self.names) != 2 or np.ndim(share):
            raise ArgumentError(
                f"a region is for two estimates and one level, and there are {len(self.names)} "
                "estimates; for more, use interval(simultaneous=True)"
            )
        methods = [name for name in estimand.methods() if name != "pivotal"]
        method, rho = as_method(method, methods, estimand.subject), self.correlation[0, 1]
        regular = 1 - rho**2 > _SINGULAR
        if is_traced(self, share):
            rho = jnp.where(regular & is_probability(share), rho, np.nan)
        elif not (regular and np.all(np.isfinite(self.estimate) & (self.standard_error != 0))):
            raise ArgumentError(
                f"{listing(self.names)} have no region, as one has no finite estimate or variance, "
                "or follows from the other; ask for their intervals"
            )
        region = ConfidenceRegion(self, rho, share, method)
        if not is_traced(rho) and 1 - rho**2 < _THIN and region._of_one_region is None:
            warn(
                f"the estimates have a correlation of {rho:.4f}, and so thin a region covers too "
                "rarely unless it is a joint profile; use interval(simultaneous=True)",
                TheoryWarning,
            )
        return region

    @property
    def _at_one_k(self) -> bool:
        return self._of_fit is not None and np.size(self._of_fit.path.k) == 1

    def _margin(self, place: int) -> Estimand:
        whole: Any = self._estimand()
        return whole.margin(place)

    def _estimand(self, resampling: Resampling | None = None) -> Estimand:
        require_single(np.ndim(self.estimate) - 1)
        if self._of_fit is not None:
            return replace(self._of_fit, resampling=resampling)

        def report(figure: str, codes: Statuses) -> None:
            warn_by_name(f"{figure} of the {self.quantity}", codes, self.names)

        labels = {"k": self.k, "names": self.names, "_arguments": self._arguments, "per": self.per}
        own = self.estimate, self.standard_error, self.status, self._allowed
        return NormalEstimand(*own, report, partial(NamedInterval, **labels))  # type: ignore[arg-type]

    def test(self) -> EqualityTest:
        """Wald's test that all the true values are equal.

        Positive targets are compared by their logarithms, and indices and your own functions as
        they are.
        """
        statistic, pvalue, status = self._compare(equality)
        if not is_traced(self, status) and status != Status.OK:
            self._warn("no test of equal", np.ones(len(self.names), bool))
        return EqualityTest(statistic, pvalue, status, self.names, self.quantity)

    def contrasts(self, level: Numbers = 0.95) -> Contrasts:
        """Every pair's ratio (positive targets) or difference, with an interval and p-values."""
        level = as_level(level)
        if np.ndim(level):
            raise ArgumentError("level must be a single number here; call once for each")
        *numbers, status = self._compare(pairwise, level)
        if not is_traced(self, status) and status.any():
            failed = np.array(np.triu_indices(len(self.names), 1))[:, status != 0]
            self._warn("no contrast of", np.isin(np.arange(len(self.names)), failed))
        pairs, kind = combinations(self.names, 2), "ratio" if self._logarithmic else "difference"
        estimate, low, high, pvalue, adjusted = numbers
        fields = (estimate, low, high, pvalue, adjusted, status, level, tuple(pairs), kind)
        return Contrasts(*fields, self.quantity, self._paired_arguments())

    def table(self) -> Table:
        """One row an estimate, with those of the target's arguments that are arrays."""
        numbers = {"estimate": self.estimate, "standard_error": self.standard_error}
        columns = {"name": self.names, "k": self.k, **self._arguments, **numbers}
        per = {} if self.per is None else {"per": self.per}
        return Table({**columns, "status": status_names(self.status), **per})

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self.estimate) > 1:
            return f"<traced or batched estimates of {self.quantity}>"
        columns = self.table()
        per = "" if columns.pop("per", None) is None else f", per {self.per}"
        return f"Joint estimates of {self.quantity}{per}\n{columns}"

    def _paired_arguments(self) -> dict[str, Floats]:
        count = len(self.names)
        members = dict(zip(("first", "second"), np.triu_indices(count, 1), strict=True))
        return {
            f"{member}_{name}": namespace(values).broadcast_to(values, (count,))[rows]
            for name, values in self._arguments.items()
            for member, rows in members.items()
        }

    def _compare(self, kernel: Any, *arguments: Any) -> Any:
        require_single(np.ndim(self.estimate) - 1)
        if len(self.names) < 2:
            raise ArgumentError(f"there is one estimate, for {self.names[0]!r}; ask for several")
        if not self._same_units:
            raise ArgumentError(
                "targets of different kinds, and moments of different orders, have different "
                "units, so their equality means nothing; give one kind and one order for all"
            )
        return run(
            lambda *parts: kernel(*parts, logarithmic=self._logarithmic),
            self.estimate,
            self.covariance,
            self.status,
            *arguments,
        )

    def _warn(self, subject: str, involved: np.ndarray) -> None:
        names, status = np.array(self.names), np.asarray(self.status)
        unusable = (status != 0) | (self._logarithmic & ~(np.asarray(self.estimate) > 0))
        if unusable.any():
            reason = f"{_quoted(names[unusable])} has no usable estimate or variance"
        else:
            reason = (
                f"some contrast of {_quoted(names[involved])} has no variance, as when columns "
                "are perfectly dependent"
            )
        warn(f"{subject} {self.quantity}: {reason}; leave such columns out", ResultWarning)


def joint_of_fit(path: FittedPath, targets: Sequence[Target]) -> Joint:
    estimand = JointEstimand.of(path, targets)
    value, errors, status = estimand.errors()
    estimand.warn("joint estimate", status)
    estimand.advise(status, None)
    correlation = estimand.correlation(errors)
    with np.errstate(invalid="ignore"):
        covariance = correlation * errors[:, None] * errors[None, :]
    kinds = dict.fromkeys(map(_kind, targets))
    orders = [one.order for one in targets if isinstance(one, TailMoment)]
    one_order = not orders or (not is_traced(orders) and np.ptp(np.hstack(orders)) == 0)
    allowed = range_of(targets[0], path.sample)
    fields = value, covariance, status, estimand.k, estimand.names, listing(list(kinds)), allowed
    labels: Any = {"_arguments": estimand.arguments, "per": estimand.per}
    labels |= {"_of_fit": estimand, "_correlation": correlation}
    return Joint(*fields, allowed[0] >= 0, len(kinds) == 1 and bool(one_order), **labels)


def _kind(target: Target) -> str:
    return repr(target) if isinstance(target, Parameter | Function) else type(target).__name__


def _quoted(names: np.ndarray) -> str:
    return listing([repr(str(name)) for name in names])
