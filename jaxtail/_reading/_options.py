"""What the user says about a file, how messages spell it, and the limits on a file's size."""

import csv
import re
import shlex
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass

from jaxtail._base.errors import DataError

MAX_BYTES = 4 * 10**9
MAX_WORKBOOK_BYTES = 10**9  # Unzipped: a sheet is parsed whole, in memory.
MAX_CELLS = 30_000_000  # From A1 to the last filled cell of a sheet.
MAX_ROWS = 50_000_000
HEAD_ROWS = 1000

CHOICES = {
    "totals": ("drop", "keep"),
    "negatives": ("drop", "zero"),
    "repeats": ("last", "sum", "keep"),
    "date_order": ("dmy", "mdy", "ymd"),
    "undated": ("drop",),
    "epoch": ("1900", "1904", "1960", "1970"),
}

_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}
_KEYWORDS = ContextVar("keywords", default=False)


@dataclass(frozen=True)
class Roles:
    """The column that the user named for each purpose. Text may also spell one amount."""

    column: str | None = None
    censored: str | None = None
    closed: str | None = None
    policy_limit: str | float | None = None
    deductible: str | float | None = None
    truncated_at: str | float | None = None
    at_most: str | None = None
    weights: str | None = None
    cluster: str | None = None
    date: str | None = None

    def given(self) -> dict[str, str | float]:
        return {role: name for role, name in asdict(self).items() if name is not None}


@dataclass(frozen=True)
class ReadOptions:
    """One field for each option of the command line; ``None`` leaves the matter to the file."""

    sheet: str | None = None
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header_row: int | None = None
    skip_rows: tuple[range, ...] = ()
    totals: str | None = None
    negatives: str | None = None
    date_order: str | None = None
    where: tuple[str, ...] = ()
    repeats: str | None = None
    claim_id: str | None = None
    order_by: str | None = None
    lower_tail: bool = False
    open_words: tuple[str, ...] = ()
    closed_words: tuple[str, ...] = ()
    undated: str | None = None
    epoch: str | None = None
    net: bool | None = None

    def skips(self, row: int) -> bool:
        return any(row in span for span in self.skip_rows)


@contextmanager
def spelled_as_keywords() -> Iterator[None]:
    """Within the block, messages name the arguments of a Python call, and not flags."""
    token = _KEYWORDS.set(True)
    try:
        yield
    finally:
        _KEYWORDS.reset(token)


def option(name: str, value: str | float | Sequence[str] | Sequence[int] | None = None) -> str:
    """An option as this user would type it: ``--totals drop`` or ``totals='drop'``."""
    if _KEYWORDS.get():
        return f"{name}=" if value is None else f"{name}={value!r}"
    flag = "--" + name.replace("_", "-")
    if value is None or value is True:
        return flag
    if (name, value) == ("net", False):
        return "--ground-up"
    items = [value] if isinstance(value, str | int | float) else value
    text = ",".join(f'"{one}"' if "," in str(one) and items is value else str(one) for one in items)
    return f"{flag} {shlex.quote(text)}"


def or_skip(row: int) -> str:
    return f"or leave the row out with {option('skip_rows', [int(row)])}"


def check_size(size: int, limit: int, unit: str) -> None:
    if size > limit:
        raise DataError(
            f"the file is beyond the limit of {limit:,} {unit}; export only the columns that are "
            "needed, or load it yourself and call jaxtail.fit from Python"
        )


def parse_separator(text: str) -> str:
    character = _SEPARATORS.get(text.lower(), text)
    if len(character) != 1 or character in '"\r\n':
        raise ValueError(f"{text!r} is not one character, or comma, semicolon, tab, pipe or space")
    return character


def parse_decimal(text: str) -> str:
    mark = {"point": ".", "dot": ".", "comma": ","}.get(text.lower(), text)
    if mark not in (".", ","):
        raise ValueError(f"{text!r} is neither point nor comma")
    return mark


def parse_rows(text: str) -> tuple[range, ...]:
    spans = []
    for part in text.split(","):
        found = re.fullmatch(r" *(\d{1,12})(?:-(\d{1,12}))? *", part)
        if not found or not 1 <= int(found[1]) <= int(found[2] or found[1]):
            raise ValueError(f"{text!r} is not a list of row numbers, such as 3,10-12")
        spans.append(range(int(found[1]), int(found[2] or found[1]) + 1))
    return tuple(spans)


def parse_list(text: str) -> tuple[str, ...]:
    """Words between commas; one that holds a comma is in double quotes."""
    listed = next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True), [])
    return tuple(word.strip() for word in listed) or ("",)
