"""A fit as a law: against the fit's own answers, the product-limit curves, and its own draws."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from tests.estimators.test_tail_model import CLAIMS, SCHEMES, generalised, log_weibull
from tests.support import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")
BOUNDED = 1 + stats.genpareto(-0.3).rvs(500, random_state=0)
TIED = np.round(CLAIMS, 1) * (np.arange(500) % 4 > 0)
FREE = {"gamma": (-np.inf, np.inf)}


def fit_of(scheme, **options):
    amounts, columns = SCHEMES[scheme]
    return jt.fit(amounts, **columns, **options)


FITS = {
    "tied and nil": lambda: jt.fit(TIED, k=80),
    "every claim": lambda: jt.fit(CLAIMS, threshold=1.0),
    "censored": lambda: fit_of("censored", threshold=2.0),
    "deductibles": lambda: fit_of("deductibles", k=80),
    "truncated": lambda: fit_of("truncated", k=80),
    "the default": lambda: jt.fit(CLAIMS),
    "an end": lambda: jt.fit(BOUNDED, k=100, estimator="gpd"),
    "an own end": lambda: jt.fit(
        BOUNDED,
        k=100,
        estimator=jt.TailModel(generalised, {"gamma": 0.1, "scale": 0.5}, bounds=FREE),
    ),
}


@pytest.mark.filterwarnings("ignore:the bounds, and not the claims")
@pytest.mark.parametrize("build", FITS.values(), ids=FITS)
def test_it_gives_the_fits_own_answers(build):
    fit = build()
    law, u = fit.distribution(), fit.threshold
    targets = [
        jt.Quantile(exceedance=[0.999, 0.8, 0.5, 0.3, 0.16, 0.01, 1e-9]),
        jt.Probability(above=[0, 1.1, 1.3, u, 1.2 * u, 3 * u, 1e6]),
        jt.Premium(
            retention=[0, 1.2, 1.2, 1.2 * u], limit=[np.inf, 0.1, 9, 5], aversion=[1, 1, 2, 1.5]
        ),
    ]
    for target in targets:
        np.testing.assert_allclose(law.true_value(target), fit.estimate(target), rtol=1e-7)
    assert law.gamma == fit.gamma
    if fit.gamma < 0:
        end = u * (1 - fit.parameters["scale"] / fit.gamma)
        assert law.quantile(0.0) == pytest.approx(end, rel=1e-9)
    else:
        assert law.quantile(0.0) == np.inf


def test_its_atoms_are_the_product_limit_estimates():
    amounts, columns = SCHEMES["censored"]
    law, curve = fit_of("censored", k=80).distribution(), jt.kaplan_meier(amounts, **columns)
    below = curve.amount < law.threshold
    np.testing.assert_allclose(law.survival(curve.amount[below]), curve.survival[below])
    masses = -np.diff(curve.survival, prepend=1)[below]
    np.testing.assert_allclose(law.density(curve.amount[below]), masses, atol=1e-12)
    assert law.quantile(1.0) == curve.amount[curve.closed > 0][0]
    x = 2 * law.threshold
    assert law.density(x) == pytest.approx(law.survival(x) / law.gamma / x)
    assert "final amount" in repr(law)


def test_it_draws_the_claims_below_the_threshold_and_the_model_above():
    fit = jt.fit(TIED, threshold=2.05)
    draws = fit.distribution().sample(20_000, seed=1)
    tail = draws > 2.05
    assert_rate(tail, fit.tail_probability)
    assert_rate(draws == 0, 0.25)
    assert set(draws[~tail]) == set(TIED[TIED <= 2.05])
    assert stats.kstest(draws[tail], stats.pareto(fit.alpha, scale=2.05).cdf).pvalue > 1e-3


def test_a_study_runs_on_it():
    model = jt.TailModel(log_weibull, {"gamma": 0.5, "shape": 1.0})
    fit = jt.fit(CLAIMS, threshold=2.0, estimator=model)
    layer = jt.Premium(retention=1.5, limit=10)
    paid = jt.simulate(fit.distribution(), lambda x: jnp.clip(x - 1.5, 0, 10).mean(), n=200)
    assert abs(paid.mean - fit.estimate(layer)) < 3.3 * paid.mean_error

    law = jt.laws.Censored(jt.fit(CLAIMS, threshold=2.0).distribution(), by=30)
    study = jt.coverage(law, jt.TailIndex(), n=2000, threshold=2, method="log-normal", level=0.9)
    assert_rate(np.arange(1000) < 1000 * study.coverage, 0.9)


def test_it_traces_and_a_failure_is_not_silent(x64):
    def largest(amounts):
        return jt.fit(amounts, k=80).distribution().quantile(jnp.array([0.5, 0.001]))

    compiled = jax.jit(largest)
    np.testing.assert_allclose(compiled(CLAIMS), largest(CLAIMS))
    assert np.isnan(compiled(np.minimum(CLAIMS, 1.2))).all()
    with pytest.raises(jt.ArgumentError, match="needs one k"):
        jt.fit(CLAIMS, k=[40, 80]).distribution()
    bounds = np.where(CLAIMS < 1.2, 1.2, np.inf)
    with pytest.warns(jt.ResultWarning, match="collapses at 1.2"):
        jt.fit(CLAIMS, truncated_at=bounds, k=80).distribution()
