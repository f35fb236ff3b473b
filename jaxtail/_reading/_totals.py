"""Rows that sum up the others. Read as a claim, a total would be the largest of all."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from jaxtail._reading._cells import quoted

_STEMS = ("tota", "summe", "gesamt")
_TOTAL = r"(grand |sub[- ]?|sous[- ])?tota(ls?|al|le|ux)|sum(me|ma)?|somme|gesamt(summe)?"
_EXACT = re.compile(rf"\W*({_TOTAL}|average|mean|median|max(imum)?|count)\W*", re.I)
_LOOSE = re.compile(rf"\W*({_TOTAL})\b.{{0,40}}|.{{0,40}}\b({_TOTAL})\W*", re.I)
_ROUNDING = 5e-4


def may_hold_label(text: str) -> bool:
    """A quick look for subtotals in many rows at once, which spares a search of each cell."""
    lowered = text.lower()
    return any(stem in lowered for stem in _STEMS)


def summary_label(row: Sequence[Any]) -> str:
    for cell in row:
        if isinstance(cell, str) and (_EXACT.fullmatch(cell) or _LOOSE.fullmatch(cell)):
            return cell
    return ""


def _agree(amount: Any, total: Any) -> Any:
    return (amount > 0) & (np.abs(amount - total) <= _ROUNDING * amount)


def find_totals(
    rows: np.ndarray, amounts: np.ndarray, labels: Mapping[int, str], lone: Collection[int]
) -> dict[int, str]:
    """The rows that look like totals, each with the reason. All of ``amounts`` are finite."""
    if len(rows) < 4:
        return {}
    marked = np.flatnonzero(np.isin(rows, list(labels)))
    found = _labelled_totals(amounts, marked, [labels[row] for row in rows[marked]])
    reasons = {int(rows[i]): f"it says {quoted(labels[rows[i]])}" for i in found}
    if found:
        rows, amounts = np.delete(rows, found), np.delete(amounts, found)
    if len(rows) > 5:
        for end in (-1, 0):
            if _agree(amounts[end], amounts.sum() - amounts[end]):
                reasons[int(rows[end])] = "its amount is the sum of the others"
        if rows[-1] in lone and rows[-2] not in lone and amounts[-1] > amounts[:-1].max():
            reasons.setdefault(int(rows[-1]), "it is last, largest, and has no other cell")
    return dict(sorted(reasons.items()))


def _labelled_totals(amounts: np.ndarray, marked: np.ndarray, labels: Sequence[str]) -> list[int]:
    """'Total' can also be a kind of loss, so a label needs its place or its sum to agree."""
    if not marked.size:
        return []
    claims = amounts.copy()
    claims[marked] = 0
    running = np.cumsum(claims)
    above = np.diff(running[marked], prepend=0)
    below = np.diff(running[marked], append=running[-1])
    stated = amounts[marked]
    grand = _agree(stated, running[-1])
    if 2 * np.sum(_agree(stated, above) | _agree(stated, below) | grand) > marked.size:
        return marked.tolist()
    order = np.arange(marked.size)
    at_edge = (marked == order) | (marked == len(amounts) - marked.size + order)
    kinds = {label for label, edge in zip(labels, at_edge, strict=True) if not edge}
    # Beside a true total, a row such as "Total count" is part of the same summary.
    largest = -np.inf if grand.any() else claims.max()
    return [
        int(index)
        for index, label, edge, is_grand in zip(marked, labels, at_edge, grand, strict=True)
        if is_grand
        or re.match(r"\W*(sub[- ]?|grand )total", label, re.I)
        or (edge and label not in kinds and (_EXACT.fullmatch(label) or amounts[index] > largest))
    ]
