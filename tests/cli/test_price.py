"""`jaxtail price` gives the library's numbers in each of its forms, and asks when it cannot."""

import html
import re

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import jaxtail as jt
from jaxtail._cli.slip import slip
from tests.cli.commands import answer, run, write_csv
from tests.report.browser import at_phone_width
from tests.support import pareto_sample

YEAR = np.repeat(np.arange(2015, 2025), 40)
INDEX = {year: 100 * 1.02 ** (year - 2015) for year in range(2015, 2026)}
EXPOSURE = {year: 50.0 + year % 3 for year in INDEX}
LOSSES = pareto_sample(3, 400) * 1.02 ** (YEAR - 2025.0)
LOW, HIGH = "3xs3 1@100% aad=1", "10 xs 6 none"
TITLE = '=HYPERLINK("x", "<b>y</b>")'


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("price")
    dates = [
        f"{day}/{month}/{year}"
        for year, day, month in zip(
            YEAR, np.resize([3, 14, 27], 400), 1 + np.arange(400) % 40 * 3 // 10, strict=True
        )
    ]
    write_csv(path / "claims.csv", occurred=dates, loss=LOSSES)
    write_csv(path / "book.csv", year=INDEX, cpi=INDEX.values(), premium=EXPOSURE.values())
    write_csv(path / "gap.csv", year=[2015, 2025], cpi=[100, 120])
    return path


@pytest.fixture(scope="module")
def command(folder):
    tables = ["--inflation", f"{folder}/book.csv:cpi", "--exposure", f"{folder}/book.csv:premium"]
    options = ["--date", "occurred", "--threshold", "2", "--method", "log-normal"]
    return ["price", folder / "claims.csv", *tables, *options, "--layer", LOW, "--layer", HIGH]


@pytest.fixture(scope="module")
def document(command):
    return answer(*command)


def test_json_holds_the_librarys_values(document):
    fit = jt.fit(LOSSES, threshold=2, years=jt.Years(YEAR, inflation=INDEX, exposure=EXPOSURE))
    treaty = jt.Treaty(retention=3, limit=3, aggregate_deductible=1, reinstatements=[1])
    low, high = document["layers"]
    assert (low["name"], low["per"], high["reinstatements"]) == (LOW, "year", [])
    assert (document["version"], document["year_priced"]) == (1, 2025)
    (warning,) = document["warnings"]  # These claims happen to spare the high layer.
    assert high["burning_cost"] < high["premium"]["low"] and f"{HIGH} comes to" in warning
    for key, target in (("premium", treaty), ("expected_recovery", treaty.expected_recovery)):
        interval = fit.interval(target, "log-normal")
        ends = [low[key][end] for end in ("estimate", "low", "high")]
        assert ends == pytest.approx([interval.estimate, interval.low, interval.high])
    indexed, rate = pareto_sample(3, 400), fit.k / document["years"]
    assert low["hits"] == np.sum(indexed > 3) and len(low["past"]) == 10
    assert low["burning_cost"] == pytest.approx(fit.burning_cost(treaty).mean)
    assert low["loss_on_line"] == pytest.approx(low["expected_recovery"]["estimate"] / 3)
    assert low["exhaustion_period"] == high["entry_period"] == pytest.approx(3**fit.alpha / rate)
    assert (low["forecast"]["one_in_200"], document["programme"]["one_in_200"]) == (6, 16)
    assert document["return_levels"][-1]["estimate"] == pytest.approx(2 * (200 * rate) ** fit.gamma)
    assert [row["claims"] for row in document["experience"]] == [40] * 10


def test_the_table_and_the_workbook_show_what_the_json_holds(command, document, tmp_path):
    result = run(*command, "-o", tmp_path / "price.xlsx", "--title", TITLE, "--unit", "\x07+1")
    low = document["layers"][0]
    figures = [low["expected_recovery"][end] for end in ("estimate", "low", "high")]
    figures.append(low["premium"]["estimate"])
    line = next(line for line in result.stdout.splitlines() if line.startswith(LOW))
    assert list(map(float, line.removeprefix(LOW).split()[:4])) == pytest.approx(figures, rel=1e-3)
    book = CalamineWorkbook.from_path(tmp_path / "price.xlsx")
    assert book.sheet_names == ["Programme", "Assumptions", "Return levels", "Experience"]
    row = book.get_sheet_by_name("Programme").to_python()[1]
    assert row[0] == LOW and row[1:5] == pytest.approx(figures, rel=1e-12)
    # A formula would have no stored value, and so would read as empty.
    assert book.get_sheet_by_name("Assumptions").to_python()[1] == ["Title", TITLE]


