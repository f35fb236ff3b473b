"""The joint Hill estimates, their test, contrasts and pooling weights, and the tail copula."""

import itertools

import jax
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import jaxtail as jt
from jaxtail._compare.weights import least_variance
from tests.compare.student import student_table
from tests.support import assert_rate, shared_table

PAIR = student_table(1, (500, 2))
TRIPLE = student_table(2, (500, 3))


def hill_and_top(column, k):
    threshold = np.sort(column)[-k - 1]
    return np.log(column[column > threshold] / threshold).sum() / k, column > threshold


@pytest.mark.parametrize("k", [(40, 40), (30, 70), (90, 25)])
def test_two_columns_give_the_closed_forms_of_corollary_4(k):
    (first, first_top), (second, second_top) = map(hill_and_top, PAIR.T, k)
    c = k[0] / k[1]
    r = np.sum(first_top & second_top) / k[1]
    statistic = k[0] * (first - second) ** 2 / (first**2 + c * second**2 - 2 * first * second * r)
    weights = np.array([c - r, 1 - r]) / (1 + c - 2 * r)
    gamma = weights @ [first, second]

    lines = jt.compare(PAIR, k=k)
    test, pooled = lines.test(), lines.pooled()
    assert r > 0
    assert jt.tail_copula(PAIR, c, 1, k=k[1])[0, 1] == pytest.approx(r, rel=1e-12)
    assert test.statistic == pytest.approx(statistic, rel=1e-10)
    assert (test.freedom, test.pvalue) == (1, pytest.approx(stats.chi2.sf(statistic, 1)))
    assert pooled.weights == pytest.approx(weights, abs=1e-9)
    assert pooled.gamma == pytest.approx(gamma, rel=1e-9)
    variance = gamma**2 * (c - r**2) / (1 + c - 2 * r) / k[0]
    assert pooled.standard_error**2 == pytest.approx(variance, rel=1e-8)


@pytest.mark.filterwarnings("ignore::jaxtail.TheoryWarning")
def test_tied_rows_share_the_last_places_of_a_top():
    table = {"a": [4, 0, 8, 2, 2, 1, 0], "b": [3, 9, 3, 3, 0, 3, 1]}
    lines = jt.compare(table, k=3)
    # a's memberships are 1, 0, 1, 1/2, 1/2, 0, 0 and b's 1/2, 1, 1/2, 1/2, 0, 1/2, 0.
    assert lines.overlap == pytest.approx(np.array([[3, 1.5], [1.5, 3]]))
    assert lines.gamma == pytest.approx([np.log(2), np.log(3) / 3])
    assert lines.covariance[0, 1] == pytest.approx(np.log(2) * np.log(3) / 3 * 1.5 / 9)
    assert lines.tail_probability == pytest.approx([3 / 7] * 2)


def test_three_columns_against_least_squares_and_holm():
    lines = jt.compare(TRIPLE ** np.array([[1, 1.5, 2]]), k=[40, 60, 30], names=["a", "b", "c"])
    precision = np.linalg.inv(lines.covariance)
    residual = lines.gamma - precision.sum(axis=0) @ lines.gamma / precision.sum()
    assert lines.test().statistic == pytest.approx(residual @ precision @ residual)
    assert lines.test().pvalue == pytest.approx(np.exp(-lines.test().statistic / 2))

    pairs = lines.contrasts(level=0.9)
    rows = np.array([[1, -1, 0], [1, 0, -1], [0, 1, -1]])
    error = np.sqrt(np.diag(rows @ lines.covariance @ rows.T))
    assert pairs.pairs == (("a", "b"), ("a", "c"), ("b", "c"))
    assert pairs.high == pytest.approx(rows @ lines.gamma + stats.norm.isf(0.05) * error)
    assert pairs.pvalue == pytest.approx(2 * stats.norm.sf(abs(rows @ lines.gamma) / error))
    order = np.argsort(pairs.pvalue)
    holm = np.minimum(np.maximum.accumulate(pairs.pvalue[order] * [3, 2, 1]), 1)
    assert pairs.adjusted_pvalue[order] == pytest.approx(holm)
    assert "adjusted_pvalue" in repr(pairs) and "chi-square(2)" in repr(lines.test())
    assert np.argsort(lines.gamma).tolist() == [0, 2, 1]
    with pytest.warns(jt.TheoryWarning, match="'b' look too light and 'a' too heavy"):
        lines.pooled()


def test_weights_beat_every_face_of_the_simplex(x64):
    rng = np.random.default_rng(0)
    tops = rng.random((100, 1, 60)) + 0.5 * rng.random((100, 5, 60)) < rng.random((100, 5, 1)) + 0.4
    shares = tops / tops.sum(axis=2, keepdims=True)
    matrices = shares @ shares.transpose(0, 2, 1)
    found = np.asarray(jax.jit(jax.vmap(least_variance))(matrices))
    assert (found >= 0).all() and np.mean((found == 0).any(axis=1)) > 0.2
    assert found.sum(axis=1) == pytest.approx(1)
    for matrix, weights in zip(matrices, found, strict=True):
        faces = [list(f) for size in range(1, 6) for f in itertools.combinations(range(5), size)]
        solved = [np.linalg.pinv(matrix[np.ix_(face, face)]).sum(axis=1) for face in faces]
        best = min(1 / part.sum() for part in solved if part.min() >= 0)
        assert weights @ matrix @ weights == pytest.approx(best, rel=1e-8)


