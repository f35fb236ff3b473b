"""One question has one answer by every route. `experiments.routes.grid` runs the whole grid."""

import jax
import numpy as np
import pytest
from scipy.stats import chi2

import jaxtail as jt
from experiments.routes import answers, questions
from experiments.routes.questions import Question
from tests.support import pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

SUBSET = [
    Question(*words.split(", "))
    for words in (
        "complete, gpd, threshold, shortfall, likelihood, 150th call",
        "complete, likelihood, k, function, pivotal, long path",
        "complete, likelihood, amse, unlimited-layer, tilting, 150th call",
        "complete, likelihood, double-bootstrap, index, normal, vmap",
        "complete, own-index, k, body-quantile, log-normal, long path",
        "complete, own-model, k, distorted-layer, normal, long array",
        "censored, penalised-gpd, default, index, likelihood, study",
        "censored, extended-pareto, k, expectile, normal, long array",
        "deductibles, kaplan-meier, threshold, body-layer, log-normal, vmap",
        "truncated, hill-ratio, reiss-thomas, index, log-normal, jit",
        "truncated, lynden-bell, threshold, empirical-moment, normal, long path",
        "banded, penalised-burr, threshold, probability, normal, long array",
        "mixed, likelihood, threshold, quantile, log-normal, jit",
        "yearly-truncated, lynden-bell, k, frequency, log-normal, long array",
        "clustered, moment, k, endpoint, normal, jit",
        "complete, tempered-pareto, k, quantile, likelihood, 150th call",
        "yearly, likelihood, threshold, treaty, likelihood, long array",
        "yearly, truncated-pareto, threshold, frequency, likelihood, 150th call",
        "censored, own-equations, own-rule, parameter, empirical-likelihood, vmap",
        "complete, likelihood, k, quantile, bootstrap, study",
        "yearly-censored, reduced-bias, k, return-level, log-normal, long array",
    )
]


@pytest.mark.parametrize("question", SUBSET, ids=str)
def test_every_route_agrees(question):
    expected, found = answers.compare(question)
    assert np.isfinite(expected[:, 1]).any(), expected
    for name, rows in found.items():
        assert answers.difference(expected, rows) <= answers.TOLERANCE, (name, expected, rows)


def test_the_subset_has_every_setting():
    every = questions.SCHEMES, questions.ESTIMATORS, questions.CUTS, questions.TARGETS
    every += (questions.METHODS, questions.COMPILED_ROUTES)
    assert [set(column) for column in zip(*SUBSET, strict=True)] == list(map(set, every))
    assert all(question.applies() for question in SUBSET)


def test_the_comparison_can_fail():
    rows = np.array([[2.0, 1.0, np.inf, 1], [np.nan, np.nan, np.nan, -1]])
    assert answers.difference(rows, rows) == 0
    for place, value in (
        ((0, 1), 1.001),
        ((0, 2), 9e9),
        ((0, 3), 0),
        ((1, 3), 0),
        ((0, 0), np.nan),
    ):
        other = rows.copy()
        other[place] = value
        assert answers.difference(rows, other) > answers.TOLERANCE


def test_the_danish_shortfall_on_the_first_call_and_the_150th():
    fit = jt.fit(jt.datasets.danish(), threshold=10, estimator="gpd")
    found = [fit.interval(jt.ExpectedShortfall(exceedance=0.01)) for _ in range(150)]
    for one in (found[0], found[-1]):
        assert (one.low, one.high) == pytest.approx((40.62, 155.79), abs=0.005)
    assert fit.interval(jt.Premium(retention=50)).status == jt.Status.OK


def test_a_search_along_a_ridge_converges():
    """Undamped, it circled, and whether it stopped depended on the route's rounding."""
    sample = questions.SCHEMES["yearly-censored"](0.05).sample(questions.YEARS, seed=questions.SEED)
    fit = sample.fit(estimator="tempered-pareto", threshold=questions.THRESHOLD)
    target = jt.Expectile(exceedance=0.01)
    found = fit.interval(target, level=0.9)
    # No end is pinned, since versions of JAX draw different Poisson counts from one seed.
    assert found.status == jt.Status.OK
    assert fit.statistic(target, found.high) == pytest.approx(chi2.ppf(0.9, 1), abs=1e-4)


