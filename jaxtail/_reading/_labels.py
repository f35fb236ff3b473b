"""The clusters of the claims: a column of labels, or blocks of consecutive rows."""

import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._reading._cells import Broken, folded, is_missing
from jaxtail._reading._columns import WordColumn
from jaxtail._reading._options import option
from jaxtail._reading._rows import Rows

# Files mark a claim that belongs to no event with these too.
_NO_EVENT = ("0", "no", "none", "false")


class LabelColumn(WordColumn):
    """Its cells repeat by design, so it is never taken for the claim numbers."""

    def labels(self, rows: Rows) -> np.ndarray:
        """Spellings that differ only in case and spacing are one label; "" stands for none."""
        codes, kinds = rows.values[self], self.kinds
        for code in np.unique(codes):
            if isinstance(kinds[code], Broken):
                raise self.refusal(rows.numbers[codes == code][0], kinds[code], "a label")
        labels = np.array(["" if is_missing(kind) else folded(kind) for kind in kinds])[codes]
        names, counts = np.unique(labels[labels != ""], return_counts=True)
        if not np.any(counts > 1):
            rows.warnings.append(f"no label in {self.mention} repeats, so there are no clusters")
        elif (name := names[counts.argmax()]) in _NO_EVENT and counts.max() > 5 * np.median(counts):
            rows.warnings.append(
                f"the {counts.max():,} claims with {str(name)!r} in {self.mention} are taken as "
                "one cluster; empty those cells if such claims belong to none"
            )
        return labels


def block_length(cluster: str | None) -> int | None:
    """The N of "blocks:N"; None for a column's name."""
    if cluster is None or not cluster.lower().startswith("blocks:"):
        return None
    length = cluster.partition(":")[2].strip()
    if not (length.isdecimal() and 0 < int(length) < 10**9):
        raise ArgumentError(
            f"{option('cluster', cluster)} needs a whole number of rows, as in "
            f"{option('cluster', 'blocks:50')}"
        )
    return int(length)


def in_blocks(count: int, length: int | None) -> dict[str, np.ndarray]:
    """The keyword of ``fit`` for so many claims, if they come in blocks."""
    return {} if length is None else {"cluster": np.arange(count) // length}
