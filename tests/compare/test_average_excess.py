"""Average excesses and shortfalls above each kind of threshold."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from tests.support import pareto_sample

CLAIMS = pareto_sample(1, 500, gamma=0.2)


def test_a_tiny_tied_sample_by_hand():
    claims = [10, 12, 0, 14, 10, 9, 11, 10]
    # The top four hold one claim that ties with the threshold; "above 10" holds none.
    ranked, fixed = jt.average_excess(claims, k=4), jt.average_excess(claims, threshold=10)
    assert (ranked.estimate, ranked.threshold, ranked.k) == (7 / 4, 10, 4)
    assert (fixed.estimate, fixed.k) == (pytest.approx(7 / 3), 3)
    assert fixed.standard_error == pytest.approx(np.sqrt(np.var([1, 2, 4]) / 3))
    assert fixed.interval(level=0.9).high == pytest.approx(
        7 / 3 + stats.norm.isf(0.05) * fixed.standard_error
    )
    shortfall = jt.average_shortfall(claims, k=4)
    assert shortfall.estimate == 47 / 4
    assert shortfall.covariance == pytest.approx(8 * np.var([1, 2, 4, 0, 0, 0, 0, 0]) / 16)
    assert "from the 4 claims above 10" in repr(shortfall)


def test_the_log_excess_is_hill_and_ignores_the_error_of_its_threshold():
    k = np.array([20, 50, 100])
    path = jt.average_excess(CLAIMS, jnp.log, k=k)
    ordered = np.sort(np.log(CLAIMS))[::-1]
    assert path.estimate == pytest.approx([np.mean(ordered[:j] - ordered[j]) for j in k])
    assert path.covariance == pytest.approx([np.var(ordered[:j]) / j for j in k])
    assert path.table()["k"].tolist() == k.tolist()


def test_variances_reach_the_limits_of_the_theorems():
    # Pareto quantiles stand in for a sample; their variance is short by a share of order k^-0.7.
    n, k, b = 4_000_000, 16_000, 0.15
    claims = ((np.arange(n) + 0.5) / n) ** -b
    threshold = claims[k]

    def relative(result):
        return k * result.covariance / result.estimate**2

    assert relative(jt.average_excess(claims, k=k)) == pytest.approx(1 / (1 - 2 * b) + b**2, 0.01)
    shortfall = relative(jt.average_shortfall(claims, k=k))
    assert shortfall == pytest.approx(2 * b**2 * (1 - b) / (1 - 2 * b), 0.01)
    known, unsure = (
        relative(jt.average_excess(claims, threshold=threshold, threshold_error=error))
        for error in (0, 0.01 * threshold)
    )
    assert known == pytest.approx(1 / (1 - 2 * b), 0.01)
    # The mean excess of a Pareto law is proportional to its threshold.
    assert (unsure - known) / k == pytest.approx(0.01**2, 0.01)


def test_an_estimated_threshold_under_vmap(x64):
    def study(claims):
        result = jt.average_shortfall(claims, k=400, threshold=jt.Quantile(exceedance=0.1))
        return result.estimate, result.covariance, result.status

    samples = pareto_sample(2, (2000, 1000), gamma=0.1)
    samples[0, 0] = np.nan
    estimate, variance, status = map(np.asarray, jax.jit(jax.vmap(study))(samples))
    assert status[0] == jt.Status.INVALID_DATA and np.isnan(estimate[0]) and not status[1:].any()
    assert estimate[1:].mean() == pytest.approx(
        0.1**-0.1 / 0.9, abs=3 * np.sqrt(variance[1] / 2000)
    )
    assert variance[1:].mean() == pytest.approx(estimate[1:].var(), rel=3 * np.sqrt(2 / 2000))


def test_currency_row_order_and_gradient(x64):
    base = jt.average_excess(CLAIMS, k=50)
    for scale in 1e-6, 1e9:
        other = jt.average_excess(CLAIMS[::-1] * scale, k=50)
        assert other.standard_error / scale == pytest.approx(base.standard_error, rel=1e-9)
    slope = jax.jit(jax.grad(lambda scale: jt.average_excess(CLAIMS * scale, k=50).standard_error))
    assert slope(1.0) == pytest.approx(base.standard_error)


def test_the_growth_of_f_decides_whether_there_is_a_variance():
    functions = [jnp.log, jnp.sqrt, lambda x: jnp.minimum(x, 50), lambda x: 3 * x + 1, jnp.exp]
    with pytest.warns(jt.ResultWarning, match=r"of f\[3\], f\[4\] at k = 100: the variance is inf"):
        result = jt.average_shortfall(CLAIMS**3.5, functions, k=100)
    assert np.isfinite(result.estimate).all()
    assert np.isfinite(result.interval().low).tolist() == [True, True, True, False, False]


def test_a_function_is_read_afresh_at_each_call():
    def scaled(amount):
        return factor * amount

    found = []
    for factor in 1.0, 2.0:  # noqa: B007
        found.append(jt.average_excess(CLAIMS, scaled, k=50).estimate)
    assert found[1] == pytest.approx(2 * found[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "say where the threshold is"),
        ({"k": 20, "threshold": 2}, "in one way"),
        ({"threshold": jt.Quantile(exceedance=0.01)}, "with the k="),
        ({"k": 20, "threshold": jt.Quantile(exceedance=0.5)}, "above k/n"),
        ({"k": 20, "threshold_error": 0.1}, "counted already"),
        ({"threshold": 0}, "above zero"),
        ({"threshold": 1e9}, "but there are 0"),
        ({"k": 500}, "only 500 claims are above zero"),
        ({"k": 20, "f": np.log}, "f must be traceable"),
        ({"k": 20, "f": "log"}, "f must be a function"),
    ],
)
def test_bad_arguments_name_their_cause(options, message):
    with pytest.raises(jt.ArgumentError, match=message):
        jt.average_excess(np.r_[CLAIMS, 0, 0], **options)
