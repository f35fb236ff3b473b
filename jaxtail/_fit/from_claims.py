"""``jaxtail.fit``: from claims and arguments to a fitted tail."""

from collections.abc import Mapping
from typing import Any, Literal, TypeAlias

import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import is_traced, padded_size, run, to_host
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import map_varying
from jaxtail._base.status import Status
from jaxtail._base.types import EstimatorName, Labels, Numbers, Rule
from jaxtail._base.validation import as_argument, as_counts
from jaxtail._checks.review import review, warn_of_claims_above_limits
from jaxtail._checks.years import review_years
from jaxtail._choice import Choice, rule_named
from jaxtail._choice.clustered import deepened
from jaxtail._choice.own import OwnRule
from jaxtail._estimators import build_estimator
from jaxtail._estimators.base import Estimator
from jaxtail._estimators.equations import EstimatingEquations
from jaxtail._estimators.tail_model import TailModel
from jaxtail._estimators.weighted import WeightedEstimator
from jaxtail._execution.fitting import estimates_at
from jaxtail._fit.result import Fit
from jaxtail._numerics.order import mark_run, namespace, take
from jaxtail._pricing.experience import Experience
from jaxtail._pricing.indexing import index_claims
from jaxtail._pricing.years import Dates, Years, as_years
from jaxtail._questions.path import FittedPath
from jaxtail._schemes.base import Cut, SortedSample
from jaxtail._schemes.claims import ClaimColumns, DescribedClaims, described_claims
from jaxtail._schemes.combinations import WHOLE_WEIGHTS_ONLY, require_independent

EstimatorLike: TypeAlias = EstimatorName | TailModel | WeightedEstimator | EstimatingEquations


