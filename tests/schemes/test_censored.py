"""The likelihood estimator under censoring and deductibles."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxtail as jt
from tests.fit.test_reference import reference_target
from tests.schemes.censored_by_hand import Model, gradient, small_claims
from tests.support import assert_rate, pareto_sample, shared_table

CLAIMS, K = small_claims(), 12
MODEL = Model(CLAIMS, K)
LAYERS = {"above": (4, 5), "across": (1.15, 3), "below": (0, 1.25)}
pytestmark = pytest.mark.filterwarnings("ignore:only \\d+ of the top:jaxtail.TheoryWarning")


def layer(place, unit=1):
    retention, limit = LAYERS[place]
    return jt.Premium(retention=retention * unit, limit=limit * unit, aversion=1.2)


def numbers(interval):
    return np.array([interval.estimate, interval.low, interval.high])


def open_claims(n=300, share=0.2):
    return pareto_sample(1, n), np.random.default_rng(2).random(n) < share


@pytest.mark.filterwarnings("ignore:k = 3 is very small")
def test_a_tiny_tied_sample_by_hand():
    # Downwards: 16, 8 (open), 8, 4, 2 (open), 2, 1. The 16 has a deductible of 8, the 4 one of 2.
    amounts, censored = [2, 8, 1, 16, 2, 4, 8], [0, 0, 0, 0, 1, 0, 1]
    fit = jt.fit(amounts, censored=censored, k=3)
    assert_allclose([fit.gamma, fit.tail_probability], [2 * np.log(2), 6 / 7 * 5 / 6 * 3 / 4])
    fit = jt.fit(amounts, censored=censored, deductible=[0, 0, 0, 8, 0, 2, 0], k=3)
    assert_allclose([fit.gamma, fit.tail_probability], [1.5 * np.log(2), 4 / 5 * 4 / 5 * 2 / 3])


@pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")
@pytest.mark.parametrize(("name", "column"), [("lossalae", "loss"), ("fremarine", "paid")])
def test_the_index_matches_reins_in_any_row_order(name, column):
    claims, expected = shared_table(f"data/{name}.csv"), shared_table(f"reference/{name}_cHill.csv")
    for seed in range(3):
        rows = claims.sample(frac=1, random_state=seed)
        fit = jt.fit(rows[column], censored=rows.censored, k=expected.k)
        assert_allclose(fit.gamma, expected.gamma1_censored_last, rtol=1e-9)
        assert_allclose(fit.threshold, expected.threshold, rtol=1e-12)


@pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")
def test_lossalae_intervals_match_the_reference():
    claims = shared_table("data/lossalae.csv")
    rows = shared_table("reference/intervals_90.csv").query("data == 'lossalae'")
    assert np.isinf(rows.high).any()
    for row in rows.itertuples():
        fit = jt.fit(claims.loss, censored=claims.censored, k=row.k)
        interval = fit.interval(reference_target(row), row.method, 0.9)
        assert_allclose(numbers(interval), [row.estimate, row.low, row.high], rtol=1e-6)


@pytest.mark.filterwarnings("ignore:.*out-of-range:jaxtail.ResultWarning")
@pytest.mark.parametrize("place", LAYERS)
@pytest.mark.parametrize("method", ["likelihood", "tilting", "normal"])
@pytest.mark.filterwarnings("ignore:.*but the least claim is")
def test_intervals_match_brute_force(method, place):
    """Tilting frees all n weights, and the likelihood every hazard."""

    def premium(gamma, hazards):
        return MODEL.premium(gamma, hazards, *LAYERS[place], 1.2)

    estimate = premium(*MODEL.estimates())
    if method == "normal":
        ends = estimate + stats.norm.ppf([0.05, 0.95]) * MODEL.standard_error(premium)
    else:
        ends = getattr(MODEL, f"{method}_ends")(premium, 0.9)
    interval = jt.fit(**CLAIMS.arguments(), k=K).interval(layer(place), method, 0.9)
    assert_allclose(numbers(interval), [estimate, *ends], rtol=1e-6)


@pytest.mark.parametrize("method", ["likelihood", "tilting"])
@pytest.mark.filterwarnings("ignore:.*but the least claim is")
def test_intervals_ignore_currency_and_row_order_and_nest(method):
    fit = jt.fit(**CLAIMS.arguments(), k=K)
    amounts, censored, deductible = (column[::-1] for column in CLAIMS)
    other = jt.fit(amounts * 1e7, censored=censored, deductible=deductible * 1e7, k=K)
    for place in LAYERS:
        narrow, wide = (fit.interval(layer(place), method, level) for level in (0.8, 0.95))
        assert wide.low < narrow.low < narrow.estimate < narrow.high < wide.high
        scaled = other.interval(layer(place, 1e7), method, 0.95)
        assert_allclose(numbers(scaled), 1e7 * numbers(wide), rtol=1e-7)


@pytest.mark.parametrize("method", ["likelihood", "tilting", "normal"])
def test_nothing_censored_equals_complete_data(method):
    amounts = pareto_sample(4, 400).round(2)
    complete = jt.fit(amounts, k=60).interval(layer("above"), method)
    fit = jt.fit(amounts, censored=np.zeros(400), deductible=1, k=60)
    assert_allclose(fit.tail_probability, 60 / 400, rtol=1e-13)
    assert_allclose(numbers(fit.interval(layer("above"), method)), numbers(complete), rtol=1e-8)


def test_gradients_and_masks_under_jit(x64):
    amounts, censored, deductible = CLAIMS
    amounts = amounts * (1 + 1e-3 * np.arange(1, 31))  # a tie has no derivative
    mask = np.r_[np.ones(30, bool), False, False]

    def high(amounts):
        fit = jt.fit(amounts, censored=censored, deductible=deductible, k=K)
        return fit.interval(layer("above"), "likelihood").high

    def masked_high(amounts):
        fit = jt.fit(
            jnp.append(amounts, jnp.array([jnp.nan, 1e9])),
            censored=np.r_[censored, 7, 0],
            deductible=np.r_[deductible, np.nan, 0],
            mask=mask,
            k=K,
        )
        return fit.interval(layer("above"), "likelihood").high

    value, slopes = jax.jit(jax.value_and_grad(masked_high))(amounts)
    assert_allclose(value, high(amounts), rtol=1e-9)
    assert_allclose(slopes, gradient(high, amounts, 1e-5), atol=1e-6)


def test_bad_rows_under_vmap_spoil_their_own_replicate(x64):
    amounts, censored = open_claims(60)
    flags = np.array([censored, 2.0 * censored, np.ones(60), censored, censored])
    deductibles = np.array([*np.zeros((3, 60)), amounts + 1, np.where(amounts > 1.2, 1.2, 0)])

    def outcome(flags, deductible):
        fit = jt.fit(amounts, censored=flags, deductible=deductible, k=20)
        return fit.gamma, fit.status

    gamma, status = jax.jit(jax.vmap(outcome))(flags, deductibles)
    names = ["ok", "invalid-data", "no-closed-claim", "invalid-data", "empty-risk-set"]
    assert [str(jt.Status(int(code))) for code in status] == names
    assert_allclose(gamma, [jt.fit(amounts, censored=censored, k=20).gamma, *[np.nan] * 4])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda x, c: {"censored": c[1:]}, "length 299"),
        (lambda x, c: {"censored": 2 * c}, "not a flag"),
        (lambda x, c: {"censored": np.where(c, np.nan, 0)}, "not a flag"),
        (lambda x, c: {"censored": np.where(c, "open", "closed")}, "true/false"),
        (lambda x, c: {"censored": x > 2}, "none of the k largest claims is closed"),
        (lambda x, c: {"deductible": 1.1}, "below its deductible"),
        (lambda x, c: {"deductible": np.where(x > 1.5, 1.5, 0)}, "risk set is empty"),
        (lambda x, c: {"deductible": x}, "risk set is empty"),
    ],
)
def test_bad_input_is_refused(change, message):
    amounts, censored = open_claims()
    with pytest.raises(jt.DataError, match=message):
        jt.fit(amounts, k=30, **change(amounts, censored))


def test_a_path_reports_the_k_with_no_closed_claim():
    amounts = np.sort(pareto_sample(1, 300))[::-1]
    with pytest.warns(jt.ResultWarning, match="k = 20, 30: none"):
        fit = jt.fit(amounts, censored=np.arange(300) < 30, k=[20, 30, 60])
    assert list(fit.status) == [jt.Status.NO_CLOSED_CLAIM] * 2 + [jt.Status.OK]
    assert list(np.isnan(fit.gamma)) == [True, True, False]


def test_an_inverted_flag_is_suspected():
    amounts, censored = open_claims(share=0.1)
    with pytest.warns(jt.DataWarning, match="probably inverted"):
        jt.fit(amounts, censored=~censored, k=200)


def test_a_thin_risk_set_is_reported():
    amounts, deductible = np.r_[pareto_sample(1, 300), 0.5, 1.5], np.r_[np.ones(300), 0, 0]
    with pytest.warns(jt.DataWarning, match="only 2 claims are at risk at 0.5"):
        fit = jt.fit(amounts, deductible=deductible, k=30)
    assert_allclose(fit.tail_probability, 30 / 301 / 2)


def test_likelihood_intervals_cover(x64):
    """Open claims, deductibles and policy limits go through one compiled program."""
    replicates, n = 500, 1000
    targets = [jt.TailIndex(), jt.Premium(retention="threshold", aversion=1.1)]

    def hits(columns):
        losses, bounds, deductible = columns
        amounts = jnp.minimum(losses, bounds)
        fit = jt.fit(
            amounts,
            censored=losses > bounds,
            deductible=deductible,
            mask=amounts >= deductible,
            k=100,
        )
        intervals = [fit.interval(target, "likelihood", 0.9) for target in targets]
        truths = [0.5, fit.threshold ** (1 - 2 / 1.1) / (2 / 1.1 - 1)]
        return jnp.array(
            [(i.low <= t) & (t <= i.high) for i, t in zip(intervals, truths, strict=True)]
        )

    study = jax.jit(lambda *columns: jax.lax.map(hits, columns))
    losses, bounds, entries = np.exp(np.random.default_rng(5).exponential(size=(3, replicates, n)))
    limits, none = np.resize([3.0, 5, 10, 25], losses.shape), np.zeros(losses.shape)
    designs = [(bounds**2, none), (bounds**0.75, none), (bounds**2, entries**0.25), (limits, none)]
    for design in designs:
        for covered in np.transpose(study(losses**0.5, *design)):
            assert_rate(covered, 0.88, 0.92)
