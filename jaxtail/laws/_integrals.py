"""Integrals of a distorted survival function, which give true premiums and tail moments.

This shares nothing with the fitted targets, so each is a check on the other.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxtail.laws._curve import Curve, Scalar, gathered, just_below

Elementwise = Callable[[Array], Array]


class _Rule(NamedTuple):
    """Nodes in (0, 1), their distances from 1, and weights."""

    nodes: np.ndarray
    rests: np.ndarray
    weights: np.ndarray


def _tanh_sinh(per_unit: int) -> _Rule:
    """A rule to which singular ends do no harm."""
    steps = np.arange(-3.25 * per_unit, 3.25 * per_unit + 1) / per_unit
    odds = np.exp(np.pi * np.sinh(steps))
    nodes, rests = odds / (1 + odds), 1 / (1 + odds)
    return _Rule(nodes, rests, np.pi * np.cosh(steps) * nodes * rests / per_unit)


_SMOOTH = _tanh_sinh(16)
_LONG = _tanh_sinh(48)
# A user's distortion may have corners, which only a fine rule resolves.
_FINE = _tanh_sinh(512)
# With no power tail to lean on, panels end where the distorted survival has fallen by these logs.
_LADDER = np.array([1 / 256, 1 / 16, 1 / 4, *2.0 ** np.arange(10)])
_PANELS_AT_ONCE = 64


def _in_logs(distortion: Elementwise) -> tuple[Elementwise, Array]:
    """A distortion from log to log, continued as a power where it underflows; and that power."""

    def direct(log_survival: Scalar) -> Array:
        return jnp.log(distortion(jnp.exp(log_survival)))

    # A formula like 1 - (1 - s) ** 2 cancels to zero long before s underflows.
    floor = jnp.where(jnp.isfinite(direct(-600.0)), -600.0, -18.0)
    power = direct(floor + 1) - direct(floor)
    power = jnp.where(jnp.isfinite(power), power, 1.0)

    def continued(log_survival: Array) -> Array:
        below = jnp.minimum(log_survival - floor, 0.0)
        return direct(jnp.maximum(log_survival, floor)) + power * below

    return continued, power


def _over_panels(function: Elementwise, nears: Array, fars: Array, rule: _Rule) -> Array:
    """The sum of the integrals over panels, in bounded memory. Many panels need no fine rule."""
    nodes, _, weights = rule if nears.size <= _PANELS_AT_ONCE else _SMOOTH

    def panel(ends: tuple[Array, Array]) -> Array:
        near, far = ends
        area = (far - near) * jnp.sum(weights * function(near + (far - near) * nodes))
        return jnp.where(far > near, area, 0.0)

    return lax.map(panel, (nears, fars), batch_size=min(nears.size, _PANELS_AT_ONCE)).sum()


class _Integral(NamedTuple):
    """That of ``g(S(x)) d(x ** order)``, where g behaves like a ``power`` near zero."""

    law: Curve
    order: Array
    log_distortion: Elementwise
    power: Array
    rule: _Rule

    def log_distorted(self, log_x: Array) -> Array:
        """log g(S(x)), with finite derivatives beyond an endpoint too."""
        log_survival = self.law._log_survival(log_x)
        ended = log_survival == -jnp.inf
        return jnp.where(ended, -jnp.inf, self.log_distortion(jnp.where(ended, 0.0, log_survival)))

    def log_integrand(self, log_x: Array) -> Array:
        """With respect to log x."""
        return jnp.log(self.order) + self.order * log_x + self.log_distorted(log_x)

    def up_to_last_bend(self, start: Array, width: Array) -> tuple[Array, Array, Array]:
        """The integral so far, the logarithm of where it stops, and the span of log x left."""
        nodes, _, weights = self.rule
        offsets = [jnp.zeros(()), *(jnp.clip(at - start, 0.0, width) for at in self.law._bends())]
        total = jnp.zeros(())
        for near, far in pairwise(offsets):
            x = start + near + (far - near) * nodes
            piece = (far - near) * jnp.sum(weights * jnp.exp(self.log_integrand(jnp.log(x))) / x)
            total += jnp.where(far > near, piece, 0.0)
        corner, endless = start + offsets[-1], jnp.isinf(width)
        span = jnp.log1p(jnp.where(endless, 0.0, width - offsets[-1]) / corner)
        return total, jnp.log(corner), jnp.where(endless, jnp.inf, span)

    def down_the_ladder(self, start: Array, width: Array) -> tuple[Array, Array, Array]:
        """The same for any law, on panels that follow its quantiles far into the tail."""
        law, total, end, atoms = self.law, jnp.zeros(()), start + width, self.law._atoms()
        if atoms is not None and law._stepwise():
            steps = jnp.append(0.0, atoms)
            distorted = jnp.exp(self.log_distorted(_log(steps[:-1])))
            total = jnp.sum(distorted * jnp.diff(jnp.clip(steps, start, end) ** self.order))
            start, atoms = jnp.clip(atoms[-1], start, end), None
        first, last = _log(start), _log(end)
        rungs = lax.stop_gradient(law._log_survival(first) - _LADDER / self.power)
        quantiles = law._log_quantile(jnp.append(rungs, jnp.array([0.0, -jnp.inf])))
        # Where a smooth integrand is cut makes no difference, and so has no derivative.
        edges = gathered(lax.stop_gradient(quantiles), _log(gathered(*law._bends(), atoms)), last)
        edges = gathered(first, jnp.where(edges < jnp.inf, jnp.clip(edges, first, last), first))
        fars = jnp.maximum(edges[1:], -750.0)
        # Of a panel from zero, all but exp(-45) lies within this reach.
        nears = jnp.where(jnp.isneginf(edges[:-1]), fars - 45 / self.order, edges[:-1])
        total += _over_panels(lambda t: jnp.exp(self.log_integrand(t)), nears, fars, self.rule)
        return total, fars[-1], last - fars[-1]

    def power_tail(self, corner: Array, span: Array, decay: Array, exact: bool) -> Array:
        """The rest, where the integrand is close to exp(-decay * t), with t = log x - corner.

        Integrating against that leaves a slowly varying factor, however near the pole.
        """
        nodes, rests, weights = self.rule
        endless, decay = jnp.isinf(span), jnp.where(jnp.abs(decay) < 1e-100, 1e-100, decay)
        fall = decay * jnp.where(endless, 0.0, span)
        mass = jnp.where(endless, 1.0, -jnp.expm1(-fall))
        if exact:
            return jnp.exp(self.log_integrand(corner)) * mass / decay
        left = jnp.log(rests + nodes * jnp.where(endless, 0.0, jnp.exp(-fall)))
        early = nodes * mass < 0.5
        t = -jnp.where(early, jnp.log1p(-jnp.where(early, nodes * mass, 0.0)), left) / decay
        return jnp.sum(weights * jnp.exp(self.log_integrand(corner + t) + decay * t)) * mass / decay


def _log(x: Array) -> Array:
    """A logarithm whose derivative stays finite at zero and at infinity."""
    inside = (x > 0) & (x < jnp.inf)
    return jnp.where(inside, jnp.log(jnp.where(inside, x, 1.0)), jnp.log(lax.stop_gradient(x)))


def survival_integral(
    law: Curve,
    start: Scalar,
    width: Scalar,
    order: Scalar = 1.0,
    aversion: Scalar = 1.0,
    distortion: Elementwise | None = None,
) -> Array:
    """The integral of ``g(S(x)) d(x ** order)`` from ``start`` over ``width``, elementwise.

    ``g`` is the distortion, or else the power ``1 / aversion``.
    """

    def one(start: Array, width: Array, order: Array, aversion: Array) -> Array:
        if distortion is None:
            integral = _Integral(law, order, lambda log: log / aversion, 1 / aversion, _SMOOTH)
        else:
            integral = _Integral(law, order, *_in_logs(distortion), _FINE)
        body = integral.up_to_last_bend if law._near_pareto() else integral.down_the_ladder
        total, corner, span = body(start, width)
        heavy = (gamma := law._far_gamma()) > 0
        decay = jnp.where(heavy, integral.power / jnp.where(heavy, gamma, 1.0) - order, 1.0)
        rest = integral.power_tail(
            corner, span, decay, distortion is None and law._exactly_pareto()
        )
        total += jnp.where(heavy & (span > 0), rest, 0.0)
        pole = (1e-14 if distortion is None else 1e-7) * order
        diverges = heavy & jnp.isinf(width) & (decay <= pole)
        return jnp.where(jnp.isnan(start), jnp.nan, jnp.where(diverges, jnp.inf, total))

    arguments = (jnp.asarray(value, float) for value in (start, width, order, aversion))
    return jnp.vectorize(one)(*jnp.broadcast_arrays(*arguments))


def ratio_mean(law: Curve, threshold: Array, function: Elementwise) -> Array:
    """``E[function(X / threshold) | X > threshold]``, elementwise, for a smooth function."""
    # Over the conditional cumulative hazard, as far as ratios stay within range.
    deepest, atoms = 150 / jnp.maximum(law._far_gamma(), 1.0), law._atoms()
    corners = jnp.log(gathered(*law._bends(), atoms))
    if atoms is not None and not law._stepwise():
        corners = jnp.append(corners, just_below(jnp.log(atoms)))

    def one(log_threshold: Array) -> Array:
        given = law._log_survival(log_threshold)

        def integrand(cum_hazards: Array) -> Array:
            logs = law._log_quantile(given - cum_hazards) - log_threshold
            return function(jnp.exp(jnp.maximum(logs, 1e-15))) * jnp.exp(-cum_hazards)

        edges = gathered(0.0, jnp.clip(given - law._log_survival(corners), 0.0, deepest), deepest)
        # Beyond that, the integrand keeps its last exponential rate.
        before, last = integrand(deepest * np.array([0.99, 1.0]))
        rate = jnp.log(before / last) / (0.01 * deepest)
        beyond = jnp.where(rate > 1e-9, last / rate, jnp.sign(last) * jnp.inf)
        total = _over_panels(integrand, edges[:-1], edges[1:], _LONG)
        return jnp.where(given > -jnp.inf, total + jnp.where(last == 0, 0.0, beyond), jnp.nan)

    return jnp.vectorize(one)(jnp.log(threshold))
