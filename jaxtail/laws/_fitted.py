"""A fitted tail and the claims below it, as one law."""

from typing import Self

import jax.numpy as jnp
from jax import Array, lax

from jaxtail._base.boundary import is_traced
from jaxtail._base.pytree import pytree, static
from jaxtail._base.text import number
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.tail import ROUNDING, Tail
from jaxtail.laws._curve import Scalar, just_above
from jaxtail.laws._distribution import WithDerivedIndex

# A cumulative hazard this large stands for an infinite one.
_ENDED = 1e28
# Past this log-excess a law's own formula may overflow, and the tail is a pure power.
_FARTHEST = 400.0


@pytree
class Fitted(WithDerivedIndex):
    """The law that a fit describes; `Fit.distribution` makes it.

    Up to the threshold it has the atoms of the scheme's product-limit estimate, which for complete
    data are the claims themselves. Above, it is the estimator's model.

    Attributes
    ----------
    threshold, tail_probability, gamma
        Those of the fit.
    per : str
        Which claims it is the law of, in words.
    """

    threshold: Scalar
    tail_probability: Scalar
    _amounts: Array  # Increasing; the last is the threshold.
    _beyond: Array  # The probability of exceeding each of them.
    _excess: ExcessLaw
    _log_end: Array
    per: str = static()

    @classmethod
    def _of(cls, tail: Tail, per: str) -> Self:
        """From a tail that carries its body."""
        body, law, probability = tail._body, tail._law, tail.tail_probability
        assert body is not None
        amounts = jnp.append(body._edges[:0:-1], tail.threshold)
        beyond = jnp.append(jnp.maximum(body.fitted[::-1], probability), probability)
        # A user's law does not know its end: it shows as a cumulative hazard without bound.
        still = lax.stop_gradient(law)
        found = ExcessLaw.inverse(still, jnp.asarray(_ENDED))
        unsaid = jnp.isinf(law.endpoint) & (still.cumulative_hazard(jnp.asarray(30.0)) > _ENDED)
        end = jnp.log(tail.threshold) + jnp.where(unsaid, found, law.endpoint)
        return cls(tail.threshold, probability, amounts, beyond, law, end, per)

    def _in_tail(self, log_exceedance: Array) -> Array:
        return log_exceedance <= jnp.log(self.tail_probability * ROUNDING)

    def _log_survival(self, log_x: Array) -> Array:
        reached = jnp.searchsorted(jnp.log(self._amounts), just_above(log_x), side="right")
        in_body = jnp.log(jnp.append(1.0, self._beyond)[reached])
        excess = log_x - jnp.log(self.threshold)
        inside = (excess > 0) & (log_x < self._log_end)
        within = jnp.where(inside, excess, 0.0)
        index = jnp.where(self._excess.far_index > 0, self._excess.far_index, 1.0)
        cum_hazard = self._excess.signed_cum_hazard(jnp.minimum(within, _FARTHEST))
        cum_hazard += jnp.maximum(within - _FARTHEST, 0.0) / index
        cum_hazard = jnp.where(inside & (cum_hazard < _ENDED), cum_hazard, jnp.inf)
        above = jnp.log(self.tail_probability) - cum_hazard
        return jnp.where(excess <= 0, in_body, above)

    def _log_ratio(self, log_exceedance: Array) -> Array:
        """The logarithm of the model's quantile over the threshold."""
        endless = jnp.isinf(log_exceedance)
        cum_hazard = jnp.log(self.tail_probability) - jnp.where(endless, 0.0, log_exceedance)
        excess = self._excess.excess(jnp.maximum(cum_hazard, 0.0))
        return jnp.where(endless, self._log_end - jnp.log(self.threshold), excess)

    def _body_amount(self, log_exceedance: Array) -> Array:
        # An exceedance of 1 gives the least atom that has any probability.
        level = jnp.minimum(jnp.exp(log_exceedance) * ROUNDING, 1 - 2.0**-53)
        return jnp.take(self._amounts, jnp.searchsorted(-self._beyond, -level), mode="clip")

    def _amount(self, log_exceedance: Array) -> Array:
        modelled = self.threshold * jnp.exp(self._log_ratio(log_exceedance))
        return jnp.where(self._in_tail(log_exceedance), modelled, self._body_amount(log_exceedance))

    def _log_quantile(self, log_exceedance: Array) -> Array:
        in_tail = self._in_tail(log_exceedance)
        modelled = jnp.log(self.threshold) + self._log_ratio(log_exceedance)
        atom = jnp.where(in_tail, 1.0, self._body_amount(log_exceedance))
        return jnp.where(in_tail, modelled, jnp.log(atom))

    def _index(self) -> Scalar:
        return self._excess.gamma

    def _far_gamma(self) -> Scalar:
        return jnp.where(jnp.isinf(self._log_end), self._excess.far_index, -1.0)

    def _atoms(self) -> Array:
        return jnp.asarray(self._amounts)

    def _stepwise(self) -> bool:
        return True

    def __repr__(self) -> str:
        if is_traced(self) or jnp.ndim(self.threshold):
            return "<traced or batched fitted law>"
        figures = (self.threshold, self.tail_probability, self._excess.gamma)
        threshold, probability, gamma = map(number, figures)
        return (
            f"Fitted(threshold={threshold}, tail_probability={probability}, gamma={gamma}, "
            f"per={self.per!r})"
        )
