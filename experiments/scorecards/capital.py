"""The 1 in 200 year of a forecast against the true one, on simulated books of 1,000 claims a year.

Claims are Pareto with alpha = 2, the layer is 20 xs 0, and each book has ten years. The capital is
the 1 in 200 year less the mean. The true law comes from one FFT in NumPy.
"""

import warnings

import numpy as np

import jaxtail as jt
from experiments.common import Run, launch

FREQUENCY, YEARS, LIMIT, RARE = 1000, 10, 20.0, 0.005
STEP, CELLS = 0.05, 1 << 19


def true_survival(contagion: float) -> tuple[np.ndarray, np.ndarray]:
    """Totals, and the chance that a year's loss exceeds each."""
    middles = STEP * (np.arange(round(LIMIT / STEP)) + 0.5)
    passing = np.append(np.maximum(middles, 1.0) ** -2, 0.0)
    hits = FREQUENCY * (np.fft.rfft(-np.diff(passing, prepend=1.0), CELLS) - 1)
    transform = (1 - contagion * hits) ** (-1 / contagion) if contagion else np.exp(hits)
    return STEP * np.arange(CELLS), 1 - np.cumsum(np.fft.irfft(transform, CELLS))


def row(contagion: float, books: int) -> list[object]:
    rng, (totals, survival) = (
        np.random.default_rng(round(100 * contagion)),
        true_survival(contagion),
    )
    capital = totals[np.argmax(survival <= RARE)] - STEP * survival.sum()
    ratios, exceeded = [], []
    for _ in range(books):
        factors = rng.gamma(1 / contagion, contagion, YEARS) if contagion else np.ones(YEARS)
        year = np.repeat(2010 + np.arange(YEARS), rng.poisson(FREQUENCY * factors))
        fit = jt.fit(rng.random(year.size) ** -0.5, years=year)
        forecast = fit.forecast(jt.Treaty(retention=0, limit=LIMIT))
        bad_year = forecast.quantile(exceedance=RARE)
        ratios.append((bad_year - forecast.mean) / capital)
        exceeded.append(100 * np.interp(bad_year, totals, survival))
    error = np.std(exceeded) / np.sqrt(books)
    return [contagion, round(capital), *np.quantile(ratios, [0.5, 0.9]), np.mean(exceeded), error]


def main(run: Run) -> None:
    warnings.simplefilter("ignore", jt.TailWarning)
    header = ["Contagion", "True capital", "Median ratio", "Ninth decile", "Exceeded, %", "Error"]
    rows = [row(contagion, run.choose(200, quick=2)) for contagion in (0.0, 0.02, 0.2)]
    run.table("capital", header, rows, digits=2)


if __name__ == "__main__":
    launch(main)
