"""The extremal index: how far the largest values of a series come together."""

import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import DataError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Table
from jaxtail._base.types import Counts, Floats, Labels, Numbers
from jaxtail._base.validation import as_column, as_counts, check_same_order, refuse_rows
from jaxtail._diagnostics.checks import require_concrete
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
    amounts: Numbers, *, k: Numbers | None = None, cluster: Labels | None = None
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
    require_concrete("extremal_index", series, k)
    refuse_rows(~np.isfinite(series), "the amount is missing or infinite", "drop those rows")
    if k is None:
        most = min(max(series.size // 10, 2 * _FEWEST), series.size - 1)
        k = np.unique(np.linspace(min(_FEWEST, most), most, _POINTS).round())
    counts = as_counts(k, series.size - 1)
    codes = None if cluster is None else as_codes(cluster, series.size)
    thresholds = np.sort(series)[::-1][counts]

    def index(threshold: float) -> float:
        times = np.flatnonzero(series > threshold)
        if times.size < 2:
            raise DataError(f"fewer than two values exceed {threshold:g}; choose a larger k")
        if codes is None:
            return _from_gaps(np.diff(times).astype(float))
        return np.unique(codes[times], equal_nan=False).size / times.size

    columns = counts, thresholds, np.vectorize(index, otypes=[float])(thresholds)
    return ExtremalIndex(*map(to_host, columns), "intervals" if codes is None else "clusters")  # type: ignore[call-arg]


def _from_gaps(gaps: np.ndarray) -> float:
    if gaps.max() <= 2:
        return min(1.0, 2 * gaps.mean() ** 2 / np.mean(gaps**2))
    return min(1.0, 2 * np.mean(gaps - 1) ** 2 / np.mean((gaps - 1) * (gaps - 2)))
