"""The covariates that ``jaxtail regress`` is given, and the risks that it is asked about."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.text import exact, listing
from jaxtail._cli import values
from jaxtail._reading._cells import folded, name_key
from jaxtail._reading._options import parse_list

if TYPE_CHECKING:
    from jaxtail._reading import Claims


class Term(NamedTuple):
    """A column of the file, or its logarithm."""

    column: str
    logged: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        found = re.fullmatch(r"log *\((.+)\)", text, re.IGNORECASE)
        return cls(found[1].strip() if found else text, bool(found))

    @property
    def name(self) -> str:
        return f"log({self.column})" if self.logged else self.column

    def read(self, claims: "Claims") -> np.ndarray:
        column = claims.covariates[self.column]
        if not self.logged:
            return column
        if column.dtype.kind != "f":
            raise ArgumentError(f"{self.column!r} holds categories, which have no logarithm")
        if (bad := column <= 0).any():
            raise DataError(
                f"row {claims.rows[bad.argmax()]} has {exact(column[bad][0])} in {self.column!r}, "
                f"which has no logarithm; correct it, or pass --where '{self.column}>0'"
            )
        return np.log(column)


def parse_terms(listed: Sequence[str]) -> list[Term]:
    terms = [Term.parse(text) for text in dict.fromkeys(listed) if text]
    if not terms:
        raise ArgumentError("name the covariates with --on, as in --on 'line,log(sum_insured)'")
    return terms


def named(terms: Sequence[Term], text: str, option: str) -> list[Term]:
    """The terms that an option means. A column's name stands for its logarithm too."""
    asked = Term.parse(text)
    found = [
        term
        for term in terms
        if name_key(term.column) == name_key(asked.column) and term.logged >= asked.logged
    ]
    if not found:
        choices = listing([term.name for term in terms], 20)
        raise ArgumentError(f"{option} names {text!r}, which is not among those of --on: {choices}")
    return found


def parse_risk(
    text: str, terms: Sequence[Term], categories: Mapping[str, Sequence[str]]
) -> dict[str, Any]:
    """Each column's value, as the file would hold it, from text such as ``line=fire,size=2m``."""
    risk: dict[str, Any] = {}
    # A comma between digits groups thousands.
    for item in parse_list(re.sub(r"(?<=\d),(?=\d{3}(?:[,.]|$))", "", text)):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals or Term.parse(name).logged:
            raise ArgumentError(
                f"--at takes each column with its value, as in line=fire,size=2m, but has {item!r}"
            )
        term = named(terms, name, "--at")[0]
        if term.column in risk:
            raise ArgumentError(f"--at gives {name!r} twice; repeat --at for each risk")
        levels = categories.get(term.name)
        if levels is None:
            risk[term.column] = _number(value, name)
        else:
            risk[term.column] = next((one for one in levels if folded(one) == folded(value)), value)
    for term in terms:
        if term.column not in risk:
            raise ArgumentError(f"--at {text} gives no value for {term.column!r}; add one")
        if term.logged and risk[term.column] <= 0:
            raise ArgumentError(f"--at {text}: {term.column!r} has no logarithm unless above zero")
    return risk


def _number(text: str, name: str) -> float:
    try:
        return -values.amount(text[1:]) if text.startswith("-") else values.amount(text)
    except ValueError:
        raise ArgumentError(
            f"--at gives {name!r} the value {text!r}, which is not a number such as 2.5 or 500k"
        ) from None


def coded(risk: Mapping[str, Any], terms: Sequence[Term]) -> dict[str, Any]:
    """The same risk, as the model takes it."""
    return {t.name: np.log(risk[t.column]) if t.logged else risk[t.column] for t in terms}
