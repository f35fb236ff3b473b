"""A fitted tail, and the questions that can be put to it."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Table, as_status, status_names
from jaxtail._base.status import Status
from jaxtail._base.text import number
from jaxtail._base.types import Counts, EstimatorName, Floats, Method, Numbers, Statuses
from jaxtail._base.validation import as_values
from jaxtail._checks.review import advise
from jaxtail._checks.years import advise_on_years
from jaxtail._execution.dispatch import (
    ask_log_likelihood,
)
from jaxtail._fit.base import TargetResult
from jaxtail._fit.distribution import fitted_law
from jaxtail._fit.estimand import FitEstimand, methods_for
from jaxtail._fit.forecast import forecast
from jaxtail._fit.yearly import concrete_years, population, single_treaty
from jaxtail._goodness import EndpointTest, GoodnessOfFit, endpoint_test, goodness_of_fit
from jaxtail._pricing.burning import BurningCost, burning_cost
from jaxtail._pricing.forecast import Forecast
from jaxtail._pricing.treaty import Treaty
from jaxtail._questions.path import FittedPath
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._targets.function import TargetLike, as_target
from jaxtail.laws import Fitted


@pytree
class Fit(TargetResult[TargetLike]):
    """A tail fitted at one k or along a path; ``jaxtail.fit`` makes it.

    Attributes
    ----------
    k, threshold, gamma, alpha, tail_probability, status
        Each has the shape of k. Where the status is a failure, the estimates are NaN. alpha is
        1 / gamma: P(X > x) falls like x^-alpha, and the density like x^-(alpha + 1).
    n
        The number of claims, zeros included.
    scheme, estimator, reason
        In words: the kind of data, the estimator, and how k was chosen.
    parameters
        A dict of the fitted law's parameters, and "tail_probability".
    second_order
        The second-order parameter that the estimator assumed or estimated, or None.
    contagion
        With ``years``: a year's count with mean m has variance m + contagion * m^2. Otherwise None.
        It is the same for every k and every layer.
    """

    _path: FittedPath
    reason: str = static()

    @property
    def k(self) -> Counts:
        return self._path.k

    @property
    def threshold(self) -> Floats:
        return self._path.threshold

    @property
    def n(self) -> int:
        n: Any = self._path.sample.n
        return n if is_traced(n) or np.ndim(n) else int(n)

    @property
    def scheme(self) -> str:
        return self._path.sample.scheme

    @property
    def estimator(self) -> EstimatorName:
        return cast(EstimatorName, self._path.estimator.name)

    @property
    def second_order(self) -> Floats | None:
        return cast("Floats | None", self._path.estimator.second_order)

    @property
    def status(self) -> Statuses:
        return as_status(self._path.status)

    @property
    def gamma(self) -> Floats:
        return self._path.gamma

    @property
    def alpha(self) -> Floats:
        return 1 / self.gamma

    @property
    def tail_probability(self) -> Floats:
        return self._path.unless_failed(self._path.estimate.probability)

    @property
    def contagion(self) -> Floats | None:
        rate = self._path.rate
        return None if rate is None else rate.contagion() + 0 * self.threshold

    @property
    def parameters(self) -> dict[str, Floats]:
        law = self._path.estimate.law
        own = {name: self._path.unless_failed(value) for name, value in law.parameters.items()}
        return {**own, "tail_probability": self.tail_probability}

    def log_likelihood(self, parameters: Mapping[str, Numbers] | None = None) -> Floats:
        """The log-likelihood of the claims under their scheme, at this threshold.

        It is traceable, has derivatives of every order, and is ``-inf`` where the parameters are
        impossible. Densities are those of amounts in units of the threshold, so models fitted at
        one threshold can be compared. No estimator's penalty is in it.

        Parameters
        ----------
        parameters : dict, optional
            As in ``fit.parameters``; any left out stay at their estimates. Arrays broadcast
            against k.

        Examples
        --------
        >>> import numpy as np, jaxtail as jt
        >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
        >>> print(f"{2 * (fit.log_likelihood() - fit.log_likelihood({'gamma': 0.5789})):.2f}")
        2.70
        """
        known = self.parameters
        given = {} if parameters is None else parameters
        if not isinstance(given, Mapping) or given.keys() - known.keys():
            raise ArgumentError(
                f"parameters must be a dict with some of the keys {', '.join(known)}, as in "
                f"fit.parameters, but it is {parameters!r}"
            )
        values = {name: as_values(value, name) for name, value in given.items()}
        return ask_log_likelihood(self._path, known | values)

    def distribution(self) -> Fitted:
        """The fit at one k as a law of ``jaxtail.laws``, to draw from or to run a study on.

        It is the product-limit estimate up to the threshold and the model above, with the
        parameters at their estimates: it carries none of their error.

        Examples
        --------
        >>> import numpy as np, jaxtail as jt
        >>> law = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100).distribution()
        >>> print(law.quantile([0.5, 0.001]).round(2), law.sample(50, seed=1).shape)
        [ 1.41 29.91] (50,)
        """
        return fitted_law(self._path)

    def _estimand(self, target: TargetLike) -> FitEstimand:
        return FitEstimand(self._path, as_target(target))

    def methods(self, target: TargetLike) -> tuple[Method, ...]:
        """The interval methods that apply to a target; the first is the default."""
        return methods_for(self._path, as_target(target))

    def forecast(self, treaty: Treaty | Sequence[Treaty]) -> Forecast:
        """The law of the recovery in the year priced, with the error of the estimates in it.

        Several treaties are a programme on the same claims, whose recoveries are added up. Loadings
        and reinstatement premiums play no part.

        Examples
        --------
        >>> import numpy as np, jaxtail as jt
        >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100, years=10)
        >>> year = fit.forecast(jt.Treaty(retention=10, limit=10, reinstatements=[1.0]))
        >>> print(f"{year.mean:.0f} {year.quantile(exceedance=0.005):.0f}")
        5 20
        """
        treaties = list(treaty) if isinstance(treaty, list | tuple) else [treaty]
        if not treaties:
            raise ArgumentError("the programme is empty; give at least one jt.Treaty")
        checked = [single_treaty(self._path, one, "a forecast") for one in treaties]
        year = forecast(self._path, checked)
        for one in checked:
            advise(self._path, one)
            advise_on_years(self._path, one.expected_recovery, None)
        return year

    def burning_cost(self, treaty: Treaty) -> BurningCost:
        """What each past year would have cost a treaty, as if it were the year priced.

        Examples
        --------
        >>> import jaxtail as jt
        >>> sample = jt.laws.Yearly(jt.laws.Pareto(gamma=0.5), frequency=50).sample(8, seed=1)
        >>> table = sample.fit(k=50).burning_cost(jt.Treaty(retention=5, limit=5))
        >>> list(table)
        ['year', 'exposure', 'hits', 'open', 'loss', 'recovery']
        """
        checked = single_treaty(self._path, treaty, "a burning cost")
        return burning_cost(concrete_years(self._path, "a burning cost"), checked)

    def experience(self) -> Table:
        """One row a year: its exposure and the factor on its amounts, both against the year priced,
        its claims, how many exceed the threshold, and how many a steady rate would give."""
        if np.ndim(self.k):
            raise ArgumentError("the experience is for one k or threshold; choose one")
        return concrete_years(self._path, "the experience").table(self.threshold)

    def goodness_of_fit(self) -> GoodnessOfFit:
        """The Kolmogorov-Smirnov test that the k excesses are Pareto, whatever law was fitted."""
        pareto = isinstance(self._path.estimate.law, ParetoExcess)
        return goodness_of_fit(
            self._path.sample, self._path.cut, None if pareto else self.estimator
        )

    def endpoint_test(self) -> EndpointTest:
        """The test that the k excesses are Pareto, against a tail that ends, with its p-value."""
        return endpoint_test(self._path.sample, self._path.cut)

    def table(self) -> Table:
        """One row a k."""
        names = ("k", "threshold", "gamma", "alpha", "tail_probability")
        columns = {name: getattr(self, name) for name in names}
        return Table({**columns, "status": status_names(self._path.estimate.status)})

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self.n):
            return f"<traced or batched {self.estimator} fit to {self.scheme} data>"
        noun = "claim" if self._path.years is None else self._path.years.noun
        kind = f"{self._path.sample.kind} data, {self.estimator} estimator"
        title = f"Tail of {self.n:,} {noun}s ({kind})"
        if (per := population(self._path)) != "claim":
            title += f"\nProbabilities and premiums are per {per}"
        if self._path.years is not None:
            title += f"\n{self._path.years.summary()}"
        if np.ndim(self.k):
            return f"{title}\n{self.table()}"
        state = "" if self.status == Status.OK else f" ({self.status})"
        return (
            f"{title}\nk = {self.k:,} ({self.reason}), threshold {number(self.threshold)}, "
            f"tail probability {number(self.tail_probability)}\n"
            f"gamma = {number(self.gamma)}, alpha = {number(self.alpha)}{state}"
        )
