"""Interval methods. Each is a function of a ``Problem`` and a level, and knows no scheme."""

from collections.abc import Callable
from importlib import import_module

from jax import Array

from jaxtail._intervals.region import Ends, Problem

_HOMES = {
    "normal": ("normal", "normal_ends"),
    "log-normal": ("normal", "log_normal_ends"),
    "likelihood": ("contour", "contour_ends"),
    "tilting": ("contour", "contour_ends"),
    "empirical-likelihood": ("contour", "contour_ends"),
    "pivotal": ("pivotal", "pivotal_ends"),
}


def interval_method(name: str) -> Callable[[Problem, Array], Ends]:
    module, function = _HOMES[name]
    return getattr(import_module(f"{__name__}.{module}"), function)
