"""Files that were once misread, each against its right answer."""

import shlex

import pytest

from tests.cli.commands import answer, run
from tests.support import shared_path

DATED = "--date 'Loss Date'"
INDEXED = f"price book.csv {DATED} --layer 1mxs1m --reported-above 100k --inflation"
DEVELOPED = f"price book_undeveloped.csv {DATED} --layer 1mxs1m --development"
TWO_SHEETS = "price two_sheets.xlsx --sheet Claims --date year"
NET = "fit net_of_deductible.csv --column Paid --policy-limit Limit --deductible Deductible"
PAYMENTS = "--column Paid --repeats sum --censored Status --k 100 --layer 1000xs1000"


@pytest.fixture(autouse=True)
def among_the_files(monkeypatch):
    monkeypatch.chdir(shared_path("cases/dated"))


def document(command):
    return answer(*shlex.split(command))


def figure(command):
    """The layer's price, or else the first return level."""
    found = document(command)
    if "results" in found:
        return found["results"][-1]["estimate"]
    layers = [layer["expected_recovery"] for layer in found["layers"]]
    return (layers or found["return_levels"])[0]["estimate"]


@pytest.mark.parametrize(
    ("command", "right"),
    [
        (
            "price sparse.csv --date year --layer 20xs20 --where year>=2010 "
            "--exposure sparse_exposure.csv",
            9.539,
        ),
        (f"price placeholder_date.clean.csv {DATED} --layer 2mxs2m", 658_400),
        ("price storm_series.csv --date Date --peaks 5 --reported-above 2", 6.41),
        (f"{INDEXED} inflation_rates.csv --inflation-as percent", 454_000),
        (f"{INDEXED} inflation_steps.csv --inflation-as steps", 454_000),
        (f"{DEVELOPED} development_percent.csv --development-as shares", 279_500),
        (f"price other_epoch.csv {DATED} --layer 1mxs1m --epoch 1960", 279_500),
        ("price fiscal_years.csv --date Year --layer 1mxs1m", 279_500),
        (f"fit payments_newest_first.csv {PAYMENTS}", 3.362),
        (f"{NET} --layer 1mxs1m --net", 32_766),
        (
            "fit left_censored.csv --column left --at-most right --threshold 3 --layer 10xs10",
            0.0572,
        ),
        (
            "price ../../data/rain.csv --date Date --threshold 30 --estimator gpd "
            "--return-period 100",
            106.3,
        ),
    ],
)
def test_the_right_figure(command, right):
    assert figure(command) == pytest.approx(right, rel=1e-3)


@pytest.mark.parametrize(
    ("command", "question"),
    [
        (
            f"price placeholder_date.csv {DATED}",
            "1900-01-01 lies far from the others, of 2010 to 2024, in row 9",
        ),
        (f"{INDEXED} inflation_rates.csv", "--inflation-as percent"),
        (f"{INDEXED} inflation_steps.csv", "--inflation-as steps"),
        (f"{DEVELOPED} development_percent.csv", "--development-as shares"),
        (f"{TWO_SHEETS} --inflation side_table.csv", "'premium', 'cpi'; name one"),
        (f"{TWO_SHEETS} --exposure two_sheets.xlsx", "two_sheets.xlsx:SHEET"),
        (f"price other_epoch.csv {DATED}", "--epoch 1960 for 2023"),
        (f"price many_bad_dates.csv {DATED}", "the first of 12 such rows"),
        (f"price book.csv {DATED} --end 2023-02-30", "no day of the calendar"),
        ("fit rounded_ids.csv --repeats sum", "which a spreadsheet has rounded"),
        (NET, "44 rows with an amount of the limit less the deductible"),
    ],
)
def test_a_question(command, question):
    result = run(*shlex.split(command))
    assert result.exit_code == 2 and question in result.stderr


@pytest.mark.parametrize(
    ("command", "key", "right", "warning"),
    [
        ("price annual_maxima_gap.csv --date Year", "years", 55, "annual maxima"),
        ("price rdb_layout.txt --date peak_dt --column peak_va", "years", 55, "1950 to 1984"),
        ("price series_outages.csv --date Date --threshold 40", "frequency", 6.68, "no reading"),
        ("price storm_series.csv --date Date", "years", 20, "one of days and not of events"),
        (f"price many_bad_dates.csv {DATED} --undated drop", "n", 289, "12 rows with no date"),
        (f"price half_swapped_dates.xlsx {DATED}", "n", 301, "swapped their days and months"),
        (f"price serial_1904.xlsx {DATED}", "year_priced", 2024, None),
        ("fit merged_amount.xlsx --column Paid", "n", 80, None),
        (
            f"{TWO_SHEETS} --exposure two_sheets.xlsx:Exposure --inflation index.tsv "
            "--decimal point",
            "year_priced",
            2025,
            None,
        ),
    ],
)
def test_what_was_read_and_said(command, key, right, warning):
    found = document(command)
    assert found[key] == pytest.approx(right, rel=1e-3)
    assert warning in " ".join(found["warnings"]) if warning else not found["warnings"]
