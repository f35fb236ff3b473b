"""``jaxtail.EstimatingEquations``: the parameters at which a user's equations are zero.

The root is a smooth function of the rows' weights, by the implicit function theorem. So the
infinitesimal jackknife gives its sandwich variance, and tilting and empirical likelihood follow.
"""

import inspect
from collections.abc import Callable, Mapping
from copy import copy
from typing import Any, ClassVar, Literal, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree, static
from jaxtail._base.snapshot import Snapshot, function_name
from jaxtail._base.status import Status
from jaxtail._base.text import listing
from jaxtail._base.types import EstimatorName, Method
from jaxtail._estimators import build_estimator
from jaxtail._estimators.base import Estimate, Estimator
from jaxtail._estimators.likelihood import MaximumLikelihood
from jaxtail._estimators.masses import Cells, product_limit
from jaxtail._estimators.tail_model import TailModel
from jaxtail._estimators.weighted import TRIAL_ROWS, check_use_of_weights
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.maximum import maximise
from jaxtail._numerics.system import Root, solve_system
from jaxtail._schemes.base import Fault, SortedSample, Split, logit_shift
from jaxtail._schemes.combinations import require_scheme
from jaxtail._schemes.complete import CompleteSample
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.tail import Top
from jaxtail._targets.base import Target

Equations = Callable[[Array, Array, dict[str, Array]], Mapping[str, ArrayLike]]
Masses = Literal["product-limit", "model"]

_ROLE = "estimating equations"
# Wild claims pull the likelihood's maximum away from a robust root, mostly upwards.
_SHIFTS = np.array([0.0, -0.5, -1.0, -2.0, 1.0])
# The edges of the cells into which a law is cut to stand for the data, from the top down.
_CUM_HAZARDS = np.linspace(40.0, 0.0, 2001)


class _Solution(NamedTuple):
    pilot: Any
    coordinates: tuple[Array, ...]


class _Mixture:
    """The equations as one number, which a ``Snapshot`` needs: their sum with given factors."""

    def __init__(self, function: Equations, names: tuple[str, ...]) -> None:
        self.function, self.names, self.__name__ = function, names, function_name(function)

    def __call__(
        self, excess: Array, mass: Array, given: dict[str, Array], factors: Array
    ) -> Array:
        try:
            found = self.function(jnp.exp(excess), mass, dict(given))
        except KeyError as missing:
            raise ArgumentError(
                f"the equations read the parameter {missing}, but the model has only "
                f"{listing(list(given))}; use those names, or write the law as a jt.TailModel"
            ) from None
        if not isinstance(found, Mapping) or found.keys() != set(self.names):
            keys = list(found) if isinstance(found, Mapping) else type(found).__name__
            raise ArgumentError(
                f"the equations must return a dict with one entry for each parameter, "
                f"{list(self.names)}, but they return {keys}"
            )
        if shaped := [name for name in self.names if jnp.shape(found[name])]:
            raise ArgumentError(
                f"the equation for {shaped[0]} must be one number; sum its terms against the "
                "weights, as in weights @ terms"
            )
        return factors @ jnp.array([found[name] for name in self.names], float)


