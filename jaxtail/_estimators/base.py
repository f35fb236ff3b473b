"""What an estimator supplies.

``fit`` and ``refit`` are enough for normal intervals of every target: the variance is then the
infinitesimal jackknife's. An estimator that knows its variance, or its likelihood, also sets
``dimension`` and defines ``move``.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from jaxtail._base.status import Status
from jaxtail._base.types import Method
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import SortedSample, Split
from jaxtail._tails.base import ExcessLaw
from jaxtail._targets.base import Target


class Estimate(NamedTuple):
    """The fit at one k; every leaf is a scalar.

    Keep the numbers finite even when the status is a failure: they are masked later, and a NaN
    here would spoil the gradients of a whole path.
    """

    status: Array
    probability: Array
    law: ExcessLaw
    details: Any = None


class Move(NamedTuple):
    """A point near the estimate: the offset for ``Split.shift``, the law, and their deviance.

    A separable scheme's ``shift`` adds the deviance of the offset itself.
    """

    offset: Array
    law: ExcessLaw
    deviance: Array


class Estimator(ABC):
    """Subclasses are pytrees, whose leaves hold what is shared by every k."""

    name: ClassVar[str]
    # How many coordinates `move` takes; zero where there is no `move`.
    dimension: ClassVar[int] = 0
    # Whether a user wrote it, so that nothing is known of its bias.
    own: ClassVar[bool] = False
    # Whether a user wrote its law, whose parameters and end are then unknown to the library.
    has_own_law: ClassVar[bool] = False
    # Whether its intervals allow, as Student's do, for the error of its jackknife variance.
    studentises: ClassVar[bool] = False
    # Whether it has a parameter or a correction for a tail that bends, so that k may be larger.
    allows_for_bias: ClassVar[bool] = False
    # Whether gamma is the index of a power that the model then cuts or tempers.
    fades: ClassVar[bool] = False
    # Whether some parameters give its law a largest possible value.
    may_end: ClassVar[bool] = False
    # Whether gamma is an integral under the product-limit law of the top k, whose limits it shares.
    integrates: ClassVar[bool] = False

    @property
    def needs_every_row(self) -> bool:
        """Whether ``prepare`` reads rows of complete data beyond the largest k."""
        return False

    def require_scheme(self, scheme: str) -> None:  # noqa: B027
        """Refuse a scheme that a user's estimator does not take."""

    def prepare(self, sample: SortedSample) -> Self:
        """Work done once a sample, such as estimating second-order parameters. Traced."""
        return self

    def prepared_by(self, run_prepare: Callable[[Any], Any]) -> Self:
        """``run_prepare`` runs an estimator's ``prepare`` as a compiled program."""
        return self if type(self).prepare is Estimator.prepare else run_prepare(self)

    def for_sample(self, sample: SortedSample) -> Self:
        """The estimator as a kernel takes it, for samples with no more ``tail_rows`` than this."""
        return self

    def split(self, sample: SortedSample, k: Array) -> Split:
        return sample.at(k)

    def closed_form(self, sample: SortedSample) -> bool:
        """Whether ``fit`` costs O(1) a k and runs on whole arrays of k, in NumPy or JAX."""
        return False

    @abstractmethod
    def fit(self, split: Any) -> Estimate: ...

    @abstractmethod
    def refit(self, split: Any, estimate: Estimate, weights: Array) -> tuple[Array, ExcessLaw]:
        """The tail probability and the law, from reweighted rows at the same threshold.

        Complete data arrive as censored data with nothing censored.
        """

    def move(self, split: Any, estimate: Estimate, coordinates: Vector) -> Move:
        """The model at coordinates of unit scale, where zero is the estimate."""
        raise NotImplementedError

    def first_step(self, estimate: Estimate) -> Vector:
        """The coordinates from which to search for an interval's ends."""
        return (jnp.zeros(()),) * self.dimension

    def boundary_start(self, estimate: Estimate) -> Vector | None:
        """Coordinates on a bound of the model, where an upper end may lie beyond a search."""
        return None

    def allows(self, parameters: Mapping[str, Array]) -> Array | bool:
        """Whether parameters lie within bounds that the likelihood itself does not show."""
        return True

    def on_bounds(self, parameters: Mapping[str, Array]) -> dict[str, Array]:
        """For each parameter that has bounds, whether this estimate of it lies on one."""
        return {}

    def methods(self, target: Target) -> tuple[Method, ...]:
        """The interval methods that apply, the best first."""
        return ("log-normal", "normal")

    @property
    def second_order(self) -> Array | None:
        """The second-order parameter that was assumed or estimated, if any."""
        return None

    def interval_status(self, split: Any, estimate: Estimate) -> Array:
        """The estimate's status, or a failure that spoils the interval alone."""
        if not self.integrates:
            return estimate.status
        status, infinite = estimate.status, split.integrals_lack_variance(estimate.law.gamma)
        return first_status([(status != Status.OK, status), (infinite, Status.NO_VARIANCE)])
