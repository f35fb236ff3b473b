"""A treaty's price beside gemact's, which is given the fitted parameters and no finer a grid than
it needs to be as accurate."""

from collections.abc import Iterator
from functools import partial

import jaxtail as jt
from experiments.benchmarks.timing import Row, best
from experiments.common import Run, launch

THRESHOLD, RETENTION, LIMIT, DEDUCTIBLE, RATES = 10.0, 20.0, 30.0, 30.0, [1.0, 1.0]
# Points on the layer, and on the year's loss; gemact takes no fewer than 256 of those.
GRIDS = [(2**power + 1, 2 ** (power + 4)) for power in range(4, 11)]


def gemact_price(frequency: float, gamma: float, grid: tuple[int, int]) -> float:
    import gemact

    sizes = {"c": gamma, "scale": gamma * THRESHOLD, "loc": THRESHOLD}
    layer = gemact.Layer(
        cover=LIMIT,
        deductible=RETENTION,
        aggr_deductible=DEDUCTIBLE,
        n_reinst=len(RATES),
        reinst_percentage=RATES[0],
    )
    model = gemact.LossModel(
        frequency=gemact.Frequency(dist="poisson", par={"mu": frequency}, threshold=THRESHOLD),
        severity=gemact.Severity(dist="genpareto", par=sizes),
        policystructure=gemact.PolicyStructure(layers=layer),
        aggr_loss_dist_method="fft",
        sev_discr_method="localmoments",
        n_sev_discr_nodes=grid[0],
        n_aggr_dist_nodes=grid[1],
    )
    return float(model.pure_premium_dist[0])


def treaty_rows(run: Run) -> Iterator[Row]:
    import gemact  # noqa: F401
    import twiggy

    twiggy.emitters.clear()  # Importing gemact turns its log on.
    fit = jt.fit(jt.datasets.danish(), threshold=THRESHOLD, years=11)
    theirs = partial(gemact_price, fit.k / 11, float(fit.gamma))

    def treaty() -> jt.Treaty:
        terms = {"retention": RETENTION, "limit": LIMIT, "aggregate_deductible": DEDUCTIBLE}
        return jt.Treaty(**terms, reinstatements=RATES)

    works = [lambda: fit.estimate(treaty()), lambda: fit.interval(treaty()).estimate]
    firsts = [best(work, 1)[0] for work in works]
    exact = theirs((2**13 + 1, 2**17))
    error = abs(works[0]() / exact - 1)
    grid = next(grid for grid in GRIDS if abs(theirs(grid) / exact - 1) <= 2 * error)
    print(
        f"relative errors: ours {error:.1e}, gemact on {grid} {abs(theirs(grid) / exact - 1):.1e}"
    )
    # Each turn is a few calls, as in a loop over layers.
    turns = [partial(best, work, 5) for work in (partial(theirs, grid), *works)]
    rounds = [[turn()[0] for turn in turns] for _ in range(run.choose(40, quick=1))]
    baseline, price, interval = map(min, zip(*rounds, strict=True))
    yield Row("a treaty's price", "gemact", baseline, price, firsts[0], 10)
    yield Row("its price and interval", "gemact, price alone", baseline, interval, firsts[1], 1)


def main(run: Run) -> None:
    rows = [[*row[:5], row.baseline / row.ours] for row in treaty_rows(run)]
    header = ["Work", "Baseline", "Baseline, s", "Ours, s", "First call, s", "Ratio"]
    run.table("treaties", header, rows, digits=5)


if __name__ == "__main__":
    launch(main)
