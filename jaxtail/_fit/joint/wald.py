"""Wald's test that several estimates have one true value, and their pairwise contrasts."""

from collections.abc import Mapping
from dataclasses import field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfc, gammaincc

from jaxtail._base.boundary import is_traced
from jaxtail._base.chi_square import ChiSquareTest
from jaxtail._base.compilation import compiled
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Table, status_names
from jaxtail._base.status import Status
from jaxtail._base.text import exact, listing
from jaxtail._base.types import Floats, Statuses
from jaxtail._base.validation import is_probability
from jaxtail._intervals.region import normal_quantile
from jaxtail._numerics.faults import first_status

# A contrast with less than this share of its terms' variance has none but rounding error.
_SINGULAR = 1e-9


@pytree
class EqualityTest(ChiSquareTest):
    """A chi-square test that several quantities are equal.

    Attributes
    ----------
    statistic, pvalue
        NaN where the status is a failure.
    freedom : int
        The degrees of freedom: one less than the number of quantities.
    names, quantity, status
        What was compared, and how it went.
    """

    names: tuple[str, ...] = static()
    quantity: str = static()

    @property
    def freedom(self) -> int:
        return len(self.names) - 1

    @property
    def hypothesis(self) -> str:
        return f"Equal {self.quantity} for {listing(self.names)}"


@pytree
class Contrasts:
    """Every pair of several quantities, compared.

    Attributes
    ----------
    pairs : tuple of (str, str)
        The order of the last axis of every array.
    kind : {"difference", "ratio"}
        Whether ``estimate`` is the first less the second, or the first over the second.
    estimate, low, high, level
        Each pair's contrast, and its own interval.
    pvalue, adjusted_pvalue
        For each pair alone, and with Holm's adjustment for having looked at every pair.
    status
        One code a pair.
    """

    estimate: Floats
    low: Floats
    high: Floats
    pvalue: Floats
    adjusted_pvalue: Floats
    status: Statuses
    level: Floats
    pairs: tuple[tuple[str, str], ...] = static()
    kind: str = static()
    quantity: str = static()
    _arguments: Mapping[str, Floats] = field(default_factory=dict)

    def table(self) -> Table:
        """One row a pair, with each member's value of the target's arguments that are arrays."""
        first, second = zip(*self.pairs, strict=True)
        fields = ("low", "high", "pvalue", "adjusted_pvalue")
        return Table(
            {"first": first, "second": second, **self._arguments, self.kind: self.estimate}
            | {name: getattr(self, name) for name in fields}
            | {"status": status_names(self.status)}
        )

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self.estimate) > 1:
            return f"<traced or batched contrasts of {self.quantity}>"
        title = f"Contrasts of {self.quantity}, with {exact(100 * self.level)}% intervals"
        return f"{title}\n{self.table()}"


def _scales(
    estimate: Array, covariance: Array, status: Array, logarithmic: bool
) -> tuple[Array, Array, Array, Array]:
    """What is compared, its covariance, the covariance that shows degeneracy, and the statuses.

    Columns with the same top have perfectly correlated estimates. Their difference then has the
    estimated variance (H1 - H2)^2 / k, which makes the statistic k whatever the data. The relative
    covariance is singular in just that case, so it is the one to examine.
    """
    relative = covariance / jnp.outer(estimate, estimate)
    usable = jnp.isfinite(estimate) & ((estimate > 0) | (not logarithmic))
    status = first_status([(status >= Status.NOT_CONVERGED, status), (~usable, Status.UNDEFINED)])
    if logarithmic:
        return jnp.log(estimate), relative, relative, status
    return estimate, covariance, jnp.where(jnp.isfinite(relative), relative, covariance), status


@compiled
def equality(
    estimate: Array, covariance: Array, status: Array, *, logarithmic: bool
) -> tuple[Array, Array, Array]:
    """The statistic, its p-value and its status."""
    values, covariance, relative, status = _scales(estimate, covariance, status, logarithmic)
    size = len(values)
    contrast = np.eye(size)[1:] - np.eye(size)[:1]
    differences = contrast @ values
    statistic = differences @ jnp.linalg.solve(contrast @ covariance @ contrast.T, differences)
    regular = jnp.array(True)
    for matrix in jax.lax.stop_gradient((covariance, relative)):
        # Each pivot is the variance that a contrast has beyond those before it.
        pivots = jnp.diag(jnp.linalg.cholesky(contrast @ matrix @ contrast.T)) ** 2
        regular &= jnp.all(pivots > _SINGULAR * (abs(contrast) @ jnp.diag(matrix)))
    status = first_status([(status.max() > 0, status.max()), (~regular, Status.UNDEFINED)])
    # A NaN must not reach the incomplete gamma function, which iterates until it converges.
    pvalue = gammaincc((size - 1) / 2, jnp.where(status == 0, statistic, 1.0) / 2)
    statistic, pvalue = jnp.where(status == 0, jnp.stack([statistic, pvalue]), jnp.nan)
    return statistic, pvalue, status


@compiled
def pairwise(
    estimate: Array, covariance: Array, status: Array, level: Array, *, logarithmic: bool
) -> tuple[Array, ...]:
    """The leading fields of `Contrasts`."""
    values, covariance, relative, status = _scales(estimate, covariance, status, logarithmic)
    first, second = np.triu_indices(len(values), 1)

    def variance(matrix: Array) -> Array:
        total = matrix[first, first] + matrix[second, second]
        left = total - 2 * matrix[first, second]
        return jnp.where(left > _SINGULAR * total, left, jnp.nan)

    worst = jnp.maximum(status[first], status[second])
    status = first_status(
        [
            (worst > 0, worst),
            (~is_probability(level), Status.INVALID_ARGUMENT),
            (jnp.isnan(variance(covariance) + variance(relative)), Status.UNDEFINED),
        ]
    )
    error = jnp.where(status == 0, jnp.sqrt(variance(covariance)), jnp.nan)
    difference, margin = values[first] - values[second], normal_quantile(level) * error
    pvalue = erfc(jnp.abs(difference) / error / np.sqrt(2))
    shown = [difference, difference - margin, difference + margin]
    return *(map(jnp.exp, shown) if logarithmic else shown), pvalue, _holm(pvalue), status


def _holm(pvalue: Array) -> Array:
    """Holm's step-down adjustment; a pair without a p-value sorts last and still counts."""
    order = jnp.argsort(pvalue)
    scaled = jnp.minimum(pvalue[order] * jnp.arange(len(order), 0, -1), 1.0)
    adjusted = jnp.zeros_like(pvalue).at[order].set(jax.lax.cummax(scaled))
    return jnp.where(jnp.isnan(pvalue), jnp.nan, adjusted)
