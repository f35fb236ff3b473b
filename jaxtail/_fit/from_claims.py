"""``jaxtail.fit``: from claims and arguments to a fitted tail."""

from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import is_traced, padded_size, run, to_host
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import map_varying
from jaxtail._base.validation import as_counts
from jaxtail._checks.review import review
from jaxtail._choice import Choice, rule_named
from jaxtail._estimators import build_estimator
from jaxtail._estimators.base import Estimator
from jaxtail._estimators.kernels import fit_kernel
from jaxtail._estimators.path import FittedPath
from jaxtail._fit.result import Fit
from jaxtail._numerics.lanes import over_lanes
from jaxtail._numerics.order import mark_run, namespace, take
from jaxtail._schemes.base import Sample
from jaxtail._schemes.claims import as_claims


def fit(
    amounts: Any,
    *,
    k: Any = None,
    censored: Any = None,
    deductible: Any = None,
    truncated_at: Any = None,
    estimator: str | None = None,
    second_order: Any = None,
    truncation_k: Any = None,
    mask: Any = None,
    weights: Any = None,
) -> Fit:
    """Fit a heavy tail to the k largest claims.

    Above the threshold u, which is the (k+1)-th largest amount, the basic model is
    ``P(X > x) = tail_probability * (x / u) ** (-1 / gamma)``.

    Parameters
    ----------
    amounts : array-like
        One amount a claim, from the ground up. Zeros count in n.
    k : int, array of int or str, optional
        How many claims form the tail. An array gives a path, and every result gains its shape.
        "reiss-thomas", "amse" and "double-bootstrap" choose k for a point estimate. Left out, k
        and the estimator are chosen so that intervals cover.
    censored : array-like of bool, optional
        True where the claim is at least its amount: still open, or capped.
    deductible : float or array-like, optional
        The amount below which each claim would not have been reported. Results are conditional
        on exceeding the smallest deductible.
    truncated_at : float or array-like, optional
        The amount above which each claim would not have been seen; ``inf`` for none.
    estimator : str, optional
        With k given, the default is "likelihood", the Pareto maximum likelihood estimate. The
        others are "penalised-burr" (the default without k), "extended-pareto", "gpd",
        "reduced-bias", "moment", "kaplan-meier", "hill-ratio" and "lynden-bell".
    second_order : float, optional
        Fixes the second-order parameter of "extended-pareto" or "reduced-bias".
    truncation_k : int, optional
        The Hill ratio's k for ``truncated_at``, where it should differ from k.
    mask : array-like of bool, optional
        True for the rows to use. Under ``jit`` it stands in for a sample of random size.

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
    claims = as_claims(amounts, censored, deductible, truncated_at, mask, weights)
    most = claims.amounts.size - 1
    if truncation_k is not None:
        truncation_k = as_counts(truncation_k, most, "truncation_k")
        if truncation_k.ndim:
            raise ArgumentError("truncation_k must be one number; leave it out to follow k")
    options = {"second_order": second_order, "truncation_k": truncation_k}
    chosen = choose_estimator(estimator, claims.scheme, k, **options)
    rows = None
    if not is_rule(k):
        k = as_counts(k, most)
        if not is_traced(k) and not (chosen is None or chosen.needs_every_row):
            rows = int(k.max()) + 1
    result = fit_sample(claims.sample(rows), k, chosen)
    if not is_traced(result):
        review(result._path, claims, rule=k if is_rule(k) else "")
    return result


def is_rule(k: Any) -> bool:
    return k is None or isinstance(k, str)


def choose_estimator(name: str | None, scheme: str, k: Any, **options: Any) -> Estimator | None:
    """The estimator asked for, or None where the default rule is to pick it."""
    if name is None and k is None and all(value is None for value in options.values()):
        return None
    return build_estimator("likelihood" if name is None else name, scheme, **options)


def fit_sample(sample: Sample, k: Any, estimator: Estimator | None) -> Fit:
    """Fit a prepared sample, without checks or warnings. k is an array of integers, or a rule."""
    if estimator is not None and type(estimator).prepare is not Estimator.prepare:
        estimator = run(_prepare, estimator, sample.lean())
    if is_rule(k):
        choice = run(lambda *given: rule_named(k)(*given), sample.lean(), estimator)
    else:
        assert estimator is not None
        choice = Choice(k, estimator, "as given")
    k, estimator = choice.k, choice.estimator
    if not is_traced(k):
        k = to_host(k)
        largest = int(np.max(k)) + 1
        sample = sample.windowed(largest if is_traced(sample) else padded_size(largest))
    elif choice.most is not None:
        sample = sample.windowed(choice.most + 1)
    rows = k if is_traced(sample) else mark_run(k)
    if estimator.closed_form(sample):
        estimate = estimator.fit(estimator.split(sample, rows))
    else:
        estimate = over_lanes(fit_kernel, (sample.lean(), estimator), k, sample.amounts.size)
    threshold = take(sample.amounts, rows)
    estimate, threshold = map_varying(lambda leaf: _shaped(leaf, k), (estimate, threshold))
    return Fit(FittedPath(k, threshold, sample, estimator, estimate), choice.reason)


def _shaped(leaf: Any, k: Any) -> Any:
    leaf = namespace(leaf).broadcast_to(leaf, np.shape(k))
    return leaf if is_traced(leaf) else to_host(leaf)


@jax.jit
def _prepare(estimator: Estimator, sample: Sample) -> Estimator:
    return estimator.prepare(sample)
