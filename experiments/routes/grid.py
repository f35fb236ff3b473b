"""Every question of the grid, by every route. It exits with an error if two routes disagree."""

import multiprocessing
import os
import sys
import tempfile
from collections import Counter

import numpy as np

import jaxtail as jt
from experiments.common import Run, launch
from experiments.routes.answers import ROUTES, TOLERANCE, compare, difference
from experiments.routes.questions import Question, pairwise_grid

# JAX keeps all that it compiles, so each process takes only so many questions.
_QUESTIONS_A_PROCESS = 10


def differences(question: Question) -> tuple[list[int], dict[str, float]]:
    """The single call's statuses, and each route's difference from it."""
    expected, found = compare(question)
    gaps = {name: difference(expected, rows) for name, rows in found.items()}
    statuses = expected[:, 3].astype(int).tolist()
    print(f"{question}: statuses {statuses}, difference {max(gaps.values()):.1e}", flush=True)
    for name in (name for name, gap in gaps.items() if gap > TOLERANCE):
        print(f"  single call\n{expected}\n  {name}\n{found[name]}", flush=True)
    return statuses, gaps


def main(run: Run) -> None:
    questions = pairwise_grid()[: run.choose(None, quick=1)]
    spawn = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as cache:
        os.environ["JAXTAIL_CACHE_DIR"] = cache
        with spawn.Pool(maxtasksperchild=_QUESTIONS_A_PROCESS) as pool:
            statuses, gaps = zip(*pool.map(differences, questions, chunksize=1), strict=True)
    rows = []
    for name in ROUTES:
        own = np.array([one[name] for one in gaps if name in one])
        rows.append([name, own.size, np.sum(own > TOLERANCE), f"{own.max(initial=0):.0e}"])
    run.table("routes", ["Route", "Questions", "Disagree", "Largest difference"], rows)
    counts = Counter(code for one in statuses for code in one)
    named = [[jt.Status(code) if code >= 0 else "refused", n] for code, n in sorted(counts.items())]
    run.table("statuses", ["Status of the single call", "Answers"], named)
    if any(row[2] for row in rows):
        sys.exit("the routes disagree")


if __name__ == "__main__":
    launch(main)
