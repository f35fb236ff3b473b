"""Inference on heavy tails, with intervals that cover.

Names load on first use, so that importing the package, or asking the command line for help, does
not import JAX.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "_errors": (
        "ArgumentError DataError DataWarning InputError PrecisionError ResultWarning TailWarning "
        "TheoryWarning"
    ),
    "_status": "Status",
    "_fitting": "fit",
    "_fit": "Fit",
    "_results": "Interval Table",
    "_tail": "Tail",
    "_targets": "ExpectedShortfall Premium Probability Quantile TailIndex TailIntegral TailMoment",
    "_diagnostics": "closed_share kaplan_meier lynden_bell pareto_quantiles",
    "_goodness": "GoodnessOfFit",
    "_compare": "Comparison average_excess average_shortfall compare tail_copula",
    "_simulation": "Coverage Simulation coverage simulate",
    "_model": "ModelFit fit_model",
}
_MODULES = ("datasets", "laws", "plot")
_NAMES = {name: home for home, names in _HOMES.items() for name in names.split()}
__all__ = sorted([*_NAMES, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"jaxtail.{name}")
    if name not in _NAMES:
        raise AttributeError(f"module 'jaxtail' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"jaxtail.{_NAMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
