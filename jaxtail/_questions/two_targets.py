"""The joint profile of two targets at one k, and the boundary of their region."""

from dataclasses import replace

import jax.numpy as jnp
from jax import Array

from jaxtail._intervals.contour import contour_ends, profile_statistic
from jaxtail._intervals.region import Problem
from jaxtail._intervals.section import Section
from jaxtail._questions.correlation import Coordinates
from jaxtail._questions.kernels import Query, Shared, fitted_at, range_of
from jaxtail._questions.regions import FarIndex

Pair = tuple[Shared, tuple[Query, Query]]


def _over_section(pair: Pair, value: Array, common: Coordinates, method: str) -> Problem:
    """The second target, where the first has this value. It is inactive if that cannot be."""
    shared, (first, second) = pair
    region = fitted_at(shared, first, common.with_body, common.with_top).region(method)
    whole = Problem(region, first.target._prepared(), FarIndex(), jnp.array(True), costly=True)
    section = Section.of(whole, value)
    active = (first.estimate.status == 0) & jnp.isfinite(section.evaluate(section.origin)[0])
    target = second.target._prepared()
    return Problem(section, target, FarIndex(), active, costly=target._cost > 1)


def joint_statistic_kernel(
    pair: Pair, values: tuple[Array, Array], common: Coordinates, method: str
) -> Array:
    problem = _over_section(pair, values[0], common, method)
    (sample, _), (first, second) = pair
    possible = problem.active & (values[1] > range_of(second.target, sample)[0])
    statistic = profile_statistic(replace(problem, active=possible), values[1])
    return jnp.where(first.estimate.status == 0, jnp.where(possible, statistic, jnp.inf), jnp.nan)


def section_ends_kernel(
    pair: Pair, given: tuple[Array, Array], common: Coordinates, method: str
) -> tuple[Array, Array]:
    """Given the first target's value, and the level of an interval with the region's contour."""
    return contour_ends(_over_section(pair, given[0], common, method), given[1])[:2]
