"""A treaty's layer as a slip writes it, such as "150xs150 1@100% aad=20"."""

import re
from dataclasses import replace

from jaxtail._cli import values
from jaxtail._quote.layer import Layer

_MOST_REINSTATEMENTS = 100
_NAMES = {"aad": "aggregate_deductible", "aal": "aggregate_limit"}
_RATE = re.compile(r"(\d{1,9})(?:@(?:(\d+\.?\d*)%|0|free)|free)")


def slip(text: str) -> Layer:
    words = re.sub(r"\s*(xs|@|=)\s*", r"\1", text.lower())
    words = re.sub(r"(?<=\d)\s+(?=(k|m|bn)(xs|\b)|%|free)", "", words)
    # A comma parts two terms, unless it marks thousands.
    first, *terms = re.split(
        r"(?:[\s+;]|,(?!\d{3}(?![@f\d])))+", words.strip(" ,;").replace("e+", "e")
    )
    layer = values.layer(first)
    if not isinstance(layer.retention, float):
        raise ValueError("a treaty's retention must be an amount, as in 100xs50")
    rates: list[float] | None = None
    amounts: dict[str, float] = {}
    for term in terms:
        name, equals, amount = term.partition("=")
        if equals and name in _NAMES:
            if _NAMES[name] in amounts:
                raise ValueError(f"{text!r} gives {name} twice")
            amounts[_NAMES[name]] = (values.limit if name == "aal" else values.amount)(amount)
        elif term == "none":
            rates = rates or []
        elif (found := _RATE.fullmatch(term)) and int(found[1]) <= _MOST_REINSTATEMENTS:
            rates = (rates or []) + int(found[1]) * [float(found[2] or 0) / 100]
        else:
            raise ValueError(
                f"{term!r} is not a term; after the layer write reinstatements as 1@100%, 2@free "
                "or none, an aggregate deductible as aad=20, and an aggregate limit as aal=300"
            )
    if rates and "none" in terms:
        raise ValueError(f"{text!r} has both reinstatements and none")
    listed = None if rates is None else tuple(rates)
    return replace(layer, reinstatements=listed, name=" ".join(text.split()), **amounts)  # type: ignore[arg-type]
