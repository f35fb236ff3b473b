"""A fitted regression, and the questions that can be put to it."""

from collections.abc import Mapping
from itertools import compress
from typing import Any, Literal, get_args

import numpy as np

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.results import Interval, Table, as_status, status_names
from jaxtail._base.status import Status
from jaxtail._base.text import listing, number
from jaxtail._base.types import Counts, Floats, Numbers, Statuses
from jaxtail._base.validation import as_argument, as_level, check_same_order
from jaxtail._checks.statuses import warn_of_statuses
from jaxtail._numerics.order import namespace
from jaxtail._regression import significance
from jaxtail._regression.checks import warn_outside_range
from jaxtail._regression.design import Covariates, named_columns
from jaxtail._regression.effects import changes, factors, large_claim
from jaxtail._regression.excesses import cumulative_hazards
from jaxtail._regression.model import Model
from jaxtail._regression.portfolio import Portfolio
from jaxtail._regression.rates import describe_rates
from jaxtail._regression.risks import Risks

Effect = Literal["claims", "gamma"]


@pytree
class Regression:
    """A tail that depends on covariates; ``jaxtail.regress`` makes it.

    Attributes
    ----------
    n, k, status
        The number of claims, and of those above their thresholds.
    covariates, index : tuple of str
        All their names, and those that move gamma.
    categories : dict
        Each category's levels, the reference first.
    threshold
        One a claim.
    parameters : dict of dicts
        The coefficients of log "threshold", of the logit of "tail_probability" and of log "gamma",
        or of gamma itself where that may be negative. With "gpd" there is also the log "scale", in
        units of the threshold, and with years the yearly "trend" in the log "frequency".
        None is an effect on its own: `coefficients` gives those.
    scheme, estimator, reason
        In words, as in a ``Fit``.
    """

    _model: Model
    reason: str = static()

    @property
    def n(self) -> int:
        n = self._model.n
        return n if is_traced(n) or np.ndim(n) else int(n)

    @property
    def k(self) -> Counts:
        model = self._model
        return model.k[()] if model.plain is None else model.plain.k

    @property
    def status(self) -> Statuses:
        return as_status(self._model.tails.status)

    @property
    def covariates(self) -> tuple[str, ...]:
        return self._model.coding.names

    @property
    def index(self) -> tuple[str, ...]:
        return self._model.index

    @property
    def categories(self) -> dict[str, tuple[Any, ...]]:
        return {one.name: one.levels for one in self._model.coding.covariates if one.levels}

    @property
    def scheme(self) -> str:
        return self._model.scheme

    @property
    def estimator(self) -> str:
        return self._model.estimator.name

    @property
    def threshold(self) -> Floats:
        self._model.require_single()
        return self._model.tails.describe(self._model.design)[0]

    @property
    def parameters(self) -> dict[str, dict[str, Floats]]:
        model, coding = self._model, self._model.coding
        model.require_single()
        lines = model.tails.lines
        lines = namespace(lines).where(model.tails.status == Status.OK, lines, np.nan)
        threshold, probability, gamma = map(coding.in_own_units, lines)
        gamma = {name: gamma[name] for name in compress(gamma, coding.marks(model.index))}
        found = {"threshold": threshold, "tail_probability": probability, "gamma": gamma}
        if model.estimator.name == "gpd":
            excesses = model.tails.excesses
            start = coding.marks(()) * namespace(lines).log(excesses.likelihood.pilot)
            scale = coding.in_own_units(excesses.coefficients[1] + start + 0 * lines[0])
            free = coding.marks(coding.names if model.threshold_fit.is_flat else model.index)
            found["scale"] = {name: scale[name] for name in compress(scale, free)}
        if model.rates is not None:
            found["frequency"] = {"trend": model.rates.slope[()]}
        return found

    def at(self, risks: Covariates | None = None, /, **values: Any) -> Risks:
        """The tail of a risk, which answers targets as a ``Fit`` does.

        Give every covariate as a keyword, or in a dict or frame, whose other columns are ignored.
        Arrays broadcast, and give one answer a risk.
        """
        return Risks(self._model, *self._coded(risks, values))

    def portfolio(
        self,
        risks: Covariates | None = None,
        claims: Numbers = 1.0,
        *,
        deductible: Numbers | None = None,
    ) -> Portfolio:
        """Many risks together, for the cost of a layer over all of them.

        Parameters
        ----------
        risks : dict of columns, or a frame, optional
            By default those of the fitted claims, with their deductibles.
        claims : float or array-like
            The expected number of claims from each, taken as known.
        deductible : float or array-like, optional
            ``claims`` counts only those that reach it. Amounts stay from the ground up.
        """
        model = self._model
        model.require_single()
        given, design = ({}, model.design) if risks is None else self._coded(risks, {})
        named = {f"covariate {name!r}": column for name, column in given.items()}
        check_same_order({**named, "claims": claims, "deductible": deductible})
        design = design.reshape(len(design), -1)
        count, own = design.shape[1], model.rows.deductible
        if deductible is not None:
            own = _one_a_risk(deductible, "deductible", count)
            own = own * (own > model.least_deductible)
            own = own if is_traced(own) or own.any() else None
        elif own is not None and risks is not None:
            raise ArgumentError(
                "the fitted claims had different deductibles, so say with deductible= from where "
                "these are counted; 0 counts every loss above the least deductible, seen or not"
            )
        counts = _one_a_risk(claims, "claims", count) * design[0]
        return Portfolio(model, design, counts, None if own is None else own[:count])

    def coefficients(self, level: Numbers = 0.95, *, exceedance: float | None = None) -> Table:
        """Every covariate's factor on large claims, and on gamma, with profile intervals.

        A category is set against its reference, and a number rises by one unit, or by the round
        step shown. The other covariates stay at their averages.

        Parameters
        ----------
        level : float
        exceedance : float, optional
            A large claim is the quantile at this exceedance: by default 0.01, or a rarer one if
            the tail needs it. It matters much only for a covariate that moves gamma.
        """
        model = self._model
        model.require_concrete("a table of coefficients", "model.effect(name) can be traced")
        if not self.covariates:
            raise ArgumentError("the model has no covariate, and so no coefficients")
        rows = [
            (name, on, change)
            for on, names in (("claims", self.covariates), ("gamma", self.index))
            for name in names
            for change in changes(model.coding, model.coding.find(name))
        ]
        names, effects, listed = zip(*rows, strict=True)
        rarity = large_claim(model, exceedance)
        on_gamma = 1.0 * (np.array(effects) == "gamma")
        *ends, status, _ = factors(model, listed, on_gamma, rarity, _one_level(level))
        warn_of_statuses("the interval of a factor", status)
        return Table(
            {"covariate": names, "change": [one.label for one in listed], "on": effects}
            | dict(zip(("factor", "low", "high"), ends, strict=True))
            | {"exceedance": np.where(on_gamma, np.nan, rarity), "status": status_names(status)}
        )

    def effect(
        self,
        name: str,
        on: Effect = "claims",
        level: Numbers = 0.95,
        *,
        exceedance: float | None = None,
    ) -> Interval:
        """One covariate's rows of `coefficients`, as an interval with one entry a change."""
        model, share = self._model, _one_level(level)
        model.require_single()
        listed = changes(model.coding, model.coding.find(name))
        if _on_gamma(on) and name not in self.index:
            raise ArgumentError(f"covariate {name!r} does not move gamma; name it in index=")
        rarity = large_claim(model, exceedance)
        *ends, status, error = factors(model, listed, 1.0 * _on_gamma(on), rarity, share)
        warn_of_statuses(f"the interval of the factor of {name!r}", status)
        labels: Any = {} if is_traced(status) else {"change": np.array([c.label for c in listed])}
        fields: Any = *ends, share, status, self.k, "likelihood"
        return Interval(*fields, _arguments=labels, _error=error)  # type: ignore[misc]

    def test(self, name: str, on: Effect = "claims") -> significance.CovariateTest:
        """The likelihood-ratio test that a covariate has no effect on large claims.

        That covers their size, and gamma too if it is in ``index``. With ``on="gamma"`` it tests
        gamma alone, and so says whether the covariate belongs in ``index``.
        """
        self._model.require_single()
        self._model.coding.find(name)
        test = significance.of_gamma if _on_gamma(on) else significance.of_claims
        result = test(self._model, name)
        warn_of_statuses(f"the test of {name!r}", result._status)
        return result

    def residuals(self) -> Table:
        """One row for each claim in the tail: its position, and -log P(a larger claim | the tail).

        If the model is right the residuals are standard exponential, but for those that are
        ``censored``, and for those below ``entry``, which a deductible would have hidden.
        """
        model = self._model
        model.require_concrete("a table of residuals")
        threshold_fit = model.threshold_fit
        rows = np.flatnonzero(threshold_fit.ratios.amounts > threshold_fit.split.threshold)
        residual, entry = (
            part[: rows.size] for part in run(cumulative_hazards, model.tails.excesses)
        )
        censored = model.tails.excesses.likelihood.claims.closed[: rows.size] == 0
        columns = {"residual": residual, "censored": censored, "entry": entry}
        return Table({"row": model.positions[rows], **columns})

    def __repr__(self) -> str:
        if is_traced(self) or np.ndim(self.n):
            return f"<traced or batched regression on {self.scheme} data>"
        model = self._model
        lines = [f"Tails of {self.n:,} claims ({self.scheme} data, {self.estimator} estimator)"]
        if model.population != "claim":
            lines.append(f"Probabilities and premiums are per {model.population}")
        if model.years is not None:
            lines.append(describe_rates(model.years, model.rates, model.coding))
        thresholds = self.threshold
        low, high = (number(end) for end in (thresholds.min(), thresholds.max()))
        span = f"threshold {low}" if low == high else f"thresholds from {low} to {high}"
        average = " for the average risk" * bool(self.index)
        state = "" if self.status == Status.OK else f" ({self.status})"
        return "\n".join(
            [
                *lines,
                f"k = {self.k:,} ({self.reason}), {span}",
                f"Size moves with {listing(self.covariates, 20) or 'nothing'}; gamma with "
                f"{listing(self.index, 20) or 'nothing'}",
                f"gamma = {number(model.average_gamma)}{average}{state}",
            ]
        )

    def _coded(
        self, risks: Covariates | None, values: Mapping[str, Any]
    ) -> tuple[dict[str, Any], Any]:
        """The values of the model's covariates, and their design."""
        model, coding = self._model, self._model.coding
        model.require_single()
        for name in values:
            coding.find(name)
        given = {**({} if risks is None else named_columns(risks)), **values}
        given = {name: given[name] for name in coding.names if name in given}
        check_same_order({f"covariate {name!r}": column for name, column in given.items()})
        design = coding.code(given)
        if not design.size:
            raise ArgumentError("the covariates are empty; give at least one risk")
        warn_outside_range(coding, given)
        return given, design


def _on_gamma(on: object) -> bool:
    if on not in get_args(Effect):
        raise ArgumentError(f"on must be 'claims' or 'gamma', but it is {on!r}")
    return on == "gamma"


def _one_level(level: Numbers) -> Any:
    if np.ndim(share := as_level(level)):
        raise ArgumentError("effects are for one level at a time; give a single number")
    return share


def _one_a_risk(given: Numbers, name: str, count: int) -> Any:
    rule = "finite, and zero or more"
    values = as_argument(given, name, lambda value: (value >= 0) & (value < np.inf), rule)
    if np.shape(values) not in [(), (count,)]:
        raise ArgumentError(
            f"{name} has the shape {np.shape(values)}, but there are {count:,} risks; give one "
            "number, or one a risk"
        )
    return values * np.ones(count)
