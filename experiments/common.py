"""What the experiments share: their command line, and the writing of tables and figures.

A script defines ``def main(run: Run) -> None`` and ends with ``launch(main)``.
"""

import argparse
import csv
import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Run:
    """One run of one experiment, which writes into ``folder``."""

    folder: Path
    quick: bool = False

    def choose(self, full: T, quick: T) -> T:
        """The setting for this run: ``replicates = run.choose(1000, quick=20)``."""
        return quick if self.quick else full

    def table(
        self, name: str, header: Sequence[str], rows: Sequence[Sequence[Any]], digits: int = 3
    ) -> None:
        """Print a Markdown table, and write it as NAME.md and, unrounded, as NAME.csv."""
        cells = [[_cell(value, digits) for value in row] for row in rows]
        lines = [header, ["---"] * len(header), *cells]
        text = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        print(f"\n{name}\n\n{text}", flush=True)
        (self.folder / f"{name}.md").write_text(text, encoding="utf-8")
        with (self.folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([header, *rows])

    @contextmanager
    def figure(
        self, name: str, rows: int = 1, columns: int = 1, title: str = "", **options: Any
    ) -> Iterator[Any]:
        """Give a two-dimensional array of axes, and save NAME.png on leaving the block."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(4.2 * columns + 0.6, 2.9 * rows + 0.5), layout="constrained")
        figure.suptitle(title)
        yield figure.subplots(rows, columns, squeeze=False, **options)
        figure.savefig(self.folder / f"{name}.png", dpi=self.choose(90, quick=40))
        print(f"wrote {self.folder / name}.png", flush=True)


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, np.ndarray):
        value = value[()]
    return f"{value:.{digits}f}" if isinstance(value, float | np.floating) else str(value)


def public_data(name: str) -> Any:
    """The columns of ``data/NAME.csv`` by name, or None, with the reason, where it is absent.

    These data sets are not part of the project; JAXTAIL_SHARED names the folder that holds them.
    """
    path = Path(os.environ.get("JAXTAIL_SHARED", ROOT.parent / "shared"), "data", f"{name}.csv")
    if not path.exists():
        print(f"data/{name}.csv is absent: JAXTAIL_SHARED names its folder", file=sys.stderr)
        return None
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="utf-8")


def launch(main: Callable[[Run], None], arguments: Sequence[str] | None = None) -> None:
    """Read the command line, and run an experiment in a folder named after its script."""
    script = Path(main.__code__.co_filename)
    name = script.stem
    parser = argparse.ArgumentParser(
        prog=f"python -m experiments.{script.parent.name}.{name}",
        description=main.__globals__.get("__doc__"),
    )
    parser.add_argument("--quick", action="store_true", help="a few replicates, to check the code")
    parser.add_argument("--output", type=Path, default=ROOT / "experiments" / "output")
    options = parser.parse_args(arguments)
    # A quick run must not overwrite the results of a full one.
    folder = options.output / (f"{name}-quick" if options.quick else name)
    folder.mkdir(parents=True, exist_ok=True)
    started, cpu = time.perf_counter(), time.process_time()
    main(Run(folder, options.quick))
    print(f"{name}: {time.perf_counter() - started:.0f} s, {time.process_time() - cpu:.0f} CPU s")
