"""The report's sentences, for a reader who is not a statistician."""

import math
from collections.abc import Sequence
from typing import Any

from jaxtail._base.status import Status
from jaxtail._base.text import exact, number
from jaxtail._report.answers import Answer, Request, one_in, percent, readable

METHODS = {
    "likelihood": "profile likelihood",
    "tilting": "data tilting",
    "log-normal": "the normal approximation on a log scale",
    "normal": "the normal approximation",
    "pivotal": "the pivotal method",
}
_NOUNS = {"Premium": "layer", "Quantile": "quantile at", "Shortfall": "expected shortfall at"}
_TROUBLES = {
    Status.INFINITE_UPPER: (
        "the interval has no upper end: the claims allow a tail too heavy for a finite value. "
        "Quantiles, and layers with a limit, are not affected"
    ),
    Status.INFINITE_ESTIMATE: (
        "the fitted tail is too heavy to give a finite value. Quantiles, and layers with a limit, "
        "are not affected"
    ),
}


def rounded(value: float) -> str:
    """Four digits, even of a large amount: the rest would be false precision."""
    return readable(float(f"{value:.4g}"))


def span(low: float, high: float) -> str:
    if math.isnan(low) or math.isnan(high):
        return "no interval"
    if math.isinf(high):
        return "infinite" if math.isinf(low) else f"{rounded(low)} or more"
    return f"{rounded(low)} to {rounded(high)}"


def headline(answer: Answer, request: Request, unit: str, largest: float) -> dict[str, str]:
    """The first thing on the page: what was asked, the number, and its interval."""
    question, premium = answer.question, answer.question.kind == "premium"
    factor = request.frequency if premium and request.frequency else 1.0
    estimate, low, high = (factor * value for value in answer.numbers)
    if premium:
        noun = "expected cost" if request.aversion == 1 else "risk-loaded premium"
        lead = f"The {noun} of the layer {request.layers[0]} is"
        per = "a year" if request.frequency else "per claim"
    else:
        rarity = one_in(question.arguments["exceedance"]).removeprefix("1 ")
        lead, per = f"One claim {rarity} is expected to exceed", ""
    confidence = f"With {percent(request.level)} confidence"
    if math.isnan(low) or math.isnan(high):
        interval = f"There is no interval: {answer.interval.status.explanation}."
    elif math.isinf(low):
        interval = "The tail is so heavy that only a layer with a limit has a finite price."
    elif math.isinf(high):
        interval = f"{confidence} it is at least {rounded(low)}; the claims set no upper bound."
    else:
        interval = f"{confidence} it lies between {rounded(low)} and {rounded(high)}."
    if not premium and estimate > largest:
        interval += f" The largest claim seen is {readable(largest)}."
    after = " ".join(filter(None, (unit, per))) if math.isfinite(estimate) else ""
    value = "not available" if math.isnan(estimate) else rounded(estimate)
    return {"lead": lead, "value": value, "after": after, "interval": interval}


def tail(index: Answer, level: float) -> str:
    gamma, low, high = index.numbers
    if math.isnan(gamma):
        return "The tail index could not be estimated."
    opening = f"The tail index is {rounded(gamma)} ({percent(level)} interval: {span(low, high)})."
    if gamma < 0.1 or not low > 0:
        return f"{opening} The claims do not show clearly that the tail is heavy."
    times = number(2 ** (1 / gamma), 2)
    rarer = f"Far into the tail, a claim twice as large is about {times} times as rare."
    if gamma >= 1:
        meaning = (
            " At 1 or above, the mean claim is infinite: only cover with a limit can be priced."
        )
    elif high >= 1:
        meaning = " The interval reaches 1, where unlimited cover has no finite price."
    elif gamma >= 0.5:
        meaning = " Above 0.5, a few claims dominate any total, and past averages are a poor guide."
    else:
        meaning = ""
    return f"{opening} {rarer}{meaning}"


def movement(k: Sequence[int], estimates: Sequence[float], own: float) -> str:
    """How far the answer moves as k goes from about half to about twice its value."""
    opening = f"As k goes from {k[0]:,} to {k[-1]:,},"
    known = [value for value in estimates if not math.isnan(value)]
    if len(known) < 2 or math.isnan(own):
        return f"{opening} there are too few estimates to compare."
    low, high = min(known), max(known)
    if math.isinf(low):
        return f"{opening} the answer stays infinite."
    if math.isinf(high):
        return f"{opening} the answer ranges from {rounded(low)} to infinite."
    most = f", at most {max(own - low, high - own) / own:.0%} from the one given" if own > 0 else ""
    return f"{opening} the answer ranges from {rounded(low)} to {rounded(high)}{most}."


def how_often(yearly: float) -> str:
    if 0.95 < yearly < 1.05:
        return "about once a year"
    return f"{number(yearly, 2)} a year" if yearly > 1 else f"once in {number(1 / yearly, 2)} years"


def statuses(answers: Sequence[Answer]) -> list[str]:
    """One sentence for each kind of trouble, naming the figures as the tables do."""
    groups: dict[Status, dict[str, dict[str, None]]] = {}
    for answer in answers:
        if answer.interval.status != Status.OK:
            kind, _, which = answer.question.label.partition(", ")
            groups.setdefault(answer.interval.status, {}).setdefault(kind, {})[which] = None
    shortfalls = {one.question.label for one in answers if one.question.kind == "shortfall"}
    sentences = []
    for status, kinds in groups.items():
        figures = " and ".join(
            "every expected shortfall"
            if kind == "Shortfall" and len(which) == len(shortfalls) > 1
            else f"the {_NOUNS.get(kind, 'tail index')} {'; '.join(which)}".strip()
            for kind, which in kinds.items()
        )
        sentences.append(f"for {figures}, {_TROUBLES.get(status, status.explanation)}")
    return sentences


def basis(fit: Any, scheme: dict[str, Any]) -> str:
    threshold = readable(fit.threshold)
    text = f"The tail is fitted to the {fit.k:,} largest of {fit.n:,} claims, above {threshold}."
    if "censored" in scheme:
        count = scheme["censored"].sum()
        text += f" Open or capped claims ({count:,} in all) count as at least their amount."
    if "deductible" in scheme:
        least = scheme["deductible"].min()
        text += " Claims below their deductibles are allowed for as unreported"
        text += f"; every figure is for a claim above {exact(least)}." if least else "."
    if "truncated_at" in scheme:
        text += " Claims above their bounds are allowed for as unseen."
    return text


def premium_note(request: Request) -> str:
    text = (
        "A premium per claim is averaged over all claims like those in the file, whether or not "
        "they reach the layer. "
    )
    if request.aversion == 1:
        text += "It is the expected payment, with no loading."
    else:
        text += (
            f"It carries a proportional hazard loading, with aversion {exact(request.aversion)}."
        )
    if request.frequency:
        text += (
            f" A year is {exact(request.frequency)} such claims, taken as known, with unlimited "
            "free reinstatements. The interval is for the long-run average: one year's losses "
            "vary far more."
        )
    return text
