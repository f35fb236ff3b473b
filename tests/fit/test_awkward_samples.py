"""Rounded, capped, tied, zero-heavy and tiny samples give a result or a named error."""

import warnings

import numpy as np
import pytest

import jaxtail as jt
from jaxtail._base import strategy
from jaxtail._estimators import _CATALOGUE
from jaxtail._schemes.combinations import SCHEMES, combines

RULES = (None, "reiss-thomas", "amse", "double-bootstrap")
QUANTILE = jt.Quantile(exceedance=1e-4)


def awkward_claims(rng, scheme):
    n = rng.choice([2, 3, 5, 12, 25, 60, 150, 400])
    amounts = rng.random(n) ** -rng.choice([0.1, 0.5, 1.0, 3.0])
    spoilers = [
        lambda x: np.round(x, rng.integers(2)),
        lambda x: np.minimum(x, np.quantile(x, rng.uniform(0.3, 0.99))),
        lambda x: np.where(rng.random(n) < rng.uniform(0.2, 0.9), rng.choice(x), x),
        lambda x: x * (rng.random(n) < rng.uniform(0.05, 0.6)),
        lambda x: np.where(x > np.quantile(x, rng.uniform(0.5, 0.95)), x.max(), x),
    ]
    for place in rng.permutation(len(spoilers))[: rng.integers(1, 4)]:
        amounts = spoilers[place](amounts)
    amounts = amounts * rng.choice([1e-6, 1, 1e4, 1e12])
    if scheme == "censored":
        flags = (rng.random(n) < rng.choice([0, 0.2, 0.8])) | (
            amounts == amounts.max() * rng.integers(2)
        )
        return amounts, {"censored": flags}
    if scheme == "deductibles":
        return amounts, {"deductible": amounts * rng.choice([0, 0.5, 1], n, p=[0.6, 0.3, 0.1])}
    if scheme == "mixed":
        return amounts, {
            "censored": rng.random(n) < rng.choice([0.1, 0.6]),
            "deductible": amounts * rng.choice([0, 0.5, 1], n, p=[0.6, 0.3, 0.1]),
            "truncated_at": np.maximum(amounts, rng.choice(amounts, n) * rng.choice([1, 9])),
        }
    if scheme == "truncated":
        return amounts, {
            "truncated_at": np.maximum(amounts, rng.choice(amounts, n) * rng.choice([1, 9]))
        }
    return amounts, {}


def assert_result_or_named_error(amounts, ask, **options):
    """Whether there was a fit."""
    with warnings.catch_warnings(action="ignore", category=jt.TailWarning):
        try:
            fit = jt.fit(amounts, **options)
            numbers, status = ask(fit)
        except jt.InputError:
            return False
    assert np.isfinite(list(fit.parameters.values())).all() != fit.status.failed, options
    assert np.isnan(numbers).any() == status.failed, options
    return not fit.status.failed


def interval(fit):
    found = fit.interval(QUANTILE)
    return [found.estimate, found.low, found.high], found.status


def estimate(fit):
    return fit.estimate(QUANTILE), fit.status


@pytest.mark.parametrize(
    ("scheme", "estimator"),
    [
        *[(scheme, None) for scheme in ("complete", "censored", "deductibles", "truncated")],
        *[
            (scheme, name)
            for name in _CATALOGUE
            for scheme in SCHEMES[:4]
            if combines(name, scheme)
        ],
        ("mixed", "likelihood"),
    ],
)
def test_every_estimator_and_rule(scheme, estimator, monkeypatch):
    if estimator is not None:  # The default alone goes on to its one large program.
        monkeypatch.setattr(strategy, "OFTEN", np.inf)
    rng, fitted = np.random.default_rng(0), 0
    # Each interval, and each rule's path of an estimator, compiles for seconds.
    ask = interval if scheme == "complete" else estimate
    rules = RULES if scheme == "complete" or estimator is None else RULES[:1]
    for _ in range(120):
        amounts, columns = awkward_claims(rng, scheme)
        cuts = [{"k": k} for k in (*rules, 1, int(rng.integers(1, amounts.size)))]
        if estimator is None:
            cuts.append({"threshold": rng.choice(amounts) * rng.choice([0.9, 1])})
        for cut in cuts:
            options = {"estimator": estimator, **cut, **columns}
            fitted += assert_result_or_named_error(amounts, ask, **options)
    assert fitted >= 5


@pytest.mark.parametrize("seed", range(6))
def test_claims_piled_at_a_limit_are_warned_of(seed):
    amounts = np.minimum(np.round(1 / np.random.default_rng(seed).random(1000)), 6) * 1e4
    with pytest.warns(jt.TailWarning) as caught:
        jt.fit(amounts)
    assert any("policy limit" in str(one.message) for one in caught)
