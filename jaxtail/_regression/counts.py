"""Which claims exceed the threshold: a logistic regression, completed by a model of the body.

Amounts here are ratios to each claim's own threshold. The body is cut into a few bands, whose
probabilities depend on the covariates freely; within a band all risks share the shape of the
pooled product-limit estimate. That says what an open claim below its threshold may yet become, and
what a deductible hides. With complete data the likelihood factorises, and the tail's part is the
plain logistic one whatever the bands do.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.pytree import pytree
from jaxtail._numerics.order import count_above, namespace, sums_from, take
from jaxtail._regression.linear import Linear, LinearMaximum, maximise_linear
from jaxtail._regression.rows import DesignRows
from jaxtail._schemes.censored import CensoredSplit

# The upper bands multiply the survival probability by equal factors, as powers of the tail's. The
# lower ones leave these parts of what then remains.
_POWERS, _REMAINS = np.array([0.75, 0.5, 0.25]), np.array([0.6, 0.25])
BANDS = 1 + _POWERS.size + _REMAINS.size


@pytree
class Counts(Linear):
    """Each predictor moves the logit that a claim is in a class, given that it is in no higher one.

    Classes are the tail and then the bands, downwards. ``pooled`` is their probability over all
    risks, and ``edges`` the number of claims down to the foot of each. Each claim brings the part
    of each class in which it is known to lie, and the part that is above its deductible.
    """

    pooled: Array
    edges: Array
    gram: Array

    @property
    def has_bands(self) -> bool:
        return self.pooled.size > 2

    def _odds(self, predictors: Array) -> tuple[Array, ...]:
        pooled = self.pooled[:-1] / sums_from(self.pooled)[1:-1]
        return tuple(jnp.exp(own) * pooled[i] for i, own in enumerate(jnp.unstack(predictors)))

    def probabilities(self, predictors: Array) -> Array:
        """Of each class, along the first axis."""
        classes, rest = [], jnp.ones(predictors.shape[1:])
        for odds in self._odds(predictors):
            rest = rest / (1 + odds)
            classes.append(rest * odds)
        return jnp.stack([*classes, rest])

    def terms(self, predictors: Array, claims: tuple[Array, Array | None]) -> Array:
        downwards = self._odds(predictors)

        def probability(parts: Array) -> Array:
            total = parts[-1]
            for place, odds in reversed(list(enumerate(downwards))):
                total = (odds * parts[place] + total) / (1 + odds)
            return total

        seen, visible = claims
        return jnp.log(probability(seen) / (1.0 if visible is None else probability(visible)))

    def penalty(self, coefficients: Array) -> Array:
        """A band's predictor is drawn to zero with about the weight of a few claims.

        It settles a band that some risks never reach, and is the same however columns are coded.
        """
        return jnp.sum((coefficients[1:] @ self.gram) * coefficients[1:]) / 2


def parts_above(edges: Array, survival: Array, above: Array) -> Array:
    """The part of each class that lies above points which ``above`` claims exceed.

    ``survival[j]`` is the pooled probability of the j + 1 largest claims, as in a ``Body``.
    """
    feet = take(survival, edges - 1)
    mass = jnp.maximum(jnp.diff(feet), 1e-300)
    within = (take(survival, jnp.maximum(above, 1) - 1)[None, :] - feet[:-1, None]) / mass[:, None]
    started, past = above[None, :] > edges[:-1, None], above[None, :] >= edges[1:, None]
    bands = jnp.where(past, 1.0, jnp.where(started, within, 0.0))
    return jnp.concatenate([jnp.ones((1, above.size)), bands])


def pooled_survival(split: CensoredSplit) -> Array:
    return namespace(split.sample.log_survival).exp(split.sample.log_survival[1:])


def _edges(split: CensoredSplit, bands: int) -> Array:
    """Of all the bands, or of a single one. Ties stay together."""
    amounts, survival = split.sample.amounts, pooled_survival(split)
    upper = take(survival, split.k - 1) ** _POWERS
    levels = jnp.concatenate([upper, 1 - (1 - upper[-1]) * _REMAINS])[: bands - 1]
    last = jnp.sum(survival[None, :] < levels[:, None] * (1 - 1e-9), axis=1)
    inner = jnp.sum(amounts[None, :] >= take(amounts, last)[:, None], axis=1)
    return jnp.concatenate([split.k[None], inner, jnp.array([amounts.size])])


def fit_counts(
    ratios: DesignRows, split: CensoredSplit, free: Array, *, bands: int
) -> LinearMaximum[Counts]:
    """``ratios`` are the rows over their curve, and ``free`` the columns that move the tail."""
    design, amounts = ratios.design, split.sample.amounts
    edges, survival = _edges(split, bands), pooled_survival(split)
    pooled = jnp.diff(take(survival, edges - 1), prepend=0.0)
    # A claim is in a class or a higher one if it exceeds the first claim below that class.
    reached = ratios.amounts[None, :] > take(amounts, edges[:-1])[:, None]
    reached = jnp.where(edges[:-1, None] >= split.sample.n, True, reached)
    seen = jnp.diff(reached.astype(float), axis=0, prepend=0.0, append=1.0)
    if ratios.censored is not None:
        beyond = parts_above(edges, survival, count_above(amounts, ratios.amounts))
        seen = jnp.where(ratios.censored[None, :], beyond, seen)
    visible = None
    if ratios.deductible is not None:
        visible = parts_above(edges, survival, count_above(amounts, ratios.deductible, True))
    gram = design @ design.T / design[0].sum()
    used = jnp.broadcast_to(jnp.diag(gram) > 0, (bands - 1, free.size))
    # If every claim is in the tail, its probability is 1 for every risk.
    moving = jnp.concatenate([free[None], used]) & (split.k < split.sample.n)
    return maximise_linear(
        Counts(design, moving, (seen, visible), jnp.maximum(pooled, 1e-14), edges, gram)
    )
