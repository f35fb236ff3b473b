import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special, stats

import jaxtail as jt
from jaxtail import laws
from tests.support import assert_rate


class Spliced:
    """LognormalPareto(0.4, 0.1, 0.8, 2), written again with SciPy."""

    body = stats.lognorm(0.8, scale=2)
    join = body.isf(0.1)

    def sf(self, x):
        return np.where(
            x > self.join, 0.1 * (np.maximum(x, 1) / self.join) ** -2.5, self.body.sf(x)
        )


class Survival:
    def __init__(self, sf):
        self.sf = sf


CASES = {
    "pareto": (laws.Pareto(gamma=0.4, scale=2), stats.pareto(2.5, scale=2)),
    "burr": (laws.Burr(gamma=0.4, second_order=-2, scale=2), stats.burr12(5, 0.5, scale=2)),
    "frechet": (laws.Frechet(gamma=0.4, scale=2), stats.invweibull(2.5, scale=2)),
    "gpd": (laws.GeneralisedPareto(gamma=0.4, scale=2), stats.genpareto(0.4, scale=2)),
    "student": (
        laws.AbsoluteStudent(gamma=0.4, scale=2),
        Survival(lambda x: 2 * stats.t.sf(x / 2, 2.5)),
    ),
    "log-gamma": (
        laws.LogGamma(gamma=0.4, shape=1.5, scale=2),
        Survival(lambda x: stats.gamma.sf(np.log(x / 2) / 0.4, 1.5)),
    ),
    "spliced": (laws.LognormalPareto(0.4, tail_probability=0.1, sigma=0.8, scale=2), Spliced()),
}
every_law = pytest.mark.parametrize(("law", "reference"), CASES.values(), ids=CASES)
PARETO = CASES["pareto"][0]


def brute_force(integrand, low, high):
    """Adaptive quadrature in log x, cut at the corners of the laws above."""
    cuts = np.clip([-60, np.log(2), np.log(Spliced.join), 5, 20, 135], np.log(low), np.log(high))
    return sum(
        integrate.quad(lambda t: np.exp(t) * integrand(np.exp(t)), a, b, epsabs=0, epsrel=1e-11)[0]
        for a, b in zip(cuts[:-1], cuts[1:], strict=True)  # noqa: RUF007
    )


@every_law
def test_survival_quantile_and_samples_match_scipy(law, reference):
    exceedances = np.array([0.99, 0.5, 0.1, 1e-3, 1e-12, 1e-100])
    quantiles = law.quantile(exceedances)
    np.testing.assert_allclose(reference.sf(quantiles), exceedances, rtol=1e-10)
    np.testing.assert_allclose(law.survival(quantiles), exceedances, rtol=1e-10)
    np.testing.assert_array_equal(law.survival([-1, 0, 0, 0, 0, np.inf]), [1, 1, 1, 1, 1, 0])
    ends = law.quantile([0, 0, 0, 0, 0, 1])
    assert ends[0] == np.inf and ends[-1] == pytest.approx(2 * (reference.sf(2.0) == 1))
    sample = law.sample(20_000, seed=1)
    assert stats.kstest(reference.sf(sample), "uniform").pvalue > 1e-3
    assert stats.spearmanr(sample, np.arange(sample.size)).pvalue > 1e-3
    assert stats.spearmanr(sample[1:], sample[:-1]).pvalue > 1e-3


@every_law
def test_true_premiums_match_adaptive_quadrature(law, reference):
    retention = np.array([1e-20, 1.0, 3.0, 50.0, 1.0, 1.0, 10.0, 10.0])
    limit = np.array([np.inf, np.inf, np.inf, np.inf, 0.5, 100.0, 1e4, 1e4])
    aversion = np.array([1.0, 1.2, 2.0, 1.0, 1.0, 1.5, 2.5, 4.0])
    expected = [
        brute_force(lambda x, r=r: reference.sf(x) ** (1 / r), low, low + width)
        for low, width, r in zip(retention, limit, aversion, strict=True)
    ]
    found = law.true_value(jt.Premium(retention=retention, limit=limit, aversion=aversion))
    np.testing.assert_allclose(found, expected, rtol=1e-9)


@pytest.mark.parametrize("second_order", [-0.25, -1, -8])
def test_burr_premium_is_exact_up_to_the_pole_and_infinite_from_it(second_order):
    aversion = np.array([1, 1.5, 1.99, 1.9999, 2, 3])
    power, finite = -second_order / 0.5, aversion[:4]
    a, b = -1 / (second_order * finite) - 1 / power, 1 / power
    exact = special.beta(a, b) * special.betainc(a, b, 1 / (1 + 0.7**power)) / power
    found = laws.Burr(0.5, second_order).true_value(jt.Premium(retention=0.7, aversion=aversion))
    np.testing.assert_allclose(found, [*exact, np.inf, np.inf], rtol=1e-8)


