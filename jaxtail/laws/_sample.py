"""A simulated sample in which some rows are censored or unseen."""

from typing import TypedDict, Unpack

import jaxtail
from jaxtail._base.pytree import pytree
from jaxtail._base.types import Counts, EstimatorName, Flags, Floats, Numbers, Rule


class FitOptions(TypedDict, total=False):
    """The arguments of `jaxtail.fit` that are not columns of a sample."""

    k: Numbers | Rule | None
    threshold: Numbers | None
    weights: Numbers | None
    estimator: (
        "EstimatorName | jaxtail.TailModel | jaxtail.WeightedEstimator"
        " | jaxtail.EstimatingEquations | None"
    )
    second_order: Numbers | None
    truncation_k: Numbers | None


@pytree
class Sample:
    """What a censored or truncated law draws: the data arguments of `jaxtail.fit`.

    Attributes
    ----------
    values : array
        The recorded amounts.
    censored, deductible, truncated_at, at_most, cluster : array or None
        As in `jaxtail.fit`; None where the law has no such column.
    mask : array of bool or None
        True for the rows that were seen. Truncation leaves a random number of rows, and JAX needs
        fixed shapes, so the unseen rows stay in place, holding NaN.

    Examples
    --------
    >>> import jaxtail as jt
    >>> law = jt.laws.Censored(jt.laws.Pareto(gamma=0.5), by=jt.laws.Pareto(gamma=2))
    >>> print(law.sample(5000, seed=1).fit(k=2000).gamma.round(1))
    0.5
    """

    values: Floats
    censored: Flags | None = None
    deductible: Floats | None = None
    truncated_at: Floats | None = None
    mask: Flags | None = None
    at_most: Floats | None = None
    cluster: Counts | None = None

    def fit(self, **options: Unpack[FitOptions]) -> "jaxtail.Fit":
        """Call `jaxtail.fit` on these columns, with options such as ``k`` and ``estimator``."""
        # Fitting lies above the laws, so this goes through the public name, as a user would.
        columns = {name: column for name, column in vars(self).items() if column is not None}
        return jaxtail.fit(columns.pop("values"), **columns, **options)
