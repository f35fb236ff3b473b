"""Plots of a regression: its residuals, and a target along a covariate."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import betaincinv

import jaxtail as jt
from jaxtail._base.errors import ArgumentError
from jaxtail._base.text import exact, number
from jaxtail._base.types import Method
from jaxtail._regression import Regression
from jaxtail._targets.function import TargetLike
from jaxtail.plot import _canvas as look
from jaxtail.plot._claims import scatter
from jaxtail.plot._paths import target_label
from jaxtail.plot._subject import quietly

_GRID = 17


def _concrete(model: object, plot: str) -> Regression:
    if not isinstance(model, Regression):
        raise ArgumentError(f"plot.{plot} takes the result of jaxtail.regress")
    model._model.require_concrete("a plot")
    return model


def residuals(model: Regression, *, ax: Axes | None = None) -> Axes:
    """The tail's residuals against their exponential law: a right model follows the diagonal.

    Open claims and deductibles enter through the product-limit estimate. With neither, nine
    residuals in ten should lie in the band.

    Parameters
    ----------
    model : Regression
    ax : matplotlib.axes.Axes, optional
    """
    table = _concrete(model, "residuals").residuals()
    # On this scale the residuals are Pareto claims of index 1.
    scheme = {"censored": table["censored"], "deductible": np.exp(table["entry"])}
    with quietly():
        points = jt.pareto_quantiles(np.exp(np.minimum(table["residual"], 700)), **scheme)
    expected = points.exponential_quantile
    ax = look.canvas(ax, "Standard exponential quantile", "Residual")
    scatter(ax, expected, points.log_amount, points)
    ax.plot([0, expected[0]], [0, expected[0]], color=look.RED, label=f"the model, k = {model.k:,}")
    if not (table["censored"].any() or table["entry"].any()):
        rank = np.arange(1, expected.size + 1)
        low, high = (-np.log(betaincinv(rank, rank[::-1], level)) for level in (0.95, 0.05))
        style: dict[str, Any] = {"color": look.RED, "alpha": 0.16, "lw": 0}
        ax.fill_between(expected, low, high, label="90% range, if it is right", **style)
    look.legend(ax, "upper left")
    return ax


def against_covariate(
    model: Regression,
    name: str,
    target: TargetLike | None = None,
    *,
    at: Mapping[str, Any] | None = None,
    method: Method | None = None,
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """A target over the range of one covariate, with its pointwise band; or for each category.

    Parameters
    ----------
    model : Regression
    name : str
        The covariate. A second call on the same axes takes the next colour.
    target : optional
        By default the quantile at an exceedance of 0.01.
    at : dict, optional
        The other covariates; by default a number's mean, and a category's reference.
    method, level
        As in `Fit.interval`.
    ax : matplotlib.axes.Axes, optional
    """
    coding = _concrete(model, "against_covariate")._model.coding
    varied, target = coding.find(name), jt.Quantile(exceedance=0.01) if target is None else target
    others = {
        one.name: one.levels[0] if one.levels else coding.centre[one.first]
        for one in coding.covariates
    } | dict(at or {})
    del others[name]
    if any(map(np.ndim, [*others.values(), level])) or getattr(target, "_arrays", dict)():
        raise ArgumentError("a plot takes one target, level and risk; call it again for each")
    span = coding.low[varied.first], coding.high[varied.first]
    values: Any = sorted(varied.levels) if varied.levels else np.linspace(*span, _GRID)
    risks = model.at(**{name: values}, **others)
    with quietly():
        band = risks.interval(target, method, level)
    ax = look.canvas(ax, name, target_label(target))
    drawn = len(ax.collections)
    colour = look.COLOURS[drawn % len(look.COLOURS)]
    ends = np.concatenate([band.low, band.estimate, band.high])
    if np.all(ends[np.isfinite(ends)] > 0) and not isinstance(target, jt.TailIndex):
        ax.set_yscale("log")
    label = ", ".join(f"{key} = {_shown(value)}" for key, value in others.items())
    label = ", ".join(filter(None, (label, f"{exact(100 * level)}% intervals")))
    places = np.arange(len(values)) + 0.12 * drawn if varied.levels else values
    ax.plot(places, band.estimate, "o" if varied.levels else "-", color=colour, label=label)
    ax.update_datalim([(places[0], end) for end in ends[np.isfinite(ends)]])
    ax.autoscale(axis="y")
    view, high = ax.get_ylim(), look.within_reach(ax, band.high)
    if varied.levels:
        ax.vlines(places, band.low, high, color=colour)
        ax.set_xticks(range(len(values)), list(map(str, values)), parse_math=False)
    else:
        ax.fill_between(places, band.low, high, color=colour, alpha=0.16, lw=0)
        look.plain_ticks(ax.xaxis)
    if np.isinf(band.high).any():
        ax.set_ylim(view)
    look.plain_ticks(ax.yaxis)
    look.legend(ax, "best")
    # Names come from the user's data, where a dollar sign is no formula.
    for text in (ax.xaxis.label, *ax.get_legend().get_texts()):  # type: ignore[union-attr]
        text.set_parse_math(False)
    return ax


def _shown(value: Any) -> str:
    return number(value) if isinstance(value, float) else str(value)
