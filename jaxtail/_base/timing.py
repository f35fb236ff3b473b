"""What a table knows of the time observed, beside its rows' dates. Nothing here imports JAX."""

import re
from dataclasses import dataclass

import numpy as np

_LABEL = re.compile(r"([afptuw]y|uwy)?[ -]?'?(\d{4}|\d\d)(?: ?[-/\u2013] ?(\d{4}|\d\d))?", re.I)


def year_of_label(text: str) -> int | None:
    """The first year in FY2014/15, 2014-2015 or UY2014. 2011/12 could also be a month."""
    if not (found := _LABEL.fullmatch(text.strip())):
        return None
    prefix, first, second = found.groups()
    if second and (int(second) - int(first)) % 100 != 1:
        return None
    if len(first) == 4:
        return int(first) if (prefix or second) and 1000 <= int(first) <= 2200 else None
    return int(first) + (1900 if int(first) > 60 else 2000) if prefix else None


@dataclass(frozen=True)
class Selection:
    """The days, or the years, that conditions on the date let through.

    ``spans`` has a first and a last one in each row. ``listed`` are the earliest and the latest in
    the file, before any was left out.
    """

    spans: np.ndarray
    listed: np.ndarray


@dataclass(frozen=True)
class Timing:
    """If the rows are the peaks ``above`` a level, ``readings`` dates their whole series.

    ``unclear`` is the question to ask if the days matter, where only the years were certain.
    """

    selection: Selection | None = None
    readings: np.ndarray | None = None
    above: float | None = None
    unclear: str = ""
