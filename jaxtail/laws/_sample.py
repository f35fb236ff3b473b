"""A simulated sample in which some rows are censored or unseen."""

from typing import Any

import jaxtail
from jaxtail._base.pytree import pytree


@pytree
class Sample:
    """What a censored or truncated law draws: the data arguments of `jaxtail.fit`.

    Attributes
    ----------
    values : array
        The recorded amounts.
    censored, deductible, truncated_at : array or None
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

    values: Any
    censored: Any = None
    deductible: Any = None
    truncated_at: Any = None
    mask: Any = None

    def fit(self, **options: Any) -> "jaxtail.Fit":
        """Call `jaxtail.fit` on these columns, with options such as ``k`` and ``estimator``."""
        # Fitting lies above the laws, so this goes through the public name, as a user would.
        columns = {name: column for name, column in vars(self).items() if column is not None}
        return jaxtail.fit(columns.pop("values"), **columns, **options)
