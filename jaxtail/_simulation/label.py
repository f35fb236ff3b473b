"""A study's settings, in a form that outlives the software that ran it."""

import dataclasses
import hashlib
import sys
from collections.abc import Iterator, Mapping
from functools import lru_cache
from importlib.metadata import version
from pathlib import Path
from typing import TypeAlias

import jax
import numpy as np

from jaxtail._base.fingerprint import array_digest

Setting: TypeAlias = "str | bool | float | list[Setting]"

_MOST_NUMBERS = 10_000


@dataclasses.dataclass(frozen=True)
class Label:
    """The caller's arguments, a name for each cell of the output, and a digest of the software."""

    settings: dict[str, Setting]
    cells: list[str]
    software: str

    def difference(self, other: "Label") -> str | None:
        """A setting on which the two disagree.

        One that either leaves out does not count: a later version may have more of them, and a
        caller may spell out a default that has since changed.
        """
        for name, value in self.settings.items():
            if value != (given := other.settings.get(name, value)):
                return f"its {name} is {_brief(value)}, not {_brief(given)}"
        return None


def _brief(value: Setting) -> str:
    return str(value) if len(str(value)) <= 60 else f"{str(value)[:57]}..."


def make_label(arguments: Mapping[str, object], cells: list[str]) -> Label:
    settings = dict(pair for name, value in arguments.items() for pair in _settings(name, value))
    return Label(settings, cells, f"jax {jax.__version__}, {_software()}")


def _settings(name: str, value: object) -> Iterator[tuple[str, Setting]]:
    """The names and numbers in an argument. Functions are known only by what they compute."""
    if isinstance(value, str):
        yield name, str(value)
    elif dataclasses.is_dataclass(value):
        if not type(value).__name__.startswith("_"):
            yield name, type(value).__name__
        for field in dataclasses.fields(value):
            if not field.name.startswith("_"):
                yield from _settings(f"{name}.{field.name}", getattr(value, field.name))
    elif isinstance(value, Mapping):
        yield name, [str(key) for key in value]
        for key, item in value.items():
            yield from _settings(f"{name}[{key!r}]", item)
    elif isinstance(value, list | tuple):
        for position, item in enumerate(value):
            yield from _settings(f"{name}[{position}]", item)
    elif isinstance(value, int | float | np.generic | np.ndarray | jax.Array):
        numbers = np.asarray(value)
        yield name, numbers.tolist() if numbers.size <= _MOST_NUMBERS else array_digest(numbers)


@lru_cache(maxsize=1)
def _software() -> str:
    """A digest of what traces a study. The source counts, as a version number may stand still."""
    libraries = [version(name) for name in ("jaxlib", "numpy", "optax", "scipy")]
    digest = hashlib.sha256(f"{sys.version_info[:2]} {libraries}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:16]
