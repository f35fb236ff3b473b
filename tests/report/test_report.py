"""The report says what `jaxtail fit` says, keeps users' text as text, and loads in a browser."""

import html
import json
import math
import re
from types import SimpleNamespace

import numpy as np
import pytest

import jaxtail as jt
from jaxtail._base.text import number
from jaxtail._quote.layer import Layer
from jaxtail._quote.population import Population
from jaxtail._quote.request import Answer, Request
from jaxtail._report import files, page, wording
from tests.cli.commands import run, write_csv
from tests.report.browser import at_phone_width
from tests.support import pareto_sample

NAME = "<img src=x onerror=alert(1)> {{ 7 * 7 }} $a_$"
OPTIONS = ["--k", "50", "--layer", "20xs10", "--layer", "5xs30", "--frequency", "40"]
OPTIONS += ["--method", "normal"]
LOSSES = pareto_sample(3, 400)


@pytest.fixture(scope="module")
def claims(tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "R&D claims.csv"
    return write_csv(path, **{"id": range(401), NAME: [*LOSSES, ""]})


@pytest.fixture(scope="module")
def report(claims):
    path = claims.with_name("report.html")
    result = run("report", claims, *OPTIONS, "--column", NAME, "--unit", NAME, "-o", path)
    assert result.exit_code == 0, result.stderr
    return path


def test_the_answer_comes_first_and_agrees_with_fit(claims, report):
    text = html.unescape(
        re.sub(r"<[^>]*>", "", report.read_text(encoding="utf-8").split("<body>")[1])
    )
    yearly = json.loads(run("fit", claims, *OPTIONS, "--json").stdout)["results"][1]["yearly"]
    in_order = [
        "The expected cost of the layer 20 xs 10 is",
        number(yearly["estimate"]),
        f"between {number(yearly['low'])} and {number(yearly['high'])}",
        "Left out 1 row with no amount",
        "5 xs 30",
        "Expected shortfall",
        "How much the answer moves with k",
        "jaxtail report '",
        f"jaxtail {jt.__version__}",
    ]
    places = [text.index(phrase) for phrase in in_order]
    assert places == sorted(places)
    assert number(40 * (LOSSES - 10).clip(0, 20).mean()) in text
    for k in (25, 100):
        top = sorted(LOSSES, reverse=True)[: k + 1]
        alpha = k / sum(math.log(x / top[k]) for x in top)
        premium = k / 400 * top[k] ** alpha * (10 ** (1 - alpha) - 30 ** (1 - alpha)) / (alpha - 1)
        assert number(40 * premium) in text


def test_truncated_claims_get_a_report_with_the_truncated_fit(tmp_path):
    bounds = pareto_sample(4, 400, gamma=3.0)
    losses, bounds = LOSSES[bounds >= LOSSES], bounds[bounds >= LOSSES]
    path, report = write_csv(tmp_path / "seen.csv", loss=losses, bound=bounds), tmp_path / "r.html"
    result = run("report", path, *OPTIONS, "--truncated-at", "bound", "-o", report)
    assert result.exit_code == 0, result.stderr
    layer = jt.Premium(retention=10, limit=20)
    right, naive = (
        number(40 * jt.fit(losses, k=50, truncated_at=at).estimate(layer)) for at in (bounds, None)
    )
    text = re.sub(r"<[^>]*>", "", report.read_text(encoding="utf-8").split("<body>")[1])
    assert right != naive and f"20 xs 10 is {right}" in " ".join(text.split())


def test_names_stay_text_and_nothing_is_fetched(report):
    source = report.read_text(encoding="utf-8")
    assert html.escape(NAME) in source and "R&amp;D claims.csv" in source
    assert "<img src=x" not in source and "<script" not in source
    links = re.findall(r'(?:src|href)="([^"]{5})', source)
    assert links == ["data:"] * 7


def test_a_browser_shows_it_at_phone_width(report, tmp_path):
    assert at_phone_width(report, tmp_path) == [6, 0, True]


def test_a_failed_run_leaves_the_earlier_report(claims, tmp_path, monkeypatch):
    path = tmp_path / "report.html"
    path.write_text("earlier")
    assert run("report", claims, "--k", "4000", "-o", path).exit_code == 2

    with monkeypatch.context() as patch:
        failed = SimpleNamespace(k=50, status=jt.Status.NO_MAXIMUM)
        patch.setattr(jt, "fit", lambda *arguments, **options: failed)
        assert "no interior maximum" in run("report", claims, "-o", path).stderr

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(page, "render", lambda *arguments: ("later", "", []))
    with monkeypatch.context() as patch:
        patch.setattr(files.os, "fsync", full_disk)
        result = run("report", claims, "--k", "50", "-o", path)
    assert result.exit_code == 2 and "No space left" in result.stderr
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "earlier")
    assert run("report", claims, "--k", "50", "-o", path).exit_code == 0
    assert path.read_text() == "later"


def test_the_claims_are_never_overwritten(claims):
    before = claims.read_bytes()
    assert "file of claims" in run("report", claims, "-o", claims).stderr
    assert claims.read_bytes() == before


@pytest.mark.parametrize("name", ["out.xlsx", "out.CSV", "out.pdf", "out.parquet", "claims"])
def test_a_page_takes_no_other_formats_name_or_place(claims, tmp_path, name):
    (tmp_path / "claims").write_text("loss")
    result = run("report", claims, "-o", tmp_path / name)
    assert result.exit_code == 2 and "ending in .html" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["loss"]


@pytest.mark.parametrize(
    ("numbers", "status", "sentence"),
    [
        ((2, 1, math.inf), jt.Status.INFINITE_UPPER, "at least 1.000; the claims set no upper"),
        ((math.inf,) * 3, jt.Status.INFINITE_ESTIMATE, "only a layer with a limit"),
        ((2, math.nan, math.nan), jt.Status.NOT_CONVERGED, "There is no interval: the solver"),
    ],
)
def test_results_that_are_not_finite_are_put_in_words(numbers, status, sentence):
    request = Request(layers=(Layer(50.0),))
    ends = dict(zip(("estimate", "low", "high"), numbers, strict=True))
    answer = Answer(request.questions()[1], SimpleNamespace(status=status, **ends), Population())
    assert sentence in wording.headline(answer, request, "", 99)["interval"]
    (warning,) = wording.statuses([answer, answer])
    assert warning.startswith("for the layer unlimited xs 50, ")


@pytest.mark.parametrize(
    ("ends", "said", "unsaid"),
    [
        ((1.1, 0.4, 2.0), "do not settle", "mean claim is infinite"),
        ((1.4, 1.1, 1.9), "mean claim is infinite", "do not settle"),
        ((0.6, 0.4, 0.9), "about 4.0 times as rare", "dominate"),
    ],
)
def test_the_index_says_only_what_its_whole_interval_does(ends, said, unsaid):
    fit = jt.fit(np.linspace(0.01, 1, 200) ** -0.5, k=40)
    book = SimpleNamespace(fit=fit, thinning=lambda: (10.0, 4.0))
    text = wording.tail(book, SimpleNamespace(numbers=ends), 0.95)
    assert said in text and unsaid not in text
