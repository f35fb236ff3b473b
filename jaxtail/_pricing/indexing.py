"""From recorded claims to claims at the prices of the year priced, and which of them are fitted."""

from typing import Any, NamedTuple

import jax
import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError, DataWarning, warn
from jaxtail._base.text import number
from jaxtail._base.validation import check_same_order
from jaxtail._numerics.order import namespace, take
from jaxtail._pricing.counts import Rate
from jaxtail._pricing.experience import Experience
from jaxtail._pricing.listed import Listed
from jaxtail._pricing.years import Years
from jaxtail._schemes.claims import ClaimColumns

# With fewer claims than this that every year would have listed, the smaller ones are kept too.
_ENOUGH = 50
# So many equal claims at the maximum mark a policy limit; one fewer if they are censored.
_PILE = 3
# An amount that this share of the claims have is a unit of rounding, and no reporting amount.
_ROUNDED = 0.05


class Indexed(NamedTuple):
    """``untraceable`` is set where a concrete fit would keep other claims than this traced one."""

    claims: ClaimColumns
    experience: Experience
    untraceable: Any


def index_claims(
    years: Years, recorded: ClaimColumns, given: Any, k: Any, threshold: Any
) -> Indexed:
    """``given`` is the caller's own column of amounts."""
    place = _places(years, recorded, given)
    own: Any = 0 if place is None else place
    recorded = _checked_dates(recorded, years, own)
    claims = _scaled(_developed(recorded, years, own), take(years._index, own))
    xp, observed = namespace(*claims, years._factor), years._exposure > 0

    start = _least_closed(recorded)
    if years._reported is None:
        reported, entry = np.zeros(years._years.size), start * years._factor
        counted_above = xp.max(entry * observed)
    else:
        reported = years._reported * years._factor
        entry = xp.minimum(years._reported, start) * years._factor
        counted_above = xp.max(reported * observed)
    listed = Listed.of(claims, place, take(entry, own))

    floor, least, untraceable = np.float64(0), np.float64(0), False
    if years._reported is not None:
        floor, least, untraceable = _floors(claims, reported, own, observed, k, threshold)
        _refuse_cut_bands(claims, floor)
    fitted = claims.amounts >= floor
    rate = _rate(years, listed, counted_above, least)
    if years._reported is not None:
        rate = rate._replace(exposure=_exposure_of_fitted(years, listed, fitted, floor))
        claims = _reaching(claims, floor)
    experience = Experience(
        year=years._years,
        exposure=years._exposure,
        factor=years._factor,
        reported_above=reported,
        claims=listed,
        fitted=fitted,
        limits=recorded.policy_limit,
        counted_above=counted_above,
        rate=rate,
        contagion=years._contagion,
        to=years.to,
        drops_small_claims=years._reported is not None,
        indexed=years._indexed,
        truncated=recorded.truncated_at is not None,
        **_as_series(years, recorded),
        observed=str(years._observed or ""),
    )
    return Indexed(claims, experience, untraceable)


def _as_series(years: Years, claims: ClaimColumns) -> dict[str, Any]:
    """With no dates, about 250 or 365 unsorted rows a year are taken for a daily series."""
    dating, count = years._dating, claims.amounts.size
    if dating is None:
        a_year = count / years._exposure.sum()
        if years._rows is not None or is_traced(claims) or not _is_daily(a_year, claims.amounts):
            return {}
        return {"times": np.arange(count), "step": "day"}
    if dating.noun != "value" or dating.step == "year":
        return {"noun": dating.noun}
    ranks = dating.moments.argsort(kind="stable").argsort()
    times = ranks if claims.positions is None else take(ranks, claims.positions)
    return {"times": times, "step": dating.step, "noun": dating.noun}


def _is_daily(rows_a_year: float, amounts: np.ndarray) -> bool:
    if not (248 <= rows_a_year <= 262 or 360 <= rows_a_year <= 367):
        return False
    steps = np.diff(amounts)
    return bool(steps.min() < 0 < steps.max())


