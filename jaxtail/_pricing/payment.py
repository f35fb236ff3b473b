"""What one claim costs a layer: Y = min((X - retention)+, limit), under the claims' policies."""

import copy
from dataclasses import replace
from typing import TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail._base.pytree import pytree, static
from jaxtail._numerics.order import count_above, sums_before, sums_from, take
from jaxtail._pricing.policies import Policies
from jaxtail._tails.tail import Body, Tail
from jaxtail._targets.premium import Premium
from jaxtail._targets.simple import Quantile

T = TypeVar("T")

_PANELS_A_NODE = 32


@pytree
class Payment:
    """``layer`` gives the retention, the limit and any loading.

    With ``policies`` a claim is one that is seen; without, it is a draw from the tail's own law.
    ``nodes`` is the order of the quadrature.
    """

    tail: Tail
    layer: Premium
    policies: Policies | None = None
    nodes: int = static(default=4)

    @property
    def retention(self) -> Array:
        start = self.layer.retention
        if isinstance(start, Quantile):
            return start(self.tail)
        return jnp.asarray(self.tail.threshold if isinstance(start, str) else start, float)

    @property
    def greatest(self) -> Array:
        """The most that one claim can cost."""
        limit = jnp.asarray(self.layer.limit, float)
        if self.policies is None:
            return limit
        room = self.policies.greatest_limit - self.retention
        return jnp.where(room < limit, jnp.maximum(room, 0.0), limit)

    @property
    def mean(self) -> Array:
        """E[Y]: ``inf`` if it diverges, and NaN if it needs a body that the tail lacks."""
        width = self.greatest
        plain = altered(
            self.layer, limit=jnp.where(width > 0, width, 1.0), aversion=1.0, distortion=None
        )
        whole = jnp.where(width > 0, plain(self.tail), 0.0)
        if self.policies is None:
            return whole
        return _unless_infinite(whole, self._under_policies(width, _finite(whole)))

    def limited_mean(self, caps: Array) -> Array:
        """E[min(Y, cap)] for every one of an array of finite caps."""
        caps = jnp.where(caps < self.greatest, caps, self.greatest)
        areas = _areas(self.tail, self.retention, caps, self.nodes)
        return areas if self.policies is None else self._under_policies(caps, areas)

    def far_part(self, start: Array, end: Array | float, frequency: Array, loaded: bool) -> Array:
        """The integral of g(frequency P(Y > y)) from a start so remote that the model applies,
        and that the policies in force there may stand for the rest."""
        rates, excess, width, applies = self._far(start, end, frequency)
        layer = self.layer if loaded else altered(self.layer, aversion=1.0, distortion=None)
        return jnp.where(applies, layer._modelled(rates, excess, width), 0.0)

    def far_square(self, start: Array, end: Array | float, frequency: Array) -> Array:
        """The integral of 2 (retention + y) frequency P(Y > y), from such a start."""
        rates, excess, width, applies = self._far(start, end, frequency)
        amount, law, one = rates.threshold * jnp.exp(excess), rates._law, jnp.ones(())
        span = _unless_infinite(width, jnp.log1p(_finite(width) / amount))
        at_start = 2 * amount**2 * jnp.exp(rates._log_probability - law.signed_cum_hazard(excess))
        value = at_start * law.power_integral(excess, span, 2 * one, one)
        value = jnp.where(jnp.isinf(width) & (law.far_index >= 0.5), jnp.inf, value)
        return jnp.where(applies, value, 0.0)

    def _far(
        self, start: Array, end: Array | float, frequency: Array
    ) -> tuple[Tail, Array, Array, Array]:
        """A tail of yearly rates, the log-excess and width to integrate, and whether to do so."""
        width, scale = jnp.where(end < self.greatest, end, self.greatest) - start, frequency
        if self.policies is not None:
            offsets, losses = self._knots()
            scale = frequency * jnp.sum(jnp.where(offsets <= start, losses, 0.0))
        applies = (width > 0) & (scale > 0)
        log_rate = self.tail._log_probability + jnp.log(jnp.where(applies, scale, 1.0))
        rates = replace(self.tail, _log_probability=log_rate)
        excess = jnp.log(jnp.maximum((self.retention + start) / rates.threshold, 1.0))
        return rates, excess, jnp.where(applies, width, 1.0), applies

    def _knots(self) -> tuple[Array, Array]:
        """How far above the retention each cover starts or ends, and the losses that it stands
        for: 1 / P(X >= deductible) for each claim."""
        policies = self.policies
        assert policies is not None
        own = policies.deductible > 0
        just_below = jnp.where(own, policies.deductible * (1 - 1e-14), self.tail.threshold)
        seen = jnp.where(own, self.tail.survival(just_below), 1.0)
        offsets = policies.amount - self.retention
        return jnp.where(offsets > 0, offsets, 0.0), jnp.divide(policies.change, seen)

    def _under_policies(self, caps: Array, areas: Array) -> Array:
        """E[min(Y, cap)], from the areas under S up to the same caps."""
        assert self.policies is not None
        offsets, losses = self._knots()
        passed = jnp.searchsorted(offsets, caps, side="left")
        offsets = jnp.where(offsets < self.greatest, offsets, 0.0)
        # Up to its deductible, a claim that is seen fills the layer for certain.
        starts = jnp.maximum(self.policies.change, 0.0)
        certain = take(sums_before(starts * offsets), passed)
        certain += take(sums_from(starts), passed) * _finite(caps)
        before = sums_before(losses * _areas(self.tail, self.retention, offsets, self.nodes))
        return certain + take(sums_before(losses), passed) * areas - take(before, passed)


