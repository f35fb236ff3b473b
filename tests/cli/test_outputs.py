"""What a command writes replaces nothing unasked, and leaves text as text."""

import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from tests.cli.commands import run, write_csv
from tests.reading.files import workbook
from tests.support import pareto_sample

PAID, YEAR = (1e5 * pareto_sample(1, 200)).round(), 2015 + np.arange(200) % 8


@pytest.fixture(autouse=True)
def claims(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    line = np.where(np.arange(200) % 3, "fire", "\x1b]0;motor\x07")
    write_csv(tmp_path / "run.csv", paid=PAID, year=YEAR, line=line)


def test_another_workbook_is_kept_and_every_output_is_written():
    command = ["price", "run.csv", "--date", "year", "--k", 40, "-o", "a.html", "-o", "a.xlsx"]
    Path("a.xlsx").write_bytes(other := workbook(Budget=[[1, 2]]))
    assert "--overwrite" in run(*command).stderr and Path("a.xlsx").read_bytes() == other
    assert run(*command, "--overwrite", "--title", "A\uffffB").exit_code == 0
    assert openpyxl.load_workbook("a.xlsx")["Assumptions"]["B2"].value == "A B"
    assert Path("a.html").exists() and run(*command).exit_code == 0


def test_escape_codes_do_not_reach_the_terminal():
    result = run("regress", "run.csv", "--column", "paid", "--on", "line", "--k", 60)
    assert r"\x1b]0;motor\x07" in result.stdout and "\x1b" not in result.stdout + result.stderr


def test_the_readmes_price_runs_beside_other_columns():
    status = np.where(np.arange(200) % 9, "closed", "open").tolist()
    rows = zip(PAID.tolist(), (PAID // 7).tolist(), YEAR.tolist(), status, strict=True)
    Path("claims.xlsx").write_bytes(
        workbook(Claims=[["paid", "reserve", "occurred", "status"], *rows])
    )
    lines = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8").splitlines()
    price = next(line for line in lines if line.startswith("jaxtail price claims.xlsx"))
    assert run(*shlex.split(price)[1:]).exit_code == 0
