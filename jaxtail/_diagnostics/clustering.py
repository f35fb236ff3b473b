"""The extremal index: how far the largest values of a series come together."""

import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Table
from jaxtail._base.types import Counts, Floats, Labels, Numbers
from jaxtail._base.validation import (
    as_argument,
    as_column,
    as_counts,
    check_same_order,
    refuse_rows,
)
from jaxtail._diagnostics.checks import require_concrete
from jaxtail._numerics.gaps import extremal_index_of_gaps
from jaxtail._schemes.clusters import as_codes

_POINTS, _FEWEST = 64, 10


@pytree
class ExtremalIndex:
    """Each attribute but ``method`` has the shape of k; ``jaxtail.extremal_index`` makes it.

    Attributes
    ----------
    k, threshold, index
        The index is 1 if the values above the threshold come singly. Its reciprocal is how many
        come together, on average.
    method : str
        "intervals" or "clusters".
    """

    k: Counts
    threshold: Floats
    index: Floats
    method: str = static()

    def table(self) -> Table:
        """One row a k."""
        return Table({name: getattr(self, name) for name in ("k", "threshold", "index")})

    def __repr__(self) -> str:
        return f"Extremal index, from the {self.method}\n{self.table()}"


def extremal_index(
    amounts: Numbers,
    *,
    k: Numbers | None = None,
    threshold: Numbers | None = None,
    cluster: Labels | None = None,
) -> ExtremalIndex:
    """How far the values above a threshold come together: 1 for not at all, 1 / m for m at a time.

    For a series it is the intervals estimator of Ferro and Segers (2003), from the gaps between
    those values. Well below 1, `fit` needs ``cluster=``.

    Parameters
    ----------
    amounts : array-like
        In the order of time, with the small values left in. They may have either sign.
    k : int or array of int, optional
        The threshold is the (k+1)-th largest value. By default, a range from 10 to a tenth of n.
    threshold : float or array, optional
        An amount in place of k.
    cluster : array-like, optional
        As in `fit`. The index is then the number of clusters above the threshold over the number of
        values, and the order does not matter.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> twice = np.repeat(np.random.default_rng(0).pareto(2, 5000), 2)
    >>> print(jt.extremal_index(twice, k=400).index.round(1))
    0.5
    """
    check_same_order({"the sample": amounts, "cluster": cluster})
    series = as_column(amounts, "the sample")
    require_concrete("extremal_index", series, k, threshold)
    refuse_rows(~np.isfinite(series), "the amount is missing or infinite", "drop those rows")
    codes = None if cluster is None else as_codes(cluster, series.size)
    counts, thresholds = _cuts(np.sort(series), k, threshold)

    def index(threshold: float) -> float:
        times = np.flatnonzero(series > threshold)
        if times.size < 2:
            raise DataError(
                f"fewer than two values exceed {threshold:g}; choose a larger k, or a lower "
                "threshold"
            )
        if codes is None:
            return extremal_index_of_gaps(np.diff(times))
        return np.unique(codes[times], equal_nan=False).size / times.size

    columns = counts, thresholds, np.vectorize(index, otypes=[float])(thresholds)
    return ExtremalIndex(*map(to_host, columns), "intervals" if codes is None else "clusters")  # type: ignore[call-arg]


def _cuts(ascending: Floats, k: Numbers | None, threshold: Numbers | None) -> tuple[Counts, Floats]:
    n = ascending.size
    if threshold is not None:
        if k is not None:
            raise ArgumentError("k and threshold each say where the tail starts; leave one out")
        amounts = np.asarray(as_argument(threshold, "threshold", np.isfinite, "a finite number"))
        return n - np.searchsorted(ascending, amounts, side="right"), amounts
    if k is None:
        most = min(max(n // 10, 2 * _FEWEST), n - 1)
        k = np.unique(np.linspace(min(_FEWEST, most), most, _POINTS).round())
    counts = as_counts(k, n - 1)
    return counts, ascending[::-1][counts]
