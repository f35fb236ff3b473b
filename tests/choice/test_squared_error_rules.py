"""The rules k="amse" and k="double-bootstrap"."""

import jax
import numpy as np
import pytest

import jaxtail as jt
from jaxtail._choice.double_bootstrap import _minimiser
from jaxtail._estimators.second_order import second_order_of
from tests.support import pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")
N = 2000
RULES = ["amse", "double-bootstrap"]


def burr(seed, n=N):
    return (1 / np.random.default_rng(seed).random(n) - 1) ** 0.5


def test_amse_minimises_its_criterion(x64):
    fit, k = jt.fit(burr(0), k="amse"), np.arange(1, N)
    order, scale = map(float, jax.jit(second_order_of)(fit._path.sample))
    error = 1 / k + (scale * (N / k) ** order / (1 - order)) ** 2
    assert abs(fit.k - k[error.argmin()]) <= 1
    assert "squared error" in fit.reason


def test_walk_finds_the_minimum_of_sorted_resamples(x64):
    size, minimiser, rng = 1414, jax.jit(_minimiser), np.random.default_rng(0)
    k = np.arange(1, size)
    for seed in range(4):
        logs = np.sort(np.log(burr(seed)))[::-1]
        drawn = logs[np.sort(rng.integers(N, size=(1500, size)), axis=1)]
        top, level = drawn[:, :-1], drawn[:, 1:]
        mean, square = top.cumsum(axis=1) / k, (top**2).cumsum(axis=1) / k
        criterion = np.mean((square - mean**2 - (mean - level) ** 2) ** 2, axis=0)
        found = int(minimiser(logs - logs[0], N, float(size), 10, size - 1))
        # 500 resamples know the criterion to about 8%.
        assert criterion[found - 1] < 1.2 * criterion[9:].min()


@pytest.mark.parametrize("rule", RULES)
def test_error_is_within_twice_that_of_the_best_k(rule):
    samples = [burr(seed) for seed in range(80)]
    chosen = np.array([jt.fit(x, k=rule).gamma for x in samples])
    paths = np.array([jt.fit(x, k=range(10, 1000)).gamma for x in samples])
    assert np.mean((chosen - 0.5) ** 2) < 4 * np.mean((paths - 0.5) ** 2, axis=0).min()


@pytest.mark.parametrize("rule", RULES)
def test_same_under_currency_order_idle_flags_and_tracing(rule, x64):
    x = burr(1)
    k = jt.fit(x, k=rule).k
    assert jt.fit(x[::-1] * 1e9, k=rule).k == jt.fit(x * 1e-6, k=rule).k == k
    assert jt.fit(x, censored=np.zeros(N, bool), k=rule).k == k
    traced = jax.jit(jax.vmap(lambda x: jt.fit(x, k=rule)))(np.stack([x, np.ones(N)]))
    assert traced.k[0] == k
    assert np.isnan(traced.gamma[1]) and jt.Status(int(traced.status[1])).failed


@pytest.mark.parametrize("rule", RULES)
def test_awkward_claims_give_a_usable_k(rule):
    x = burr(2)
    with_zeros = np.where(np.arange(N) < 60, x, 0)
    capped = np.minimum(x, np.sort(x)[-40])
    for amounts in (pareto_sample(0, N), np.ceil(x), np.linspace(1, 2, N), with_zeros, capped):
        fit = jt.fit(amounts, k=rule)
        assert fit.status == jt.Status.OK and 10 <= fit.k < np.count_nonzero(amounts)


@pytest.mark.parametrize("rule", RULES)
def test_refusals_name_the_cause(rule):
    x = burr(0)
    with pytest.raises(jt.ArgumentError, match=r"needs complete data.*reiss-thomas"):
        jt.fit(x, censored=np.arange(N) % 5 == 0, k=rule)
    with pytest.raises(jt.ArgumentError, match="truncated data"):
        jt.fit(x, truncated_at=2 * x, k=rule)
    with pytest.raises(jt.ArgumentError, match="does not apply to estimator 'gpd'"):
        jt.fit(x, k=rule, estimator="gpd")
    with pytest.raises(jt.DataError, match="at least 50 claims"):
        jt.fit(x[:49], k=rule)
