"""The share of closed claims among the k largest."""

from statistics import NormalDist

import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.results import Table
from jaxtail._base.text import exact
from jaxtail._base.types import Counts, Floats, Numbers
from jaxtail._base.validation import as_counts, as_level
from jaxtail._diagnostics.checks import require_concrete
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.claims import as_claims


@pytree
class ClosedShare:
    """Each attribute but ``level`` has the shape of k.

    Attributes
    ----------
    k, threshold, closed, share
        How many of the k largest claims are closed, and that count over k.
    low, high, level
        Wilson's pointwise interval for the share.
    """

    k: Counts
    threshold: Floats
    closed: Counts
    share: Floats
    low: Floats
    high: Floats
    level: Floats

    def table(self) -> Table:
        """One row a k."""
        names = ("k", "threshold", "closed", "share", "low", "high")
        return Table({name: getattr(self, name) for name in names})

    def __repr__(self) -> str:
        return f"Share of closed claims, {exact(100 * self.level)}% intervals\n{self.table()}"


def closed_share(
    amounts: Numbers, *, censored: Numbers, k: Numbers | None = None, level: Numbers = 0.95
) -> ClosedShare:
    """The share of the k largest claims that are closed, along k.

    If the losses and their bounds both have heavy tails, it settles at
    ``gamma_bound / (gamma + gamma_bound)``. Kaplan-Meier integrals need it above one half.

    Parameters
    ----------
    amounts, censored : array-like
        As in `fit`. Among equal amounts, a censored claim ranks above a closed one.
    k : int or array of int, optional
        By default, every k whose threshold is above zero.
    level : float
        Of the pointwise intervals.

    Examples
    --------
    >>> import jaxtail as jt
    >>> print(jt.closed_share([9, 7, 7, 3, 1], censored=[0, 0, 1, 0, 0]).share.round(2))
    [1.   0.5  0.67 0.75]
    """
    if censored is None:
        raise ArgumentError("closed_share needs censored=, one flag a claim")
    claims, level = as_claims(amounts, censored), as_level(level)
    require_concrete("closed_share", claims, k, level)
    if np.ndim(level):
        raise ArgumentError("closed_share takes one level; call again for each")
    every = range(1, max(int(np.count_nonzero(claims.amounts)), 2))
    k = as_counts(every if k is None else k, claims.amounts.size - 1)
    sample = CensoredSample.from_rows(claims.amounts, claims.censored, None)
    closed = np.asarray(sample.closed_sums, int)[k]
    square = NormalDist().inv_cdf((1 + level) / 2) ** 2
    centre = (closed + square / 2) / (k + square)
    margin = np.sqrt(square * (closed * (1 - closed / k) + square / 4)) / (k + square)
    ends = np.clip([centre - margin, centre + margin], 0, 1)
    columns = (k, sample.amounts[k], closed, closed / k, *ends)
    return ClosedShare(*map(to_host, columns), level)  # type: ignore[call-arg]
