"""The routes by which one question can be put, and how far their answers differ.

A route gives a row for each of the three samples: the estimate, the two ends and the status.
"""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import jax
import numpy as np

import jaxtail as jt
from experiments.routes.questions import (
    GAMMAS,
    SCHEMES,
    SEED,
    TARGETS,
    WITHOUT_ARGUMENTS,
    Question,
)
from jaxtail._base import compilation, strategy

SHORT, LONG = 3, 20
# Relative. The solver stops within about 1e-6 standard errors of an end.
TOLERANCE = 1e-6
_REFUSED = np.array([np.nan, np.nan, np.nan, -1])
Route = Callable[[Question], np.ndarray | None]


@cache
def _samples(scheme: str, n: int) -> list[Any]:
    return [SCHEMES[scheme](gamma).sample(n, seed=SEED) for gamma in GAMMAS]


def _ask(question: Question, sample: Any, by: Any = 1.0, **changes: Any) -> tuple[Any, ...]:
    options = question.options() | changes
    fit = sample.fit(**options) if isinstance(sample, jt.laws.Sample) else jt.fit(sample, **options)
    found = fit.interval(TARGETS[question.target](by), **question.method_options())
    return found.estimate, found.low, found.high, found._status


def _each(question: Question, ask: Callable[[Any], Iterable[Any]]) -> np.ndarray:
    def row(sample: Any) -> Any:
        try:
            return [np.ravel(part)[0] for part in ask(sample)]
        except jt.InputError:
            return _REFUSED

    return np.array([row(sample) for sample in _samples(question.scheme, question.n)], float)


def single(question: Question) -> np.ndarray:
    strategy._calls.clear()
    return _each(question, lambda sample: _ask(question, sample))


def _path(length: int) -> Route:
    def route(question: Question) -> np.ndarray | None:
        if question.cut not in ("k", "threshold"):
            return None
        start, steps = question.options()[question.cut], np.arange(length)
        cuts = start + 2 * steps if question.cut == "k" else start * 0.98**steps
        return _each(question, lambda sample: _ask(question, sample, **{question.cut: cuts}))

    return route


def _array(length: int) -> Route:
    def route(question: Question) -> np.ndarray | None:
        if question.target in WITHOUT_ARGUMENTS:
            return None
        # The further elements of some arrays lie on the other side of the threshold. The pivotal
        # method refuses a call with any element there, so its arrays go further into the tail.
        factors = np.geomspace(1, 1 / 4 if question.method == "pivotal" else 4, length)
        return _each(question, lambda sample: _ask(question, sample, factors))

    return route


def jitted(question: Question) -> np.ndarray:
    with jax.enable_x64(True):
        return _each(question, jax.jit(lambda sample: _ask(question, sample)))


def mapped(question: Question) -> np.ndarray:
    batch = jax.tree.map(lambda *columns: np.stack(columns), *_samples(question.scheme, question.n))
    with jax.enable_x64(True):
        return np.array(jax.jit(jax.vmap(lambda sample: _ask(question, sample)))(batch), float).T


def replicate(question: Question) -> np.ndarray:
    """A study keeps an interval's length and not its ends, and only whether it failed."""
    target, rows = TARGETS[question.target](1.0), []
    settings: Any = {"n": question.n, "seed": SEED, **question.method_options()}
    for gamma in GAMMAS:
        law = SCHEMES[question.scheme](gamma)
        study = jt.coverage(law, target, truth=0.0, replicates=1, **settings, **question.options())
        rows.append([study.median_bias, study.median_length, study.failed])
    return np.array(rows, float)


@contextmanager
def _asked_often() -> Iterator[None]:
    usual, strategy.OFTEN = strategy.OFTEN, 0
    try:
        yield
    finally:
        strategy.OFTEN = usual


def routine(question: Question) -> np.ndarray:
    """As on the 150th call."""
    with _asked_often():
        return single(question)


def from_disk(question: Question) -> np.ndarray:
    """As in a second process, with the programs that the single call has saved."""
    compilation._programs.clear()
    return single(question)


# These reuse the programs of the single call; each of the others compiles its own.
CHEAP: dict[str, Route] = {
    "short path": _path(SHORT),
    "short array": _array(SHORT),
    "warm cache": from_disk,
}
ROUTES: dict[str, Route] = {
    **CHEAP,
    "long path": _path(LONG),
    "long array": _array(LONG),
    "150th call": routine,
    "jit": jitted,
    "vmap": mapped,
    "study": replicate,
}


def _as_studied(rows: np.ndarray) -> np.ndarray:
    estimate, low, high, _ = rows.T
    failed = np.isnan(low) | np.isnan(high)
    length = np.where(
        np.isinf(low) | np.isinf(high), np.inf, high - np.where(np.isinf(low), 0, low)
    )
    return np.stack([estimate, np.where(failed, np.nan, length), failed], axis=1)


def difference(expected: np.ndarray, found: np.ndarray) -> float:
    """The largest relative one; infinite for another status, or a number in place of a refusal."""
    refused = expected[:, 3] == _REFUSED[3]
    if found.shape[1] == 3:
        expected, failed = _as_studied(expected), found[:, 2] > 0
    else:
        failed = (found[:, 3] == _REFUSED[3]) | (found[:, 3] >= jt.Status.NOT_CONVERGED)
    if not failed[refused].all():
        return np.inf
    expected, found = expected[~refused], found[~refused]
    same = (expected == found) | (np.isnan(expected) & np.isnan(found))
    with np.errstate(all="ignore"):
        # An end near zero is judged against the estimate.
        size = np.fmax(np.abs(expected), np.abs(np.nan_to_num(expected[:, :1], posinf=0.0)))
        gaps = np.nan_to_num(np.abs(found - expected) / size, nan=np.inf, posinf=np.inf)
    gaps[:, -1] = np.inf
    return float(np.max(gaps, where=~same, initial=0.0))


def compare(question: Question) -> tuple[np.ndarray, dict[str, Any]]:
    """The single call's answers, and those of each route that applies."""
    with warnings.catch_warnings(action="ignore", category=jt.TailWarning):
        expected = single(question)
        found = {name: ROUTES[name](question) for name in (*CHEAP, question.route)}
    return expected, {name: rows for name, rows in found.items() if rows is not None}
