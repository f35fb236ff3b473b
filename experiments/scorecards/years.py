"""How often the questions and warnings about time and tables arise, on simulated books.

A clean book has negative binomial counts on a growing or shrinking exposure, with a season. A
spoilt one is the same book with one fault planted.
"""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

import jaxtail as jt
from experiments.common import Run, launch
from jaxtail._base.errors import collect_warnings

_SAID = re.compile(
    "lies far from|there is no claim in \\d|exposure lists|those of a series|annual maxima|"
    "the index looks like|as the shares|outside the years observed|the year priced is|not of events"
)
Book = dict[str, Any]


def _book(rng: np.random.Generator, rate: float) -> Book:
    count = rng.integers(8, 26)
    years = np.arange(2025 - count, 2026)
    sizes = np.exp(rng.uniform(-0.03, 0.08) * (years - years.mean()))
    contagion = rng.choice([1e-6, 0.05, 0.2])
    counts = rng.poisson(rate * sizes[:-1] * rng.gamma(1 / contagion, contagion, count))
    if counts.sum() < 6:
        return _book(rng, rate)
    dates = np.repeat(years[:-1], counts)
    if rng.random() < 0.5:
        days = (365 * rng.beta(*rng.uniform(1, 3, 2), dates.size)).astype("m8[D]")
        dates = (dates - 1970).astype("M8[Y]") + days
    rises = rng.normal(rng.uniform(0.005, 0.06), 0.015, years.size)
    levels = np.cumprod(1 + rises)
    levels *= rng.choice([1, 100]) / rng.choice([*levels, 0.7])
    late = 1 + rng.uniform(0.1, 1.5) * 0.5 ** np.arange(count)[::-1]
    tables = {"exposure": sizes, "inflation": levels.round(3), "development": late.round(3)}
    options = {name: dict(zip(years.tolist(), one, strict=False)) for name, one in tables.items()}
    return {"dates": dates, **options, "start": years[0], "end": 2024, "rises": rises}


def _bare(book: Book) -> Book:
    return {"dates": book["dates"]}


def _inflation(book: Book, values: np.ndarray) -> Book:
    return book | {"inflation": dict(zip(book["inflation"], values, strict=True))}


def _with_a_placeholder(book: Book) -> Book:
    dates = book["dates"].copy()
    dates[0] = np.datetime64("1900-01-01") if dates.dtype.kind == "M" else 1900
    return {"dates": dates}


def _with_a_gap(book: Book) -> Book:
    dates = book["dates"]
    years = dates.astype("M8[Y]").astype(int) + 1970 if dates.dtype.kind == "M" else dates
    return {"dates": dates[(years < 2019) | (years > 2022)]}


CASES: dict[str, Callable[[Book], Book]] = {
    "Clean, dates alone": _bare,
    "Clean, with three tables, a start and an end": lambda book: book,
    "One date is 1900": _with_a_placeholder,
    "Four years are missing": _with_a_gap,
    "Rates in per cent for levels": lambda book: _inflation(book, (100 * book["rises"]).round(1)),
    "Steps for levels": lambda book: _inflation(book, (1 + book["rises"]).round(3)),
    "Shares for factors": lambda book: (
        book | {"development": {year: 1 / factor for year, factor in book["development"].items()}}
    ),
}


def _is_remarked_on(book: Book, rng: np.random.Generator) -> bool:
    options = {name: value for name, value in book.items() if name != "rises"}
    count = options["dates"].size
    try:
        with collect_warnings() as said:
            fit = jt.fit(rng.random(count) ** -0.5, years=jt.Years(**options), k=max(count // 4, 1))
            fit.estimate(jt.Frequency(above=fit.threshold))
    except jt.InputError as error:
        said = [str(error)]
    return any(map(_SAID.search, said))


def main(run: Run) -> None:
    books, rates, rows = run.choose(1000, quick=5), (0.5, 1, 3, 30), []
    for seed, (name, spoil) in enumerate(CASES.items()):
        rng = np.random.default_rng(seed)
        own = books if name.startswith("Clean") else books // 5
        shares = [
            np.mean([_is_remarked_on(spoil(_book(rng, rate)), rng) for _ in range(own)])
            for rate in rates
        ]
        rows.append([name, *shares])
    run.table("remarks", ["Book", *(f"{rate} claims a year" for rate in rates)], rows)


if __name__ == "__main__":
    launch(main)
