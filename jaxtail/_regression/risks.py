"""The tail of one risk, or of each of an array of them."""

from collections.abc import Mapping
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, varying
from jaxtail._base.results import Interval, Table
from jaxtail._base.status import Status
from jaxtail._base.types import Floats, Method, Numbers
from jaxtail._base.validation import as_level
from jaxtail._intervals.multistart import with_multistart
from jaxtail._intervals.region import Multistart
from jaxtail._numerics.order import namespace
from jaxtail._questions.regions import TailMultistart
from jaxtail._regression.model import METHODS, Model, checked_method, checked_target
from jaxtail._regression.queries import CoefficientFunction, estimates, intervals
from jaxtail._regression.tails import Moved, Tails
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import Target
from jaxtail._targets.function import TargetLike


@pytree
class _OfRisk(CoefficientFunction):
    """A target of the risk whose row of the design this is."""

    risk: tuple[Any, ...]
    target: Target

    def tail(self, tails: Tails, moved: Moved) -> Tail:
        return tails.tail(moved, jnp.stack(self.risk))

    def value(self, tails: Tails, moved: Moved) -> Array:
        return self.target(self.tail(tails, moved))

    def valid(self) -> Array:
        return self.target._valid() & jnp.isfinite(jnp.stack(self.risk)).all()

    def surrogate(self, tails: Tails, moved: Moved) -> Array:
        return tails.far_index(moved, jnp.stack(self.risk))

    def ceiling(self) -> Any:
        return self.target._ceiling

    def prepared(self) -> "_OfRisk":
        return _OfRisk(self.risk, self.target._prepared())

    def multistart(self, tails: Tails) -> Multistart:
        return _RiskMultistart(self, tails)

    @property
    def allowed(self) -> tuple[float, float]:
        return self.target._range


@pytree
class _RiskMultistart(Multistart):
    question: _OfRisk
    tails: Tails
    count: ClassVar[int] = TailMultistart.count

    def __call__(self, which: Array, moved: Moved) -> Array:
        return TailMultistart()(which, self.question.tail(self.tails, moved))


class Risks:
    """The fitted tail at some values of the covariates; ``Regression.at`` makes it.

    Attributes
    ----------
    threshold, tail_probability, gamma, alpha
        As in a ``Fit``, each in the shape of the values.
    """

    def __init__(self, model: Model, values: Mapping[str, Any], design: Any) -> None:
        self._model, self._values, self._design = model, values, design

    def _described(self, which: int) -> Floats:
        tails, plain = self._model.tails, self._model.plain
        if plain is not None:
            return (plain.threshold, plain.tail_probability, plain.gamma)[which]
        value = tails.describe(self._design)[which]
        return namespace(value).where(tails.status == Status.OK, value, np.nan)[()]

    @property
    def threshold(self) -> Floats:
        return self._described(0)

    @property
    def tail_probability(self) -> Floats:
        return self._described(1)

    @property
    def gamma(self) -> Floats:
        return self._described(2)

    @property
    def alpha(self) -> Floats:
        return 1 / self.gamma

    def methods(self, target: TargetLike) -> tuple[Method, ...]:
        """The interval methods that apply to a target; the first is the default."""
        if self._model.plain is not None:
            return self._model.plain.methods(target)
        checked_target(target)
        return METHODS

    def estimate(self, target: TargetLike) -> Floats:
        """The value of a target for each risk. Its arrays broadcast against the covariates."""
        if self._model.plain is not None:
            return self._model.plain.estimate(target)
        own = checked_target(target)
        tails, questions, with_body = self._questions(own)
        value, status = estimates(tails, questions, with_body)
        self._model.advise(own, self._design, "the estimate", status)
        return value

    def interval(
        self, target: TargetLike, method: Method | None = None, level: Numbers = 0.95
    ) -> Interval:
        """A confidence interval for each risk, as ``Fit.interval`` gives for the average one.

        The methods are "likelihood", which profiles over all coefficients, "log-normal" and
        "normal".
        """
        model = self._model
        if model.plain is not None:
            return model.plain.interval(target, method, level)
        own, method, share = checked_target(target), checked_method(method), as_level(level)
        tails, questions, with_body = self._questions(own, share)
        value, low, high, status = with_multistart(
            lambda multistart: intervals(
                tails, questions, share, method, with_body, multistart is not None
            ),
            TailMultistart() if own._has_plateaus and method == "likelihood" else None,
            lambda found: found[3] == Status.DEGENERATE,
            is_traced(tails, questions, share),
        )
        model.advise(own, self._design, f"the {method} interval", status)
        # Names of categories cannot pass through a transformation.
        arrays = {} if is_traced(status) else self._arrays()
        per = model.population if own._per_claim else None
        ends = (value, low, high, share, status, model.k, method)
        return Interval(*ends, _arguments=arrays | own._arrays(), per=per)

    def table(self) -> Table:
        """One row a risk."""
        names = ("threshold", "tail_probability", "gamma", "alpha")
        return Table({**self._values, **{name: getattr(self, name) for name in names}})

    def __repr__(self) -> str:
        return "<traced risks>" if is_traced(self._model, self._design) else repr(self.table())

    def _arrays(self) -> dict[str, Any]:
        return {name: np.asarray(value) for name, value in self._values.items() if np.ndim(value)}

    def _questions(self, target: Target, level: Any = None) -> tuple[Tails, _OfRisk, bool]:
        shapes = {np.shape(leaf) for leaf in varying((target, level))} - {()}
        try:
            np.broadcast_shapes(self._design.shape[1:], *shapes)
        except ValueError:
            raise ArgumentError(
                f"the risks have the shape {self._design.shape[1:]} and the other arguments "
                f"{sorted(shapes)}, which do not broadcast; for every pair, give one of them an "
                "extra axis, as in values[:, None]"
            ) from None
        tails, with_body = self._model.prepared_for(target, self._design)

        def example() -> Tail:
            with jax.enable_x64(True):
                return jax.eval_shape(
                    lambda own: own.tail(own.centre(with_body), own.lines[0]), tails
                )

        return tails, _OfRisk(tuple(self._design), target._bound(example)), with_body
