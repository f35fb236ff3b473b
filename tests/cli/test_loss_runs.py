"""The reader's options reach every command, and ``jt.read_claims`` gives the same claims."""

import gzip
import inspect
import json

import numpy as np
import pytest

import jaxtail as jt
from jaxtail._cli import source
from tests.cli.commands import run
from tests.reading.files import AMOUNTS, delimited
from tests.support import shared_path

OPEN = np.arange(60) % 5 == 2
UNTIDY = ["--where", "line=fire", "--repeats", "last", "--totals", "drop"]
FLAGS = ["--censored", "state", "--open-words", "O,R", "--closed-words", "C"]


@pytest.fixture
def files(tmp_path):
    """A clean file, and a packed loss run with two valuations, another line and a total."""
    clean = [["paid", "fees", "state"]]
    rows = []
    for i, (x, flag) in enumerate(zip(AMOUNTS, OPEN, strict=True)):
        fees = float(AMOUNTS[i - 7])
        clean.append([x, fees, int(flag)])
        rows += [
            [f"A{i}", "Fire", "O", round(x / 3, 2), 1],
            [f"A{i}", "Fire", "OR"[i % 2] if flag else "C", x, fees],
            [f"B{i}", "Motor", "C", 11.5 + i, 2],
        ]
    rows.append(["Razem", "", "", *(round(sum(row[i] for row in rows), 2) for i in (3, 4))])
    text = "# simulated\n" + delimited([["Claim No", "Line", "State", "Paid", "Fees"], *rows], ";")
    (tmp_path / "clean.csv").write_text(delimited(clean))
    (tmp_path / "run.gz").write_bytes(gzip.compress(text.encode("utf-16")))
    return tmp_path / "clean.csv", tmp_path / "run.gz"


def answer(*arguments):
    result = run(*arguments, "--k", 20, "--json")
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def test_a_loss_run_gives_the_clean_files_answers(files):
    clean, untidy = files
    expected = answer("fit", clean, "--column", "paid", "--censored", "state")["results"]
    assert answer("fit", untidy, "--column", "paid", *FLAGS, *UNTIDY)["results"] == expected
    expected = answer("compare", clean, "--columns", "paid,paid+fees")["gamma"]
    assert answer("compare", untidy, "--columns", "paid,paid+fees", *UNTIDY)["gamma"] == expected


def test_read_claims_goes_straight_into_fit(files):
    with pytest.raises(jt.DataError, match="pass repeats='last'"):
        jt.read_claims(files[1], "paid")
    options = {"where": "line=fire", "repeats": "last", "totals": "drop"}
    words = {"open_words": ["O", "R"], "closed_words": "C"}
    claims = jt.read_claims(files[1], "paid", censored=3, deductible=1, **options, **words)
    assert isinstance(claims, jt.Claims) and claims.rows[:2].tolist() == [4, 7]
    assert jt.fit(claims, k=20).gamma == jt.fit(AMOUNTS, censored=OPEN, deductible=1, k=20).gamma
    with pytest.warns(jt.DataWarning, match="1 row of totals"):
        jt.read_claims(files[1], "paid", repeats="sum", totals="drop")


@pytest.mark.parametrize(
    "wrong",
    [
        {"totals": "yes"},
        {"skip_rows": [0]},
        {"decimal": "x"},
        {"where": {"a": 1}},
        {"censored": [1]},
    ],
)
def test_bad_keywords_are_named(files, wrong):
    with pytest.raises(jt.ArgumentError, match=next(iter(wrong))):
        jt.read_claims(files[0], "paid", **wrong)


def test_every_flag_is_a_keyword():
    flags = {option.name for option in (*source.CLAIMS, *source.READING)} - {"file", "dataset"}
    assert flags <= set(inspect.signature(jt.read_claims).parameters)


@pytest.mark.parametrize(
    ("pattern", "options"),
    [
        ("subtotal_*", ["--totals", "drop"]),
        ("footer_*", ["--totals", "drop"]),
        ("development.csv", ["--repeats", "last"]),
        ("payments.csv", ["--repeats", "sum"]),
        ("wrong_column*", []),
        ("stray_quotes.tsv", []),
        ("comments.txt", []),
        ("r_write_table.tsv", []),
        ("merged_header.xlsx", ["--column", "Incurred"]),
        ("duplicate.parquet", ["--column", "2"]),
        ("paid_reserve.csv", ["--column", "Paid+Reserve"]),
    ],
)
def test_simulated_loss_runs(pattern, options):
    paths = list(shared_path("cases/files").glob(pattern))
    assert paths
    for path in paths:
        document = answer("fit", path, *options)
        assert (document["n"], document["gamma"]) == (60, pytest.approx(0.646, abs=1e-3))
        assert not options or run("fit", path, "--k", 20).exit_code == 2