def test_the_report(command, document, tmp_path):
    path = tmp_path / "price.html"
    assert run(*command, "-o", path, "--title", TITLE).exit_code == 0
    source = path.read_text(encoding="utf-8")
    assert "<b>y" not in source and "<script" not in source
    text = html.unescape(re.sub(r"<[^>]*>", "", source.split("<body>")[1]))
    total = sum(layer["expected_recovery"]["estimate"] for layer in document["layers"])
    in_order = [TITLE, f"{total:.4g}", LOW, "Assumptions", "Counts by year", "against the model"]
    places = [text.index(phrase) for phrase in [*in_order, "Return levels", "The year's loss"]]
    assert places == sorted(places)
    assert at_phone_width(path, tmp_path) == [5, 0, True]


def test_without_dates_and_with_layers_that_overlap(folder):
    options = [
        "--years",
        "10",
        "--threshold",
        "2",
        "--method",
        "log-normal",
        "--layer",
        "3xs3",
        "--layer",
    ]
    document = answer("price", folder / "claims.csv", *options, LOW)
    plain, aggregate = document["layers"]
    assert plain["burning_cost"] == pytest.approx(np.clip(LOSSES - 3, 0, 3).sum() / 10)
    assert (aggregate["burning_cost"], document["programme"], document["experience"]) == (
        None,
        None,
        [],
    )


def test_policy_limits_are_lifted_or_kept(tmp_path):
    caps = np.where(np.arange(400) % 4, 4.0, np.inf)
    capped = np.minimum(LOSSES, caps)
    path = write_csv(tmp_path / "capped.csv", loss=capped, cap=caps)
    options = "--policy-limit cap --years 10 --threshold 2 --method log-normal --layer 5xs4"
    (lifted,) = answer("price", path, *options.split())["layers"]
    (kept,) = answer("price", path, *options.split(), "--keep-limits")["layers"]
    assert (lifted["policy_limits"], kept["policy_limits"]) == ("lifted", "applied")
    quarter = pytest.approx(lifted["expected_recovery"]["estimate"] / 4)
    assert kept["expected_recovery"]["estimate"] == quarter == lifted["within_limits"]["estimate"]
    assert kept["entry_period"] == pytest.approx(4 * lifted["entry_period"])
    assert kept["burning_cost"] == pytest.approx(np.clip(capped - 4, 0, 5).sum() / 10)


def test_fit_mentions_dates_that_it_does_not_use(folder):
    result = run("fit", folder / "claims.csv", "--k", "50", "--method", "normal")
    assert "jaxtail price --date occurred" in result.stderr


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("100xs50", (50, 100, None, 0)),
        ("5 m XS 1,000,000, 1 @ 100%,2@50% AAD = 2.5m", (1e6, 5e6, (1, 0.5, 0.5), 2.5e6)),
        ("1e+2xs50 1 free + 1@125%", (50, 100, (0, 1.25), 0)),
        ("100xs50 0@100%", (50, 100, (), 0)),
    ],
)
def test_slips(text, terms):
    read = slip(text)
    assert (read.retention, read.limit, read.reinstatements, read.aggregate_deductible) == terms


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("", "give --date 'occurred'"),
        ("--date occurred --years 10", "give one"),
        ("--years 10 --inflation 3%", "give --date"),
        ("--date occurred --inflation 3", "3% or 0.03"),
        ("--date occurred --inflation absent.csv", "no file"),
        ("--date occurred --inflation HERE/gap.csv", "no value for 2016"),
        ("--date occurred --exposure HERE/gap.csv", "claims but no exposure in 2016"),
        ("--date occurred --exposure HERE/book.csv", "book.csv:COLUMN"),
        ("--date occurred --end 2023", "outside the years"),
        (
            "--date occurred --inflation 5% --reported-above 1 --layer 5xs1.5",
            "'5xs1.5' starts below",
        ),
        ("--years 10 --layer 5xs5,1@100", "1@100%"),
        ("--years 10 --layer 5xs5,1@100%,aal=50", "aggregate limit of 10, not 50"),
        ("--years 10 --layer unlimitedxs5,1@100%", "nothing to reinstate"),
        ("--years 10 --layer 5xs5 --aversion 1.2 --deviations 0.1", "give one"),
        ("--years 10 --keep-limits", "needs --policy-limit"),
        ("--years 10 -o HERE/price.csv", ".html or .xlsx"),
        ("--date occurred --inflation HERE/gap.csv -o HERE/gap.csv", "another input"),
    ],
)
def test_bad_input_is_one_line(folder, options, message):
    words = [word.replace("HERE", str(folder)) for word in options.split()]
    result = run("price", folder / "claims.csv", "--k", "50", *words)
    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.count("\n") == 1 and message in result.stderr
