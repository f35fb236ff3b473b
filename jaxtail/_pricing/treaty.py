"""``jaxtail.Treaty``: the terms of an excess-of-loss treaty, as a slip gives them."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY
from typing import TYPE_CHECKING, Any, ClassVar, Self

import jax
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, padded_size
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.text import exact
from jaxtail._base.types import Numbers
from jaxtail._base.validation import as_argument, as_floats
from jaxtail._numerics.order import namespace
from jaxtail._pricing.payment import altered
from jaxtail._pricing.policies import Policies
from jaxtail._pricing.terms import Charges, Terms
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import AMOUNT, Rule
from jaxtail._targets.distortion import Distortion
from jaxtail._targets.premium import Premium
from jaxtail._targets.yearly import YearlyTarget

_LAYER = Premium(retention=0.0)
_USUAL = {
    "aggregate_deductible": 0.0,
    "aggregate_limit": np.inf,
    "aversion": 1.0,
    "deviations": 0.0,
}
_GREATEST_RATE = 10


@jax.tree_util.register_static
class _Absent(float):
    """A term at its default. It is part of the structure, so that nothing is computed for it."""


@pytree
class Treaty(YearlyTarget):
    """The base premium, for the year priced, of the layer ``limit`` in excess of ``retention``.

    A year's loss A is the sum of min((X - retention)+, limit) over its claims. The recovery is
    min((A - aggregate_deductible)+, cover), where K reinstatements give a cover of (K + 1) limits.
    The base premium and the expected reinstatement premiums, which are pro rata to amount, add up
    to the expected recovery with its loading.

    Parameters
    ----------
    retention, limit : float
        Where the layer starts, and its width.
    aggregate_deductible : float
    reinstatements : sequence of float, optional
        A rate for each, as a share of the base premium: [1.0, 0.5], or [] for none. Left out, they
        are unlimited and free.
    aggregate_limit : float
        The cover, for a treaty that has no paid reinstatements.
    policy_limits : float or array-like, optional
        Next year's limits, one for each policy or claim; ``inf`` for none. A claim's limit is drawn
        from them. Left out, no limit applies.
    aversion, distortion
        A loading as in `Premium`, on the law of the year's recovery.
    deviations : float
        A loading of this many standard deviations of the year's recovery.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100, years=10)
    >>> treaty = jt.Treaty(retention=10, limit=10, reinstatements=[1.0])
    >>> print(f"{fit.estimate(treaty):.2f} {fit.estimate(treaty.expected_recovery):.2f}")
    3.29 4.54
    """

    _: KW_ONLY
    retention: Array
    limit: Array | float = np.inf
    aggregate_deductible: Array | float = 0.0
    reinstatements: tuple[Array | float, ...] | None = None
    aggregate_limit: Array | float = np.inf
    policy_limits: Policies | None = None
    aversion: Array | float = 1.0
    distortion: Distortion | None = None
    deviations: Array | float = 0.0
    _rules: ClassVar[dict[str, Rule]] = {
        **Premium._rules,
        "aggregate_deductible": AMOUNT,
        "aggregate_limit": (lambda value: value > 0, "above zero (inf for none)"),
        "deviations": (AMOUNT[0], "finite, and zero or more"),
    }
    _if_infinite: ClassVar[str] = Premium._if_infinite

    if TYPE_CHECKING:

        def __init__(
            self,
            *,
            retention: Numbers,
            limit: Numbers = np.inf,
            aggregate_deductible: Numbers = 0.0,
            reinstatements: Sequence[float] | None = None,
            aggregate_limit: Numbers = np.inf,
            policy_limits: Numbers | None = None,
            aversion: Numbers = 1.0,
            distortion: Callable[[Array], Array] | None = None,
            deviations: Numbers = 0.0,
        ) -> None: ...

    def __post_init__(self) -> None:
        super().__post_init__()
        fields = self.__dict__
        for name, usual in _USUAL.items():
            if isinstance(fields[name], float) and fields[name] == usual:
                fields[name] = _Absent(usual)
        loadings = [name for name in ("aversion", "distortion", "deviations") if self._has(name)]
        if len(loadings) > 1:
            raise ArgumentError(f"{' and '.join(loadings)} each set the loading; give one")
        if self.distortion is not None:
            fields["distortion"] = Distortion.checked(self.distortion)
        if self.policy_limits is not None:
            fields["policy_limits"] = _as_policies(self.policy_limits, self.retention)
        if self.reinstatements is not None:
            fields["reinstatements"] = _as_rates(self.reinstatements)
        self._refuse_contradictions()

    def _refuse_contradictions(self) -> None:
        if is_traced(self.limit, self.aggregate_limit) or self.reinstatements is None:
            return
        if np.any(np.isinf(self.limit)):
            raise ArgumentError(
                "an unlimited layer has nothing to reinstate; give it a limit, or leave the "
                "reinstatements out"
            )
        cover, count = self._cover, len(self.reinstatements)
        if self._has("aggregate_limit") and not np.allclose(cover, self.aggregate_limit, atol=0):
            raise ArgumentError(
                f"{count} reinstatement{'s' * (count != 1)} means an aggregate limit of "
                f"{exact(np.max(cover))}, not {exact(np.max(self.aggregate_limit))}; give one or "
                "the other"
            )

    @property
    def expected_recovery(self) -> Self:
        """The target for the mean of a year's recovery: the same cover, free and unloaded."""
        free = None if self.reinstatements is None else (0.0,) * len(self.reinstatements)
        unloaded = {name: _Absent(_USUAL[name]) for name in ("aversion", "deviations")}
        return altered(self, reinstatements=free, distortion=None, **unloaded)

    def _has(self, name: str) -> bool:
        return not isinstance(getattr(self, name), _Absent | None)

    @property
    def _cover(self) -> Any:
        if self.reinstatements is None:
            return self.aggregate_limit
        return (len(self.reinstatements) + 1) * self.limit

    @property
    def _is_loaded(self) -> bool:
        return any(map(self._has, ("aversion", "distortion", "deviations")))

    @property
    def _is_aggregate(self) -> bool:
        return any(map(self._has, ("aggregate_deductible", "aggregate_limit", "reinstatements")))

    def _terms(self) -> Terms:
        def plain(value: Any) -> Any:
            return float(value) if isinstance(value, _Absent) else value

        layer = {name: plain(getattr(self, name)) for name in (*Premium._rules, "distortion")}
        rates = list(self.reinstatements or ())
        rates += [0.0] * (padded_size(len(rates) or 1, least=4) - len(rates))
        return Terms(
            altered(_LAYER, **layer),
            self.policy_limits,
            plain(self.aggregate_deductible),
            plain(self._cover),
            Charges(namespace(*rates).asarray(rates)),
            self.deviations if self._has("deviations") else None,
            distorted=self._has("aversion") or self._has("distortion"),
        ).planned(self._is_aggregate or self._is_loaded)

    def _bound(self, example: Callable[[], Tail]) -> Terms:
        return self._terms()

    def _value(self, tail: Tail) -> Array:
        return self._terms()(tail)

    def _reaches_body(self, threshold: Any, probability: Any) -> Any:
        return self.retention < threshold


def _as_rates(given: Any) -> tuple[Any, ...]:
    rates = as_floats(given, "reinstatements", ArgumentError)
    if rates.ndim != 1:
        raise ArgumentError(
            "reinstatements must list a rate for each: [1.0] is one at 100%, [0, 0] two free, and "
            "[] none"
        )
    if rates.size:
        rule = "shares of the base premium, such as 1.0 for 100%"
        as_argument(rates, "reinstatements", lambda c: (c >= 0) & (c < _GREATEST_RATE), rule)
    return tuple(rates if is_traced(rates) else rates.tolist())


def _as_policies(given: Any, retention: Any) -> Policies | None:
    rule = "amounts above zero (inf for none)"
    limits = as_argument(given, "policy_limits", lambda value: value > 0, rule)
    if is_traced(limits):
        raise ArgumentError("policy_limits must be fixed amounts; they cannot be traced")
    if not is_traced(retention) and np.max(limits) <= np.min(retention):
        raise ArgumentError(
            f"no policy limit exceeds the retention, {exact(np.min(retention))}, so no claim can "
            "reach the layer; limits are from the ground up, in the claims' unit"
        )
    return Policies.of(limit=np.ravel(limits))
