"""The Reiss-Thomas rule against its definition."""

import jax
import numpy as np
import pytest

import jaxtail as jt
from jaxtail._choice.reiss_thomas import running_deviations
from tests.schemes.truncated_by_hand import pareto_pairs
from tests.support import pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")


def by_definition(positive, fit, tried=None):
    """Only the k in ``tried`` are fitted, and each stands for those since the one before."""
    every = np.arange(1, positive // 2 + 1)
    tried = every if tried is None else tried
    gamma = fit(k=tried).gamma[np.searchsorted(tried, every)]
    index, gamma = every[~np.isnan(gamma)], gamma[~np.isnan(gamma)]
    scores = {
        k: np.mean(index[:count] ** 0.3 * np.abs(gamma[:count] - np.median(gamma[:count])))
        for count, k in enumerate(index, 1)
        if count >= max(10, np.sqrt(positive)) and k in tried
    }
    return min(scores, key=scores.get)


def test_running_deviations_with_ties_and_counts(x64):
    rng, compiled = np.random.default_rng(0), jax.jit(running_deviations)
    for _ in range(20):
        values, counts = rng.integers(-9, 9, 37) / 2, np.r_[1, rng.integers(0, 4, 36)]
        weights = rng.random(37) * counts
        medians = [np.median(np.repeat(values[:j], counts[:j])) for j in range(1, 38)]
        wanted = [weights[:j] @ np.abs(values[:j] - m) for j, m in enumerate(medians, 1)]
        assert np.asarray(compiled(values, counts, weights)) == pytest.approx(wanted, abs=1e-10)


@pytest.mark.parametrize("scheme", ["complete", "censored", "hill-ratio", "grid"])
def test_the_choice_is_the_minimum(scheme):
    for seed in range(8):
        x, y = pareto_pairs(seed, 550, bound_gamma=1.0)
        options = {
            "complete": {},
            "censored": {"censored": np.random.default_rng(seed).random(x.size + 30) < 0.4},
            "hill-ratio": {"truncated_at": np.r_[y, np.ones(30)], "estimator": "hill-ratio"},
            "grid": {"truncated_at": np.r_[y, np.ones(30)]},
        }[scheme]

        def fit(k, x=x, options=options):
            return jt.fit(np.r_[x, np.zeros(30)], k=k, **options)

        steps, tried = np.arange(1, 65), None
        if scheme == "grid":
            tried = np.maximum(steps, np.round((x.size // 2) ** (steps / 64))).astype(int)
        assert fit("reiss-thomas").k == by_definition(x.size, fit, tried)


def test_traced_and_masked_samples_choose_as_eager_ones_do(x64):
    samples = pareto_sample(0, (200, 400))
    chosen = jax.jit(jax.vmap(lambda x: jt.fit(x, k="reiss-thomas", mask=x > 1.05).k))(samples)
    eager = [jt.fit(1e3 * x[x > 1.05][::-1], k="reiss-thomas").k for x in samples]
    assert list(np.asarray(chosen)) == eager
    assert min(eager) >= 18 and np.median(eager) > 100


def test_tiny_and_hopeless_samples():
    assert jt.fit([1, 2, 3, 5, 8, 13], k="reiss-thomas").k == 3
    with pytest.raises(jt.DataError, match="no usable k"):
        jt.fit([1, 2, 9, 9, 9, 9, 9], k="reiss-thomas")
