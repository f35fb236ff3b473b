"""Dates that order a claim's rows or set the time observed, and tables of several kinds."""

import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

import jaxtail as jt
from jaxtail import DataError
from jaxtail._reading import ReadOptions, read_by_year
from tests.reading.files import AMOUNTS, HEADER, delimited, loss_run, workbook

LAST = {"repeats": "last"}


@pytest.mark.parametrize("repeats", ["last", "sum"])
def test_the_order_of_dated_rows_changes_nothing_without_a_word(read, repeats):
    rng, header = np.random.default_rng(0), ["Claim No", "Loss date", "As at", "Paid", "Status"]
    for ties in (False, True):
        rows = [
            [f"C{i}", "2019-03-25", f"202{age * (not ties)}-06-30", (age + 1) * x, status]
            for i, x in enumerate(AMOUNTS[:20].round())
            for age, status in enumerate(["open", "open", "closed"][: 1 + i % 3])
        ]
        options, answers = {"repeats": repeats, "totals": "keep"}, []
        for _ in range(8):
            text = delimited([header, *(rows[i] for i in rng.permutation(len(rows)))])
            claims = read(text, column="paid", censored="status", options=options)
            answers.append(sorted(zip(claims.amounts, claims.scheme["censored"], strict=True)))
            assert ("the file's order decides" in " ".join(claims.warnings)) == ties
        assert ties or all(answer == answers[0] for answer in answers)


@pytest.mark.parametrize(
    "newest_first",
    [
        ("01/10/2021", "01/04/2021"),
        ("2021-10-01 16:00", "2021-10-01 09:30"),
        ("13/10/2021 1:00 PM", "13/10/2021 11:00 AM"),
        ("2022", "2021"),
    ],
)
def test_the_newer_valuation_is_taken(read, newest_first):
    text = "Claim No,Valued,Paid\nA1,{},9\nA1,{},5\n".format(*newest_first)
    assert read(text, column="paid", options=LAST).amounts.tolist() == [9]


def test_an_order_that_hangs_on_the_day_and_the_month(read):
    text = "Claim No,Valued,Paid\nA1,01/10/2021,9\nA1,02/04/2021,5\n"
    assert "--date-order dmy would order" in read(text, column="paid", options=LAST).warnings[0]
    with pytest.raises(DataError, match="whether the day or the month comes first"):
        read(text + "B2,02/04/2021,1\nB2,01/10/2021,2\n", column="paid", options=LAST)


def test_a_condition_that_brings_back_an_older_value(read):
    text = "Claim No,As at,Paid\nA1,2020-12-31,9\nA1,2021-12-31,0\nB2,2021-12-31,4\n"
    (warning,) = read(text, column="paid", options={**LAST, "where": ("paid>0",)}).warnings
    assert "row 3" in warning and "at an earlier value" in warning
    assert not read(text, column="paid", options={**LAST, "where": ("as at<=2020",)}).warnings


def test_claims_with_no_number_yet_stay_apart(read):
    text = "Claim No,Paid\nTBA,9\ntba,5\nTBA,7\n"
    assert read(text, options={"repeats": "sum"}).amounts.tolist() == [9, 5, 7]


def test_a_flag_or_a_limit_censors(read):
    text = "Paid,Status,Limit\n9,open,10\n10,closed,10\n4,closed,10\n"
    claims = read(text, column="paid", censored="status", policy_limit="limit")
    assert claims.scheme["censored"].tolist() == [True, True, False]


@pytest.mark.parametrize(("paid", "gross"), [(90, 100), (100, 110)])
def test_net_payments_under_a_limit_on_the_loss_or_on_the_payment(read, paid, gross):
    text = f"Paid,Limit,Excess\n{paid},100,10\n5,100,10\n{paid},100,10\n"
    roles = {"column": "paid", "policy_limit": "limit", "deductible": "excess"}
    claims = read(text, options={"net": True}, **roles)
    assert claims.amounts.tolist() == [gross, 15, gross] and (claims.policy_limit == gross).all()
    assert claims.scheme["censored"].tolist() == [True, False, True]


@pytest.mark.parametrize(
    ("cells", "dates"),
    [
        (["2014/15", "2011/12"], ["2014", "2011"]),
        (["2004/05", "2011/12"], ["2004", "2011"]),
        (["2004/05", "2011/03"], ["2004-05-01", "2011-03-01"]),
        (["FY14/15", "UY2016", "2017-2018"], ["2014", "2016", "2017"]),
        (["2014-03-00", "2014-05-06"], ["2014-03-01", "2014-05-06"]),
    ],
)
def test_labels_of_years_and_unknown_days(read, cells, dates):
    text = delimited([["When", "Paid"], *([cell, 5 + i] for i, cell in enumerate(cells))])
    assert read(text, column="paid", date="when").dates.astype(str).tolist() == dates


@pytest.mark.parametrize("zero", [datetime.time(0), 0, "00/01/1900"])
def test_excels_zero_date_is_no_date(read, zero):
    rows = [["Date", "Paid"], [datetime.date(2020, 5, 17), 5], [zero, 7]]
    with pytest.raises(DataError, match=r"row 3 .* not a date"):
        read(workbook(Claims=rows), column="paid", date="date")


