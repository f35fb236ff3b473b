"""What a ``Fit`` checks before it answers by the year, and what its answers are per."""

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._checks.truncation import refuse_uncounted
from jaxtail._checks.years import refuse_unlisted
from jaxtail._pricing.experience import Experience
from jaxtail._pricing.treaty import Treaty
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.base import LIMITS_LIFTED
from jaxtail._tails.tail import YearsNeededError
from jaxtail._targets.base import Target


def concrete_years(path: FittedPath, purpose: str) -> Experience:
    if path.years is None:
        raise YearsNeededError(purpose)
    if is_traced(path) or np.ndim(path.sample.n):
        raise ArgumentError(f"{purpose} needs one concrete fit; ask outside jit, vmap and grad")
    return path.years


def single_treaty(path: FittedPath, treaty: object, purpose: str) -> Treaty:
    concrete_years(path, purpose)
    if not isinstance(treaty, Treaty):
        raise ArgumentError(f"{purpose} is for a jt.Treaty, but this is {treaty!r}")
    if is_traced(treaty) or treaty._arrays():
        raise ArgumentError(f"{purpose} takes a treaty whose terms are single, fixed numbers")
    refuse_unlisted(path.years, treaty)
    refuse_uncounted(path, treaty)
    return treaty


def population(path: FittedPath, target: Target | None = None) -> str:
    """What a target's value is per, in words."""
    if target is not None and target._needs_years:
        basis = path.sample.basis_of_totals
        if getattr(target, "policy_limits", None) is not None:
            basis = basis.removesuffix(LIMITS_LIFTED)
        return f"year{basis}"
    return path.sample.population + (path.years.which_claims if path.years else "")
