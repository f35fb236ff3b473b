"""Truncation with censoring, deductibles or bands, against a likelihood written out in full."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import chi2

import jaxtail as jt
from jaxtail._fit.from_claims import choose_estimator, fit_sample
from jaxtail._schemes.base import Windows
from jaxtail._schemes.mixed import MixedSample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

THRESHOLD, EDGES = 1.5, np.array([0, 0.3, 0.6, 1, 1.3, 2, 3, 5, 9, 20, np.inf])
KINDS = ["truncated censored", "truncated deductibles", "truncated banded", "banded deductibles"]
KINDS += ["truncated censored deductibles"]


def claims(kind, n=200, seed=1):
    rng = np.random.default_rng(seed)
    losses, caps, bounds = 2 * rng.pareto(2, n), 9 * rng.pareto(1, n), 0.5 + 6 * rng.pareto(1, n)
    columns, seen = {"amounts": losses}, np.ones(n, bool)
    if "censored" in kind:
        columns = {"amounts": np.minimum(losses, caps), "censored": losses > caps}
    if "banded" in kind:
        band = np.searchsorted(EDGES, losses)
        columns = {"amounts": EDGES[band - 1], "at_most": EDGES[band]}
    if "truncated" in kind:
        columns["truncated_at"], seen = bounds, losses <= bounds
    if "deductibles" in kind:
        columns["deductible"] = rng.choice([0, 0, 0.45, 1.0, 2.0], n)
        seen &= (losses if "banded" in kind else columns["amounts"]) >= columns["deductible"]
    return {name: column[seen] for name, column in columns.items()}


class BruteForce:
    """A Pareto tail, and a free mass at every end and between any two, by BFGS."""

    def __init__(self, columns):
        n = columns["amounts"].size
        entry = columns.get("deductible", np.zeros(n))
        bound = columns.get("truncated_at", np.full(n, np.inf))
        low = np.maximum(columns["amounts"], entry)
        high = np.where(columns.get("censored", False), np.inf, columns.get("at_most", low))
        self.rows = low, np.minimum(high, bound), entry, bound
        ends = np.unique(np.minimum(np.concatenate([*self.rows, [0]]), THRESHOLD))
        self.atoms = np.sort(np.append(low[(low == high) & (low <= THRESHOLD)], ends[1:] - 1e-9))

    def log_likelihood(self, log_gamma, logit, log_masses):
        low, high, entry, bound = self.rows
        share, alpha, atoms = jax.nn.sigmoid(logit), jnp.exp(-log_gamma), self.atoms[None, :]
        masses, exact = (1 - share) * jax.nn.softmax(log_masses), low == high

        def tail(amounts):
            ratios = np.clip(amounts / THRESHOLD, 1, 1e30)
            return share * ratios**-alpha * np.isfinite(amounts)

        held = (atoms <= high[:, None]) & ((atoms > low[:, None]) | (atoms == high[:, None]))
        density = alpha * tail(low) * THRESHOLD / np.maximum(low, THRESHOLD) * (low > THRESHOLD)
        bands = held @ masses + jnp.where(exact, density, tail(low) - tail(high))
        visible = (atoms >= entry[:, None]) & (atoms <= bound[:, None])
        return jnp.sum(jnp.log(bands / (visible @ masses + tail(entry) - tail(bound))))

    def maximum(self, gamma=None):
        """The log-likelihood, gamma, the tail probability and the masses."""

        def loss(point):
            log_gamma = point[0] if gamma is None else np.log(gamma)
            # Squares, since a mass of zero would be out of a logarithm's reach.
            return -self.log_likelihood(log_gamma, point[1], jnp.log(point[2:] ** 2 + 1e-300))

        with jax.enable_x64(True):
            start = np.append([-0.5, -1], np.ones(self.atoms.size))
            both = jax.jit(jax.value_and_grad(loss))
            best = minimize(both, start, jac=True, method="BFGS", options={"gtol": 1e-7})
        share, masses = 1 / (1 + np.exp(-best.x[1])), best.x[2:] ** 2
        return -best.fun, np.exp(best.x[0]), share, (1 - share) * masses / masses.sum()


@pytest.mark.parametrize("kind", KINDS)
def test_the_maximum_and_the_interval_are_those_of_brute_force(kind):
    columns = claims(kind)
    fit, brute = jt.fit(**columns, threshold=THRESHOLD), BruteForce(columns)
    most, gamma, share, masses = brute.maximum()
    assert fit.scheme == "mixed"
    assert (fit.gamma, fit.tail_probability) == pytest.approx((gamma, share), rel=1e-4)
    found = fit.interval(jt.TailIndex(), level=0.9)
    for end in (found.low, found.high):
        assert 2 * (most - brute.maximum(end)[0]) == pytest.approx(chi2.ppf(0.9, 1), abs=2e-3)
    below = share + masses[brute.atoms > 0.6].sum()
    assert fit.estimate(jt.Probability(above=0.6)) == pytest.approx(below, rel=1e-3)


def as_mixed(amounts, at_most, deductible=None, bound=None, **options):
    """A fit that is not allowed to take the plainer scheme."""
    sample = MixedSample.from_windows(amounts, at_most, Windows(deductible, bound))
    estimator = choose_estimator(options.get("estimator"), "mixed", options.get("k"))
    return fit_sample(sample, options.get("k") and np.int64(options["k"]), estimator)


@pytest.mark.parametrize("options", [{"k": 50}, {}], ids=str)
@pytest.mark.parametrize("kind", ["truncated", "censored deductibles"])
def test_the_general_likelihood_gives_its_special_cases(kind, options):
    columns = claims(kind, n=300)
    low, plain = columns["amounts"], jt.fit(**columns, **options)
    high = np.where(columns.get("censored", False), np.inf, low)
    mixed = as_mixed(low, high, columns.get("deductible"), columns.get("truncated_at"), **options)
    assert (mixed.k, mixed.scheme) == (plain.k, "mixed")
    for target in (jt.TailIndex(), jt.Quantile(exceedance=0.002)):
        found, expected = (one.interval(target) for one in (mixed, plain))
        assert (found.estimate, found.low, found.high) == pytest.approx(
            (expected.estimate, expected.low, expected.high), rel=1e-5
        )
    layer = jt.Premium(retention=0.5, limit=1)
    assert mixed.estimate(layer) == pytest.approx(plain.estimate(layer), rel=1e-6)


def test_columns_that_change_nothing_leave_the_plainer_scheme(x64):
    columns, capped = claims("truncated"), claims("censored")
    idle = np.zeros(columns["amounts"].size)
    fit = jt.fit(**columns, censored=idle, deductible=0, k=40)
    assert (fit.scheme, fit.gamma) == ("truncated", jt.fit(**columns, k=40).gamma)
    assert jt.fit(**capped, truncated_at=np.inf, k=40).gamma == jt.fit(**capped, k=40).gamma
    traced = jax.jit(lambda flags: jt.fit(**columns, censored=flags, k=40))(idle)
    assert traced.status == jt.Status.NOT_TRACEABLE


def test_currency_row_order_and_weights_change_nothing():
    columns, target = claims(KINDS[-1]), jt.Quantile(exceedance=0.01)
    n = columns["amounts"].size
    order, weights = np.random.default_rng(0).permutation(n), 1 + (np.arange(n) % 9 == 0)
    repeated = {name: np.repeat(column, weights) for name, column in columns.items()}
    other = {name: one[order] * (1 if name == "censored" else 1e6) for name, one in columns.items()}
    expected, found = jt.fit(**repeated), jt.fit(**other, weights=weights[order])
    assert found.k == expected.k
    assert found.interval(target).high == pytest.approx(1e6 * expected.interval(target).high)


def test_claims_that_no_others_link_to_the_tail_are_refused():
    columns = claims("truncated deductibles")
    columns["amounts"][0], columns["deductible"] = 0.01, np.maximum(columns["deductible"], 0.02)
    kept = columns["amounts"] >= columns["deductible"]
    columns["deductible"][0], kept[0] = 0, True
    with pytest.raises(jt.DataError, match="drop the claims up to that amount"):
        jt.fit(**{name: column[kept] for name, column in columns.items()}, threshold=THRESHOLD)


@pytest.mark.parametrize("kind", ["truncated", "truncated censored deductibles"])
def test_a_year_counts_each_claim_by_its_chance_of_being_seen(kind):
    columns = claims(kind)
    fit, brute = jt.fit(**columns, threshold=THRESHOLD, years=8), BruteForce(columns)
    _, gamma, share, masses = brute.maximum()
    entry, bound = (end[:, None] for end in brute.rows[2:])
    tail = share * np.maximum(np.hstack([entry, bound]) / THRESHOLD, 1) ** (-1 / gamma)
    seen = ((brute.atoms >= entry) & (brute.atoms <= bound)) @ masses + tail[:, 0] - tail[:, 1]
    expected = np.sum(1 / seen) / 8 * share * (6 / THRESHOLD) ** (-1 / gamma)
    found = fit.interval(jt.Frequency(above=6))
    assert found.estimate == pytest.approx(expected, rel=1e-3)
    assert found.status == jt.Status.OK and "truncation hides" in found.per


def test_years_without_bounds_are_those_of_complete_claims():
    amounts, treaty = claims("")["amounts"], jt.Treaty(retention=3, limit=3)
    plain, bounded = (jt.fit(amounts, truncated_at=b, k=40, years=8) for b in (None, np.inf))
    expected, found = plain.interval(treaty), bounded.interval(treaty)
    assert (found.low, found.high) == pytest.approx((expected.low, expected.high), rel=1e-6)
    assert bounded.forecast(treaty).mean == pytest.approx(plain.forecast(treaty).mean, rel=0.01)


def test_bounds_are_indexed_with_their_claims():
    columns = claims("truncated")
    year = 2015 + np.arange(columns["amounts"].size) % 8
    fit = jt.fit(**columns, years=jt.Years(year, inflation=0.1), k=40)
    indexed = {name: column * 1.1 ** (2023 - year) for name, column in columns.items()}
    assert fit.gamma == pytest.approx(jt.fit(**indexed, k=40).gamma)
    assert "at least" in repr(fit.burning_cost(jt.Treaty(retention=3, limit=3)))


@pytest.mark.parametrize("kind", ["truncated", "truncated censored"])
def test_a_collapse_leaves_no_count_of_the_unseen(kind):
    columns = claims(kind)
    least = columns["amounts"].min()
    columns["amounts"][0], columns["truncated_at"][0] = least / 3, least / 2
    with pytest.raises(jt.DataError, match="number of claims that truncation hides"):
        jt.fit(**columns, k=40, years=8).estimate(jt.Frequency(above=5))


def test_a_policy_limit_is_not_taken_for_a_bound_of_truncation():
    amounts = np.minimum(np.random.default_rng(0).random(200) ** -0.5, 5)
    with pytest.raises(jt.DataError, match=r"censored at truncated_at.*policy limit alone"):
        jt.fit(amounts, policy_limit=5, truncated_at=5, threshold=2)
    with pytest.raises(jt.DataError, match=r"truncated_at is missing.*give inf"):
        jt.fit(amounts, truncated_at=np.where(amounts > 2, 9, np.nan), threshold=2)
