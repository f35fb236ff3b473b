"""A file's claims with their fit, and the bases on which their layers can be priced."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

import jaxtail as jt
from jaxtail._base.errors import DataWarning, InputError, collect_warnings, warn
from jaxtail._base.strategy import asked_once
from jaxtail._fit.from_claims import fit_sample
from jaxtail._pricing.burning import burning_cost
from jaxtail._pricing.experience import Experience
from jaxtail._pricing.indexing import index_claims
from jaxtail._pricing.policies import Policies
from jaxtail._pricing.terms import Terms
from jaxtail._quote.layer import Layer
from jaxtail._quote.population import Population, capped_rows, open_rows, row_weights
from jaxtail._quote.request import Answer
from jaxtail._reading import Claims
from jaxtail._schemes.claims import described_claims, with_every_row

_K_FACTORS = np.array([0.5, 0.75, 1, 1.5, 2])


def as_one_period(claims: Claims, years: float) -> Experience:
    """Claims with no dates, as if they came from so many like years."""
    return index_claims(jt.Years(years), described_claims(claims), claims, None, None).experience


@dataclass(frozen=True)
class Basis:
    """What a price assumes. ``limits`` are the policy limits that apply, one a claim."""

    book: "Book"
    population: Population
    limits: np.ndarray | None

    @cached_property
    def policies(self) -> Policies | None:
        claims = self.book.claims
        limits = None if self.limits is None else claims.policy_limit
        return Policies.of(claims.scheme.get("deductible"), limits, row_weights(claims))

    def burning_cost(self, treaty: "jt.Treaty") -> "jt.BurningCost":
        """Past claims have been through their own policy limits, but may then have been indexed."""
        years = self.book.years
        return burning_cost(years if self.limits is None else years.within_limits(), treaty)

    def observed(self, layer: Layer) -> "jt.BurningCost | None":
        """For a layer of any retention; None if the fit gives no amount for that."""
        start, fit = layer.start, self.book.fit
        with collect_warnings():
            amount = fit.estimate(start) if isinstance(start, jt.Quantile) else start
        amount = float(fit.threshold if isinstance(amount, str) else amount)
        if not math.isfinite(amount):
            return None
        return self.burning_cost(jt.Treaty(retention=amount, limit=layer.limit))


@dataclass(frozen=True)
class Book:
    """The claims, their fit, and how to fit other claims in the same way."""

    claims: Claims
    fit: "jt.Fit"
    refit: Callable[[Claims], "jt.Fit"]

    @cached_property
    def population(self) -> Population:
        return Population.of(self.claims)

    @cached_property
    def years(self) -> Experience:
        """Without years each claim counts as one, so that a burning cost is per claim."""
        return self.fit._path.years or as_one_period(self.claims, row_weights(self.claims).sum())

    @property
    def next_limits(self) -> np.ndarray | None:
        """A policy limit for each claim, if the file has them."""
        limits = self.claims.policy_limit
        return None if limits is None else np.repeat(limits, row_weights(self.claims))

    def basis(self, within_limits: bool = False) -> Basis:
        if not within_limits:
            return Basis(self, self.population, None)
        return Basis(self, replace(self.population, policy_limits="applied"), self.next_limits)

    def bases(self, within_limits: bool) -> tuple[Basis, dict[str, Basis]]:
        """The one asked for, and the others that the claims invite, by their JSON keys."""
        own, others = self.basis(within_limits), {}
        if self.claims.policy_limit is not None and not within_limits:
            others["within_limits"] = self.basis(True)
        if final := self._taken_as_final():
            settled = replace(own.population, open_claims="final")
            others["open_as_final"] = Basis(final, settled, own.limits)
        return own, others

    def _taken_as_final(self) -> "Book | None":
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
            cost = Terms.of_known_count(sliver, self.basis().policies, 1.0)
            with collect_warnings():
                share = float(self.fit.estimate(cost)) / (1e-6 * amount)
        return 1 / (frequency * share) if share else math.inf

    def thinning(self) -> tuple[float, float]:
        """An amount among the largest claims, and how much rarer it is to exceed twice that."""
        amounts = np.sort(self.claims.amounts[row_weights(self.claims) > 0])[-5:]
        amount = max(float(amounts[0]) / 2, float(self.fit.threshold))
        with collect_warnings():
            near, far = (self.fit.estimate(jt.Probability(above=x)) for x in (amount, 2 * amount))
        return amount, float(near / far) if far > 0 else math.inf

    def at_other_k(self, answer: Answer) -> tuple["jt.Fit", "jt.Interval"]:
        """An answer again from half to twice the fit's k, by the same estimator and method."""
        sample, given = with_every_row(self.fit._path.sample), answer.interval
        last = np.count_nonzero(sample.amounts) - 1
        k = np.unique(np.clip(np.round(self.fit.k * _K_FACTORS), 1, last).astype(int))
        with collect_warnings(), asked_once():
            path = fit_sample(sample, k, self.fit._path.estimator)
            return path, path.interval(answer.question.target, given.method, given.level)
