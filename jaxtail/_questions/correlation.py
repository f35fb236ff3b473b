"""The correlation of several estimates from one sample, by the delta method.

At one k it comes from the estimator's own region. Estimates at several k share no region, and
clusters break it, so there it comes from the influence of each row or cluster.
"""

from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array
from jax.flatten_util import ravel_pytree

from jaxtail._base.compilation import compiled
from jaxtail._intervals.quadratic_model import quadratic_model
from jaxtail._intervals.region import Problem
from jaxtail._numerics.batching import over_points
from jaxtail._questions.kernels import Query, Shared, fitted_at
from jaxtail._questions.regions import FarIndex
from jaxtail._targets.parameter import ParameterAt


class Coordinates(NamedTuple):
    """What the estimates have in common."""

    with_body: bool
    with_top: bool
    by_rows: bool


@compiled
def correlation(shared: Shared, queries: tuple[Query, ...], *, common: Coordinates) -> Array:
    """Of every element of every query, in order. One that has no variance correlates with none."""

    def linearised(query: Query) -> tuple[Array, Array]:
        fitted = fitted_at(shared, query, common.with_body, common.with_top)
        region = replace(fitted, sandwich=common.by_rows).region("normal")
        problem = Problem(
            region, query.target._prepared(), FarIndex(), jnp.array(True), costly=True
        )
        local = quadratic_model(problem, region.origin)
        slope, step = (
            ravel_pytree(point)[0]
            for point in (local.objective_gradient, local.solve(local.objective_gradient))
        )
        usable = (query.estimate.status == 0) & (slope @ step > 0) & (slope @ step < jnp.inf)
        length = jnp.sqrt(jnp.where(usable, slope @ step, 1.0))
        return jnp.where(usable, slope, 0.0) / length, jnp.where(usable, step, 0.0) / length

    parts = [over_points(linearised, query) for query in queries]
    slopes, steps = jax.tree.map(
        lambda *own: jnp.concatenate([one.reshape(-1, one.shape[-1]) for one in own]), *parts
    )
    products = slopes @ steps.T
    return jnp.where(jnp.eye(len(products)) > 0, 1.0, (products + products.T) / 2)


@compiled
def parameter_correlation(shared: Shared, query: Query, *, common: Coordinates) -> Array:
    """At each k, that of the parameters."""
    every = ParameterAt(jnp.arange(len(query.estimate.law.parameters) + 1))
    return over_points(
        lambda one: correlation(shared, (one._replace(target=every),), common=common), query
    )
