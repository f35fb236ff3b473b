"""Plots about intervals: the curves that make them, and how often they cover."""

from collections.abc import Sequence
from itertools import cycle, product
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

import jaxtail as jt
from jaxtail._base.errors import ArgumentError
from jaxtail._base.text import exact
from jaxtail._base.types import Method
from jaxtail._fit.result import Fit
from jaxtail._targets.function import TargetLike
from jaxtail.plot import _canvas as look
from jaxtail.plot._paths import listed, target_label
from jaxtail.plot._subject import one_fit, quietly

_GRID = 64


def statistic(
    fit: Fit,
    target: TargetLike,
    *,
    method: Method | Sequence[Method] | None = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """The curves behind intervals: each interval is where its curve is below the line.

    Parameters
    ----------
    fit : Fit
        At one k.
    target
        As in `Fit.interval`.
    method : str or sequence of str, optional
        By default likelihood and tilting, as far as they apply.
    level : float
        The line is the chi-square quantile at this level.
    ax : matplotlib.axes.Axes, optional
    """
    applying = one_fit(fit, "statistic").methods(target)
    methods = listed(method or [name for name in applying if name in ("likelihood", "tilting")])
    with quietly():
        intervals = [fit.interval(target, method=name, level=level) for name in methods]
        if np.ndim(intervals[0].estimate):
            raise ArgumentError("a plot takes one target and one level; call it again for each")
        values = _grid(intervals)
        curves = [fit.statistic(target, values, one.method) for one in intervals if values.size]
    critical = NormalDist().inv_cdf((1 + level) / 2) ** 2
    ax = look.canvas(ax, target_label(target), "Test statistic")
    ax.set_ylim(0, 2.2 * critical)
    if not values.size:
        look.say(ax, "no finite interval to show")
    for interval, curve, colour, dash in zip(
        intervals, curves, look.COLOURS, look.DASHES, strict=False
    ):
        ax.plot(values, look.within_reach(ax, curve), color=colour, ls=dash, label=interval.method)
        ends = [end for end in (interval.low, interval.high) if values[0] <= end <= values[-1]]
        ax.plot(ends, [critical] * len(ends), "o", ms=5, color=colour)
    ax.axhline(critical, color=look.INK, linewidth=1, label=f"{exact(100 * level)}% level")
    look.plain_ticks(ax.xaxis)
    look.legend(ax, "upper center")
    return ax


def _grid(intervals: Sequence[Any]) -> np.ndarray:
    """Values a little beyond every interval; none if no two of its numbers are finite."""
    known = np.array([[one.estimate, one.low, one.high] for one in intervals], float)
    finite = known[np.isfinite(known)]
    if not finite.size:
        return finite
    low, high = finite.min(), finite.max()
    if np.isinf(known).any() and high > 0:
        high *= 4
    if low == high:
        return finite[:0]
    if low > 0:
        margin = min((high / low) ** 0.2, 1.6)
        return np.geomspace(low / margin, high * margin, _GRID)
    return np.linspace(low - 0.2 * (high - low), high + 0.2 * (high - low), _GRID)


def coverage(study: "jt.Coverage", *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Coverage against k, one line for each target and method of a `jaxtail.coverage` study.

    The shading is two Monte Carlo errors to each side, and the level line is the nominal one.
    Further studies on the same axes take the next colours, and ``label`` names each in the legend.
    """
    if not isinstance(study, jt.Coverage):
        raise ArgumentError("plot.coverage takes the result of jaxtail.coverage")
    table = study.table()
    targets, methods, levels = (
        list(dict.fromkeys(table[name].tolist())) for name in ("target", "method", "level")
    )
    ax = look.canvas(ax, look.K_LABEL, "Coverage")
    drawn = {line.get_color() for line in ax.lines if line.get_gid() == "coverage"}
    colours = cycle(np.roll(look.COLOURS, -len(drawn)).tolist())
    for (place, target), (method, colour), level in product(
        enumerate(targets), zip(methods, colours, strict=False), levels
    ):
        chosen = (table["target"] == target) & (table["method"] == method)
        rows = np.flatnonzero(chosen & (table["level"] == level))
        rows = rows[np.argsort(table["k"][rows])]
        k, covered, error = (table[name][rows] for name in ("k", "coverage", "coverage_error"))
        name = ", ".join(filter(None, [label, method, *[target] * (len(targets) > 1)]))
        style: dict[str, Any] = {"linestyle": look.DASHES[place % len(look.DASHES)], "ms": 4}
        style |= {"gid": "coverage", "marker": "o" if len(rows) < 15 else None}
        ax.plot(k, covered, color=colour, label=name if level == levels[0] else None, **style)
        ax.fill_between(k, covered - 2 * error, covered + 2 * error, color=colour, alpha=0.12, lw=0)
    for level in levels:
        if (name := f"nominal {exact(100 * level)}%") not in ax.get_legend_handles_labels()[1]:
            ax.axhline(level, color=look.INK, linewidth=1, label=name)
    ax.autoscale(axis="y")
    ax.set_ylim(max(ax.get_ylim()[0], 0), min(ax.get_ylim()[1], 1.005))
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    look.legend(ax, "best")
    return ax
