"""The product-limit estimates of a distribution from randomly right-truncated claims."""

import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import ArgumentError, ResultWarning, warn
from jaxtail._base.pytree import pytree
from jaxtail._base.results import Table, as_status
from jaxtail._base.status import Status
from jaxtail._base.text import exact
from jaxtail._base.types import Counts, Floats, Numbers, Statuses
from jaxtail._base.validation import as_values
from jaxtail._diagnostics.checks import require_concrete
from jaxtail._numerics.order import sums_from
from jaxtail._schemes.claims import as_claims


@pytree
class LyndenBellCurve:
    """One entry for each distinct amount, in rising order; ``jaxtail.lynden_bell`` makes it.

    Attributes
    ----------
    amount
    at_risk, events
        The pairs that span the amount, ends included, and the claims equal to it.
    cdf, survival, variance
        Lynden-Bell's P(X <= amount) and P(X > amount), and Greenwood's variance of either.
    woodroofe, woodroofe_variance
        Woodroofe's P(X <= amount), and its variance.
    status
        ``EMPTY_RISK_SET`` after a collapse: below it ``cdf`` is zero and ``variance`` is NaN.
    """

    amount: Floats
    at_risk: Counts
    events: Counts
    cdf: Floats
    survival: Floats
    variance: Floats
    woodroofe: Floats
    woodroofe_variance: Floats
    _status: Statuses

    @property
    def status(self) -> Statuses:
        return as_status(self._status)

    def at(self, amounts: Numbers) -> Floats:
        """Lynden-Bell's P(X > x) at any amounts."""
        amounts = as_values(amounts, "amounts")
        return np.append(1.0, self.survival)[np.searchsorted(self.amount, amounts, side="right")]

    def table(self) -> Table:
        """One row a distinct amount."""
        return Table({name: column for name, column in vars(self).items() if name != "_status"})

    def __repr__(self) -> str:
        state = "" if self.status == Status.OK else f" ({self.status})"
        return f"Lynden-Bell curve of {self.events.sum():,} claims{state}\n{self.table()}"


def lynden_bell(amounts: Numbers, *, truncated_at: Numbers) -> LyndenBellCurve:
    """Estimate the whole distribution of claims that were seen only if at most their bounds.

    With d claims equal to t, and r pairs that have ``amount <= t <= truncated_at``, Lynden-Bell's
    ``P(X <= x)`` is the product of ``1 - d / r`` over t > x. Woodroofe's is that of
    ``exp(-d / r)``, which stays positive when r = d. Neither gives any probability to amounts
    beyond the largest seen.

    Parameters
    ----------
    amounts : array-like
    truncated_at : float or array-like
        The amount above which each claim would not have been seen; ``inf`` for none.

    Returns
    -------
    LyndenBellCurve
        ``amount``, ``at_risk``, ``events``, ``cdf``, ``survival``, ``variance``, ``woodroofe``
        and ``woodroofe_variance``, also as ``table()``; and a ``status``.

    Examples
    --------
    >>> import jaxtail as jt
    >>> curve = jt.lynden_bell([1, 2, 2, 4], truncated_at=[5, 2, 3, 9])
    >>> print(curve.amount, curve.at_risk, curve.cdf.round(3))
    [1. 2. 4.] [1 3 2] [0.167 0.5   1.   ]
    """
    if truncated_at is None:
        raise ArgumentError("truncated_at is None; give each claim's bound, or inf for no bound")
    claims = as_claims(amounts, truncated_at=truncated_at)
    require_concrete("lynden_bell", claims)
    amount, events = np.unique(claims.amounts, return_counts=True)
    at_risk = np.cumsum(events) - np.searchsorted(np.sort(claims.truncated_at), amount)
    hazard = events / at_risk
    # Everyone at risk at the smallest amount has it, and nothing lies below to be lost.
    collapses = at_risk == events
    last = np.flatnonzero(collapses)[-1]
    lost = np.arange(amount.size) < last
    if last:
        warn(
            f"the risk set collapses at {exact(amount[last])}: no smaller claim has a bound that "
            f"high, so Lynden-Bell's estimate gives the {events[:last].sum():,} below it no "
            f"probability; use woodroofe, or fit the two groups apart ({Status.EMPTY_RISK_SET})",
            ResultWarning,
        )

    def above(terms: np.ndarray) -> np.ndarray:
        return sums_from(terms)[1:]

    log_cdf = np.where(lost, -np.inf, above(np.log1p(-np.where(collapses, 0.0, hazard))))
    cdf, woodroofe = np.exp(log_cdf), np.exp(-above(hazard))
    variance = np.where(lost, np.nan, cdf**2 * above(hazard / np.maximum(at_risk - events, 1)))
    columns = (amount, at_risk, events, cdf, np.abs(np.expm1(log_cdf)), variance, woodroofe)
    status = np.int8(Status.EMPTY_RISK_SET if last else Status.OK)
    return LyndenBellCurve(
        *map(to_host, (*columns, woodroofe**2 * above(hazard / at_risk), status))
    )
