"""The conditional likelihood for randomly right-truncated claims."""

import jax
import numpy as np
import pytest
from scipy import optimize, special

import jaxtail as jt
from tests.schemes.truncated_by_hand import CRITICAL, Brute, least, pareto_pairs
from tests.support import assert_rate, shared_table

X, Y = pareto_pairs(2, 400)
K = 40
INDEX = jt.TailIndex()
quietly = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")


def ends(interval):
    return [interval.low, interval.high]


@pytest.mark.parametrize(
    ("x", "y", "k"),
    [
        (X, Y, K),
        (X, Y, 5),
        (X, np.where(np.arange(X.size) % 3, Y, np.inf), K),
        (np.ceil(4 * X) / 4, np.ceil(4 * Y) / 4, K),
        (X[X < 15], np.full(np.sum(X < 15), 15.0), K),
    ],
    ids=["plain", "small k", "some bounds infinite", "ties", "one fixed bound"],
)
@quietly
def test_fit_and_index_interval_match_brute_force(x, y, k):
    fit, brute = jt.fit(x, truncated_at=y, k=k), Brute(x, y, k)
    assert fit.gamma == pytest.approx(np.exp(brute.growth), rel=1e-5)
    assert fit.tail_probability == pytest.approx(special.expit(brute.logit), rel=1e-5)
    assert ends(fit.interval(INDEX, level=0.9)) == pytest.approx(brute.index_ends(), rel=1e-6)


@quietly
def test_a_ridge_gives_an_infinite_end_or_no_maximum_and_never_a_huge_index():
    seen = set()
    for seed in range(50):
        x, y = pareto_pairs(seed, 800, bound_gamma=0.25)
        fit, brute = jt.fit(x, truncated_at=y, k=20), Brute(x, y, 20)
        interval = fit.interval(INDEX, level=0.9)
        seen.add(interval.status)
        if np.exp(brute.growth) > 11 * np.log(x[:20] / x[20]).mean():
            assert fit.status == jt.Status.NO_MAXIMUM and np.isnan(fit.gamma)
        else:
            assert ends(interval) == pytest.approx(brute.index_ends(), rel=1e-5)
    assert seen == {jt.Status.OK, jt.Status.INFINITE_UPPER, jt.Status.NO_MAXIMUM}


def test_the_aids_data_have_no_interior_maximum():
    aids = shared_table("data/aids_transfusion.csv")
    brute = Brute(aids.induction.to_numpy(), aids.bound.to_numpy(), 90)
    assert np.all(np.diff([brute.profile(growth) for growth in range(-2, 8)]) > 0)
    with pytest.warns(jt.TailWarning) as caught:
        fit = jt.fit(aids.induction, truncated_at=aids.bound, k=90)
    assert fit.status == jt.Status.NO_MAXIMUM and np.isnan(fit.gamma)
    assert any("no interior maximum" in str(one.message) for one in caught)


def test_premium_ends_are_the_extremes_on_the_contour():
    brute = Brute(X, Y, K)

    def premium(angle):
        probability, gamma = brute.contour(angle)
        power = 1 / gamma - 1
        return 5 * probability * (5 / brute.threshold) ** (-1 / gamma) * (1 - 3**-power) / power

    wanted = least(premium, 2.5, 5.5).fun, -least(lambda angle: -premium(angle), -0.7, 2.3).fun
    interval = jt.fit(X, truncated_at=Y, k=K).interval(jt.Premium(retention=5, limit=10), level=0.9)
    assert ends(interval) == pytest.approx(wanted, rel=1e-7)


def test_tilting_ends_are_the_optimum_over_all_weights():
    interval, brute = jt.fit(X, truncated_at=Y, k=K).interval(INDEX, "tilting", 0.9), Brute(X, Y, K)
    for end in ends(interval):
        assert brute.tilting(np.log(end)) == pytest.approx(CRITICAL, rel=1e-6)


@quietly
def test_tilting_along_a_ridge_has_an_infinite_end():
    fits = [pareto_pairs(seed, 800, bound_gamma=0.25) for seed in range(8)]
    fits = [jt.fit(x, truncated_at=y, k=20) for x, y in fits]
    found = {fit.interval(INDEX, "tilting", 0.9).status for fit in fits if not fit.status.failed}
    assert found == {jt.Status.OK, jt.Status.INFINITE_UPPER}