def test_every_target_on_pareto_by_hand():
    law = laws.Pareto(gamma=0.25)
    quantile = jt.Quantile(exceedance=1 / 16)
    pairs = [
        (jt.TailIndex(), 0.25),
        (quantile, 2),
        (jt.Probability(above=2), 1 / 16),
        (jt.ExpectedShortfall(exceedance=1 / 16), 8 / 3),
        (jt.TailMoment(order=2, exceedance=1 / 16), 8),
        (jt.TailMoment(order=4, exceedance=1 / 16), np.inf),
        (jt.Premium(retention=0), 4 / 3),
        (jt.Premium(retention=quantile, aversion=2), 1 / 2),
        (jt.Premium(retention=2, limit=2, aversion=4), np.log(2)),
        (lambda tail: tail.quantile(1 / 81) * tail.alpha, 12),
    ]
    for target, value in pairs:
        assert law.true_value(target) == pytest.approx(value, rel=1e-12)


def test_tail_moment_of_a_law_that_is_not_pareto():
    law, reference = CASES["burr"]
    start = reference.isf(0.3)
    expected = brute_force(lambda x: x**2 * np.exp(reference.logpdf(x)), start, 1e55) / 0.3
    assert law.true_value(jt.TailMoment(order=2, exceedance=0.3)) == pytest.approx(expected, 1e-9)
    # A built-in target inside a function must not fall back on its Pareto formula.
    nested = law.true_value(lambda tail: 2 * jt.TailMoment(order=2, exceedance=0.3)(tail))
    assert nested == pytest.approx(2 * expected, 1e-9)


@pytest.mark.parametrize(
    ("distortion", "same", "tolerance"),
    [
        (jnp.sqrt, np.sqrt, 1e-9),
        (lambda s: 1 - (1 - s) ** 2, lambda s: s * (2 - s), 1e-8),
        (lambda s: jnp.minimum(s / 0.05, 1), lambda s: np.minimum(s / 0.05, 1), 1e-5),
    ],
    ids=["root", "dual power", "corner"],
)
def test_true_premium_under_a_distortion(distortion, same, tolerance):
    law, reference = CASES["gpd"]
    expected = brute_force(lambda x: same(reference.sf(x)), 1, np.inf)
    target = jt.Premium(retention=1, distortion=distortion)
    assert law.true_value(target) == pytest.approx(expected, rel=tolerance)
    assert laws.GeneralisedPareto(gamma=1.0).true_value(target) == np.inf


def test_a_retention_at_the_threshold_needs_one():
    target = jt.Premium(retention="threshold")
    expected = [2 / 1.5, 8 / 32 / 1.5]
    np.testing.assert_allclose(PARETO.true_value(target, threshold=[2, 8]), expected)
    share = PARETO.true_value(lambda tail: tail.tail_probability, threshold=[2, 8])
    np.testing.assert_allclose(share, [1, 1 / 32])
    with pytest.raises(jt.ArgumentError, match=r"threshold=fit\.threshold"):
        PARETO.true_value(target)


def test_true_tail_integrals():
    cube = jt.TailIntegral(lambda ratio: ratio**3)
    for gamma, expected in [(0.2, 2.5), (0.333, 1000), (1 / 3, np.inf), (4.0, np.inf)]:
        found = laws.Pareto(gamma=gamma).true_value(cube, threshold=2.0)
        assert found == pytest.approx(expected, rel=1e-8)
    law, reference = CASES["burr"]
    expected = brute_force(reference.sf, 3, np.inf) / reference.sf(3) / 3 + 1
    found = law.true_value(jt.TailIntegral(lambda ratio: ratio), threshold=3.0)
    assert found == pytest.approx(expected, rel=1e-9)


def test_the_papers_forms_of_burr():
    x = np.array([0.5, 1, 2, 3, 7, 100])
    pairs = [
        (laws.Burr.from_phi_tau(0.5, 3), (1 + x**3) ** -0.5),
        (laws.Burr.from_alpha_beta(1.5, 4), (1 + x**2.5) ** (-1.5 / 2.5)),
        (laws.Burr.from_eta(0.1, 0.25), (1 + x**2.5) ** -4),
        (laws.Burr.from_delta(0.6, 0.25), (1 + x**4) ** (-0.25 / 0.6)),
    ]
    for law, survival in pairs:
        np.testing.assert_allclose(law.survival(x), survival, rtol=1e-12)


