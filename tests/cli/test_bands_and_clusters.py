import numpy as np
import pytest

import jaxtail as jt
from tests.cli.commands import answer, run, write_csv
from tests.support import pareto_sample

CLAIMS = pareto_sample(1, 400).round(4)


def test_a_table_of_classes(tmp_path):
    table = {"from": [0, 1, 2, 4, 8], "to": [1, 2, 4, 8, ""], "claims": [120, 40, 20, 10, 10]}
    path = write_csv(tmp_path / "classes.csv", **table)
    found = answer(
        "fit", path, "--column", "from", "--at-most", "to", "--weights", "claims", "--threshold", 1
    )
    assert (found["scheme"], found["k"], found["warnings"]) == ("banded", 80, [])
    assert found["gamma"] == pytest.approx(1)
    swapped = run(
        "fit", write_csv(path, low=[1, 2], high=[2, 4]), "--column", "high", "--at-most", "low"
    )
    assert (
        swapped.exit_code == 2
        and "reversed band" in swapped.stderr
        and "rows 2, 3" in swapped.stderr
    )


def test_an_empty_upper_end_follows_the_flags(tmp_path):
    columns = {
        "paid": [5, 6, 7, 9],
        "ceiling": ["", 20, "", ""],
        "state": ["closed", "open", "open", "closed"],
    }
    path = write_csv(tmp_path / "run.csv", **columns)
    read = jt.read_claims(path, "paid", at_most="ceiling", censored="state")
    assert read.scheme["at_most"].tolist() == [5, 20, np.inf, 9]
    del columns["state"]
    with pytest.warns(jt.DataWarning, match=r"2 rows with nothing in column 'ceiling'.* as open"):
        jt.read_claims(write_csv(path, **columns), "paid", at_most="ceiling")


def test_labels_and_blocks(tmp_path):
    names = [f"{'Ww'[row % 2]}{row // 4 + 1000}" for row in range(400)]
    path = write_csv(tmp_path / "storms.csv", storm=names, loss=CLAIMS)
    options = "--k", 100, "--method", "normal"
    expected = jt.fit(CLAIMS, k=100, cluster=np.arange(400) // 4).interval(jt.TailIndex(), "normal")
    for more in (["--cluster", "storm"], ["--cluster", "blocks:4", "--repeats", "keep"]):
        found = answer("fit", path, *more, *options)
        assert found["results"][0]["high"] == pytest.approx(expected.high) and not found["warnings"]
    assert "blocks:50" in run("fit", path, "--cluster", "blocks:many").stderr
    write_csv(path, event=[0] * 360 + [1 + row // 2 for row in range(40)], loss=CLAIMS)
    with pytest.warns(jt.DataWarning, match="360 claims with '0'"):
        jt.read_claims(path, "loss", cluster="event")


def test_the_endpoint_and_its_test(tmp_path):
    claims = (1 / np.random.default_rng(1).uniform(1 / 30, 1, 400)).round(4)
    path = write_csv(tmp_path / "cut.csv", loss=claims)
    found = answer("fit", path, "--k", 100, "--estimator", "truncated-pareto")
    end = found["results"][1]
    assert end["target"] == "endpoint" and claims.max() < end["low"] < end["high"]
    assert found["endpoint_pvalue"] < 0.001
    refused = run("fit", path, "--k", 100, "--endpoint")
    assert refused.exit_code == 2 and "has no end" in refused.stderr
