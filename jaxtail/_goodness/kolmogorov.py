"""The distance between the k excesses and their Pareto fit, along k."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, require_single, run
from jaxtail._base.errors import TheoryWarning, warn
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Table, as_status, status_names
from jaxtail._base.status import Status
from jaxtail._base.text import number
from jaxtail._base.types import Counts, Floats, Numbers, Statuses
from jaxtail._base.validation import as_level, is_probability
from jaxtail._checks.statuses import warn_of_statuses
from jaxtail._goodness.null_law import null_pvalue, null_quantile
from jaxtail._numerics.batching import map_batch
from jaxtail._schemes.base import Cut, SortedSample
from jaxtail._schemes.combinations import require_independent, require_scheme
from jaxtail._schemes.complete import CompleteSample

_TABLE_COST = 256
_REJECTED = 0.05


@pytree
class GoodnessOfFit:
    """The Kolmogorov-Smirnov test of a tail; ``Fit.goodness_of_fit`` makes it.

    The statistic is ``sqrt(k) * sup |empirical - fitted|`` over the k excesses. The fitted law is
    the Pareto with Hill's index, or with ``law="fitted"`` the estimator's own. Either way the
    p-value allows for the parameters being estimated.

    Attributes
    ----------
    k, statistic, pvalue, status
        Each has the shape of k. Where the status is a failure, the numbers are NaN.

    Examples
    --------
    >>> import jaxtail as jt
    >>> test = jt.fit(jt.datasets.danish(), k=200).goodness_of_fit()
    >>> print(f"{test.statistic:.2f} {test.pvalue:.2f} {test.critical_value():.2f}")
    1.03 0.07 1.08
    """

    k: Counts
    statistic: Floats
    pvalue: Floats
    _status: Statuses
    _fitted_by: str | None = static(default=None)  # an estimator whose law is not Pareto's
    _null: Floats | None = None  # the statistics of resamples, if that law was tested

    @property
    def status(self) -> Statuses:
        return as_status(self._status)

    def critical_value(self, level: Numbers = 0.95) -> Floats:
        """The statistic whose p-value is ``1 - level``, in the shape of k."""
        if self._null is not None:
            return run(_null_quantile, self._null, as_level(level))
        return map_batch(_critical_kernel, None, (self.k, as_level(level)), _TABLE_COST)

    def table(self) -> Table:
        """One row a k, with the critical value of a 5% test."""
        return Table(
            {
                "k": self.k,
                "statistic": self.statistic,
                "critical_value": self.critical_value(),
                "pvalue": self.pvalue,
                "status": status_names(self._status),
            }
        )

    def __repr__(self) -> str:
        title = "Kolmogorov-Smirnov test of a Pareto tail"
        if self._null is not None:
            title = f"Kolmogorov-Smirnov test of the {self._fitted_by} fit"
        elif self._fitted_by is not None:
            title += f", not of the {self._fitted_by} fit,"
        if is_traced(self):
            return f"<traced {title.rstrip(',')}>"
        if np.ndim(self.statistic):
            return f"{title.rstrip(',')}\n{self.table()}"
        state = "" if self.status == Status.OK else f" ({self.status})"
        return (
            f"{title} at k = {self.k:,}: statistic {number(self.statistic)}, "
            f"p-value {number(self.pvalue, 2)}{state}"
        )


def goodness_of_fit(sample: SortedSample, cut: Cut, fitted_by: str | None = None) -> GoodnessOfFit:
    """``fitted_by`` names the estimator, if its law is not Pareto's."""
    k = cut.k
    require_single(np.ndim(sample.n))
    subject = "the Kolmogorov-Smirnov test"
    require_independent("goodness-of-fit", sample.is_clustered, subject)
    deepest = 0 if is_traced(sample, k) else sample.deepest_complete_k()
    if not deepest or np.max(k) > deepest:
        advice = f"choose k up to {deepest:,}, or " * (deepest > 1)
        require_scheme("goodness-of-fit", sample.scheme, subject, advice)
    window = sample.window
    valid = sample.valid if sample.weights is None else sample.valid & ~sample.has_fractions
    top = CompleteSample.from_sorted(sample.amounts[:window], sample.n, None, valid)
    statistic, pvalue, status = map_batch(_test_kernel, top, cut, max(window, _TABLE_COST))
    warn_of_statuses("the goodness-of-fit test", status, k)
    if fitted_by is not None and not is_traced(pvalue) and np.all(pvalue < _REJECTED):
        warn(
            f"the test rejects a Pareto tail, which is the only law that it tests; that says "
            f"nothing against the {fitted_by} fit, which goodness_of_fit(law='fitted') tests",
            TheoryWarning,
        )
    return GoodnessOfFit(k, statistic, pvalue, status, fitted_by)


def _test_kernel(sample: CompleteSample, cut: Cut) -> tuple[Array, Array, Array]:
    k, split = cut.k, sample.at(cut.k).moved_to(cut.threshold)
    status = split.status
    tested = status == Status.OK
    fitted = jnp.exp(-split.excess / jnp.where(tested, split.pareto()[1], 1.0))
    # The empirical survival function steps by 1/k at each excess; measure from the step's middle.
    gaps = jnp.abs(k * fitted - (jnp.arange(sample.window) + 0.5))
    statistic = (jnp.max(jnp.where(split.in_top, gaps, 0.0)) + 0.5) / jnp.sqrt(1.0 * k)
    pvalue = null_pvalue(statistic, k)
    return jnp.where(tested, statistic, jnp.nan), jnp.where(tested, pvalue, jnp.nan), status


def _null_quantile(null: Array, level: Array) -> Array:
    return jnp.vectorize(jnp.nanquantile, signature="(n),()->()")(null, level)


def _critical_kernel(_: None, query: tuple[Array, Array]) -> Array:
    k, level = query
    return jnp.where(is_probability(level) & (k >= 1), null_quantile(level, k), jnp.nan)
