"""The look that the plots share. Nothing here changes matplotlib's settings."""

from collections.abc import Sequence
from typing import Any, SupportsFloat

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, RED, GREEN, PURPLE, ORANGE = COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
INK, GREY = "#22303c", "#6b7785"
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
K_LABEL = "k, the number of claims in the tail"
AMOUNT_LABEL = "Claim amount"


def canvas(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6.4, 4.0), layout="constrained")[1]
    ax.set(xlabel=xlabel, ylabel=ylabel, axisbelow=True)
    ax.grid(color="#e4e8ec", linewidth=0.7)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    return ax


def _short(value: float, _position: Any = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e4, "k")):
        if size <= abs(value) < 1e13:
            return f"{value / (1e3 if suffix == 'k' else size):,.6g}{suffix}"
    return f"{value:,.6g}"


def plain_ticks(axis: Any) -> None:
    """Write 2.5m and 0.001, not powers of ten. Call it once the limits are set."""
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        decades = np.log10(high / low)
        few = MaxNLocator(5, steps=(1, 2, 5, 10))
        steps = (1,) if decades > 2.6 else (1, 2, 5)
        axis.set_major_locator(LogLocator(subs=steps) if decades > 0.9 else few)
        axis.set_minor_formatter(NullFormatter())
        axis.set_tick_params(which="minor", length=0)
    axis.set_major_formatter(FuncFormatter(_short))


def legend(ax: Axes, place: str) -> None:
    if labels := ax.get_legend_handles_labels()[1]:
        columns = 2 if place == "upper center" and len(labels) > 2 else 1
        style: Any = {"fontsize": "small", "framealpha": 0.85, "edgecolor": "none", "loc": place}
        ax.legend(ncols=columns, **style)


def mark(ax: Axes, x: SupportsFloat, label: str) -> None:
    ax.axvline(float(x), color=INK, linewidth=1, linestyle=(0, (2, 2)), label=label)


def say(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", color=GREY)


def frame(ax: Axes, estimates: np.ndarray, ends: Sequence[np.ndarray]) -> None:
    """Limit the view to the body of the curves, as a few small k or a pole would flatten them."""
    centre = estimates[np.isfinite(estimates)]
    values = [centre, *(end[np.isfinite(end)] for end in ends)]
    values = [curve for curve in values if curve.size]
    if not values:
        return
    low = min(np.quantile(curve, 0.03) for curve in values)
    high = max(np.quantile(curve, 0.92) for curve in values)
    if centre.size and np.median(centre) > 0:
        high = min(high, 5 * max(np.quantile(centre, 0.75), np.median(centre)))
    margin = 0.15 * (high - low) or 0.1 * abs(high) or 1.0
    # More above, for the legend.
    low, high = max(low - margin, 0) if low >= 0 else low - margin, high + 2.5 * margin
    if not ax.get_autoscaley_on():  # Keep what is already drawn in view.
        low, high = min(low, ax.get_ylim()[0]), max(high, ax.get_ylim()[1])
    ax.set_ylim(low, high)


def within_reach(ax: Axes, values: np.ndarray) -> np.ndarray:
    """Infinite values as finite ones far outside the view, which matplotlib can draw."""
    low, high = ax.get_ylim()
    reach = 1000 * (high - low)
    return np.where(np.isinf(values), np.where(values > 0, high + reach, low - reach), values)
