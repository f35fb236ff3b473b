"""Where the tail starts: the threshold curve, at a k that is given or chosen."""

from typing import Any

import numpy as np

from jaxtail._base.boundary import is_traced
from jaxtail._choice.clustered import MOST_GROWTH
from jaxtail._choice.counting import k_holding
from jaxtail._choice.default import wanted_in_tail
from jaxtail._numerics.order import namespace
from jaxtail._regression.design import Coding
from jaxtail._regression.rows import DesignRows
from jaxtail._regression.tails import ThresholdFit
from jaxtail._regression.threshold import fit_curve

# Beyond a plain fit's k: so many closed claims for each slope, and so many of the rarest category,
# if k need not grow more than so many times to hold them.
_PER_SLOPE, _PER_CATEGORY, _MOST_FOR_CATEGORIES = 20, 3, 3


def cut(
    rows: DesignRows, coding: Coding, index: tuple[str, ...], k: Any, threshold: Any
) -> tuple[ThresholdFit, Any]:
    """The claims at their threshold curve, and whether that was found."""
    if threshold is not None:
        return ThresholdFit.flat(rows, threshold), np.True_
    sizing, rough = coding.marks(coding.names), k
    if k is None:
        positive = rows.amounts > 0
        closed = (positive if rows.censored is None else positive & ~rows.censored).sum()
        wanted = _wanted(coding, closed, sizing.sum() + coding.marks(index).sum() - 2)
        if rows.cluster is not None:
            xp = namespace(closed)
            size = xp.minimum(rows.clusters()[0].mean_cluster_size(wanted.astype(int)), MOST_GROWTH)
            wanted = xp.maximum(wanted, xp.minimum(xp.round(wanted * size), closed // 2))
        rough = (wanted * positive.sum() / namespace(closed).maximum(closed, 1)).astype(int)
    most = rows.amounts.size if k is None or is_traced(k) else int(k)
    curve, found = fit_curve(rows.design, rows.amounts, sizing, rough)
    ratios = rows.over(curve)
    pooled = ratios.pooled()
    if k is None:
        k = k_holding(pooled, wanted, 2 * wanted)
    return ThresholdFit.at(curve, ratios, pooled, k, most), found


def _wanted(coding: Coding, closed: Any, slopes: int) -> Any:
    """How many closed claims the tail should hold. As in a plain fit, their look has no say."""
    xp, plain = namespace(closed, coding.centre), wanted_in_tail(closed)
    wanted = plain + _PER_SLOPE * slopes
    shares = [coding.centre[np.array(one.columns)] for one in coding.covariates if one.levels]
    if shares:
        rarest = xp.concatenate([xp.append(own, 1 - own.sum()) for own in shares]).min()
        wanted = xp.clip(xp.ceil(_PER_CATEGORY / rarest), wanted, _MOST_FOR_CATEGORIES * wanted)
    return xp.minimum(wanted, xp.maximum(plain, closed // 4))
