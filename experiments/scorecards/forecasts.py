"""Each year of four real portfolios, forecast from the years before it with the default fit.

A range runs from the 5% to the 95% point of the recovery. The plug-in takes the same fitted tail
and rate as known, with Poisson counts.
"""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

import jaxtail as jt
from experiments.common import Run, launch, public_data

# The amounts are at one date's prices in each.
PORTFOLIOS = {
    "danish": ("date", "loss"),
    "secura": ("year", "size"),
    "norfire": ("year", "loss_2012"),
    "frebiloss": ("date", "loss_2007"),
}
FIRST_YEARS, ENDS = 5, [0.95, 0.05]
# A layer is three times as wide as its retention, which this many past claims a year exceeded.
HITS = {"working layer": 10, "higher layer": 2}


def plug_in(fit: jt.Fit, years: int, start: float, seed: int) -> np.ndarray:
    rng, law, count = np.random.default_rng(seed), fit.distribution(), 20_000
    share = law.survival(start)
    year = np.repeat(np.arange(count), rng.poisson(fit.n * share / years, count))
    claims = np.asarray(law.quantile(share * rng.random(1 << 18)))[: year.size]
    totals = np.bincount(year, np.clip(claims - start, 0, 3 * start), count)
    return np.quantile(totals, 1 - np.array(ENDS))


def outcomes(amounts: np.ndarray, year: np.ndarray, most: int | None) -> Iterator[list[Any]]:
    """For each year and layer, whether the outcome was below, in or above each range."""
    for now in range(year.min() + FIRST_YEARS, year.max() + 1)[:most]:
        past, years = year < now, now - year.min()
        fit, sides = jt.fit(amounts[past], years=year[past]), []
        for hits in HITS.values():
            start = float(np.sort(amounts[past])[-hits * years - 1])
            forecast = fit.forecast(jt.Treaty(retention=start, limit=3 * start))
            cost = np.clip(amounts[year == now] - start, 0, 3 * start).sum()
            ranges = forecast.quantile(exceedance=ENDS), plug_in(fit, years, start, now)
            sides.append([int(cost > high) - int(cost < low) for low, high in ranges])
        yield sides


def main(run: Run) -> None:
    warnings.simplefilter("ignore", jt.TailWarning)
    sides = {}
    for name, (date, amount) in PORTFOLIOS.items():
        if (table := public_data(name)) is not None:
            year = table[date].astype("U4").astype(int)
            found = outcomes(table[amount].astype(float), year, run.choose(None, quick=1))
            sides[name] = np.array(list(found))
    if not sides:
        return
    sides["all"] = np.concatenate(list(sides.values()))
    header = ["Portfolio", "Years", "Forecast held", "below", "above", "Plug-in Poisson held"]
    for place, layer in enumerate(HITS):
        rows = []
        for name, found in sides.items():
            ours, plain = found[:, place].T
            held = [f"{np.sum(one == 0)} ({np.mean(one == 0):.0%})" for one in (ours, plain)]
            rows.append([name, len(ours), held[0], np.sum(ours < 0), np.sum(ours > 0), held[1]])
        run.table(layer.replace(" ", "-"), header, rows)


if __name__ == "__main__":
    launch(main)
