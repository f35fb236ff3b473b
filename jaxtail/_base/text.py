"""Numbers and tables as people read them. Nothing here imports JAX."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import SupportsFloat

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def number(value: SupportsFloat, digits: int = 4) -> str:
    """Round to significant digits, with thousands separators and no exponent at usual sizes."""
    value = float(value)
    if not math.isfinite(value) or not 1e-4 <= abs(value) < 1e15:
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(abs(value))))
    return f"{value:,.{decimals}f}"


def exact(value: SupportsFloat) -> str:
    """Write an argument back as the user gave it."""
    return f"{float(value):,.12g}"


def rounded(value: SupportsFloat) -> str:
    """A claim that may have been indexed: to the cent, or to six digits if that is finer."""
    value = float(value)
    return exact(round(value, 2) if abs(value) >= 1e3 else float(f"{value:.6g}"))


def aligned(rows: Sequence[Sequence[str]], left: Sequence[int] = (0,)) -> str:
    """Lay rows out in columns; those listed in ``left`` are text, the others numbers."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(len(cell) for cell in column) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if position in left else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def listing(items: Sequence[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def runs_of_years(years: Iterable[int]) -> str:
    """Such as "1950 to 1984, 1990", for years in order."""
    groups = groupby(enumerate(years), lambda pair: pair[1] - pair[0])
    runs = [[year for _, year in group] for _, group in groups]
    return listing([f"{run[0]} to {run[-1]}" if run[1:] else run[0] for run in runs])


def printable(text: str) -> str:
    """With control characters spelled out, so that a terminal shows them and does not obey them."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def one_in(exceedance: float) -> str:
    return f"1 in {float(f'{1 / exceedance:.4g}'):,.12g}"


def percent(level: float) -> str:
    return f"{exact(100 * level)}%"


def readable(figure: SupportsFloat) -> str:
    value = float(figure)
    if math.isnan(value):
        return "n/a"
    return "infinite" if value == math.inf else "0" if value == 0 else number(value)
