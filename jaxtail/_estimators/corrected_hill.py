"""The corrected Hill estimator: the corrected Kaplan-Meier index with nothing censored."""

from jaxtail._estimators.corrected_kaplan_meier import build

__all__ = ["build"]
