"""The generalised and extended Pareto fits, against likelihoods written out and solved by SciPy."""

import jax
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import jaxtail as jt
from tests.support import assert_rate, shared_table

N, K = 500, 120
TARGETS = {
    "index": jt.TailIndex(),
    "quantile": jt.Quantile(exceedance=0.004),
    "probability": jt.Probability(above=3.2),
    "shortfall": jt.ExpectedShortfall(exceedance=0.01),
    "moment": jt.TailMoment(order=0.5, exceedance=0.01),
    "layer": jt.Premium(retention=3.0, limit=5.0, aversion=1.2),
    "unlimited": jt.Premium(retention="threshold"),
    "distorted": jt.Premium(retention=3.0, limit=5.0, distortion=lambda s: s * (2 - s)),
}


def claims(scheme, gamma, seed=0):
    rng = np.random.default_rng(seed)
    x, y = (1 + stats.genpareto.rvs(gamma, size=4 * N, random_state=rng) for _ in range(2))
    entry = np.where(rng.random(4 * N) < 0.5, 0.0, 0.6 * y)
    columns, seen = {
        "complete": ({}, x > 0),
        "censored": ({"amounts": np.minimum(x, 1.5 * y), "censored": x > 1.5 * y}, x > 0),
        "deductible": ({"deductible": entry}, x > entry),
        "truncated": ({"truncated_at": 4 * y}, x < 4 * y),
    }[scheme]
    return {name: column[seen][:N] for name, column in {"amounts": x, **columns}.items()}


def fitted(data, estimator, k=K):
    options = {"second_order": -1.0} if estimator == "extended-pareto" else {}
    return jt.fit(**data, k=k, estimator=estimator, **options)


class BruteForce:
    """A point is (tail probability's coordinate, gamma, log scale or kappa)."""

    def __init__(self, data, estimator):
        self.x, self.bounds = data["amounts"], data.get("truncated_at")
        self.closed = ~data.get("censored", np.zeros(N, bool))
        self.entry = data.get("deductible", np.zeros(N))
        self.u = np.sort(self.x)[-K - 1]
        self.top = self.x > self.u
        events = self.x[self.closed & ~self.top, None]
        risk = np.sum((self.x >= events) & (self.entry <= events), axis=1)
        self.risk = risk[risk > 1]
        self.tau = None if estimator == "gpd" else -1 / jt.fit(**data, k=K).gamma
        options = {"xatol": 1e-9, "fatol": 1e-13, "maxfev": 5000}
        best = optimize.minimize(self.loss, [0.1, 0.3, 0.1], method="Nelder-Mead", options=options)
        self.peak, self.least = best.x, best.fun

    def law(self, point, x):
        """The survival function and the density, given that the threshold is exceeded."""
        _, gamma, other = point
        if self.tau is None:
            base = np.maximum(1 + gamma * (x - self.u) / np.exp(other), 1e-30)
            return base ** (-1 / gamma), base ** (-1 / gamma - 1) / np.exp(other)
        y = x / self.u
        base = y * (1 + other - other * y**self.tau)
        slope = 1 + other - other * (1 + self.tau) * y**self.tau
        return base ** (-1 / gamma), base ** (-1 / gamma - 1) * slope / (gamma * self.u)

    def probability(self, point):
        if self.bounds is not None:
            return special.expit(point[0])
        return np.prod(1 - 1 / (self.risk + 50 * point[0]))

    @np.errstate(all="ignore")
    def loss(self, point):
        survival, density = self.law(point, self.x[self.top])
        total = np.log(np.where(self.closed[self.top], density, survival)).sum()
        total -= np.log(self.law(point, np.maximum(self.entry[self.top], self.u))[0]).sum()
        if self.bounds is None:
            hazard = 1 / (self.risk + 50 * point[0])
            total += np.sum(np.log(hazard) + (self.risk - 1) * np.log1p(-hazard))
        else:
            theta, bounds = self.probability(point), self.bounds[self.bounds > self.u]
            total += K * np.log(theta) + (bounds.size - K) * np.log1p(-theta)
            total -= np.log1p(-theta * self.law(point, bounds)[0]).sum()
        return -total if np.isfinite(total) else 1e9

    def value(self, name, point):
        theta = self.probability(point)

        def survival(x):
            return theta * self.law(point, x)[0]

        def quantile(p):
            return optimize.brentq(lambda x: survival(x) - p, self.u, 1e9, xtol=1e-13)

        def area(height, low, high=np.inf):
            if self.tau is None and point[1] < 0:
                high = max(low, min(high, self.u - np.exp(point[2]) / point[1]))
            return integrate.quad(height, low, high, epsabs=0, epsrel=1e-10)[0]

        def moment(order):
            q = quantile(0.01)
            return q**order + area(lambda x: order * x ** (order - 1) * survival(x), q) / 0.01

        return {
            "index": lambda: point[1],
            "quantile": lambda: quantile(0.004),
            "probability": lambda: survival(3.2),
            "shortfall": lambda: moment(1),
            "moment": lambda: moment(0.5),
            "layer": lambda: area(lambda x: survival(x) ** (1 / 1.2), 3, 8),
            "unlimited": lambda: area(survival, self.u),
            "distorted": lambda: area(lambda x: survival(x) * (2 - survival(x)), 3, 8),
        }[name]()

    def end(self, name, sign):
        """The extreme of the target where the likelihood ratio is at most the 90% point."""
        limit, scale = self.least + stats.chi2(1).ppf(0.9) / 2, abs(self.value(name, self.peak))
        found = optimize.minimize(
            lambda step: -sign * self.value(name, self.peak + step / 30) / scale,
            np.zeros(3),
            method="SLSQP",
            jac="3-point",
            bounds=[(-20, 60), (-9, 60), (-20, 60)],  # clear of gamma = -1, where it has no bound
            constraints={"type": "ineq", "fun": lambda s: limit - self.loss(self.peak + s / 30)},
            options={"ftol": 1e-11},
        )
        return self.value(name, self.peak + found.x / 30)


