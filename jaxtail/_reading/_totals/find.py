"""Rows that sum up the others. Read as a claim, a total would be the largest of all.

A total gives itself away by its label, by arithmetic, or by its place at the foot. Arithmetic alone
must be beyond chance; less is asked of a row whose other cells are unlike those of the claims.
"""

from collections.abc import Collection, Mapping

import numpy as np

from jaxtail._reading._cells import quoted
from jaxtail._reading._totals.labelled import labelled_totals
from jaxtail._reading._totals.sums import RISK, ROUNDING, Precision, beyond_chance, find_runs

_ODD_RISK = 5e-3  # Allowed to the arithmetic of a row that already looks unlike the claims.
_LEVELS = 4  # Subtotals within subtotals.
_FOOT = 200


@np.errstate(over="ignore", invalid="ignore")  # Amounts near the ends of the doubles.
def find_totals(
    rows: np.ndarray,
    amounts: np.ndarray,
    shapes: np.ndarray,
    labels: Mapping[int, str],
    lone: Collection[int],
) -> dict[int, str]:
    """The rows that look like totals, each with the reason.

    ``shapes`` is 0 for a row that looks like a claim, and equal for rows that are odd alike.
    """
    blanks = rows - np.arange(len(rows))  # It rises at each blank row.
    if not (finite := np.isfinite(amounts)).all():
        rows, amounts, shapes, blanks = (v[finite] for v in (rows, amounts, shapes, blanks))
    if len(rows) < 4 or not amounts.any():
        return {}
    marked = np.flatnonzero(np.isin(rows, np.fromiter(labels, np.int64)))
    said = labelled_totals(amounts, marked, [labels[row] for row in rows[marked]])
    found = {index: f"it says {quoted(labels[rows[index]])}" for index in said}
    precision = Precision.of(amounts[amounts != 0])
    for _ in range(_LEVELS):
        left = amounts != 0
        left[list(found)] = False
        kept = np.flatnonzero(left)
        sums = _sums(rows[kept], amounts[kept], shapes[kept], blanks[kept], precision)
        if not sums:
            break
        found |= {int(kept[index]): reason for index, reason in sums.items()}
    found = _alike(found, amounts, shapes) | found
    found = _foot(found, amounts, shapes, blanks, precision) | found
    if (
        len(rows) > 5
        and rows[-1] in lone
        and rows[-2] not in lone
        and amounts.argmax() == len(rows) - 1
    ):
        found.setdefault(len(rows) - 1, "it is last, largest, and has no other cell")
    return {int(rows[index]): found[index] for index in sorted(found)}


def _sums(
    rows: np.ndarray,
    amounts: np.ndarray,
    shapes: np.ndarray,
    blanks: np.ndarray,
    precision: Precision,
) -> dict[int, str]:
    """Totals below their claims, or else above them, or else in a block of their own."""
    if len(rows) < 3:
        return {}
    for order in (slice(None), slice(None, None, -1)):
        index, values, shape = np.arange(len(rows))[order], amounts[order], shapes[order]
        runs = find_runs(values, shape != 0, precision)
        sure = beyond_chance(runs, values, shape, precision)
        long, own = runs.length > 1, shape[runs.total]
        gap = blanks[order][runs.start] != blanks[order][runs.start - 1]
        bounded = (runs.start == 0) | (shape[runs.start - 1] != 0) | gap
        bounded &= shape[runs.start] == 0
        for kind in np.unique(own[own != 0]):
            alike, count = own == kind, np.count_nonzero(shape == kind)
            # A run that starts where a group does was not picked from among many.
            starts = np.where(bounded & (runs.length >= 5), runs.length, 1)
            sure |= alike & long & (runs.chance * count / starts < _ODD_RISK)
            together = (runs.chance / runs.length)[alike & bounded & long]
            if 2 * np.sum(alike & bounded) > count and np.prod(together) < 10 * _ODD_RISK:
                sure |= alike & bounded
        if order.step:  # A first payment may well equal the two or three that follow it.
            sure &= (own != 0) | (runs.length > 3)
        if sure.any():
            ends = np.sort(rows[order][[runs.start[sure], runs.total[sure] - 1]], axis=0)
            return {
                int(total): f"its amount is the sum of rows {first} to {last}"
                for total, first, last in zip(index[runs.total[sure]], *ends, strict=True)
            }
    for order in (slice(None), slice(None, None, -1)):
        if block := _breakdown(amounts[order], shapes[order], blanks[order], precision):
            reason = "alone or with the rows beside it, it adds up to all the claims"
            return dict.fromkeys(np.arange(len(rows))[order][block].tolist(), reason)
    return {}


