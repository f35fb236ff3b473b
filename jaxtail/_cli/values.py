"""The values that options take. Each parser raises ValueError with what was expected."""

import math
import re
from decimal import Decimal

from jaxtail._quote.layer import Layer

RULES = ("reiss-thomas", "amse", "double-bootstrap")
_SCALES = {"": 1, "k": 10**3, "m": 10**6, "bn": 10**9}
_AMOUNT = re.compile(
    r"([1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?) ?(k|m|bn|)"
)


def number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def amount(text: str) -> float:
    found = _AMOUNT.fullmatch(text.strip().lower().replace("_", ""))
    if not found:
        raise ValueError(f"{text!r} is not an amount of zero or more, such as 50, 2.5e6 or 500k")
    return float(Decimal(found[1].replace(",", "")) * _SCALES[found[2]])


def positive(text: str) -> float:
    if (value := amount(text)) == 0:
        raise ValueError("it must be above zero")
    return value


def limit(text: str) -> float:
    if text.strip().lower() in ("inf", "unlimited"):
        return math.inf
    if (value := amount(text)) == 0:
        raise ValueError("the limit is the width of the layer, so it must be above zero")
    return value


def probability(text: str) -> float:
    top, slash, bottom = text.partition("/")
    if slash:
        value = number(top) / (number(bottom.replace(",", "")) or math.nan)
    else:
        value = number(text[:-1] + "e-2" if text.endswith("%") else text)
    if not 0 < value < 1:
        raise ValueError(f"{text!r} is not strictly between 0 and 1; write 0.95, 95% or 1/200")
    return value


def aversion(text: str) -> float:
    if not 1 <= (value := number(text)) < math.inf:
        raise ValueError(f"{text!r} is not a number of at least 1; 1 gives the expected payment")
    return value


def retention(text: str) -> Layer:
    word = text.strip().lower()
    if word == "threshold":
        return Layer("threshold")
    if word.startswith("quantile:"):
        return Layer(None, exceedance=probability(word.removeprefix("quantile:")))
    try:
        return Layer(amount(text))
    except ValueError as error:
        raise ValueError(f"{error}; 'threshold' and 'quantile:0.01' are also retentions") from None


def layer(text: str) -> Layer:
    parts = text.lower().split("xs")
    if len(parts) != 2:
        raise ValueError(f"{text!r} is not LIMITxsRETENTION, such as 100xs50 or unlimitedxs1m")
    start = retention(parts[1])
    return Layer(start.retention, limit(parts[0]), start.exceedance)


def tail_size(text: str) -> int | str:
    if text.lower() in RULES:
        return text.lower()
    if not re.fullmatch(r"[+-]?\d{1,15}", text.strip()):
        raise ValueError(f"{text!r} is neither a whole number nor one of {', '.join(RULES)}")
    return int(text)


def tail_sizes(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r" *\d{1,15}( *, *\d{1,15})* *", text):
        raise ValueError(f"{text!r} is not a whole number, or a list such as 100,100,50")
    return tuple(map(int, text.split(",")))
