"""Totals that say what they are. Their label counts even where their sum is out of date."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from jaxtail._reading._cells import Row

_STEMS = ("tota", "summe", "gesamt")
_TOTAL = r"(grand |sub[- ]?|sous[- ])?tota(ls?|al|le|ux)|sum(me|ma)?|somme|gesamt(summe)?"
_EXACT = re.compile(rf"\W*({_TOTAL}|average|mean|median|max(imum)?|count)\W*", re.I)
_LOOSE = re.compile(rf"\W*({_TOTAL})\b.{{0,40}}|.{{0,40}}\b({_TOTAL})\W*", re.I)
_ROUNDING = 5e-4


def may_hold_label(text: str) -> bool:
    """A quick look for subtotals in many rows at once, which spares a search of each cell."""
    lowered = text.lower()
    return any(stem in lowered for stem in _STEMS)


def summary_label(row: Row) -> str:
    for cell in row:
        if isinstance(cell, str) and (_EXACT.fullmatch(cell) or _LOOSE.fullmatch(cell)):
            return cell
    return ""


def _agree(amount: np.ndarray, total: np.ndarray) -> np.ndarray:
    return (amount > 0) & (np.abs(amount - total) <= _ROUNDING * amount)


def labelled_totals(amounts: np.ndarray, marked: np.ndarray, labels: Sequence[str]) -> list[int]:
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
    kinds |= {label for label, count in Counter(labels).items() if count > 5}
    # Beside a true total, a row such as "Total count" is part of the same summary.
    largest = -np.inf if grand.any() else claims.max()
    return [
        int(index)
        for index, label, edge, is_grand in zip(marked, labels, at_edge, grand, strict=True)
        if is_grand
        or re.match(r"\W*(sub[- ]?|grand )total", label, re.I)
        or (edge and label not in kinds and (_EXACT.fullmatch(label) or amounts[index] > largest))
    ]
