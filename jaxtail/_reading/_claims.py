"""From a file to what ``fit`` and ``compare`` take."""

import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._reading._blocks import Source
from jaxtail._reading._columns import Column, FlagColumn, NumberColumn
from jaxtail._reading._layout import Layout, find_amounts, find_column, words
from jaxtail._reading._options import ReadOptions, option
from jaxtail._reading._scheme import (
    CENSORING,
    FIXABLE,
    LOWER_BOUND,
    build_scheme,
    fixed_amount,
    incurred_warning,
    split_fixed,
)
from jaxtail._reading._source import open_source
from jaxtail._reading._table import Rows, read_rows

_TELLING_NAMES = {
    "censored": re.compile(r"(is )?(censored|open)|(claim )?status"),
    "closed": re.compile(r"(is )?(closed|settled)"),
    "policy_limit": re.compile(r"(policy )?limit"),
    "deductible": re.compile(r"deductible"),
}


@dataclass(frozen=True)
class Roles:
    """The column that the user named for each purpose."""

    column: str | None = None
    censored: str | None = None
    closed: str | None = None
    policy_limit: str | None = None
    deductible: str | None = None
    truncated_at: str | None = None
    weights: str | None = None

    def given(self) -> dict[str, str]:
        return {role: name for role, name in asdict(self).items() if name is not None}


@dataclass(frozen=True)
class Claims:
    """``scheme`` holds the keyword arguments of ``fit`` that say how the claims were observed."""

    amounts: np.ndarray
    file: str
    column: str
    origin: str
    scheme: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    policy_limit: np.ndarray | None = None


@dataclass(frozen=True)
class Columns:
    """Several amounts for each row."""

    amounts: dict[str, np.ndarray]
    origin: str
    warnings: tuple[str, ...]


def _file_name(path: str) -> str:
    name = Path(path).name.encode(errors="replace").decode()
    return "standard input" if path == "-" else name


def _origin(path: str, source: Source, columns: Sequence[Column], rows: Rows) -> str:
    mentions = ", ".join(column.mention for column in columns)
    span = f"rows {rows.numbers[0]} to {rows.numbers[-1]}"
    return ", ".join(filter(None, (_file_name(path), source.place, mentions, span)))


def _require_rows(layout: Layout) -> None:
    if not layout.sample:
        raise DataError("the file has a header but no claims; it needs one row for each claim")


def read_claims(path: str, roles: Roles, options: ReadOptions) -> Claims:
    """Read one amount for each claim, with its censoring, deductible or truncation."""
    given = roles.given()
    if len(clash := [option(role) for role in CENSORING if role in given]) > 1:
        raise ArgumentError(f"{' and '.join(clash)} each say which claims are censored; give one")
    wanted = [name for role, name in given.items() if fixed_amount(role, name) is None]
    with open_source(path, wanted, options) as source:
        layout = source.layout
        _require_rows(layout)
        fixed, doubts = split_fixed(layout, given)
        positions = _positions(layout, {r: name for r, name in given.items() if r not in fixed})
        columns = [
            FlagColumn(source, position, yes_means_censored=role == "censored")
            if role in ("censored", "closed")
            else NumberColumn(source, position, options.decimal)
            for role, position in positions.items()
        ]
        rows = read_rows(source, columns, 1, options)
    described = {
        role: (f"in {column.mention}", values)
        for role, column, values in list(zip(positions, columns, rows.values, strict=True))[1:]
    }
    scheme, limits = build_scheme(rows, described, fixed)
    if {"censored", "closed"} & set(given) and scheme["censored"].any():
        doubts += incurred_warning(layout, positions["column"])
    return Claims(
        amounts=rows.values[0],
        file=_file_name(path),
        column=layout.label(positions["column"]),
        origin=_origin(path, source, columns[:1], rows),
        scheme=scheme,
        warnings=(*rows.warnings, *doubts, *_overlooked(layout, positions, given)),
        policy_limit=limits,
    )


