"""The test of the law that was fitted."""

import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from tests.support import assert_rate, pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

CLAIMS = pareto_sample(9, 400)


def test_the_statistic_is_kolmogorov_s():
    fit = jt.fit(CLAIMS, k=[40, 90], estimator="gpd")
    test = fit.goodness_of_fit("fitted", resamples=199)
    for place, k in enumerate(fit.k):
        law = stats.genpareto(fit.gamma[place], 1, fit.parameters["scale"][place])
        gap = stats.kstest(np.sort(CLAIMS)[-k:] / fit.threshold[place], law.cdf).statistic
        assert test.statistic[place] == pytest.approx(np.sqrt(k) * gap)
    np.testing.assert_allclose(test.critical_value(1 - test.pvalue), test.statistic, rtol=0.03)
    assert "of the gpd fit" in repr(test)


def test_for_hill_s_fit_it_agrees_with_the_table():
    fit = jt.fit(CLAIMS, k=90)
    simulated, tabled = fit.goodness_of_fit("fitted", resamples=20_000), fit.goodness_of_fit()
    assert simulated.statistic == pytest.approx(tabled.statistic)
    assert simulated.pvalue == pytest.approx(tabled.pvalue, abs=0.015)


def test_it_holds_its_level_under_censoring():
    law = jt.laws.Censored(jt.laws.Pareto(gamma=0.5), by=jt.laws.Pareto(gamma=2))

    def rejected(sample, key):
        return sample.fit(k=40).goodness_of_fit("fitted", resamples=49, seed=key).pvalue <= 0.1

    assert_rate(jt.simulate(law, rejected, n=100, replicates=600).values, 0.1)


def test_it_rejects_a_wrong_law():
    fit = jt.fit(3 - 2 / CLAIMS**2, k=300)
    assert fit.goodness_of_fit("fitted", resamples=199).pvalue == 1 / 200
    with pytest.raises(jt.ArgumentError, match="too few"):
        fit.goodness_of_fit("fitted", resamples=5)