@pytest.mark.filterwarnings("ignore:.*heavy ties", "ignore:the indices seem to differ")
@pytest.mark.parametrize("dependence", ["tail-copula", "empirical"])
def test_row_order_currency_and_column_order_change_nothing(dependence):
    table = (2 * TRIPLE).round() / 2
    changed = np.random.default_rng(0).permutation(table)[:, ::-1] * np.array([[1e-6, 1, 1e9]])
    first = jt.compare(table, k=[40, 60, 30], dependence=dependence)
    second = jt.compare(changed, k=[30, 60, 40], dependence=dependence)
    assert np.any(first.overlap % 1 > 0.01), "the ties should straddle a threshold"
    assert second.covariance[::-1, ::-1] == pytest.approx(first.covariance, rel=1e-9)
    assert second.test().statistic == pytest.approx(first.test().statistic, rel=1e-9)
    assert second.pooled().gamma == pytest.approx(first.pooled().gamma, rel=1e-9)
    assert first.standard_error == pytest.approx(first.gamma / np.sqrt(first.k))


def test_size_power_and_pooling_under_vmap(x64):
    k = np.array([25, 40, 30, 20, 45])

    @jax.jit
    @jax.vmap
    def study(table):
        lines = jt.compare(table, k=k)
        return lines.test().pvalue, lines.gamma, lines.pooled().gamma

    independent = np.random.default_rng(3).random((600, 1000, 5)) ** -0.5
    for tables in independent, student_table(4, (600, 1000, 5)):
        pvalue, own, pooled = map(np.asarray, study(tables))
        assert_rate(pvalue < 0.05, 0.035, 0.07)
        assert np.mean((pooled - 0.5) ** 2) < np.mean((own - 0.5) ** 2, axis=0).min()
    tables[..., 0] **= 3
    assert np.mean(study(tables)[0] < 0.05) > 0.9


def test_empirical_dependence_is_unbiased_where_the_tail_copula_is_not():
    table = np.random.default_rng(5).random((500, 3)) ** -0.5
    for dependence, expected in [("tail-copula", 0.8), ("empirical", 0.0)]:
        lines = jt.compare(table, k=400, dependence=dependence)
        correlation = lines.covariance / np.outer(lines.standard_error, lines.standard_error)
        assert correlation[np.triu_indices(3, 1)] == pytest.approx(expected, abs=3 / np.sqrt(500))


def test_a_bad_table_or_k_fails_alone_under_vmap(x64):
    tables, k = np.stack([PAIR] * 7), np.full((7, 2), 40)
    tables[1, 3, 0] = np.nan
    tables[2, 30:, 1] = 0
    tables[3, :, 1] = tables[3, :, 0] * 2
    tables[4, :, 0] = 7
    k[5, 0], k[6, 1] = 500, -1

    def study(table, k):
        lines = jt.compare({"a": table[:, 0], "b": table[:, 1]}, k=k)
        return lines, lines.test(), lines.contrasts(), lines.pooled()

    lines, test, pairs, pooled = jax.jit(jax.vmap(study))(tables, k)
    expected = "ok invalid-data zero-threshold undefined constant-tail" + " invalid-argument" * 2
    for codes in test.status, pairs.status[:, 0]:
        assert [str(jt.Status(int(code))) for code in codes] == expected.split()
    assert test.statistic[0] == pytest.approx(jt.compare(PAIR, k=40).test().statistic)
    assert np.isnan(test.pvalue[1:]).all() and np.isnan(pairs.low[1:]).all()
    assert np.isfinite(pooled.gamma).tolist() == [True, False, False, True, False, False, False]
    assert lines.gamma[1, 1] == lines.gamma[0, 1]
    assert "batched" in repr(lines)
    with pytest.raises(jt.ArgumentError, match="inside the same vmap"):
        lines.test()


def test_gradients_match_finite_differences(x64):
    def figure(power):
        lines = jt.compare((PAIR + power) ** power, k=[40, 60], dependence="empirical")
        return lines.test().statistic + lines.pooled().gamma

    slope = (figure(1 + 1e-6) - figure(1 - 1e-6)) / 2e-6
    assert jax.jit(jax.grad(figure))(1.0) == pytest.approx(slope, rel=1e-6)


@pytest.mark.parametrize(
    "make",
    [dict, pd.DataFrame, pl.DataFrame, pa.table, lambda c: pd.DataFrame(c).to_records(False)],
)
def test_tables_keep_their_names(make):
    lines = jt.compare(make({"motor": PAIR[:, 0], "fire": PAIR[:, 1]}), k={"fire": 30, "motor": 50})
    assert lines.names == ("motor", "fire")
    assert lines.gamma.tolist() == jt.compare(PAIR.tolist(), k=[50, 30]).gamma.tolist()
    assert pd.DataFrame(lines.table())["name"].tolist() == ["motor", "fire"]


