"""Each layer's figures: per claim and a year, and on every other basis that the claims invite."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import jaxtail as jt
from jaxtail._base.errors import DataWarning, InputError, collect_warnings, warn
from jaxtail._base.types import Method
from jaxtail._checks.years import warn_of_aversion
from jaxtail._pricing.experience import Experience
from jaxtail._pricing.policies import Policies
from jaxtail._pricing.targets import ClaimCost, YearlyPrice
from jaxtail._reading import Claims
from jaxtail._report.answers import Answer, Layer, Question, Request
from jaxtail._report.population import Population, capped_rows, open_rows, row_weights


@dataclass(frozen=True)
class Costs:
    """One layer on one basis. Figures that coincide are one object.

    ``premium`` is ``jt.Premium``, which knows no policy limits, and ``expected`` is the payment
    for one of the claims that a frequency counts. ``yearly`` carries the loading.
    """

    premium: Answer | None
    expected: Answer
    yearly: Answer | None
    yearly_expected: Answer | None

    @property
    def main(self) -> Answer:
        if self.yearly:
            return self.yearly
        return self.premium if self.premium and self.premium.is_loaded else self.expected

    def distinct(self) -> list[Answer]:
        answers = (self.premium, self.expected, self.yearly, self.yearly_expected)
        return list({id(answer): answer for answer in answers if answer}.values())


@dataclass(frozen=True)
class Price:
    """One layer by one interval method."""

    layer: Layer
    fitted: Costs
    within_limits: Costs | None
    open_as_final: Costs | None

    def __iter__(self) -> Iterator[Costs]:
        return filter(None, (self.fitted, self.within_limits, self.open_as_final))


@dataclass(frozen=True)
class Book:
    """The claims, their fit, and how to fit other claims in the same way."""

    claims: Claims
    fit: "jt.Fit"
    refit: Callable[[Claims], "jt.Fit"]

    @cached_property
    def population(self) -> Population:
        return Population.of(self.claims)

    @property
    def years(self) -> Experience:
        assert self.fit._path.years is not None
        return self.fit._path.years

    @property
    def next_limits(self) -> np.ndarray | None:
        """A policy limit for each claim, if the file has them."""
        limits = self.claims.policy_limit
        return None if limits is None else np.repeat(limits, row_weights(self.claims))

    def prices(self, request: Request) -> list[Price]:
        if not request.layers:
            return []
        if request.frequency:
            warn_of_aversion(request.aversion)
        final, limited = self.taken_as_final(), self.claims.policy_limit is not None
        return [
            Price(
                layer,
                self._costs(request, layer, method),
                self._costs(request, layer, method, within_limits=True) if limited else None,
                final._beside(request, layer, method) if final else None,
            )
            for layer in request.layers
            for method in request.methods or (None,)
        ]

    @cached_property
    def end_pvalue(self) -> float | None:
        """That of the test for an end; None for claims to which it does not apply."""
        try:
            with collect_warnings():
                return float(self.fit.endpoint_test().pvalue)
        except InputError:
            return None

    def years_between(self, quantile: Answer, frequency: float) -> float:
        """The mean time between claims above a quantile's estimate."""
        share, amount = quantile.exceedance, quantile.numbers[0]
        if self.population.per == "loss":
            if not 0 < amount < math.inf:
                return math.nan
            sliver = jt.Premium(retention=amount, limit=1e-6 * amount)
            with collect_warnings():
                share = float(self.fit.estimate(ClaimCost(sliver, self._mix))) / (1e-6 * amount)
        return 1 / (frequency * share) if share else math.inf

    def thinning(self) -> tuple[float, float]:
        """An amount among the largest claims, and how much rarer it is to exceed twice that."""
        amounts = np.sort(self.claims.amounts[row_weights(self.claims) > 0])[-5:]
        amount = max(float(amounts[0]) / 2, float(self.fit.threshold))
        with collect_warnings():
            near, far = (self.fit.estimate(jt.Probability(above=x)) for x in (amount, 2 * amount))
        return amount, float(near / far) if far > 0 else math.inf

    @cached_property
    def _mix(self) -> Policies | None:
        return Policies.of(self.claims.scheme.get("deductible"), None, row_weights(self.claims))

    @cached_property
    def _limited_mix(self) -> Policies | None:
        claims = self.claims
        return Policies.of(
            claims.scheme.get("deductible"), claims.policy_limit, row_weights(claims)
        )

    def taken_as_final(self) -> "Book | None":
        if self.population.open_claims is None:
            return None
        scheme = {**self.claims.scheme, "censored": capped_rows(self.claims)}
        if "at_most" in scheme:
            scheme["at_most"] = np.where(
                open_rows(self.claims), self.claims.amounts, scheme["at_most"]
            )
        claims = replace(self.claims, scheme=scheme)
        try:
            with collect_warnings():  # They would repeat those of the fit itself.
                return Book(claims, self.refit(claims), self.refit)
        except InputError as error:
            warn(f"there is no price with open claims taken as final: {error}", DataWarning)
            return None

    def _beside(self, request: Request, layer: Layer, method: Method | None) -> Costs:
        with collect_warnings():  # Each figure shows its own status.
            population = replace(self.population, open_claims="final")
            return self._costs(request, layer, method, population)

    def _costs(
        self,
        request: Request,
        layer: Layer,
        method: Method | None,
        population: Population | None = None,
        within_limits: bool = False,
    ) -> Costs:
        population, policies = population or self.population, self._mix
        asked, plain = request.premium(layer), layer.premium(1.0)
        unloaded = {**asked.arguments, "aversion": 1.0}

        def answer(question: Question, population: Population) -> Answer:
            interval = self.fit.interval(question.target, method, request.level)
            return Answer(question, interval, population)

        if within_limits:
            premium, policies = None, self._limited_mix
            population = replace(population, policy_limits="applied")
        else:
            premium = answer(asked, population)
        if population.per == "loss":
            population = replace(population, per="seen-claim")
        if premium and policies is None and request.aversion == 1:
            expected = premium
        else:
            target = plain if policies is None else ClaimCost(plain, policies)
            question = Question("premium", f"Expected cost, {layer}", target, unloaded)
            expected = answer(question, population)
        if not request.frequency:
            return Costs(premium, expected, None, None)
        population, label = replace(population, per="year"), f"{asked.label}, a year"
        mean_label = label if request.aversion == 1 else f"{expected.question.label}, a year"
        question = replace(expected.question, label=mean_label)
        mean = Answer(question, expected.interval, population, request.frequency)
        if request.aversion == 1:
            return Costs(premium, expected, mean, mean)
        price = YearlyPrice(layer.premium(request.aversion), policies, request.frequency)
        yearly = answer(replace(asked, label=label, target=price), population)
        return Costs(premium, expected, yearly, mean)