def test_censoring_and_truncation_of_pareto_laws():
    losses, bounds = laws.Pareto(gamma=0.5), laws.Pareto(gamma=2)
    censored = laws.Censored(losses, by=bounds).sample(20_000, seed=2)
    assert_rate(censored.censored, 0.2)
    assert stats.kstest(censored.values, stats.pareto(2.5).cdf).pvalue > 1e-3

    truncated = laws.Truncated(losses, by=bounds).sample(20_000, seed=3)
    seen = truncated.mask
    assert_rate(seen, 0.8)
    assert np.all(truncated.values[seen] <= truncated.truncated_at[seen])
    assert np.isnan(truncated.values[~seen]).all()
    assert stats.kstest(truncated.values[seen], stats.pareto(2.5).cdf).pvalue > 1e-3

    law = laws.Deductible(laws.Censored(losses, by=bounds), by=laws.Pareto(gamma=0.4, scale=2))
    entered = law.sample(20_000, seed=4)
    assert_rate(entered.mask, 2**-2.5 / 2)
    assert np.all(entered.values[entered.mask] >= entered.deductible[entered.mask])
    # The mean of a Pareto(2) loss given that it exceeds 2.
    assert law.true_value(jt.Premium(retention=0)) == pytest.approx(4)


@pytest.mark.parametrize(
    ("copula", "both"),
    [
        (None, 0.01),
        (laws.GumbelCopula(theta=1), 0.01),
        (laws.GumbelCopula(theta=2), 0.9 ** np.sqrt(2) - 0.8),
        (laws.GaussianCopula(1), 0.1),
        (
            laws.GaussianCopula(0.5),
            stats.multivariate_normal(cov=[[1, 0.5], [0.5, 1]]).cdf([stats.norm.ppf(0.1)] * 2),
        ),
        (
            laws.StudentCopula([[1, -0.3], [-0.3, 1]], freedom=2),
            stats.multivariate_t(shape=[[1, -0.3], [-0.3, 1]], df=2, seed=0).cdf(
                [stats.t.ppf(0.1, 2)] * 2
            ),
        ),
    ],
)
def test_copulas_keep_the_margins_and_join_the_tails(copula, both):
    margins = [CASES["pareto"], CASES["frechet"]]
    law = laws.Joined([law for law, _ in margins], copula=copula)
    sample = law.sample(50_000, seed=5)
    for column, (_, reference) in zip(sample.T, margins, strict=True):
        assert stats.kstest(column, reference.cdf).pvalue > 1e-3
    quantiles = law.true_value(jt.Quantile(exceedance=0.1))
    assert_rate((sample > quantiles).all(axis=1), both)


def test_a_sample_depends_on_its_seed_and_number_and_scales_with_the_currency():
    first = PARETO.sample(20_000, seed=7, replicate=3)
    with jax.threefry_partitionable(False):
        again = PARETO.sample(20_000, seed=jax.random.key(7), replicate=3)
    np.testing.assert_array_equal(again, first)
    assert first.dtype == np.float64
    assert not np.isin(PARETO.sample(20_000, seed=3, replicate=7), first).any()
    scaled = laws.Pareto(gamma=0.4, scale=2000).sample(20_000, seed=7, replicate=3)
    np.testing.assert_allclose(scaled, 1000 * first, rtol=1e-13)


def test_true_values_can_be_differentiated(x64):
    def premium(gamma):
        return laws.Pareto(gamma=gamma).true_value(jt.Premium(retention=1.0))

    assert jax.grad(premium)(0.5) == pytest.approx(4)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: laws.Pareto(gamma=0), "gamma must be one finite number, positive"),
        (lambda: laws.Pareto(gamma=[0.5, 1]), "one finite number"),
        (lambda: laws.Frechet(gamma=np.nan), "gamma"),
        (lambda: laws.Burr(gamma=0.5, second_order=1), "negative"),
        (lambda: laws.Burr.from_alpha_beta(2, 1), "above alpha"),
        (lambda: laws.LognormalPareto(0.5, tail_probability=1), "between 0 and 1"),
        (lambda: laws.Censored(PARETO, by="3"), "by must be the law of one variable"),
        (lambda: laws.Censored(laws.Truncated(PARETO, PARETO), PARETO), "one variable"),
        (lambda: laws.Joined([PARETO]), "two laws"),
        (lambda: laws.Joined([PARETO] * 3, laws.GaussianCopula(-0.9)), "semi-definite"),
        (lambda: laws.Joined([PARETO] * 2, "gumbel"), "copula must be"),
        (lambda: laws.GumbelCopula(0.5), "at least 1"),
        (lambda: PARETO.sample(10.5), "n must be a whole number"),
        (lambda: PARETO.sample(10, seed=-1), "seed must be"),
        (lambda: PARETO.quantile(2), "between 0 and 1"),
        (lambda: PARETO.true_value(jt.TailIndex), "target is a class"),
    ],
)
def test_bad_arguments_are_named(build, message):
    with pytest.raises(jt.ArgumentError, match=message):
        build()


def test_a_log_density_outlasts_the_density():
    amounts = np.array([-1.0, 0.5, 3.0, 1e60])
    found = jt.laws.Lognormal(sigma=1.0).log_density(amounts)
    np.testing.assert_allclose(found, stats.lognorm(1.0).logpdf(amounts))
    assert jt.laws.Resampled([1, 1, 2, 5]).log_density(1.0) == pytest.approx(np.log(0.5))
