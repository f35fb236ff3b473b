"""What the fitting code needs to know about a target."""

import dataclasses
from collections.abc import Callable
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.text import exact
from jaxtail._base.validation import as_argument, is_probability
from jaxtail._tails.tail import ROUNDING, Tail

Rule = tuple[Callable[[Any], Any], str]
EXCEEDANCE: Rule = (is_probability, "strictly between 0 and 1 (0.001 for one claim in 1,000)")
AMOUNT: Rule = (lambda value: (value >= 0) & (value < np.inf), "a finite amount, zero or more")


class Target:
    """A scalar function of a tail. Subclasses are pytrees whose leaves broadcast against k."""

    _rules: ClassVar[dict[str, Rule]] = {}
    # The values that the target can take; a normal interval that leaves them is flagged.
    _range: ClassVar[tuple[float, float]] = (0.0, np.inf)
    # Whether negative values among the data can make it negative.
    _has_sign_of_data: ClassVar[bool] = False
    # Whether it can be constant over a range of tails, even of those that have no end.
    _has_plateaus: ClassVar[bool] = False
    _vanishes_beyond_an_end: ClassVar[bool] = True
    # Whether its value depends on which claims are counted.
    _per_claim: ClassVar[bool] = True
    # What to do about an infinite estimate or upper end.
    _if_infinite: ClassVar[str] = "choose a larger k, or a lower level"

    def __call__(self, tail: Any) -> Array:
        """The value under a fitted tail, or the true one under a simulation's known law."""
        return self._value(tail) if isinstance(tail, Tail) else tail.true_value(self)

    def _value(self, tail: Tail) -> Array:
        """NaN if it needs a body that the tail lacks, and ``inf`` if it diverges."""
        raise NotImplementedError

    def _reaches_body(self, threshold: Any, probability: Any) -> Any:
        """Whether the value depends on claims below the threshold; None if only a trial tells."""
        return False

    def _range_for(self, signed: bool) -> tuple[float, float]:
        return (-np.inf, np.inf) if signed and self._has_sign_of_data else self._range

    @property
    def _ceiling(self) -> Any:
        """The upper end of an interval whose region has no bound."""
        return self._range[1]

    @property
    def _needs_top(self) -> bool:
        """Whether the value depends on the empirical law of the excesses."""
        return False

    @property
    def _needs_years(self) -> bool:
        """Whether the value depends on the yearly number of claims."""
        return False

    @property
    def _cost(self) -> int:
        """About how many numbers one evaluation holds."""
        return 1

    def _bound(self, example: Callable[[], Tail]) -> "Target":
        """The target as a compiled kernel takes it, for tails that are shaped like the example."""
        return self

    def _prepared(self) -> Self:
        """The same target, with work done that a solver should not repeat at every step."""
        return self

    def _numbers(self) -> list[str]:
        return list(self._rules)

    def _arrays(self) -> dict[str, Any]:
        """The arguments that have several values, which tell the rows of a table apart."""
        return {name: value for name in self._numbers() if np.ndim(value := getattr(self, name))}

    def __post_init__(self) -> None:
        for name in self._numbers():
            self.__dict__[name] = as_argument(getattr(self, name), name, *self._rules[name])

    def _valid(self) -> Array:
        checks = [self._rules[name][0](getattr(self, name)) for name in self._numbers()]
        return jnp.all(jnp.array([True, *checks]))

    def __repr__(self) -> str:
        shown = [
            f"{field.name}={_show(getattr(self, field.name))}"
            for field in dataclasses.fields(self)  # type: ignore[arg-type]
            if _show(getattr(self, field.name)) != _show(field.default) and field.init
        ]
        return f"{type(self).__name__}({', '.join(shown)})"


def _show(value: Any) -> str:
    if isinstance(value, np.ndarray | jax.Array) and value.ndim:
        return f"<{value.size} values>"
    return exact(value).replace(",", "") if isinstance(value, float) else repr(value)


def below_threshold(exceedance: Any, probability: Any) -> Any:
    return exceedance > probability * ROUNDING