def test_below_the_threshold_the_hazards_are_profiled_too():
    brute, rows = Brute(X, Y, K), np.flatnonzero(X > 1.5)[K:]
    risk = np.array([np.sum((X[row] >= X) & (X[row] <= Y)) for row in rows])

    def tail_ratio(logit):
        return least(lambda growth: brute.ratio(logit, growth), -3, 3).fun

    def survival(logit, side):
        def miss(shift):
            body = risk * np.log1p(shift / risk) - (risk - 1) * np.log1p(shift / (risk - 1))
            return tail_ratio(logit) + 2 * body.sum() - CRITICAL

        shift = optimize.brentq(miss, 0, 1e3 if side < 0 else 2 - risk.min())
        return 1 - special.expit(-logit) * np.prod(1 - 1 / (risk + shift))

    def end(side):
        outer = brute.logit + 2 * side
        edge = optimize.brentq(
            lambda logit: tail_ratio(logit) - 0.999 * CRITICAL, brute.logit, outer
        )
        best = least(lambda logit: -side * survival(logit, side), *sorted([brute.logit, edge]))
        return -side * best.fun

    interval = jt.fit(X, truncated_at=Y, k=K).interval(jt.Probability(above=1.5), level=0.9)
    assert interval.estimate == pytest.approx(
        1 - special.expit(-brute.logit) * np.prod(1 - 1 / risk), rel=1e-6
    )
    assert ends(interval) == pytest.approx([end(-1), end(1)], rel=1e-7)


@pytest.mark.parametrize(
    ("target", "method"), [(jt.Premium(retention=5, limit=10), "likelihood"), (INDEX, "tilting")]
)
def test_infinite_bounds_give_the_complete_data_result(target, method):
    ours, complete = (
        jt.fit(X, k=K, truncated_at=bounds).interval(target, method) for bounds in (np.inf, None)
    )
    assert [ours.estimate, *ends(ours)] == pytest.approx([complete.estimate, *ends(complete)], 1e-9)


@quietly
def test_currency_row_order_and_level():
    x, y = np.ceil(4 * X) / 4, np.ceil(4 * Y) / 4
    order = np.random.default_rng(0).permutation(x.size)

    def interval(x, y, unit, level):
        layer = jt.Premium(retention=5 * unit, limit=10 * unit)
        fit = jt.fit(unit * x, truncated_at=unit * y, k=K)
        return np.array(ends(fit.interval(layer, level=level))) / unit

    low, high = interval(x, y, 1, 0.9)
    assert interval(x[order], y[order], 1e6, 0.9) == pytest.approx([low, high], rel=1e-9)
    wide = interval(x, y, 1, 0.99)
    assert wide[0] < low < high < wide[1]


def test_a_masked_gradient_matches_differences_of_the_eager_fit(x64):
    def gamma(x, y, mask=None):
        return jt.fit(x, truncated_at=y, k=K, mask=mask).gamma

    mask = np.r_[False, np.ones(X.size, bool)]
    value, slopes = jax.jit(jax.value_and_grad(gamma, (0, 1)))(
        np.r_[np.nan, X], np.r_[np.nan, Y], mask
    )
    dx, dy = 1e-7 * np.random.default_rng(0).normal(size=(2, X.size))
    change = (gamma(X + dx, Y + dy) - gamma(X - dx, Y - dy)) / 2
    assert value == pytest.approx(gamma(X, Y), rel=1e-10)
    assert slopes[0] @ np.r_[1, dx] + slopes[1] @ np.r_[1, dy] == pytest.approx(change, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"truncated_at": [5, 1, 2, 9]}, r"positions 1, 2 .*swapped"),
        ({"truncated_at": [5, 6, 7]}, "length 3, but there are 4"),
        ({"truncated_at": [5, np.nan, 7, 9]}, "missing"),
        ({"truncated_at": 9, "truncation_k": 2}, "takes no truncation_k"),
        ({"truncated_at": 9, "truncation_k": 4, "estimator": "hill-ratio"}, "from 1 to 3"),
        ({"estimator": "hill-ratio"}, "does not apply to complete data"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(jt.InputError, match=message):
        jt.fit([1, 2, 3, 4], k=2, **arguments)


@quietly
@pytest.mark.parametrize("bounds", ["pareto", "lognormal"])
def test_likelihood_intervals_cover(bounds):
    layer, rng, hits = jt.Premium(retention=10, limit=40), np.random.default_rng(4), []
    truths = {INDEX: 0.6, layer: 1.5 * (10 ** (-2 / 3) - 50 ** (-2 / 3))}
    for _ in range(400):
        x = np.exp(0.6 * rng.exponential(size=550))
        y = np.exp(rng.exponential(1.4, 550) if bounds == "pareto" else rng.normal(1.5, 1.5, 550))
        fit = jt.fit(x[x <= y], truncated_at=y[x <= y], k=50)
        intervals = [(fit.interval(target, level=0.9), truth) for target, truth in truths.items()]
        hits.append([one.low <= truth <= one.high for one, truth in intervals])
    for column in np.transpose(hits):
        assert_rate(column, 0.9)
