"""What the interval methods work on: a smooth statistic and a target, in any coordinates."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erfinv

from jaxtail._base.pytree import pytree, static
from jaxtail._intervals.calibration import Calibration
from jaxtail._numerics.control import computed_once
from jaxtail._numerics.small import Vector


class Point(NamedTuple):
    """A few coordinates that interact freely, and perhaps one more for every row."""

    dense: Vector
    rows: Any = None


class Region(ABC):
    """A pytree. Its statistic is zero at the origin, and chi-square at the truth.

    Coordinates have unit scale, as logarithms do: a step of 1 is long, and 20 is infinity.
    """

    @property
    @abstractmethod
    def origin(self) -> Point:
        """The estimate: all coordinates zero."""

    @property
    def start(self) -> Point:
        """Where a search begins."""
        return self.origin

    @property
    def boundary_start(self) -> Point | None:
        """A point on a bound of the model, from which to search for the upper end again.

        A target may have a cusp or a pole on the bound, which a search from inside never reaches.
        """
        return None

    @property
    def widening(self) -> Array | float:
        """What divides the statistic because its variance is estimated. A standard error leaves
        it out."""
        return 1.0

    @abstractmethod
    def evaluate(self, point: Point) -> tuple[Array, Any]:
        """The statistic, and the model that targets take."""

    def row_curvature(self, rows: Array) -> Array:
        """The diagonal of the statistic's Hessian in the row coordinates, nearly."""
        raise NotImplementedError

    def row_solver(self, rows: Array) -> Callable[[Array], Array]:
        """Applies the inverse of that Hessian; a region whose rows interact overrides it."""
        curvature = self.row_curvature(rows)
        return lambda right: right / curvature


class Multistart(ABC):
    """A pytree of ``count`` smooth functions of the model, whose extremes are further starts."""

    count: ClassVar[int]

    @abstractmethod
    def __call__(self, which: Array, model: Any) -> Array: ...


@pytree
class Problem:
    """A target over a region. The target is a callable pytree, such as a ``Partial``.

    Where the target is infinite, the solver follows ``surrogate`` instead: a function of the model
    that is finite everywhere, and that makes the target infinite by passing some value.
    An inactive problem is known to have no answer, and takes no steps. With ``multistart``, a
    target that is flat at the estimate is looked for elsewhere on the contour. Of a ``costly``
    target only first derivatives are taken, and ``curved`` false has that effect at run time.
    Below ``negligible`` its slope is lost in rounding, and a lower end there is zero. A
    ``calibration`` replaces the chi-square law of the statistic.
    """

    region: Region
    target: Callable[[Any], Array]
    surrogate: Callable[[Any], Array] | None
    active: Array
    multistart: Multistart | None = None
    costly: bool = static(default=False)
    negligible: Array | None = None
    curved: Array | None = None
    calibration: Calibration | None = None

    def distances(self, level: Array) -> tuple[Array, Array]:
        """The roots of the statistic at an interval's lower end and at its upper end."""
        score = normal_quantile(level)
        return (score, score) if self.calibration is None else self.calibration.distances(score)

    @property
    def rough(self) -> Array:
        """Whether the target's rounding is far above that of one number."""
        return jnp.asarray(self.negligible is not None and self.negligible > -np.inf)

    def measure(self, point: Point) -> tuple[Array, Array, Array]:
        """The statistic, the target and the surrogate."""
        statistic, model = self.region.evaluate(point)
        return statistic, *self.read(model)

    def read(self, model: Any) -> tuple[Array, Array]:
        """The target and the surrogate."""
        value = self.target(model)
        return value, value if self.surrogate is None else self.surrogate(model)


class Ends(NamedTuple):
    """An end that could not be found is NaN. ``error`` is the estimate's standard error."""

    low: Array
    high: Array
    error: Array


def normal_quantile(level: Array) -> Array:
    """The z of a two-sided interval; its square is the chi-square(1) quantile."""
    return computed_once(np.sqrt(2) * erfinv(jnp.asarray(level, float)))