CLAIMS, YEAR = pareto_sample(0, 600), np.repeat(np.arange(2010, 2025), 40)
# Once indexed, the reporting amount runs from 1.1 to 4.18.
LISTED = jt.Years(YEAR, inflation=0.1, reported_above=1)


def figures(fit):
    return fit.gamma, fit.tail_probability, fit.contagion, fit.estimate(jt.Frequency(above=9))


@pytest.mark.parametrize("cut", [{"threshold": 3.0}, {"threshold": 5.0}, {"k": 60}])
def test_a_trace_keeps_the_claims_that_an_eager_fit_keeps(cut, x64):
    traced = jax.jit(lambda x: jt.fit(x, years=LISTED, **cut))(CLAIMS)
    assert traced.gamma == pytest.approx(jt.fit(CLAIMS, years=LISTED, **cut).gamma, rel=1e-12)


def test_a_trace_that_cannot_follow_says_so(x64):
    at = jax.jit(lambda threshold: jt.fit(CLAIMS, years=LISTED, threshold=threshold))
    assert at(3.0).status == jt.Status.NOT_TRACEABLE and np.isnan(at(3.0).gamma)
    assert at(5.0).gamma == pytest.approx(jt.fit(CLAIMS, years=LISTED, threshold=5.0).gamma)
    deep = jax.jit(lambda x: jt.fit(x, years=LISTED, k=400))(CLAIMS)
    assert deep.status == jt.Status.NOT_TRACEABLE


def test_a_path_across_the_reporting_amount_says_what_it_counts():
    with pytest.warns(jt.DataWarning, match="this path crosses 4.177"):
        path = jt.fit(CLAIMS, years=LISTED, threshold=[3.0, 5.0])
    single, often = jt.fit(CLAIMS, years=LISTED, threshold=5.0), jt.Frequency(above=9)
    assert path.estimate(often)[1] == pytest.approx(single.estimate(often))


def test_traced_weights_flags_and_dates_keep_their_rows(x64):
    weights, open_ = np.arange(600) % 3 * (np.arange(600) > 90), np.arange(600) % 7 == 0

    def fit(amounts, weights, dates):
        years = jt.Years(dates, start=2010, end=2024, inflation=0.05, development={2024: 1.2})
        return jt.fit(amounts, censored=open_, weights=weights, years=years, threshold=3.0)

    traced = jax.jit(lambda *columns: figures(fit(*columns)))
    expected = figures(fit(CLAIMS, weights, YEAR))
    np.testing.assert_allclose(traced(CLAIMS, weights, YEAR), expected, rtol=1e-10)
    assert expected[2] > 0
    # An eager fit refuses a date outside the years.
    assert np.isnan(traced(CLAIMS, weights, np.where(YEAR == 2020, 2030, YEAR))[0])


def test_a_pile_at_the_maximum_gives_one_k_or_a_status(x64):
    traced = jax.jit(jt.fit)
    for pile, status in ((20, jt.Status.OK), (300, jt.Status.NOT_TRACEABLE)):
        capped = np.minimum(CLAIMS, np.sort(CLAIMS)[-pile])
        assert (traced(capped).k, traced(capped).status) == (jt.fit(capped).k, status)


def test_traced_bands_that_are_all_exact_or_open_are_censored_claims(x64):
    open_ = np.arange(600) % 7 == 0

    def fit(amounts, k=50):
        return jt.fit(amounts, at_most=np.where(open_, np.inf, 1) * amounts, k=k)

    assert jax.jit(fit)(CLAIMS).gamma == pytest.approx(fit(CLAIMS).gamma, rel=1e-8)
    assert jax.jit(lambda x: fit(x, None))(CLAIMS).status == jt.Status.NOT_TRACEABLE
