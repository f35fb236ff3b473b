"""What may be passed where a law is expected."""

from typing import TypeAlias

import jax
import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail.laws._checks import real
from jaxtail.laws._discrete import Fixed
from jaxtail.laws._distribution import Distribution
from jaxtail.laws._law import Law
from jaxtail.laws._scipy import FromScipy, ScipyLaw, is_scipy_law

OneVariable: TypeAlias = Distribution | ScipyLaw
AnyLaw: TypeAlias = Law[object] | ScipyLaw

_NUMBERS = (int, float, np.number, np.ndarray, jax.Array)


def as_law(law: object) -> Law[object]:
    """Any law of `jaxtail.laws`, or one of SciPy's."""
    if isinstance(law, Law):
        return law
    if is_scipy_law(law):
        return FromScipy(law)  # type: ignore[arg-type]
    raise ArgumentError(f"law must be one such as jt.laws.Pareto(gamma=0.5); got {_shown(law)}")


def as_distribution(law: object, name: str, numbers: bool = False) -> Distribution:
    """The law of one fully observed variable; with ``numbers``, a fixed amount will do."""
    if isinstance(law, Distribution):
        return law
    if is_scipy_law(law):
        return FromScipy(law)  # type: ignore[arg-type]
    if numbers and isinstance(law, _NUMBERS) and np.ndim(law) == 0:
        return Fixed(real(law, name, "zero or more", lambda value: value >= 0))
    raise ArgumentError(
        f"{name} must be the law of one variable, such as jt.laws.Pareto(gamma=0.5)"
        f"{', or one number' * numbers}; got {_shown(law)}"
    )


def _shown(given: object) -> str:
    if isinstance(given, list | tuple) or getattr(given, "shape", ()) != ():
        return "several values (jt.laws.Resampled draws from a set of amounts)"
    return repr(given)
