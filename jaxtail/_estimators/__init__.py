"""Estimators of the tail, by name and scheme. Each module loads when it is first asked for."""

from importlib import import_module

from jaxtail._base.errors import ArgumentError
from jaxtail._estimators.base import Estimator
from jaxtail._schemes.combinations import combines, require_scheme

# The module of each estimator, and the options that its `build(**options)` takes.
_CATALOGUE: dict[str, tuple[str, ...]] = {
    "likelihood": ("pareto",),
    "extended-pareto": ("extended_pareto", "second_order"),
    "penalised-gpd": ("penalised_gpd",),
    "penalised-burr": ("penalised_burr",),
    "gpd": ("generalised_pareto",),
    "tempered-pareto": ("tempered_pareto",),
    "truncated-pareto": ("truncated_pareto",),
    "kaplan-meier": ("kaplan_meier",),
    "moment": ("moment",),
    "hill-ratio": ("hill_ratio", "truncation_k"),
    "lynden-bell": ("lynden_bell",),
    "reduced-bias": ("corrected_kaplan_meier", "second_order"),
}
# Names that stand for another estimator under one scheme.
_VARIANTS = {
    ("reduced-bias", "truncated"): ("corrected_hill_ratio", "second_order", "truncation_k")
}


def takes(name: object, option: str) -> bool:
    """Whether the estimator of that name takes the option, under some scheme."""
    entries: list[tuple[str, ...]] = [
        entry for (other, _), entry in _VARIANTS.items() if other == name
    ]
    entries += [entry for other, entry in _CATALOGUE.items() if other == name]
    return any(option in entry[1:] for entry in entries)


def build_estimator(name: object, scheme: str, **options: object) -> Estimator:
    """The estimator of that name; options that are None count as not given."""
    known = {
        other: _VARIANTS.get((other, scheme), entry)
        for other, entry in _CATALOGUE.items()
        if combines(other, scheme)
    }
    choices = f"choose from {', '.join(known)}"
    if not isinstance(name, str) or name not in _CATALOGUE:
        raise ArgumentError(
            f"there is no estimator {name!r}; {choices} (Hill's estimator is 'likelihood')"
        )
    require_scheme(name, scheme, f"estimator {name!r}", choices)
    module, *accepted = known[name]
    given = {option: value for option, value in options.items() if value is not None}
    for option in given.keys() - accepted:
        users = [other for other, entry in known.items() if option in entry]
        remedy = f"or choose {' or '.join(users)}" if users else f"as {scheme} data never use it"
        raise ArgumentError(f"estimator {name!r} takes no {option}; leave it out, {remedy}")
    return import_module(f"{__name__}.{module}").build(**given)
