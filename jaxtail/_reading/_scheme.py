"""How the claims were observed: flags, limits, deductibles, bounds and weights."""

import re
from collections.abc import Mapping
from decimal import Decimal

import numpy as np

from jaxtail._base.errors import DataError
from jaxtail._base.text import exact
from jaxtail._reading._layout import Layout, name_key, words
from jaxtail._reading._options import option
from jaxtail._reading._table import Rows

CENSORING = ("censored", "closed", "policy_limit")
FIXABLE = ("policy_limit", "deductible", "truncated_at")
LOWER_BOUND = "what is paid so far is a lower bound of an open claim, but paid plus reserve is not"
_INCURRED = re.compile(
    r"incurr|incorrid|encouru|ultimate|r[eéi]serv|outstanding|estimate|aufwand|schadelast|"
    r"provision|\bcharge\b|\bincd?\b$"
)
_SCALES = {"": 1, "k": 10**3, "m": 10**6, "bn": 10**9}
_TYPED = re.compile(
    r"(-?(?:[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,2})?)) ?(k|m|bn|)"
)


def fixed_amount(role: str, text: str) -> float | None:
    """The amount that an option's value spells, if the option takes one."""
    found = _TYPED.fullmatch(text.strip().lower().replace("_", "")) if role in FIXABLE else None
    return float(Decimal(found[1].replace(",", "")) * _SCALES[found[2]]) if found else None


def split_fixed(layout: Layout, given: Mapping[str, str]) -> tuple[dict[str, float], list[str]]:
    """The roles that have one amount for all claims. A column's name or number comes first."""
    fixed, warnings = {}, []
    for role, text in given.items():
        if (amount := fixed_amount(role, text)) is None:
            continue
        key = str.strip if "." in text else name_key
        named = [i for i, name in enumerate(layout.names) if key(name) == key(text)]
        if not named and text.isdecimal() and 1 <= int(text) <= len(layout.names):
            named = [int(text) - 1]
        if named:
            warnings.append(
                f"{option(role)} {text} is read as {layout.mention(named[0])}; write {amount} if "
                "you mean that amount for every claim"
            )
        else:
            fixed[role] = amount
    return fixed, warnings


def build_scheme(
    rows: Rows, columns: Mapping[str, tuple[str, np.ndarray]], fixed: Mapping[str, float]
) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
    """The keywords of ``fit``, and the policy limits. A column comes with words for its place."""
    described = dict(columns)
    for role, amount in fixed.items():
        described[role] = f"of {exact(amount)}", np.full(len(rows.numbers), amount)
    scheme = {
        "censored" if role in CENSORING else role: _interpret(role, place, values, rows)
        for role, (place, values) in described.items()
    }
    if "policy_limit" not in described:
        return scheme, None
    limits = described["policy_limit"][1]
    return scheme, np.where(np.isnan(limits), np.inf, limits)


def _interpret(role: str, place: str, values: np.ndarray, rows: Rows) -> np.ndarray:
    """Fill the empty cells of one column, and check it against the amounts, by the file's rows."""

    def refuse(wrong: np.ndarray, what: str, remedy: str) -> None:
        if wrong.any():
            raise DataError(f"found {rows.describe(wrong, f'{what} {place}')}; {remedy}")

    amounts, empty = rows.values[0], np.isnan(values)
    if role in ("censored", "closed"):
        refuse(empty, "with no flag", "fill them in, or leave them out with --skip-rows")
        return values == 1
    if role == "weights":
        refuse(empty, "with no weight", "fill them in; a weight of 0 leaves a row out")
        whole = (values >= 0) & (values < 2**53) & (values == np.floor(values))
        refuse(~whole, "with a weight that is not 0, 1, 2, ...", "a weight is a number of claims")
        return values.astype(np.int64)
    if role == "deductible":
        refuse(values < 0, "with a negative deductible", "leave it empty for none")
        remedy = "amounts must be from the ground up, so add the deductible to a net payment"
        refuse(amounts < values, "with an amount below the deductible", remedy)
        return np.where(empty, 0.0, values)
    values = np.where(empty, np.inf, values)
    if role == "truncated_at":
        remedy = "such a claim cannot be seen, so --column and --truncated-at may be swapped"
        refuse(amounts > values, "with an amount above the bound", remedy)
        return values
    refuse(values <= 0, "with a limit of zero or less", "leave it empty for no limit")
    if (above := amounts > values).any():
        described = rows.describe(above, f"with an amount above the limit {place}")
        rows.warnings.append(
            f"took as censored {described}; if they are final, flag only the capped claims, with "
            "--censored"
        )
    return amounts >= values


def incurred_warning(layout: Layout, position: int) -> list[str]:
    """For an amount column whose open claims are taken as lower bounds."""
    if not _INCURRED.search(words(layout.names[position])):
        return []
    return [
        f"{layout.mention(position)} looks like an incurred amount, and its open claims are taken "
        f"as lower bounds: {LOWER_BOUND}, and can make a price several times too high; use the "
        "paid amounts, or leave the flags out to take the incurred ones as final"
    ]
