"""Which rows look unlike the claims in their other cells, whatever those cells say."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np

from jaxtail._reading._cells import Cell, is_missing, parse_number, text_of
from jaxtail._reading._columns import Column
from jaxtail._reading._formats.blocks import Cells, Source

_NINES = str.maketrans("012345678", "9" * 9)
_FEW_ROWS = 5000
_MOST_CHECKS = 4


def _form(cell: Cell) -> str:
    """CL-1000 and CL-99 have one form, and "2021 claims" has another."""
    text = re.sub(r"[^\W\d]+( [^\W\d]+)*", "a", text_of(cell))
    return "9" if parse_number(cell) else re.sub(r"\d+", "9", text)


class FormatCheck(Column):
    """True where a row lacks what nearly every claim has in a column, or has it in another form."""

    def __init__(self, source: Source, position: int) -> None:
        super().__init__(source, position)
        cells = source.layout.cells(position)[:200]
        forms = Counter(map(_form, cells))
        self.form = next((form for form, n in forms.items() if n >= 0.6 * len(cells)), "")

    def convert(self, rows: np.ndarray, cells: Cells) -> np.ndarray:
        if not isinstance(cells, list):
            if len(cells) > _FEW_ROWS:  # In a long file, only an empty cell is looked for.
                import pyarrow.compute as pc

                is_text = str(cells.type) == "string"
                empty = pc.equal(cells.fill_null(""), "") if is_text else cells.is_null()
                return empty.to_numpy(zero_copy_only=False)
            cells = cells.to_pylist()
        # Cells that differ only in their digits are judged once.
        texts = [text_of(cell).translate(_NINES) for cell in cells]
        odd = {text: self._is_odd(text) for text in set(texts)}
        return np.array([odd[text] for text in texts], dtype=bool)

    def _is_odd(self, text: str) -> bool:
        return is_missing(text) or self.form not in ("", _form(text))


def format_checks(source: Source, amounts: Collection[int]) -> list[FormatCheck]:
    """The first few other columns that the claims fill."""
    layout = source.layout
    filled = [
        position
        for position in range(len(layout.names))
        if position not in amounts and len(layout.cells(position)) >= 0.6 * len(layout.sample)
    ]
    return [FormatCheck(source, position) for position in filled[:_MOST_CHECKS]]
