"""The report's sentences, for a reader who is not a statistician."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from jaxtail._base.status import Status
from jaxtail._base.text import exact, number, one_in, percent, readable
from jaxtail._quote.population import Population, count
from jaxtail._quote.request import Answer, Request

if TYPE_CHECKING:
    from jaxtail._quote.book import Book

METHODS = {
    "likelihood": "profile likelihood",
    "tilting": "data tilting",
    "log-normal": "the normal approximation on a log scale",
    "normal": "the normal approximation",
    "empirical-likelihood": "empirical likelihood",
    "bootstrap": "the bootstrap",
    "pivotal": "the pivotal method",
}
NO_LOWER_BOUND = (
    "Paid plus reserve is no lower bound: if the open claims are held at such amounts, the price "
    "is overstated, and the one with open claims taken as final is the better guide."
)
_WIDE_INDEX = 2.5
_NOUNS = {
    "Endpoint": "endpoint",
    "Premium": "layer",
    "Quantile": "quantile at",
    "Shortfall": "expected shortfall at",
}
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


def headline(
    answer: Answer, request: Request, unit: str, largest: float, years: float = math.nan
) -> dict[str, str]:
    """The first thing on the page: what was asked, the number, and its interval.

    ``years`` is the mean time between claims above a quantile, if that is known.
    """
    premium = answer.question.kind == "premium"
    population, (estimate, low, high) = answer.population, answer.numbers
    if premium:
        noun = "expected cost" if request.aversion == 1 else "risk-loaded premium"
        lead, per = f"The {noun} of the layer {request.layers[0]} is", str(population)
    else:
        rarity = one_in(answer.exceedance).removeprefix("1 ")
        unseen = "" if population.per == "seen-claim" else ", seen or not,"
        lead = f"One {population.noun} {rarity}{unseen} is expected to exceed"
        if often := how_often(years):
            lead = f"{often.capitalize()}, a claim is expected to exceed"
        per = f"({population.terms})" if population.terms else ""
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


def tail(book: "Book", index: Answer, level: float) -> str:
    """The index is a limit, which the claims may hardly show, so the fit speaks where they are."""
    gamma, low, high = index.numbers
    if math.isnan(gamma):
        return "The tail index could not be estimated."
    said = [f"The tail index is {rounded(gamma)} ({percent(level)} interval: {span(low, high)})."]
    if meaning := fading(book):
        return f"{said[0]} {meaning}"
    amount, times = book.thinning()
    if times < 1000:
        said.append(
            f"Around {rounded(amount)}, among the largest claims, a claim twice as large is about "
            f"{number(times, 2)} times as rare."
        )
    if not low > 0:
        said.append("The claims do not show that the tail stays heavy beyond them.")
    elif high > _WIDE_INDEX * low:
        said.append("The claims do not settle how heavy the tail is far beyond them.")
    if low >= 1:
        said.append("At 1 or above, the mean claim is infinite: only limited cover has a price.")
    elif high >= 1:
        said.append("The interval reaches 1, where unlimited cover has no finite price.")
    if 0.5 <= low < 1:
        said.append("Above 0.5, a few claims dominate any total, and averages are a poor guide.")
    return " ".join(said)


def beside(answer: Answer) -> str:
    """The headline's figure on another basis."""
    estimate, low, high = answer.numbers
    noun = "premium" if answer.is_loaded else "expected cost"
    terms, unit = answer.population.terms, answer.population.unit
    return f"{terms.capitalize()}, the {noun} is {rounded(estimate)} {unit} ({span(low, high)})."


def movement(estimates: Sequence[float], own: float) -> str:
    """How far an answer moves with k, as the end of a sentence."""
    known = [value for value in estimates if not math.isnan(value)]
    if len(known) < 2 or math.isnan(own):
        return "has too few estimates to compare"
    low, high = min(known), max(known)
    if math.isinf(low):
        return "stays infinite"
    if math.isinf(high):
        return f"ranges from {rounded(low)} to infinite"
    most = f", at most {max(own - low, high - own) / own:.0%} from the one given" if own > 0 else ""
    return f"ranges from {rounded(low)} to {rounded(high)}{most}"


def how_often(years: float) -> str:
    """From the mean time between events; empty if there is none."""
    if not 0 < years < math.inf:
        return ""
    if 0.95 < years < 1.05:
        return "about once a year"
    if years < 1:
        return f"{number(1 / years, 2)} times a year"
    return f"once in {exact(float(f'{years:.3g}'))} years"


