"""What one cell says: a number under either decimal mark, a flag, nothing, or other text."""

import math
import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple, TypeAlias

# Text, or whatever a workbook or Parquet holds: a number, a flag, a date, None or ``Broken``.
Cell: TypeAlias = object
Row: TypeAlias = Sequence[Cell]

MISSING = frozenset(
    ("", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "none", "\\n", ".", "-", "--")
) | {"\N{EN DASH}", "\N{EM DASH}"}
_INFINITE = frozenset(("inf", "+inf", "infinity", "\N{INFINITY}", "unlimited", "no limit"))

_CODES = (
    "AED ARS AUD BRL CAD CHF CLP CNY COP CZK DKK EUR GBP HKD HUF IDR ILS INR ISK JPY KRW MXN MYR "
    "NOK NZD PHP PLN RMB RON RUB SAR SEK SGD THB TRY TWD USD ZAR"
)
_CURRENCY = re.compile(
    rf"(?:US|[ACRS]|AU|CA|HK|NZ)?\$|[£¥\u20a0-\u20bf]|{'|'.join(_CODES.split())}"
    r"|(?i:euros?|[dns]?kr\.?|s?fr\.?|rs\.?|zł|kč)"
)
_SAME_CURRENCY = {"eur": "€", "euro": "€", "euros": "€", "usd": "$", "us$": "$", "gbp": "£"}
_POWERS = {"k": 3, "tsd": 3, "thousand": 3, "%": -2}
_POWERS |= dict.fromkeys(("m", "mn", "mln", "mio", "million"), 6)
_POWERS |= dict.fromkeys(("b", "bn", "mrd", "billion"), 9)
_SCALED = re.compile(rf"(.*\d) ?({'|'.join(_POWERS)})\.?", re.I | re.ASCII)
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\xa0\u2007\u2009\u202f", " ")
    | dict.fromkeys("\u2212\u2013", "-")
    | dict.fromkeys("\u200b\u200e\u200f\ufeff")
    | {"\u2019": "'"}
    | {chr(0xFF00 + offset): chr(0x20 + offset) for offset in range(1, 0x5F)}  # Full width.
)


def _pattern(mark: str, group: str) -> re.Pattern[str]:
    # Groups of two are the Indian lakh and crore.
    grouped = rf"[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    plain = rf"(?:\d+(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?"
    return re.compile(rf"{plain}|(?:{grouped})(?:{mark}\d*)?", re.ASCII)


_PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}
_TO_PLAIN = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}

_ANSWERS = dict.fromkeys(("true", "t", "yes", "y", "ja", "oui", "vrai", "wahr"), True)
_ANSWERS |= dict.fromkeys(("false", "f", "no", "n", "nein", "non", "faux", "falsch"), False)
_OPEN = "open reopened re-opened pending censored offen ouvert abierto aperto aberto"
_CLOSED = "closed settled uncensored geschlossen erledigt clos fermé cerrado chiuso gesloten"
STATES = dict.fromkeys(_OPEN.split(), True) | dict.fromkeys(_CLOSED.split(), False)


class Broken(NamedTuple):
    """A workbook's cell that has no value: an error such as #REF!, or a formula never computed."""

    shown: str

    def __str__(self) -> str:
        return self.shown

    @property
    def cause(self) -> str:
        if self.shown.startswith("="):
            return "a formula with no saved value; open the workbook, recalculate it and save it"
        return "an error value; correct the formula"


