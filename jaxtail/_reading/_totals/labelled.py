"""Totals that say what they are. Their label counts even where their sum is out of date."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from jaxtail._reading._formats.labels import PLAIN_LABEL
from jaxtail._reading._totals.sums import ROUNDING


def _agree(amount: np.ndarray, total: np.ndarray) -> np.ndarray:
    return (amount > 0) & (np.abs(amount - total) <= ROUNDING * amount)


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
        or (
            edge
            and label not in kinds
            and (PLAIN_LABEL.fullmatch(label) or amounts[index] > largest)
        )
    ]
