"""How the claims were observed: flags, limits, deductibles, bounds, bands and weights."""

import math
from collections.abc import Mapping

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import exact, listing
from jaxtail._reading._cells import (
    Broken,
    folded,
    is_missing,
    parse_flag,
    parse_number,
    quoted,
    text_of,
    typed_number,
)
from jaxtail._reading._columns import NumberColumn, WordColumn
from jaxtail._reading._layout import Layout
from jaxtail._reading._naming import named_columns
from jaxtail._reading._options import ReadOptions, option
from jaxtail._reading._rows import Rows

FLAGS = ("censored", "closed")
CENSORING = (*FLAGS, "policy_limit")
FIXABLE = ("policy_limit", "deductible", "truncated_at")
_FEWEST_EXHAUSTED = 2

Described = tuple[str, np.ndarray]  # Words for where a column is, and its values.


def fixed_amount(role: str, value: str | float) -> float | None:
    """The amount that an option's value spells, if the option takes one."""
    if role not in FIXABLE:
        return None
    if not isinstance(value, str):
        return value
    return None if "%" in value else typed_number(value)


def split_fixed(
    layout: Layout | None, given: Mapping[str, str | float]
) -> tuple[dict[str, float], list[str]]:
    """The roles that have one amount for all claims. A column's name or number comes first."""
    fixed, warnings = {}, []
    for role, text in given.items():
        if (amount := fixed_amount(role, text)) is None:
            continue
        named = named_columns(layout, text) if layout and isinstance(text, str) else []
        if layout and named and ("." not in str(text) or layout.names[named[0]] == text):
            if math.isfinite(amount):
                warnings.append(
                    f"{option(role, text)} is read as {layout.mention(named[0])}; write "
                    f"{option(role, amount)} if you mean that amount for every claim"
                )
            continue
        fixed[role] = amount
        number = parse_number(text)
        if number and number.comma > number.point:
            warnings.append(
                f"{option(role, text)} is read as {exact(amount)}; write {number.comma:.0f} if the "
                "point marks thousands"
            )
    return fixed, warnings


def read_flags(rows: Rows, column: WordColumn, role: str, options: ReadOptions) -> np.ndarray:
    """True for a censored claim. Every word must be known or listed: none has a default."""
    listed = dict.fromkeys(map(folded, options.open_words), True)
    if both := [word for word in options.closed_words if folded(word) in listed]:
        raise ArgumentError(
            f"{quoted(both[0])} is in both {option('open_words')} and {option('closed_words')}"
        )
    listed |= dict.fromkeys(map(folded, options.closed_words), False)
    codes, kinds = rows.values[column], column.kinds
    meanings = [listed.get(folded(kind), parse_flag(kind, role == "censored")) for kind in kinds]
    flags = np.array(meanings, dtype=float)[codes]
    unknown, first = np.unique(codes[np.isnan(flags)], return_index=True)
    row_of = dict(zip(unknown.tolist(), rows.numbers[np.isnan(flags)][first], strict=True))
    strange = {}
    for code, row in row_of.items():
        if isinstance(kinds[code], Broken):
            raise column.refusal(row, kinds[code], "a flag")
        if not is_missing(kinds[code]):
            strange[text_of(kinds[code])] = row
    if strange:
        raise _unknown_words(column, strange)
    remedy = (
        f"fill them in, leave them out with {option('skip_rows')}, or say what an empty cell "
        f"means, as in {option('closed_words', [''])}"
    )
    rows.refuse(np.isnan(flags), f"with no flag in {column.mention}", remedy)
    return flags == 1


def _unknown_words(column: WordColumn, rows: Mapping[str, int]) -> DataError:
    found = listing([f"{quoted(word)} (row {row})" for word, row in rows.items()], 12)
    guesses = {
        "open_words": [w for w in rows if folded(w) in ("o", "r", "ro") or "open" in folded(w)],
        "closed_words": [w for w in rows if folded(w) == "c" or folded(w).startswith("closed")],
    }
    example = ""
    if sorted(word for own in guesses.values() for word in own) == sorted(rows):
        example = ", as in " + " ".join(option(name, own) for name, own in guesses.items() if own)
    return DataError(
        f"{column.mention} has {found}, not 0/1, true/false, yes/no or open/closed; list what "
        f"means open with {option('open_words')} and what means closed with "
        f"{option('closed_words')}{example}"
    )


def read_bounds(rows: Rows, column: NumberColumn, role: str, hides_errors: bool) -> np.ndarray:
    """A column of numbers, with a warning where "none" is only the likely meaning of a cell."""
    rows.check_numbers(column)
    values = rows.values[column]
    none = {"policy_limit": "no limit", "deductible": "no deductible"}.get(role, "no bound")
    empty, marked = np.isnan(values), rows.among(column.marked)
    if role == "weights" or not empty.any():
        return values
    if marked.any():
        row = rows.numbers[marked.argmax()]
        rows.warnings.append(
            f"{quoted(column.marked[row])} in {column.mention} (first in row {row}) is read "
            f"as {none}"
        )
    elif empty.all() or hides_errors:
        doubt = "; this format does not tell an error value from an empty cell" * hides_errors
        described = rows.describe(empty, f"with nothing in {column.mention}")
        rows.warnings.append(f"read {described} as having {none}{doubt}")
    return values


