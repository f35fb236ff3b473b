"""The k that minimises Hill's asymptotic squared error, with the second order estimated.

The error is gamma^2 (1/k + (beta (n/k)^rho / (1 - rho))^2), as in Hall (1982), so the best k is
((1 - rho)^2 n^(-2 rho) / (-2 rho beta^2))^(1 / (1 - 2 rho)).
"""

import jax.numpy as jnp
from jax import Array, lax

from jaxtail._base.compilation import compiled
from jaxtail._choice import Choice
from jaxtail._choice.squared_error import bounded_k, complete_sample
from jaxtail._estimators.base import Estimator
from jaxtail._estimators.second_order import second_order_of
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.complete import CompleteSample


def choose(sample: SortedSample, estimator: Estimator) -> Choice:
    k = _best_k(complete_sample("amse", sample, estimator), estimator.second_order)
    return Choice(k, estimator, "least estimated squared error of Hill's index")


@compiled
def _best_k(sample: CompleteSample, assumed_order: Array | None) -> Array:
    sample, assumed_order = lax.stop_gradient((sample, assumed_order))
    order, scale = second_order_of(sample, assumed_order)
    balance = jnp.log((1 - order) ** 2 / (-2 * order * scale**2)) - 2 * order * jnp.log(sample.n)
    return bounded_k(jnp.exp(balance / (1 - 2 * order)), sample)
