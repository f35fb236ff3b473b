"""Turnbull's survival curve, for claims known only within bands."""

import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.results import Table
from jaxtail._base.types import Floats, Numbers
from jaxtail._base.validation import as_values
from jaxtail._checks.bands import warn_if_unsettled
from jaxtail._diagnostics.checks import require_concrete
from jaxtail._numerics.order import sums_from
from jaxtail._schemes.banded import BandedSample
from jaxtail._schemes.claims import as_claims
from jaxtail._schemes.turnbull import EMPTY


@pytree
class TurnbullCurve:
    """One entry for each cell that holds probability, upwards; ``jaxtail.turnbull`` makes it.

    Attributes
    ----------
    low, high, mass
        The cell (low, high], which is a point if the two are equal, and its probability.
    survival
        P(X > high).
    """

    low: Floats
    high: Floats
    mass: Floats
    survival: Floats

    def at(self, amounts: Numbers) -> tuple[Floats, Floats]:
        """The least and the greatest P(X > x) that the curve allows; they differ inside a cell."""
        amounts = as_values(amounts, "amounts")
        passed = np.searchsorted(self.high, amounts, side="right")
        entered = np.maximum(np.searchsorted(self.low, amounts), passed)
        levels = np.append(1.0, self.survival)
        return levels[entered], levels[passed]

    def table(self) -> Table:
        """One row a cell."""
        return Table(vars(self))

    def __repr__(self) -> str:
        return f"Turnbull curve\n{self.table()}"


def turnbull(
    amounts: Numbers, *, at_most: Numbers, weights: Numbers | None = None
) -> TurnbullCurve:
    """Estimate P(X > x) with no model, from claims that each lie in (amount, at_most].

    It is the law under which the bands are most likely (Turnbull, 1976). Bands that do not overlap
    give their shares of the claims, and exact and open claims give the Kaplan-Meier curve.

    Parameters
    ----------
    amounts, at_most, weights : array-like
        As in `fit`.

    Examples
    --------
    >>> import jaxtail as jt
    >>> curve = jt.turnbull([0, 1, 2, 3], at_most=[1, 5, 2, 6])
    >>> print(curve.low, curve.high, curve.mass.round(3))
    [0. 2. 3.] [1. 2. 5.] [0.25  0.375 0.375]
    """
    if at_most is None:
        raise ArgumentError("at_most is None; give each band's upper end, or inf for an open claim")
    claims = as_claims(amounts, at_most=at_most, weights=weights)
    require_concrete("turnbull", claims)
    sample = BandedSample.from_rows(claims.amounts, claims.upper_ends)
    warn_if_unsettled(sample)
    curve, n = sample.curve, int(sample.n)
    high, first, cell = np.unique(curve.high[:n], return_index=True, return_inverse=True)
    mass = np.bincount(cell, curve.mass[:n])
    held = mass * n > EMPTY
    columns = curve.low[first][held], high[held], mass[held], sums_from(mass[held])[1:]
    return TurnbullCurve(*map(to_host, columns))
