"""All that a regression keeps, and what every question to it checks first."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import is_traced, require_single
from jaxtail._base.errors import ArgumentError, TheoryWarning, warn
from jaxtail._base.pytree import pytree, static, with_trailing_axes
from jaxtail._base.results import Interval
from jaxtail._base.status import Status
from jaxtail._base.types import Floats, Method, Statuses
from jaxtail._checks.clusters import NO_INTERVAL
from jaxtail._checks.ends import refuse_endless
from jaxtail._checks.review import advise_on_reach
from jaxtail._checks.statuses import reasons_for, warn_of_statuses
from jaxtail._checks.years import refuse_unlisted
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._fit.base import (
    WITHOUT_WEIGHTS,
    EndsWithStatus,
    Estimand,
    WithStatus,
)
from jaxtail._fit.result import Fit
from jaxtail._intervals.interval_status import Solver, solve_ends, solve_statistic
from jaxtail._intervals.multistart import is_stuck, with_multistart
from jaxtail._pricing.experience import Experience
from jaxtail._regression.design import Coding, apart_from
from jaxtail._regression.queries import CoefficientFunction, estimates, solved
from jaxtail._regression.rates import Rates
from jaxtail._regression.rows import DesignRows
from jaxtail._regression.tails import Tails, ThresholdFit
from jaxtail._schemes.base import SortedSample
from jaxtail._schemes.censored import CensoredSplit
from jaxtail._tails.tail import YearsNeededError
from jaxtail._targets.base import Target
from jaxtail._targets.function import TargetLike, as_target
from jaxtail._targets.premium import Premium
from jaxtail._targets.simple import Endpoint, Probability, Quantile

_INTERVAL_COLUMNS = ("k", "estimate", "low", "high", "level", "status", "per")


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
    years: Experience | None
    rates: Rates | None
    index: tuple[str, ...] = static()
    scheme: str = static()
    population: str = static()
    basis_of_totals: str = static()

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
        require_single(np.ndim(self.k))

    def require_concrete(self, purpose: str, remedy: str = "ask outside jit and vmap") -> None:
        if is_traced(self) or np.ndim(self.k):
            raise ArgumentError(f"{purpose} needs one concrete model; {remedy}")

    def prepared_for(self, target: Target, design: Any, always: bool = False) -> tuple[Tails, bool]:
        """The tails, and whether they carry the body, which some of these risks may then need."""
        threshold, probability, _ = self.tails.describe(design)
        # Concrete JAX arrays would compare in float32 outside an x64 context.
        own = jax.tree.map(lambda leaf: leaf if is_traced(leaf) else np.asarray(leaf), target)
        deep = own._reaches_body(threshold, probability)
        tails, with_body = (
            self.tails,
            always or deep is None or is_traced(deep) or bool(np.any(deep)),
        )
        if target._needs_years and self.rates is not None:
            tails = tails.with_rates(self.rates, self.threshold_fit)
        return tails.with_body(self.threshold_fit) if with_body else tails, with_body

    def checked_target(self, given: TargetLike) -> Target:
        target = as_target(given)
        if target._needs_years and self.years is None:
            raise YearsNeededError(target)
        if target._needs_top:
            raise ArgumentError(
                f"{target} averages the k largest claims, and one risk has none of its own; use a "
                "target of the model, such as jt.TailMoment without empirical=True"
            )
        if isinstance(target, Endpoint) and not self.estimator.may_end:
            raise ArgumentError(
                "this regression's tails have no end, whatever the claims; for a light tail choose "
                "the estimator gpd"
            )
        refuse_endless(self.estimator, target)
        refuse_unlisted(self.years, target)
        return target


@dataclass(frozen=True)
class RegressionEstimand(Estimand):
    """A target of the risks in ``design``, or of their total. ``questions`` compute it."""

    model: Model
    target: Target
    design: Any
    tails: Tails
    questions: CoefficientFunction
    with_body: bool
    per: str | None
    labels: Mapping[str, np.ndarray]
    whose: str = ""

    def methods(self) -> tuple[Method, ...]:
        return WITHOUT_WEIGHTS

    def subject(self) -> str:
        return "a regression"

    def value(self) -> WithStatus:
        return estimates(self.tails, self.questions, self.with_body)

    def ends(self, level: Floats, method: Method) -> EndsWithStatus:
        return self._solved(solve_ends, self.questions, level, method)

    def curve(self, values: Floats, method: Method) -> WithStatus:
        questions = with_trailing_axes(self.questions, values)
        return self._solved(solve_statistic, questions, values, method)

    def _solved(
        self, solver: Solver, questions: CoefficientFunction, argument: Floats, method: Method
    ) -> Any:
        tails, target = self.tails, self.target
        flat = target._has_plateaus or (tails.may_end and target._vanishes_beyond_an_end)
        return with_multistart(
            lambda start: solved(
                tails, questions, argument, method, self.with_body, start is not None, solver
            ),
            questions.multistart(tails) if flat and method == "likelihood" else None,
            is_stuck,
            is_traced(tails, questions, argument),
        )

    def warn(self, figure: str, status: Statuses, trailing_axes: int = 0) -> None:
        reasons = reasons_for(self.target)
        if self.tails.clustering is not None:
            reasons = reasons | {Status.NO_VARIANCE: NO_INTERVAL}
        warn_of_statuses(f"the {self.whose}{figure} of {self.target}", status, reasons=reasons)

    def advise(self, status: Statuses, ends: tuple[Floats, Floats] | None) -> None:
        model, target = self.model, self.target
        if model.sample is not None and not is_traced(status, model, target, self.design):
            threshold = model.tails.describe(self.design)[0]
            advise_on_reach(model.sample, threshold, target)
            _warn_of_small_claims(target, model.tails.split, threshold)

    def labelled(self, *fields: Any, method: Method) -> Interval:
        # Names of categories cannot pass through a transformation.
        arrays = {} if self.whose else self.target._arrays()
        if not is_traced(fields):
            arrays = apart_from([*_INTERVAL_COLUMNS, *arrays], self.labels) | arrays
        return Interval(*fields, k=self.model.k, method=method, _arguments=arrays, per=self.per)  # type: ignore[misc]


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
