"""What a file's names and other columns suggest that the options do not say."""

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from jaxtail._reading._cells import STATES, Cell, folded, words
from jaxtail._reading._columns import Column
from jaxtail._reading._dates import ORDERS, holds_dates, readings, year_of
from jaxtail._reading._formats.blocks import Cells, Source
from jaxtail._reading._layout import Layout
from jaxtail._reading._options import option
from jaxtail._reading._rows import Rows
from jaxtail._reading._scheme import CENSORING, FLAGS
from jaxtail._reading._table import Amount

_LOWER_BOUND = "what is paid so far is a lower bound of an open claim, but paid plus reserve is not"
_RESERVE = re.compile(r"r[eéi]serv|outstanding|provision|rückstell|\bo ?s(lr)?\b")
_INCURRED = re.compile(
    rf"{_RESERVE.pattern}|incurr|incorrid|encouru|ultimate|estimate|aufwand|schadelast|\bcharge\b"
)
_TELLING_NAMES = {
    "censored": re.compile(
        r"(is )?(censored|open( closed)?)|(claim |file |schadens?)?(status|statut|estado|stato)"
    ),
    "closed": re.compile(r"(is )?(closed|settled)"),
    "policy_limit": re.compile(r"(policy )?limit"),
    "deductible": re.compile(r"deductible"),
}
_LOSS_DATE = re.compile(r"loss|accident|occur|event|\b(ay|dol)\b|schaden|surven|ocurr")
_OTHER_DATE = re.compile(r"birth|\bdob\b|born|geb|naiss|built|bau|constr|vehicle|model|licen")


def incurred_warning(layout: Layout, amount: Amount, rows: Rows, is_open: np.ndarray) -> list[str]:
    """For open claims that are taken as lower bounds, though their amounts include a reserve."""
    added = subtracted = False
    for sign, column in amount.terms:
        name, values = words(layout.names[column.position]), rows.values.get(column)
        # Under any name, a term that only open claims have is a reserve.
        reserve = values is not None and (values > 0).any() and is_open[values > 0].all()
        added |= sign > 0 and bool(reserve or _INCURRED.search(name))
        subtracted |= sign < 0 and bool(reserve or _RESERVE.search(name))
    if not added or subtracted or not is_open.any():
        return []
    return [
        f"{amount.mention} looks like an incurred amount, and its open claims are taken as lower "
        f"bounds: {_LOWER_BOUND}, and can make a price several times too high; use the paid "
        "amounts, or leave the flags out to take the incurred ones as final"
    ]


def _holds_states(layout: Layout, position: int) -> bool:
    """Whether a column's cells say open and closed, whatever it is called."""
    cells = [folded(cell) for cell in layout.cells(position)]
    states = [STATES.get(cell.partition(" ")[0]) for cell in cells]
    said = len(states) - states.count(None)
    return set(cells) == {"o", "c"} or (True in states and 2 * said > len(cells))


def overlooked(
    layout: Layout, positions: Mapping[str, int], given: Collection[str], used: Collection[int]
) -> list[str]:
    """Warn of a column which says that the claims were not observed as the options say."""
    named = {
        role: position
        for position, name in enumerate(layout.names)
        for role, pattern in _TELLING_NAMES.items()
        if pattern.fullmatch(words(name))
    }
    unused = {role: position for role, position in named.items() if position not in used}
    if set(CENSORING) & set(given):
        unused = {role: position for role, position in unused.items() if role not in CENSORING}
    else:
        for position in set(range(len(layout.names))) - set(used):
            if _holds_states(layout, position):
                unused["censored"] = position
    roles = [role for role in CENSORING if role in unused][:1]
    roles += ["deductible"] * ("deductible" in unused and "deductible" not in given)
    messages = [
        f"{layout.mention(unused[role])} is not used, so the amounts are taken as complete; pass "
        f"it to {option(role)} if it applies to them" + f" ({_LOWER_BOUND})" * (role in FLAGS)
        for role in roles
    ]
    for role, opposite in (FLAGS, FLAGS[::-1]):
        if role in positions and (position := positions[role]) == named.get(opposite):
            cells = {words(cell) for cell in layout.cells(position)}
            plain = re.fullmatch(r"(is )?\w+", words(layout.names[position]))
            if plain and not cells & {*STATES, "o", "c"} and "sta" not in plain[0]:
                messages.append(
                    f"{layout.mention(position)} is given to {option(role)}, so 1 or yes is read "
                    f"as {role}; its name suggests {option(opposite)}"
                )
    return messages


class UnusedDates(NamedTuple):
    """A column that no option uses, and the first and last year seen in it."""

    column: str
    first: int
    last: int


class DateProbe(Column):
    """A few cells from every block: enough to tell whether a column spans several years."""

    describes_claims = False

    def __init__(self, source: Source, position: int) -> None:
        super().__init__(source, position)
        self._name = source.layout.names[position] or str(position + 1)
        self._cells: dict[int, Cell] = {}

    def convert(self, rows: np.ndarray, cells: Cells) -> np.ndarray:
        """True in the rows whose cells are kept."""
        probed = np.zeros(len(rows), bool)
        if len(rows):
            most = 20 if self._cells else 300
            chosen = np.unique(np.linspace(0, len(rows) - 1, most).astype(int))
            if isinstance(cells, list):
                seen = [cells[index] for index in chosen]
            else:
                seen = cells.take(chosen).cast("string").to_pylist()
            self._cells.update(zip(rows[chosen].tolist(), seen, strict=True))
            probed[chosen] = True
        return probed

    def span(self, rows: Rows) -> UnusedDates | None:
        kept = rows.numbers[rows.values[self]].tolist()
        table = [found for found in map(readings, {self._cells[row] for row in kept}) if found]
        order = max(ORDERS, key=lambda order: sum(order in found for found in table))
        years = [year_of(found[order]) for found in table if order in found]
        return UnusedDates(self._name, min(years), max(years)) if len(set(years)) > 2 else None


def date_probes(source: Source, used: Collection[int]) -> list[DateProbe]:
    """For the unused column that looks most like the dates of the claims, if there is one."""
    layout = source.layout
    names = {i: words(name) for i, name in enumerate(layout.names) if i not in used}
    dated = [i for i in names if not _OTHER_DATE.search(names[i]) and holds_dates(layout, i, True)]
    dated.sort(key=lambda i: not _LOSS_DATE.search(names[i]))
    return [DateProbe(source, position) for position in dated[:1]]
