"""`jaxtail regress`, and the reading of covariates."""

import numpy as np
import pytest

import jaxtail as jt
from tests.cli.commands import answer, run, write_csv
from tests.regression.books import K, fitted

MODEL = ("--on", "log(sum insured),line", "--index-on", "sum insured,line", "--k", K)


@pytest.fixture
def file(tmp_path):
    amounts, covariates, _ = fitted()
    columns = {"line": covariates["line"], "sum insured": np.exp(covariates["size"])}
    return write_csv(tmp_path / "claims.csv", **columns, loss=amounts)


def test_the_command_gives_the_librarys_answers(file):
    amounts, _, model = fitted()
    asked = ("--at", "line=Motor,sum insured=3", "--layer", "50xs40")
    document, layer = answer("regress", file, *MODEL, *asked), jt.Premium(retention=40, limit=50)
    effect = document["effects"][0]
    assert (document["version"], effect["change"]) == (1, "doubled")
    assert effect["high"] == pytest.approx(model.effect("size").high[0] ** np.log(2))
    assert document["tests"][2]["pvalue"] == pytest.approx(model.test("line").pvalue)
    expected = model.at(size=np.log(3), line="motor").interval(layer)
    assert document["risks"][0]["results"][-1]["low"] == pytest.approx(expected.low)
    (total,) = document["portfolio"]
    assert total["high"] == pytest.approx(model.portfolio().interval(layer).high)
    assert total["burning_cost"] == pytest.approx(np.clip(amounts - 40, 0, 50).sum())
    text = run("regress", file, *MODEL, *asked).stdout
    assert "line: marine against fire" in text and f"{expected.low:.4g}" in text


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "name the covariates with --on"),
        (["--on", "region"], "no column 'region' for --on"),
        (["--on", "loss", "--column", "loss"], "cannot explain them too"),
        (["--on", "log(line),sum insured"], "have no logarithm"),
        (["--on", "line", "--index-on", "age"], "--index-on names 'age'"),
        (["--on", "line", "--categories", "3"], "is not among those of --on"),
        (["--on", "line", "--truncated-at", "1000"], "cannot allow for --truncated-at"),
        (["--on", "line", "--at-most", "1"], "cannot allow for --at-most"),
        (["--on", "line", "--at-most", "2"], "cannot allow for --at-most"),
        (["--on", "line", "--exceedance", "0.001"], "say which with --at"),
        ([*MODEL, "--at", "line=fire"], "no value for 'sum insured'"),
        ([*MODEL, "--at", "line=crop,sum insured=2"], "has no category 'crop'"),
        ([*MODEL, "--at", "line=fire,sum insured=big"], "not a number"),
    ],
)
def test_bad_input_ends_in_one_line(file, arguments, message):
    result = run("regress", file, *arguments)
    assert result.exit_code == 2 and message in result.stderr and result.stderr.count("\n") == 1


def test_covariates_follow_their_rows_through_the_reader(tmp_path):
    path = tmp_path / "run.csv"
    rows = ["Line;Zone;Sum;Paid", "Fire;01;1.200,5;7", "fire ;02;2M;8", "Fire;1;;", "Motor;1;3;9"]
    path.write_text("\n".join([*rows, "Fire;02;4;10"]))
    with pytest.warns(jt.DataWarning) as caught:
        claims = jt.read_claims(path, covariates=["line", "zone", "sum"], categories="zone")
    assert any("read 'fire' as 'Fire'" in str(warning.message) for warning in caught)
    assert {name: column.tolist() for name, column in claims.covariates.items()} == {
        "line": ["Fire", "Fire", "Motor", "Fire"],
        "zone": ["01", "02", "1", "02"],
        "sum": [1200.5, 2e6, 3, 4],
    }
    path.write_text("\n".join([*rows, "Fire;02;;10"]))
    with pytest.raises(jt.DataError, match=r"no value in column 'Sum' \(row 6\)"):
        jt.read_claims(path, "paid", covariates="sum")
