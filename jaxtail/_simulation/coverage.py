"""How often the library's intervals cover the truth."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import ArgumentError, ResultWarning, warn
from jaxtail._base.validation import as_argument, as_counts, as_level
from jaxtail._fit.from_claims import choose_estimator, fit_sample, is_rule
from jaxtail._fit.result import Fit
from jaxtail._numerics.lanes import common_shape
from jaxtail._schemes.complete import Complete
from jaxtail._simulation.coverage_result import Coverage
from jaxtail._simulation.engine import Engine, require_law, split_cells
from jaxtail._simulation.tally import Summary, count_sides
from jaxtail._targets.function import Function, as_target
from jaxtail.laws import Law
from jaxtail.laws._checks import whole
from jaxtail.laws._law import Distribution, draw, seed_number, seed_words
from jaxtail.laws._truth import ThresholdNeeded

# Marks a target's missing number; unlike a new object, it is still itself after pickling.
_GAP = Ellipsis


def coverage(
    law: Law,
    target: Any,
    *,
    n: int,
    k: Any = None,
    method: str | Sequence[str] | None = None,
    level: Any = 0.95,
    estimator: str | None = None,
    second_order: float | None = None,
    truncation_k: int | None = None,
    truth: Any = None,
    replicates: int = 1000,
    seed: Any = 0,
    chunk: int | None = None,
    devices: Sequence[Any] | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Coverage:
    """Fit many samples from a law, and count how often the interval holds the true value.

    Parameters
    ----------
    law : jaxtail.laws.Law
        A censored or truncated law is fitted under its own scheme.
    target : target, callable, or a list of them
        A list is studied on the same replicates, and adds a first axis to the results.
    n : int
        The rows in a sample, counted before any truncation.
    k, estimator, second_order, truncation_k
        As in `fit`. If k is left out or names a rule, each replicate chooses its own.
    method : str or list of str, optional
        As in `Fit.interval`. A list adds an axis, after that of the targets.
    level : float
    truth : float or array, optional
        Replaces the law's true value of a single target.
    replicates, seed, chunk, devices, executor, checkpoint, progress
        As in `simulate`, whose samples these are.

    Returns
    -------
    Coverage

    Examples
    --------
    >>> import jaxtail as jt
    >>> law = jt.laws.Pareto(gamma=0.5)
    >>> study = jt.coverage(law, jt.TailIndex(), n=1000, k=[50, 100], method="normal", level=0.9)
    >>> print(study.coverage.round(1), study.rmse.round(2))
    [0.9 0.9] [0.07 0.05]
    """
    require_law(law)
    law._population()  # Refuses a law of several variables.
    n, level = whole(n, "n", least=2), as_level(level)
    k = k if is_rule(k) else as_counts(k, n - 1)
    if truncation_k is not None:
        truncation_k = whole(truncation_k, "truncation_k", most=n - 1)
    engine = Engine(replicates, chunk, devices, executor, checkpoint, progress)
    targets = [as_target(one) for one in _several(target, "target")]
    methods = _several(method, "method")
    if truth is None:
        truths = [_fixed_truth(law, one) for one in targets]
    elif len(targets) == 1:
        truth = as_argument(truth, "truth", lambda value: ~np.isnan(value), "a number")
        truths = [np.asarray(truth)]
    else:
        raise ArgumentError("truth stands in for one target's true value; study one at a time")
    shape = common_shape((None if is_rule(k) else k, level, targets, truths))

    options = {"second_order": second_order, "truncation_k": truncation_k}
    skeletons, numbers = zip(*map(_take_numbers, targets), strict=True)
    kernel = _Kernel(n, k, estimator, options, skeletons, methods, shape)
    program = engine.prepare(kernel, (law, seed_words(seed), numbers, level, truths))
    settings = {"function": "coverage", "law": law, "target": targets, "n": n, "k": k, **options}
    settings |= {"method": methods, "level": level, "estimator": estimator, "truth": truth}
    cells = engine.run(program, settings | {"seed": seed_number(seed)}).tally.finish()
    parts: Any = Summary(*(split_cells(program, figure) for figure in cells))
    names = program.structure.unflatten(program.outputs).methods.names
    if np.any(parts.failed.side == engine.replicates):
        warn(
            "every replicate failed for some k or method, where the coverage of 0 means nothing "
            "(see .failed); fit one sample from law.sample(n) to learn the cause",
            ResultWarning,
        )

    one_target, one_method = (not isinstance(item, list | tuple) for item in (target, method))
    index = (0 if one_target else slice(None), 0 if one_method else slice(None))

    def shaped(figure: Any) -> Any:
        return to_host(np.broadcast_to(figure, (len(targets), len(methods), *shape))[index])

    known = all(one is not None for one in truths)
    return Coverage(
        target=repr(targets[0]) if one_target else tuple(map(repr, targets)),
        method=names[0] if one_method else names,
        n=n,
        replicates=engine.replicates,
        k=parts.median.k if is_rule(k) else to_host(k),
        level=level,
        truth=shaped([[np.broadcast_to(one, shape)] for one in truths]) if known else None,
        **{name: shaped(figure) for name, figure in _figures(parts, engine.replicates).items()},
    )


def _several(given: Any, name: str) -> list[Any]:
    if not isinstance(given, list | tuple):
        return [given]
    if not given:
        raise ArgumentError(f"{name} is an empty list; give at least one")
    return list(given)


def _fixed_truth(law: Law, target: Any) -> Any:
    """The true value, or None if each sample's threshold has its own."""
    try:
        value = law.true_value(target)
    except ThresholdNeeded:
        return None
    if np.isnan(value).any():
        raise ArgumentError(f"the true value of {target} is NaN under {law}; pass truth=")
    return value