@pytree
class EstimatingEquations(Estimator):
    """An estimator that solves equations of your own: pass it as ``estimator``.

    It serves every scheme and target, with normal intervals from the sandwich variance, and with
    tilting, empirical likelihood and the bootstrap. The search starts at the model's maximum
    likelihood, and takes the first root that it finds.

    Parameters
    ----------
    function : callable
        ``function(ratios, weights, parameters)`` returns a dict with one number for each
        parameter, all zero at the estimate and zero on average under the model. It is written with
        ``jax.numpy``, and is smooth in the weights and the parameters. The ratios are
        X / threshold, sorted downwards, and the weights add up to 1. There are more of them than
        claims, and the others have no weight.
    model : TailModel or str
        The law: your own, "pareto" (gamma), "gpd" (gamma and scale), or that of another estimator
        with a likelihood, without its penalty.
    masses : {"product-limit", "model"}, optional
        The weights are the scheme's product-limit masses, as in `WeightedEstimator`. With "model",
        which is the only choice for bands and mixed claims, the law at the parameters spreads each
        hidden claim over the amounts that it may have. That also sees beyond a common limit.

    Examples
    --------
    >>> import jax.numpy as jnp, numpy as np, jaxtail as jt
    >>> def score(ratios, weights, p):
    ...     return {"gamma": weights @ jnp.log(ratios) - p["gamma"]}
    >>> hill = jt.EstimatingEquations(score, "pareto")
    >>> print(jt.fit((np.arange(1, 1001) / 1001) ** -0.5, k=100, estimator=hill).gamma.round(4))
    0.4889
    """

    _function: Snapshot
    _model: MaximumLikelihood
    _masses: Masses | None = static()

    own: ClassVar[bool] = True
    studentises: ClassVar[bool] = True

    def __init__(
        self,
        function: Equations,
        model: TailModel | EstimatorName | Literal["pareto"],
        *,
        masses: Masses | None = None,
    ) -> None:
        if not callable(function):
            raise ArgumentError(f"{_ROLE} must be a function, but they are {function!r}")
        _require_three_arguments(function)
        if masses not in (None, "product-limit", "model"):
            raise ArgumentError(f"masses must be 'product-limit' or 'model', but it is {masses!r}")
        law = _as_model(model)
        with jax.ensure_compile_time_eval():
            trial = run(_trial_law, law).parameters
        names, rows = tuple(trial)[: law.dimension - 1], np.zeros(TRIAL_ROWS)
        example = rows, rows, trial, np.zeros(len(names))
        frozen = Snapshot.of(_Mixture(function, names), *example, role=_ROLE)
        self.__dict__.update(_function=frozen, _model=law, _masses=masses)
        if not is_traced(self):
            # Unequal factors, so that no equation cancels another.
            check_use_of_weights(self, frozen, trial, np.sqrt(np.arange(1.0, len(names) + 1)))

    @property
    def name(self) -> str:  # type: ignore[override]
        return repr(self)

    def __repr__(self) -> str:
        return f"EstimatingEquations({self._function!r})"

    @property
    def may_end(self) -> bool:  # type: ignore[override]
        return self._model.may_end

    @property
    def has_own_law(self) -> bool:  # type: ignore[override]
        return self._model.has_own_law

    @property
    def fades(self) -> bool:  # type: ignore[override]
        return self._model.fades

    @property
    def allows_for_bias(self) -> bool:  # type: ignore[override]
        return self._model.allows_for_bias

    @property
    def integrates(self) -> bool:  # type: ignore[override]
        return self._masses == "product-limit"

    @property
    def needs_every_row(self) -> bool:
        return self._model.needs_every_row

    def require_scheme(self, scheme: str) -> None:
        require_scheme(self._model.name, scheme, f"the model {self._model.name!r}")
        if self._masses == "product-limit":
            require_scheme("weighted", scheme, 'masses="product-limit"', "leave masses out, or ")

    def prepared_by(self, run_prepare: Callable[[Any], Any]) -> Self:
        """The model alone: a cached program would hand back another function of the same form."""
        return self._with(_model=self._model.prepared_by(run_prepare))

    def for_sample(self, sample: SortedSample) -> Self:
        masses = self._masses or ("model" if sample.has_bands else "product-limit")
        size = Cells.points_for(sample.tail_rows) if masses == "model" else sample.tail_rows
        return self._for_points(size)._with(_masses=masses)

    def _for_points(self, size: int) -> Self:
        rows = jax.ShapeDtypeStruct((size,), np.float64)
        function = self._function.reshaped(rows, rows, *self._function.example[2:], role=_ROLE)
        return self._with(_function=function)

    def _with(self, **fields: object) -> Self:
        changed = copy(self)
        changed.__dict__.update(fields)
        return changed

    def split(self, sample: SortedSample, k: Array) -> Split:
        return self._model.split(sample, k)

    def allows(self, parameters: Mapping[str, Array]) -> Array | bool:
        return self._model.allows(parameters)

    def methods(self, target: Target) -> tuple[Method, ...]:
        signed = self.may_end and target._range[0] < 0
        return (
            ("normal", "log-normal", "tilting") if signed else ("log-normal", "normal", "tilting")
        )

    def fit(self, split: Split) -> Estimate:
        model, count = self._model, self._model.dimension - 1
        rough, maximum = model.pilot(split), lax.stop_gradient(model.fit(split).details)
        pilot = model.anchor(split, rough)
        first = jnp.zeros(count) if maximum is None else jnp.stack(maximum.parameters)
        starts = first[None, :] + _SHIFTS[:, None]
        root = self._root(split, pilot, starts, None, split.status == Status.OK)
        law = model.law(pilot, tuple(root.point))
        probability = self._probability(split, law, None, root.found)
        broken = self.integrates and jnp.isnan(split.top().mass).any()
        faults: list[Fault] = [
            (split.status != Status.OK, split.status),
            (broken, Status.EMPTY_RISK_SET),
            (root.singular, Status.SINGULAR_JACOBIAN),
            (~root.found, Status.NO_ROOT),
            (jnp.isnan(probability), Status.NO_MAXIMUM),
        ]
        status = first_status([*faults, *model.faults(law)])
        probability = jnp.where(status == Status.OK, probability, 0.5)
        return Estimate(status, probability, law, _Solution(pilot, tuple(root.point)))

    def refit(self, split: Split, estimate: Estimate, weights: Array) -> tuple[Array, ExcessLaw]:
        (pilot, coordinates), fitted = estimate.details, estimate.status == Status.OK
        root = self._root(split, pilot, jnp.stack(coordinates)[None, :], weights, fitted)
        # NaN sends the interval solver back towards weights that do have a root.
        law = self._model.law(
            pilot, tuple(root.point + jnp.where(root.found | ~fitted, 0, jnp.nan))
        )
        return self._probability(split, law, weights, root.found), law

    def _root(
        self, split: Split, pilot: Any, starts: Array, weights: Array | None, active: Array
    ) -> Root:
        size = self._function.example[0].size
        if self.integrates:
            fixed = product_limit(split, weights, size)
        else:
            index = jnp.where(active, split.pareto()[1], 1.0)
            cells, counts = Cells.of(split.ranges, index), split.range_weights(weights)

        def equations(point: Array) -> Array:
            law = self._model.law(pilot, tuple(point))
            top = fixed if self.integrates else cells.expected(law, counts, size)
            return self._equations(top, law)

        return solve_system(equations, starts, active)

    def on_the_model(self) -> Self:
        """Ready for ``asymptotic_bias``."""
        return self._for_points(_CUM_HAZARDS.size - 1)

    def asymptotic_bias(self, estimate: Estimate) -> Array:
        """How far a Newton step moves the root's coordinates if the data are the fitted law."""
        pilot, coordinates = estimate.details
        excess = estimate.law.inverse(jnp.asarray(_CUM_HAZARDS[1:] + _CUM_HAZARDS[:-1]) / 2)
        population = Top(excess, jnp.diff(jnp.exp(-_CUM_HAZARDS)))

        def equations(point: Array) -> Array:
            return self._equations(population, self._model.law(pilot, tuple(point)))

        point = jnp.stack(coordinates)
        return jnp.abs(jnp.linalg.solve(jax.jacfwd(equations)(point), equations(point))).max()

    def _equations(self, top: Top, law: ExcessLaw) -> Array:
        each = jax.vmap(self._function, (None, None, None, 0))
        return each(top.excess, top.mass, law.parameters, jnp.eye(self._model.dimension - 1))

    def _probability(
        self, split: Split, law: ExcessLaw, weights: Array | None, active: Array
    ) -> Array:
        """The product-limit estimate; or where there is none, the likeliest given the law."""
        if self.integrates or split.sample.separable:
            return split.mass_above(weights)
        start = split.pareto()[0]

        def objective(at: tuple[Array, ...]) -> Array:
            log_probability = logit_shift(start, at[0])[0]
            return split.log_likelihood(log_probability, law, weights) - split.pinned(at[0])

        (offset,), found, _ = maximise(objective, (jnp.zeros(()),), active)
        return jnp.where(found | ~active, jnp.exp(logit_shift(start, offset)[0]), jnp.nan)


