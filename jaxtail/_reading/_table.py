"""Read the chosen columns to the end, and leave one row for each claim."""

from collections.abc import Sequence

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import exact, listing
from jaxtail._reading._cells import quoted
from jaxtail._reading._columns import Column, NumberColumn
from jaxtail._reading._formats.blocks import Source
from jaxtail._reading._labels import LabelColumn
from jaxtail._reading._naming import Terms
from jaxtail._reading._options import ReadOptions, option, or_skip
from jaxtail._reading._repeats import Repeats
from jaxtail._reading._rows import Rows, gather
from jaxtail._reading._totals.find import find_totals
from jaxtail._reading._totals.format_checks import format_checks
from jaxtail._reading._totals.sums import tidy_sum
from jaxtail._reading._where import Condition, keep_rows


class Amount:
    """A column of amounts, or a sum of several, each with its sign."""

    def __init__(self, source: Source, terms: Terms, decimal: str | None) -> None:
        self.terms = [
            (sign, NumberColumn(source, position, decimal, strict=len(terms) > 1))
            for sign, position in terms
        ]
        self.columns = [column for _, column in self.terms]
        for column in self.columns:
            column.spreads = False
        labels = (f"{'-' if sign < 0 else '+'} {source.layout.label(i)}" for sign, i in terms)
        self.label = " ".join(labels).removeprefix("+ ")
        alone = terms == [(1, terms[0][1])]
        self.mention = self.columns[0].mention if alone else quoted(self.label)

    def add_up(self, rows: Rows) -> None:
        """A row has no amount if all its terms are empty, or if one cannot be read."""
        if len(self.terms) == 1:
            sign, column = self.terms[0]
            rows.values[self] = sign * rows.values.pop(column) + 0.0
            return
        terms = np.array([sign * rows.values[column] for sign, column in self.terms])
        with np.errstate(invalid="ignore"):
            total = tidy_sum(np.nansum(terms, axis=0), terms)
        total[np.isinf(terms).any(axis=0)] = np.inf
        total[np.isnan(terms).all(axis=0) | self.unreadable(rows)] = np.nan
        rows.values[self] = total

    def unreadable(self, rows: Rows) -> np.ndarray:
        return rows.among([row for column in self.columns for row in column.unreadable])


def read_rows(
    source: Source,
    amounts: Sequence[Amount],
    others: Sequence[Column],
    options: ReadOptions,
    conditions: Sequence[Condition] | None = None,
    upper_ends: Column | None = None,
    signed: bool = False,
) -> Rows:
    """A row is kept only if it has all the ``amounts``, or an upper end, below which it lies.

    The ``conditions`` are those of the options, if the caller has a use for them afterwards.
    """
    if options.lower_tail and options.negatives:
        raise ArgumentError(
            f"{option('lower_tail', True)} reads the negative amounts as losses; leave out "
            f"{option('negatives')}"
        )
    terms = [column for amount in amounts for column in amount.columns]
    taken = {column.position for column in terms}
    conditions = conditions or [Condition(source, text, options) for text in options.where]
    labels = {column.position for column in others if isinstance(column, LabelColumn)}
    repeats = Repeats(source, taken | labels, options)
    shown = [] if options.totals == "keep" else format_checks(source, taken)
    filters = [condition.column for condition in conditions]
    rows = gather(source, [*terms, *others, *filters, *repeats.columns, *shown])
    shapes = np.zeros(len(rows.numbers), np.uint8)
    for check in shown:
        shapes = 2 * shapes + rows.values.pop(check).astype(np.uint8)
    totals: dict[int, str] = {}
    for amount in amounts:
        amount.add_up(rows)
        if options.totals != "keep":
            lone = rows.lone if len(source.layout.names) > 1 else []
            totals = (
                find_totals(rows.numbers, rows.values[amount], shapes, rows.labels, lone) | totals
            )

    _drop_footnotes(rows, amounts[0], totals)
    if upper_ends is not None:
        _start_from_zero(rows, amounts[0], upper_ends)
    used = [column for column in others if column.describes_claims]
    if conditions:
        filled = ~np.isnan(rows.values[amounts[0]]) | amounts[0].unreadable(rows)
        keep_rows(rows, conditions, filled & ~rows.among(totals), repeats)
    suspects = rows.numbers[rows.among(totals)].tolist()
    if suspects and options.totals is None:
        # Several rows to a claim is the larger question, and may explain the sums.
        rows.take(~rows.among(suspects))
        if options.repeats is None:
            repeats.merge(rows, amounts, used)
        raise _ask_about_totals(suspects, totals)
    rows.drop(rows.among(suspects), "of totals")
    for column in terms:
        rows.check_numbers(column)
    for amount in amounts:
        _drop_empty(rows, amount)
    if (cut := rows.among(rows.short)).any():
        described = rows.describe(cut, "with fewer cells than the table")
        rows.warnings.append(f"read {described} as if the last cells were empty")
    repeats.merge(rows, amounts, used)
    for amount in () if signed else amounts:
        _settle_signs(rows, amount, options)
    return rows


