"""Claims known only within bands: coverage with at_most=, and with the bands taken as amounts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

import jaxtail as jt
from experiments.common import Run, launch
from jaxtail._base.errors import collect_warnings

N, LEVEL, RARE = 1000, 0.9, 0.001
EDGES = np.array([0, 0.5, 1, 2, 3, 5, 10, 20, 50, 100, np.inf])


class Bands(NamedTuple):
    """``plain`` holds the arguments of a fit that takes no notice of the bands."""

    low: np.ndarray
    high: np.ndarray
    plain: dict[str, np.ndarray]


Sampler = Callable[[np.random.Generator], Bands]


def pareto(rng: np.random.Generator) -> np.ndarray:
    return (1 - rng.random(N)) ** -0.5


def whole(counts: np.ndarray) -> Bands:
    return Bands(counts - 0.5, counts + 0.5, {"amounts": counts})


def one_digit(rng: np.random.Generator) -> Bands:
    """To one significant digit, where the band of 10 runs from 9.5 to 15."""
    losses = pareto(rng)
    unit = 10 ** np.floor(np.log10(losses))
    amounts = np.round(losses / unit) * unit
    unit = 10 ** np.floor(np.log10(amounts) + 1e-9)
    return Bands(
        amounts - np.where(amounts == unit, unit / 20, unit / 2),
        amounts + unit / 2,
        {"amounts": amounts},
    )


def indexed(rng: np.random.Generator) -> Bands:
    """Rounded in the money of five years, and then indexed, so that the bands overlap."""
    factor = 1.07 ** rng.integers(5, size=N)
    amounts = np.round(pareto(rng) / factor) * factor
    return Bands(amounts - factor / 2, amounts + factor / 2, {"amounts": amounts})


def grouped(law: stats.rv_continuous) -> Sampler:
    def draw(rng: np.random.Generator) -> Bands:
        band = np.searchsorted(EDGES, law.rvs(N, random_state=rng))
        low, high = EDGES[band - 1], EDGES[band]
        return Bands(low, high, {"amounts": np.where(high < np.inf, (low + high) / 2, low)})

    return draw


BURR, LOGNORMAL, FAR = stats.burr12(2, 0.75), stats.lognorm(1.2), RARE**-0.5


def under_ceiling(paid_share: Callable[[np.ndarray], np.ndarray]) -> Sampler:
    """Three Burr claims in ten are open, with a ceiling of four times what has been paid."""

    def draw(rng: np.random.Generator) -> Bands:
        losses, is_open = BURR.rvs(N, random_state=rng), rng.random(N) < 0.3
        low = np.where(is_open, losses * paid_share(rng.random(N)), losses)
        high = np.where(is_open, 4 * low, losses)
        return Bands(low, high, {"amounts": (low + high) / 2})

    return draw


# The first says nothing of where a claim lies in its band. In the second it lies near the bottom.
ANY_SHARE, MOSTLY_PAID = under_ceiling(lambda u: 0.25**u), under_ceiling(lambda u: 1 - 0.2 * u)
# The claims, the threshold, and the true index and quantile; NaN where there is none to compare.
CASES: list[tuple[str, Sampler, float | None, float, float]] = [
    ("Zipf(3) counts", lambda rng: whole(1.0 * rng.zipf(3, N)), 2.5, 0.5, np.nan),
    ("Zipf(2) counts", lambda rng: whole(1.0 * rng.zipf(2, N)), 4.5, 1.0, np.nan),
    ("Pareto, to one digit", one_digit, 2.5, 0.5, FAR),
    ("Pareto, to one digit", one_digit, 3, 0.5, FAR),
    ("Pareto, to one digit", one_digit, None, 0.5, FAR),
    ("Pareto, rounded and indexed", indexed, 3, 0.5, FAR),
    ("Burr, in ten classes", grouped(BURR), None, 2 / 3, BURR.isf(RARE)),
    ("lognormal, in ten classes", grouped(LOGNORMAL), None, np.nan, LOGNORMAL.isf(RARE)),
    ("Burr, open under a ceiling", ANY_SHARE, None, 2 / 3, BURR.isf(RARE)),
    ("Burr, open and mostly paid", MOSTLY_PAID, None, 2 / 3, BURR.isf(RARE)),
]


def main(run: Run) -> None:
    targets, rows = (jt.TailIndex(), jt.Quantile(exceedance=RARE)), []
    for name, draw, threshold, *truths in CASES:
        rng, hits, alarms = np.random.default_rng(11), [], []
        # A threshold inside the bands costs twenty times as much.
        replicates = 400 if threshold is None else 1000 if threshold % 1 else 200
        for _ in range(run.choose(replicates, quick=2)):
            low, high, plain = draw(rng)
            with collect_warnings() as messages:
                banded = jt.fit(low, at_most=high, threshold=threshold)
            alarms.append(bool(messages))
            with collect_warnings():
                fits = banded, jt.fit(**plain, threshold=threshold)
                hits.append(
                    [
                        np.nan
                        if np.isnan(truth)
                        else (one := fit.interval(target, level=LEVEL)).low <= truth <= one.high
                        for target, truth in zip(targets, truths, strict=True)
                        for fit in fits
                    ]
                )
        shares = [f"{share:.1f}".replace("nan", "") for share in 100 * np.mean(hits, axis=0)]
        rows.append([name, threshold or "default", len(hits), *shares, 100 * np.mean(alarms)])
        print(*rows[-1], flush=True)
    header = [
        "claims",
        "threshold",
        "samples",
        "index",
        "as amounts",
        "quantile",
        "as amounts",
        "warned",
    ]
    run.table("bands", header, rows, digits=1)


if __name__ == "__main__":
    launch(main)
