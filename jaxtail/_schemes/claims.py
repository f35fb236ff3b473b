"""From the arguments of ``fit`` to checked columns, and from those to the scheme's sample."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.validation import (
    as_column,
    as_flags,
    check_amounts,
    check_same_order,
    refuse_rows,
)
from jaxtail._schemes.base import Sample
from jaxtail._schemes.censored import Censored
from jaxtail._schemes.complete import Complete
from jaxtail._schemes.truncated import Truncated


class Claims(NamedTuple):
    """Columns of one length. On the host they are valid, and masked rows are already gone."""

    amounts: Any
    censored: Any = None
    deductible: Any = None
    truncated_at: Any = None
    mask: Any = None

    @property
    def scheme(self) -> str:
        if self.truncated_at is not None:
            return Truncated.scheme
        whole = self.censored is None and self.deductible is None
        return Complete.scheme if whole else Censored.scheme

    def sample(self, rows: int | None = None) -> Sample:
        """The prepared sample; complete data need only sort their largest ``rows``."""
        exists = None if self.mask is None else self.mask != 0
        if self.scheme == Truncated.scheme:
            return Truncated.from_rows(self.amounts, self.truncated_at, exists)
        if self.scheme == Complete.scheme:
            return Complete.from_rows(self.amounts, exists, rows)
        censored: Any = np.zeros(self.amounts.size) if self.censored is None else self.censored
        return Censored.from_rows(self.amounts, censored, self.deductible, exists)


def as_claims(
    amounts: Any,
    censored: Any = None,
    deductible: Any = None,
    truncated_at: Any = None,
    mask: Any = None,
) -> Claims:
    if truncated_at is not None and (censored is not None or deductible is not None):
        raise ArgumentError(
            "truncated_at cannot be combined with censored or deductible: no estimator here "
            "covers both; fit with one or the other"
        )
    others = {"censored": censored, "deductible": deductible, "truncated_at": truncated_at}
    check_same_order({"the sample": amounts, **others, "mask": mask})
    amounts = as_column(amounts, "the sample")
    length = amounts.size
    claims = Claims(
        amounts,
        None if censored is None else as_flags(censored, "censored", length),
        None if deductible is None else as_column(deductible, "deductible", length),
        None if truncated_at is None else as_column(truncated_at, "truncated_at", length),
        None if mask is None else as_flags(mask, "mask", length),
    )
    if is_traced(claims):
        return Claims(*(None if column is None else jnp.asarray(column) for column in claims))
    if claims.mask is None:
        _check_rows(claims)
    else:
        _check_flags(claims.mask, "mask")
        keep = claims.mask == 1
        # Blank the masked rows before dropping them, so that errors name the caller's positions.
        _check_rows(Claims(*(None if c is None else np.where(keep, c, 0) for c in claims[:-1])))
        claims = Claims(*(None if column is None else column[keep] for column in claims[:-1]))
    _check_variety(claims.amounts)
    return claims


def _check_flags(flags: np.ndarray, name: str) -> None:
    refuse_rows((flags != 0) & (flags != 1), f"{name} is not a flag", "use true/false or 1/0")


def _check_rows(claims: Claims) -> None:
    check_amounts(claims.amounts, "the amount")
    if claims.censored is not None:
        _check_flags(claims.censored, "censored")
    if claims.deductible is not None:
        check_amounts(claims.deductible, "the deductible")
        refuse_rows(
            claims.amounts < claims.deductible,
            "the amount is below its deductible",
            "amounts must be from the ground up, so add the deductible back if they are net of it",
        )
    if claims.truncated_at is not None:
        check_amounts(claims.truncated_at, "truncated_at", infinite=True)
        refuse_rows(
            claims.amounts > claims.truncated_at,
            "the amount exceeds truncated_at",
            "such a pair cannot be seen, so the two columns may be swapped",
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