def for_every_row(rows: Rows, amount: float) -> Described:
    return f"of {exact(amount)}", np.full(len(rows.numbers), amount)


def from_the_ground_up(
    rows: Rows, amounts: np.ndarray, described: dict[str, Described], net: bool | None
) -> np.ndarray:
    """Add the deductible to ``net`` payments, and to their upper ends and limits on payments."""
    if "deductible" not in described or net is False:
        return amounts
    own = np.nan_to_num(described["deductible"][1])
    place, limits = described.get("policy_limit", ("", np.full(len(own), np.inf)))
    exhausted = (own > 0) & np.isclose(amounts + own, limits, rtol=1e-12, atol=0)
    if not net:
        if exhausted.sum() >= max(_FEWEST_EXHAUSTED, np.sum((own > 0) & (amounts >= limits)) + 1):
            rows.refuse(
                exhausted,
                "with an amount of the limit less the deductible",
                f"these look like net payments, so pass {option('net', True)} to add the "
                f"deductible back, or {option('net', False)} if they are from the ground up",
            )
        return amounts
    rows.notes.append("with the deductible added back")
    gross = np.where(exhausted, limits, amounts + own)
    if np.sum((own > 0) & (amounts == limits)) > exhausted.sum():
        described["policy_limit"] = place, limits + own
        rows.notes.append("and to the limit, which payments reach")
    if "at_most" in described:
        place, ends = described["at_most"]
        described["at_most"] = place, np.where(ends == amounts, gross, ends + own)
    return gross


def build_scheme(
    rows: Rows, amounts: np.ndarray, described: Mapping[str, Described]
) -> tuple[dict[str, np.ndarray], np.ndarray | None]:
    """The keywords of ``fit``, and the policy limits. A flag or a limit censors a claim."""
    scheme: dict[str, np.ndarray] = {}
    for role, (place, values) in described.items():
        judged = amounts
        if role == "deductible" and "at_most" in described:
            # A band may lie across its deductible.
            ends = described["at_most"][1]
            judged = np.where((values < ends) & (ends < np.inf), ends, amounts)
        found = _interpret(role, place, values, judged, rows)
        if role in CENSORING:
            role, found = "censored", found | scheme.get("censored", False)
        scheme[role] = found
    if "at_most" in scheme:
        scheme["at_most"] = _fill_bands(
            rows, amounts, *described["at_most"], scheme.get("censored")
        )
    if "policy_limit" not in described:
        return scheme, None
    limits = described["policy_limit"][1]
    return scheme, np.where(np.isnan(limits), np.inf, limits)


def _fill_bands(
    rows: Rows, amounts: np.ndarray, place: str, ends: np.ndarray, flags: np.ndarray | None
) -> np.ndarray:
    """An empty cell is an open claim, or an exact one if the flags say that it is closed."""
    empty = np.isnan(ends)
    if flags is not None:
        return np.where(empty, np.where(flags, np.inf, amounts), ends)
    if (inner := empty & (amounts < amounts.max())).any():
        rows.warnings.append(
            f"read {rows.describe(inner, f'with nothing {place}')} as open, with no upper end; for "
            "an exact claim, repeat its amount there"
        )
    return np.where(empty, np.inf, ends)


def _interpret(
    role: str, place: str, values: np.ndarray, amounts: np.ndarray, rows: Rows
) -> np.ndarray:
    """Fill the empty cells of one column, and check it against the amounts, by the file's rows."""

    def refuse(wrong: np.ndarray, what: str, remedy: str) -> None:
        rows.refuse(wrong, f"{what} {place}", remedy)

    if role in (*FLAGS, "cluster"):
        return values
    if role == "at_most":
        remedy = (
            f"the amount is the lower end, so {option('column')} and {option(role)} may be swapped"
        )
        refuse(amounts > values, "with a reversed band: an amount above the upper end", remedy)
        return values
    empty = np.isnan(values)
    if role == "weights":
        refuse(empty, "with no weight", "fill them in; a weight of 0 leaves a row out")
        whole = (values >= 0) & (values < 2**53) & (values == np.floor(values))
        refuse(~whole, "with a weight that is not 0, 1, 2, ...", "a weight is a number of claims")
        return values.astype(np.int64)
    if role == "deductible":
        refuse(values < 0, "with a negative deductible", "leave it empty for none")
        remedy = (
            f"amounts must be from the ground up, so for net payments pass {option('net', True)}"
        )
        refuse(amounts < values, "with an amount below the deductible", remedy)
        return np.where(empty, 0.0, values)
    values = np.where(empty, np.inf, values)
    if role == "truncated_at":
        remedy = (
            f"such a claim cannot be seen, so {option('column')} and {option(role)} may be swapped"
        )
        refuse(amounts > values, "with an amount above the bound", remedy)
        return values
    refuse(values <= 0, "with a limit of zero or less", "leave it empty for no limit")
    if (above := amounts > values).any():
        described = rows.describe(above, f"with an amount above the limit {place}")
        rows.warnings.append(
            f"took as censored {described}; if they are final, flag only the capped claims, with "
            f"{option('censored')}"
        )
    return amounts >= values
