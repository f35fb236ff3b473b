"""How often the library's intervals cover the truth."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias, TypeVar

import jax
import numpy as np

from jaxtail._base.boundary import to_host
from jaxtail._base.errors import ArgumentError, ResultWarning, warn
from jaxtail._base.pytree import common_shape
from jaxtail._base.results import Interval
from jaxtail._base.types import HasArray, Method, Numbers, Rule
from jaxtail._base.validation import as_counts, as_level
from jaxtail._estimators import takes
from jaxtail._estimators.base import Estimator
from jaxtail._fit.from_claims import EstimatorLike, as_threshold, is_rule
from jaxtail._fit.result import Fit
from jaxtail._simulation.coverage_kernel import Contender, CoverageKernel, take_numbers
from jaxtail._simulation.coverage_result import Coverage
from jaxtail._simulation.engine import Engine, refuse_traced, split_cells
from jaxtail._simulation.tally import Summary, count_sides
from jaxtail._simulation.truths import true_values
from jaxtail._simulation.workers import Executor
from jaxtail._targets.base import Target
from jaxtail._targets.function import TargetLike, as_target
from jaxtail.laws._checks import whole
from jaxtail.laws._given import AnyLaw, as_law
from jaxtail.laws._law import Seed, seed_number, seed_words

T = TypeVar("T")
OwnMethod: TypeAlias = Callable[[Fit, Any, Any], Interval]
# One law, estimator or truth, or several by name.
Named: TypeAlias = T | Mapping[str, T]


def coverage(
    law: Named[AnyLaw],
    target: TargetLike | Sequence[TargetLike],
    *,
    n: int | Sequence[int] | HasArray,
    k: Numbers | Rule | None = None,
    threshold: Numbers | None = None,
    method: Method | OwnMethod | Sequence[Method | OwnMethod] | None = None,
    level: Numbers = 0.95,
    estimator: Named[EstimatorLike | None] = None,
    second_order: float | None = None,
    truncation_k: int | None = None,
    truth: Named[Numbers | Sequence[Numbers | None] | None] = None,
    replicates: int = 1000,
    resamples: int | None = None,
    seed: Seed = 0,
    chunk: int | None = None,
    devices: Sequence[jax.Device] | None = None,
    executor: Executor | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Coverage:
    """Fit many samples from a law, and count how often the interval holds the true value.

    A dict of laws, a list of sizes or a dict of estimators makes a grid, with an axis for each. Its
    cells share their random numbers, so that `Coverage.differences` has small, paired errors.

    Parameters
    ----------
    law : jaxtail.laws.Law, a frozen law of scipy.stats, or a dict of them by name
        A censored or truncated law is fitted under its own scheme.
    target : target, callable, or a list of them
        A list is studied on the same replicates, and adds a first axis to the results.
    n : int or list of int
        The rows in a sample, counted before any truncation; for `laws.Yearly`, the years.
    k, threshold, estimator, second_order, truncation_k
        As in `fit`. If k names a rule, or it and the threshold are left out, each replicate chooses
        its own. A replicate with no claim above the threshold fails. ``estimator`` may be a dict
        by name; an option then goes to those that take it.
    method : str, callable or a list of them, optional
        As in `Fit.interval`, or a function ``method(fit, target, level)`` that returns an
        `Interval`. A list adds an axis, after that of the targets.
    level : float
    truth : float or array, optional
        Replaces the law's true value. For a list of targets give a list, with None to keep one; for
        named laws, a dict by their names.
    resamples : int, optional
        For the bootstrap, which has the seed that a single call has by default.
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
    laws = {name: as_law(one) for name, one in _by_name(law, "law").items()}
    estimators = _by_name(estimator, "estimator")
    refuse_traced(*laws.values(), target, n, k, threshold, level, second_order)
    refuse_traced(*estimators.values(), *_by_name(truth, "truth").values())
    for one in laws.values():
        one._population()  # Refuses a law of several variables.
    sizes, share = _sizes(n), as_level(level)
    if threshold is not None:
        if k is not None:
            raise ArgumentError("k and threshold each say where the tail starts; leave one out")
        threshold = np.asarray(as_threshold(threshold))
    by_rule = is_rule(k) or callable(k)
    most = min(one._most_rows(min(sizes)) for one in laws.values()) - 1
    counts: Any = k if by_rule else as_counts(k, most)
    if truncation_k is not None:
        truncation_k = whole(truncation_k, "truncation_k", most=min(sizes) - 1)
    engine = Engine(replicates, chunk, devices, executor, checkpoint, progress)
    targets = [as_target(one) for one in _several(target, "target")]
    methods = _several(method, "method")
    if resamples is not None and "bootstrap" not in methods:
        raise ArgumentError("resamples belongs to method='bootstrap'; name it, or omit resamples")
    truths = true_values(laws, targets, list(estimators.values()), truth, threshold)
    shape = common_shape((None if by_rule else counts, threshold, share, targets, truths))

    options = {"second_order": second_order, "truncation_k": truncation_k}
    skeletons, numbers = zip(
        *(take_numbers(one, threshold is not None) for one in targets), strict=True
    )
    # A user's estimator is an argument, so that new numbers in it compile nothing.
    owns = [one if isinstance(one, Estimator) else None for one in estimators.values()]
    contenders = _contenders(list(estimators.values()), options)
    several = [isinstance(law, Mapping), np.ndim(n) > 0, isinstance(estimator, Mapping)]  # type: ignore[arg-type]
    is_grid = any(several)
    several += [isinstance(item, list | tuple) for item in (target, method)]
    parts: Any = sizes, counts, threshold, contenders, skeletons, methods, resamples, shape
    arguments = list(laws.values()), seed_words(seed), numbers, share, truths, owns
    program = engine.prepare(CoverageKernel(*parts, is_grid), arguments)  # type: ignore[call-arg]
    settings: Any = {
        "function": "coverage",
        "law": laws if several[0] else laws[""],
        "target": targets,
    }
    settings |= {"n": sizes if several[1] else sizes[0], "k": counts}
    settings |= {"threshold": threshold, "method": methods, "level": share, **options}
    settings |= {"estimator": estimator, "truth": truth, "resamples": resamples}
    cells = engine.run(program, settings | {"seed": seed_number(seed)}).tally.finish()
    parts = Summary(*(split_cells(program, figure) for figure in cells))
    used = program.structure.unflatten(program.outputs).methods.names
    if np.any(parts.failed.side == engine.replicates):
        warn(
            "every replicate failed for some k, threshold or method, where the coverage of 0 means "
            "nothing (see .failed); fit one sample from law.sample(n) to learn the cause",
            ResultWarning,
        )

    full = len(laws), len(sizes), len(estimators), len(targets), len(methods), *shape
    index = tuple(slice(None) if kept else 0 for kept in several)

    def shaped(figure: Any) -> Any:
        return to_host(np.broadcast_to(figure, full)[index])

    chosen = parts.median.k if by_rule else to_host(counts)
    if by_rule and is_grid:
        chosen = shaped(np.expand_dims(chosen, tuple(range(3, 3 + len(full) - np.ndim(chosen)))))
    known = None
    if all(one is not None for own in truths for one in own):
        known = shaped([[[[[np.broadcast_to(one, shape)] for one in own]]] for own in truths])
    names = tuple(" or ".join(dict.fromkeys(column)) for column in zip(*used, strict=True))
    labels: Any = tuple(laws), sizes, tuple(estimators), tuple(map(repr, targets)), names
    labels = [own if kept else own[0] for own, kept in zip(labels, several, strict=True)]
    return Coverage(
        law=labels[0] or None,
        n=labels[1],
        estimator=labels[2] or None,
        target=labels[3],
        method=labels[4],
        replicates=engine.replicates,
        k=chosen,
        threshold=None if threshold is None else to_host(threshold),
        level=share,
        truth=known,
        _arguments={name: shaped(rows) for name, rows in _arguments(targets, shape).items()},
        _methods=used if several[2] else None,
        _differences=jax.tree.map(shaped, _differences(parts)) if is_grid else None,
        _references=(next(iter(estimators)), used[0][0]) if is_grid else None,
        **{name: shaped(figure) for name, figure in _figures(parts, engine.replicates).items()},
    )


