"""Plots about intervals: the curves that make them, and regions."""

import warnings
from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from jaxtail._base.errors import ArgumentError, TailWarning
from jaxtail._base.text import exact
from jaxtail._base.types import Method
from jaxtail._fit.joint.region import ConfidenceRegion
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


def region(region: ConfidenceRegion, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """A confidence region of ``fit.joint([a, b]).region()``, with the estimates marked.

    Further regions on the same axes take the next colours, and ``label`` names each in the legend.
    """
    if not isinstance(region, ConfidenceRegion):
        raise ArgumentError("plot.region takes a region, such as fit.joint([a, b]).region(0.9)")
    with warnings.catch_warnings(action="ignore", category=TailWarning):
        boundary = region.boundary()
    ax = look.canvas(ax, *region.names)
    colour = look.COLOURS[sum(one.get_gid() == "region" for one in ax.lines) % len(look.COLOURS)]
    name = label or f"{exact(100 * region.level)}% {region.method} region"
    # A side with no bound is left open.
    shown = np.where(np.isfinite(boundary).all(axis=1, keepdims=True), boundary, np.nan)
    ax.plot(*shown.T, color=colour, label=name, gid="region")
    if np.isfinite(boundary).all():
        ax.fill(*boundary.T, color=colour, alpha=0.12, linewidth=0)
    ax.plot(*region.estimate, "o", color=look.INK, ms=4)
    look.plain_ticks(ax.xaxis)
    look.plain_ticks(ax.yaxis)
    look.legend(ax, "best")
    return ax
