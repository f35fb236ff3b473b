"""The result of any chi-square test."""

from abc import ABC, abstractmethod

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.pytree import pytree
from jaxtail._base.results import as_status
from jaxtail._base.status import Status
from jaxtail._base.text import number
from jaxtail._base.types import Floats, Statuses


@pytree
class ChiSquareTest(ABC):
    """The statistic and its p-value are NaN where the status is a failure."""

    statistic: Floats
    pvalue: Floats
    _status: Statuses

    @property
    @abstractmethod
    def freedom(self) -> int: ...

    @property
    @abstractmethod
    def hypothesis(self) -> str:
        """What is tested, in words."""

    @property
    def status(self) -> Statuses:
        return as_status(self._status)

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self.statistic):
            return f"<traced or batched test: {self.hypothesis}>"
        state = "" if self.status == Status.OK else f" ({self.status})"
        return (
            f"{self.hypothesis}: chi-square({self.freedom}) = {number(self.statistic)}, "
            f"p = {number(self.pvalue, 3)}{state}"
        )
