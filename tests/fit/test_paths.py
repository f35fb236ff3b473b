"""Long paths take short cuts, which must change nothing; and little should compile again."""

import jax
import numpy as np
import pytest

import jaxtail as jt
from tests.support import pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")
CLAIMS, LIMITS = pareto_sample(8, 500), pareto_sample(9, 500, 2.0)
QUANTILE = jt.Quantile(exceedance=0.001)


@pytest.mark.parametrize(
    ("method", "censored"), [("tilting", None), ("likelihood", CLAIMS > LIMITS)]
)
def test_series_agree_with_plain_sums_within_and_beyond_their_reach(method, censored):
    ks = [*range(7, 17), 30, 60, 120, 240, 360, 499]
    path = jt.fit(CLAIMS, censored=censored, k=ks)
    for level in (0.5, 0.99):
        along = path.interval(QUANTILE, method, level)
        singles = [
            jt.fit(CLAIMS, censored=censored, k=k).interval(QUANTILE, method, level) for k in ks
        ]
        expected = np.transpose([(ci.low, ci.high) for ci in singles])
        assert np.isfinite(expected).all()
        np.testing.assert_allclose([along.low, along.high], expected, rtol=1e-9)


def test_the_gradient_passes_through_the_series(x64):
    def high(power):
        return jt.fit(CLAIMS**power, k=range(8, 200, 12)).interval(jt.TailIndex(), "tilting").high

    # Gamma, and so each end, is proportional to the power.
    ends, slopes = jax.jvp(high, (1.0,), (1.0,))
    np.testing.assert_allclose(slopes, ends, rtol=1e-6)


@pytest.mark.parametrize("zeros", [0, 100])
def test_a_whole_hill_path(zeros):
    claims = np.append(pareto_sample(10, 70_000), np.zeros(zeros))
    logs = np.log(np.sort(claims)[::-1][:70_000])
    hill = np.cumsum(logs)[:-1] / np.arange(1, 70_000) - logs[1:]
    np.testing.assert_allclose(jt.fit(claims, k=range(1, 70_000)).gamma, hill, rtol=1e-9)
    k = np.arange(1, 70_000)
    k[[5, 6]] = k[[6, 5]]
    np.testing.assert_allclose(jt.fit(claims, k=k).gamma, hill[k - 1], rtol=1e-9)


def test_long_columns_are_summed_in_blocks_to_the_same_answer():
    claims = pareto_sample(13, 300_000)
    expected = jt.fit(claims, k=500).interval(jt.Probability(above=90))
    for scheme in ({"censored": claims < 0}, {"truncated_at": np.inf}):
        ci = jt.fit(claims, k=500, **scheme).interval(jt.Probability(above=90))
        np.testing.assert_allclose([ci.low, ci.high], [expected.low, expected.high], rtol=1e-8)


@pytest.mark.parametrize("scheme", ["complete", "censored"])
def test_another_size_k_retention_or_level_compiles_nothing(scheme, forget, compilations):
    def ask(n, k, retention, level):
        censored = (CLAIMS > LIMITS)[:n] if scheme == "censored" else None
        layer = jt.Premium(retention=retention, limit=100, aversion=1 + level / 10)
        jt.fit(CLAIMS[:n], censored=censored, k=k).interval(layer, level=level)

    ask(500, 50, 20, 0.9)
    assert compilations
    compilations.clear()
    ask(431, 77, 12.5, 0.95)
    ask(260, np.int32(31), np.float32(30), 0.5)
    assert not compilations


@pytest.mark.parametrize("scheme", ["complete", "censored", "truncated"])
def test_the_traced_path_lowers_for_cuda_without_callbacks(scheme, x64):
    def ends(amounts, other):
        extra = {"censored": {"censored": other > 2}, "truncated": {"truncated_at": other}}
        fit = jt.fit(amounts, **extra.get(scheme, {}))
        return [fit.interval(jt.Premium(retention=5), m).low for m in ("likelihood", "tilting")]

    program = jax.jit(ends).trace(CLAIMS, LIMITS).lower(lowering_platforms=("cuda",)).as_text()
    assert "stablehlo.while" in program and "callback" not in program