def _start_from_zero(rows: Rows, amount: Amount, upper_ends: Column) -> None:
    values = rows.values[amount]
    below = np.isnan(values) & np.isfinite(rows.values[upper_ends]) & ~amount.unreadable(rows)
    if below.any():
        values[below] = 0
        rows.notes.append(f"{below.sum():,} with an upper end alone taken as from zero")


def _drop_footnotes(rows: Rows, amount: Amount, totals: dict[int, str]) -> None:
    """Text below the last claim is a note, if it is alone in its row or among the totals."""
    cells = {row: cell for column in amount.columns for row, cell in column.unreadable.items()}
    if not cells:
        return
    claims = rows.numbers[~np.isnan(rows.values[amount]) & ~rows.among(totals)]
    if not len(claims):
        return
    last = claims[-1]
    # The heading of a table of totals stands between a blank row and the totals.
    following = rows.numbers[rows.numbers > last]
    apart = following[following - last > np.arange(1, len(following) + 1)]
    summary = set(apart.tolist()) if max(totals, default=0) > last else set()
    sparse = {*rows.lone, *rows.labels, *summary}
    if notes := sorted(row for row in cells if row > last and row in sparse):
        rows.drop(rows.among(notes), f"of text at the foot, from {quoted(cells[notes[0]])}")


def _ask_about_totals(suspects: list[int], reasons: dict[int, str]) -> DataError:
    first, *others = suspects
    more = f", and so does row {listing(others)}" if others else ""
    return DataError(
        f"row {first} looks like a total, not a claim ({reasons[first]}){more}; pass "
        f"{option('totals', 'drop')} to leave totals out, or {option('totals', 'keep')} to read "
        "them as claims"
    )


def _drop_empty(rows: Rows, amount: Amount) -> None:
    rows.drop(np.isnan(rows.values[amount]), f"with no amount in {amount.mention}")
    if not len(rows.numbers):
        raise DataError(
            f"{amount.mention} holds no amounts; choose another with {option('column')}"
        )
    if (infinite := np.isinf(rows.values[amount])).any():
        row = rows.numbers[infinite.argmax()]
        raise DataError(
            f"row {row} has an infinite amount in {amount.mention}; correct it, {or_skip(row)}"
        )
    for column in amount.columns:
        if column in rows.values and (empty := np.isnan(rows.values[column])).any():
            described = rows.describe(empty, f"with nothing in {column.mention}")
            rows.warnings.append(f"added zero for {described}")


def _settle_signs(rows: Rows, amount: Amount, options: ReadOptions) -> None:
    values = rows.values[amount]
    negative, what = values < 0, f"with a negative amount in {amount.mention}"
    if options.lower_tail:
        if not negative.any():
            raise DataError(
                f"{amount.mention} has no negative values, and so no lower tail; leave out "
                f"{option('lower_tail', True)}, or give returns in place of prices"
            )
        rows.values[amount] = np.where(negative, -values, 0.0)
        rows.notes.append(f"the lower tail: {negative.sum():,} losses, and the rest as nil")
    elif options.negatives == "drop":
        rows.drop(negative, what)
        if not len(rows.numbers):
            raise DataError(
                f"every amount is negative; read them with {option('lower_tail', True)}"
            )
    elif options.negatives == "zero" and negative.any():
        rows.warnings.append(f"set to zero {rows.describe(negative, what)}")
        values[negative] = 0
    elif negative.any():
        raise DataError(
            f"found {rows.describe(negative, what)}, starting with {exact(values[negative][0])}; "
            f"pass {option('negatives', 'zero')} to count them as nil claims, which keeps n, or "
            f"{option('negatives', 'drop')} to leave them out, which lowers n and so raises every "
            f"figure per claim, and is right for codes that mean no value; for the losses among "
            "signed returns, pass " + option("lower_tail", True)
        )