def speaking_of(noun: str, text: str) -> str:
    """Our own text, for the values or the peaks of a series in place of claims."""
    return re.sub(r"(?<![\w-])claim(s?)\b(?!-)", rf"{noun}\1", text)


def statuses(answers: Sequence[Answer]) -> list[str]:
    """One sentence for each kind of trouble, naming the figures as the tables do."""
    groups: dict[Status, dict[str, dict[str, None]]] = {}
    for answer in answers:
        if answer.question.kind == "endpoint" and not answer.interval.status.failed:
            continue  # Its own sentence says that it has no bound.
        if answer.interval.status != Status.OK:
            kind, _, which = answer.question.label.removesuffix(", a year").partition(", ")
            kind = "Premium" if answer.question.kind == "premium" else kind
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


def basis(book: "Book") -> str:
    fit, scheme = book.fit, book.claims.scheme
    threshold = readable(fit.threshold)
    text = f"The tail is fitted to the {fit.k:,} largest of {fit.n:,} claims, above {threshold}."
    if "censored" in scheme:
        censored = count(book.claims, scheme["censored"])
        text += f" Open or capped claims ({censored:,} in all) count as at least their amount."
    if "deductible" in scheme:
        text += " Losses below their deductibles are allowed for as unreported."
    if "truncated_at" in scheme:
        text += " Claims above their bounds are allowed for as unseen."
    if "at_most" in scheme:
        text += " A claim known only within a band counts as lying anywhere in it."
    if "cluster" in scheme:
        text += " The intervals allow for the claims of one cluster to depend on one another."
    return text


def fading(book: "Book") -> str:
    """What gamma means, for the estimators in which it is not the index of the far tail."""
    if not book.fit._path.estimator.fades:
        return ""
    return "Gamma is the index of the power that the claims follow before the tail ends or fades."


def end_test(book: "Book") -> str:
    if (pvalue := book.end_pvalue) is None or math.isnan(pvalue):
        return ""
    verdict = "end or fade" if pvalue < 0.05 else "need not end"
    return f"The test for an end has a p-value of {number(pvalue, 2)}: the claims {verdict}."


def end(book: "Book", answer: Answer, level: float) -> str:
    estimate, low, high = answer.numbers
    fitted = "has no end" if math.isinf(estimate) else f"ends at {rounded(estimate)}"
    said = f"The fitted tail {fitted} ({percent(level)} interval: {span(low, high)})."
    return f"{said} {end_test(book)}".strip()


def rarity_note(population: Population) -> str:
    counted = "claims" if population.per == "seen-claim" else "claims seen or not"
    if population.per == "loss":
        counted = population.noun.replace("loss", "losses") + ", seen or not"
    return f"1 in N counts {counted}, not years. A shortfall is the mean claim beyond its quantile."


def loading_note(request: Request) -> str:
    if request.aversion == 1:
        return "Premiums are expected payments, with no loading."
    text = f"Premiums carry a proportional hazard loading, with aversion {exact(request.aversion)}."
    if request.frequency:
        return f"{text} The yearly premium loads the year's loss, for a Poisson number of claims."
    return f"{text} A loaded premium times a count of claims is no yearly price."


def population_notes(population: Population) -> list[str]:
    notes = []
    if population.per == "loss":
        notes.append(
            f"Deductibles hide losses, so a figure per {population.noun} must not be multiplied by "
            "a count of claims seen; the cost per claim seen allows for the file's mix of "
            "deductibles."
        )
    if population.truncated:
        notes.append("Figures include the claims that truncation hides.")
    if population.policy_limits == "lifted":
        lifted = "Every censored claim runs on to its full amount, with any policy limit lifted."
        return [*notes, lifted]
    return [*notes, "No policy limit is lifted or applied."]


def price_notes(request: Request, population: Population) -> list[str]:
    notes = [loading_note(request)] if request.layers else []
    if request.frequency:
        cover = ", with unlimited free reinstatements" if request.layers else ""
        which = ", the unseen ones included" if population.truncated else " like those in the file"
        notes.append(f"A year is {exact(request.frequency)} claims{which}, taken as known{cover}.")
    notes += population_notes(population)
    return [*notes, NO_LOWER_BOUND] if population.open_claims and request.layers else notes