def describe_claims(claims: Claims, roles: Roles) -> Claims:
    """Give claims that have no file one deductible, policy limit or bound for all."""
    fixed = {}
    for role, text in roles.given().items():
        if (amount := fixed_amount(role, text)) is None:
            remedy = "give it an amount" if role in FIXABLE else "leave it out"
            raise ArgumentError(f"{option(role)} applies to a file, not to --dataset; {remedy}")
        fixed[role] = amount
    rows = Rows(np.arange(1, len(claims.amounts) + 1), [claims.amounts])
    scheme, limits = build_scheme(rows, {}, fixed)
    return replace(claims, scheme=scheme, warnings=tuple(rows.warnings), policy_limit=limits)


def _positions(layout: Layout, given: dict[str, str]) -> dict[str, int]:
    """Each role's column, the amount first."""
    positions = {role: find_column(layout, name, option(role)) for role, name in given.items()}
    taken = list(positions.values())
    for position in taken:
        if len(same := [option(r) for r, own in positions.items() if own == position]) > 1:
            raise ArgumentError(
                f"{' and '.join(same)} both name {layout.mention(position)}; each needs its own"
                + f", and an amount is written {position + 1}.0"
                * (str(position + 1) in given.values())
            )
    if "column" in positions:
        return positions
    candidates = find_amounts(layout, taken)
    if len(candidates) == 1:
        return {"column": candidates[0], **positions}
    if candidates:
        offer = layout.offer(candidates)
        raise DataError(f"several columns could be the amount: {offer}; choose one with --column")
    raise DataError(
        f"no column looks like an amount; the columns are {layout.offer()}; choose one with "
        "--column, or check --separator and --header-row"
    )


def _overlooked(layout: Layout, positions: dict[str, int], given: dict[str, str]) -> list[str]:
    """Warn of a column whose name says that the claims were not observed as the options say."""
    named = {
        role: position
        for position, name in enumerate(layout.names)
        for role, pattern in _TELLING_NAMES.items()
        if pattern.fullmatch(words(name))
    }
    unused = [role for role in named if named[role] not in positions.values()]
    censoring = [] if set(CENSORING) & set(given) else [r for r in CENSORING if r in unused]
    deductible = ["deductible"] if "deductible" in set(unused) - set(given) else []
    messages = [
        f"{layout.mention(named[role])} is not used, so the amounts are taken as complete; pass "
        f"it to {option(role)} if it applies to them"
        + f" ({LOWER_BOUND})"
        * (role in ("censored", "closed"))
        for role in censoring[:1] + deductible
    ]
    for role, opposite in (("censored", "closed"), ("closed", "censored")):
        position = positions.get(role)
        if position is not None and position == named.get(opposite):
            cells = {words(cell) for cell in layout.cells(position)}
            if not cells & {"open", "closed"} and "status" not in words(layout.names[position]):
                messages.append(
                    f"{layout.mention(position)} is given to {option(role)}, so 1 or yes is read "
                    f"as {role}; its name suggests {option(opposite)}"
                )
    return messages


def read_columns(path: str, names: Sequence[str], options: ReadOptions) -> Columns:
    """Read several amounts for each row."""
    with open_source(path, names, options) as source:
        layout = source.layout
        _require_rows(layout)
        positions = [find_column(layout, name, "--columns") for name in names]
        labels = [layout.label(position) for position in positions]
        if len(set(labels)) < max(2, len(labels)):
            raise ArgumentError(
                f"--columns needs two or more different columns; the columns are {layout.offer()}"
            )
        columns = [NumberColumn(source, position, options.decimal) for position in positions]
        rows = read_rows(source, columns, len(columns), options)
    amounts = dict(zip(labels, rows.values, strict=True))
    return Columns(amounts, _origin(path, source, columns, rows), tuple(rows.warnings))
