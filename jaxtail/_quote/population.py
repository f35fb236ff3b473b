"""What a figure is per, and what it assumes of limits and open claims. No JAX is imported."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, Self

import numpy as np

from jaxtail._base.text import exact

if TYPE_CHECKING:
    from jaxtail._reading import Claims


@dataclass(frozen=True)
class Population:
    """The fields' values are those of the JSON. A "loss" is one above ``least_deductible``."""

    per: Literal["seen-claim", "loss", "claim-seen-or-not", "row", "year"] = "seen-claim"
    policy_limits: Literal["as-recorded", "lifted", "applied"] = "as-recorded"
    open_claims: Literal["lower-bounds", "final"] | None = None
    least_deductible: float = 0.0
    truncated: bool = False

    @classmethod
    def of(cls, claims: "Claims") -> Self:
        """The population that a fit to these claims describes."""
        counted = row_weights(claims) > 0
        censored = claims.policy_limit is not None or np.any(claims.scheme.get("censored", False))
        deductibles = np.broadcast_to(claims.scheme.get("deductible", 0.0), counted.shape)[counted]
        hidden = deductibles.max() > deductibles.min()
        truncated = "truncated_at" in claims.scheme
        return cls(
            "loss" if hidden else "claim-seen-or-not" if truncated else "seen-claim",
            "lifted" if censored else "as-recorded",
            "lower-bounds" if open_rows(claims).any() else None,
            float(deductibles.min()),
            truncated,
        )

    @property
    def counted(self) -> Self:
        """Per one of the claims that a frequency counts, which have passed their deductibles."""
        return replace(self, per="claim-seen-or-not" if self.truncated else "seen-claim")

    def fields(self) -> dict[str, str | float | None]:
        names = ["per", "policy_limits", "open_claims"]
        names += ["least_deductible"] * (self.per == "loss")
        return {name: getattr(self, name) for name in names}

    @property
    def unit(self) -> str:
        return {
            "seen-claim": "per claim seen",
            "loss": f"per {self.noun}, seen or not",
            "claim-seen-or-not": "per claim, seen or not",
            "row": "per row",
            "year": "a year",
        }[self.per]

    @property
    def noun(self) -> str:
        if self.per != "loss":
            return "claim"
        return f"loss above {exact(self.least_deductible)}" if self.least_deductible else "loss"

    @property
    def terms(self) -> str:
        """Empty if the amounts are taken as they stand."""
        limits = {"lifted": "policy limits lifted", "applied": "under the file's policy limits"}
        if self.open_claims:  # A flag does not say whether a claim is open or capped.
            limits["lifted"] = "any policy limits lifted"
        final = "open claims taken as final" if self.open_claims == "final" else ""
        return ", ".join(filter(None, (limits.get(self.policy_limits), final)))

    def __str__(self) -> str:
        return ", ".join(filter(None, (self.unit, self.terms)))


def row_weights(claims: "Claims") -> np.ndarray:
    """How many claims each row stands for."""
    return np.broadcast_to(claims.scheme.get("weights", 1), claims.amounts.shape)


def count(claims: "Claims", rows: np.ndarray) -> int:
    return int(row_weights(claims)[rows].sum())


def capped_rows(claims: "Claims") -> np.ndarray:
    return claims.amounts >= (np.inf if claims.policy_limit is None else claims.policy_limit)


def open_rows(claims: "Claims") -> np.ndarray:
    """Censored, and not by a known policy limit."""
    return claims.scheme.get("censored", False) & ~capped_rows(claims) & (row_weights(claims) > 0)
