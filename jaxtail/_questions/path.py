"""A sample fitted at one k, or at many."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import is_traced, to_host
from jaxtail._base.pytree import pytree, static
from jaxtail._base.status import Status
from jaxtail._base.types import Counts, Floats
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._pricing.counts import Rate
from jaxtail._pricing.experience import Experience
from jaxtail._schemes.base import Cut, SortedSample


@pytree
class FittedPath:
    """The threshold and every leaf of the estimate have the shape of k."""

    k: Counts
    threshold: Floats
    sample: SortedSample
    estimator: Estimator
    estimate: Estimate
    threshold_given: bool = static()
    years: Experience | None = None
    rate: Rate | None = None

    @property
    def cut(self) -> Cut:
        return Cut(self.k, self.threshold if self.threshold_given else None)

    @property
    def status(self) -> Any:
        return self.estimate.status

    @property
    def gamma(self) -> Floats:
        return self.unless_failed(self.estimate.law.gamma)

    def unless_failed(self, values: Any) -> Any:
        status = self.estimate.status
        if is_traced(values, status):
            return jnp.where(status == Status.OK, values, np.nan)
        return to_host(
            np.where(np.asarray(status) == 0, values, np.nan) if np.any(status) else values
        )
