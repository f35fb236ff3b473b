"""What a figure is per, and what it assumes of limits and open claims. No JAX is imported."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Self

import numpy as np

from jaxtail._base.text import exact

if TYPE_CHECKING:
    from jaxtail._reading import Claims

NO_LOWER_BOUND = (
    "Paid plus reserve is no lower bound: if the open claims are held at such amounts, the price "
    "is overstated, and the one with open claims taken as final is the better guide."
)


@dataclass(frozen=True)
class Population:
    """The fields' values are those of the JSON. A "loss" is one above ``least_deductible``."""

    per: Literal["seen-claim", "loss", "claim-seen-or-not", "row", "year"] = "seen-claim"
    policy_limits: Literal["as-recorded", "lifted", "applied"] = "as-recorded"
    open_claims: Literal["lower-bounds", "final"] | None = None
    least_deductible: float = 0.0

    @classmethod
    def of(cls, claims: "Claims") -> Self:
        """The population that a fit to these claims describes."""
        counted = row_weights(claims) > 0
        censored = claims.policy_limit is not None or np.any(claims.scheme.get("censored", False))
        deductibles = np.broadcast_to(claims.scheme.get("deductible", 0.0), counted.shape)[counted]
        hidden = deductibles.max() > deductibles.min()
        truncated = "truncated_at" in claims.scheme
        return cls(
            "claim-seen-or-not" if truncated else "loss" if hidden else "seen-claim",
            "lifted" if censored else "as-recorded",
            "lower-bounds" if open_rows(claims).any() else None,
            float(deductibles.min()),
        )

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

    def notes(self) -> list[str]:
        notes = []
        if self.per == "loss":
            notes.append(
                f"Deductibles hide losses, so a figure per {self.noun} must not be multiplied by "
                "a count of claims seen; the cost per claim seen allows for the file's mix of "
                "deductibles."
            )
        if self.per == "claim-seen-or-not":
            notes.append("Figures include the claims that truncation hides.")
        if self.policy_limits == "lifted":
            notes.append(
                "Every censored claim runs on to its full amount, with any policy limit lifted."
            )
        else:
            notes.append("No policy limit is lifted or applied.")
        return notes

    def year(self, frequency: float) -> str:
        """What ``--frequency`` has counted."""
        unseen = self.per == "claim-seen-or-not"
        which = ", the unseen ones included" if unseen else " like those in the file"
        return f"A year is {exact(frequency)} claims{which}, taken as known"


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


def banded_rows(claims: "Claims") -> np.ndarray:
    """Known only within a band, for another reason than being open or capped."""
    wide = claims.scheme.get("at_most", claims.amounts) > claims.amounts
    return wide & ~np.asarray(claims.scheme.get("censored", False))
