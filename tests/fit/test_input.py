"""Bad input gets a typed error that names its cause, and odd input a warning."""

import dataclasses
import pickle

import jax.numpy as jnp
import numpy as np
import pandas as pd
import polars as pl
import pytest

import jaxtail as jt
from tests.support import pareto_sample

CLAIMS = pareto_sample(7, 100)
FIT = jt.fit(CLAIMS, k=20)


def with_value(value):
    return np.where(np.arange(100) == 17, value, CLAIMS)


@pytest.mark.parametrize(
    ("claims", "message"),
    [
        (with_value(np.nan), "NaN .* position 17"),
        (with_value(np.inf), "infinite at position 17"),
        (with_value(-2), "negative at position 17"),
        ([*CLAIMS, None], "NaN .* position 100"),
        (pd.Series([*range(50), None], dtype="Int64"), "NaN .* position 50"),
        (pl.Series([*range(50), None]), "NaN .* position 50"),
        (np.ma.masked_greater(CLAIMS, 3), "NaN"),
        ([], "empty"),
        ([3.0], "at least two"),
        (5.0, "one-dimensional"),
        (CLAIMS.reshape(50, 2), r"one-dimensional, but its shape is \(50, 2\)"),
        (pd.DataFrame({"loss": CLAIMS}), "one-dimensional"),
        ([[1, 2], [3]], "numeric"),
        (["1,200", "3"], "text"),
        (pd.Series(["1200", "3"]), "text"),
        (np.arange(99).astype("datetime64[D]"), "datetime"),
        (CLAIMS + 1j, "complex"),
        (np.full(100, 4.0), "constant"),
        (np.zeros(100), "constant"),
        ([0] * 99 + [1], "threshold is zero at every k"),
        ([1] * 70 + [5] * 30, "all equal the threshold.*policy limit"),
    ],
)
def test_bad_claims(claims, message):
    with pytest.raises(jt.DataError, match=message):
        jt.fit(claims, k=20)


@pytest.mark.parametrize("k", [0, -3, 100, 2.5, np.nan, True, [10, 100], [], range(0, 20), 10**30])
def test_k_out_of_range_states_the_range(k):
    with pytest.raises(jt.ArgumentError, match="from 1 to 99"):
        jt.fit(CLAIMS, k=k)


