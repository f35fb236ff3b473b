"""Peak memory of a whole process, as the replicates of n = 1000 grow tenfold (Linux or macOS)."""

import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor

import jaxtail as jt
from experiments.common import Run, launch


def peak_megabytes(study: str, replicates: int) -> float:
    law = jt.laws.Burr(gamma=0.5)
    if study == "simulate":
        jt.simulate(law, lambda sample: sample.max(), n=1000, replicates=replicates)
    else:
        target = jt.Quantile(exceedance=0.001)
        jt.coverage(law, target, n=1000, k=[50, 100, 200], replicates=replicates)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def main(run: Run) -> None:
    counts, rows = run.choose([100_000, 1_000_000], quick=[100, 1000]), []
    # A fresh process for each measurement, since a peak never falls.
    with ProcessPoolExecutor(
        1, multiprocessing.get_context("spawn"), max_tasks_per_child=1
    ) as pool:
        for study in run.choose(["simulate", "coverage"], quick=["simulate"]):
            small, large = (pool.submit(peak_megabytes, study, count).result() for count in counts)
            rows.append([study, round(small), round(large), large / small])
    run.table("memory", ["study", *(f"MB at {count:,}" for count in counts), "ratio"], rows, 2)


if __name__ == "__main__":
    launch(main)
