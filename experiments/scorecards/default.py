"""The scorecard of the default fit: its coverage and length, with the choice of k included."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from experiments.common import Run, launch, public_data
from experiments.scorecards import books
from experiments.scorecards.books import Book, Portfolio
from experiments.scorecards.scoring import MAIN, Procedure, Score, best_k, score

# The design was tuned on SMOOTH, AWKWARD, 240 books of seed 1, and the truncated books of seed 2.
HELD_OUT_SEED = 3
SMOOTH = [
    Book("smooth", *law, 2000, gamma=gamma)
    for law, gamma in [
        (books.pareto(0.5), 0.5),
        (books.burr(0.5, 0.5), 0.5),
        (books.burr(0.5, 1), 0.5),
        (books.burr(0.5, 2), 0.5),
        (books.frechet(0.5), 0.5),
        (books.student(0.25), 0.25),
        (books.gpd(0.3), 0.3),
        (books.log_gamma(0.5, 2), 0.5),
        (books.splice(books.lognormal(1), 0.1, 0.5), 0.5),
    ]
]
_USUAL, _WIDE = books.lognormal(1), books.lognormal(1.5)
AWKWARD = [
    Book("awkward", *books.mixture(_USUAL, (0.05, 20, _USUAL)), 2000),
    Book("awkward", *books.mixture(_USUAL, (0.02, 50, _USUAL)), 2000),
    Book("awkward", *books.tempered(books.pareto(0.67), 0.005), 2000),
    Book("awkward", *books.cut(books.pareto(0.5), 0.001), 2000),
    Book("awkward", *_WIDE, 2000, "capped", 0.1),
    Book("awkward", *_WIDE, 2000, "censored", 0.5),
    Book("awkward", *_WIDE, 2000, digits=1),
]
PORTFOLIOS = [
    ("danish", "loss"),
    ("danishmulti", "building"),
    ("danishmulti", "contents"),
    ("lossalae", "loss"),
    ("lossalae", "alae"),
    ("norfire", "loss_2012"),
    ("frebiloss", "loss_2007"),
    ("beaonre", "loss"),
    ("ausautobi", "loss"),
]
SIZES = (500, 2000, 10_000)
WITH_INDEX = (*MAIN, "index")


def table(
    run: Run,
    name: str,
    chosen: Sequence[Book | Portfolio],
    replicates: int,
    targets: Sequence[str] = MAIN,
) -> list[Score]:
    """Score each book, and write a row for it."""
    scores = [score(book, run.choose(replicates, quick=5), targets) for book in chosen]
    rows = [
        [str(book), book.n, each.k, *each.cells(), each.ratio[0], each.failed.max()]
        for book, each in zip(chosen, scores, strict=True)
    ]
    run.table(name, ["law", "n", "k", *targets, "estimate / truth", "failed"], rows, digits=2)
    return scores


def held_out(run: Run) -> None:
    chosen = list(books.generate(HELD_OUT_SEED, run.choose(200, quick=2)))
    coverage = np.array([each.coverage for each in table(run, "held-out", chosen, 400)])
    groups = {"all": [True] * len(chosen)}
    groups |= {name: [book.scheme == name for book in chosen] for name in books.SCHEMES}
    groups |= {name: [book.family == name for book in chosen] for name in books.FAMILIES}
    rows = [
        [name, sum(rows), *np.median(coverage[rows], 0), *(coverage[rows] >= 85).sum(0)]
        for name, rows in groups.items()
        if any(rows)
    ]
    header = [f"{target}: {figure}" for figure in ("median", "85 or more") for target in MAIN]
    run.table("held-out-summary", ["books", "count", *header], rows, digits=1)


def portfolios(sizes: Sequence[int]) -> Iterator[Portfolio]:
    for name, column in PORTFOLIOS:
        if (data := public_data(name)) is not None:
            yield from (Portfolio(f"{name}: {column}", 1.0 * data[column], n) for n in sizes)


def real(run: Run) -> None:
    table(run, "real", list(portfolios((500, 1000))), 1000)


def smooth(run: Run) -> None:
    chosen = [replace(book, n=n) for book in SMOOTH for n in SIZES][: run.choose(None, quick=1)]
    scores = table(run, "smooth", chosen, 1000, WITH_INDEX)
    oracles = [score(book, 200, MAIN, Procedure(best_k(book, 1000))) for book in chosen]
    ratios = np.array([a.length[:2] / b.length for a, b in zip(scores, oracles, strict=True)])
    lengths = [*np.exp(np.log(ratios).mean(axis=0)), np.exp(np.log(ratios).mean())]
    run.table("relative-length", [*MAIN, "both"], [lengths], digits=2)


def awkward(run: Run) -> None:
    table(run, "awkward", AWKWARD, 1000)


def other(run: Run) -> None:
    light = [Book("light", *books.gpd(0.1), n, gamma=0.1) for n in SIZES]
    table(run, "light-index", light, 1000, ["index"])
    table(run, "small", [replace(book, n=n) for book in SMOOTH for n in (30, 100)], 300, WITH_INDEX)
    behind = [replace(book, scheme="deductibles", hidden=0.7) for book in SMOOTH]
    table(run, "deductibles", behind, 300)
    table(run, "other-targets", SMOOTH, 300, ["far quantile", "low layer"])


def main(run: Run) -> None:
    for part in (smooth, awkward, real, held_out, other):
        part(run)


if __name__ == "__main__":
    launch(main)
