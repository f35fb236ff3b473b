"""From the arguments of ``fit`` to checked columns, and from those to the scheme's sample."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import exact
from jaxtail._base.validation import (
    as_column,
    as_flags,
    check_amounts,
    check_same_order,
    refuse_rows,
)
from jaxtail._numerics.order import namespace, order_descending, pad_to, take
from jaxtail._schemes.band_ends import check_bands, ends_with_flags
from jaxtail._schemes.banded import BandedSample
from jaxtail._schemes.base import SortedSample, Windows
from jaxtail._schemes.censored import CensoredSample
from jaxtail._schemes.clusters import Clusters, as_codes, shares_a_label
from jaxtail._schemes.combinations import combines, require_scheme
from jaxtail._schemes.complete import CompleteSample
from jaxtail._schemes.mixed import MixedSample
from jaxtail._schemes.truncated import TruncatedSample
from jaxtail._schemes.weights import check_flags, count_copies, traced_copies, without_slope

_SINGLE = float(np.finfo(np.float32).eps)


class ClaimColumns(NamedTuple):
    """Columns of one length, one row a claim. On the host they are valid, and none is masked.

    Where rows were dropped or repeated, ``positions`` holds the caller's row for each. ``weights``
    has what is left of weights that are not whole. ``below_zero`` says by how much a signed value
    falls short of its amount, which is then zero.
    """

    amounts: Any
    censored: Any = None
    deductible: Any = None
    truncated_at: Any = None
    mask: Any = None
    positions: Any = None
    at_most: Any = None
    cluster: Any = None
    policy_limit: Any = None
    weights: Any = None
    below_zero: Any = None

    @property
    def scheme(self) -> str:
        return self._essential()._kind.scheme

    @property
    def _kind(self) -> type[SortedSample]:
        censored = self.censored is not None or self.deductible is not None
        kinds: dict[type[SortedSample], bool] = {
            CensoredSample: censored,
            TruncatedSample: self.truncated_at is not None,
            BandedSample: self.at_most is not None,
        }
        found = [kind for kind, given in kinds.items() if given] or [CompleteSample]
        return found[0] if len(found) == 1 else MixedSample

    def _essential(self) -> "ClaimColumns":
        """Mixed concrete claims without the columns that change nothing, for a plainer scheme."""
        claims = self
        if claims._kind is not MixedSample or is_traced(claims):
            return claims
        if claims.truncated_at is not None and np.all(claims.truncated_at == np.inf):
            claims = claims._replace(truncated_at=None)
        if claims.truncated_at is not None:
            idle = [name for name in ("censored", "deductible") if not np.any(getattr(self, name))]
            return claims._replace(**dict.fromkeys(idle))
        # One deductible for all hides nothing that results are not conditional on anyway.
        if claims._kind is MixedSample and np.ptp(claims.deductible) == 0:
            claims = claims._replace(deductible=None)
        return claims

    @property
    def upper_ends(self) -> Any:
        """The most that each claim can be."""
        if self.at_most is not None:
            return self.at_most
        if self.censored is None:
            return self.amounts
        return namespace(self.amounts, self.censored).where(
            self.censored == 1, np.inf, self.amounts
        )

    def count_above(self, threshold: Any) -> Any:
        """How many claims lie strictly above each threshold."""
        if is_traced(self, threshold):
            used = True if self.mask is None else self.mask != 0
            amounts = jnp.where(used, self.amounts, 0.0)
            return jnp.vectorize(lambda amount: jnp.sum(amounts > amount))(threshold)
        if np.max(threshold) >= self.amounts.max():
            raise ArgumentError(
                f"no claim lies above the threshold {exact(np.max(threshold))}: the largest is "
                f"{exact(self.amounts.max())}; lower it, and check that both are in one unit"
            )
        if self.deductible is not None and np.min(threshold) < self.deductible.min():
            raise ArgumentError(
                f"the threshold {exact(np.min(threshold))} is below the least deductible, where no "
                f"loss is seen; raise it to {exact(self.deductible.min())} or more"
            )
        above = np.sort(self.amounts[self.amounts > np.min(threshold)])
        return np.asarray(above.size - np.searchsorted(above, threshold, side="right"))

    def sample(self, rows: int | None = None) -> SortedSample:
        """The prepared sample; complete data need only sort their largest ``rows``."""
        claims, exists = self._essential(), None if self.mask is None else self.mask != 0
        if claims._kind is MixedSample:
            bounds = np.inf if claims.truncated_at is None else claims.truncated_at
            ends = namespace(*claims).minimum(claims.upper_ends, bounds)
            if claims.censored is not None and is_traced(claims):
                has_room = (claims.censored == 1) & (claims.amounts < bounds)
                ends = jnp.where((claims.censored == 0) | has_room, ends, np.nan)
            claims = claims._replace(at_most=ends)
        follow_rows = self.cluster is not None or self.weights is not None
        sample = claims._sorted(exists, None if follow_rows else rows)
        if self.below_zero is not None:
            values = self.amounts - self.below_zero
            sample = sample.with_signs(values, True if exists is None else exists)
        if not follow_rows:
            return sample
        xp, size = namespace(self.amounts), sample.amounts.size
        used = xp.ones(self.amounts.size, bool) if exists is None else exists
        # In the order of every scheme: rows that tie in all of these can change places.
        openness = claims.censored if claims.at_most is None else claims.at_most
        sign = None if self.below_zero is None else 1 / (1e-300 + self.below_zero)
        columns = (claims.amounts, used, openness, claims.deductible, claims.truncated_at, sign)
        keys = [xp.where(used, 1.0 * column, 0.0) for column in columns if column is not None]
        if self.cluster is not None:
            return replace(
                sample, clusters=Clusters.of(xp.where(used, self.cluster, np.nan), keys, size)
            )
        weights = xp.where(used, self.weights, 0.0)
        return replace(
            sample, weights=pad_to(take(weights, order_descending(*keys, weights)), size)
        )

    def _sorted(self, exists: Array | None, rows: int | None) -> SortedSample:
        amounts, kind = self.amounts, self._kind
        if kind is MixedSample:
            windows, flagged = (
                Windows(self.deductible, self.truncated_at),
                self.censored is not None,
            )
            return MixedSample.from_windows(amounts, self.at_most, windows, exists, flagged)
        if kind is BandedSample:
            return BandedSample.from_rows(amounts, self.at_most, exists)
        if kind is TruncatedSample:
            return TruncatedSample.from_rows(amounts, self.truncated_at, exists)
        if kind is CompleteSample:
            return CompleteSample.from_rows(amounts, exists, rows)
        censored: Any = np.zeros(amounts.size) if self.censored is None else self.censored
        return CensoredSample.from_rows(amounts, censored, self.deductible, exists)


class DescribedClaims(Protocol):
    """Amounts, with the keywords of ``fit`` that say how they were observed."""

    @property
    def amounts(self) -> np.ndarray: ...
    @property
    def scheme(self) -> Mapping[str, Any]: ...


def described_claims(amounts: Any, **columns: Any) -> ClaimColumns:
    """As ``as_claims``, for amounts that may bring columns of their own."""
    if not (isinstance(getattr(amounts, "scheme", None), Mapping)):
        return as_claims(amounts, **columns)
    limits = getattr(amounts, "policy_limit", None)
    own = {**amounts.scheme, **({} if limits is None else {"policy_limit": limits})}
    for name in own:
        if columns.get(name) is not None:
            raise ArgumentError(f"the claims were read with their own {name}; leave {name}= out")
    return as_claims(amounts.amounts, **{**columns, **own})


def as_claims(
    amounts: Any,
    censored: Any = None,
    deductible: Any = None,
    truncated_at: Any = None,
    mask: Any = None,
    weights: Any = None,
    at_most: Any = None,
    cluster: Any = None,
    policy_limit: Any = None,
    fractions: bool = False,
    signed: bool = False,
) -> ClaimColumns:
    """``fractions`` allows weights that are not whole, under the schemes that take them."""
    others = {"censored": censored, "deductible": deductible, "truncated_at": truncated_at}
    others |= {"at_most": at_most, "cluster": cluster, "policy_limit": policy_limit}
    check_same_order({"the sample": amounts, **others, "mask": mask, "weights": weights})
    amounts = as_column(amounts, "the sample")
    length = amounts.size
    claims = ClaimColumns(
        amounts,
        None if censored is None else as_flags(censored, "censored", length),
        None if deductible is None else as_column(deductible, "deductible", length),
        None if truncated_at is None else as_column(truncated_at, "truncated_at", length),
        None if mask is None else as_flags(mask, "mask", length),
        at_most=None if at_most is None else as_column(at_most, "at_most", length),
        cluster=None if cluster is None else as_codes(cluster, length),
    )
    if policy_limit is not None:
        claims = _with_limits(claims, as_column(policy_limit, "policy_limit", length))
    if signed:
        claims = _with_signs(claims)
    claims = _within_rounding(_from_deductibles(claims))
    fractions &= combines("fractions", claims._kind.scheme, cluster is not None)
    if weights is not None:
        weights = as_column(weights, "weights", length)
    if is_traced(claims, weights):
        flags = {name: without_slope(getattr(claims, name), name) for name in ("censored", "mask")}
        claims = _with_bands(jax.tree.map(jnp.asarray, claims._replace(**flags)))
        return claims if weights is None else _repeat_traced(claims, weights, fractions)
    if claims.mask is None and weights is None:
        _check_rows(claims)
    else:
        counts, left = count_copies(claims.mask, weights, fractions)
        # Blank the unused rows before dropping them, so that errors name the caller's positions.
        _check_rows(jax.tree.map(lambda column: np.where(counts > 0, column, 0), claims))
        positions = np.repeat(np.arange(length), counts)
        claims = _rows(claims._replace(mask=None, weights=left), positions)
        claims = claims._replace(positions=positions)
    claims = _with_bands(claims)
    if signed and not claims.amounts.any():
        raise DataError(
            "no value is above zero, and the tail is that of the largest values; for the lower "
            "tail, fit minus the values"
        )
    _check_variety(claims.amounts)
    if claims.cluster is not None and not shares_a_label(claims.cluster):
        return claims._replace(cluster=None)
    return claims


def with_every_row(sample: SortedSample) -> SortedSample:
    """Concrete claims, for a fit at any k: complete ones may have only their largest in order."""
    if sample.amounts.size >= sample.n:
        return sample
    whole = as_claims(sample.columns()["amounts"]).sample()
    return whole if sample.signed is None else whole.with_signs(sample.signed[: sample.n])


def _with_signs(claims: ClaimColumns) -> ClaimColumns:
    require_scheme("signed", claims._kind.scheme, 'negatives="keep"')
    xp, values = namespace(claims.amounts), claims.amounts
    # Minus infinity stays among the amounts, to be refused there.
    negative = (values < 0) & (values > -np.inf)
    amounts = xp.where(negative, 0.0, xp.abs(values))
    return claims._replace(amounts=amounts, below_zero=xp.where(negative, -values, 0.0))


def _with_limits(claims: ClaimColumns, limits: Any) -> ClaimColumns:
    """A claim at its limit is censored. NaN marks a traced fault."""
    xp, amounts = namespace(claims.amounts, claims.censored, limits), claims.amounts
    flags = xp.zeros(amounts.size) if claims.censored is None else claims.censored
    flags = xp.where((amounts >= limits * (1 - _SINGLE)) & (flags == 0), 1.0, flags)
    return claims._replace(censored=xp.where(limits > 0, flags, np.nan), policy_limit=limits)


def _with_bands(claims: ClaimColumns) -> ClaimColumns:
    """Flags become upper ends. Bands that are all exact or open are the plainer data they equal."""
    if claims.at_most is None:
        return claims
    low, high = claims.amounts, claims.at_most
    if claims.censored is not None:
        high = ends_with_flags(low, high, claims.censored)
    if not is_traced(claims) and np.all((high == low) | (high == np.inf)):
        flagged = claims.censored is not None or np.any(high > low)
        return claims._replace(at_most=None, censored=1.0 * (high > low) if flagged else None)
    return claims._replace(at_most=high, censored=None)


def _from_deductibles(claims: ClaimColumns) -> ClaimColumns:
    """A claim that was seen, in a band across its deductible, lies in the part above that."""
    if claims.at_most is None or claims.deductible is None:
        return claims
    low, high, deductible = claims.amounts, claims.at_most, claims.deductible
    across = (low >= 0) & (low < deductible) & (deductible < high) & (high < np.inf)
    return claims._replace(amounts=namespace(across).where(across, deductible, low))


def _within_rounding(claims: ClaimColumns) -> ClaimColumns:
    """An amount that misses its bound only by single precision's rounding is at that bound."""
    amounts = claims.amounts
    for bound, side in ((claims.deductible, 1), (claims.truncated_at, -1), (claims.at_most, -1)):
        if bound is not None:
            xp = jnp if is_traced(amounts, bound) else np
            with np.errstate(invalid="ignore"):
                miss = side * (bound - amounts)
            amounts = xp.where((miss > 0) & (miss <= _SINGLE * amounts), bound, amounts)
    return claims._replace(amounts=amounts)