class Number(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma; NaN where it has none."""

    point: float
    comma: float
    currency: str = ""

    @property
    def value(self) -> float:
        """Either reading, for a rough look at a column."""
        return self.comma if math.isnan(self.point) else self.point

    @property
    def mark(self) -> str | None:
        """The decimal mark that this cell proves, if any."""
        if math.isnan(self.comma):
            return "."
        return "," if math.isnan(self.point) else None


def text_of(cell: Cell) -> str:
    """A cell as it would be typed."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


def quoted(cell: Cell) -> str:
    """A cell for a one-line message."""
    text = " ".join(text_of(cell).split())
    return repr(text if len(text) <= 40 else text[:37] + "...")


def cell_address(row: int, column: int) -> str:
    """As a spreadsheet shows it, such as C2; both count from 1."""
    letters = ""
    while column:
        column, letter = divmod(column - 1, 26)
        letters = chr(65 + letter) + letters
    return f"{letters}{row}"


def is_missing(cell: Cell) -> bool:
    return text_of(cell).lower() in MISSING


def is_blank(row: Row) -> bool:
    return not any(text_of(cell) for cell in row)


def folded(cell: Cell) -> str:
    """A word as it is compared: in lower case, with single spaces and no full stop."""
    text = unicodedata.normalize("NFKC", text_of(cell)).casefold()
    return " ".join(text.split()).removesuffix(".")


def words(name: Cell) -> str:
    """A name in lower case, with one space between its words."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text_of(name)).replace("#", " no ")
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


def name_key(name: Cell) -> str:
    """What is left of a name when case, spaces and punctuation are ignored."""
    return re.sub(r"[\W_]+", "", text_of(name).casefold()) or text_of(name)


def name_parts(name: str) -> list[str]:
    """The names in what may be a sum."""
    return [part.strip() for part in re.split(r"[+-]", name) if part.strip()]


def typed_number(text: str) -> float | None:
    """A number in an option, which has a decimal point whatever the file has."""
    number = parse_number(text.replace("_", ""))
    return None if number is None or math.isnan(number.point) else number.point


def parse_number(cell: Cell) -> Number | None:
    """Read a number as people write it; ``None`` if the cell is not one."""
    if not isinstance(cell, str):
        if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool) and cell == cell:
            return Number(float(cell), float(cell))
        return None
    text = (cell if cell.isascii() else cell.translate(_TYPOGRAPHY)).strip()
    if text.lower() in _INFINITE:
        return Number(math.inf, math.inf)
    currency, sign, power = "", 1.0, ""
    if not (text[:1].isdigit() and text[-1].isdigit()):
        text, currency, sign = _undress(text)
        if (scaled := _SCALED.fullmatch(text)) and "e" not in scaled[1].lower():
            text, power = scaled[1], f"e{_POWERS.get(scaled[2].lower(), 0)}"
    point, comma = (
        sign * float(text.translate(_TO_PLAIN[mark]) + power)
        if pattern.fullmatch(text)
        else math.nan
        for mark, pattern in _PATTERNS.items()
    )
    if math.isnan(point) and math.isnan(comma):
        return None
    if currency in ("$", "£") and "," in text and not math.isnan(point):
        comma = math.nan  # $1,234 is never a dollar and a bit.
    return Number(point, comma, currency)


def _undress(text: str) -> tuple[str, str, float]:
    """Take off the currency and the sign, in any of the ways accountants write them."""
    currency = ""
    if found := _CURRENCY.search(text):
        before, after = text[: found.start()].strip(), text[found.end() :].strip()
        if before.strip("(+-") and after.strip(")-"):
            return text, "", 1.0
        name = found.group().lower().rstrip(".")
        currency, text = _SAME_CURRENCY.get(name, name), before + after
        if text == "-":  # The accounting format's zero.
            return "0", currency, 1.0
    if text.endswith((",-", ".-")):  # Whole units: 1.250,-
        text = text[:-1] + "0"
    if text.startswith("(") and text.endswith(")"):
        return text[1:-1].strip(), currency, -1.0
    if text.startswith("-"):
        return text[1:].strip(), currency, -1.0
    if text.endswith("-"):
        return text[:-1].strip(), currency, -1.0
    return text.removeprefix("+"), currency, 1.0


def parse_flag(cell: Cell, yes_means_censored: bool) -> bool | None:
    """Whether a claim is censored. 'open' and 'closed' mean the same under either option."""
    word = folded(cell)
    if word in STATES:
        return STATES[word]
    if word in _ANSWERS:
        return _ANSWERS[word] == yes_means_censored
    number = parse_number(cell)
    for value in (0, 1):
        if number and value in (number.point, number.comma):
            return bool(value) == yes_means_censored
    return None
