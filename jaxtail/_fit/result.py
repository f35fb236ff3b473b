"""A fitted tail, and the questions that can be put to it."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, cast

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Interval, Table, as_status, status_names
from jaxtail._base.status import Status
from jaxtail._base.text import number
from jaxtail._base.types import Counts, EstimatorName, Floats, Method, Numbers, Statuses
from jaxtail._base.validation import as_values
from jaxtail._checks.review import advise
from jaxtail._checks.settings import require_whole_weights
from jaxtail._checks.years import advise_on_years
from jaxtail._execution.dispatch import (
    ask_log_likelihood,
)
from jaxtail._fit.base import TargetResult
from jaxtail._fit.distribution import fitted_law
from jaxtail._fit.estimand import FitEstimand, methods_for, resampling_for
from jaxtail._fit.forecast import forecast
from jaxtail._fit.joint.of_fit import JointEstimand
from jaxtail._fit.joint.result import Joint, joint_of_fit
from jaxtail._fit.parameters import estimate_at, parameter_covariance, parameter_errors
from jaxtail._fit.yearly import concrete_years, population, single_treaty
from jaxtail._goodness import EndpointTest, GoodnessOfFit, endpoint_test, goodness_of_fit
from jaxtail._goodness.fitted_law import goodness_of_fitted_law
from jaxtail._pricing.burning import BurningCost, burning_cost
from jaxtail._pricing.forecast import Forecast
from jaxtail._pricing.treaty import Treaty
from jaxtail._questions.path import FittedPath
from jaxtail._questions.resampling import Resampling
from jaxtail._tails.generalised_pareto import has_relative_scale
from jaxtail._tails.pareto import ParetoExcess
from jaxtail._targets.function import TargetLike, as_target
from jaxtail.laws import Fitted
from jaxtail.laws._law import Seed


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
        A dict of the fitted law's parameters, and "tail_probability". A generalised Pareto scale
        is in units of the threshold; `table` also has it in those of the data.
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
        return ask_log_likelihood(self._path, self._completed(parameters))

    def _completed(self, parameters: Mapping[str, Numbers] | None) -> dict[str, Floats]:
        known = self.parameters
        given = {} if parameters is None else parameters
        if isinstance(given, Mapping) and self._scales and "scale" not in given:
            given = dict(given)
            if (absolute := given.pop("absolute_scale", None)) is not None:
                given["scale"] = as_values(absolute, "absolute_scale") / self.threshold
        if not isinstance(given, Mapping) or given.keys() - known.keys():
            shown = (
                f"has {', '.join(map(str, given))}"
                if isinstance(given, Mapping)
                else f"is {given!r}"
            )
            raise ArgumentError(
                f"parameters must be a dict with some of the keys {', '.join(known)}, as in "
                f"fit.parameters, but it {shown}"
            )
        return known | {name: as_values(value, name) for name, value in given.items()}

    @property
    def standard_errors(self) -> dict[str, Floats]:
        """Of each of the parameters, as the normal method has them."""
        return dict(zip(self.parameters, parameter_errors(self._path), strict=True))

    @property
    def covariance(self) -> Floats:
        """That of the parameters, in their order, on two axes after those of k."""
        return parameter_covariance(self._path)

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

    def estimate(
        self, target: TargetLike, *, parameters: Mapping[str, Numbers] | None = None
    ) -> Floats:
        """The value of a target, such as ``Quantile(exceedance=0.001)``.

        Parameters
        ----------
        target
            Its arrays broadcast against k.
        parameters : dict, optional
            Other values than the estimates, such as a sampler's draws; any left out stay as they
            are, and so does a yearly rate. Arrays broadcast, and may be traced.

        Examples
        --------
        >>> import numpy as np, jaxtail as jt
        >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
        >>> print(fit.estimate(jt.Premium(retention=10), parameters={"gamma": [0.4, 0.5]}).round(3))
        [0.037 0.099]
        """
        estimand = self._estimand(target)
        if parameters is None:
            return estimand.estimate()
        return estimate_at(estimand, self._completed(parameters))

    def interval(
        self,
        target: TargetLike,
        method: Method | None = None,
        level: Numbers = 0.95,
        *,
        simultaneous: bool = False,
        resamples: int | None = None,
        seed: Seed | None = None,
    ) -> Interval:
        """A two-sided confidence interval for a target.

        Parameters
        ----------
        target
            A built-in target, or a traceable function of a ``Tail``.
        method : str, optional
            One of `methods`: "likelihood", "tilting", "empirical-likelihood", "log-normal",
            "normal", "pivotal" or "bootstrap". The default is the first that applies.
        level : float
            The confidence level.
        simultaneous : bool
            For a band, which holds the level at every k and every element of the target at once.
        resamples, seed : int, optional
            For the bootstrap; by default 2,000 resamples, from seed 0.

        Examples
        --------
        >>> import numpy as np, jaxtail as jt
        >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
        >>> fit.interval(jt.TailIndex(), level=0.9)
        0.4889, 90% likelihood interval 0.4165 to 0.5789
        """
        path, asked, correlation = self._path, as_target(target), None
        estimand = FitEstimand(path, asked, resampling_for(method, resamples, seed))
        if simultaneous:
            every = JointEstimand.of(path, [asked])
            correlation = every.correlation(every.value()[0])
        return estimand.interval(method, level, correlation)

    def joint(self, targets: TargetLike | Sequence[TargetLike]) -> Joint:
        """Several targets with their covariance, for a region, a band or a test of equality.

        Each k, and each element of a target's arrays, is an estimate of its own.

        Examples
        --------
        >>> import numpy as np, jaxtail as jt
        >>> fit = jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
        >>> both = fit.joint([jt.TailIndex(), jt.Quantile(exceedance=0.001)])
        >>> print(both.correlation[0, 1].round(2), both.region(level=0.9).contains([0.5, 31.6]))
        0.98 True
        """
        listed: Any = targets if isinstance(targets, list | tuple) else [targets]
        if not listed:
            raise ArgumentError("the list of targets is empty; give at least one")
        return joint_of_fit(self._path, [as_target(one) for one in listed])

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

    def goodness_of_fit(
        self,
        law: Literal["pareto", "fitted"] = "pareto",
        *,
        resamples: int | None = None,
        seed: Seed | None = None,
    ) -> GoodnessOfFit:
        """The Kolmogorov-Smirnov test of the k excesses.

        Parameters
        ----------
        law : {"pareto", "fitted"}
            Whether to test a Pareto tail, whatever the estimator, or the law that it fitted. The
            second also takes censored and truncated claims, and its p-value is simulated.
        resamples, seed : int, optional
            For that simulation; by default 2,000 resamples, from seed 0.
        """
        if law not in ("pareto", "fitted"):
            raise ArgumentError(f"law must be 'pareto' or 'fitted', but it is {law!r}")
        if law == "pareto" and not (resamples is None and seed is None):
            raise ArgumentError("resamples and seed belong to law='fitted'; name it, or omit them")
        require_whole_weights(self._path.sample, "a test of fit")
        if law == "fitted":
            return goodness_of_fitted_law(self._path, Resampling.of(resamples, seed))
        pareto = isinstance(self._path.estimate.law, ParetoExcess)
        return goodness_of_fit(
            self._path.sample, self._path.cut, None if pareto else self.estimator
        )

    def endpoint_test(self) -> EndpointTest:
        """The test that the k excesses are Pareto, against a tail that ends, with its p-value."""
        require_whole_weights(self._path.sample, "the test for an end")
        return endpoint_test(self._path.sample, self._path.cut)

    def table(self) -> Table:
        """One row a k."""
        names = ("k", "threshold", "gamma", "alpha", "tail_probability")
        columns = {name: getattr(self, name) for name in names}
        return Table(
            {
                **columns,
                **self._scales,
                **self._own_parameters,
                "status": status_names(self._path.estimate.status),
            }
        )

    @property
    def _own_parameters(self) -> dict[str, Floats]:
        """Those of a user's law, but for any whose name `table` already has."""
        taken = ("k", "threshold", "gamma", "alpha", "tail_probability", "status")
        own = self.parameters if self._path.estimator.has_own_law else {}
        return {name: value for name, value in own.items() if name not in taken}

    @property
    def _scales(self) -> dict[str, Floats]:
        """A generalised Pareto scale, over the threshold and in the units of the data."""
        if not has_relative_scale(self._path.estimate.law):
            return {}
        scale = self.parameters["scale"]
        return {"scale": scale, "absolute_scale": scale * self.threshold}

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
        if own := self._own_parameters:
            state += "" if "gamma" in self.parameters else ", of the power that continues the law"
            state += "\n" + ", ".join(f"{name} = {number(value)}" for name, value in own.items())
        if scales := self._scales:
            relative, absolute = map(number, scales.values())
            state += f"\nscale = {relative} times the threshold, or {absolute} in the data's units"
        return (
            f"{title}\nk = {self.k:,} ({self.reason}), threshold {number(self.threshold)}, "
            f"tail probability {number(self.tail_probability)}\n"
            f"gamma = {number(self.gamma)}, alpha = {number(self.alpha)}{state}"
        )
