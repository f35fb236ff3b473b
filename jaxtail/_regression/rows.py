"""The claims beside their coded covariates, in the caller's order."""

from typing import Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import is_traced, padded_size
from jaxtail._numerics.order import namespace, order_descending, pad_to, take
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.claims import ClaimColumns
from jaxtail._schemes.clusters import Clusters


class DesignRows(NamedTuple):
    """``design`` has one column a claim. Padding and unused claims are zero throughout."""

    design: Any
    amounts: Any
    censored: Any = None
    deductible: Any = None
    cluster: Any = None

    @classmethod
    def of(cls, claims: ClaimColumns, design: Any) -> tuple[Self, Any]:
        """The rows for a padded design, and the least deductible. Losses below that are no part of
        the population, so it hides nothing."""
        xp = namespace(design, claims.amounts, claims.censored, claims.deductible, claims.cluster)
        used = design[0] > 0

        def fitting(column: Any) -> Any:
            return xp.where(used, pad_to(xp.asarray(column), used.size), 0)

        censored = None if claims.censored is None else fitting(claims.censored) == 1
        deductible, least = None, 0.0
        if claims.deductible is not None:
            deductible = fitting(claims.deductible)
            least = xp.where(used, deductible, np.inf).min()
            deductible = xp.where(deductible > least, deductible, 0.0)
        if xp is np:
            censored, deductible = (
                column if column is not None and column.any() else None
                for column in (censored, deductible)
            )
        cluster = (
            None if claims.cluster is None else xp.where(used, fitting(claims.cluster), np.nan)
        )
        return cls(
            xp.asarray(design), fitting(claims.amounts), censored, deductible, cluster
        ), least

    @property
    def hides_claims(self) -> bool:
        return self.censored is not None or self.deductible is not None

    def over(self, curve: Any) -> Self:
        """The amounts as ratios to a log-linear curve."""
        xp = namespace(curve, self.design)
        # A curve that was not found may have run off among nil claims.
        shrink = xp.exp(xp.minimum(-curve @ self.design, 600.0))
        deductible = None if self.deductible is None else self.deductible * shrink
        return self._replace(amounts=self.amounts * shrink, deductible=deductible)

    def pooled(self) -> CensoredSample:
        """All risks as one sample."""
        used = self.design[0] > 0
        censored: Any = np.zeros(used.size, bool) if self.censored is None else self.censored
        if is_traced(self):
            return CensoredSample.from_rows(self.amounts, censored, self.deductible, used)
        columns = (self.amounts, censored, self.deductible)
        return CensoredSample.from_rows(*jax.tree.map(lambda column: column[: used.sum()], columns))

    def clusters(self) -> tuple[Clusters, Any]:
        """Those of the rows by falling amount, and that order."""
        order, size = order_descending(self.amounts), self.amounts.size
        return Clusters.of(take(self.cluster, order), [size - 1.0 * np.arange(size)], size), order

    def above(self, threshold: Any, most: int) -> Self:
        """The rows above a threshold, of which there are at ``most`` so many."""
        chosen = self.amounts > threshold
        if is_traced(chosen):
            (rows,) = jnp.nonzero(chosen, size=min(most, chosen.size))
        else:
            rows = pad_to(np.flatnonzero(chosen), padded_size(int(chosen.sum()), least=256))
        top = jax.tree.map(lambda column: column[..., rows], self)
        kept = np.arange(rows.size) < chosen.sum()
        return top._replace(design=top.design * kept[None, :])