def fit(
    amounts: Numbers | DescribedClaims,
    *,
    k: Numbers | Rule | None = None,
    threshold: Numbers | None = None,
    censored: Numbers | None = None,
    policy_limit: Numbers | None = None,
    deductible: Numbers | None = None,
    truncated_at: Numbers | None = None,
    at_most: Numbers | None = None,
    weights: Numbers | None = None,
    cluster: Labels | None = None,
    years: Years | Dates | None = None,
    estimator: EstimatorLike | None = None,
    second_order: Numbers | None = None,
    truncation_k: Numbers | None = None,
    mask: Numbers | None = None,
    negatives: Literal["keep"] | None = None,
) -> Fit:
    """Fit a heavy tail to the k largest claims.

    Above the threshold u, the (k+1)-th largest amount unless it is given, the basic model is
    ``P(X > x) = tail_probability * (x / u) ** (-1 / gamma)``.

    Parameters
    ----------
    amounts : array-like
        One amount a claim, from the ground up. Zeros count in n. The result of `read_claims`
        brings its own columns, and that of `peaks` its years.
    k : int, array of int, str or callable, optional
        How many claims form the tail. An array gives a path, and every result gains its shape.
        "reiss-thomas", "amse" and "double-bootstrap" choose k for a point estimate. A rule of
        your own takes the amounts, sorted downwards, and returns k. Left out, k and the estimator
        are chosen so that intervals cover.
    threshold : float or array, optional
        An amount in place of k: the tail is the claims strictly above it.
    censored : array-like of bool, optional
        True where the claim is at least its amount: capped, or still open with the amount paid so
        far. Paid plus reserve is an estimate and no lower bound: leave such claims unflagged.
    policy_limit : float or array-like, optional
        The amount, from the ground up, at which each claim is capped; ``inf`` for none. A claim
        that reaches it is censored, and development factors take no claim past it.
    deductible : float or array-like, optional
        The amount below which each claim would not have been reported. Results are conditional
        on exceeding the smallest deductible.
    truncated_at : float or array-like, optional
        The amount above which each claim would not have been seen; ``inf`` for none. It
        combines with every other column: a censored claim then lies between its amount and this.
    at_most : array-like, optional
        Each claim lies in the band (amount, at_most]: equal ends mean exact, and ``inf`` open. A k
        that splits a band grows to take all of it.
    weights : array-like, optional
        How many claims each row stands for. Whole numbers give the result of repeated rows, and k
        counts claims. Any other weight counts in full in the likelihood, and towards k and n as the
        nearest whole number above zero. Traced weights may add up to no more than the number of
        rows, and a fit has a derivative in them.
    cluster : array-like, optional
        A label for each claim, such as its storm or its block of a series. Claims with one label
        may be dependent, and intervals allow for that. A claim with no label stands alone.
    years : float, array-like or Years, optional
        How many like years the claims come from, a date or a year for each claim, or a `Years`
        with exposure and inflation. Yearly targets need it. Amounts, the threshold among them, are
        then at the prices of the year priced.
    estimator : str, TailModel, WeightedEstimator or EstimatingEquations, optional
        With k given, the default is "likelihood", the Pareto maximum likelihood estimate. The
        others are "penalised-gpd" (the default without k), "penalised-burr", "extended-pareto",
        "gpd", "truncated-pareto", "tempered-pareto", "reduced-bias", "moment", "kaplan-meier",
        "hill-ratio" and "lynden-bell".
    second_order : float, optional
        Fixes the second-order parameter of "extended-pareto" or "reduced-bias".
    truncation_k : int, optional
        The Hill ratio's k for ``truncated_at``, where it should differ from k.
    mask : array-like of bool, optional
        True for the rows to use. Under ``jit`` it stands in for a sample of random size.
    negatives : {"keep"}, optional
        For signed data, such as minus the returns: negative values stay in the body, so that
        expectiles and the lower quantiles are right. The threshold must still be above zero.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import numpy as np, jaxtail as jt
    >>> jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100)
    Tail of 1,000 claims (complete data, likelihood estimator)
    k = 100 (as given), threshold 3.148, tail probability 0.1000
    gamma = 0.4889, alpha = 2.046
    """
    columns = {"censored": censored, "deductible": deductible, "truncated_at": truncated_at}
    columns |= {"at_most": at_most, "policy_limit": policy_limit}
    columns |= {"weights": weights, "mask": mask}
    if not (negatives is None or (isinstance(negatives, str) and negatives == "keep")):
        raise ArgumentError(
            f"negatives must be 'keep' or left out, but it is {negatives!r}; to count them as nil, "
            "fit np.maximum(amounts, 0)"
        )
    period = as_years(years, amounts)
    counts_rows = isinstance(estimator, str) and estimator in WHOLE_WEIGHTS_ONLY
    allowed = {"fractions": period is None and not counts_rows, "signed": negatives is not None}
    claims = described_claims(amounts, **columns, cluster=cluster, **allowed)
    if callable(k):
        k = OwnRule(k, _rows_given(amounts, claims))  # type: ignore[assignment]
    if policy_limit is not None and not is_traced(claims):
        warn_of_claims_above_limits(claims)
    if threshold is not None:
        if k is not None:
            raise ArgumentError("k and threshold each say where the tail starts; leave one out")
        threshold = as_threshold(threshold)
    experience, untraceable = None, False
    if period is not None:
        wanted = None if is_rule(k) else as_counts(k, claims.amounts.size - 1)
        claims, experience, untraceable = index_claims(period, claims, amounts, wanted, threshold)
    most = claims.amounts.size - 1
    if truncation_k is not None:
        truncation_k = as_counts(truncation_k, most, "truncation_k")
        if np.ndim(truncation_k):
            raise ArgumentError("truncation_k must be one number; leave it out to follow k")
    counts: Any = k
    if threshold is not None:
        counts = claims.count_above(threshold)
    elif not is_rule(k):
        counts = as_counts(k, most)
    options = {"second_order": second_order, "truncation_k": truncation_k}
    chosen = choose_estimator(estimator, claims.scheme, counts, **options)
    every_row = is_rule(counts) or is_traced(counts) or chosen is None or chosen.needs_every_row
    sample = claims.sample(None if every_row else int(counts.max()) + 1)
    result = fit_sample(sample, counts, chosen, threshold, experience, untraceable)
    if not is_traced(result):
        rows = getattr(amounts, "rows", None)
        review(result._path, claims, counts is None, rows if isinstance(rows, np.ndarray) else None)
        if period is not None and experience is not None:
            review_years(experience, period, float(np.min(result.threshold)))
    return result


def is_rule(k: object) -> bool:
    return k is None or isinstance(k, str | OwnRule)


