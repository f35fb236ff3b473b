"""How often each warning about the claims fires, and whether the remedy that it names helps."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

import jaxtail as jt
from experiments.common import Run, launch
from experiments.scorecards import books
from experiments.scorecards.books import Book, Columns
from experiments.scorecards.default import SMOOTH
from experiments.scorecards.scoring import LEVEL, samples_of
from jaxtail._base.errors import collect_warnings

Sampler = Callable[[np.random.Generator, int], np.ndarray]
PHRASES = {
    "stray": "times the next",
    "cut off": "looks cut off",
    "shifted": "look shifted",
    "not heavy": "do not look heavy-tailed",
    "ties": "heavy ties",
}


def pareto(rng: np.random.Generator, n: int) -> np.ndarray:
    return rng.random(n) ** -0.5


FAULTS: dict[str, tuple[Sampler, tuple[str, ...]]] = {
    "one claim times 1,000": (lambda r, n: pareto(r, n) * np.r_[1e3, np.ones(n - 1)], ("stray",)),
    "a code of 99999999": (lambda r, n: np.r_[99999999, pareto(r, n - 1)], ("stray",)),
    "Pareto(1) below 50": (lambda r, n: 1 / r.uniform(0.02, 1, n), ("cut off", "not heavy")),
    "Pareto(0.5) plus 100": (lambda r, n: pareto(r, n) + 100, ("shifted", "not heavy")),
    "Pareto(0.5) plus 10": (lambda r, n: pareto(r, n) + 10, ("shifted", "not heavy")),
    "exponential": (lambda r, n: r.exponential(size=n), ("cut off", "not heavy")),
    "half-normal": (lambda r, n: np.abs(r.normal(size=n)), ("cut off", "not heavy")),
    "uniform": (lambda r, n: r.random(n), ("cut off", "not heavy")),
}
SIZES = (100, 500, 2000)


def fired(columns: Columns) -> list[bool]:
    """Which phrases the warnings hold, then whether there are any. They do not depend on k."""
    with collect_warnings() as messages:
        jt.fit(**columns, k=len(columns["amounts"]) // 5)
    return [any(phrase in text for text in messages) for phrase in [*PHRASES.values(), ""]]


def false_alarms(run: Run) -> None:
    clean = [*SMOOTH, Book("", *books.pareto(0.15), 0), Book("", *books.gpd(1), 0)]
    replicates, rows = run.choose(300, quick=3), []
    for book in clean:
        sized = [replace(book, n=n) for n in SIZES]
        sized.append(replace(book, n=2000, scheme="censored", hidden=0.2))
        found = [[fired(one) for one in samples_of(each, replicates)] for each in sized]
        rows.append([book.name, *100 * np.mean(found, axis=1)[:, -1]])
    rows.append(["mean", *np.mean([row[1:] for row in rows], axis=0)])
    header = ["law", *(f"n = {n}" for n in SIZES), "2000, censored"]
    run.table("false-alarms", header, rows, digits=1)


def detection(run: Run) -> None:
    rng, replicates, rows = np.random.default_rng(1), run.choose(200, quick=3), []
    for name, (draw, apt) in FAULTS.items():
        found = [[fired({"amounts": draw(rng, n)}) for _ in range(replicates)] for n in SIZES]
        places = [list(PHRASES).index(phrase) for phrase in apt]
        rows.append([name, *100 * np.array(found)[..., places].any(axis=-1).mean(axis=1)])
    run.table("detection", ["claims", *(f"n = {n}" for n in SIZES)], rows, digits=0)


def remedies(run: Run) -> None:
    """Coverage of the same samples, as they were first fitted and after the remedy."""
    index, n = jt.TailIndex(), 1000
    far = jt.Quantile(exceedance=0.01 / n)
    coded, cut = FAULTS["a code of 99999999"][0], FAULTS["Pareto(1) below 50"][0]
    shifted, light = FAULTS["Pareto(0.5) plus 100"][0], FAULTS["exponential"][0]
    gpd, hill = {"estimator": "gpd"}, {"k": 100}

    def zipf(rng: np.random.Generator, n: int) -> np.ndarray:
        return 1.0 * rng.zipf(3, n)

    def rounded(rng: np.random.Generator, n: int) -> np.ndarray:
        return np.round(pareto(rng, n))

    cases = [
        ("a code", "leave it out", coded, index, 0.5, {}, {"mask": np.arange(n) > 0}),
        ("cut off at 50", "truncated_at=50", cut, index, 1.0, {}, {"truncated_at": 50.0}),
        ("shifted by 100", "gpd", shifted, index, 0.5, {}, gpd),
        ("exponential, k = 100", "gpd", light, far, np.log(100 * n), hill, hill | gpd),
        ("Zipf(3), k = 100", "threshold=2.5", zipf, index, 0.5, hill, {"threshold": 2.5}),
        ("whole amounts, k = 100", "threshold=3.5", rounded, index, 0.5, hill, {"threshold": 3.5}),
    ]
    rng, rows = np.random.default_rng(2), []
    for fault, remedy, draw, target, truth, *ways in cases:
        samples = [draw(rng, n) for _ in range(run.choose(400, quick=3))]
        with collect_warnings():
            found = [
                [jt.fit(x, **way).interval(target, level=LEVEL) for x in samples] for way in ways
            ]
        covered = [100 * np.mean([each.low <= truth <= each.high for each in way]) for way in found]
        rows.append([fault, remedy, "index" if target is index else "far quantile", *covered])
    run.table("remedies", ["claims", "remedy", "target", "before", "after"], rows, digits=0)


def main(run: Run) -> None:
    for part in (false_alarms, detection, remedies):
        part(run)


if __name__ == "__main__":
    launch(main)
