"""Dates as people save them."""

import datetime
import io

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet

from jaxtail import ArgumentError, DataError
from jaxtail._reading._formats import delimited as _delimited
from tests.reading.files import delimited, workbook

DAYS = [datetime.date(1998, 3, 4), datetime.date(2003, 12, 25), datetime.date(2011, 5, 31)]


def dated(cells, name="Occurred"):
    return [[name, "Paid"], *([cell, 5.5 + i % 7] for i, cell in enumerate(cells))]


@pytest.mark.parametrize(
    "cells",
    [
        *(
            [day.strftime(form) for day in DAYS]
            for form in (
                "%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%m-%d-%y",
                "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%d%b%Y", "%Y-%m-%dT23:59:00Z",
                "%m/%d/%Y 1:05 PM", "%A, %B %d, %Y", "%Y年%m月%d日", "%d%m%Y",
            )
        ),
        ["4. März 1998", "25 décembre 2003", "31 de mayo de 2011"],
        ["March 4th, 1998", "2003-12-25", "31/5/2011"],
        [35858, 37980.75, 40694],
    ],
)  # fmt: skip
def test_days(read, cells):
    claims = read(delimited(dated(cells)), date="occurred")
    assert (claims.dates.tolist(), claims.warnings) == (DAYS, ())
    assert claims.dates.dtype == "datetime64[D]"


def test_dates_of_workbooks_and_parquet(read):
    times = [datetime.datetime(day.year, day.month, day.day, 23) for day in DAYS]
    contents = [workbook(Run=dated(DAYS)), workbook(Run=dated(times))]
    for column in (
        DAYS,
        pa.array(times, pa.timestamp("ns")),
        pa.array(times, pa.timestamp("s", "UTC")),
    ):
        parquet.write_table(pa.table({"occurred": column, "paid": [5, 7, 9]}), file := io.BytesIO())
        contents.append(file.getvalue())
    for content in contents:
        assert read(content, date="occurred").dates.tolist() == DAYS


@pytest.mark.parametrize(
    "cells", [[1998, 2003], [1998.0, 2003.0], ["98", "03"], ["03/04/1998", "05/06/2003"]]
)
def test_where_only_the_year_is_certain(read, cells):
    dates = read(delimited(dated(cells)), date="occurred").dates
    assert dates.dtype == "datetime64[Y]" and dates.astype(str).tolist() == ["1998", "2003"]


def test_the_order_is_a_question_only_when_it_changes_an_answer(read):
    text = delimited(dated(["03/04/1998", "05/06/2003"]))
    for order, first in (("dmy", "1998-04-03"), ("mdy", "1998-03-04")):
        assert str(read(text, date="1", options={"date_order": order}).dates[0]) == first
    assert len(read(text, options={"where": ("occurred>2000",)}).amounts) == 1
    with pytest.raises(ArgumentError, match="--date-order"):
        read(text, options={"where": ("occurred>=1998-04",)})
    with pytest.raises(DataError, match=r"which part is the year.*dmy for 2005-04-03"):
        read(delimited(dated(["03/04/05", "06/07/08"])), date="occurred")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["2020-01-05", "2020-02-30"], "row 3 has '2020-02-30'.*not a date"),
        (["2020-01-05", "unknown"], "row 3 has 'unknown'"),
        (["2020-01-05", ""], r"no date .*\(row 3\)"),
        (["25/12/2020", "12/25/2020"], "two ways: row 2 .* row 3"),
    ],
)
def test_bad_dates(read, cells, message):
    with pytest.raises(DataError, match=message):
        read(delimited(dated(cells)), date="occurred")


def test_a_late_date_settles_the_order_of_a_long_file(read, monkeypatch):
    monkeypatch.setattr(_delimited, "PIECE", 400)
    cells = ["03/04/1998 10:30"] * 1200 + ["12/25/2003 11:00"] + ["03/04/1998 10:30"] * 100
    assert set(read(delimited(dated(cells)), date="occurred").dates.tolist()) == set(DAYS[:2])


def test_an_unused_date_is_noted(read):
    assert read(delimited(dated(DAYS))).unused_dates == ("Occurred", 1998, 2011)
    assert read(delimited(dated([2001, 2002, 2005], "AY"))).unused_dates == ("AY", 2001, 2005)
    assert read(delimited(dated(DAYS)), date="occurred").unused_dates is None
    assert read(delimited(dated(DAYS, "Date of birth"))).unused_dates is None
    assert read(delimited(dated(DAYS[:1] * 3))).unused_dates is None
    days = np.datetime64("2020-01-01") + np.arange(0, 1500, 50)
    claims = read(delimited(dated(days)), options={"where": ("occurred=2021",)})
    assert claims.unused_dates is None


def test_a_later_date_does_not_stand_in_for_that_of_the_loss(read):
    rows = [["Settled", "Occurred", "Paid"], *([day, DAYS[0], 5.5] for day in DAYS)]
    assert read(delimited(rows)).unused_dates is None
