"""Plots of the claims themselves, with the fitted tail where there is one."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

import jaxtail as jt
from jaxtail._base.errors import DataError
from jaxtail._base.text import exact, number
from jaxtail._base.types import Method, Numbers
from jaxtail._fit.result import Fit
from jaxtail.plot import _canvas as look
from jaxtail.plot._subject import Plottable, Subject, one_fit, quietly, subject

GRID = 32


def plotted(shown: Subject) -> Any:
    with quietly():
        return jt.pareto_quantiles(**shown.columns())


def _thinned(count: int) -> np.ndarray:
    """Every one of the largest claims, and fewer of the rest, which overlap anyway."""
    return np.unique(np.geomspace(1, count, 900).round().astype(int)) - 1


def scatter(ax: Axes, x: np.ndarray, y: np.ndarray, points: Any) -> None:
    """The first of the points, as many as have coordinates."""
    rows = _thinned(len(x))
    x, y, censored = x[rows], y[rows], points.censored[rows]
    label = "closed claims" if censored.any() else "claims"
    label = "Turnbull's curve" if points.scheme in ("banded", "mixed") else label
    ax.plot(x[~censored], y[~censored], "o", ms=3, mew=0, color=look.BLUE, alpha=0.75, label=label)
    if censored.any():
        style: dict[str, Any] = {"ms": 4.5, "mfc": "none", "mew": 0.9, "color": look.GREEN}
        ax.plot(x[censored], y[censored], "D", label="censored: at least this", **style)


def _threshold_label(fit: Fit) -> str:
    return f"threshold {number(fit.threshold)}"


def survival(
    fit: Fit, *, method: Method | None = None, level: float | None = 0.95, ax: Axes | None = None
) -> Axes:
    """The fitted probability of exceeding each amount against the empirical one, on log scales.

    Parameters
    ----------
    fit : Fit
        At one k.
    method, level
        Of the pointwise band, as in `Fit.interval`; ``level=None`` draws none.
    ax : matplotlib.axes.Axes, optional
    """
    points = plotted(subject(one_fit(fit, "survival")))
    amounts = np.geomspace(fit.threshold, 1.5 * points.amount[0], GRID)
    target = jt.Probability(above=amounts)
    with quietly():
        band = None if level is None else fit.interval(target, method=method, level=level)
        fitted = fit.estimate(target) if band is None else band.estimate
    ax = look.canvas(ax, look.AMOUNT_LABEL, "Probability of a larger claim")
    ax.set(xscale="log", yscale="log")
    rows = slice(3 * int(fit.k))
    if fit._path.sample.has_bands:  # A point there may stand for many claims.
        rows = slice(int(np.sum(points.exceedance < 3 * fit.tail_probability)) + 1)
    scatter(ax, points.amount[rows], points.exceedance[rows], points)
    ax.plot(amounts, fitted, color=look.RED, label="fitted tail")
    last = fitted[-1] if fitted[-1] > 0 else 0
    floor = max(min(points.exceedance[0], last), points.exceedance[0] / 30) / 2
    ax.set_ylim(floor, min(1.0, 2 * points.exceedance[rows].max()))
    if band is not None:
        name = f"{exact(100 * band.level)}% {band.method} interval"
        low = np.maximum(band.low, floor / 10)
        ax.fill_between(amounts, low, band.high, color=look.RED, alpha=0.16, lw=0, label=name)
    look.mark(ax, fit.threshold, _threshold_label(fit))
    look.plain_ticks(ax.xaxis)
    look.plain_ticks(ax.yaxis)
    look.legend(ax, "lower left")
    return ax


def mean_excess(data: Plottable, *, ax: Axes | None = None, **scheme: Numbers) -> Axes:
    """The mean of X - t given X > t, against t. It rises in a straight line under a Pareto tail.

    It is the area under the product-limit survival curve beyond t, over the curve's height at t.
    The curve stops at the largest claim, so if that is censored the means are lower bounds. The
    last points, which rest on fewer than four claims, are left out. Arguments are as in
    `pareto_quantiles`; a fit at one k marks its threshold.
    """
    shown = subject(data, scheme)
    points = plotted(shown._replace(sample=shown.sample.as_points()))
    amount, survival = points.amount, points.exceedance[:-1]
    excess = np.cumsum(survival * -np.diff(amount)) / survival
    # A level's point comes from the claims strictly above it.
    rows = np.flatnonzero((amount[:-1] > amount[1:]) & (np.arange(len(survival)) >= 3))
    if not rows.size:
        raise DataError("a mean excess plot takes an amount with at least four claims above it")
    rows = rows[_thinned(rows.size)]
    ax = look.canvas(ax, look.AMOUNT_LABEL, "Mean excess over that amount")
    ax.plot(amount[rows + 1], excess[rows], "o", ms=3, mew=0, color=look.BLUE, alpha=0.75)
    if shown.single is not None:
        look.mark(ax, shown.single.threshold, _threshold_label(shown.single))
    ax.set_ylim(bottom=0)
    look.plain_ticks(ax.xaxis)
    look.plain_ticks(ax.yaxis)
    look.legend(ax, "lower right")
    return ax
