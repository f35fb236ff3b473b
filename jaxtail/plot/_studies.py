"""The figures of a coverage study against k."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

import jaxtail as jt
from jaxtail._base.errors import ArgumentError
from jaxtail._base.text import exact
from jaxtail.plot import _canvas as look

Columns = dict[str, np.ndarray]
_TITLES = {
    "bias": "Bias",
    "rmse": "RMSE",
    "median_length": "Median length",
    "coverage": "Coverage",
    "median_bias": "Median bias",
    "median_log_ratio": "Median log(high / low)",
    "too_low": "Wholly too low",
    "too_high": "Wholly too high",
}
_SHARES = ("coverage", "too_low", "too_high")


def coverage(study: "jt.Coverage", *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """Coverage against k, one line for each target and method of a `jaxtail.coverage` study.

    The shading is two Monte Carlo errors to each side, and the level line is the nominal one.
    Further studies on the same axes take the next colours, and ``label`` names each in the legend.
    """
    table = _table(study, "coverage")
    ax = _draw(look.canvas(ax, look.K_LABEL, "Coverage"), table, "coverage", label)
    look.legend(ax, "best")
    return ax


def study(
    study: "jt.Coverage",
    figures: str | Sequence[str] = ("bias", "rmse", "median_length"),
    *,
    axes: Any = None,
) -> np.ndarray:
    """A study's figures against k, with a row for each figure and a panel for each law.

    Estimators and methods differ by colour, and sizes and targets by their dashes. The shading is
    two Monte Carlo errors to each side.

    Parameters
    ----------
    study : Coverage
    figures : str or sequence of str
        Any of "bias", "rmse", "median_length", "coverage", "median_bias", "median_log_ratio",
        "too_low" and "too_high".
    axes : array of matplotlib.axes.Axes, optional

    Returns
    -------
    array of matplotlib.axes.Axes
        With a row for each figure and a column for each law.
    """
    table, rows = _table(study, "study"), [figures] if isinstance(figures, str) else list(figures)
    if not rows or set(rows) - _TITLES.keys():
        raise ArgumentError(f"figures must be among {', '.join(_TITLES)}, but they are {rows}")
    by_law = table.pop("law", np.full(table["k"].size, ""))
    laws = _distinct(by_law)
    if axes is None:
        from matplotlib import pyplot

        size = 3.4 * len(laws) + 1.0, 2.3 * len(rows) + 0.8
        axes = pyplot.subplots(
            len(rows), len(laws), figsize=size, sharex=True, layout="constrained"
        )[1]
    if np.size(axes) != len(rows) * len(laws):
        raise ArgumentError(
            f"axes must have {len(rows)} rows, a figure each, and {len(laws)} columns"
        )
    axes = np.reshape(axes, (len(rows), len(laws)))
    for (row, column), ax in np.ndenumerate(axes):
        look.canvas(ax, "k" * (row == len(rows) - 1), _TITLES[rows[row]] * (column == 0))
        ax.set_title(laws[column] * (row == 0), parse_math=False)
        own = {name: values[by_law == laws[column]] for name, values in table.items()}
        _draw(ax, own, rows[row], None)
    look.legend(axes[0, 0], "best")
    return axes


def _table(study: object, plot: str) -> Columns:
    if not isinstance(study, jt.Coverage):
        raise ArgumentError(f"plot.{plot} takes the result of jaxtail.coverage")
    return dict(study.table())


def _distinct(labels: Any) -> list[Any]:
    return list(dict.fromkeys(labels))


def _keys(table: Columns, names: Sequence[str], always: str = "") -> list[tuple[str, ...]]:
    """For each row, its labels in those of the columns that vary."""
    shown = [name for name in names if name == always or len(set(table.get(name, ()))) > 1]
    columns = [
        [f"n = {one:,}" if name == "n" else str(one) for one in table[name]] for name in shown
    ]
    return list(zip(*columns, strict=True)) or [()] * table["k"].size


def _draw(ax: Axes, table: Columns, figure: str, label: str | None) -> Axes:
    named = "estimator" in table
    pairs = set(zip(table.get("estimator", table["method"]), table["method"], strict=True))
    # An estimator's only method needs no mention.
    by_method = not named or len(pairs) > len(set(table["estimator"]))
    colours = _keys(
        table, ["estimator", *["method"] * by_method], "estimator" if named else "method"
    )
    dashes, levels = _keys(table, ["law", "n", "target"]), _distinct(table["level"])
    drawn = len({line.get_color() for line in ax.lines if line.get_gid() == "study"})
    lines = list(zip(colours, dashes, table["level"], strict=True))
    for line in _distinct(lines):
        rows = np.flatnonzero([own == line for own in lines])
        rows = rows[np.argsort(table["k"][rows])]
        k, value, error = (table[name][rows] for name in ("k", figure, f"{figure}_error"))
        value = np.where(np.isfinite(value), value, np.nan)
        colour = look.COLOURS[(drawn + _distinct(colours).index(line[0])) % len(look.COLOURS)]
        style: dict[str, Any] = {"gid": "study", "marker": "o" if len(rows) < 15 else None, "ms": 4}
        style["linestyle"] = look.DASHES[_distinct(dashes).index(line[1]) % len(look.DASHES)]
        name = ", ".join(filter(None, [label, *line[0], *line[1]])).replace("$", r"\$")
        ax.plot(k, value, color=colour, label=name if line[2] == levels[0] else None, **style)
        ax.fill_between(k, value - 2 * error, value + 2 * error, color=colour, alpha=0.12, lw=0)
    if "bias" in figure:
        ax.axhline(0, color=look.INK, linewidth=1)
    for level in levels if figure == "coverage" else ():
        if (name := f"nominal {exact(100 * level)}%") not in ax.get_legend_handles_labels()[1]:
            ax.axhline(level, color=look.INK, linewidth=1, label=name)
    if figure in _SHARES:
        ax.autoscale(axis="y")
        ax.set_ylim(max(ax.get_ylim()[0], 0), min(ax.get_ylim()[1], 1.005))
        ax.yaxis.set_major_formatter(PercentFormatter(1))
    return ax
