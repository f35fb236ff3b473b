"""The test for an end: is the largest claim too small for the Pareto tail of the others?"""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, require_single
from jaxtail._base.pytree import pytree
from jaxtail._base.results import Table, as_status, status_names
from jaxtail._base.status import Status
from jaxtail._base.text import number
from jaxtail._base.types import Counts, Floats, Statuses
from jaxtail._checks.ends import OPEN_CLAIMS, require_closed
from jaxtail._checks.statuses import warn_of_statuses
from jaxtail._estimators.below_largest import BelowLargest
from jaxtail._numerics.batching import map_batch
from jaxtail._numerics.faults import first_status
from jaxtail._schemes.base import Cut, SortedSample
from jaxtail._schemes.combinations import require_independent, require_scheme


@pytree
class EndpointTest:
    """The test of a Pareto tail against one that ends; ``Fit.endpoint_test`` makes it.

    The statistic is twice the log-likelihood that is gained by cutting the tail at the largest
    claim. The p-value is the probability of so small a largest claim given the sum of the
    log-excesses, which does not depend on gamma, by a saddlepoint approximation. A small one says
    that the tail ends or fades; the test cannot tell which.

    Attributes
    ----------
    k, statistic, pvalue, status
        Each has the shape of k. Where the status is a failure, the numbers are NaN.

    Examples
    --------
    >>> import jaxtail as jt
    >>> print(f"{jt.fit(jt.datasets.danish(), k=200).endpoint_test().pvalue:.2f}")
    0.32
    """

    k: Counts
    statistic: Floats
    pvalue: Floats
    _status: Statuses

    @property
    def status(self) -> Statuses:
        return as_status(self._status)

    def table(self) -> Table:
        """One row a k."""
        columns = {name: getattr(self, name) for name in ("k", "statistic", "pvalue")}
        return Table({**columns, "status": status_names(self._status)})

    def __repr__(self) -> str:
        title = "Test of a Pareto tail against one that ends"
        if is_traced(self):
            return f"<traced {title}>"
        if np.ndim(self.pvalue):
            return f"{title}\n{self.table()}"
        state = "" if self.status == Status.OK else f" ({self.status})"
        return f"{title}, at k = {self.k:,}: p-value {number(self.pvalue, 2)}{state}"


def endpoint_test(sample: SortedSample, cut: Cut) -> EndpointTest:
    require_single(np.ndim(sample.n))
    require_independent("endpoint-test", sample.is_clustered, "the test for an end")
    require_scheme("endpoint-test", sample.scheme, "the test for an end")
    require_closed(sample, cut.k, "the test for an end")
    statistic, pvalue, status = map_batch(_test_kernel, sample.lean(), cut, sample.window)
    warn_of_statuses("the test for an end", status, cut.k, {Status.UNDEFINED: OPEN_CLAIMS})
    return EndpointTest(cut.k, statistic, pvalue, status)


def _test_kernel(sample: SortedSample, cut: Cut) -> tuple[Array, Array, Array]:
    claims = BelowLargest.of(sample.at(cut.k).moved_to(cut.threshold))
    alpha, count = claims.best(), claims.counts.sum()
    hill = claims.exposure / count
    gain = claims.log_likelihood(alpha) + count * (jnp.log(hill) + 1)
    information = -jax.grad(jax.grad(claims.log_likelihood))(alpha)
    pvalue = jnp.minimum(jnp.exp(-gain) * hill * jnp.sqrt(count / information), 1.0)
    status = first_status([(sample.has_fractions, Status.INVALID_ARGUMENT), (True, claims.status)])
    tested = status == Status.OK
    return jnp.where(tested, 2 * gain, jnp.nan), jnp.where(tested, pvalue, jnp.nan), status