def test_the_default_k_follows_the_positive_values():
    table = PAIR.copy()
    table[150:, 1] = 0
    assert jt.compare(table).k.tolist() == [22, 12]


A, B = PAIR.T
RARE = np.where(np.arange(500) < 30, B, 0)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        ({"a": A, "b": np.r_[np.nan, B[1:]]}, {}, r"column 'b' is NaN \(missing\) at position 0"),
        (pl.DataFrame({"a": A, "b": [None, *B[1:]]}), {}, "column 'b' is NaN"),
        ({"a": -A, "b": B}, {}, "column 'a' is negative"),
        ({"a": A, "date": ["1980"] * 500}, {}, "column 'date' must be numeric"),
        ({"a": A, "b": B[1:]}, {}, "a has 500, b has 499"),
        ({"a": A}, {}, "only the column 'a'"),
        ({}, {}, "no column"),
        (pd.Series(A), {}, "at least two columns"),
        (PAIR.T, {}, "transpose"),
        (PAIR[None], {}, "vmap"),
        (pd.DataFrame(PAIR, columns=["a", "a"]), {}, "2 columns are called 'a'"),
        ({"a": A, "b": A}, {"k": [20, 50]}, "columns 'a' and 'b' are identical"),
        ({"a": A, "b": RARE}, {"k": 30}, "k for column 'b' must be a whole number from 2 to 29"),
        ({"a": A, "b": 0 * B}, {}, "column 'b' has 0 positive values"),
        ({"a": A, "b": np.minimum(B, 2)}, {}, "largest values of column 'b' all equal 2"),
        (PAIR, {"k": 20.5}, "whole number"),
        (PAIR, {"k": range(10, 50)}, "one for each of the 2 columns"),
        (PAIR, {"k": {"0": 20}}, "must name exactly"),
        (PAIR, {"names": "ab"}, "one name for each"),
        (PAIR, {"dependence": "none"}, "choose from"),
    ],
)
def test_bad_input_names_its_cause(table, options, message):
    with pytest.raises(jt.InputError, match=message):
        jt.compare(table, **options)


def test_doubtful_columns_are_named():
    with pytest.warns(jt.DataWarning, match="column 'b': heavy ties"):
        jt.compare({"a": A, "b": B.round()}, k=60)
    with pytest.warns(jt.TheoryWarning, match="column 'a': k = 5 is very small"):
        jt.compare({"a": A, "b": B}, k=[5, 40])


def test_perfectly_dependent_columns_are_not_declared_different():
    # Taken at face value, the formula gives the statistic k here, however close the indices.
    with pytest.warns(jt.DataWarning, match="'gross' and 'net' have their largest values in"):
        lines = jt.compare({"gross": A, "net": A - 0.1, "other": B}, k=40)
    with pytest.warns(jt.ResultWarning, match="perfectly dependent"):
        assert np.isnan(lines.test().pvalue)
    with pytest.warns(jt.ResultWarning, match="'gross', 'net' has no variance"):
        assert np.isnan(lines.contrasts().adjusted_pvalue).tolist() == [True, False, False]
    assert lines.pooled().weights == pytest.approx([0.25, 0.25, 0.5], abs=1e-4)
    with pytest.warns(jt.DataWarning, match="in the same rows"):
        jt.compare({"gross": A, "share": 0.3 * A}, k=[30, 60])


def test_tail_copula_counts_ranks():
    ranks = stats.rankdata(-TRIPLE, axis=0)
    x, y = np.array([0, 0.5, 1, 2]), np.array([[1], [1.5]])
    expected = [[(ranks <= 40 * a).T @ (ranks <= 40 * b).astype(int) for a in x] for b in y[:, 0]]
    assert jt.tail_copula(TRIPLE, x, y, k=40) == pytest.approx(np.array(expected) / 40)
    with pytest.raises(jt.ArgumentError, match="column 'b' has only 30 positive"):
        jt.tail_copula({"a": A, "b": RARE}, 2, k=20)


def test_tail_copula_under_vmap(x64):
    found = jax.vmap(lambda k: jt.tail_copula({"a": A, "b": RARE}, k=k))(np.array([20, 31]))
    assert np.asarray(found[0]) == pytest.approx(jt.tail_copula({"a": A, "b": RARE}, k=20))
    assert np.isnan(found[1]).tolist() == [[False, True], [True, True]]


def test_danish_components():
    frame = shared_table("data/danishmulti.csv")[["building", "contents", "profits"]]
    lines = jt.compare(frame, k=[100, 100, 50])
    gamma, tops = zip(*map(hill_and_top, frame.to_numpy().T, lines.k), strict=True)
    assert lines.gamma == pytest.approx(gamma, rel=1e-12)
    assert lines.overlap[0, 1] == np.sum(tops[0] & tops[1])
    assert lines.test().pvalue < 0.01
    with pytest.raises(jt.ArgumentError, match="'profits' must be a whole number from 2 to 615"):
        jt.compare(frame, k=700)