def _breakdown(
    amounts: np.ndarray, shapes: np.ndarray, blanks: np.ndarray, precision: Precision
) -> range:
    """A table of sums by year or by line at the end, which together repeat the claims' sum."""
    size = len(amounts)
    first = max(size - _FOOT, size // 2 + 1, 5)
    before = amounts[:first].sum() + np.concatenate(([0], np.cumsum(amounts[first:])))
    for cut in range(first, size):
        claims, apart = before[cut - first], blanks[cut] != blanks[cut - 1]
        odd = shapes[cut] != 0 and shapes[cut - 1] == 0
        misses = np.abs(before[cut - first + 1 :] - 2 * claims)
        count = int(misses.argmin()) + 1 if apart or odd else len(misses)
        miss = misses[count - 1]
        if claims <= 0 or 2 * count > cut or miss > max(1, ROUNDING * claims):
            continue
        odd = odd and shapes[cut : cut + count].all()
        chance = (2 * miss + precision.step) * cut / claims
        close = (apart or len(misses) == 1) and miss <= ROUNDING * claims
        if close or chance < 10 * (_ODD_RISK if apart or odd else RISK):
            return range(cut, size if apart else cut + count)
    return range(0)


def _alike(found: Mapping[int, str], amounts: np.ndarray, shapes: np.ndarray) -> dict[int, str]:
    """Rows laid out as the totals are: an average beside one, a nil one, or one out of date."""
    is_total = np.zeros(len(amounts) + 1, bool)
    is_total[list(found)] = True
    more = []
    running = np.concatenate(([0], np.cumsum(amounts)))
    for kind in set(np.flatnonzero(np.bincount(shapes)).tolist()) - {0}:
        alike = np.flatnonzero(shapes == kind)
        starts = np.r_[0, alike[:-1] + 1]
        large = (amounts[alike] <= 0) | (amounts[alike] >= 0.7 * (running[alike] - running[starts]))
        # A claim outweighs the n before it with a chance of at most about 1 / n.
        between = (alike - starts)[amounts[alike] > 0]
        surprise = np.log(np.maximum(between, 1)).sum()
        all_large = large.all() and surprise > -np.log(_ODD_RISK) and np.median(between) >= 5
        if not all_large and 4 * is_total[alike].sum() < len(alike):
            continue
        more += alike[large].tolist()
        for group in np.split(alike, 1 + np.flatnonzero(np.diff(alike) > 1)):
            if is_total[group].any():
                more += group.tolist()
    return dict.fromkeys(more, "its cells and its size are those of a total")


def _foot(
    found: Mapping[int, str],
    amounts: np.ndarray,
    shapes: np.ndarray,
    blanks: np.ndarray,
    precision: Precision,
) -> dict[int, str]:
    """A summary below the claims: whatever follows a grand total or an average, or stands apart."""
    size = len(amounts)
    is_claim = np.ones(size, bool)
    is_claim[list(found)] = False
    first = max(size - _FOOT, size // 2 + 1, 3)
    top = amounts[:first][is_claim[:first]]
    total, count, largest = top.sum(), len(top), top.max(initial=0)
    usual = set(np.flatnonzero(np.bincount(shapes[:first][is_claim[:first]])).tolist()) | {0}
    for cut in range(first, size):
        rest, stated = size - cut, amounts[cut]
        strange = not usual & set(shapes[cut:].tolist())
        short = rest <= min(6, cut / 4)
        slack = ROUNDING * abs(stated) if strange else precision.step / 2 + 1e-12 * abs(stated)
        grand = cut in found and abs(stated - total) <= ROUNDING * abs(stated) + precision.step
        mean = short and count > 4 and abs(stated - total / count) <= slack
        apart = blanks[cut] != blanks[cut - 1]
        outsized = stated > total / 2 or stated == largest > amounts[cut - 1]
        if strange and (apart or mean or cut in found):
            reason = "it is in a block of other rows below the claims"
        elif short and grand and not (shapes[cut] and not shapes[cut:].all()):
            reason = "it follows the total of the claims"
        elif mean and max(precision.ties, 2 * slack / abs(stated or 1)) < RISK / rest:
            reason = "it is, or follows, the average of the claims"
        elif strange and short and count >= 20 and outsized:
            reason = "it is last, largest, and unlike the claims"
        elif apart and 5 * rest <= cut and np.median(amounts[cut:]) > 2 * largest:
            reason = "it is set apart below the claims, and far larger"
        else:
            if is_claim[cut]:
                total, count, largest = total + stated, count + 1, max(largest, stated)
            usual |= {shapes[cut]} if not strange else set()
            continue
        return dict.fromkeys(range(cut, size), reason)
    return {}