def _places(years: Years, claims: ClaimColumns, given: Any) -> Any:
    if years._rows is None:
        return None
    given = getattr(given, "amounts", given) if hasattr(given, "scheme") else given
    check_same_order({"the sample": given, "years": years._dates})
    rows = len(given) if hasattr(given, "__len__") else claims.amounts.size
    if years._rows.size != rows:
        raise DataError(
            f"years has {years._rows.size:,} dates, but there are {rows:,} claims; give one for "
            "each claim, or the number of years"
        )
    return years._rows if claims.positions is None else take(years._rows, claims.positions)


def _checked_dates(claims: ClaimColumns, years: Years, place: Any) -> ClaimColumns:
    """A traced date outside the years observed spoils its amount, so that the status reports it."""
    if years._outside is None:
        return claims
    outside = years._outside if claims.positions is None else take(years._outside, claims.positions)
    outside |= take(years._exposure, place) == 0
    return claims._replace(amounts=namespace(outside).where(outside, np.nan, claims.amounts))


def _scaled(claims: ClaimColumns, factor: Any) -> ClaimColumns:
    names = ("amounts", "deductible", "at_most", "truncated_at", "below_zero")
    columns = {name: getattr(claims, name) for name in names}
    return claims._replace(
        **{name: one * factor for name, one in columns.items() if one is not None}
    )


def _developed(recorded: ClaimColumns, years: Years, place: Any) -> ClaimColumns:
    """Claims grow to their final amounts, but not past their policy limits."""
    if np.all(years._development == 1):
        return recorded
    claims, limit = _scaled(recorded, take(years._development, place)), recorded.policy_limit
    xp = namespace(*claims)
    if limit is None:
        limit = _common_limit(recorded)
        _warn_of_developed_bounds(recorded, xp.minimum(claims.amounts, limit))
    capped = (claims.amounts >= limit) & (claims.amounts > recorded.amounts)
    amounts = xp.where(capped, xp.maximum(limit, recorded.amounts), claims.amounts)
    if claims.deductible is not None:
        claims = claims._replace(deductible=xp.minimum(claims.deductible, amounts))
    if claims.at_most is not None:
        passes = capped | ((claims.at_most > limit) & (claims.at_most > recorded.at_most))
        claims = claims._replace(at_most=xp.where(passes, np.inf, claims.at_most))
    elif claims.censored is not None:
        claims = claims._replace(censored=xp.where(capped, 1.0, claims.censored))
    return claims._replace(amounts=amounts)


def _common_limit(claims: ClaimColumns) -> Any:
    """The largest amount, if claims pile up there; otherwise ``inf``."""
    xp = namespace(*claims)
    amounts = claims.amounts if claims.mask is None else xp.where(claims.mask, claims.amounts, 0.0)
    at_maximum = amounts == amounts.max()
    pile = at_maximum.sum() + xp.any(at_maximum & (claims.upper_ends == np.inf))
    return xp.where(pile >= _PILE, amounts.max(), np.inf)


def _warn_of_developed_bounds(recorded: ClaimColumns, developed: Any) -> None:
    if is_traced(recorded, developed):
        return
    if count := int(np.sum((recorded.upper_ends == np.inf) & (developed > recorded.amounts))):
        warn(
            f"the development factors raise {count:,} censored claim{'s' * (count > 1)}, and no "
            "policy limit is known for them; if they are capped, give policy_limit= "
            "(--policy-limit), so that no claim grows past its limit",
            DataWarning,
        )


def _least_closed(claims: ClaimColumns) -> Any:
    """The amount from which the claims seem to be listed, as recorded; zero if none shows."""
    if claims.at_most is not None:
        return np.float64(0)
    xp = namespace(*claims)
    closed = (claims.upper_ends < np.inf) & (claims.amounts > 0)
    closed &= True if claims.mask is None else claims.mask != 0
    least = xp.min(xp.where(closed, claims.amounts, np.inf))
    ties = xp.sum(closed & (claims.amounts == least))
    rounded = (ties > 1) & (ties > _ROUNDED * closed.sum())
    return xp.where(rounded | (least == np.inf), 0.0, least)


