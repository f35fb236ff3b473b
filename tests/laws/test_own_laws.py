"""Light tails, densities, and laws made from functions, SciPy, claims and other laws."""

from itertools import pairwise

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats

import jaxtail as jt
from jaxtail import laws
from tests.laws.test_laws import CASES
from tests.support import assert_rate


class Tempered:
    def sf(self, x):
        y = np.maximum(x / 2, 1)
        return y**-1.5 * np.exp(-0.05 * (y**0.7 - 1))


class Mixed:
    def sf(self, x):
        return 0.75 * stats.lognorm(0.5).sf(x) + 0.25 * stats.pareto(2.5, scale=20).sf(x)


def log_logistic(power=2.5):
    return laws.Custom(
        quantile=lambda p: (1 / p - 1) ** (1 / power), survival=lambda x: 1 / (1 + x**power)
    )


NEW = {
    "lognormal": (lambda: laws.Lognormal(1.5, scale=2), stats.lognorm(1.5, scale=2), 0),
    "weibull": (lambda: laws.Weibull(0.5, scale=2), stats.weibull_min(0.5, scale=2), 0),
    "tempered": (lambda: laws.TemperedPareto(1.5, 0.05, power=0.7, scale=2), Tempered(), 0),
    "bounded": (lambda: laws.GeneralisedPareto(-0.3, 2), stats.genpareto(-0.3, scale=2), -0.3),
    "custom": (log_logistic, stats.burr12(2.5, 1), 0.4),
    "scipy": (lambda: laws.FromScipy(stats.invgamma(2.5, 1, 3)), stats.invgamma(2.5, 1, 3), 0.4),
    "mixture": (
        lambda: laws.Mixture([laws.Lognormal(0.5), laws.Pareto(0.4, 20)], [3, 1]),
        Mixed(),
        0.4,
    ),
}


def area(height, low, high):
    cuts = np.unique(np.clip([0, 1, 2, 20 / 3, 20, *10.0 ** np.arange(2, 40, 2)], low, high))
    with np.errstate(all="ignore"):
        return sum(integrate.quad(height, a, b, epsabs=1e-13)[0] for a, b in pairwise(cuts))


def slope(survival, x):
    return (survival(x * (1 - 1e-6)) - survival(x * (1 + 1e-6))) / (2e-6 * x)


@pytest.mark.parametrize(("build", "reference", "gamma"), NEW.values(), ids=NEW)
def test_a_law_matches_its_reference(build, reference, gamma):
    law, exceedances = build(), np.array([0.99, 0.5, 0.1, 1e-3, 1e-5, 1e-7])
    quantiles = law.quantile(exceedances)
    assert law.gamma == pytest.approx(gamma)
    np.testing.assert_allclose(reference.sf(quantiles), exceedances, rtol=1e-8)
    np.testing.assert_allclose(law.survival(quantiles), exceedances, rtol=1e-8)
    np.testing.assert_allclose(law.density(quantiles), slope(reference.sf, quantiles), rtol=1e-3)
    assert stats.kstest(reference.sf(law.sample(20_000, seed=1)), "uniform").pvalue > 1e-3
    layers = {"retention": [0, 3, 1], "limit": [np.inf, np.inf, 25], "aversion": [1, 1, 1.5]}
    expected = [
        area(lambda x, r=r: reference.sf(x) ** (1 / r), low, low + width)
        for low, width, r in zip(*layers.values(), strict=True)
    ]
    np.testing.assert_allclose(law.true_value(jt.Premium(**layers)), expected, rtol=1e-7)


@pytest.mark.parametrize(("law", "reference"), CASES.values(), ids=CASES)
def test_a_density_is_the_slope_of_the_survival_function(law, reference):
    x = law.quantile([0.99, 0.5, 0.2, 1e-3, 1e-12, 1e-30])
    np.testing.assert_allclose(law.density(x), slope(reference.sf, x), rtol=1e-6)
    np.testing.assert_array_equal(law.density([-1, -1, -1, -1, -1, np.inf]), 0)


def test_moments_diverge_only_under_a_power_tail():
    aversion = jt.Premium(retention=[0, 3, 1], limit=[np.inf] * 3, aversion=[2.49, 2.5, 9])
    for name, (build, _, gamma) in NEW.items():
        finite = np.isfinite(build().true_value(aversion))
        assert list(finite) == [True, gamma <= 0, gamma <= 0], name


