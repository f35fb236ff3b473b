"""Whether the large values of a series come in runs, which a yearly figure counts one by one."""

import numpy as np

from jaxtail._base.errors import DataWarning, warn
from jaxtail._numerics.gaps import extremal_index_of_gaps
from jaxtail._pricing.experience import Experience

_FEWEST, _CLUSTERED, _STANDARD_ERRORS = 20, 0.8, 3


def warn_of_runs(years: Experience, threshold: float) -> None:
    if years.times is None:
        return
    times = np.sort(years.times[years.claims.amounts > threshold])
    if times.size < _FEWEST:
        return
    index = extremal_index_of_gaps(np.diff(times))
    # Under independence the estimate has a standard error of about 1 / sqrt(count).
    if index < min(_CLUSTERED, 1 - _STANDARD_ERRORS / np.sqrt(times.size)):
        warn(
            f"the large values of this series come in runs of about {1 / max(index, 1e-3):.1f}, so "
            f"a return level or a yearly count is one of {years.step}s and not of events, and its "
            "interval is too short; take one value an event with jt.peaks (--peaks)",
            DataWarning,
        )
