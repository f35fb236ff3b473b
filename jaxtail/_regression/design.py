"""From named columns of numbers and categories to a design matrix, and back to their names."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Number
from typing import Any, Self, TypeAlias

import numpy as np

from jaxtail._base.boundary import is_traced, padded_size
from jaxtail._base.errors import ArgumentError, DataError
from jaxtail._base.frames import Frame, as_array, column_labels, is_categorical, is_missing
from jaxtail._base.pytree import pytree, static
from jaxtail._base.text import listing
from jaxtail._base.validation import as_floats, refuse_rows
from jaxtail._numerics.order import namespace, pad_to

Covariates: TypeAlias = Frame | Mapping[str, Any]
Categories: TypeAlias = str | Sequence[str] | Mapping[str, Sequence[Any]]

_MOST_COLUMNS = 200
# Designs are widened to a multiple of this, so that most share their compiled programs.
_WIDTH_STEP = 4
_IF_MISSING = "drop those rows or fill them in; a category may be called 'unknown'"


@dataclass(frozen=True)
class Covariate:
    """A number takes one column of the design. A category takes one for each level but the first,
    which is its reference."""

    name: str
    levels: tuple[Any, ...] | None
    first: int

    @property
    def columns(self) -> range:
        return range(self.first, self.first + (len(self.levels) - 1 if self.levels else 1))

    @property
    def labels(self) -> list[str]:
        return [f"{self.name}={one}" for one in self.levels[1:]] if self.levels else [self.name]

    @property
    def mention(self) -> str:
        return f"covariate {self.name!r}"

    def code(self, values: Any) -> list[Any]:
        """Its columns, each in the shape of the values."""
        if self.levels is None:
            return [_as_numbers(values, self.mention)]
        if is_traced(values):
            if not all(isinstance(level, Number) for level in self.levels):
                raise ArgumentError(f"{self.mention} is traced, so its categories must be numbers")
            # An unknown code cannot raise, so it spoils the row.
            known = sum(values == level for level in self.levels)
            return [(values == level) / (1.0 * known) for level in self.levels[1:]]
        items, places = _items(values), {level: i for i, level in enumerate(self.levels)}
        codes = np.array([places.get(item, -1) for item in items.ravel().tolist()], int)
        if (codes < 0).any():
            _refuse_missing(items, self.mention)
            raise DataError(
                f"{self.mention} has no category {items.flat[codes.argmin()]!r}; choose from "
                f"{listing(sorted(map(repr, self.levels)), 20)}"
            )
        return [1.0 * (codes == i).reshape(items.shape) for i in range(1, len(self.levels))]


@pytree
class Coding:
    """Each column's mean, the unit in which it is held, and its least and greatest value.

    The first column is the intercept, and idle ones fill the width.
    """

    centre: Any
    scale: Any
    low: Any
    high: Any
    covariates: tuple[Covariate, ...] = static()

    @classmethod
    def of(
        cls, covariates: tuple[Covariate, ...], columns: Sequence[Any], used: Any
    ) -> tuple[Self, Any]:
        """The coding of the ``used`` rows of these columns, and their design."""
        xp = namespace(used, *columns)
        numeric = {one.first for one in covariates if one.levels is None}
        width = -(-(1 + len(columns)) // _WIDTH_STEP) * _WIDTH_STEP
        size = used.size if xp is not np else padded_size(used.size)
        where, count = {} if xp is np else {"where": used}, used.sum()
        summaries, design = [(0.0, 1.0, 1.0, 1.0)], [1.0 * used]
        for place, column in enumerate(columns, 1):
            centre = xp.mean(column, **where)
            centred = column - centre if xp is np else xp.where(used, column - centre, 0.0)
            scale = xp.sqrt(centred @ centred / count) if place in numeric else 1.0
            scale = xp.where(scale > 0, scale, 1.0)
            low = xp.min(column, initial=np.inf, **where)
            summaries.append((centre, scale, low, xp.max(column, initial=-np.inf, **where)))
            design.append(centred / scale)
        summaries += [(0.0, 1.0, 0.0, 0.0)] * (width - len(summaries))
        design = [pad_to(row, size) for row in design] + [xp.zeros(size)] * (width - len(design))
        centres, scales, lows, highs = xp.array(summaries).T
        return cls(centres, scales, lows, highs, covariates), xp.stack(design)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(one.name for one in self.covariates)

    @property
    def labels(self) -> list[str]:
        return ["intercept", *(label for one in self.covariates for label in one.labels)]

    def find(self, name: object) -> Covariate:
        if name not in self.names:
            have = f"choose from {listing(self.names, 20)}" if self.names else "it has none"
            raise ArgumentError(f"the model has no covariate {name!r}; {have}")
        return self.covariates[self.names.index(name)]

    def marks(self, names: Iterable[str]) -> np.ndarray:
        """The intercept, and the columns of these covariates."""
        chosen = [0, *(column for name in names for column in self.find(name).columns)]
        return np.isin(np.arange(self.centre.shape[-1]), chosen)

    def code(self, values: Mapping[str, Any]) -> Any:
        """The design of some risks, with the columns along the first axis."""
        if absent := [name for name in self.names if name not in values]:
            raise ArgumentError(f"a risk needs a value for every covariate; give {listing(absent)}")
        columns = [1.0, *(part for one in self.covariates for part in one.code(values[one.name]))]
        columns += [0.0] * (self.centre.size - len(columns))
        xp = namespace(self.centre, *columns)
        try:
            stacked = xp.stack(xp.broadcast_arrays(*columns))
        except ValueError:
            shapes = [f"{name} has {np.shape(values[name])}" for name in self.names]
            raise ArgumentError(
                f"the covariates' shapes do not broadcast ({listing(shapes)}); give each one "
                "value, or one a risk"
            ) from None
        shape = (-1,) + (1,) * (stacked.ndim - 1)
        return (stacked - self.centre.reshape(shape)) / self.scale.reshape(shape)

    def in_own_units(self, line: Any) -> dict[str, Any]:
        """Coefficients for the numbers as given, and for each category against its reference."""
        slopes = line / self.scale
        values = [line[0] - slopes @ self.centre, *slopes[1:]]
        return dict(zip(self.labels, values, strict=False))


def apart_from(taken: Collection[str], covariates: Mapping[str, Any]) -> dict[str, Any]:
    """The covariates for a table, renamed where one of its own columns has the name."""
    return {
        f"{name} (covariate)" if name in taken else name: values
        for name, values in covariates.items()
    }


def named_columns(table: Covariates) -> dict[str, Any]:
    labels = column_labels(table)
    if labels is None:
        raise ArgumentError(
            "covariates must be a dict of columns or a data frame, such as {'size': sizes}, but "
            f"they are a {type(table).__name__}"
        )
    for name, count in Counter(map(str, labels)).items():
        if count > 1:
            raise DataError(f"{count} covariates are called {name!r}; rename or drop all but one")
    return {str(label): table[label] for label in labels}  # type: ignore[index]


def read_covariates(
    given: Mapping[str, Any], categories: Categories, length: int, positions: Any
) -> tuple[tuple[Covariate, ...], list[Any]]:
    """The covariates and their coded columns, at the rows in ``positions`` if there are any."""
    if not isinstance(categories, Mapping):
        categories = dict.fromkeys([categories] if isinstance(categories, str) else categories, ())
    if strangers := [name for name in categories if name not in given]:
        raise ArgumentError(f"categories names {strangers[0]!r}, which is not a covariate")
    covariates: list[Covariate] = []
    columns: list[Any] = []
    for name, values in given.items():
        mention = f"covariate {name!r}"
        declared = name in categories or is_categorical(values)
        if not is_traced(values if not isinstance(values, list | tuple) else None):
            values = _items(values)
            declared |= _holds_words(values, mention)
        if values.shape != (length,):
            raise DataError(
                f"{mention} has the shape {values.shape}, but there are {length:,} claims; give "
                "one value a claim"
            )
        values = values if positions is None else values[positions]
        levels = _levels(values, categories.get(name, ()), mention) if declared else None
        covariates.append(Covariate(name, levels, 1 + len(columns)))
        if covariates[-1].columns.stop > _MOST_COLUMNS:
            kinds = f", with {len(levels):,} categories," if levels else ""
            raise DataError(
                f"{mention}{kinds} takes the model past {_MOST_COLUMNS} coefficients; merge "
                "categories, or leave some covariates out"
            )
        columns += covariates[-1].code(values)
    return tuple(covariates), columns


def _items(values: Any) -> np.ndarray:
    """An array in which NumPy has not turned numbers, or missing values, into text."""
    array = as_array(values)
    return np.array(values, object) if array.dtype.kind in "US" else array


def _holds_words(values: np.ndarray, mention: str) -> bool:
    if values.dtype.kind in "mM":
        raise DataError(f"{mention} holds dates; give them as numbers, such as years")
    if values.dtype.kind != "O":
        return values.dtype.kind == "b"
    present = [item for item in dict.fromkeys(values.ravel().tolist()) if not _is_blank(item)]
    words = [item for item in present if isinstance(item, str | bytes | bool | np.bool_)]
    if words and len(words) < len(present):
        raise DataError(
            f"{mention} mixes numbers with text, such as {words[0]!r}; make it one or the other"
        )
    return bool(words)


def _levels(values: Any, listed: Sequence[Any], mention: str) -> tuple[Any, ...]:
    """The commonest comes first, so that no answer hangs on what the categories are called."""
    if isinstance(listed, str) or np.ndim(listed) != 1:
        raise ArgumentError(f"categories must list those of {mention}, but it gives {listed!r}")
    levels = list(dict.fromkeys(_items(listed).tolist()))
    if not levels:
        if is_traced(values):
            raise ArgumentError(
                f"{mention} is traced, so list its codes: categories={{name: codes}}"
            )
        tally = Counter(values.tolist())
        if any(map(_is_blank, tally)):
            _refuse_missing(values, mention)
        commonest = tally.most_common(1)[0][0]
        levels = [commonest, *sorted(tally.keys() - {commonest})]
    if len(levels) < 2:
        raise DataError(f"{mention} is {levels[0]!r} for every claim; leave it out")
    return tuple(levels)


def _is_blank(item: Any) -> bool:
    return is_missing(item) or (isinstance(item, str) and not item.strip())


def _refuse_missing(items: np.ndarray, mention: str) -> None:
    blank = np.array([_is_blank(item) for item in items.ravel().tolist()])
    refuse_rows(blank, f"{mention} is missing", _IF_MISSING)


def _as_numbers(values: Any, mention: str) -> Any:
    numbers = as_floats(values, mention)
    if not is_traced(numbers) and not np.isfinite(numbers).all():
        refuse_rows(np.isnan(numbers), f"{mention} is missing", _IF_MISSING.partition(";")[0])
        refuse_rows(np.isinf(numbers), f"{mention} is infinite", "look for a logarithm of zero")
    return numbers