def times(factor: Array, value: Array) -> Array:
    """The product with a value that may be infinite, which leaves the derivatives finite."""
    return _unless_infinite(value, factor * _finite(value))


def _finite(value: Array) -> Array:
    return jnp.where(jnp.isinf(value), 0.0, value)


def _unless_infinite(value: Array, otherwise: Array) -> Array:
    return jnp.where(jnp.isinf(value), jnp.inf, otherwise)


def altered(target: T, **fields: object) -> T:
    """A copy that skips the constructor's checks, which the target has passed once."""
    changed = copy.copy(target)
    changed.__dict__.update(fields)
    return changed


def _areas(tail: Tail, start: Array, widths: Array, nodes: int) -> Array:
    """The integral of S from ``start``, over each of many finite widths."""
    if tail._body is None:
        # A quantile's retention may slide below the threshold along a contour.
        return _model_areas(tail, start, widths, nodes)
    gap = jnp.where(start < tail.threshold, tail.threshold - start, 0.0)
    beyond = _model_areas(tail, start + gap, jnp.where(widths > gap, widths - gap, 0.0), nodes)
    return _body_areas(tail._body, start, start + jnp.where(widths > gap, gap, widths)) + beyond


def _body_areas(body: Body, start: Array, ends: Array) -> Array:
    edges = jnp.where(body._edges > start, body._edges, start)
    lower_steps = sums_from(body.survival * -jnp.diff(edges))
    step = jnp.maximum(count_above(body.amounts, ends), 1) - 1
    part = take(body.survival, step) * (ends - take(edges, step + 1))
    return take(lower_steps, step + 1) + part


def _model_areas(tail: Tail, start: Array, widths: Array, nodes: int) -> Array:
    """Equal panels of log(amount) are summed once, and each width adds its part of the next."""
    first, spans = jnp.log(start / tail.threshold), jnp.log1p(widths / start)
    panels, (roots, weights) = _PANELS_A_NODE * nodes, np.polynomial.legendre.leggauss(nodes)

    def area(low: Array, high: Array) -> Array:
        points = low[:, None] + (high - low)[:, None] * (roots[None, :] + 1) / 2
        integrand = jnp.exp(
            points + tail._log_probability - tail._law.signed_cum_hazard(first + points)
        )
        return (high - low) / 2 * (integrand @ weights)

    panel = lax.stop_gradient(jnp.maximum(spans.max(), 1e-300) / panels)
    whole_panels = jnp.floor(lax.stop_gradient(spans).ravel() / panel)
    edges = panel * np.arange(panels + 1.0)
    areas = area(
        jnp.concatenate([edges[:-1], panel * whole_panels]),
        jnp.concatenate([edges[1:], spans.ravel()]),
    )
    total = take(sums_before(areas[:panels]), whole_panels.astype(int)) + areas[panels:]
    return start * total.reshape(spans.shape)