def check_interval(estimator, scheme, name, gamma):
    data = claims(scheme, gamma)
    brute = BruteForce(data, estimator)
    interval = fitted(data, estimator).interval(TARGETS[name], "likelihood", level=0.9)
    expected = brute.value(name, brute.peak), brute.end(name, -1), brute.end(name, 1)
    np.testing.assert_allclose((interval.estimate, interval.low, interval.high), expected, 1e-5)


@pytest.mark.parametrize(
    ("estimator", "scheme", "name", "gammas"),
    [
        ("gpd", "complete", "quantile", (0.3, -0.25)),
        ("gpd", "censored", "index", (0.3, -0.25)),
        ("gpd", "truncated", "probability", (0.3, -0.25)),
        ("extended-pareto", "deductible", "index", (0.3,)),
        ("extended-pareto", "truncated", "index", (0.3,)),
    ],
)
@pytest.mark.filterwarnings("ignore:the tail looks cut off")
def test_likelihood_interval_matches_brute_force(estimator, scheme, name, gammas):
    for gamma in gammas:
        check_interval(estimator, scheme, name, gamma)


@pytest.mark.parametrize(
    ("estimator", "gamma"), [("gpd", 0.3), ("gpd", -0.25), ("extended-pareto", 0.3)]
)
@pytest.mark.filterwarnings("ignore:the tail looks cut off")
def test_every_target_matches_quadrature(estimator, gamma):
    data = claims("complete", gamma)
    brute, fit = BruteForce(data, estimator), fitted(data, estimator)
    for name, target in TARGETS.items():
        assert fit.estimate(target) == pytest.approx(brute.value(name, brute.peak), rel=1e-5), name


def test_gpd_with_deductibles_matches_brute_force():
    data = claims("deductible", 0.3)
    assert fitted(data, "gpd").gamma == pytest.approx(BruteForce(data, "gpd").peak[1], rel=1e-5)


@pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")
@pytest.mark.parametrize("name", ["danish", "secura"])
def test_gpd_matches_the_reference_and_flags_a_missing_maximum(name):
    amounts = shared_table(f"data/{name}.csv").iloc[:, -1]
    reference = shared_table(f"reference/{name}_GPD_exact.csv")
    with pytest.warns(jt.ResultWarning, match="no interior maximum"):
        fit = jt.fit(amounts, k=reference.k, estimator="gpd")
    np.testing.assert_allclose(fit.gamma, reference.gamma, rtol=1e-6)
    missing = reference.gamma.isna()
    np.testing.assert_array_equal(fit.status, np.where(missing, jt.Status.NO_MAXIMUM, 0))
    np.testing.assert_allclose(fit.tail_probability[~missing] * fit.n, reference.n_excess[~missing])
    scale = fit._path.estimate.law.scale * fit.threshold
    np.testing.assert_allclose(scale[~missing], reference.sigma[~missing], rtol=1e-6)


@pytest.mark.filterwarnings("ignore:heavy ties")
def test_gpd_index_ignores_shift_currency_order_and_idle_flags():
    x = claims("complete", 0.3)["amounts"]
    expected = fitted({"amounts": x}, "gpd").gamma
    just_above_zero = np.maximum(x - np.sort(x)[-K - 1], 0) + 1e-9
    for amounts in (x * 1e9, x[::-1] * 1e-6, x + 1e4, just_above_zero):
        assert fitted({"amounts": amounts}, "gpd").gamma == pytest.approx(expected, rel=1e-8)
    flagged = fitted({"amounts": x, "censored": np.zeros(N, bool)}, "gpd")
    assert flagged.gamma == pytest.approx(expected, rel=1e-9)


def test_gpd_gradient_matches_finite_differences(x64):
    x = claims("complete", 0.3)["amounts"]

    def index(power):
        return jt.fit(x**power, k=K, estimator="gpd").gamma

    expected = (index(1.001) - index(0.999)) / 0.002
    assert jax.jit(jax.grad(index))(1.0) == pytest.approx(float(expected), rel=1e-5)


@pytest.mark.parametrize("gamma", [-0.25, 0.0, 0.5, 1.5])
@pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")  # the odd false alarm in many samples
def test_gpd_solver_does_not_fail_and_covers(gamma):
    truth, hits = 1 + stats.genpareto.isf(0.004, gamma), []
    for seed in range(100):
        fit = fitted(claims("complete", gamma, seed), "gpd")
        interval = fit.interval(TARGETS["quantile"], level=0.9)
        assert interval.status == jt.Status.OK
        hits.append(interval.low < truth < interval.high)
    assert_rate(hits, 0.9)


@pytest.mark.parametrize("gamma", [-0.25, 0.3])
def test_gpd_contours_that_hug_the_endpoint_are_solved(gamma):
    fits = [fitted(claims("censored", gamma, seed), "gpd") for seed in range(60)]
    intervals = [fit.interval(TARGETS["index"], level=0.9) for fit in fits]
    assert all(one.status == jt.Status.OK and one.low >= -1 for one in intervals)
