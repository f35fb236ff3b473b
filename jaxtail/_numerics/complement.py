"""The sum of log(1 - exp(start - rate * (value - origin))) over rows, at one exponential a row.

On a CPU, XLA vectorises ``exp`` but not ``log``, and automatic derivatives would each write out a
column for every k. Here they are products of the rows' odds with powers that every k shares.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_derivatives import SymbolicZero
from numpy.polynomial.polynomial import polyval

from jaxtail._numerics.control import any_in_batch

# Rows share a logarithm if their number is a multiple of this. No product of so many overflows,
# while the start is below -1e-19.
GROUP = 16
# Within this of zero, 1 - exp would lose more than a digit, and the series is exact.
_SERIES_REACH = 0.05
_SERIES = [1 / math.factorial(order) for order in range(1, 9)]


class _Terms(NamedTuple):
    start: Array
    rate: Array
    origin: Array
    values: Array
    chosen: Array


def sum_log_complements(
    start: Array, rate: Array, origin: Array, values: Array, chosen: Array
) -> Array:
    """Over the chosen rows, whose values are at least the origin. Every value must be finite."""
    return _sum(0, 0, _Terms(start, rate, origin, values, chosen))


def _odds(terms: _Terms) -> Array:
    def odds(near_zero: bool) -> Array:
        # The other rows stay clear of the origin, where a start of zero would make them 0 / 0.
        excess = jnp.where(terms.chosen, terms.values - terms.origin, 1.0)
        exponent = terms.start - terms.rate * excess
        probability = jnp.exp(exponent)
        complement = 1 - probability
        if near_zero:
            series = exponent * polyval(exponent, _SERIES)
            complement = jnp.where(exponent > -_SERIES_REACH, -series, complement)
        return jnp.where(terms.chosen, probability, 0.0) / complement

    # The series would nearly double the work, and no exponent exceeds the start.
    needed = any_in_batch(terms.start > -_SERIES_REACH)
    return lax.cond(needed, partial(odds, True), partial(odds, False))


def _derivatives(order: int, terms: _Terms) -> Array:
    """Minus each row's derivative in the exponent: a polynomial in its odds, for order >= 1."""
    odds = _odds(terms)
    coefficients = [1]
    for _ in range(order - 1):
        # The odds have the derivative odds * (1 + odds).
        slopes = [power * entry for power, entry in enumerate(coefficients, 1)]
        coefficients = [a + b for a, b in zip([*slopes, 0], [0, *slopes], strict=True)]
    return odds * polyval(odds, coefficients)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _sum(order: int, power: int, terms: _Terms) -> Array:
    """The sum of each row's derivative of that order, times that power of its value."""
    if power:
        return -(_derivatives(order, terms) @ terms.values**power)
    if order:
        return -_derivatives(order, terms).sum()
    groups = jnp.split(_odds(terms), math.gcd(terms.values.size, GROUP))
    return -jnp.log(math.prod(1 + odds for odds in groups)).sum()


def _sum_jvp(order: int, power: int, primals: tuple[_Terms], tangents: Any) -> tuple[Array, Array]:
    (terms,), (moves,) = primals, tangents
    slope = _sum(order + 1, power, terms)
    change = jnp.zeros(())
    if not isinstance(moves.start, SymbolicZero):
        change += moves.start * slope
    if not isinstance(moves.rate, SymbolicZero):
        change += moves.rate * (terms.origin * slope - _sum(order + 1, power + 1, terms))
    if not isinstance(moves.origin, SymbolicZero):
        change += moves.origin * (terms.rate * slope)
    if not isinstance(moves.values, SymbolicZero):
        slopes = terms.rate * _derivatives(order + 1, terms) * terms.values**power
        if power:
            slopes -= power * _derivatives(order, terms) * terms.values ** (power - 1)
        change += slopes @ moves.values
    return _sum(order, power, terms), change


_sum.defjvp(_sum_jvp, symbolic_zeros=True)
