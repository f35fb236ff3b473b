"""How often the library's intervals cover the truth."""

import os
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import ArgumentError, ResultWarning, warn
from jaxtail._base.pytree import common_shape
from jaxtail._base.types import Method, Numbers, RuleName
from jaxtail._base.validation import as_argument, as_counts, as_level
from jaxtail._estimators.base import Estimator
from jaxtail._fit.from_claims import EstimatorLike, as_threshold, is_rule
from jaxtail._simulation.coverage_kernel import CoverageKernel, take_numbers
from jaxtail._simulation.coverage_result import Coverage
from jaxtail._simulation.engine import Engine, refuse_traced, split_cells
from jaxtail._simulation.tally import Summary, count_sides
from jaxtail._simulation.workers import Executor
from jaxtail._targets.base import Target
from jaxtail._targets.function import TargetLike, as_target
from jaxtail._targets.simple import TailIndex
from jaxtail.laws import Law
from jaxtail.laws._checks import whole
from jaxtail.laws._given import AnyLaw, as_law
from jaxtail.laws._law import Seed, seed_number, seed_words
from jaxtail.laws._truth import ThresholdNeeded


def coverage(
    law: AnyLaw,
    target: TargetLike | Sequence[TargetLike],
    *,
    n: int,
    k: Numbers | RuleName | None = None,
    threshold: Numbers | None = None,
    method: Method | Sequence[Method] | None = None,
    level: Numbers = 0.95,
    estimator: EstimatorLike | None = None,
    second_order: float | None = None,
    truncation_k: int | None = None,
    truth: Numbers | None = None,
    replicates: int = 1000,
    seed: Seed = 0,
    chunk: int | None = None,
    devices: Sequence[jax.Device] | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Coverage:
    """Fit many samples from a law, and count how often the interval holds the true value.

    Parameters
    ----------
    law : jaxtail.laws.Law, or a frozen law of scipy.stats
        A censored or truncated law is fitted under its own scheme.
    target : target, callable, or a list of them
        A list is studied on the same replicates, and adds a first axis to the results.
    n : int
        The rows in a sample, counted before any truncation; for `laws.Yearly`, the years.
    k, threshold, estimator, second_order, truncation_k
        As in `fit`. If k names a rule, or it and the threshold are left out, each replicate chooses
        its own. A replicate with no claim above the threshold fails.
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
    law = as_law(law)
    refuse_traced(law, target, k, threshold, level, estimator, second_order, truth)
    law._population()  # Refuses a law of several variables.
    n, share = whole(n, "n", least=2), as_level(level)
    if threshold is not None:
        if k is not None:
            raise ArgumentError("k and threshold each say where the tail starts; leave one out")
        threshold = np.asarray(as_threshold(threshold))
    counts = k if is_rule(k) else as_counts(k, law._most_rows(n) - 1)
    if truncation_k is not None:
        truncation_k = whole(truncation_k, "truncation_k", most=n - 1)
    engine = Engine(replicates, chunk, devices, executor, checkpoint, progress)
    targets = [as_target(one) for one in _several(target, "target")]
    methods = _several(method, "method")
    if truth is None:
        _refuse_faded_index(law, targets, estimator)
        truths = [_fixed_truth(law, one, threshold) for one in targets]
    elif len(targets) == 1:
        truth = as_argument(truth, "truth", lambda value: ~np.isnan(value), "a number")
        truths = [np.asarray(truth)]
    else:
        raise ArgumentError("truth stands in for one target's true value; study one at a time")
    shape = common_shape((None if is_rule(k) else counts, threshold, share, targets, truths))

    options = {"second_order": second_order, "truncation_k": truncation_k}
    skeletons, numbers = zip(
        *(take_numbers(one, threshold is not None) for one in targets), strict=True
    )
    # A user's estimator is an argument, so that new numbers in it compile nothing.
    own, named = (estimator, None) if isinstance(estimator, Estimator) else (None, estimator)
    kernel = CoverageKernel(n, counts, threshold, named, options, skeletons, methods, shape)
    program = engine.prepare(kernel, (law, seed_words(seed), numbers, share, truths, own))
    settings = {"function": "coverage", "law": law, "target": targets, "n": n, "k": counts}
    settings |= {"threshold": threshold, "method": methods, "level": share, **options}
    settings |= {"estimator": estimator, "truth": truth}
    cells = engine.run(program, settings | {"seed": seed_number(seed)}).tally.finish()
    parts: Any = Summary(*(split_cells(program, figure) for figure in cells))
    names = program.structure.unflatten(program.outputs).methods.names
    if np.any(parts.failed.side == engine.replicates):
        warn(
            "every replicate failed for some k, threshold or method, where the coverage of 0 means "
            "nothing (see .failed); fit one sample from law.sample(n) to learn the cause",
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
        k=parts.median.k if is_rule(k) else to_host(counts),
        threshold=None if threshold is None else to_host(threshold),
        level=share,
        truth=shaped([[np.broadcast_to(one, shape)] for one in truths]) if known else None,
        _arguments={name: shaped(rows) for name, rows in _arguments(targets, shape).items()},
        **{name: shaped(figure) for name, figure in _figures(parts, engine.replicates).items()},
    )


def _several(given: Any, name: str) -> list[Any]:
    if not isinstance(given, list | tuple):
        return [given]
    if not given:
        raise ArgumentError(f"{name} is an empty list; give at least one")
    return list(given)


def _arguments(targets: list[Target], shape: tuple[int, ...]) -> dict[str, list[Any]]:
    """The targets' arguments that are arrays, by target; NaN for a target that lacks one."""
    names = dict.fromkeys(name for one in targets for name in one._arrays())

    def values(target: Target, name: str) -> Any:
        return target._arrays().get(name, getattr(target, name, np.nan))

    return {
        name: [
            [np.broadcast_to(value if isinstance(value, float | np.ndarray) else np.nan, shape)]
            for value in (values(one, name) for one in targets)
        ]
        for name in names
    }


def _refuse_faded_index(law: Law[object], targets: list[Target], estimator: object) -> None:
    fades = estimator in ("truncated-pareto", "tempered-pareto")
    asked = fades and any(isinstance(one, TailIndex) for one in targets)
    if asked and law.true_value(TailIndex()) <= 0:
        raise ArgumentError(
            f"the gamma of {estimator} is the index of the power before it fades, which is not "
            f"the index of {law}; study it alone, and give that 1 / alpha as truth="
        )


def _fixed_truth(law: Law[object], target: Target, threshold: Any) -> Any:
    """The true value, or None if each sample's threshold has its own."""
    try:
        value = law.true_value(target)
    except ThresholdNeeded:
        if threshold is None:
            return None
        value = law.true_value(target, threshold=threshold)
    if np.isnan(value).any():
        raise ArgumentError(f"the true value of {target} is NaN under {law}; pass truth=")
    return value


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
