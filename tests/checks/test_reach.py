"""Warnings of targets that lie where the claims say nothing."""

import numpy as np
import pytest

import jaxtail as jt
from experiments.scorecards import books
from tests.support import pareto_sample

LISTED = 1.2e6 * pareto_sample(0, 400)


@pytest.mark.parametrize(
    "target", [jt.Premium(retention=[1e6, 5e6], limit=1e6), jt.Probability(above=5e5)]
)
def test_a_target_below_the_least_listed_claim(target):
    with pytest.warns(jt.DataWarning, match="least claim is 1,20.*smaller ones"):
        jt.fit(LISTED, k=100).estimate(target)


def test_no_warning_where_no_claim_can_be_missing():
    ground_up = np.random.default_rng(0).lognormal(13, 1.5, 400)
    for amounts, retention in [(LISTED, 1.2e6), (np.append(LISTED, 0), 1e6), (ground_up, 1e3)]:
        price = jt.fit(amounts, k=100).estimate(jt.Premium(retention=retention, limit=2e5))
        assert price == pytest.approx(np.clip(amounts - retention, 0, 2e5).mean())


def test_a_target_beyond_a_cap_is_marked():
    fit = jt.fit(np.minimum(LISTED, 4e6), censored=LISTED > 4e6, k=100)
    for target in (jt.Quantile(exceedance=0.001), jt.Premium(retention=3e6, limit=2e6)):
        with pytest.warns(jt.TheoryWarning, match="beyond every closed claim"):
            fit.estimate(target)
    assert fit.estimate(jt.Quantile(exceedance=0.2)) < 4e6
    assert fit.estimate(jt.Premium(retention=3e6, limit=1e6)) > 0


def test_a_truncated_fit_that_blames_the_bounds_for_a_second_population_says_so():
    law = books.mixture(books.lognormal(0.6), (0.05, 60, books.lognormal(0.4)))
    columns = books.Book("", *law, 2000, "truncated", 0.3).draw(np.random.default_rng(0))
    with pytest.warns(jt.TheoryWarning, match="of its tail above the largest claim seen"):
        jt.fit(**columns)


def test_the_least_claim_is_found_among_the_rows_left_unsorted():
    amounts = np.append(1.2e6 * pareto_sample(1, 3000), 1.1e6)
    with pytest.warns(jt.DataWarning, match="least claim is 1,100,000:"):
        jt.fit(amounts, k=100).estimate(jt.Probability(above=5e5))
