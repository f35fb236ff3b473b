"""The default fit beside its rivals, and the pooled index of several lines."""

import jax
import numpy as np

import jaxtail as jt
from experiments.common import Run, launch
from experiments.scorecards import books
from experiments.scorecards.books import Book
from experiments.scorecards.default import HELD_OUT_SEED
from experiments.scorecards.scoring import LEVEL, Procedure, score

N = 2000
RIVALS = {
    "default": Procedure(),
    "default, log-normal interval": Procedure(method="log-normal"),
    "penalised-burr, k left out": Procedure(estimator="penalised-burr"),
    "gpd, k left out": Procedure(estimator="gpd"),
    "Hill, k left out": Procedure(estimator="likelihood"),
    "Hill, k = 45 (root of n)": Procedure(45),
    "Hill, k = 200 (10% of n)": Procedure(200),
    "Hill, amse": Procedure("amse"),
    "Hill, reiss-thomas": Procedure("reiss-thomas"),
}


def rivals(run: Run) -> None:
    """The quantile at 1/n, on the same complete samples of the first held-out laws."""
    chosen = books.generate(HELD_OUT_SEED, run.choose(40, quick=1))
    chosen = [Book(book.family, book.name, book.survival, N) for book in chosen]
    rows, lengths = [], {}
    for name, procedure in RIVALS.items():
        scores = [score(book, run.choose(150, quick=3), ["quantile"], procedure) for book in chosen]
        coverage = np.array([each.coverage[0] for each in scores])
        lengths[name] = np.array([each.length[0] for each in scores])
        error = np.exp(np.abs(np.log([each.ratio[0] for each in scores])).max())
        relative = np.median(lengths[name] / lengths["default"])
        shares = [f"{share:.0f}" for share in np.percentile(coverage, [50, 10, 0])]
        rows.append([name, *shares, relative, error])
    header = ["median", "tenth percentile", "least", "relative length", "worst median error"]
    run.table("rivals", ["procedure", *header], rows, digits=2)


def pooled_index(run: Run) -> None:
    @jax.jit(static_argnames="k")
    def ends(table: np.ndarray, k: int | None) -> tuple[jax.Array, jax.Array]:
        interval = jt.compare(table, k).pooled().interval(level=LEVEL)
        return interval.low, interval.high

    lines = [
        Book("", *books.pareto(0.5), N, gamma=0.5),
        Book("", *books.gpd(0.5), N, gamma=0.5),
        Book("", *books.gpd(0.3), N, gamma=0.3),
        Book("", *books.burr(0.5, 1), N, gamma=0.5),
        Book("", *books.student(0.25), N, gamma=0.25),
    ]
    rng, rows = np.random.default_rng(3), []
    for book in lines:
        tables = [
            np.column_stack([book.draw(rng)["amounts"] for _ in range(8)])
            for _ in range(run.choose(500, quick=3))
        ]
        rows.append([book.name])
        for k in (None, int(N**0.5)):
            with jax.enable_x64(True):
                low, high = np.array([ends(table, k) for table in tables]).T
            covered = (low <= book.gamma) & (book.gamma <= high)
            rows[-1] += [f"{100 * covered.mean():.1f}", np.median(high - low)]
    run.table("pooled", ["lines", "k left out", "length", "the same k, given", "length"], rows)


def main(run: Run) -> None:
    rivals(run)
    pooled_index(run)


if __name__ == "__main__":
    launch(main)
