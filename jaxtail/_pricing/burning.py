"""What the past years' own claims would have cost a treaty."""

from collections.abc import Mapping

import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._base.results import Table
from jaxtail._base.text import number
from jaxtail._base.types import Floats
from jaxtail._pricing.experience import Experience
from jaxtail._pricing.policies import Policies
from jaxtail._pricing.treaty import Treaty


class BurningCost(Table):
    """A table with a row for each year observed, from `Fit.burning_cost`.

    ``exposure`` is the year's, as a share of that of the year priced. ``hits`` claims reached the
    layer, and cost it ``loss`` at the prices of the year priced. ``recovery`` is that loss per unit
    of exposure, after the aggregate terms. ``open`` censored claims could still cost it more,
    and so could any that truncation hides.

    Attributes
    ----------
    mean
        The burning cost: the mean recovery, weighted by exposure.
    premium
        The base premium that would have paid for it, with its reinstatement premiums.
    """

    def __init__(
        self, columns: Mapping[str, object], mean: float, premium: float, _truncated: bool = False
    ) -> None:
        super().__init__(columns)
        self.mean, self.premium = mean, premium
        self._is_floor = _truncated or bool(self["open"].any())

    def __repr__(self) -> str:
        floor = "at least " * self._is_floor
        return f"{super().__repr__()}\nBurning cost: {floor}{number(self.mean)} a year"


def burning_cost(years: Experience, treaty: Treaty) -> BurningCost:
    """Without dates, the one row is for all the years together."""
    retention, limit = float(treaty.retention), float(treaty.limit)
    claims, amounts = years.claims, np.asarray(years.claims.amounts)
    if claims.place is not None:
        labels, exposure, place = years.year, years.exposure, np.asarray(claims.place)
    elif treaty._is_aggregate:
        raise ArgumentError(
            "a burning cost under aggregate terms needs a date or a year for each claim; give "
            "those as years="
        )
    else:
        labels, exposure = np.array(["all"]), years.exposure.sum(keepdims=True)
        place = np.zeros(amounts.size, int)

    def by_year(rows: np.ndarray, values: Floats | None = None) -> np.ndarray:
        return np.bincount(place[rows], values, labels.size)

    hit = amounts > retention
    loss = by_year(hit, _payments(amounts[hit], retention, limit, treaty.policy_limits))
    censored = False if claims.censored is None else np.asarray(claims.censored)
    # A year that listed only larger claims says nothing of this layer.
    seen = (exposure > 0) & (years.reported_above[: labels.size] <= retention)
    over = loss[seen] / exposure[seen] - treaty.aggregate_deductible
    recovery, income = np.clip(over, 0, treaty._cover), np.ones(over.size)
    for used, rate in enumerate(treaty.reinstatements or ()):
        income += rate * np.clip(over / limit - used, 0, 1)
    columns = {"year": labels, "exposure": exposure, "hits": by_year(hit)}
    columns |= {"open": by_year(censored & (amounts < retention + limit)), "loss": loss}
    shares = exposure[seen] / exposure[seen].sum()
    mean = float(shares @ recovery)
    columns = {name: column[seen] for name, column in columns.items()}
    premium = mean / float(shares @ income)
    return BurningCost({**columns, "recovery": recovery}, mean, premium, years.truncated)


def _payments(amounts: Floats, retention: float, limit: float, policies: Policies | None) -> Floats:
    """Each claim's payment, averaged over next year's policy limits."""
    widths = np.minimum(amounts - retention, limit)
    if policies is None:
        return widths
    caps, shares = policies.limits
    rooms = np.maximum(caps - retention, 0)
    passed = np.searchsorted(rooms, widths)
    capped = np.append(0, np.cumsum(shares * rooms))[passed]
    return capped + widths * (1 - np.append(0, np.cumsum(shares))[passed])