def test_zeros_count_in_n_but_cannot_be_the_threshold():
    claims = np.append(CLAIMS, np.zeros(300))
    fit = jt.fit(claims, k=20)
    assert (fit.n, fit.tail_probability, fit.gamma) == (400, 0.05, FIT.gamma)
    for k in (100, range(20, 200)):
        with pytest.raises(jt.ArgumentError, match=r"threshold is zero.*from 1 to 99"):
            jt.fit(claims, k=k)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jt.Quantile(exceedance=0), "exceedance must be strictly between 0 and 1"),
        (lambda: jt.ExpectedShortfall(exceedance=[0.1, 1]), "exceedance .* it is 1"),
        (lambda: jt.TailMoment(order=0, exceedance=0.1), "order"),
        (lambda: jt.Probability(above=np.nan), "above"),
        (lambda: jt.Premium(retention=-1), "retention"),
        (lambda: jt.Premium(retention="50"), "retention must be an amount, 'threshold'"),
        (lambda: jt.Premium(retention=jt.TailIndex()), "retention"),
        (lambda: jt.Premium(retention=1, limit=0), "limit"),
        (lambda: jt.Premium(retention=1, aversion=0.9), "aversion must be finite and at least 1"),
        (lambda: jt.Premium(retention=1, aversion=2, distortion=jnp.sqrt), "either"),
        (lambda: jt.Premium(retention=1, distortion=lambda s: 1 - s), "map 0 to 0"),
        (lambda: jt.Premium(retention=1, distortion=lambda s: s * (4 - 3 * s)), "never decrease"),
        (lambda: jt.Premium(retention=1, distortion=np.sqrt), "jax.numpy"),
        (lambda: jt.Premium(retention=1, distortion=2), "function"),
        (lambda: FIT.interval(jt.TailIndex(), level=95), "level .* it is 95"),
        (lambda: FIT.interval(jt.TailIndex(), "jackknife"), "choose from likelihood, tilting"),
        (lambda: FIT.interval(jt.TailIndex), "call it"),
        (lambda: FIT.estimate("index"), "the target must be"),
        (lambda: FIT.estimate(lambda tail: jnp.ones(2)), "one number"),
        (lambda: FIT.estimate(lambda tail: max(tail.gamma, 1)), "traceable"),
        (lambda: FIT.statistic(jt.TailIndex(), [np.nan]), "values"),
        (lambda: jt.fit(CLAIMS, k=[20, 30]).estimate(jt.Probability(above=[7, 8, 9])), "broadcast"),
        (lambda: jt.fit(CLAIMS, k=20, estimator="hill"), "choose from likelihood"),
        (lambda: jt.fit(CLAIMS, k=20, second_order=-1), "takes no second_order"),
        (lambda: jt.fit(CLAIMS, k="auto"), "reiss-thomas"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(jt.ArgumentError, match=message) as caught:
        call()
    assert isinstance(caught.value, ValueError)


@pytest.mark.parametrize(
    ("claims", "k", "category", "message"),
    [
        (CLAIMS, 4, jt.TheoryWarning, "very small"),
        (np.minimum(CLAIMS, np.sort(CLAIMS)[-4]), 20, jt.DataWarning, "policy limit.*censored"),
        (np.round(CLAIMS), 40, jt.DataWarning, "heavy ties"),
        (np.append(np.repeat(CLAIMS, 3), 1.5 * CLAIMS.max()), 31, jt.DataWarning, "heavy ties"),
    ],
)
def test_warnings_point_at_the_caller(claims, k, category, message):
    with pytest.warns(category, match=message) as caught:
        jt.fit(claims, k=k)
    assert caught[0].filename == __file__


def test_a_path_reports_a_failed_k_and_keeps_the_others():
    with pytest.warns(jt.ResultWarning, match="at k = 1: .*equal the threshold"):
        fit = jt.fit(np.append(CLAIMS, [50, 50]), k=range(1, 30))
    assert list(fit.table()["status"][:2]) == ["constant-tail", "ok"]
    assert np.isnan(fit.gamma[0]) and np.isfinite(fit.gamma[1:]).all()


@pytest.mark.parametrize("convert", [list, tuple, pd.Series, pl.Series, jnp.asarray])
def test_any_array_like(convert):
    whole = np.round(CLAIMS * 1e4).astype(int)
    assert jt.fit(convert(whole.tolist()), k=20.0).gamma == jt.fit(whole / 1.0, k=20).gamma


def test_results_are_immutable_and_independent_of_their_input():
    claims, k = CLAIMS.copy(), np.array([20, 30])
    fit = jt.fit(claims, k=k)
    np.testing.assert_array_equal(claims, CLAIMS)
    claims[:], k[:] = 1, 5
    assert fit.gamma[0] == FIT.gamma and fit.k[0] == 20
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.k = 3
    with pytest.raises(ValueError, match="read-only"):
        fit.gamma[0] = 1
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fit)).gamma, fit.gamma)


def test_results_print_and_tabulate():
    fit = jt.fit(CLAIMS, k=range(20, 50))
    ci = fit.interval(jt.TailIndex(), level=0.9)
    assert repr(ci).startswith("90% likelihood intervals") and "(30 rows)" in repr(ci)
    np.testing.assert_array_equal(pd.DataFrame(ci.table()).high, ci.high)
    assert pl.DataFrame(ci.table())["status"].to_list() == ["ok"] * 30
    layer = jt.Premium(retention=jt.Quantile(exceedance=0.01), limit=100)
    assert repr(layer) == "Premium(retention=Quantile(exceedance=0.01), limit=100)"


