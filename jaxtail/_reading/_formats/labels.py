"""Words that mark a total. They are a hint beside the arithmetic, which needs no words."""

import re

from jaxtail._reading._cells import Row

_STEMS = ("tota", "summe", "gesamt")
_TOTAL = r"(grand |sub[- ]?|sous[- ])?tota(ls?|al|le|ux)|sum(me|ma)?|somme|gesamt(summe)?"
PLAIN_LABEL = re.compile(rf"\W*({_TOTAL}|average|mean|median|max(imum)?|count)\W*", re.I)
_LOOSE = re.compile(rf"\W*({_TOTAL})\b.{{0,40}}|.{{0,40}}\b({_TOTAL})\W*", re.I)


def may_hold_label(text: str) -> bool:
    """A quick look for subtotals in many rows at once, which spares a search of each cell."""
    lowered = text.lower()
    return any(stem in lowered for stem in _STEMS)


def summary_label(row: Row) -> str:
    for cell in row:
        if isinstance(cell, str) and (PLAIN_LABEL.fullmatch(cell) or _LOOSE.fullmatch(cell)):
            return cell
    return ""
