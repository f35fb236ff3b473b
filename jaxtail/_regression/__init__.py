"""Tails that depend on covariates.

``design`` codes the covariates, and ``threshold`` fits a curve through the claims. ``counts`` and
``excesses`` are the two likelihoods at that curve, which ``tails`` joins into each risk's tail and
``region`` hands to the interval solver. The other modules take arguments and give results.
"""

from jaxtail._regression.from_claims import regress
from jaxtail._regression.result import Regression

__all__ = ["Regression", "regress"]
