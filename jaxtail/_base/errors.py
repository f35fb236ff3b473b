"""The errors and warnings that users may catch. Nothing here imports JAX."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy."""


class DataError(InputError):
    """The claims, or the file that holds them, cannot be used."""


class ArgumentError(InputError):
    """An argument is out of range, or does not apply to this fit."""


class PrecisionError(InputError):
    """A JAX transformation is running in single precision."""


class TailWarning(UserWarning):
    """The base of every warning that jaxtail gives."""


class DataWarning(TailWarning):
    """The claims look unlike what the model assumes."""


class TheoryWarning(TailWarning):
    """The theory behind an estimate or an interval does not apply here."""


class ResultWarning(TailWarning):
    """A result is infinite, missing or degenerate; its status says which."""


def warn(message: str, category: type[TailWarning]) -> None:
    """Warn, pointing at the first line outside this package."""
    level, frame = 2, sys._getframe(1)
    while frame.f_back is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Gather the distinct messages of jaxtail's warnings; the list fills on leaving the block."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", TailWarning)
        yield messages
    for item in caught:
        if not issubclass(item.category, TailWarning):
            warnings.warn_explicit(item.message, item.category, item.filename, item.lineno)
        elif str(item.message) not in messages:
            messages.append(str(item.message))
