"""Time and peak memory of `jaxtail fit` on simulated CSV files, one ten times as long as the other.

Each run is a whole process, start-up included. Linux and macOS only.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

import jaxtail as jt
from experiments.common import Run, launch

GAMMA = 0.5
_CHUNK = 100_000


def write_claims(path: Path, rows: int, subtotals: bool = False) -> None:
    """Pareto claims, a fifth of them open. In chunks: a child inherits its parent's peak memory."""
    generator = np.random.default_rng(rows)
    with path.open("wb") as file:
        file.write(b"claim,date,paid,status\n")
        for start in range(0, rows, _CHUNK):
            size = min(_CHUNK, rows - start)
            final, so_far = 1000 * np.exp(generator.exponential([[GAMMA], [4 * GAMMA]], (2, size)))
            columns = {
                "claim": np.arange(start, start + size),
                "date": np.datetime64("2015-01-01")
                + generator.integers(3650, size=size).astype("m8[D]"),
                "paid": np.minimum(final, so_far).round(2),
                "status": np.where(so_far < final, "open", "closed"),
            }
            if subtotals:  # Every fiftieth row, with cells like those of a claim.
                groups = columns["paid"].reshape(-1, 50)
                groups[:, -1] = groups[:, :-1].sum(axis=1).round(2)
            options = csv.WriteOptions(include_header=False, quoting_style="none")
            csv.write_csv(pa.table(columns), file, options)


def measure(path: Path, options: list[str]) -> tuple[dict, float, float, float]:
    """The command's answer, its wall and CPU seconds, and its peak memory in MB."""
    command = [sys.executable, "-m", "jaxtail", "fit", str(path), *options, "--json"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout is not None
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
    return json.loads(output), time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak


def reading_seconds(path: Path, rows: int, subtotals: bool) -> float:
    """The CPU time of the reader alone."""
    write_claims(path, rows, subtotals)
    started = time.process_time()
    with warnings.catch_warnings(action="ignore", category=jt.DataWarning):
        claims = jt.read_claims(path, censored="status", totals="drop")
    assert len(claims.amounts) == rows - subtotals * rows // 50
    return time.process_time() - started


def main(run: Run) -> None:
    layer = ["--retention", "500000", "--limit", "1000000"]
    censored = ["--censored", "status", *layer]
    jobs = {
        "complete, k = 2000": ["--k", "2000", *layer],
        "censored, k = 2000": ["--k", "2000", *censored],
        "censored, k chosen": censored,
    }
    jobs = run.choose(jobs, quick=dict(list(jobs.items())[:1]))
    sizes = run.choose((500_000, 5_000_000), quick=(10_000,))
    table = []
    with tempfile.TemporaryDirectory() as folder:
        paths = {rows: Path(folder, f"{rows}.csv") for rows in sizes}
        for rows, path in paths.items():
            write_claims(path, rows)
        for job, options in jobs.items():
            seconds = []
            for rows, path in paths.items():
                # The second run finds the compiled code in the cache; the peak is that of either.
                runs = [measure(path, options) for _ in range(run.choose(2, quick=1))]
                answer, wall, cpu, _ = runs[-1]
                assert answer["n"] == rows
                seconds.append(wall)
                size, peak = path.stat().st_size / 1e6, max(one[3] for one in runs)
                table.append([job, f"{rows:,}", size, wall, cpu, wall / seconds[0], round(peak)])
        reading = [
            [label, *(reading_seconds(paths[rows], rows, subtotals) for rows in sizes)]
            for label, subtotals in (("claims alone", False), ("with subtotals", True))
        ]
    run.table("reading", ["CPU seconds", *(f"{rows:,} rows" for rows in sizes)], reading, digits=1)
    header = ["job", "rows", "file MB", "seconds", "CPU seconds", "time ratio", "peak MB"]
    run.table("large_file", header, table, digits=1)


if __name__ == "__main__":
    launch(main)
