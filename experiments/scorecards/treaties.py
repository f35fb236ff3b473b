"""Coverage of 90% yearly intervals on simulated books, with the rate's error and without it."""

import warnings
from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

import jaxtail as jt
from experiments.common import Run, launch

FREQUENCY, LEVEL, PERIOD = 100, 0.9, 200
# Each layer is as wide as its retention, which this many claims a year exceed.
HITS = {"low layer": 10, "high layer": 0.2}
PARETO, BURR = jt.laws.Pareto(gamma=0.6), jt.laws.Burr(gamma=0.6, second_order=-1)
# The first fit assumes its law; the default is not told.
STUDIES = {
    "pareto": (PARETO, {"threshold": float(PARETO.quantile(0.15))}),
    "default": (BURR, {}),
}


def books(law: Any, years: int, contagion: float, count: int) -> Iterator[tuple[Any, jt.Years]]:
    """Drawn on the host and fitted as a user would, so that all cells share their programs."""
    rng = np.random.default_rng([years, round(100 * contagion)])
    for _ in range(count):
        factors = rng.gamma(1 / contagion, contagion, years) if contagion else np.ones(years)
        year = np.repeat(np.arange(years), rng.poisson(FREQUENCY * factors))
        claims = law.quantile(rng.random(8192))[: year.size]
        yield claims, jt.Years(year, start=0, end=years - 1)


def cell(law: Any, options: dict[str, Any], years: int, contagion: float, count: int) -> list[Any]:
    starts = [float(law.quantile(hits / FREQUENCY)) for hits in HITS.values()]
    targets = [jt.Treaty(retention=start, limit=start) for start in starts]
    targets.append(jt.ReturnLevel(period=PERIOD))
    truths = [jt.laws.Yearly(law, frequency=FREQUENCY).true_value(one) for one in targets]
    per_claim, hits = jt.Premium(retention=starts[0], limit=starts[0]), []
    for claims, dates in books(law, years, contagion, count):
        fit = jt.fit(claims, years=dates, **options)
        intervals = [fit.interval(target, level=LEVEL) for target in targets]
        hits.append([i.low <= truth <= i.high for i, truth in zip(intervals, truths, strict=True)])
        known = fit.interval(per_claim, level=LEVEL)
        hits[-1].append(known.low <= truths[0] * years / claims.size <= known.high)
    return [years, contagion, *(100 * np.mean(hits, axis=0))]


def main(run: Run) -> None:
    warnings.simplefilter("ignore", jt.TailWarning)
    count = run.choose(1000, quick=3)
    cells = run.choose(list(product((5, 10, 20), (0.0, 0.1, 0.3))), quick=[(5, 0.1)])
    header = ["Years", "Contagion", *HITS, f"{PERIOD}-year level", "low layer, rate as known"]
    for name, (law, options) in STUDIES.items():
        run.table(name, header, [cell(law, options, *one, count) for one in cells], digits=1)
    error = 100 * np.sqrt(LEVEL * (1 - LEVEL) / count)
    print(f"A coverage has Monte Carlo error {error:.1f} points. Failures count as misses.")


if __name__ == "__main__":
    launch(main)
