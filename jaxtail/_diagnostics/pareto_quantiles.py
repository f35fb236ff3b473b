"""The points of a Pareto quantile plot, under every scheme."""

import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import DataWarning, warn
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Table
from jaxtail._base.text import exact
from jaxtail._base.types import Flags, Floats, Numbers
from jaxtail._diagnostics.checks import require_concrete, require_overlap
from jaxtail._schemes.banded import BandedSample
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.claims import as_claims
from jaxtail._schemes.truncated import TruncatedSample
from jaxtail._schemes.turnbull import EMPTY


@pytree
class ParetoQuantiles:
    """One point for each claim above zero, from the largest down.

    Attributes
    ----------
    amount, exceedance, censored
        The claim, its plotting position, and whether it is only a lower bound.
    exponential_quantile, log_amount
        The plot's two axes: -log(exceedance) and log(amount).
    scheme : str
    """

    amount: Floats
    exceedance: Floats
    censored: Flags
    scheme: str = static()

    @property
    def exponential_quantile(self) -> Floats:
        return -np.log(self.exceedance)

    @property
    def log_amount(self) -> Floats:
        return np.log(self.amount)

    def table(self) -> Table:
        """One row a claim."""
        names = ("amount", "exceedance", "exponential_quantile", "log_amount", "censored")
        return Table({name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        return f"Pareto quantile plot of {self.scheme} data\n{self.table()}"


def pareto_quantiles(
    amounts: Numbers,
    *,
    censored: Numbers | None = None,
    deductible: Numbers | None = None,
    truncated_at: Numbers | None = None,
    at_most: Numbers | None = None,
) -> ParetoQuantiles:
    """The log of each claim against minus the log of its exceedance probability.

    Where the tail is Pareto's the points follow a line of slope gamma. The probability is the
    product-limit estimate of P(X >= x), Kaplan-Meier's or Lynden-Bell's, times n / (n + 1): for
    complete data that is j / (n + 1) at the j-th largest claim. Tied claims take a step each.
    Banded claims have a point at the lower edge of each cell of Turnbull's curve.

    Parameters
    ----------
    amounts, censored, deductible, truncated_at, at_most : array-like
        As in `fit`.

    Examples
    --------
    >>> import jaxtail as jt
    >>> print(jt.pareto_quantiles([2, 8, 1, 4]).exceedance.round(2))
    [0.2 0.4 0.6 0.8]
    """
    claims = as_claims(amounts, censored, deductible, truncated_at, at_most=at_most)
    require_concrete("pareto_quantiles", claims)
    sample, n = claims.sample(), claims.amounts.size
    if isinstance(sample, BandedSample):
        return _turnbull_positions(sample, n)
    reached, flags = np.arange(1, n + 1) / n, np.zeros(n, bool)
    if isinstance(sample, CensoredSample):
        require_overlap(sample, n)
        reached, flags = np.exp(sample.log_survival[1 : n + 1]), ~np.asarray(sample.closed[:n])
    elif isinstance(sample, TruncatedSample):
        reached = _lynden_bell_positions(sample, n)
    columns = (sample.amounts, reached * n / (n + 1), flags)
    amount, exceedance, flags = (
        to_host(one[: np.count_nonzero(claims.amounts)]) for one in columns
    )
    return ParetoQuantiles(amount, exceedance, flags, claims.scheme)


def _turnbull_positions(sample: BandedSample, n: int) -> ParetoQuantiles:
    low, high, mass = (np.asarray(column) for column in sample.curve[:3])
    last = np.append(high[1:] < high[:-1], True)
    shown = (last | (low == high)) & (low > 0) & (mass * n > EMPTY)
    columns = low, np.cumsum(mass) * n / (n + 1), np.zeros(low.size, bool)
    amount, exceedance, flags = (to_host(column[shown]) for column in columns)
    return ParetoQuantiles(amount, exceedance, flags, sample.scheme)


def _lynden_bell_positions(sample: TruncatedSample, n: int) -> np.ndarray:
    risk = np.asarray(sample.risk[:n])
    alone = np.flatnonzero(risk[:-1] <= 1)
    if not alone.size:
        return 1 - np.cumprod(1 - 1 / risk)
    amount = exact(float(sample.amounts[alone[0]]))
    warn(
        f"the claim of {amount} is alone at risk, which would leave no "
        "probability for smaller ones; the positions use Woodroofe's estimate instead, and those "
        "below that claim are rough",
        DataWarning,
    )
    return -np.expm1(-np.cumsum(1 / risk))