def _require_three_arguments(function: Equations) -> None:
    try:
        inspect.signature(function).bind(None, None, None)
    except TypeError:
        raise ArgumentError(
            "the equations must take three arguments: ratios, weights and a dict of parameters"
        ) from None
    except ValueError:  # Some compiled functions have no signature.
        pass


def _as_model(model: object) -> MaximumLikelihood:
    found = model
    if isinstance(model, str):
        try:
            found = build_estimator("likelihood" if model == "pareto" else model, "complete")
        except ArgumentError:
            found = None
    if not isinstance(found, MaximumLikelihood):
        raise ArgumentError(
            "the model must be a jt.TailModel, or one of pareto, gpd, extended-pareto, "
            f"tempered-pareto, penalised-gpd and penalised-burr, but it is {model!r}"
        )
    return found


@compiled
def _trial_law(model: MaximumLikelihood) -> ExcessLaw:
    """The model's law at its start, on Pareto quantiles."""
    amounts = (jnp.arange(1.0, TRIAL_ROWS + 1) / TRIAL_ROWS) ** -0.5
    split = CompleteSample.from_sorted(amounts, jnp.array(TRIAL_ROWS)).at(
        jnp.array(TRIAL_ROWS // 2)
    )
    origin = (jnp.zeros(()),) * (model.dimension - 1)
    return model.law(model.anchor(split, model.pilot(split)), origin)
