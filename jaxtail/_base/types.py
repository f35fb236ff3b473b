"""The types of the public interface. Nothing here imports JAX."""

from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

if TYPE_CHECKING:
    from jaxtail._base.status import Status

# What a caller may pass: a number, a list, or a NumPy, JAX, pandas or polars array.
Numbers: TypeAlias = ArrayLike
# What comes back. For a single value it is a NumPy scalar, and when traced a JAX array; both
# behave as these arrays do, and a union would make every caller narrow it.
Floats: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = NDArray[np.int64]

# A ``Status`` for a single result, and otherwise an array of its codes.
Statuses: TypeAlias = "Status | Any"

Method: TypeAlias = Literal["likelihood", "tilting", "log-normal", "normal", "pivotal"]
RuleName: TypeAlias = Literal["reiss-thomas", "amse", "double-bootstrap"]
EstimatorName: TypeAlias = Literal[
    "likelihood",
    "penalised-burr",
    "extended-pareto",
    "gpd",
    "reduced-bias",
    "moment",
    "kaplan-meier",
    "hill-ratio",
    "lynden-bell",
]