@pytest.mark.parametrize(
    ("step", "first"),
    [("D", "2014-05-17"), ("M", "2014-05-01"), ("Q", "2014-04-01"), ("Y", "2014")],
)
def test_periods_in_parquet_beside_an_unknown_time_zone(read, step, first):
    import pyarrow as pa
    from pyarrow import parquet

    frame = pd.DataFrame({"when": pd.period_range("2014-05-17", periods=3, freq=step), "paid": 5.0})
    zoned = pa.array([0, 1, 2], pa.timestamp("s", "Nowhere/Unknown"))
    parquet.write_table(pa.table(frame).append_column("saved", zoned), content := io.BytesIO())
    assert str(read(content.getvalue(), column="paid", date="when").dates[0]) == first


@pytest.mark.parametrize(
    ("where", "observed"),
    [
        ("year>=2011", "7 years: 2011 (by the condition on the date) to 2017"),
        ("year=2010..2016", "7 years: 2010 (by the condition on the date) to 2016 (by the"),
        ("year=1950..2050", "8 years: 2010 (the first claim's year) to 2017 (the last"),
        ("year!=2014", "7 years: 2010 (the first claim's year) to 2017"),
        ("year=2010,2012", "2 years: 2010"),
        ("date>=2012-07-01", "5.503 years: 2012-07-01"),
    ],
)
def test_a_condition_on_the_date_sets_the_time_observed(read, where, observed):
    years = [2010, 2012, 2012, 2013, 2014, 2014, 2015, 2017]
    rows = [[year, f"{year}-08-1{i}", 5 + i] for i, year in enumerate(years)]
    column = where[:4]
    text = delimited([["Year", "Date", "Paid"], *rows])
    claims = read(text, column="paid", date=column, options={"where": (where,), "totals": "keep"})
    assert f"Observed {observed}" in repr(jt.Years(claims))


def test_a_condition_that_only_drops_a_stray_date_adds_no_years(read):
    rows = [[1900, 5.0], *(row[1:] for row in loss_run())]
    claims = read(delimited([HEADER[1:], *rows]), date="year", options={"where": ("year>1950",)})
    assert "Observed 3 years" in repr(jt.Years(claims))


def test_one_sheet_a_year(read):
    rows = [[row[0], row[2]] for row in loss_run()]
    late = [["Title"], [], ["Paid", "claim no"], *(row[::-1] for row in rows[30:])]
    sheets = {"2020": [["Claim No", "Paid"], *rows[:30]], "2021": late, "Notes": [["Words"]]}
    for named in ("all", "2020,2021"):
        claims = read(workbook(**sheets), date="sheet", options={"sheet": named})
        np.testing.assert_array_equal(claims.amounts, AMOUNTS)
    assert claims.dates.astype(str).tolist() == ["2020"] * 30 + ["2021"] * 30
    late[4][0] = "about 5"
    with pytest.raises(DataError, match=r"row 1002 is row 2 of '2021'.* row 1005 has 'about 5'"):
        read(workbook(**sheets), options={"sheet": "all"})
    assert (
        len(
            read(
                workbook(**sheets), options={"sheet": "all", "skip_rows": (range(1005, 1006),)}
            ).amounts
        )
        == 59
    )
    late[4] = rows[0][::-1]
    with pytest.raises(DataError, match="rows 2, 1005 share one"):
        read(workbook(**sheets), options={"sheet": "all"})


def test_an_amount_merged_across_columns(read):
    rows = [["Claim No", None, "Paid"], ["A1", 5, None], ["B2", None, 7], ["C3", 9, None]]
    assert read(workbook(["B2:C2", "B4:C4"], Claims=rows)).amounts.tolist() == [5, 7, 9]


def test_merged_cells_in_an_open_document(read):
    def cell(text, more=""):
        kind = f'"float" office:value="{text}"' if isinstance(text, int) else '"string"'
        shown = f"<text:p>{text}</text:p>"
        return f"<table:table-cell office:value-type={kind}{more}>{shown}</table:table-cell>"

    rows = [cell("Paid") + cell("Limit"), cell(5) + cell(7, ' table:number-rows-spanned="2"')]
    rows.append(cell(7) + "<table:covered-table-cell/>")
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    spaces = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"'
        for n in ("office", "table", "text")
    )
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {' '.join(spaces)}><office:body><office:spreadsheet>"
            f'<table:table table:name="Claims">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    claims = read(content.getvalue(), column="paid", policy_limit="limit")
    assert claims.policy_limit.tolist() == [7, 7]


@pytest.mark.parametrize(
    "text",
    [
        "Rate,Year\n-0.5,2020\n2.5,2021\n",
        "Prices\n\nCurrency;Jahr;Rate\nEUR;2020;-0,5\nEUR;2021;2,5\n",
        "2020,-0.5\n2021,2.5\n",
        "Year,Rate\n2020,-0.5\n2021,2.5\nTotal,2\n",
        "Year,Rate\nFY2020/21,-50%\nFY2021/22,250%\n",
    ],
)
def test_a_side_table_is_read_as_a_loss_run_is(tmp_path, text):
    (path := tmp_path / "table").write_text(text)
    found = read_by_year(str(path), None, ReadOptions()).values
    assert {str(year): value for year, value in found.items()} == {"2020": -0.5, "2021": 2.5}


def test_ages_count_from_the_files_latest_year(read):
    claims = read(delimited([HEADER, *loss_run()]), date="year", options={"where": ("year<2021",)})
    years = jt.Years(claims, development={12: 2, 24: 1.2}, development_as="factors-by-age")
    assert years._factor.tolist() == [1, 1.2] and not years._notes


def test_ages_that_run_backwards_are_a_question(read):
    with pytest.raises(DataError, match="--order-by 'Dev Month'"):
        read("Claim No,Dev Month,Paid\nA1,24,9\nA1,12,5\n", column="paid", options=LAST)
