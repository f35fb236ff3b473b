"""The penalised Burr fit, against SciPy's laws and optimisers."""

import jax
import numpy as np
import pytest
from scipy import optimize, stats

import jaxtail as jt
from jaxtail._schemes.claims import as_claims
from jaxtail._tails.burr import BurrExcess
from tests.support import burr_sample, pareto_sample

N = 500


@pytest.mark.usefixtures("x64")
def test_the_excess_law_is_burrs_above_any_threshold():
    def survival(x):
        return stats.burr12.sf(x, 0.5 / 0.7, 2)

    law, excess = BurrExcess(0.7, np.log(1 - survival(3.0) ** 0.5)), np.array([0, 0.1, 2, 30])
    depth = np.log(survival(3.0) / survival(3 * np.exp(excess)))
    np.testing.assert_allclose(law.cumulative_hazard(excess), depth, atol=1e-12)
    np.testing.assert_allclose(law.inverse(depth), excess, atol=1e-12)
    slopes = jax.vmap(jax.grad(law.cumulative_hazard))(excess)
    np.testing.assert_allclose(law.hazard(excess), slopes, rtol=1e-12)
    assert np.isfinite(law.inverse(1e4))


def test_fit_and_interval_match_a_brute_force_penalised_likelihood():
    amounts = burr_sample(3)
    fit = jt.fit(amounts, estimator="penalised-burr")
    ratios = np.sort(amounts)[-fit.k :] / fit.threshold

    def deviance(gamma):
        def at(bend):
            # The power of a ratio, less one, has Lomax's law.
            power = ratios ** (0.5 / gamma)
            density = stats.lomax.logpdf(power - 1, 2, scale=np.exp(-bend)) + np.log(power / gamma)
            return 3 * bend**2 - 2 * density.sum()

        return optimize.minimize_scalar(at, (-0.5, 0.5), tol=1e-10).fun

    best = optimize.minimize_scalar(deviance, bounds=(0.2, 3), options={"xatol": 1e-8})
    assert fit.gamma == pytest.approx(best.x, rel=1e-5)
    interval = fit.interval(jt.TailIndex(), level=0.9)
    for end in (interval.low, interval.high):
        assert deviance(end) - best.fun == pytest.approx(stats.chi2.ppf(0.9, 1), abs=1e-6)


@pytest.mark.parametrize("share", [0.05, 0.4])
def test_censoring_eases_the_penalty_on_a_falling_index(share):
    rng = np.random.default_rng(5)
    amounts, flags = rng.pareto(4, N), rng.random(N) < share
    fit = jt.fit(amounts, censored=flags, k=200, estimator="penalised-burr")
    top = amounts > fit.threshold
    precision = 3 - 2 * min(flags[top].mean() / 0.2, 1)

    def deviance(point):
        gamma, bend = np.exp(point[0]), point[1]
        power, law = (
            (amounts[top] / fit.threshold) ** (0.5 / gamma),
            stats.lomax(2, 1, np.exp(-bend)),
        )
        terms = np.where(flags[top], law.logsf(power), law.logpdf(power) + np.log(power / gamma))
        return (precision if bend < 0 else 3) * bend**2 - 2 * terms.sum()

    best = optimize.minimize(deviance, [-1, 0], method="Nelder-Mead", tol=1e-9).x
    assert best[1] < -0.2
    assert fit.gamma == pytest.approx(np.exp(best[0]), rel=1e-5)


@pytest.mark.usefixtures("x64")
def test_the_hidden_share_under_truncation_is_the_bounds_part_of_the_decay():
    amounts, bounds = pareto_sample(1, 50_000), pareto_sample(2, 50_000, gamma=2)
    seen = amounts <= bounds
    sample = as_claims(amounts[seen], truncated_at=bounds[seen]).sample()
    assert sample.at(3000).hidden_share == pytest.approx(0.2, abs=0.05)
