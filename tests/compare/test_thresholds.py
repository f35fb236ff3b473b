"""A comparison above given amounts."""

import jax
import numpy as np
import pytest

import jaxtail as jt
from tests.support import pareto_sample

TABLE = {"a": pareto_sample(1, 1000), "b": 2 * pareto_sample(2, 1000)}
QUANTILE = jt.Quantile(exceedance=0.001)


@pytest.mark.parametrize("amounts", [{"b": 7.0, "a": 3.0}, {"a": 1.0, "b": 2.0}])
def test_each_column_is_its_own_fit(amounts):
    lines = jt.compare(TABLE, threshold=amounts, dependence="empirical")
    found = lines.joint(QUANTILE).interval()
    for place, (name, column) in enumerate(TABLE.items()):
        excesses = np.log(column[column > amounts[name]] / amounts[name])
        assert (lines.k[place], lines.threshold[place]) == (excesses.size, amounts[name])
        assert lines.gamma[place] == pytest.approx(excesses.mean())
        alone = jt.fit(column, threshold=amounts[name]).interval(QUANTILE, "log-normal")
        assert (found.low[place], found.high[place]) == pytest.approx((alone.low, alone.high))


def test_the_tail_copula_cannot_judge_a_tail_that_holds_every_row():
    with pytest.warns(jt.TheoryWarning, match='give dependence="empirical"'):
        jt.compare(TABLE, threshold=[1, 7])


def test_the_next_values_down_as_thresholds_give_the_comparison_at_k(x64):
    expected = jt.compare(TABLE, k=[80, 60])
    for ask in (jt.compare, jax.jit(jt.compare)):
        lines = ask(TABLE, threshold=expected.threshold)
        np.testing.assert_allclose(lines.covariance, expected.covariance, rtol=1e-12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 3, "k": 50}, "leave one out"),
        ({"threshold": [3, 1e9]}, "column 'b' has 0 above"),
        ({"threshold": [3, 4, 5]}, "one for each of the 2 columns"),
        ({"threshold": {"a": 3}}, "must name exactly"),
        ({"threshold": 0}, "above zero"),
    ],
)
def test_bad_thresholds(options, message):
    with pytest.raises(jt.ArgumentError, match=message):
        jt.compare(TABLE, **options)
