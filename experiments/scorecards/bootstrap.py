"""How often each side of a 90% interval misses, before and after the bootstrap calibrates it.

All samples are simulated.
"""

from typing import Any

import numpy as np

import jaxtail as jt
from experiments.common import Run, launch

L = jt.laws
N, K, LEVEL = 300, 30, 0.9
# A hundred times beyond the threshold.
QUANTILE = jt.Quantile(exceedance=K / N / 100)


GPD, PARETO = L.GeneralisedPareto, L.Pareto(gamma=0.4)
# A law, an estimator, the replicates and the resamples.
CASES: dict[str, tuple[Any, str, int, int]] = {
    "GPD, gamma 0.2": (GPD(gamma=0.2), "gpd", 2000, 1000),
    "GPD, gamma 0.4": (GPD(gamma=0.4), "gpd", 2000, 1000),
    "GPD, gamma -0.1": (GPD(gamma=-0.1), "gpd", 600, 400),
    "Frechet, gamma 0.3": (L.Frechet(gamma=0.3), "gpd", 600, 400),
    "Lognormal": (L.Lognormal(sigma=1.0), "gpd", 600, 400),
    "GPD, censored": (L.Censored(GPD(gamma=0.3), by=GPD(gamma=1.5, scale=9)), "gpd", 600, 400),
    "Pareto, truncated": (L.Truncated(PARETO, by=L.Pareto(gamma=2.0)), "likelihood", 600, 400),
    "Pareto, in clusters": (L.Clustered(PARETO, size=3, correlation=0.7), "likelihood", 600, 400),
    "Pareto": (PARETO, "moment", 600, 400),
}


def main(run: Run) -> None:
    rows = []
    for name, (law, estimator, replicates, resamples) in CASES.items():
        settings: Any = {"n": N, "k": K, "level": LEVEL, "estimator": estimator}
        settings |= {"replicates": run.choose(replicates, quick=2), "resamples": resamples}
        study = jt.coverage(law, QUANTILE, method=[None, "bootstrap"], **settings)  # type: ignore[list-item]
        # A sample with no fit has no interval by either method, and is left out.
        fitted = study.replicates - study.failed[0]
        shares = np.column_stack([study.too_low, study.too_high]) * study.replicates / fitted
        lost = study.failed[1] - study.failed[0]
        rows.append([name, estimator, fitted, *np.round(100 * shares.ravel(), 1), lost])
        print(rows[-1], flush=True)
    sides = [f"{way}: too {side}" for way in ("Default", "Bootstrap") for side in ("low", "high")]
    run.table("sides", ["Law", "Estimator", "Fits", *sides, "Failed"], rows, digits=1)


if __name__ == "__main__":
    launch(main)
