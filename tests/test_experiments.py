"""Each paper's script runs in quick mode, and writes tables and figures that hold something."""

import csv
from importlib import import_module

import matplotlib.image
import pytest

from experiments.common import launch

PAPERS = [
    "average_excesses",
    "censored_premium",
    "censored_tail_moment",
    "premium_intervals",
    "truncated_index",
]


@pytest.mark.parametrize("name", PAPERS)
def test_quick_mode(name, tmp_path):
    launch(import_module(f"experiments.papers.{name}").main, ["--quick", "--output", str(tmp_path)])
    folder = tmp_path / f"{name}-quick"
    tables, figures = list(folder.glob("*.csv")), list(folder.glob("*.png"))
    assert tables or figures
    for path in tables:
        header, *rows = csv.reader(path.read_text(encoding="utf-8").splitlines())
        assert rows and all(len(row) == len(header) for row in rows), path.name
        assert all(set(column) != {"nan"} for column in zip(*rows, strict=True)), path.name
    for path in figures:
        assert matplotlib.image.imread(path).std() > 0, path.name
