"""All that a regression keeps, and what every question to it checks first."""

from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, TheoryWarning, warn
from jaxtail._base.pytree import pytree, static
from jaxtail._base.types import Method
from jaxtail._base.validation import as_method
from jaxtail._checks.review import advise_on_reach
from jaxtail._checks.statuses import reasons_for, warn_of_statuses
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._fit.result import Fit
from jaxtail._regression.design import Coding
from jaxtail._regression.rows import DesignRows
from jaxtail._regression.tails import Tails, ThresholdFit
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.censored import CensoredSplit
from jaxtail._targets.base import Target
from jaxtail._targets.function import TargetLike, as_target
from jaxtail._targets.premium import Premium
from jaxtail._targets.simple import Endpoint, Probability, Quantile

METHODS: tuple[Method, ...] = ("likelihood", "log-normal", "normal")


@pytree
class Model:
    """``sample`` holds the amounts as they were given, for warnings, and ``positions`` the caller's
    row for each claim. With no covariate there is one risk, and ``plain`` is its fit."""

    coding: Coding
    rows: DesignRows
    threshold_fit: ThresholdFit
    tails: Tails
    sample: SortedSample | None
    positions: Any
    least_deductible: Any
    plain: Fit | None
    index: tuple[str, ...] = static()
    scheme: str = static()
    population: str = static()

    @property
    def k(self) -> Any:
        return self.tails.split.k

    @property
    def n(self) -> Any:
        return self.tails.split.sample.n

    @property
    def estimator(self) -> MaximumLikelihood:
        return self.tails.excesses.likelihood.estimator

    @property
    def average_gamma(self) -> Any:
        return self.tails.describe(1.0 * self.coding.marks(()))[2]

    @property
    def design(self) -> Any:
        """Of the claims, without the padding."""
        return self.rows.design[:, : self.positions.size]

    def require_single(self) -> None:
        if np.ndim(self.k):
            raise ArgumentError("this is a batch of models from vmap; ask it inside the same vmap")

    def require_concrete(self, purpose: str, remedy: str = "ask outside jit and vmap") -> None:
        if is_traced(self) or np.ndim(self.k):
            raise ArgumentError(f"{purpose} needs one concrete model; {remedy}")

    def prepared_for(self, target: Target, design: Any, always: bool = False) -> tuple[Tails, bool]:
        """The tails, and whether they carry the body, which some of these risks may then need."""
        threshold, probability, _ = self.tails.describe(design)
        # Concrete JAX arrays would compare in float32 outside an x64 context.
        own = jax.tree.map(lambda leaf: leaf if is_traced(leaf) else np.asarray(leaf), target)
        deep = own._reaches_body(threshold, probability)
        if always or deep is None or is_traced(deep) or np.any(deep):
            return self.tails.with_body(self.threshold_fit), True
        return self.tails, False

    def advise(self, target: Target, design: Any, subject: str, status: Any) -> None:
        warn_of_statuses(f"{subject} of {target}", status, reasons=reasons_for(target))
        if self.sample is not None and not is_traced(status, self, target, design):
            threshold = self.tails.describe(design)[0]
            advise_on_reach(self.sample, threshold, target)
            _warn_of_small_claims(target, self.tails.split, threshold)


def _warn_of_small_claims(target: Target, split: CensoredSplit, threshold: Any) -> None:
    """Far below the threshold, the shape that the risks share within a band fits each one worst."""
    middle = np.count_nonzero(split.sample.log_survival < np.log(0.5)) - 1
    median = threshold * split.sample.amounts[max(middle, 0)] / split.threshold
    if isinstance(target, Premium) and not isinstance(target.retention, str | Target):
        small = np.asarray(target.retention) + np.asarray(target.limit) < median
    else:
        small = isinstance(target, Quantile | Probability) and target._reaches_body(median, 0.5)
    if np.any(small):
        warn(
            f"{target} concerns only the smaller half of a risk's claims, where the model is rough "
            "and its intervals are too short; use jt.fit on the claims of like risks",
            TheoryWarning,
        )


def checked_target(given: TargetLike) -> Target:
    target = as_target(given)
    if target._needs_years:
        raise ArgumentError(
            f"{target} is a yearly figure, and a regression has no years; for a year's cost give "
            "model.portfolio the expected claims= of each risk, and ask for a jt.Premium"
        )
    if target._needs_top:
        raise ArgumentError(
            f"{target} averages the k largest claims, and one risk has none of its own; use a "
            "target of the model, such as jt.TailMoment without empirical=True"
        )
    if isinstance(target, Endpoint):
        raise ArgumentError(
            "a regression's tails have no end, whatever the claims; ask jt.fit, with an estimator "
            "whose tail can end"
        )
    return target


def checked_method(method: Method | None) -> Method:
    return as_method(method, METHODS, "a regression")