def _rows_given(amounts: Any, claims: ClaimColumns) -> int:
    column = amounts.amounts if isinstance(getattr(amounts, "scheme", None), Mapping) else amounts
    rows = len(column) if hasattr(column, "__len__") else claims.amounts.size
    return rows if is_traced(claims.mask) else max(rows, claims.amounts.size)


def as_threshold(threshold: Numbers) -> Any:
    rule = "a finite amount above zero"
    return as_argument(threshold, "threshold", lambda value: (value > 0) & (value < np.inf), rule)


def choose_estimator(
    asked: EstimatorLike | str | None, scheme: str, k: object, **options: object
) -> Estimator | None:
    """The estimator asked for, or None where the default rule is to pick it."""
    given = [name for name, value in options.items() if value is not None]
    if isinstance(asked, Estimator):
        if given:
            raise ArgumentError(f"{asked} takes no {given[0]}; leave it out")
        asked.require_scheme(scheme)
        return asked
    if callable(asked):
        raise ArgumentError(
            "the estimator is a bare function or a class; wrap a law as jt.TailModel(log_survival, "
            "start), an index as jt.WeightedEstimator(function), or equations as "
            "jt.EstimatingEquations(function, model)"
        )
    if asked is None and k is None and not given:
        return None
    return build_estimator("likelihood" if asked is None else asked, scheme, **options)


def fit_sample(
    sample: SortedSample,
    k: Any,
    estimator: Estimator | None,
    threshold: Any = None,
    years: Experience | None = None,
    untraceable: Any = False,
) -> Fit:
    """Fit a prepared sample, without checks or warnings.

    k is an array of integers, or a rule. With a threshold, it counts the claims above that.
    A traced fit that is ``untraceable`` gets that status.
    """
    if estimator is not None and sample.is_clustered:
        require_independent(estimator.name, True, f"the {estimator.name} estimator")
    by_rows = sample.lean().unweighted()
    if estimator is not None:
        estimator = estimator.prepared_by(lambda one: run(_prepare, one, by_rows))
    if is_rule(k):
        estimator = estimator and estimator.for_sample(sample)
        choose = k.choose if isinstance(k, OwnRule) else rule_named(k, sample)
        choice = run(choose, by_rows, estimator)
        choice = choice if k is not None else deepened(choice, sample)
    else:
        assert estimator is not None
        choice = Choice(k, estimator, "as given" if threshold is None else "at the threshold given")
    by_rule = is_rule(k)
    sample, (k, threshold) = sample.cut_at(choice.k, threshold)
    if is_traced(sample):
        untraceable = untraceable | sample.differs_if_concrete(by_rule or k != choice.k)
    if not is_traced(k):
        k = to_host(k)
        largest = int(np.max(k)) + 1
        sample = sample.windowed(largest if is_traced(sample) else padded_size(largest))
    elif choice.most is not None:
        sample, untraceable = sample.windowed(choice.most + 1), untraceable | (k > choice.most)
    estimator = choice.estimator.for_sample(sample)
    rows = k if is_traced(sample) else mark_run(k)
    estimate = estimates_at(sample, estimator, Cut(rows, threshold))
    amount = take(sample.amounts, rows) if threshold is None else threshold
    if is_traced(untraceable):
        status = jnp.where(untraceable, np.int8(Status.NOT_TRACEABLE), estimate.status)
        estimate = estimate._replace(status=status)
    estimate, amount = map_varying(lambda leaf: _shaped(leaf, k), (estimate, amount))
    rate = None if years is None else years.rate
    if rate is not None and sample.clusters is not None:
        claims = namespace(sample.amounts).count_nonzero(sample.amounts)
        rate = rate.with_clusters(claims, sample.clusters.mean_cluster_size(claims))
    path = FittedPath(k, amount, sample, estimator, estimate, threshold is not None, years, rate)
    return Fit(path, choice.reason)


def _shaped(leaf: Any, k: Any) -> Any:
    if np.shape(leaf) != np.shape(k):
        leaf = namespace(leaf).broadcast_to(leaf, np.shape(k))
    return leaf if is_traced(leaf) else to_host(leaf)


@compiled
def _prepare(estimator: Estimator, sample: SortedSample) -> Estimator:
    return estimator.prepare(sample)
