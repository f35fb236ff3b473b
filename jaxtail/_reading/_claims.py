"""From a file to what ``fit`` and ``compare`` take."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from jaxtail._base.errors import ArgumentError
from jaxtail._base.timing import Timing
from jaxtail._base.types import Counts, Floats
from jaxtail._reading._columns import Column, NumberColumn, WordColumn
from jaxtail._reading._covariates import Covariates, read_covariate
from jaxtail._reading._dates import DateColumn
from jaxtail._reading._formats.blocks import Source
from jaxtail._reading._formats.source import file_name, open_source
from jaxtail._reading._hints import UnusedDates, date_probes, incurred_warning, overlooked
from jaxtail._reading._labels import LabelColumn, block_length, in_blocks
from jaxtail._reading._layout import Layout
from jaxtail._reading._naming import Terms, choose_amount, find_column, find_terms, named_columns
from jaxtail._reading._options import ReadOptions, Roles, option
from jaxtail._reading._rows import Rows
from jaxtail._reading._scheme import (
    FIXABLE,
    FLAGS,
    build_scheme,
    fixed_amount,
    for_every_row,
    from_the_ground_up,
    read_bounds,
    read_flags,
    split_fixed,
)
from jaxtail._reading._table import Amount, read_rows
from jaxtail._reading._where import Condition, selection, split_condition


@dataclass(frozen=True, repr=False, eq=False)
class Claims:
    """Claims as ``read_claims`` found them, ready for ``fit``. Every array has one entry a claim.

    Attributes
    ----------
    amounts : numpy.ndarray
    file, column, origin : str
        The file's name, the amounts' column, and a line that says what was read.
    scheme : dict of str to numpy.ndarray
        The keywords of ``fit`` that say how the claims were observed.
    warnings : tuple of str
        What was left out or inferred.
    policy_limit : numpy.ndarray or None
        ``inf`` where there is none.
    rows : numpy.ndarray
        Each claim's row in the file, as a spreadsheet numbers it; the last, if it has several.
    dates : numpy.ndarray or None
        ``datetime64[D]``, or ``datetime64[Y]`` where the file fixes only the years.
    unused_dates : tuple or None
        Without ``date``: the name of a column of dates that spans several years, and its first
        and last year.
    covariates : dict of str to numpy.ndarray
        The columns that describe each risk: numbers, or the names of categories.
    """

    amounts: Floats
    file: str
    column: str
    origin: str
    scheme: dict[str, np.ndarray] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    policy_limit: Floats | None = None
    rows: Counts = field(default_factory=lambda: np.empty(0, np.int64))
    dates: NDArray[np.datetime64] | None = None
    unused_dates: UnusedDates | None = None
    covariates: dict[str, np.ndarray] = field(default_factory=dict)
    _timing: Timing = field(default_factory=Timing)

    def __repr__(self) -> str:
        described = f" ({', '.join(self.scheme)})" if self.scheme else ""
        return f"{len(self.amounts):,} claims from {self.origin}{described}"


@dataclass(frozen=True)
class Columns:
    """Several amounts for each row."""

    amounts: dict[str, np.ndarray]
    origin: str
    warnings: tuple[str, ...]


def describe_origin(path: str, source: Source, amounts: Sequence[Amount], rows: Rows) -> str:
    mentions = ", ".join(amount.mention for amount in amounts)
    span = f"rows {rows.numbers[0]} to {rows.numbers[-1]}"
    notes = dict.fromkeys(rows.notes)
    return ", ".join(filter(None, (file_name(path), source.place, mentions, span, *notes)))


def _wanted(names: Iterable[str], options: ReadOptions) -> list[str]:
    """The names that the user gave, which help to find the header and the sheet."""
    others = [options.claim_id, options.order_by, *(split_condition(w)[0] for w in options.where)]
    return [*names, *filter(None, others)]


def read_file(
    path: str, roles: Roles, options: ReadOptions, covariates: Covariates | None = None
) -> Claims:
    """Read one amount for each claim, with its censoring, deductible or truncation."""
    given, covariates = roles.given(), covariates or Covariates()
    if blocks := block_length(roles.cluster):
        del given["cluster"]
    if roles.at_most and options.lower_tail:
        raise ArgumentError(
            f"{option('lower_tail', True)} would turn the bands of {option('at_most')} round; "
            "write the losses as positive amounts, and leave it out"
        )
    if options.net and (not roles.deductible and roles.deductible != 0):
        raise ArgumentError(
            f"{option('net', True)} adds the deductible back; give {option('deductible')}"
        )
    if len(clash := [option(role) for role in FLAGS if role in given]) > 1:
        raise ArgumentError(f"{' and '.join(clash)} each say which claims are censored; give one")
    if (options.open_words or options.closed_words) and not set(FLAGS) & set(given):
        raise ArgumentError(
            f"{option('open_words')} and {option('closed_words')} explain a column of flags; name "
            f"it with {option('censored')}"
        )
    named = (str(name) for role, name in given.items() if fixed_amount(role, name) is None)
    with open_source(path, _wanted([*named, *covariates.names], options), options) as source:
        layout = source.layout
        fixed, doubts = split_fixed(layout, given)
        names = {role: str(name) for role, name in given.items() if role not in fixed}
        risks = covariates.columns(source, options.decimal)
        apart = {column.position for column in risks.values()}
        terms, positions = _positions(layout, names, options, apart)
        covariates.require_apart(layout, apart, terms)
        amount = Amount(source, terms, options.decimal)
        columns = {role: _column(source, role, i, options) for role, i in positions.items()}
        used = {*positions.values(), *(position for _, position in terms)}
        probes = [] if roles.date else date_probes(source, used | apart)
        conditions = [Condition(source, text, options) for text in options.where]
        others = [*columns.values(), *risks.values(), *probes]
        rows = read_rows(source, [amount], others, options, conditions, columns.get("at_most"))
        dates, timing = _read_dates(rows, columns.pop("date", None), conditions, options)
        described = {}
        for role, column in columns.items():
            place = f"in {column.mention}"
            if isinstance(column, LabelColumn):
                described[role] = place, column.labels(rows)
            elif isinstance(column, WordColumn):
                described[role] = place, read_flags(rows, column, role, options)
                doubts += incurred_warning(layout, amount, rows, described[role][1])
            else:
                described[role] = place, read_bounds(rows, column, role, source.hides_errors)
        for role, one in fixed.items():
            described[role] = for_every_row(rows, one)
        rows.values[amount] = from_the_ground_up(rows, rows.values[amount], described, options.net)
        scheme, limits = build_scheme(rows, rows.values[amount], described)
    attributes = {name: read_covariate(rows, column) for name, column in risks.items()}
    used |= {i for text in options.where for i in named_columns(layout, split_condition(text)[0])}
    return Claims(
        amounts=rows.values[amount],
        file=file_name(path),
        column=amount.label,
        origin=describe_origin(path, source, [amount], rows),
        scheme=scheme | in_blocks(len(rows.numbers), blocks),
        warnings=(*rows.warnings, *doubts, *overlooked(layout, positions, given, used)),
        policy_limit=limits,
        rows=rows.numbers,
        dates=dates,
        unused_dates=next(filter(None, (probe.span(rows) for probe in probes)), None),
        covariates=attributes,
        _timing=timing,
    )


def _read_dates(
    rows: Rows, column: Column | None, conditions: Sequence[Condition], options: ReadOptions
) -> tuple[np.ndarray | None, Timing]:
    if not isinstance(column, DateColumn):
        return None, Timing()
    rows.values["dates"] = column.dates(rows, options.date_order)
    undated, what = np.isnat(rows.values["dates"]), f"with no date in {column.mention}"
    if options.undated is None or undated.all():
        remedy = f"fill them in, or leave them out with {option('undated', 'drop')}"
        rows.refuse(undated, what, "name another column" if undated.all() else remedy)
    rows.drop(undated, f"{what}, which lowers every yearly figure")
    column.question(rows)
    dates = rows.values["dates"]
    return dates, Timing(selection(conditions, column.position, dates), unclear=column.unclear)


def _column(
    source: Source, role: str, position: int, options: ReadOptions
) -> WordColumn | NumberColumn:
    if role == "date":
        return DateColumn(source, position, options)
    if role == "cluster":
        return LabelColumn(source, position)
    if role in FLAGS:
        return WordColumn(source, position)
    return NumberColumn(source, position, options.decimal, strict=True)


def _positions(
    layout: Layout, names: Mapping[str, str], options: ReadOptions, apart: set[int]
) -> tuple[Terms, dict[str, int]]:
    """The columns of the amount, and that of each other role."""
    layout.require_rows()
    terms = find_terms(layout, names["column"], "column") if "column" in names else []
    positions = {
        role: find_column(layout, name, role) for role, name in names.items() if role != "column"
    }
    # A deductible may also be a term of the amount, to bring it back to the ground up.
    taken = {"column": terms[0][1], **positions} if len(terms) == 1 else positions
    if "date" in taken and taken["date"] == taken.get("cluster"):  # The claims of one day.
        taken = {role: position for role, position in taken.items() if role != "cluster"}
    for position in taken.values():
        if len(same := [role for role, own in taken.items() if own == position]) > 1:
            numbered = [role for role in same if role in FIXABLE and names[role].isdecimal()]
            hint = "".join(f", or {option(r, float(names[r]))} for that amount" for r in numbered)
            raise ArgumentError(
                f"{' and '.join(map(option, same))} both name {layout.mention(position)}; each "
                f"needs its own{hint}"
            )
    others = filter(None, (options.claim_id, options.order_by))
    reserved = {*positions.values(), *(i for name in others for i in named_columns(layout, name))}
    return terms or [(1, choose_amount(layout, reserved | apart))], positions


def describe_claims(claims: Claims, roles: Roles) -> Claims:
    """Give claims that have no file one deductible, policy limit or bound for all."""
    fixed, doubts = split_fixed(None, roles.given())
    blocks = in_blocks(len(claims.amounts), block_length(roles.cluster))
    for role in roles.given().keys() - fixed.keys() - blocks.keys():
        remedy = "give it an amount" if role in FIXABLE else "leave it out"
        raise ArgumentError(f"{option(role)} applies to a file, not to --dataset; {remedy}")
    rows = Rows(np.arange(1, len(claims.amounts) + 1))
    described = {role: for_every_row(rows, one) for role, one in fixed.items()}
    scheme, limits = build_scheme(rows, claims.amounts, described)
    scheme, warnings = scheme | blocks, (*rows.warnings, *doubts)
    return replace(claims, scheme=scheme, warnings=warnings, policy_limit=limits, rows=rows.numbers)


def read_columns(path: str, names: Sequence[str], options: ReadOptions) -> Columns:
    """Read several amounts for each row."""
    with open_source(path, _wanted(names, options), options) as source:
        layout = source.layout
        layout.require_rows()
        sums = [find_terms(layout, name, "columns") for name in names]
        amounts = [Amount(source, terms, options.decimal) for terms in sums]
        if len({amount.label for amount in amounts}) < max(2, len(amounts)):
            raise ArgumentError(
                f"{option('columns')} needs two or more different columns; the columns are "
                f"{layout.offer()}"
            )
        rows = read_rows(source, amounts, [], options)
    values = {amount.label: rows.values[amount] for amount in amounts}
    return Columns(values, describe_origin(path, source, amounts, rows), tuple(rows.warnings))
