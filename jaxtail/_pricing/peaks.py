"""``jaxtail.peaks``: one value for each storm of a series, by runs declustering."""

import datetime
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.frames import as_array
from jaxtail._base.results import Table
from jaxtail._base.text import exact
from jaxtail._base.timing import Timing
from jaxtail._base.types import Counts, Floats, Numbers
from jaxtail._base.validation import as_argument, as_column, check_same_order, refuse_rows
from jaxtail._pricing.calendar import as_dates, has_days
from jaxtail._pricing.years import Dates, Years


@dataclass(frozen=True, repr=False, eq=False)
class Peaks:
    """The largest value of each storm, in the order of time; ``jaxtail.peaks`` makes it.

    Attributes
    ----------
    amounts, dates : numpy.ndarray
    positions : numpy.ndarray
        Where each peak is in the series, counting from 0.
    years : Years
        The time that has readings. For other options, give ``jt.Years(peaks, ...)`` to the fit.
    """

    amounts: Floats
    dates: NDArray[np.datetime64]
    positions: Counts
    _timing: Timing
    scheme: dict[str, np.ndarray] = field(default_factory=dict)

    @property
    def years(self) -> Years:
        return Years(self)

    def table(self) -> Table:
        """One row a peak."""
        return Table({"date": self.dates.astype(str), "amount": self.amounts})

    def __repr__(self) -> str:
        above = exact(self._timing.above or 0)
        return f"{self.amounts.size:,} peaks above {above}\nObserved {self.years._observed}"


def peaks(
    series: Numbers,
    dates: Dates,
    *,
    above: float,
    gap: float | datetime.timedelta | np.timedelta64,
) -> Peaks:
    """One value a storm, from a series of rainfall, flows or losses on returns.

    Give the result to `fit`, which then knows the years: only the time that has readings counts.

    Parameters
    ----------
    series : array-like
        The readings, in any order. NaN is no reading.
    dates : array-like
        The day, or the time, of each.
    above : float
        A storm is made of the readings strictly above this.
    gap : float or timedelta
        In days. A new storm starts when more than this has passed since the last such reading.

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> days = np.datetime64("2024-01-01") + np.arange(8).astype("m8[D]")
    >>> jt.peaks([0, 3, 5, 1, 4, 0, 0, 6], days, above=2, gap=2).amounts
    array([5., 6.])
    """
    check_same_order({"the series": series, "dates": dates})
    values = as_column(series, "the series")
    if is_traced(values, above):
        raise ArgumentError("the number of peaks is not fixed, so take them outside jit and vmap")
    days = as_dates(dates, "the date")
    if days.shape != values.shape or days.dtype.kind != "M" or not has_days(days):
        raise DataError(f"give a day for each of the {values.size:,} readings, not a year alone")
    refuse_rows(np.isinf(values), "the reading is infinite", "give NaN for none")
    level, longest = _one(above, "above"), _one(_in_days(gap), "gap")
    times = _times(dates, days)
    over = np.flatnonzero(values > level)
    if not over.size:
        raise DataError(f"no reading lies above {exact(level)}; lower it")
    over = over[np.argsort(times[over], kind="stable")]
    storm = np.cumsum(np.append(True, np.diff(times[over]) > longest + 1e-9))
    # Within each storm the largest comes first, and the earliest among equals.
    order = np.lexsort((-values[over], storm))
    chosen = over[order[np.append(True, np.diff(storm[order]) > 0)]]
    timing = Timing(readings=days[~np.isnan(values)], above=level)
    return Peaks(values[chosen], days[chosen], chosen, timing)


def _in_days(gap: Any) -> Any:
    if isinstance(gap, datetime.timedelta | np.timedelta64):
        return np.timedelta64(gap) / np.timedelta64(1, "D")
    return gap


def _one(value: Any, name: str) -> float:
    rule = "one finite number, zero or more"
    number = as_argument(value, name, lambda one: (one >= 0) & (one < np.inf), rule)
    if np.ndim(number):
        raise ArgumentError(f"{name} must be {rule}")
    return number


def _times(given: Any, days: np.ndarray) -> Floats:
    """In days, with the time of day if the dates have one."""
    stamps = as_array(given)
    if stamps.dtype.kind != "M" and np.unique(days).size < days.size:
        stamps = np.array([str(stamp)[:19] for stamp in stamps], "M8[s]")
    stamps = (stamps if stamps.dtype.kind == "M" else days).astype("M8[s]")
    return (stamps - stamps.min()) / np.timedelta64(1, "D")