def _rows(claims: ClaimColumns, positions: Any) -> ClaimColumns:
    return jax.tree.map(lambda column: column[positions], claims)


def _repeat_traced(claims: ClaimColumns, weights: Any, fractions: bool) -> ClaimColumns:
    """Weights that are unsound spoil the amounts, so that the status reports them."""
    if not is_traced(weights):
        counts, left = count_copies(None, weights, fractions)
        positions = np.repeat(np.arange(weights.size), counts)
        return _rows(claims._replace(weights=left), positions)._replace(positions=positions)
    copies = traced_copies(claims.mask, weights, fractions)
    claims = _rows(claims._replace(weights=copies.weights), copies.positions)
    amounts = jnp.where(copies.sound, claims.amounts, jnp.nan)
    return claims._replace(amounts=amounts, mask=copies.used, positions=copies.positions)


def _check_rows(claims: ClaimColumns) -> None:
    check_amounts(claims.amounts, "the amount")
    if claims.policy_limit is not None:
        unusable = np.isnan(claims.censored) & ~(claims.policy_limit > 0)
        refuse_rows(unusable, "the policy limit is missing or not above zero", "give inf for none")
    if claims.censored is not None:
        check_flags(claims.censored, "censored")
    if claims.deductible is not None:
        check_amounts(claims.deductible, "the deductible", if_negative="give 0 for none")
        refuse_rows(
            claims.amounts < claims.deductible,
            "the amount is below its deductible",
            "amounts must be from the ground up, so add the deductible back if they are net of it",
        )
    if claims.at_most is not None:
        check_bands(claims.amounts, claims.at_most)
    if claims.truncated_at is not None:
        refuse_rows(np.isnan(claims.truncated_at), "truncated_at is missing", "give inf for none")
        check_amounts(
            claims.truncated_at, "truncated_at", infinite=True, if_negative="give inf for none"
        )
        refuse_rows(
            claims.amounts > claims.truncated_at,
            "the amount exceeds truncated_at",
            "such a pair cannot be seen, so the two columns may be swapped",
        )
        if claims.censored is not None:
            refuse_rows(
                (claims.censored == 1) & (claims.amounts == claims.truncated_at),
                "the claim is censored at truncated_at",
                "a loss above that bound would be missing from the data altogether; if larger "
                "losses are listed at the cap, give it as the policy limit alone",
            )


def _check_variety(amounts: np.ndarray) -> None:
    if amounts.size < 2:
        raise DataError(f"a tail needs at least two claims, but there are {amounts.size}")
    # The first test spares a pass over nearly every real sample.
    if amounts[0] == amounts[-1] and np.all(amounts == amounts[0]):
        raise DataError(
            f"the data are constant: every amount is {amounts[0]:g}, so there is no tail to fit; "
            "check that this is the column of amounts"
        )