def _take_numbers(target: Any) -> tuple[Any, list[Any]]:
    """Split a target into what is compiled in, and the numbers that may change between studies.

    An exceedance is compiled in: beside k / n it shows in advance whether the claims below the
    threshold matter, and they are costly to compile for.
    """
    if isinstance(target, Function):
        return target.function, []
    kept = getattr(getattr(target, "retention", target), "exceedance", None)

    skeleton = jax.tree.map(lambda leaf: leaf if leaf is kept else _GAP, target)
    return skeleton, [leaf for leaf in jax.tree.leaves(target) if leaf is not kept]


def _put_numbers(skeleton: Any, numbers: list[Any]) -> Any:
    if not numbers:
        return skeleton
    supply = iter(numbers)
    return jax.tree.map(lambda leaf: next(supply) if leaf is _GAP else leaf, skeleton)


@jax.tree_util.register_static
@dataclass(frozen=True)
class _Methods:
    """The names of the methods used, which only a fit can tell."""

    names: tuple[str, ...]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _Outcome:
    """One replicate, by target and method. ``side`` is -1 below the truth, 1 above and 0 on it."""

    side: Any
    length: Any
    log_ratio: Any
    error: Any
    k: Any
    methods: _Methods


@dataclass(frozen=True, eq=False)
class _Kernel:
    n: int
    k: Any
    estimator: str | None
    options: dict[str, Any]
    skeletons: tuple[Any, ...]
    methods: list[Any]
    shape: tuple[int, ...]

    def __call__(self, arguments: Any, replicate: jax.Array) -> _Outcome:
        law, words, numbers, level, truths = arguments
        fit = self._fit(law, words, replicate)
        targets = list(map(_put_numbers, self.skeletons, numbers))
        truths = [
            law.true_value(target, threshold=fit.threshold) if truth is None else truth
            for target, truth in zip(targets, truths, strict=True)
        ]
        grid = [[fit.interval(one, method, level) for method in self.methods] for one in targets]

        def stacked(rows: list[list[Any]]) -> jax.Array:
            return jnp.array([[jnp.broadcast_to(cell, self.shape) for cell in row] for row in rows])

        low = stacked([[interval.low for interval in row] for row in grid])
        high = stacked([[interval.high for interval in row] for row in grid])
        estimate = stacked([[row[0].estimate] for row in grid])
        truth = stacked([[one] for one in truths])
        failed = jnp.isnan(low) | jnp.isnan(high) | jnp.isnan(truth)
        side = 1.0 * (low > truth) - (high < truth)
        unbounded = jnp.isinf(low) | jnp.isinf(high)
        length = jnp.where(unbounded, jnp.inf, high - low)
        log_ratio = jnp.where(unbounded | (low <= 0), jnp.inf, jnp.log(high / low))
        used = (dict.fromkeys(one.method for one in column) for column in zip(*grid, strict=True))
        return _Outcome(
            side=jnp.where(failed, jnp.nan, side),
            length=jnp.where(failed, jnp.nan, length),
            log_ratio=jnp.where(failed, jnp.nan, log_ratio),
            error=estimate - truth,
            k=fit.k if is_rule(self.k) else None,
            methods=_Methods(tuple(" or ".join(names) for names in used)),
        )

    def _fit(self, law: Law, words: jax.Array, replicate: jax.Array) -> Fit:
        if not isinstance(law, Distribution):
            sample = draw(law, words, replicate, self.n)
            return sample.fit(k=self.k, estimator=self.estimator, **self.options)
        estimator = choose_estimator(self.estimator, Complete.scheme, self.k, **self.options)
        every_row = is_rule(self.k) or estimator is None or estimator.needs_every_row
        rows = self.n if every_row else int(self.k.max()) + 1
        ordered = draw(law, words, replicate, self.n, self.n)
        # Drawn apart from the largest rows, the rest is dead code unless a target reads it.
        apart = rows < self.n and law._draws_in_order()
        largest = draw(law, words, replicate, self.n, rows) if apart else ordered[:rows]
        sound = jnp.isfinite(largest[0])
        complete = Complete.from_sorted(largest, np.int64(self.n), ordered[rows:], sound)  # type: ignore[arg-type]
        return fit_sample(complete, self.k, estimator)


def _figures(parts: Any, replicates: int) -> dict[str, Any]:
    return {
        **count_sides(parts.mean.side, parts.rmse.side, parts.failed.side, replicates),
        "failed": parts.failed.side,
        "infinite": parts.infinite.length,
        "median_length": parts.median.length,
        "median_length_error": parts.median_error.length,
        "median_log_ratio": parts.median.log_ratio,
        "median_log_ratio_error": parts.median_error.log_ratio,
        "median_bias": parts.median.error,
        "median_bias_error": parts.median_error.error,
        "_bias": parts.mean.error,
        "bias_error": parts.mean_error.error,
        "_rmse": parts.rmse.error,
        "rmse_error": parts.rmse_error.error,
        "nonfinite_estimates": parts.failed.error + parts.infinite.error,
    }
