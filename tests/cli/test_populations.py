"""Every figure says what it is per, and a yearly price counts the claims that the file shows."""

import html
import re

import numpy as np
import pytest

import jaxtail as jt
from tests.cli.commands import answer, run, write_csv
from tests.support import pareto_sample

LOSSES = pareto_sample(3, 400)
QUICK = ["--column", "loss", "--method", "normal"]


def test_nil_claims_change_no_yearly_price(tmp_path):
    def priced(losses, frequency):
        path = write_csv(tmp_path / "claims.csv", loss=losses)
        options = f"--threshold 2 --layer 5xs5 --aversion 1.5 --frequency {frequency}"
        return answer("fit", path, *QUICK, *options.split())["results"][1]

    plain, diluted = priced(LOSSES, 20), priced(np.r_[LOSSES, np.zeros(3600)], 200)
    for key in ("yearly", "yearly_expected"):
        assert plain[key]["per"] == "year"
        assert diluted[key]["estimate"] == pytest.approx(plain[key]["estimate"], rel=1e-9)
    # The loaded price is the distorted mean of simulated years.
    top, rng = LOSSES[LOSSES > 2], np.random.default_rng(0)
    year = np.repeat(np.arange(400_000), rng.poisson(top.size / 20, 400_000))
    sizes = 2 * rng.random(year.size) ** -np.log(top / 2).mean()
    totals = np.sort(np.bincount(year, np.clip(sizes - 5, 0, 5)))[::-1]
    weights = np.diff(np.linspace(0, 1, totals.size + 1) ** (1 / 1.5))
    assert plain["yearly"]["estimate"] == pytest.approx(weights @ totals, rel=0.01)


def test_under_deductibles_a_year_is_the_claims_seen(tmp_path):
    rng = np.random.default_rng(1)
    ground_up, deductible = pareto_sample(2, 12_000, 0.7), rng.choice([1, 4, 9], 12_000)
    seen = ground_up >= deductible
    path = write_csv(tmp_path / "claims.csv", loss=ground_up[seen], ded=deductible[seen])
    options = f"--deductible ded --threshold 1 --layer 30xs6 --frequency {seen.sum()} --level 0.999"
    row = answer("fit", path, *QUICK, *options.split())["results"][1]
    # A loss pays only if it passes its own deductible, which for a third lies inside the layer.
    power = 1 - 1 / 0.7
    whole = (36**power - 6**power) / power
    hidden = (36**power - 9**power) / power + 3 * 9 ** (-1 / 0.7)
    truth = 12_000 * (2 * whole + hidden) / 3
    assert row["yearly"]["low"] < truth < row["yearly"]["high"] < 1.25 * truth
    assert (row["per"], row["least_deductible"]) == ("loss", 1)
    assert row["expected"]["per"] == "seen-claim"
    assert row["yearly"]["estimate"] > 2 * seen.sum() * row["estimate"]


def test_policy_limits_are_lifted_and_the_price_within_them_stands_beside(tmp_path):
    caps = np.where(np.arange(400) % 4, 4.0, np.inf)
    path = write_csv(tmp_path / "claims.csv", loss=np.minimum(LOSSES, caps), cap=caps)
    arguments = ["fit", path, *QUICK, "--policy-limit", "cap", "--k", "80", "--layer", "5xs5"]
    row = answer(*arguments)["results"][1]
    within = row["within_limits"]
    assert (row["policy_limits"], within["policy_limits"]) == ("lifted", "applied")
    assert within["estimate"] == pytest.approx(row["estimate"] / 4, rel=1e-7)
    lines = [line for line in run(*arguments).stdout.splitlines() if "5 xs 5" in line]
    assert "limits lifted" in lines[0] and "under the file's policy limits" in lines[1]


def test_open_claims_are_also_priced_as_final(tmp_path):
    flags = np.random.default_rng(2).random(400) < 0.15 * LOSSES**0.5
    path = write_csv(tmp_path / "claims.csv", loss=LOSSES, open=flags)
    arguments = ["fit", path, *QUICK, "--censored", "open", "--k", "80", "--layer", "5xs5"]
    row = answer(*arguments)["results"][1]
    final = jt.fit(LOSSES, k=80).estimate(jt.Premium(retention=5, limit=5))
    assert row["open_as_final"]["estimate"] == pytest.approx(final, rel=1e-9)
    assert row["estimate"] > 1.3 * final and row["open_claims"] == "lower-bounds"
    assert "Paid plus reserve is no lower bound" in run(*arguments).stdout
    assert "paid plus reserve is not" in " ".join(run("fit", "--help").stdout.split())

    page = run("report", *arguments[1:], "--layer", "9xs30", "--frequency", "40", "-o", "-").stdout
    text = " ".join(html.unescape(re.sub(r"<[^>]*>", " ", page.split("<body>")[1])).split())
    moves = re.findall(r"Premium, (\S+ xs \S+), a year[^:]*: it ranges [^%]* (\d+)% from", text)
    assert [layer for layer, _ in moves] == ["5 xs 5", "9 xs 30"]
    assert int(moves[0][1]) < int(moves[1][1])
    assert "Once in 200 years" in text and "Loss on line" in text and "Rate on line" not in text
    assert f"at least {np.clip(LOSSES - 5, 0, 5).mean() * 40:.4g}" in text


def test_a_threshold_stands_in_for_k(tmp_path):
    other = pareto_sample(4, 400)
    path = write_csv(tmp_path / "claims.csv", loss=LOSSES, other=other)
    document = answer("fit", path, *QUICK, "--threshold", "2.5")
    assert (document["k"], document["threshold"]) == (np.sum(LOSSES > 2.5), 2.5)
    assert document["gamma"] == pytest.approx(np.log(LOSSES[LOSSES > 2.5] / 2.5).mean())
    both = answer("compare", path, "--columns", "loss,other", "--threshold=2.5", "--threshold=3")
    assert both["k"] == [np.sum(LOSSES > 2.5), np.sum(other > 3)]
    assert {row["per"] for row in both["results"]} == {"row"}
    for command in (["fit", *QUICK], ["compare", "--columns", "1,2"]):
        assert "give one" in run(*command, path, "--threshold", "2", "--k", "50").stderr
        assert "above the threshold" in run(*command, path, "--threshold", "1m").stderr
