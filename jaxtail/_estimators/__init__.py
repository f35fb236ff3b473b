"""Estimators of the tail, by name and scheme. Each module loads when it is first asked for."""

from importlib import import_module
from typing import Any

from jaxtail._base.errors import ArgumentError
from jaxtail._estimators.base import Estimator

_POINT_SCHEMES = ("complete", "censored", "truncated")
_EVERY_SCHEME = (*_POINT_SCHEMES, "banded")
# Each module has `build(**options) -> Estimator`, with the options listed here as keywords.
_CATALOGUE: dict[str, dict[str, tuple[str, ...]]] = {
    "likelihood": dict.fromkeys(_EVERY_SCHEME, ("pareto",)),
    "extended-pareto": dict.fromkeys(_POINT_SCHEMES, ("extended_pareto", "second_order")),
    "penalised-gpd": dict.fromkeys(_EVERY_SCHEME, ("penalised_gpd",)),
    "penalised-burr": dict.fromkeys(_EVERY_SCHEME, ("penalised_burr",)),
    "gpd": dict.fromkeys(_EVERY_SCHEME, ("generalised_pareto",)),
    "tempered-pareto": dict.fromkeys(_EVERY_SCHEME, ("tempered_pareto",)),
    "truncated-pareto": dict.fromkeys(("complete", "censored"), ("truncated_pareto",)),
    "kaplan-meier": dict.fromkeys(("complete", "censored"), ("kaplan_meier",)),
    "moment": {"complete": ("moment",)},
    "hill-ratio": {"truncated": ("hill_ratio", "truncation_k")},
    "lynden-bell": {"truncated": ("lynden_bell",)},
    "reduced-bias": {
        "complete": ("corrected_hill", "second_order"),
        "censored": ("corrected_kaplan_meier", "second_order"),
        "truncated": ("corrected_hill_ratio", "second_order", "truncation_k"),
    },
}


def build_estimator(name: Any, scheme: str, **options: Any) -> Estimator:
    """The estimator of that name; options that are None count as not given."""
    known = [other for other, schemes in _CATALOGUE.items() if scheme in schemes]
    if not isinstance(name, str) or name not in _CATALOGUE:
        raise ArgumentError(
            f"there is no estimator {name!r}; choose from {', '.join(known)} (Hill's estimator is "
            "'likelihood')"
        )
    if name not in known:
        raise ArgumentError(
            f"estimator {name!r} does not apply to {scheme} data; choose from {', '.join(known)}"
        )
    module, *accepted = _CATALOGUE[name][scheme]
    given = {option: value for option, value in options.items() if value is not None}
    for option in given.keys() - accepted:
        users = [other for other in known if option in _CATALOGUE[other][scheme]]
        remedy = f"or choose {' or '.join(users)}" if users else f"as {scheme} data never use it"
        raise ArgumentError(f"estimator {name!r} takes no {option}; leave it out, {remedy}")
    return import_module(f"{__name__}.{module}").build(**given)
