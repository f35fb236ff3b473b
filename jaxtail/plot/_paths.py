"""Plots against k."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

import jaxtail as jt
from jaxtail._base.errors import ArgumentError
from jaxtail._base.text import exact
from jaxtail._base.types import Labels, Method, Numbers
from jaxtail._base.validation import as_level
from jaxtail._fit.result import Fit
from jaxtail._targets.function import TargetLike
from jaxtail.plot import _canvas as look
from jaxtail.plot._subject import Plottable, Subject, quietly, subject


def target_label(target: TargetLike) -> str:
    if isinstance(target, jt.TailIndex):
        return "Tail index gamma"
    return getattr(target, "__name__", None) or repr(target)


def listed(methods: Method | Sequence[Method] | None) -> list[Method | None]:
    if not methods:
        return [None]
    return [methods] if isinstance(methods, str) else [*methods]


def hill(
    data: Plottable,
    *,
    method: Method | None = None,
    level: float = 0.95,
    simultaneous: bool = False,
    ax: Axes | None = None,
    **scheme: Numbers,
) -> Axes:
    """The Hill plot: gamma against k, with a band. Look for a level stretch.

    Parameters
    ----------
    data : array-like or Fit
        Claims, or a fit along a path of k. Claims get the Pareto likelihood estimate of their
        scheme, which is Hill's for complete data. So does a fit at one k, which is also marked.
    method, level, simultaneous
        As in `Fit.interval`.
    ax : matplotlib.axes.Axes, optional
    **scheme
        ``censored``, ``deductible`` or ``truncated_at``, with claims.
    """
    shown = subject(data, scheme)
    path = shown.path(estimator="likelihood")
    name: str = path.estimator
    if name == "likelihood":
        name = {"complete": "Hill", "censored": "censored Hill"}.get(path.scheme, name)
    return _draw_path(
        shown, path, jt.TailIndex(), [method], level, simultaneous, ax, f"{name} estimate"
    )


def against_k(
    data: Plottable,
    target: TargetLike,
    *,
    method: Method | Sequence[Method] | None = None,
    level: float = 0.95,
    simultaneous: bool = False,
    ax: Axes | None = None,
    **scheme: Numbers,
) -> Axes:
    """Any target against k. The first method's interval is a band, and the others' are lines.

    Parameters
    ----------
    data : array-like or Fit
        As in `hill`, except that a fit at one k keeps its own estimator along the path.
    target
        As in `Fit.interval`.
    method : str or sequence of str, optional
    level : float
    simultaneous : bool
        Whether the band holds its level at every k at once.
    ax : matplotlib.axes.Axes, optional
    """
    shown = subject(data, scheme)
    return _draw_path(
        shown, shown.path(), target, listed(method), level, simultaneous, ax, "estimate"
    )


def _draw_path(
    shown: Subject,
    path: Fit,
    target: Any,
    methods: Sequence[Method | None],
    level: float,
    simultaneous: bool,
    ax: Axes | None,
    label: str,
) -> Axes:
    with quietly():
        intervals = [
            path.interval(target, method, level, simultaneous=simultaneous) for method in methods
        ]
    if np.shape(intervals[0].estimate) != np.shape(path.k) or np.ndim(level):
        raise ArgumentError("a plot takes one target and one level; call it again for each")
    k, order = np.unique(path.k, return_index=True)
    estimate = intervals[0].estimate[order]
    ends = [(interval.low[order], interval.high[order]) for interval in intervals]
    ax = look.canvas(ax, look.K_LABEL, target_label(target))
    # A second path on the same axes takes the next colour.
    first = sum(line.get_gid() == "estimate" for line in ax.lines)
    colours = np.roll(look.COLOURS, -first).tolist()
    look.frame(ax, estimate, [end for pair in ends for end in pair])
    if not np.isfinite(estimate).any():
        look.say(ax, "no finite estimate at any k")
    ax.plot(k, look.within_reach(ax, estimate), color=colours[0], label=label, gid="estimate")
    for place, (interval, pair) in enumerate(zip(intervals, ends, strict=True)):
        low, high = (look.within_reach(ax, end) for end in pair)
        style: dict[str, Any] = {"color": colours[place % len(colours)]}
        name = f"{exact(100 * level)}% {'simultaneous ' * simultaneous}{interval.method} interval"
        if place == 0:
            ax.fill_between(k, low, high, alpha=0.18, linewidth=0, label=name, **style)
        else:
            style |= {"linewidth": 1, "linestyle": look.DASHES[place % len(look.DASHES)]}
            ax.plot(k, low, label=name, **style)
            ax.plot(k, high, **style)
    return _finish(ax, shown)


def _finish(ax: Axes, shown: Subject, place: str = "upper center") -> Axes:
    if shown.single is not None:
        look.mark(ax, shown.single.k, f"k = {shown.single.k:,}")
    ax.margins(x=0.01)
    look.plain_ticks(ax.xaxis)
    if not isinstance(ax.yaxis.get_major_formatter(), PercentFormatter):
        look.plain_ticks(ax.yaxis)
    look.legend(ax, place)
    return ax


def closed_share(
    data: Plottable, *, level: float = 0.95, ax: Axes | None = None, **scheme: Numbers
) -> Axes:
    """The share of the k largest claims that are closed. Kaplan-Meier integrals need over half.

    ``data`` is a fit to censored claims, or the claims themselves with ``censored=``.
    """
    shown = subject(data, scheme)
    claims = shown.columns()
    if "censored" not in claims:
        raise ArgumentError("plot.closed_share needs censored claims; pass censored=")
    k = np.unique(shown.k_grid())
    share = jt.closed_share(claims["amounts"], censored=claims["censored"], k=k, level=level)
    ax = look.canvas(ax, look.K_LABEL, "Closed, of the k largest claims")
    ax.plot(k, share.share, color=look.BLUE, label="share closed")
    band = f"{exact(100 * level)}% interval"
    ax.fill_between(k, share.low, share.high, color=look.BLUE, alpha=0.18, lw=0, label=band)
    ax.axhline(0.5, color=look.RED, linewidth=1)
    ax.set_ylim(0, 1.02)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return _finish(ax, shown, "lower right")


def goodness_of_fit(data: Plottable, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """The p-value of the Kolmogorov-Smirnov test of a Pareto tail, against k.

    ``data`` is complete claims or a fit to them. Where the path stays below the line at
    ``1 - level``, the k largest claims are not Pareto.
    """
    shown = subject(data)
    path = shown.path(shown.k_grid(), estimator="likelihood")
    with quietly():
        pvalue = path.goodness_of_fit().pvalue
    k, order = np.unique(path.k, return_index=True)
    size, floor = 1 - as_level(level), 1e-4
    ax = look.canvas(ax, look.K_LABEL, "p-value of a Pareto tail")
    ax.plot(k, np.maximum(pvalue[order], floor / 10), color=look.BLUE, label="Kolmogorov-Smirnov")
    ax.axhline(size, color=look.RED, linewidth=1, label=f"rejected below {size:.3g}")
    ax.set(yscale="log", ylim=(min(floor, size / 2), 1.3))
    return _finish(ax, shown, "lower left")


def extremal_index(
    amounts: Numbers, *, cluster: Labels | None = None, ax: Axes | None = None
) -> Axes:
    """The extremal index against k. Well below 1, the largest values come in clusters.

    ``amounts`` is a series in the order of time, or claims with their ``cluster`` labels.
    """
    if isinstance(amounts, Fit):
        raise ArgumentError("a fit has forgotten the order of its claims; plot the series itself")
    found = jt.extremal_index(amounts, cluster=cluster)
    ax = look.canvas(ax, look.K_LABEL, "Extremal index")
    ax.plot(found.k, found.index, color=look.BLUE, label=f"from the {found.method}")
    ax.axhline(1, color=look.RED, linewidth=1, label="no clustering")
    ax.set_ylim(0, 1.05)
    look.plain_ticks(ax.xaxis)
    look.legend(ax, "lower left")
    return ax
