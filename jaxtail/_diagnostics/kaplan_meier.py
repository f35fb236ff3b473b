"""The Kaplan-Meier survival function, with Greenwood's variance."""

from statistics import NormalDist
from typing import Any

import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.pytree import pytree
from jaxtail._base.results import Table
from jaxtail._base.status import Status
from jaxtail._base.text import exact
from jaxtail._base.types import Counts, Floats, Numbers
from jaxtail._base.validation import as_counts, as_level, as_values
from jaxtail._diagnostics.checks import require_concrete, require_overlap
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.claims import as_claims

_COLUMNS = ("amount", "at_risk", "closed", "censored", "survival", "variance", "low", "high")


@pytree
class KaplanMeierCurve:
    """A step function, with one entry for each distinct amount, upwards.

    Attributes
    ----------
    amount, at_risk, closed, censored
        The amount, the claims at risk there, and how many of each kind equal it.
    survival, variance
        P(X > amount), and Greenwood's variance of it.
    low, high, level
        A pointwise interval, normal on the scale of log(-log survival).
    threshold
        With k given, the amount on which the probabilities are conditional; otherwise None.
    """

    amount: Floats
    at_risk: Counts
    closed: Counts
    censored: Counts
    survival: Floats
    variance: Floats
    low: Floats
    high: Floats
    level: Floats
    threshold: Floats | None

    def at(self, amounts: Numbers) -> Floats:
        """P(X > x) at any amounts. Past a censored maximum the curve stays at its last value."""
        amounts = as_values(amounts, "amounts")
        return np.append(1.0, self.survival)[np.searchsorted(self.amount, amounts, side="right")]

    def table(self) -> Table:
        """One row a distinct amount."""
        return Table({name: getattr(self, name) for name in _COLUMNS})

    def __repr__(self) -> str:
        given = "" if self.threshold is None else f" above {exact(self.threshold)}"
        return f"Kaplan-Meier curve{given}, {exact(100 * self.level)}% intervals\n{self.table()}"


def kaplan_meier(
    amounts: Numbers,
    *,
    censored: Numbers | None = None,
    deductible: Numbers | None = None,
    k: Numbers | None = None,
    level: Numbers = 0.95,
) -> KaplanMeierCurve:
    """Estimate P(X > x) from open, capped or left-truncated claims, with no model.

    With d closed claims at an amount and r at risk (deductible <= amount <= their own), the
    estimate is the product of ``1 - d / r``, and its variance is its square times the sum of
    ``d / (r (r - d))``. A censored claim is still at risk at its own amount.

    Parameters
    ----------
    amounts, censored, deductible : array-like
        As in `fit`.
    k : int, optional
        Use the k largest claims alone. This is the extreme Kaplan-Meier law, of a claim given that
        it exceeds the threshold; `TailIntegral` integrates under it.
    level : float
        Of the pointwise intervals.

    Examples
    --------
    >>> import jaxtail as jt
    >>> curve = jt.kaplan_meier([3, 1, 2, 2, 5], censored=[0, 0, 1, 0, 0])
    >>> print(curve.amount, curve.survival.round(2), curve.at(2.5).round(2))
    [1. 2. 3. 5.] [0.8 0.6 0.3 0. ] 0.6
    """
    claims, level = as_claims(amounts, censored, deductible), as_level(level)
    require_concrete("kaplan_meier", claims, k, level)
    rows = claims.amounts.size if k is None else as_counts(k, claims.amounts.size - 1)
    if np.ndim(rows) or np.ndim(level):
        raise ArgumentError("a curve takes one k and one level; call again for each")
    flags: Any = np.zeros(claims.amounts.size) if censored is None else claims.censored
    sample = CensoredSample.from_rows(claims.amounts, flags, claims.deductible)
    require_overlap(sample, rows)
    if k is not None and not sample.closed[:rows].any():
        raise DataError(f"no curve at k = {rows:,}: {Status.NO_CLOSED_CLAIM.explanation}")

    # Upwards, the first row of each amount has the whole group still at risk.
    upwards = slice(rows - 1, None, -1)
    amount, first, ties = np.unique(sample.amounts[upwards], return_index=True, return_counts=True)
    at_risk = np.asarray(sample.risk[upwards][first], int)
    closed = np.add.reduceat(np.asarray(sample.closed[upwards], int), first)
    survival = np.cumprod(1 - closed / at_risk)
    greenwood = np.cumsum(closed / at_risk / np.maximum(at_risk - closed, 1))
    low, high = _log_log_interval(survival, greenwood, level)
    columns = (amount, at_risk, closed, ties - closed, survival, survival**2 * greenwood, low, high)
    threshold = None if k is None else sample.amounts[rows]
    return KaplanMeierCurve(*map(to_host, columns), level, threshold)  # type: ignore[call-arg]


def _log_log_interval(survival: Any, greenwood: Any, level: float) -> tuple[Any, Any]:
    """At 0 and 1 Greenwood's variance vanishes though the truth is unknown, so the ends are NaN."""
    logs = np.log(np.where((survival > 0) & (survival < 1), survival, np.nan))
    factor = np.exp(NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(greenwood) / -logs)
    return np.exp(logs * factor), np.exp(logs / factor)
