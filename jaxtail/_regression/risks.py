"""The tail of one risk, or of each of an array of them."""

from collections.abc import Mapping
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError, DataError, collect_warnings
from jaxtail._base.pytree import pytree, varying
from jaxtail._base.results import Table
from jaxtail._base.status import Status
from jaxtail._base.text import listing
from jaxtail._base.types import Floats
from jaxtail._fit.base import (
    Estimand,
    TargetResult,
)
from jaxtail._intervals.region import Multistart
from jaxtail._numerics.order import namespace
from jaxtail._questions.regions import TailMultistart
from jaxtail._regression.design import apart_from
from jaxtail._regression.model import Model, RegressionEstimand
from jaxtail._regression.queries import CoefficientFunction
from jaxtail._regression.tails import Moved, Tails
from jaxtail._tails.tail import Tail
from jaxtail._targets.base import Target
from jaxtail._targets.function import TargetLike
from jaxtail._targets.yearly import Frequency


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
        return tails.far_index(moved, self.of_risk()[:, None])[0]

    def of_risk(self) -> Array:
        return jnp.stack(self.risk)

    @property
    def rough(self) -> bool:
        return self.target._cost > 1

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


class Risks(TargetResult[TargetLike]):
    """The fitted tail at some values of the covariates; ``Regression.at`` makes it.

    It answers targets as a ``Fit`` does, and their arrays broadcast against the covariates. Its
    "likelihood" method profiles over all the coefficients.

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

    def table(self) -> Table:
        """One row a risk. With years, ``frequency`` is the claims a year above its threshold."""
        names = ("threshold", "tail_probability", "gamma", "alpha")
        columns = {name: getattr(self, name) for name in names}
        if self._model.rates is not None:
            with collect_warnings():
                columns["frequency"] = self.estimate(Frequency(above=self.threshold))
        return Table({**apart_from(columns, self._values), **columns})

    def __repr__(self) -> str:
        return "<traced risks>" if is_traced(self._model, self._design) else repr(self.table())

    def _estimand(self, given: TargetLike) -> Estimand:
        model = self._model
        if model.plain is not None:
            return model.plain._estimand(given)
        target = model.checked_target(given)
        shapes = {np.shape(leaf) for leaf in varying(target)} - {()}
        try:
            np.broadcast_shapes(self._design.shape[1:], *shapes)
        except ValueError:
            raise ArgumentError(
                f"the risks have the shape {self._design.shape[1:]} and the other arguments "
                f"{sorted(shapes)}, which do not broadcast; for every pair, give one of them an "
                "extra axis, as in values[:, None]"
            ) from None
        tails, with_body = model.prepared_for(target, self._design)

        def example() -> Tail:
            with jax.enable_x64(True):
                return jax.eval_shape(
                    lambda own: own.tail(own.centre(with_body), own.lines[0]), tails
                )

        questions = _OfRisk(tuple(self._design), target._bound(example))
        per = self._year_basis() if target._needs_years else model.population
        concrete = {} if is_traced(self._design) else self._values
        labels = {name: np.asarray(value) for name, value in concrete.items() if np.ndim(value)}
        own = tails, questions, with_body, per if target._per_claim else None, labels
        return RegressionEstimand(model, target, self._design, *own)

    def _year_basis(self) -> str:
        """Which claims a year holds; or an error, if a risk's categories have none together."""
        model, rates = self._model, self._model.rates
        assert rates is not None
        named = [one.name for one in model.coding.covariates if one.levels]
        if len(named) > 1 and not is_traced(model, self._design):
            risks = self._design.reshape(len(self._design), -1) * rates.categorical[:, None]
            if not all(rates.alike(model.design, one).any() for one in np.unique(risks.T, axis=0)):
                raise DataError(
                    f"no claim has this {listing(named)} together, so nothing says how many come "
                    "in a year; merge categories, or ask for a figure per claim"
                )
        among = f", among the claims of its {listing(named)}" * bool(named)
        return f"year{among}{model.basis_of_totals}"
