"""``jaxtail.read_claims``: the command line's reader, with its options as keywords."""

import os
from collections.abc import Callable, Iterable
from numbers import Integral, Real
from typing import Any, Literal

from jaxtail._base.errors import ArgumentError, DataWarning, warn
from jaxtail._reading._claims import Claims, read_file
from jaxtail._reading._covariates import Covariates
from jaxtail._reading._options import (
    CHOICES,
    ReadOptions,
    Roles,
    parse_decimal,
    parse_list,
    parse_rows,
    parse_separator,
    spelled_as_keywords,
)


def read_claims(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    *,
    censored: str | int | None = None,
    closed: str | int | None = None,
    policy_limit: str | float | None = None,
    deductible: str | float | None = None,
    truncated_at: str | float | None = None,
    at_most: str | int | None = None,
    weights: str | int | None = None,
    cluster: str | int | None = None,
    date: str | int | None = None,
    covariates: str | Iterable[str | int] = (),
    categories: str | Iterable[str | int] = (),
    where: str | Iterable[str] = (),
    repeats: Literal["last", "sum", "keep"] | None = None,
    claim_id: str | int | None = None,
    order_by: str | int | None = None,
    open_words: str | Iterable[str | int] = (),
    closed_words: str | Iterable[str | int] = (),
    lower_tail: bool = False,
    totals: Literal["drop", "keep"] | None = None,
    negatives: Literal["drop", "zero"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    sheet: str | int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header_row: int | None = None,
    skip_rows: str | int | Iterable[int] = (),
    undated: Literal["drop"] | None = None,
    epoch: Literal[1900, 1904, 1960, 1970] | None = None,
    net: bool | None = None,
) -> Claims:
    """Read claims from CSV, a workbook or Parquet, as the command line does.

    Columns are given by name, or by their number from 1. What could be read in two ways raises an
    error that names the row and the keyword to settle it, and every row left out gives a warning.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed with gzip, bzip2, xz or zip.
    column : str or int, optional
        The amounts, or a sum of columns such as ``"Paid+Reserve-Recovered"``. It may be left out
        when one column is plainly the amount.
    censored, closed : str or int, optional
        A column of flags: 1 or yes where the amount is only a lower bound, or where it is final.
    policy_limit, deductible, truncated_at : str or float, optional
        A column, as text; or, as a number, one amount for every claim.
    at_most : str or int, optional
        The upper end of each claim's band. An empty cell means open, unless flags say closed.
    cluster : str or int, optional
        A column of labels, such as events; or ``"blocks:50"`` for runs of consecutive claims.
    weights, date : str or int, optional
        How many claims each row stands for; each claim's date or year.
    covariates, categories : list of str, optional
        The columns that describe each risk, for `regress`; those of them whose numbers are codes.
    where : str or list of str, optional
        Conditions that a row must all meet: ``"line=fire,motor"``, ``"year=2015..2024"``,
        ``"paid>0"``.
    repeats : {"last", "sum", "keep"}, optional
        What to make of the rows that share a claim number.
    claim_id, order_by : str or int, optional
        The claim numbers, and the column that orders a claim's rows.
    open_words, closed_words : list of str, optional
        What the words in the column of flags mean.
    lower_tail : bool
        Read signed returns: the losses become positive amounts, and the gains zeros.
    totals : {"drop", "keep"}, optional
        What to do with rows that look like totals.
    negatives : {"drop", "zero"}, optional
        What to do with negative amounts.
    date_order : {"dmy", "mdy", "ymd"}, optional
        For dates such as 03/04/05.
    undated : {"drop"}, optional
        Leave out the rows that have no date, or one that cannot be read.
    epoch : {1900, 1904, 1960, 1970}, optional
        For dates that are counts of days: Excel's, its other system, SAS's and Stata's, or R's.
    net : bool, optional
        Whether the amounts are payments net of the deductible, which is then added back.
    sheet : str or int, optional
        A sheet of a workbook, or a file in a zip archive. ``"2023,2024"`` or ``"all"`` reads
        several sheets as one table, with their names in a column called Sheet.
    separator, decimal, encoding : str, optional
        Of a text file.
    header_row : int, optional
        The row of column names, from 1; 0 for none.
    skip_rows : list of int or str, optional
        Rows to leave out, as a spreadsheet numbers them: ``[3, 10]`` or ``"3,10-12"``.

    Returns
    -------
    Claims

    Raises
    ------
    DataError
        If the file cannot be read, or could be read in two ways.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "run.csv")
    ...     _ = path.write_text("Line;Status;Paid\\nfire;open;1.200,50\\nfire;closed;2,5M\\n")
    ...     claims = read_claims(path, censored="status", where="line=fire")
    >>> claims.amounts.tolist(), claims.scheme["censored"].tolist()
    ([1200.5, 2500000.0], [True, False])
    """
    if not isinstance(path, str | os.PathLike):
        raise ArgumentError(
            f"read_claims takes the path of a file, not a {type(path).__name__}; claims that are "
            "already in memory go straight to jt.fit"
        )
    choices = {"totals": totals, "negatives": negatives, "repeats": repeats, "undated": undated}
    for name, value in (choices | {"date_order": date_order, "epoch": epoch}).items():
        if value is not None and str(value) not in CHOICES[name]:
            raise ArgumentError(f"{name}={value!r} is not one of {', '.join(CHOICES[name])}")
    if header_row is not None and not (isinstance(header_row, Integral) and header_row >= 0):
        raise ArgumentError(f"header_row={header_row!r} is not a row's number, or 0 for none")
    if not isinstance(skip_rows, str):
        skip_rows = ",".join(
            map(str, skip_rows if isinstance(skip_rows, Iterable) else [skip_rows])
        )
    roles = Roles(
        column=_name("column", column),
        censored=_name("censored", censored),
        closed=_name("closed", closed),
        policy_limit=_name_or_amount("policy_limit", policy_limit),
        deductible=_name_or_amount("deductible", deductible),
        truncated_at=_name_or_amount("truncated_at", truncated_at),
        at_most=_name("at_most", at_most),
        weights=_name("weights", weights),
        cluster=_name("cluster", cluster),
        date=_name("date", date),
    )
    options = ReadOptions(
        sheet=_name("sheet", sheet),
        separator=_parsed("separator", parse_separator, separator),
        decimal=_parsed("decimal", parse_decimal, decimal),
        encoding=encoding,
        header_row=header_row,
        skip_rows=_parsed("skip_rows", parse_rows, skip_rows or None) or (),
        totals=totals,
        negatives=negatives,
        date_order=date_order,
        where=_conditions(where),
        repeats=repeats,
        claim_id=_name("claim_id", claim_id),
        order_by=_name("order_by", order_by),
        lower_tail=bool(lower_tail),
        open_words=_words(open_words),
        closed_words=_words(closed_words),
        undated=undated,
        epoch=_name("epoch", epoch),
        net=None if net is None else bool(net),
    )
    risks = Covariates(_words(covariates), _words(categories))
    with spelled_as_keywords():
        claims = read_file(os.fspath(path), roles, options, risks)
    for message in claims.warnings:
        warn(message, DataWarning)
    return claims


def _name(keyword: str, value: object) -> str | None:
    if isinstance(value, bool) or not (value is None or isinstance(value, str | Integral)):
        raise ArgumentError(f"{keyword}= takes a name in the file, or a number from 1")
    return None if value is None else str(value)


def _name_or_amount(keyword: str, value: object) -> str | float | None:
    if isinstance(value, Real) and not isinstance(value, bool) and value == value:
        return float(value)
    return _name(keyword, value)


def _parsed(keyword: str, parse: Callable[[str], Any], text: str | None) -> Any:
    try:
        return None if text is None else parse(str(text))
    except ValueError as error:
        raise ArgumentError(f"{keyword}: {error}") from None


def _conditions(where: str | Iterable[str] | None) -> tuple[str, ...]:
    if isinstance(where, dict) or not isinstance(where, Iterable | None):
        raise ArgumentError('where= takes conditions as text, such as ["line=fire", "paid>0"]')
    return (where,) if isinstance(where, str) else tuple(map(str, () if where is None else where))


def _words(words: str | Iterable[str | int] | None) -> tuple[str, ...]:
    if isinstance(words, str) or not isinstance(words, Iterable):
        return () if words is None else parse_list(str(words))
    return tuple(map(str, words))
