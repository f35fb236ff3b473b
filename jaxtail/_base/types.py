"""The types of the public interface. Nothing here imports JAX."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from jaxtail._base.status import Status


class HasArray(Protocol):
    def __array__(self) -> NDArray[Any]: ...


# What a caller may pass: a number, a list, or a NumPy, JAX, pandas or polars array.
# NumPy's own ArrayLike admits text, and so a misspelt name.
Numbers: TypeAlias = float | HasArray | Sequence[float | HasArray | Sequence[float]]
# One name, number or date for each claim; None for a claim that has none.
Labels: TypeAlias = HasArray | Sequence[object]
# What comes back. For a single value it is a NumPy scalar, and when traced a JAX array; both
# behave as these arrays do, and a union would make every caller narrow it.
Floats: TypeAlias = NDArray[np.float64]
Counts: TypeAlias = NDArray[np.int64]
Flags: TypeAlias = NDArray[np.bool_]

# A ``Status`` for a single result, and otherwise an array of its codes.
Statuses: TypeAlias = "Status | Any"

# One or several columns of a table, by name or position; None is all of them.
ColumnChoice: TypeAlias = str | int | Sequence[str | int] | None

Method: TypeAlias = Literal[
    "likelihood", "tilting", "log-normal", "normal", "pivotal", "empirical-likelihood", "bootstrap"
]
RuleName: TypeAlias = Literal["reiss-thomas", "amse", "double-bootstrap"]
# A rule for k: a name, or a function of the amounts sorted downwards.
Rule: TypeAlias = RuleName | Callable[[Any], Any]
EstimatorName: TypeAlias = Literal[
    "likelihood",
    "penalised-gpd",
    "penalised-burr",
    "extended-pareto",
    "gpd",
    "tempered-pareto",
    "truncated-pareto",
    "reduced-bias",
    "moment",
    "kaplan-meier",
    "hill-ratio",
    "lynden-bell",
]

IndexKind: TypeAlias = Literal["levels", "rates", "percent", "steps"]
PatternKind: TypeAlias = Literal["factors", "shares", "factors-by-age", "shares-by-age"]