def _rate(years: Years, listed: Listed, counted_above: Any, least: Any) -> Rate:
    count = years._years.size
    if years._contagion is not None or listed.place is None or count < 2:
        return Rate.known(years._contagion or 0.0, years._exposure, least)
    counts = listed.by_year(listed.reaching(counted_above), count)
    return Rate.from_counts(counts, years._exposure, least)


def _exposure_of_fitted(years: Years, listed: Listed, fitted: Any, floor: Any) -> Any:
    """Open claims under the reporting amount are not fitted, but may yet reach it. The others
    stand for them, as if each year had been observed only in part."""
    exposure = years._exposure
    if listed.open is None:
        return exposure.sum()
    xp, chances = namespace(fitted), listed.reaching(floor)
    kept, final = (listed.by_year(part, exposure.size) for part in (chances * fitted, chances))
    share = xp.where(final > 0, kept, 1.0) / xp.where(final > 0, final, 1.0)
    return exposure.sum() * share[0] if listed.place is None else exposure @ share


def _floors(
    claims: ClaimColumns, reported: Any, place: Any, observed: Any, k: Any, threshold: Any
) -> tuple[Any, Any, Any]:
    """The amount from which each claim is used, the least of them, and whether that is untraceable.

    The claims that every year would have listed are complete data. If the tail reaches lower,
    each year's reporting amount is a deductible.
    """
    greatest, least = reported[observed].max(), reported[observed].min()
    xp = namespace(*claims, reported, k, threshold)
    if threshold is not None:
        _refuse_unlisted_threshold(threshold, least)
        lower = threshold < greatest
    else:
        listed = xp.sum((claims.amounts >= greatest) * (1 if claims.mask is None else claims.mask))
        lower = listed < _ENOUGH if k is None or isinstance(k, str) else k >= listed
        lower &= least < greatest
    reaches = namespace(lower).any(lower)
    if is_traced(reaches):
        return greatest, greatest, reaches
    if not reaches:
        return greatest, greatest, False
    if not np.all(lower):
        warn(
            f"this path crosses {number(greatest)}, the greatest indexed reporting amount, so all "
            f"of it counts the losses from {number(least)}. A single fit above that amount counts "
            "only those that reach it: its yearly figures are alike, and its figures per claim are "
            "not. Fit the two parts of the path apart to match it",
            DataWarning,
        )
    return take(reported, place), least, False


def _refuse_unlisted_threshold(threshold: Any, least: Any) -> None:
    if not is_traced(threshold, least) and np.min(threshold) < least:
        raise ArgumentError(
            f"the threshold {number(np.min(threshold))} is below the reporting amount, which is at "
            f"least {number(least)} at the prices of the year priced; raise it"
        )


def _refuse_cut_bands(claims: ClaimColumns, floor: Any) -> None:
    if claims.at_most is None:
        return
    bounded = claims.at_most < np.inf
    across = (claims.amounts < floor) & (claims.at_most > floor) & bounded
    if is_traced(across) or across.any():
        raise ArgumentError(
            "the indexed reporting amount cuts through the bands of at_most, so it is not known "
            "which claims every year would have listed; leave out reported_above, and give a "
            "threshold above every year's indexed reporting amount"
        )


def _reaching(claims: ClaimColumns, floor: Any) -> ClaimColumns:
    """Those that reach the floor, with it as their deductible unless it is the same for all."""
    xp, kept = namespace(claims.amounts, floor), claims.amounts >= floor
    if claims.deductible is not None or np.ndim(floor):
        own = 0.0 if claims.deductible is None else claims.deductible
        claims = claims._replace(deductible=xp.maximum(own, floor))
    if is_traced(claims, kept):
        # A NaN amount stays in, so that the status reports it.
        kept |= xp.isnan(claims.amounts)
        return claims._replace(mask=kept * (1.0 if claims.mask is None else claims.mask))
    if np.unique(claims.amounts[kept]).size < 2:
        raise DataError(
            f"too few claims reach the reporting amount, {number(np.max(floor))} at the prices of "
            "the year priced; check that it is in the claims' unit"
        )
    if claims.positions is None:
        claims = claims._replace(positions=np.arange(kept.size))
    return jax.tree.map(lambda column: column[kept], claims)
