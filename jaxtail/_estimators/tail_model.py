"""``jaxtail.TailModel``: maximum likelihood for a law that the user writes."""

from collections.abc import Callable, Mapping
from copy import copy
from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.snapshot import Snapshot
from jaxtail._base.status import Status
from jaxtail._estimators.base import Estimate, Move
from jaxtail._estimators.likelihood import Links, MaximumLikelihood
from jaxtail._estimators.model_checks import checked_law, decreases, inverts, read_parameters
from jaxtail._estimators.pareto import ParetoLikelihood
from jaxtail._numerics.bounds import Bounded
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import Fault, SortedSample, Split
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.own_law import OwnLaw

LawFunction = Callable[[Array, dict[str, Array]], Array]


@pytree
class TailModel(MaximumLikelihood):
    """A law of your own for the claims above the threshold: pass it as ``estimator``.

    It is fitted by maximum likelihood under every scheme, and has every target and the likelihood,
    tilting and normal intervals. The hazard comes from automatic differentiation, the quantile
    from a search with implicit derivatives, and layers and moments from quadrature.

    Parameters
    ----------
    log_survival : callable
        ``log_survival(ratio, parameters)`` is log P(X/u > ratio | X > u) for one ratio of at least
        1, written with ``jax.numpy``. Beyond an endpoint it is ``-inf`` or NaN. Past a ratio of
        1e13 the tail is continued as a power, whose index settles whether a moment is infinite.
    start : dict of float
        A first guess at each parameter. The one named "gamma" is the tail index; if there is none,
        the index is that of the power far out.
    bounds : dict of (low, high), optional
        A parameter left out keeps the sign of its start, and is free if it starts at zero. Give
        ``(-inf, inf)`` to free any other. An estimate or an interval may reach a bound.
    quantile : callable, optional
        A closed form in place of the search: ``quantile(exceedance, parameters)`` is the ratio
        that is exceeded with this conditional probability. It is checked at the start and at the
        estimate.

    Examples
    --------
    >>> import jax.numpy as jnp, numpy as np, jaxtail as jt
    >>> pareto = jt.TailModel(lambda ratio, p: -jnp.log(ratio) / p["gamma"], start={"gamma": 1.0})
    >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100, estimator=pareto)
    >>> fit.interval(jt.TailIndex(), level=0.9)
    0.4889, 90% likelihood interval 0.4165 to 0.5789
    """

    _law: OwnLaw
    _ranges: dict[str, Bounded]

    own: ClassVar[bool] = True
    has_own_law: ClassVar[bool] = True
    may_end: ClassVar[bool] = True

    def __init__(
        self,
        log_survival: LawFunction,
        start: Mapping[str, float],
        *,
        bounds: Mapping[str, tuple[float, float]] | None = None,
        quantile: LawFunction | None = None,
    ) -> None:
        ranges = read_parameters(start, bounds)
        values = {name: np.float64(one.start) for name, one in ranges.items()}
        try:
            given = Snapshot.of(log_survival, 2.0, values, role="log_survival")
            closed = (
                None if quantile is None else Snapshot.of(quantile, 0.5, values, role="quantile")
            )
        except KeyError as missing:
            raise ArgumentError(
                f"the model reads the parameter {missing}, but start has only {', '.join(values)}; "
                "give it a start"
            ) from None
        self.__dict__.update(_law=checked_law(given, closed, ranges), _ranges=ranges)

    @property
    def name(self) -> str:  # type: ignore[override]
        return repr(self)

    @property
    def dimension(self) -> int:  # type: ignore[override]
        return 1 + len(self._ranges)

    def __repr__(self) -> str:
        return f"TailModel({self._law.log_survival!r})"

    def split(self, sample: SortedSample, k: Array) -> Split:
        return sample.above_ties(k) if self._law.singular else sample.at(k)

    def pilot(self, split: Split) -> Estimate:
        return ParetoLikelihood().pilot(split)

    def law(self, pilot: Array, parameters: Vector) -> OwnLaw:
        pairs = zip(sorted(self._ranges.items()), parameters, strict=True)
        return self._law.with_parameters({name: one.at(place) for (name, one), place in pairs})

    def allows(self, parameters: Mapping[str, Array]) -> Array:
        return jnp.all(jnp.array([one.allows(parameters[n]) for n, one in self._ranges.items()]))

    def on_bounds(self, parameters: Mapping[str, Array]) -> dict[str, Array]:
        return {name: one.on_bound(parameters[name]) for name, one in sorted(self._ranges.items())}

    def first_step(self, estimate: Estimate) -> Vector:
        """On a bound the target has no slope, so a search that began there would stay there."""
        on_bounds = self.on_bounds(estimate.law.parameters).values()
        return (jnp.zeros(()), *(jnp.where(flag, 0.3, 0.0) for flag in on_bounds))

    def for_regression(self) -> tuple[Self, Links]:
        """Covariates move the parameters named gamma and scale, if those are positive or free."""
        names, model = sorted(self._ranges), copy(self)
        linked = {name: self._ranges[name].linked() for name in ("gamma", "scale") if name in names}
        if linked.get("gamma") is None:
            return self, Links(None, None, False)
        moved = {name: one for name, one in linked.items() if one is not None}
        model.__dict__["_ranges"] = self._ranges | moved
        scale = names.index("scale") if "scale" in moved else None
        return model, Links(names.index("gamma"), scale, moved["gamma"].kind == "log")

    def faults(self, law: ExcessLaw) -> list[Fault]:
        assert isinstance(law, OwnLaw)
        return [(~decreases(law), Status.UNDEFINED), (~inverts(law), Status.INCONSISTENT_MODEL)]

    def fit(self, split: Split) -> Estimate:
        found = super().fit(split)
        faults = [(found.status != Status.OK, found.status), *self.faults(found.law)]
        return found._replace(status=first_status(faults))

    def move(self, split: Split, estimate: Estimate, coordinates: Vector) -> Move:
        move = super().move(split, estimate, coordinates)
        # The claims cannot rule out a function that rises again beyond them, but it is no law.
        return move._replace(deviance=jnp.where(move.law.far_index >= 0, move.deviance, jnp.nan))
