"""What a regression refuses or warns of, always by the name of the column."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import jaxtail as jt
from tests.regression.books import K, N, book, fitted, fitted_hidden

AMOUNTS, COVARIATES = book()
SIZE, LINE = COVARIATES.values()


def with_hole(column, hole):
    return [*column[:7].tolist(), hole, *column[8:].tolist()]


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (with_hole(SIZE**2, np.nan), "'odd' is missing at position 7"),
        (with_hole(SIZE**2, None), "'odd' is missing at position 7"),
        (with_hole(SIZE**2, -np.inf), "'odd' is infinite at position 7"),
        (with_hole(LINE, np.nan), "'odd' is missing at position 7"),
        (with_hole(LINE, " "), "'odd' is missing at position 7"),
        (pd.array(with_hole(LINE, None), "string"), "'odd' is missing at position 7"),
        (np.ma.masked_array(SIZE**2, np.arange(N) == 7), "'odd' is missing at position 7"),
        (with_hole(SIZE**2, "n/a"), "'odd' mixes numbers with text, such as 'n/a'"),
        (3 - 2 * SIZE, "'odd' is collinear with 'size',"),
        (LINE == "fire", "'odd' is collinear with 'line',"),
        (np.full(N, 0.1), "'odd' is 0.1 for every claim"),
        (["a"] * N, "'odd' is 'a' for every claim"),
        (SIZE[1:], "'odd' has the shape"),
        (np.arange(N).astype("datetime64[D]"), "'odd' holds dates"),
        (np.arange(N).astype(str), "'odd', with 2,000 categories,"),
        (
            np.where(np.arange(N) < 3, "rare", "usual"),
            "'odd' has no closed claim in the category 'rare'",
        ),
        (1.0 * (np.arange(N) < 3), "'odd' has no closed claim at the value 1"),
    ],
)
def test_a_bad_column_is_named(column, message):
    with pytest.raises(jt.DataError, match=message):
        jt.regress(AMOUNTS, {**COVARIATES, "odd": column}, k=K)


def test_a_category_whose_tail_is_open_or_whose_claims_are_nil():
    with pytest.raises(jt.DataError, match=r"'line' has no closed claim .* 'marine' .* are open"):
        jt.regress(AMOUNTS, COVARIATES, censored=(LINE == "marine") & (AMOUNTS > 4), k=K)
    nil = (LINE == "marine") & (np.arange(N) > 40)
    with pytest.raises(jt.DataError, match="'line' has no claim in the category 'marine' between"):
        jt.regress(np.where(nil, 0, AMOUNTS), COVARIATES, k=K)
    with pytest.raises(jt.DataError, match="no threshold can be fitted along covariate 'size'"):
        jt.regress(np.where(SIZE < 1.4, 0, AMOUNTS), {"size": SIZE}, k=K)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"index": ["region"]}, "no covariate 'region'; choose from size, line"),
        ({"categories": ["region"]}, "categories names 'region'"),
        ({"categories": {"line": ["fire", "motor"]}}, "'line' has no category 'marine'"),
        ({"categories": {"line": ["fire", "motor", "marine", "crop"]}}, "no claim in .* 'crop'"),
        ({"k": [50, 100]}, "one whole number as k"),
        ({"k": "amse"}, "one whole number as k"),
        ({"estimator": "moment"}, "does not apply to a regression"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(jt.InputError, match=message):
        jt.regress(AMOUNTS, COVARIATES, **options)


def test_a_scheme_that_it_cannot_allow_for_and_rows_sorted_apart():
    read = SimpleNamespace(amounts=AMOUNTS, scheme={"truncated_at": 2 * AMOUNTS})
    with pytest.raises(jt.ArgumentError, match="a regression does not apply to truncated data"):
        jt.regress(read, COVARIATES)
    with pytest.raises(jt.DataError, match="covariate 'size' have the same row labels"):
        jt.regress(pd.Series(AMOUNTS), pd.DataFrame(COVARIATES).sort_values("size"))


def test_warnings():
    with pytest.warns(jt.TheoryWarning, match="45 closed claims for 5 coefficients"):
        jt.regress(AMOUNTS, COVARIATES, k=45)
    with pytest.warns(jt.DataWarning, match="999,999 at position 7 .* as high as any other"):
        jt.regress(with_hole(AMOUNTS, 999_999), COVARIATES, k=K)
    # Three claims have no deductible, and two of them lie below everyone else's.
    row = np.arange(N)
    amounts, few = np.where(row < 2, AMOUNTS / 50, AMOUNTS), np.where(row < 3, 0, 0.5)
    with pytest.warns(jt.DataWarning, match="so few claims have the smallest deductibles"):
        jt.regress(amounts, COVARIATES, deductible=few, censored=row % 9 == 8)
    with pytest.warns(jt.DataWarning, match="'size' is very skewed"):
        jt.regress(AMOUNTS, {"size": np.exp(4 * SIZE**2)}, k=K)
    with pytest.warns(jt.TheoryWarning, match=r"'size' runs from .* the answer at 2\.500 rests"):
        fitted()[2].at(size=[1.0, 2.5], line="fire")
    with pytest.warns(jt.TheoryWarning, match="only the smaller half of a risk's claims"):
        fitted_hidden()[3].at(size=1.0, line="fire").interval(jt.Premium(retention=1.7, limit=0.2))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda model, _: model.at(size=1, line="crop"), "'line' has no category 'crop'"),
        (lambda model, _: model.at(size=1), "give line"),
        (lambda model, _: model.at(size=1, line="fire", age=3), "no covariate 'age'"),
        (lambda model, _: model.at(size="big", line="fire"), "'size' must be numeric"),
        (lambda model, _: model.at(size=[1, 1], line=["fire"] * 3), "do not broadcast"),
        (lambda model, _: model.coefficients(exceedance=0.5), "below the tail"),
        (lambda model, _: model.test("line", on="size"), "on must be"),
        (lambda _, risk: risk.interval(jt.Frequency(above=5)), "fit with years="),
        (lambda _, risk: risk.estimate(jt.TailIntegral(abs)), "one risk has none of its own"),
        (lambda _, risk: risk.estimate(jt.Endpoint()), "have no end"),
        (lambda _, risk: risk.interval(jt.TailIndex(), "tilting"), "does not apply"),
        (lambda model, _: model.portfolio().estimate(jt.TailIndex()), "does not add up"),
        (
            lambda model, _: model.portfolio().estimate(jt.Premium(retention=9, aversion=2)),
            "no price",
        ),
        (lambda model, _: model.portfolio().estimate(jt.Premium(retention=[8, 9])), "own terms"),
        (lambda model, _: model.portfolio(claims=-1), "zero or more"),
        (lambda *_: fitted_hidden()[3].portfolio(COVARIATES), "say with deductible="),
    ],
)
def test_a_question_without_a_meaning_is_refused(ask, message):
    model = fitted()[2]
    with pytest.raises(jt.InputError, match=message):
        ask(model, model.at(size=1.0, line="fire"))


def test_the_plots_draw_the_models_own_numbers():
    model, quantile = fitted()[2], jt.Quantile(exceedance=0.002)
    left, middle, right = Figure().subplots(1, 3)
    points = jt.plot.residuals(model, ax=left).lines[0]
    assert points.get_ydata()[0] == pytest.approx(model.residuals()["residual"].max())
    assert points.get_xdata()[0] == pytest.approx(np.log(K + 1))
    curve = jt.plot.against_covariate(model, "size", quantile, at={"line": "motor"}, ax=middle)
    last = model.at(size=SIZE.max(), line="motor").interval(quantile)
    assert curve.lines[0].get_ydata()[-1] == pytest.approx(last.estimate)
    assert curve.collections[0].get_paths()[0].vertices[:, 1].max() == pytest.approx(last.high)
    labels = jt.plot.against_covariate(model, "line", ax=right).get_xticklabels()
    assert [label.get_text() for label in labels] == ["fire", "marine", "motor"]