def test_columns_sorted_apart_are_refused():
    frame = pd.DataFrame({"paid": CLAIMS, "open": np.arange(100) % 4 == 0, "bound": 1e3 * CLAIMS})
    ordered = frame.sort_values("paid")
    for call in (
        lambda: jt.fit(ordered.paid, censored=frame.open, k=30),
        lambda: jt.kaplan_meier(ordered.paid, censored=frame.open),
        lambda: jt.lynden_bell(ordered.paid, truncated_at=frame.bound),
        lambda: jt.compare({"paid": ordered.paid, "bound": frame.bound}, k=30),
    ):
        with pytest.raises(jt.DataError, match="same row labels in different orders"):
            call()
    right = jt.fit(frame.paid, censored=frame.open, k=30).gamma
    for flags in (ordered.open, ordered.open.to_numpy(), ordered.open.set_axis(range(500, 600))):
        assert jt.fit(ordered.paid, censored=flags, k=30).gamma == right


def test_a_generator_and_a_dict_s_values_are_samples():
    for claims in (iter(CLAIMS), dict(enumerate(CLAIMS)).values()):
        assert jt.fit(claims, k=20).gamma == FIT.gamma


def test_common_slips_name_their_remedy():
    with pytest.raises(jt.ArgumentError, match=r"no estimator 'hill'.*is 'likelihood'"):
        jt.fit(CLAIMS, k=20, estimator="hill")
    with pytest.raises(jt.ArgumentError, match="confidence level as level="):
        FIT.interval(jt.TailIndex(), 0.9)


def test_a_level_given_as_an_exceedance_is_warned_of():
    quantile = jt.Quantile(exceedance=0.975)
    with pytest.warns(jt.DataWarning, match=r"upper 97\.5% quantile give 0\.025"):
        assert FIT.estimate(quantile) == np.sort(CLAIMS)[2]
    for target in (jt.ExpectedShortfall(exceedance=0.975), jt.Premium(retention=quantile)):
        with pytest.warns(jt.DataWarning, match="smallest claims"):
            FIT.estimate(target)


def test_a_mask_on_objects_counts_as_it_does_on_floats():
    masked = np.ma.masked_greater(np.append(pareto_sample(0, 99), 1e20), 1e19)
    for amounts in (masked, masked.astype(object), np.array(list(masked), object)):
        with pytest.raises(jt.DataError, match=r"missing\) at position 99"):
            jt.fit(amounts, k=20)


def test_single_precision_may_round_an_amount_past_its_bound():
    amounts = np.append(0.7 * pareto_sample(0, 99), 0.7)
    fit = jt.fit(amounts.astype(np.float32), k=20, deductible=0.7)
    assert fit.parameters == pytest.approx(jt.fit(amounts, k=20).parameters, rel=1e-6)
    bounds = np.where(np.arange(100) % 3, np.inf, amounts)
    assert jt.fit(amounts.astype(np.float32), k=20, truncated_at=bounds).status == jt.Status.OK


def test_advice_suits_the_fault():
    with pytest.raises(jt.DataError, match=r"lowers n.*np.maximum\(-returns, 0\)"):
        jt.fit([1.0, -2.0, 3.0], k=1)
    fit = jt.fit(pareto_sample(0, 200, gamma=2), k=50)
    for target, advice in [
        (jt.ExpectedShortfall(exceedance=0.01), "value; use the quantile"),
        (jt.Premium(retention=1e3), "value; give the layer a limit"),
    ]:
        with pytest.warns(jt.ResultWarning, match=advice):
            assert fit.estimate(target) == np.inf


def test_a_table_tells_its_rows_apart_and_says_what_they_are_per():
    amounts, layers = pareto_sample(0, 500), jt.Premium(retention=[5, 9, 20], limit=30)
    table = jt.fit(amounts, k=[40, 60, 80]).interval(layers).table()
    assert [list(table[name]) for name in ("k", "retention")] == [[40, 60, 80], [5, 9, 20]]
    assert set(table["per"]) == {"claim"}
    fit = jt.fit(amounts, k=40, deductible=1.0)
    for result in (fit, fit.interval(jt.Premium(retention=5))):
        assert "per loss above the least deductible, seen or not" in repr(result)
