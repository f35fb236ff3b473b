"""Quantile plots: each draws the claims on the paper on which one family of laws is a line."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.special import betaincinv, ndtri

import jaxtail as jt
from jaxtail._base.types import Numbers
from jaxtail._fit.result import Fit
from jaxtail.plot import _canvas as look
from jaxtail.plot._claims import GRID, plotted, scatter
from jaxtail.plot._subject import Plottable, Subject, quietly, subject

Place = Callable[[np.ndarray], np.ndarray]
_RARITY = "\N{MINUS SIGN}log(exceedance probability)"


class _Paper(NamedTuple):
    """``place`` takes an exceedance along the axis. Nil claims would bend a ``positive`` law."""

    label: str
    place: Place
    scale: str
    positive: bool = False


_PARETO = _Paper(f"Rarity: {_RARITY}", lambda share: -np.log(share), "log")
_EXPONENTIAL = _PARETO._replace(scale="linear")
_LOGNORMAL = _Paper("Standard normal quantile", lambda share: -ndtri(share), "log", True)
_WEIBULL = _Paper(f"log({_RARITY})", lambda share: np.log(-np.log(share)), "log", True)


def pareto_quantiles(data: Plottable, *, ax: Axes | None = None, **scheme: Numbers) -> Axes:
    """The Pareto quantile plot: a Pareto tail is a straight line, whose slope is gamma.

    The amounts, on a log scale, stand against minus the log of their exceedance probabilities:
    empirical, Kaplan-Meier's, Lynden-Bell's or Turnbull's, as the scheme requires.

    Parameters
    ----------
    data : array-like or Fit
        Claims, or a fit. A fit at one k adds its tail, and the band in which nine claims in ten
        should lie if that tail is right; only independent claims, complete or censored, have it.
    ax : matplotlib.axes.Axes, optional
    **scheme
        ``censored``, ``deductible``, ``truncated_at``, ``at_most`` or ``weights``, with claims.
    """
    return _draw(_PARETO, subject(data, scheme), ax)


def exponential_quantiles(data: Plottable, *, ax: Axes | None = None, **scheme: Numbers) -> Axes:
    """The exponential quantile plot: an exponential tail is a line, whose slope is its mean excess.

    A heavier tail bends upwards. Arguments are as in `pareto_quantiles`.
    """
    return _draw(_EXPONENTIAL, subject(data, scheme), ax)


def lognormal_quantiles(data: Plottable, *, ax: Axes | None = None, **scheme: Numbers) -> Axes:
    """The lognormal quantile plot: lognormal claims are a line, whose slope is sigma.

    A Pareto tail bends upwards. Probabilities are among the claims above zero. Arguments are as in
    `pareto_quantiles`.
    """
    return _draw(_LOGNORMAL, subject(data, scheme), ax)


def weibull_quantiles(data: Plottable, *, ax: Axes | None = None, **scheme: Numbers) -> Axes:
    """The Weibull quantile plot: Weibull claims are a line, whose slope is one over the shape.

    A lognormal or Pareto tail bends upwards. Probabilities are among the claims above zero.
    Arguments are as in `pareto_quantiles`.
    """
    return _draw(_WEIBULL, subject(data, scheme), ax)


def _draw(paper: _Paper, shown: Subject, ax: Axes | None) -> Axes:
    points, fit, n = plotted(shown), shown.single, int(shown.sample.n)
    positive = 1.0
    if paper.positive and (amounts := shown.sample.as_points().amounts)[n - 1] == 0:
        above = np.count_nonzero(amounts) / (n + 1)
        positive = (above if shown.sample.has_bands else points.exceedance[-1]) + 1 / (n + 1)

    def place(exceedance: np.ndarray) -> np.ndarray:
        return paper.place(np.minimum(exceedance / positive, n / (n + 1)))

    ax = look.canvas(ax, paper.label, look.AMOUNT_LABEL)
    ax.set_yscale(paper.scale)
    scatter(ax, place(points.exceedance), points.amount, points)
    if fit is not None and fit.status == jt.Status.OK:
        _fitted_quantiles(ax, fit, points, place)
    if paper.scale == "linear":  # The top of the band would flatten the claims.
        ax.set_ylim(0, min(ax.get_ylim()[1], 1.5 * points.amount[0]))
    look.plain_ticks(ax.yaxis)
    look.legend(ax, "lower right" if paper is _PARETO else "upper left")
    return ax


def _fitted_quantiles(ax: Axes, fit: Fit, points: Any, place: Place) -> None:
    rarest = min(points.exceedance[0], fit.tail_probability / 2)
    exceedance = np.geomspace(fit.tail_probability, rarest, GRID)

    def quantiles(at: np.ndarray) -> np.ndarray:
        with quietly():
            return fit.estimate(jt.Quantile(exceedance=np.minimum(at, fit.tail_probability)))

    across, sample = place(exceedance), fit._path.sample
    ax.plot(across, quantiles(exceedance), color=look.RED, label=f"fitted tail, k = {fit.k:,}")
    if sample.has_bands or sample.hides_losses or sample.is_clustered:
        return
    # The i-th largest claim's share of the tail's probability has a beta law.
    k = int(fit.k)
    rank = np.interp(exceedance, points.exceedance[:k], np.arange(1, k + 1))
    low, high = (
        quantiles(exceedance * betaincinv(rank, k + 1 - rank, level) * (k + 1) / rank)
        for level in (0.95, 0.05)
    )
    style: dict[str, Any] = {"color": look.RED, "alpha": 0.16, "lw": 0}
    ax.fill_between(across, low, high, label="90% range, if it is right", **style)
