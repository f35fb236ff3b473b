"""The intervals estimator of the extremal index (Ferro and Segers, 2003).

For the gaps T between exceedances it is 2 mean(T - 1)^2 / mean((T - 1)(T - 2)), at most 1.
"""

import numpy as np


def extremal_index_of_gaps(gaps: np.ndarray) -> float:
    gaps = gaps.astype(float)
    if gaps.max() <= 2:
        return min(1.0, 2 * gaps.mean() ** 2 / np.mean(gaps**2))
    return min(1.0, 2 * np.mean(gaps - 1) ** 2 / np.mean((gaps - 1) * (gaps - 2)))