def _by_name(given: Any, role: str) -> dict[str, Any]:
    """A single one has the empty name."""
    if isinstance(given, list | tuple) and role != "truth":
        raise ArgumentError(f'several {role}s need names; give a dict, as in {{"first": ...}}')
    if not isinstance(given, Mapping):
        return {"": given}
    if not given or not all(isinstance(name, str) and name for name in given):
        raise ArgumentError(f"{role} must have at least one entry, each with a text as its name")
    return dict(given)


def _sizes(n: Any) -> tuple[int, ...]:
    sizes = tuple(
        whole(one, "n", least=2) for one in (_several(list(n), "n") if np.ndim(n) else [n])
    )
    if len(set(sizes)) < len(sizes):
        raise ArgumentError(f"n has a size twice, in {list(sizes)}; give each once")
    return sizes


def _contenders(estimators: list[Any], options: dict[str, Any]) -> tuple[Contender, ...]:
    """An option that no estimator takes goes to them all, to be refused."""

    def own_options(estimator: Any) -> dict[str, Any]:
        return {
            name: value
            for name, value in options.items()
            if takes(estimator, name) or not any(takes(other, name) for other in estimators)
        }

    return tuple(
        Contender(None if isinstance(one, Estimator) else one, own_options(one))
        for one in estimators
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


def _differences(parts: Any) -> dict[str, Any]:
    mean, error = parts.mean.paired, parts.mean_error.paired
    own, other = np.sqrt(mean.own_square), np.sqrt(mean.reference_square)
    # The delta method, with the squares' covariance from the variance of their difference.
    covariance = (error.own_square**2 + error.reference_square**2 - error.square**2) / 2
    with np.errstate(invalid="ignore", divide="ignore"):
        variance = (error.own_square / own) ** 2 + (error.reference_square / other) ** 2
        variance = (variance - 2 * covariance / (own * other)) / 4
    return {
        "coverage": (mean.covered, error.covered),
        "bias": (mean.error, error.error),
        "rmse": (own - other, np.sqrt(np.maximum(variance, 0.0))),
        "length": (parts.median.paired.length, parts.median_error.paired.length),
    }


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
