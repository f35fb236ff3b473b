"""``jaxtail.regress``: from claims and covariates to a fitted model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, TypeAlias, cast

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.status import Status
from jaxtail._base.types import Labels, Numbers
from jaxtail._base.validation import as_counts, check_same_order
from jaxtail._checks.years import review_years
from jaxtail._estimators import build_estimator
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._estimators.tail_model import TailModel
from jaxtail._fit.from_claims import as_threshold, fit
from jaxtail._fit.result import Fit
from jaxtail._numerics.order import namespace
from jaxtail._pricing.indexing import Indexed, index_claims
from jaxtail._pricing.years import Dates, Years, as_years
from jaxtail._regression import checks
from jaxtail._regression.choice import cut
from jaxtail._regression.design import (
    Categories,
    Coding,
    Covariates,
    named_columns,
    read_covariates,
)
from jaxtail._regression.excesses import ESTIMATORS
from jaxtail._regression.model import Model
from jaxtail._regression.rates import Rates
from jaxtail._regression.result import Regression
from jaxtail._regression.rows import DesignRows
from jaxtail._regression.tails import Tails
from jaxtail._schemes.base import Cut, Fault
from jaxtail._schemes.claims import ClaimColumns, DescribedClaims, described_claims
from jaxtail._schemes.combinations import require_scheme

EstimatorChoice: TypeAlias = (
    Literal["likelihood", "penalised-gpd", "penalised-burr", "gpd"] | TailModel
)


def regress(
    amounts: Numbers | DescribedClaims,
    covariates: Covariates | None = None,
    *,
    index: str | Sequence[str] = (),
    categories: Categories = (),
    k: int | None = None,
    threshold: float | None = None,
    censored: Numbers | None = None,
    deductible: Numbers | None = None,
    policy_limit: Numbers | None = None,
    weights: Numbers | None = None,
    cluster: Labels | None = None,
    years: Years | Dates | None = None,
    estimator: EstimatorChoice | None = None,
    mask: Numbers | None = None,
) -> Regression:
    """Fit a heavy tail that depends on covariates.

    Each risk has its own threshold, from a quantile regression of the log amounts. The logit of
    exceeding it is linear in the covariates, and log(gamma) is linear in those named in ``index``.

    Parameters
    ----------
    amounts : array-like
        One amount a claim. The result of `read_claims` brings its own columns and covariates.
    covariates : dict of columns, or a pandas or polars frame
        Text, flags and categorical columns are categories. Claims grow exponentially with a
        number, so give a sum insured as its logarithm.
    index : list of str, optional
        The covariates that move gamma. All of them move the size of large claims.
    categories : list of str, or dict, optional
        Columns of numbers that are codes. A dict lists each one's categories, the reference first;
        traced codes need that. Otherwise the commonest category is the reference.
    k : int, optional
        How many claims form the tail, over all risks. Left out, it grows with the claims and the
        coefficients, and the estimator allows for a tail that bends.
    threshold : float, optional
        One amount for all risks, in place of k and of the quantile regression.
    censored, deductible, policy_limit, weights, cluster, mask : array-like, optional
        As in `fit`.
    years : float, array-like or Years, optional
        As in `fit`. A risk's year holds the claims of its categories, as if each had its numbers.
        If a covariate is the claims' year, as a number, their count has a trend in it too.
    estimator : {"likelihood", "penalised-gpd", "penalised-burr", "gpd"} or TailModel, optional
        The default is the first with k or a threshold, and the second without. With "gpd", gamma
        itself is linear, and the log of the scale is too: in ``index``, or with a threshold in
        every covariate. The same goes for a model's parameters named gamma and scale.

    Returns
    -------
    Regression

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> line = np.tile(["fire", "motor"], 1000)
    >>> claims = (np.arange(1, 2001) / 2001) ** -0.5 * np.where(line == "fire", 3, 1)
    >>> model = jt.regress(claims, {"line": line}, k=200)
    >>> print(model.at(line=["fire", "motor"]).threshold.round())
    [9. 3.]
    """
    if covariates is None:
        covariates = getattr(amounts, "covariates", {})
    given = named_columns(covariates)
    columns: dict[str, Any] = {"censored": censored, "deductible": deductible, "weights": weights}
    columns |= {"cluster": cluster, "policy_limit": policy_limit}
    named = {f"covariate {name!r}": values for name, values in given.items()}
    check_same_order({"the sample": amounts, **columns, **named})
    claims = described_claims(amounts, **columns, mask=mask)
    if weights is not None and is_traced(claims):
        raise ArgumentError("a traced regression takes no weights; repeat the rows beforehand")
    require_scheme("regression", claims.scheme, "a regression")
    if threshold is not None:
        if k is not None:
            raise ArgumentError("k and threshold each say where the tail starts; leave one out")
        threshold = _one_threshold(threshold)
    counts = None if k is None else _one_count(k, claims.amounts.size - 1)
    chosen, plain = _estimator(estimator, k is None and threshold is None), None
    reason = "as given" if threshold is None else "at the threshold given"
    if not given:
        options: Any = {"k": k, "threshold": threshold, "years": years, "estimator": estimator}
        plain = fit(amounts, **options, **columns, mask=mask)
        counts, reason = plain.k if threshold is None else None, plain.reason
    elif k is None and threshold is None:
        bends = "; the estimator allows for a tail that bends" * (chosen.dimension > 2)
        reason = f"chosen for coverage{bends}"
    length, dated = claims.amounts.size, None
    if claims.positions is not None:
        length = np.size(cast(Any, getattr(amounts, "amounts", amounts)))
    if (period := as_years(years, amounts)) is not None:
        dated = index_claims(period, claims, amounts, counts, threshold)
        claims = dated.claims
    used = np.ones(claims.amounts.size, bool) if claims.mask is None else claims.mask != 0
    coded = read_covariates(given, categories, length, claims.positions)
    coding, design = Coding.of(*coded, namespace(*claims, counts, threshold).asarray(used))
    names = (index,) if isinstance(index, str) else tuple(dict.fromkeys(index))
    model = _fit(claims, coding, design, names, Cut(counts, threshold), chosen, plain, dated)
    if model.sample is not None and period is not None:
        assert model.years is not None and model.rates is not None
        typical = float(np.median(model.tails.describe(model.design)[0]))
        review_years(model.years, period, typical, steady=not model.rates.clock.any())
        checks.warn_of_short_lived_categories(coding, design, model.years)
    return Regression(model, reason)


def _fit(
    claims: ClaimColumns,
    coding: Coding,
    design: Any,
    index: tuple[str, ...],
    where: Cut,
    estimator: MaximumLikelihood,
    plain: Fit | None,
    dated: Indexed | None,
) -> Model:
    """A plain fit has made its own checks."""
    rows, least = DesignRows.of(claims, design)
    marks = coding.marks(coding.names), coding.marks(index)
    estimator, links = estimator.for_regression()
    if index:
        checks.require_index(estimator, links)
    if plain is None and not is_traced(rows, where):
        checks.review_design(coding, design)
        checks.require_room(rows, where.k)
        if where.threshold is not None:
            claims.count_above(where.threshold)
    threshold_fit, sound = cut(rows, coding, index, *where)
    checked = plain is None and not is_traced(threshold_fit)
    if checked:
        checks.review_threshold(coding, threshold_fit, sound)
    faults: list[Fault] = [(~sound, Status.NO_MAXIMUM)]
    if where.threshold is not None:
        faults.insert(0, (where.threshold < least, Status.INVALID_ARGUMENT))
    years = rates = None
    if dated is not None:
        faults.insert(0, (dated.untraceable, Status.NOT_TRACEABLE))
        years, rates = dated.experience, _rates(dated, coding, design)
    tails = Tails.fit(threshold_fit, estimator, links, marks, faults)
    sample = claims._replace(cluster=None).sample(int(threshold_fit.split.k) + 1 if checked else 1)
    positions = np.arange(claims.amounts.size) if claims.positions is None else claims.positions
    population = sample.population + (years.which_claims if years else "")
    words = (index, sample.scheme, population, sample.basis_of_totals)
    parts = sample if checked else None, positions, least, plain, years, rates
    model = Model(coding, rows, threshold_fit, tails, *parts, *words)
    if checked:
        checks.review_model(model)
    return model


def _rates(dated: Indexed, coding: Coding, design: Any) -> Rates:
    years, claims = dated.experience, dated.claims
    places = years.claims.place
    if places is not None and places.size > claims.amounts.size:
        places = places[years.fitted]
    rates = Rates.of(years, coding, design, places)
    if claims.cluster is None:
        return rates
    xp, sample = namespace(design), claims.sample()
    count = xp.count_nonzero(sample.amounts)
    assert sample.clusters is not None
    return replace(
        rates, rate=rates.rate.with_clusters(count, sample.clusters.mean_cluster_size(count))
    )


def _estimator(asked: object, by_default: bool) -> MaximumLikelihood:
    if isinstance(asked, TailModel):
        return asked
    if asked is not None and (not isinstance(asked, str) or asked not in ESTIMATORS):
        raise ArgumentError(
            f"estimator {asked!r} does not apply to a regression; choose from "
            f"{', '.join(ESTIMATORS)}, or a jt.TailModel"
        )
    built = build_estimator(asked or ("penalised-gpd" if by_default else "likelihood"), "censored")
    assert isinstance(built, MaximumLikelihood)
    return built


def _one_threshold(threshold: Any) -> Any:
    if np.ndim(amount := as_threshold(threshold)):
        raise ArgumentError(
            "a regression takes one amount as its threshold; for one that moves with the "
            "covariates, give k"
        )
    return amount


def _one_count(k: Any, most: int) -> Any:
    if isinstance(k, str) or np.ndim(k):
        raise ArgumentError(
            f"a regression takes one whole number as k, but it is {k!r}; leave it out to have it "
            "chosen"
        )
    return as_counts(k, most)