def test_resampled_claims_and_nil_claims_are_atoms():
    law = laws.Resampled([9, 2, 0, 2, 4])
    np.testing.assert_allclose(law.survival([0, 1.9, 2, 4, 8.9, 9]), [0.8, 0.8, 0.4, 0.2, 0.2, 0])
    np.testing.assert_array_equal(law.quantile([1, 0.8, 0.79, 0.4, 0.2, 0]), [0, 0, 2, 2, 4, 9])
    np.testing.assert_allclose(law.density([0, 1, 2, 4, 9, 10]), [0.2, 0, 0.4, 0.2, 0.2, 0])
    assert law.true_value(jt.Premium(retention=3, limit=5)) == pytest.approx(6 / 5)
    values, counts = np.unique(law.sample(20_000), return_counts=True)
    assert list(values) == [0, 2, 4, 9]
    assert stats.chisquare(counts, [4000, 8000, 4000, 4000]).pvalue > 1e-3
    with pytest.raises(jt.ArgumentError, match="no known tail index"):
        law.true_value(jt.TailIndex())

    nil = laws.Mixture([0, laws.Pareto(0.5)], [0.75, 0.25])
    assert_rate(nil.sample(20_000) == 0, 0.75)
    assert nil.true_value(jt.Premium(retention=0)) == pytest.approx(0.5)


def test_a_number_is_a_limit_a_bound_or_a_deductible():
    law = laws.Pareto(gamma=0.5)
    capped = laws.Deductible(laws.Censored(law, by=4), by=2)
    sample = capped.sample(20_000, seed=1)
    assert_rate(sample.mask, 1 / 4)
    assert_rate(sample.censored[sample.mask], 1 / 4)
    assert set(sample.values[sample.censored]) == {4} and set(sample.deductible[sample.mask]) == {2}
    assert capped.true_value(jt.Probability(above=8)) == pytest.approx(1 / 16)
    assert_rate(laws.Truncated(law, by=4).sample(20_000).mask, 15 / 16)


def test_scipys_laws_go_wherever_a_law_does():
    study = jt.simulate(stats.lomax(3), jnp.mean, n=100, truth=jt.Premium(retention=0))
    assert study.truth == pytest.approx(0.5) and abs(study.bias) < 3.3 * study.bias_error
    assert_rate(laws.Censored(stats.lomax(3), by=stats.lomax(1)).sample(20_000).censored, 0.25)
    returns = laws.FromScipy(stats.t(3), negative_as_zero=True)
    x = np.array([0, 0.1, 1, 10, 1e3, 1e9])
    np.testing.assert_allclose(returns.survival(x), stats.t(3).sf(x), rtol=1e-8)


def test_a_custom_law_keeps_the_numbers_it_was_given_and_differentiates(x64):
    first, second = log_logistic(2.0), log_logistic(4.0)
    assert jax.tree.structure(first) == jax.tree.structure(second)
    assert (first.gamma, second.gamma) == (0.5, 0.25)
    growth = jax.grad(lambda power: log_logistic(power).quantile(0.1))(2.0)
    assert growth == pytest.approx(-3 * np.log(9) / 4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: laws.Custom(quantile=lambda p: 1 / (1 - p), survival=lambda x: 1 / x), "1 - p"),
        (lambda: laws.Custom(quantile=lambda p: 1 / p, survival=lambda x: x**-2), "different laws"),
        (lambda: laws.Custom(quantile=np.log, survival=np.exp), "must be traceable"),
        (lambda: laws.FromScipy(stats.norm()), "negative_as_zero"),
        (lambda: laws.FromScipy(stats.poisson(3)), "continuous"),
        (lambda: laws.FromScipy(stats.lomax), "its parameters"),
        (lambda: laws.FromScipy(stats.lomax(2), gamma=2), "1 / alpha"),
        (lambda: laws.Resampled([1, np.nan]), "NaN"),
        (lambda: laws.Mixture([1, 2], [1]), "one weight for each"),
        (lambda: laws.Censored(laws.Pareto(0.5), by=[3, 4]), "Resampled"),
        (lambda: laws.Truncated(laws.Pareto(0.5), by=0.5), "none would be seen"),
        (lambda: laws.Deductible(laws.Censored(laws.Pareto(0.5), 3), 4), "none would be seen"),
    ],
)
def test_what_is_no_law_is_refused(build, message):
    with pytest.raises(jt.InputError, match=message):
        build()
