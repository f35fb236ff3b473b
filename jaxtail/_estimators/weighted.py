"""``jaxtail.WeightedEstimator``: an index that the user writes as a function of weighted rows."""

from collections.abc import Callable
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError, TheoryWarning, warn
from jaxtail._base.pytree import pytree
from jaxtail._base.snapshot import Snapshot
from jaxtail._base.status import Status
from jaxtail._base.types import Method
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._estimators.masses import product_limit
from jaxtail._numerics.faults import first_status
from jaxtail._schemes.base import SortedSample, Split
from jaxtail._schemes.combinations import require_scheme
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._targets.base import Target

_ROLE = "a weighted estimator"
TRIAL_ROWS = 64
# The points at which a derivative is taken, and the share of the change that it may leave out.
_NODES, _MOST_UNEXPLAINED = 256, 0.02


@pytree
class WeightedEstimator(Estimator):
    """An estimator of gamma of your own, for a Pareto tail: pass it as ``estimator``.

    It serves every scheme and target. Its intervals call it with other weights, as the
    infinitesimal jackknife and tilting do, so it must be smooth in them. One that jumps,
    as a trimmed mean or a median does, gets a warning.

    Parameters
    ----------
    function : callable
        ``function(excesses, weights)`` returns gamma, and is written with ``jax.numpy``. The
        excesses are log(X / threshold), sorted downwards. The weights are the scheme's
        product-limit masses, which sum to 1: a censored claim has none, unless it is the largest
        and keeps what is left. Both arrays are longer than k, and the extra rows have no weight.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> mean = jt.WeightedEstimator(lambda excesses, weights: weights @ excesses)
    >>> print(jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100, estimator=mean).gamma.round(4))
    0.4889
    """

    _function: Snapshot

    own: ClassVar[bool] = True
    integrates: ClassVar[bool] = True

    def __init__(self, function: Callable[[Array, Array], Array]) -> None:
        rows = np.zeros(TRIAL_ROWS)
        self.__dict__["_function"] = Snapshot.of(function, rows, rows, role=_ROLE)
        if not is_traced(self):
            check_use_of_weights(self, self._function)

    @property
    def name(self) -> str:  # type: ignore[override]
        return repr(self)

    def __repr__(self) -> str:
        return f"WeightedEstimator({self._function!r})"

    def require_scheme(self, scheme: str) -> None:
        require_scheme("weighted", scheme, self)

    def for_sample(self, sample: SortedSample) -> Self:
        outline = jax.ShapeDtypeStruct((sample.tail_rows,), np.float64)
        function = self._function.reshaped(outline, outline, role=_ROLE)
        return jax.tree.map(lambda _: function, self, is_leaf=lambda node: node is self._function)

    def methods(self, target: Target) -> tuple[Method, ...]:
        return ("log-normal", "normal", "tilting")

    def fit(self, split: Split) -> Estimate:
        probability, law = self.refit(split, None, None)
        status = first_status(
            [
                (split.status != Status.OK, split.status),
                (jnp.isnan(split.top().mass).any(), Status.EMPTY_RISK_SET),
                (~((law.gamma > 0) & (law.gamma < jnp.inf)), Status.UNDEFINED),
            ]
        )
        probability, gamma = (jnp.where(status == 0, one, 0.5) for one in (probability, law.gamma))
        return Estimate(status, probability, ParetoExcess(gamma))

    def refit(
        self, split: Split, estimate: Estimate | None, weights: Array | None
    ) -> tuple[Array, ParetoExcess]:
        top = product_limit(split, weights, self._function.example[0].size)
        return split.mass_above(weights), ParetoExcess(self._function(top.excess, top.mass))


def check_use_of_weights(estimator: Estimator, function: Snapshot, *others: object) -> None:
    """Refuse a function that does not read its rows through their weights, and warn if it jumps.

    It takes log-excesses, their weights, and then the ``others``.
    """
    with jax.ensure_compile_time_eval(), np.errstate(invalid="ignore"):
        _refuse(*run(_trials, function, *others))
        _warn_of_steps(estimator, *run(_change_along_reweighting, function, *others))


def _trial_excesses() -> tuple[Array, int]:
    """Exponential scores, then idle rows; and how many are scores."""
    k = 3 * TRIAL_ROWS // 4
    return -0.5 * jnp.log((jnp.minimum(jnp.arange(TRIAL_ROWS), k - 1) + 0.5) / k), k


@compiled
def _trials(function: Snapshot, *others: object) -> tuple[Array, Array, Array]:
    """The estimates from exponential scores; with other idle rows; and with other weights."""
    (excess, k), rank = _trial_excesses(), jnp.arange(TRIAL_ROWS)
    equal, sloped = ((rank < k) * one for one in (1 / k, (rank + 1) / (k * (k + 1) / 2)))
    other = jnp.where(rank < k, excess, excess / 2)
    cases = (excess, equal), (other, equal), (excess, sloped)
    return tuple(function(*case, *others) for case in cases)  # type: ignore[return-value]


@compiled
def _change_along_reweighting(function: Snapshot, *others: object) -> tuple[Array, Array]:
    """As weight moves from the least excesses to the largest: each short step's change in the
    estimate, and the change that its derivative predicts."""
    (excess, k), rank = _trial_excesses(), jnp.arange(TRIAL_ROWS)

    def estimate(tilt: Array) -> Array:
        return function(excess, (rank < k) * (1 + tilt * (1 - (2 * rank + 1) / k)) / k, *others)

    tilts = jnp.linspace(-0.9, 0.9, _NODES)
    values, slopes = jax.vmap(lambda tilt: jax.jvp(estimate, (tilt,), (jnp.ones(()),)))(tilts)
    return jnp.diff(values), jnp.diff(tilts) * (slopes[1:] + slopes[:-1]) / 2


def _warn_of_steps(estimator: Estimator, changes: Array, predicted: Array) -> None:
    if np.abs(changes - predicted).sum() > _MOST_UNEXPLAINED * np.abs(changes).sum():
        warn(
            f"{estimator} jumps as the weights change, as a comparison with their running sum "
            "makes it do. Its derivative misses the jumps, so its intervals will not hold their "
            "level; let the row at the edge count in part, as in jnp.clip(jnp.cumsum(weights) - "
            "0.2, 0, weights)",
            TheoryWarning,
        )


def _refuse(plain: Array, with_other_rows: Array, with_other_weights: Array) -> None:
    size = abs(plain) + abs(with_other_weights)
    if abs(with_other_rows - plain) > 1e-9 * size or with_other_weights == plain:
        raise ArgumentError(
            "the estimator must read the excesses through their weights, which carry the censoring "
            "and the sampling error, and ignore rows with no weight; check that the weights are "
            "its second argument, write weights @ terms in place of terms.mean(), and sums against "
            "the weights in place of sizes and ranks"
        )
