"""The report's plots, as images that the page carries inside it."""

import base64
import io
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxtail import plot
from jaxtail._base.errors import InputError
from jaxtail._fit.result import Fit
from jaxtail._quote.request import Answer, Request
from jaxtail._schemes.combinations import combines
from jaxtail.plot._canvas import plain_ticks

_STYLE: Any = {
    "font.size": 9.5,
    "text.color": "#22303c",
    "axes.labelcolor": "#22303c",
    "xtick.color": "#55616d",
    "ytick.color": "#55616d",
    "svg.hashsalt": "jaxtail",  # The same claims give the same bytes.
}
_AXIS_LABELS = {"premium": "Premium", "quantile": "Quantile", "index": "Tail index gamma"}


@dataclass(frozen=True)
class Picture:
    """``source`` is empty where the claims do not allow the plot; the caption then says why."""

    title: str
    caption: str
    source: str = ""


def picture(title: str, caption: str, draw: Callable[[Axes], object]) -> Picture:
    # The user's own matplotlib settings must not reach a page that others will read.
    with matplotlib.rc_context({**_defaults(), **_STYLE}):
        figure = Figure(figsize=(4.5, 3.2), layout="constrained")
        try:
            draw(figure.add_subplot())
        except InputError as error:
            return Picture(title, f"Not drawn: {error}.")
        figure.savefig(image := io.BytesIO(), format="svg", metadata={"Date": None})
    encoded = base64.b64encode(image.getvalue()).decode()
    return Picture(title, caption, f"data:image/svg+xml;base64,{encoded}")


def _defaults() -> Any:
    return {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}


def fit_pictures(fit: Fit, request: Request, censored: bool) -> list[Picture]:
    """How well the tail describes the claims."""
    level, method = request.level, request.method

    def upper_quantiles(ax: Axes) -> None:
        """Tiny claims would squeeze the tail into a corner."""
        plot.pareto_quantiles(fit, ax=ax)
        ax.set_ylim(bottom=max(ax.get_ylim()[0], float(fit.threshold) / 30))
        ax.set_ylim(top=1.3 * ax.dataLim.y1)
        plain_ticks(ax.yaxis)

    pictures = [
        picture(
            "Fitted and observed tail",
            "To the right of the threshold the claims should follow the line. A run of the largest "
            "on one side of it means that high layers are mispriced.",
            lambda ax: plot.survival(fit, method=method, level=level, ax=ax),
        ),
        picture(
            "Pareto quantile plot",
            "The steeper the line, the heavier the tail. Several large claims outside the shaded "
            "range mean that the fit is wrong where it matters most.",
            upper_quantiles,
        ),
        picture(
            "Mean excess",
            "A rising line is the mark of a heavy tail; a level or falling one speaks against it."
            + " If the largest claim is censored, these are lower bounds." * censored,
            lambda ax: plot.mean_excess(fit, ax=ax),
        ),
    ]
    if combines("goodness-of-fit", fit.scheme, fit._path.sample.is_clustered):
        caption = (
            "Where the path is below the line, a pure Pareto tail does not fit that many claims. "
            "Above it proves little: this test hardly sees the very largest claims."
        )
        pictures.append(
            picture("Goodness of fit", caption, lambda ax: plot.goodness_of_fit(fit, ax=ax))
        )
    if censored:
        caption = "Only closed claims show how far the tail reaches. Below half, little is known."
        pictures.append(
            picture("Closed claims", caption, lambda ax: plot.closed_share(fit, level=level, ax=ax))
        )
    return pictures


def k_pictures(fit: Fit, headline: Answer, request: Request) -> list[Picture]:
    """How the answer and the index move with k."""
    question, level = headline.question, request.level

    def against_k(ax: Axes) -> None:
        plot.against_k(fit, question.target, method=request.methods, level=level, ax=ax)
        ax.set_ylabel(_AXIS_LABELS[question.kind])

    return [
        picture(
            f"{question.label}, {headline.population}",
            "The answer deserves most trust where the line is level around the chosen k.",
            against_k,
        ),
        picture(
            "Hill plot",
            "The index of a pure Pareto tail. A steady drift means that smaller claims are "
            "pulling on it."
            + " This report uses another estimator, so its index differs."
            * (fit.estimator != "likelihood"),
            lambda ax: plot.hill(fit, level=level, ax=ax),
        ),
    ]
