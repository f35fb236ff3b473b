"""Kaplan-Meier integrals, the second-order parameters and the bias-reduced indices."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import jaxtail as jt
from jaxtail._estimators.second_order import regress, second_order_of, spacings_of
from jaxtail._schemes.claims import as_claims
from tests.schemes.censored_by_hand import Claims, Model, extreme_masses, gradient
from tests.support import assert_rate, pareto_sample

K = 80


def burr_sample(rng, size, gamma):
    """Its second-order parameter is -1."""
    return (1 / rng.random(size) - 1) ** gamma


def burr_claims(seed=1, n=400):
    rng = np.random.default_rng(seed)
    losses, bounds = burr_sample(rng, n, 0.2), burr_sample(rng, n, 1.8) + 0.5
    amounts = np.minimum(losses, bounds)
    return Claims(amounts, losses > bounds, amounts * rng.random(n) * (rng.random(n) < 0.3))


CLAIMS = burr_claims()
MODEL = Model(CLAIMS, K)


def fitted(estimator, claims=CLAIMS, **options):
    return jt.fit(**claims.arguments(), **{"k": K, **options}, estimator=estimator)


def numbers(interval):
    return np.array([interval.estimate, interval.low, interval.high])


def by_hand(weights=None):
    """The tail probability, the ratios and their masses, and the Kaplan-Meier index."""
    ratios, masses = extreme_masses(CLAIMS, MODEL.threshold, weights)
    return np.prod(1 - MODEL.estimates(weights)[1]), ratios, masses, masses @ np.log(ratios)


@pytest.mark.filterwarnings("ignore::jaxtail.TheoryWarning")
def test_the_index_by_hand_drops_the_mass_beyond_a_censored_maximum():
    def index(censored):
        claims = Claims(np.array([1.0, 2, 4, 8]), np.array(censored), np.zeros(4))
        return fitted("kaplan-meier", claims, k=3).gamma / np.log(2)

    assert_allclose(index([0, 0, 1, 0]), 1 / 3 + 3 * 2 / 3)
    assert_allclose(index([0, 0, 0, 1]), 1 / 3 + 2 / 3)


def test_the_empirical_moment_and_its_full_delta_method():
    def moment(weights):
        probability, ratios, masses, gamma = by_hand(weights)
        return MODEL.threshold * (probability / 0.001) ** gamma * (masses @ ratios)

    weights = np.ones(400)
    margin = stats.norm.ppf(0.975) * np.linalg.norm(gradient(moment, weights))
    target = jt.TailMoment(order=1, exceedance=0.001, empirical=True)
    interval = fitted("kaplan-meier").interval(target, "normal")
    assert_allclose(numbers(interval), moment(weights) + margin * np.array([0, -1, 1]), rtol=1e-6)


def test_the_integral_of_any_function():
    fit, (_, ratios, masses, gamma) = fitted("kaplan-meier"), by_hand()
    assert_allclose([fit.gamma, fit.estimate(jt.TailIntegral(jnp.log))], gamma, rtol=1e-12)
    with_pole = jt.TailIntegral(lambda ratio: jnp.log(ratio - 1))
    assert_allclose(fit.estimate(with_pole), masses @ np.log(ratios - 1), rtol=1e-10)
    with pytest.raises(jt.ArgumentError, match="must be traceable"):
        jt.TailIntegral(np.log)


def test_nothing_censored_gives_hills_interval():
    amounts, target = pareto_sample(1, 400), jt.Quantile(exceedance=0.001)
    fit = fitted("kaplan-meier", Claims(amounts, np.zeros(400), np.zeros(400)))
    hill = jt.fit(amounts, k=K).interval(target, "normal")
    assert_allclose(numbers(fit.interval(target, "normal")), numbers(hill), rtol=1e-10)


@pytest.mark.parametrize("estimator", ["reduced-bias", "extended-pareto"])
def test_corrections_ignore_currency_row_order_and_idle_flags(estimator):
    amounts, censored, deductible = (column[::-1] for column in CLAIMS)
    other = fitted(estimator, Claims(1e6 * amounts, censored, 1e6 * deductible))
    assert_allclose(other.gamma, fitted(estimator).gamma, rtol=1e-8)
    idle = fitted(estimator, Claims(amounts, np.zeros(400), np.zeros(400)))
    complete = jt.fit(amounts, k=K, estimator=estimator)
    assert complete.second_order != -1
    assert_allclose([idle.gamma, idle.second_order], [complete.gamma, complete.second_order])
    if estimator == "reduced-bias":
        assert_allclose(*(numbers(fit.interval(jt.TailIndex())) for fit in (idle, complete)))


def test_corrected_hill_follows_the_published_formulas():
    amounts, n = burr_sample(np.random.default_rng(2), 400, 0.5), 400
    logs, depth = np.log(np.sort(amounts)[::-1]), int(n**0.999)
    excess, rank = logs[:depth] - logs[depth], np.arange(1, depth + 1)
    m1, m2, m3 = (np.log(np.mean(excess**j) / f) / j for j, f in ((1, 1), (2, 2), (3, 6)))
    t = (m1 - m2) / (m2 - m3)
    spacings = rank * -np.diff(logs)[:depth]
    for assumed, rho in ((None, -abs(3 * (t - 1) / (t - 3))), (-2, -2.0)):
        d = np.mean((rank / depth) ** -rho)
        d0, d1, d2 = (np.mean((rank / depth) ** -a * spacings) for a in (0, rho, 2 * rho))
        beta = (depth / n) ** rho * (d * d0 - d1) / (d * d1 - d2)
        corrected = np.mean(spacings[:K]) * (1 - beta * (n / K) ** rho / (1 - rho))
        fit = jt.fit(amounts, k=K, estimator="reduced-bias", second_order=assumed)
        assert_allclose([fit.second_order, fit.gamma], [rho, corrected], rtol=1e-10)


@pytest.mark.parametrize("estimator", ["reduced-bias", "extended-pareto"])
def test_the_order_falls_back_where_the_tail_shows_no_bend(estimator):
    for seed in range(20):
        flags = np.random.default_rng(seed + 20).random(400) < 0.05
        amounts = pareto_sample(seed, 400)
        claims = Claims(amounts, flags & (amounts < amounts.max()), np.ones(400))
        assert fitted(estimator, claims).second_order == -1
    with pytest.raises(jt.ArgumentError, match="negative"):
        fitted(estimator, second_order=0.5)


def test_weights_in_the_regression_equal_repeated_rows(x64):
    sample = as_claims(*CLAIMS).sample()
    spacings = jax.jit(spacings_of)(sample)
    depth = int(np.count_nonzero(spacings.excess))
    assert_allclose(spacings.exposure.sum(), Model(CLAIMS, depth).exposure.sum(), rtol=1e-11)

    # Doubling an open claim leaves the closed ones, and so the low threshold, where they were.
    row = np.flatnonzero(~sample.closed & (sample.entries.logs > sample.logs[depth]))[0]
    source = np.flatnonzero(CLAIMS.amounts == sample.amounts[row])
    repeated = as_claims(*(np.append(column, column[source]) for column in CLAIMS)).sample()
    weights = 1.0 * sample.exists + (np.arange(sample.amounts.size) == row)
    weighted = jax.jit(spacings_of)(sample, weights)
    other = jax.jit(spacings_of)(repeated)
    assert_allclose(*(jax.jit(regress)(one, -1.0) for one in (weighted, other)), rtol=1e-10)


def test_degenerate_samples_give_finite_parameters(x64):
    for amounts, censored in (([1, 2], [0, 0]), ([0, 0, 3], [0, 0, 0]), ([1, 2, 3], [1, 1, 1])):
        sample = as_claims(amounts, censored).sample()
        assert np.isfinite(jax.jit(second_order_of)(sample)).all()


def test_extended_pareto_maximises_the_censored_likelihood():
    fit, top = fitted("extended-pareto"), MODEL.top
    correction = fitted("reduced-bias").gamma / fitted("kaplan-meier").gamma
    tau = fit.second_order / (MODEL.estimates()[0] * correction)
    ratios = CLAIMS.amounts[top] / MODEL.threshold
    entries = np.maximum(CLAIMS.deductible[top] / MODEL.threshold, 1)

    def loss(point):
        gamma, kappa = point

        def log_survival(y):
            return -np.log(y * (1 + kappa - kappa * y**tau)) / gamma

        hazard = -log_survival(ratios + 1e-20j).imag / 1e-20
        closed = np.log(hazard[~CLAIMS.censored[top]]).sum()
        return -closed - np.sum(log_survival(ratios) - log_survival(entries))

    bounds = [(0.01, 1), (0.99 / tau, 1)]
    best = optimize.minimize(loss, [0.2, 0], method="Nelder-Mead", bounds=bounds, tol=1e-10)
    assert_allclose(fit.gamma, best.x[0], rtol=1e-6)


def test_corrections_halve_the_bias_and_intervals_cover(x64):
    rng, shape = np.random.default_rng(3), (300, 2000)

    def outcome(columns):
        losses, bounds = columns
        names = ("likelihood", "extended-pareto", "kaplan-meier", "reduced-bias")
        amounts, censored = jnp.minimum(losses, bounds), losses > bounds
        fits = [jt.fit(amounts, censored=censored, k=400, estimator=name) for name in names]
        intervals = [fit.interval(jt.TailIndex(), level=0.9) for fit in fits[2:]]
        hits = [(one.low <= 0.5) & (one.high >= 0.5) for one in intervals]
        return jnp.array([fit.gamma - 0.5 for fit in fits]), jnp.array(hits)

    study = jax.jit(lambda *columns: jax.lax.map(outcome, columns))
    errors, hits = study(burr_sample(rng, shape, 0.5), burr_sample(rng, shape, 4.5))
    hill, extended, kaplan_meier, corrected = np.mean(errors, axis=0)
    assert abs(extended) < hill / 2 and abs(corrected) < kaplan_meier / 2
    assert_rate(hits[:, 1], 0.9, 1)
    _, hits = study(rng.random(shape) ** -0.5, rng.random(shape) ** -4.5)
    for covered in np.transpose(hits):
        assert_rate(covered, 0.9)


def flagged(open_ranks, gamma=0.2):
    """Pareto quantiles, downwards, with the claims of these ranks open."""
    amounts = (np.arange(1, 401) / 401) ** -gamma
    return Claims(amounts, np.isin(np.arange(400), open_ranks), np.zeros(400))


def test_half_closed_gives_a_warning_and_no_interval():
    with pytest.warns(jt.TheoryWarning, match=r"half or fewer of the top claims are closed \(50%"):
        fit = fitted("kaplan-meier", flagged(range(1, K, 2)))
    with pytest.warns(jt.ResultWarning, match="no finite variance"):
        interval = fit.interval(jt.Quantile(exceedance=0.001), "normal")
    assert interval.status == jt.Status.NO_VARIANCE
    assert np.isnan(interval.high) and np.isfinite(interval.estimate)
    fitted("kaplan-meier", flagged(range(3, K, 2)))


def test_mass_dropped_at_a_policy_limit_is_reported():
    with pytest.warns(jt.TheoryWarning, match="drops the 10% of its mass"):
        fitted("kaplan-meier", flagged(range(8)))
    fitted("kaplan-meier", flagged([0]))


def test_an_empirical_moment_warns_outside_its_theory():
    def moment(order):
        return jt.TailMoment(order=order, exceedance=0.001, empirical=True)

    # With 75% closed the order must stay below 1 / (3 gamma).
    fit = fitted("likelihood", flagged(range(2, 400, 4)))
    fit.estimate(moment(0.33 / fit.gamma))
    with pytest.warns(jt.TheoryWarning, match="too high"):
        fit.estimate(moment(0.34 / fit.gamma))
    with pytest.warns(jt.TheoryWarning, match="half or fewer"):
        fitted("likelihood", flagged(range(1, K, 2))).estimate(moment(0.1))


def test_a_gap_between_the_top_risk_sets_is_refused():
    amounts, censored, _ = flagged([])
    with pytest.raises(jt.DataError, match="risk set is empty"):
        fitted("kaplan-meier", Claims(amounts, censored, np.where(amounts > 2, 2.0, 0)))
