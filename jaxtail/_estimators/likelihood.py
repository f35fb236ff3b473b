"""Maximum likelihood for any law of the excesses, under any scheme."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from jaxtail._base.status import Status
from jaxtail._base.types import Method
from jaxtail._estimators.base import Estimate, Estimator, Move
from jaxtail._numerics.control import select
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.maximum import maximise
from jaxtail._numerics.shortcut import with_derivative_of
from jaxtail._numerics.small import Vector
from jaxtail._schemes.base import Fault, Split, logit_shift
from jaxtail._tails.base import ExcessLaw
from jaxtail._targets.base import Target


class Maximum(NamedTuple):
    pilot: Any
    parameters: Vector
    log_likelihood: Array


# From the Pareto fit, the pilot and the origin: the tail probability, the maximum, and whether
# it was found.
Maximiser = Callable[[Estimate, Any, Vector], tuple[Array, Maximum, Array]]


class Links(NamedTuple):
    """Which of a law's parameters covariates may move: the places of gamma and of a scale apart
    from it, and whether the first adds to log gamma or to gamma itself."""

    gamma: int | None = 0
    scale: int | None = None
    logarithmic: bool = True


class MaximumLikelihood(Estimator):
    """The first coordinate moves the tail probability; the others are the law's parameters."""

    @abstractmethod
    def law(self, pilot: Any, parameters: Vector) -> ExcessLaw:
        """The law at parameters of unit scale; the search starts where they are zero."""

    def penalty(self, split: Split, pilot: Any, parameters: Vector) -> Array | float:
        """Subtracted from the log-likelihood, in the fit and in its intervals."""
        return 0.0

    def interior(self, pilot: Any, parameters: Vector) -> Array:
        """Whether a maximum here lies inside the model."""
        return jnp.array(True)

    @abstractmethod
    def pilot(self, split: Split) -> Estimate:
        """A Pareto fit to start from."""

    def anchor(self, split: Split, start: Estimate) -> Any:
        """What ``law`` and ``penalty`` take as their pilot: scalars, found once at each k."""
        return start.law.gamma

    def for_regression(self) -> tuple[Self, Links]:
        return self, Links()

    def faults(self, law: ExcessLaw) -> list[Fault]:
        """What can be wrong with the law at a maximum."""
        return []

    def methods(self, target: Target) -> tuple[Method, ...]:
        return ("likelihood", "tilting", "log-normal", "normal")

    def fit(self, split: Split) -> Estimate:
        def search(start: Estimate, pilot: Any, origin: Vector) -> tuple[Array, Maximum, Array]:
            active = start.status == Status.OK
            top = self._maximise(split, start.probability, pilot, origin, None, active)
            found, reached = top[2], jnp.where(top[2], top[3], 0.0)
            probability, parameters = select(found, top[:2], (start.probability, origin))
            value = self._objective(split, jnp.log(probability), pilot, parameters, None)
            maximum = Maximum(pilot, parameters, with_derivative_of(reached, value))
            return probability, maximum, found

        return self.fit_by(split, search)

    def fit_by(self, split: Split, search: Maximiser) -> Estimate:
        start = self.pilot(split)
        pilot, origin = self.anchor(split, start), (jnp.zeros(()),) * (self.dimension - 1)
        probability, maximum, found = search(start, pilot, origin)
        found &= self.interior(pilot, maximum.parameters)
        moved = probability, maximum.parameters
        probability, parameters = select(found, moved, (start.probability, origin))
        maximum = maximum._replace(parameters=parameters)
        failed = start.status != Status.OK
        status = first_status([(failed, start.status), (~found, Status.NO_MAXIMUM)])
        return Estimate(status, probability, self.law(pilot, parameters), maximum)

    def refit(self, split: Split, estimate: Estimate, weights: Array) -> tuple[Array, ExcessLaw]:
        maximum = estimate.details
        start = split.pareto(weights)[0] if split.sample.separable else estimate.probability
        fitted = estimate.status == Status.OK
        probability, parameters, found, _ = self._maximise(
            split, start, maximum.pilot, maximum.parameters, weights, fitted
        )
        # NaN sends the interval solver back towards weights that do have a maximum.
        spoilt = jnp.where(found | ~fitted, 0.0, jnp.nan)
        return probability + spoilt, self.law(maximum.pilot, tuple(p + spoilt for p in parameters))

    def move(self, split: Split, estimate: Estimate, coordinates: Vector) -> Move:
        maximum, offset = estimate.details, coordinates[0]
        parameters = tuple(a + b for a, b in zip(maximum.parameters, coordinates[1:], strict=True))
        log_probability, _ = logit_shift(estimate.probability, offset)
        value = self._objective(split, log_probability, maximum.pilot, parameters, None)
        deviance = 2 * (maximum.log_likelihood - value)
        return Move(offset, self.law(maximum.pilot, parameters), deviance)

    def _objective(
        self,
        split: Split,
        log_probability: Array,
        pilot: Any,
        parameters: Vector,
        weights: Array | None,
    ) -> Array:
        """The penalised log-likelihood."""
        log_likelihood = split.log_likelihood(log_probability, self.law(pilot, parameters), weights)
        return log_likelihood - self.penalty(split, pilot, parameters)

    def _maximise(
        self,
        split: Split,
        probability: Array,
        pilot: Any,
        start: Vector,
        weights: Array | None,
        active: Array,
    ) -> tuple[Array, Vector, Array, Array]:
        """The tail probability and the parameters, whether they are a maximum, and its value."""
        if split.sample.separable:
            unread = jnp.zeros(())
            top = maximise(
                lambda at: self._objective(split, unread, pilot, at, weights), start, active
            )
            return probability, *top

        def objective(at: Vector) -> Array:
            log_probability = logit_shift(probability, at[0])[0]
            value = self._objective(split, log_probability, pilot, at[1:], weights)
            return value - split.pinned(at[0])

        point, found, reached = maximise(objective, (jnp.zeros(()), *start), active)
        return jnp.exp(logit_shift(probability, point[0])[0]), point[1:], found, reached
