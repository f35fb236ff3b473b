"""Rules that choose k from the data. Each module has ``choose(sample, estimator) -> Choice``.

The sample has every row sorted, and may be traced. The estimator is already prepared; it is None
only for the default rule, which then picks one.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from jax import Array

from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._estimators.base import Estimator
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.combinations import LIMITS, require_scheme

_RULES = {"reiss-thomas": "reiss_thomas", "amse": "amse", "double-bootstrap": "double_bootstrap"}


@pytree
class Choice:
    """``reason`` says why, in words. ``most`` is a static bound on k, which spares traced work.

    A rule that finds no k returns zero, and the fit's status says so.
    """

    k: Array
    estimator: Estimator
    reason: str = static()
    most: int | None = static(default=None)


def rule_named(name: str | None, sample: SortedSample) -> Callable[[SortedSample, Any], Choice]:
    if name is not None and name not in _RULES:
        raise ArgumentError(
            f"k must be a whole number, several, or one of {', '.join(_RULES)}, but it is {name!r}"
        )
    if name is not None and (sample.has_bands or not LIMITS[name].complete_tail):
        require_scheme(name, sample.scheme, f"k={name!r}")
    default = "banded" if sample.has_bands else "default"
    return import_module(f"{__name__}.{default if name is None else _RULES[name]}").choose
