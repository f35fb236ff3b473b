"""Intervals among the outputs of a statistic."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.results import Interval
from jaxtail._base.types import Floats


class IntervalFigures(NamedTuple):
    """One figure, such as the mean, of each part of an interval. A mean status would be none."""

    estimate: Floats
    low: Floats
    high: Floats
    k: Floats


def is_interval(node: object) -> bool:
    return isinstance(node, Interval)


def map_intervals(inside: Callable[..., Any], outside: Callable[..., Any], *trees: Any) -> Any:
    """``jax.tree.map``, with one function for whole intervals and another for all other leaves."""

    def either(node: Any, *rest: Any) -> Any:
        return (inside if is_interval(node) else outside)(node, *rest)

    return jax.tree.map(either, *trees, is_leaf=is_interval)


def without_errors(output: Any) -> Any:
    """Checkpoints have no place for an interval's standard error."""
    return map_intervals(lambda one: replace(one, _error=None), lambda leaf: leaf, output)


def side(low: Array, high: Array, truth: Array) -> Array:
    """-1 for an interval below the truth, 1 above, 0 on it, and NaN for a failure."""
    failed = jnp.isnan(low) | jnp.isnan(high) | jnp.isnan(truth)
    return jnp.where(failed, jnp.nan, 1.0 * (low > truth) - (high < truth))


def sides(output: Any, truths: Any) -> Any:
    """The `side` of each interval, and None in place of other outputs."""
    return map_intervals(
        lambda one, truth: side(one.low, one.high, truth), lambda *_: None, output, truths
    )


def truth_by_leaf(output: Any, truths: Any) -> Any:
    """An interval's true value is that of its estimate and its ends; its other parts have none."""

    def inside(interval: Interval, truth: Floats) -> Interval:
        blank = jax.tree.map(lambda leaf: np.full(leaf.shape, np.nan), interval)
        return replace(blank, estimate=truth, low=truth, high=truth)

    return map_intervals(inside, lambda _, truth: truth, output, truths)


def as_figures(summary: Any) -> Any:
    def inside(one: Any) -> IntervalFigures:
        return IntervalFigures(one.estimate, one.low, one.high, one.k)

    return map_intervals(inside, lambda leaf: leaf, summary)


def marks_k(figures: Any) -> Any:
    """True for the cells that are an interval's k."""

    def mark(node: Any) -> Any:
        marks = jax.tree.map(lambda leaf: np.zeros(np.shape(leaf), bool), node)
        if isinstance(node, IntervalFigures):
            return marks._replace(k=jax.tree.map(np.logical_not, marks.k))
        return marks

    return jax.tree.map(mark, figures, is_leaf=lambda node: isinstance(node, IntervalFigures))


def aligned_parts(values: Any) -> Any:
    """Under the axis of the replicates, an interval's level and k still broadcast as they did."""

    def inside(one: Interval) -> Interval:
        def widened(part: np.ndarray) -> np.ndarray:
            return np.expand_dims(part, tuple(range(1, 1 + one.estimate.ndim - part.ndim)))

        return jax.tree.map(widened, one)

    return map_intervals(inside, lambda leaf: leaf, values)
