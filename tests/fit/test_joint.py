"""Several targets of one fit: their covariance, their region, and simultaneous bands."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from tests.support import assert_rate, pareto_sample

CLAIMS, K = pareto_sample(11, 1000), 100
INDEX, QUANTILE = jt.TailIndex(), jt.Quantile(exceedance=0.001)


@pytest.fixture(scope="module")
def both():
    return jt.fit(CLAIMS, k=K).joint([INDEX, QUANTILE])


def test_the_covariance_by_hand(both):
    gamma, quantile = both.estimate
    slopes = np.array([[1, 0], [quantile * np.log(100), quantile * gamma]])
    expected = slopes @ np.diag([gamma**2, 0.9]) / K @ slopes.T
    np.testing.assert_allclose(both.covariance, expected, rtol=1e-9)
    assert both.interval().high[1] == jt.fit(CLAIMS, k=K).interval(QUANTILE).high


def test_a_path_correlates_through_its_rows():
    logs = np.log(np.sort(CLAIMS)[::-1])
    rows = np.zeros((2, 1000))
    for row, k in zip(rows, (50, 200), strict=True):
        row[:k] = logs[:k] - logs[:k].mean()
    joint = jt.fit(CLAIMS, k=[50, 200]).joint(INDEX)
    assert joint.correlation[0, 1] == pytest.approx(np.corrcoef(rows)[0, 1], rel=1e-8)
    assert joint.test().freedom == 1


def test_copies_in_a_cluster_correlate_as_one_claim_does():
    labels = np.repeat(np.arange(500), 2)
    copied = jt.fit(CLAIMS[labels], cluster=labels, k=[60, 120])
    single = jt.fit(CLAIMS[:500], k=[30, 60])
    found, expected = (fit.joint(INDEX) for fit in (copied, single))
    np.testing.assert_allclose(found.correlation, expected.correlation, rtol=1e-8)


def test_the_simultaneous_level_is_that_of_the_largest_score():
    joint = jt.fit(CLAIMS, k=[30, 100, 300]).joint(INDEX)
    normal = stats.multivariate_normal(cov=joint.correlation, seed=0)

    def held(score):
        return normal.cdf(np.full(3, score), lower_limit=np.full(3, -score)) - 0.9

    band = joint.interval("normal", 0.9, simultaneous=True)
    scores = (band.high - band.estimate) / joint.standard_error
    np.testing.assert_allclose(scores, optimize.brentq(held, 1, 3), atol=0.01)
    assert band.level == 0.9 and "90% simultaneous normal" in repr(band)


def test_estimates_that_follow_from_one_another_need_no_allowance():
    joint = jt.fit(CLAIMS, k=K).joint([INDEX, lambda tail: tail.alpha])
    each, band = (joint.interval(simultaneous=together) for together in (False, True))
    np.testing.assert_allclose(band.high, each.high, rtol=1e-3)
    with pytest.raises(jt.ArgumentError, match="follows from the other"):
        joint.region()


def test_the_normal_region_is_wald_s_ellipse(both):
    region = both.region(0.9, "normal")
    gaps = region.boundary() - both.estimate[None, :]
    forms = np.sum(gaps @ np.linalg.inv(both.covariance) * gaps, axis=1)
    np.testing.assert_allclose(forms, stats.chi2.ppf(0.9, 2), rtol=1e-2)


def test_a_region_holds_what_its_boundary_encloses(both):
    region = both.region(0.9)
    edge, centre = region.boundary()[::10], both.estimate[None, :]
    np.testing.assert_allclose(region.statistic(edge), stats.chi2.ppf(0.9, 2), rtol=1e-2)
    assert not region.contains(centre + 1.05 * (edge - centre)).any()
    assert both.region(0.95).contains(edge).all() and not region.contains([0.5, -1.0])
    (line, _) = jt.plot.region(region, ax=_axes()).lines
    np.testing.assert_array_equal(line.get_xydata(), region.boundary())


def test_the_likelihood_region_is_the_joint_profile(both):
    """The index and a quantile fix the tail probability, so nothing is left to profile out."""
    fit, pairs = jt.fit(CLAIMS, k=K), both.estimate[None, :] * np.array([[1.1, 1.2], [0.9, 0.85]])
    gamma, quantile = pairs.T
    given = {"gamma": gamma, "tail_probability": 0.001 * (quantile / fit.threshold) ** (1 / gamma)}
    expected = 2 * (fit.log_likelihood() - fit.log_likelihood(given))
    np.testing.assert_allclose(both.region().statistic(pairs), expected, rtol=1e-6)


def _axes():
    from matplotlib.figure import Figure

    return Figure().subplots()


def test_the_columns_of_a_comparison_have_regions_and_bands():
    joint = jt.compare({"a": CLAIMS, "b": pareto_sample(12, 1000)}, k=K).joint()
    assert joint.region(0.9).contains(joint.estimate)
    band = joint.interval("normal", 0.9, simultaneous=True)
    scores = (band.high - band.estimate) / joint.standard_error
    np.testing.assert_allclose(scores, stats.norm.ppf((1 + 0.9**0.5) / 2), atol=0.015)


def test_regions_and_bands_cover_as_wholes():
    law, levels = jt.laws.Frechet(gamma=0.5), jt.Quantile(exceedance=np.array([0.03, 0.01, 0.001]))
    pair, quantiles = np.array([0.5, law.true_value(QUANTILE)]), law.true_value(levels)

    def held(sample):
        fit = jt.fit(sample, k=60)
        over_levels = fit.interval(levels, level=0.9, simultaneous=True)
        over_k = jt.fit(sample, k=[20, 40, 80]).interval(INDEX, level=0.9, simultaneous=True)
        return (
            fit.joint([INDEX, QUANTILE]).region(0.9).contains(pair),
            jnp.all((over_levels.low <= quantiles) & (quantiles <= over_levels.high)),
            jnp.all((over_k.low <= 0.5) & (over_k.high >= 0.5)),
        )

    for hits in jt.simulate(law, held, n=1500, replicates=800).values:
        assert_rate(hits, 0.9)


def test_what_has_no_meaning_is_refused(both):
    with pytest.raises(jt.ArgumentError, match="different units"):
        both.test()
    with pytest.raises(jt.ArgumentError, match="a region is for two"):
        jt.fit(CLAIMS, k=K).joint(INDEX).region()
    with pytest.raises(jt.ArgumentError, match="empty"):
        jt.fit(CLAIMS, k=K).joint([])
