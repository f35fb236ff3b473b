"""Diagnostics as data: each result has named columns and a ``table()``."""

from jaxtail._diagnostics.closed_share import closed_share
from jaxtail._diagnostics.clustering import extremal_index
from jaxtail._diagnostics.kaplan_meier import kaplan_meier
from jaxtail._diagnostics.lynden_bell import lynden_bell
from jaxtail._diagnostics.pareto_quantiles import pareto_quantiles
from jaxtail._diagnostics.turnbull_curve import turnbull

__all__ = [
    "closed_share",
    "extremal_index",
    "kaplan_meier",
    "lynden_bell",
    "pareto_quantiles",
    "turnbull",
]
