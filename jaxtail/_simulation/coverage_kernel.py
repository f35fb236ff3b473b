"""One replicate of a coverage study: draw, fit, and set each interval beside the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxtail._base.errors import ArgumentError
from jaxtail._base.results import Interval
from jaxtail._base.snapshot import function_name
from jaxtail._choice.own import OwnRule
from jaxtail._fit.from_claims import choose_estimator, fit_sample, is_rule
from jaxtail._fit.result import Fit
from jaxtail._numerics.order import count_above
from jaxtail._schemes.complete import CompleteSample
from jaxtail._simulation.intervals import side
from jaxtail._targets.function import Function
from jaxtail.laws import Distribution, Law
from jaxtail.laws._law import draw

# Marks a target's missing number; unlike a new object, it is still itself after pickling.
_GAP = Ellipsis


def take_numbers(target: Any, at_threshold: bool) -> tuple[Any, list[Any]]:
    """Split a target into what is compiled in, and the numbers that may change between studies.

    An exceedance is compiled in, and so is an amount if the threshold is given. They show in
    advance whether the claims below the threshold matter, which are costly to compile for.
    """
    if isinstance(target, Function):
        return target.function, []
    start = getattr(target, "retention", target)
    amount = getattr(target, "above", start) if at_threshold else None
    kept = getattr(start, "exceedance", amount)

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
    """For each estimator, the names of the methods used, which only a fit can tell."""

    names: tuple[tuple[str, ...], ...]


class Paired(NamedTuple):
    """One replicate's figures less those of the reference; and the two squared errors, which are
    NaN unless both are finite."""

    covered: Any
    length: Any
    error: Any
    square: Any
    own_square: Any
    reference_square: Any


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _Outcome:
    """One replicate, by target and method; in a grid, by law, size and estimator before those.

    ``side`` is -1 below the truth, 1 above and 0 on it.
    """

    side: Any
    length: Any
    log_ratio: Any
    error: Any
    k: Any
    methods: _Methods
    paired: Paired | None


class _Ordered(NamedTuple):
    """A complete sample, sorted downwards; and as many of its largest rows as a fit reads."""

    rows: jax.Array
    largest: jax.Array


class _Found(NamedTuple):
    low: Any
    high: Any
    estimate: Any
    k: Any
    threshold: Any


class Contender(NamedTuple):
    """A built-in estimator and its options. A user's own is an argument of the kernel."""

    name: Any
    options: dict[str, Any]


@dataclass(frozen=True, eq=False)
class CoverageKernel:
    sizes: tuple[int, ...]
    k: Any
    threshold: np.ndarray | None
    contenders: tuple[Contender, ...]
    skeletons: tuple[Any, ...]
    methods: list[Any]
    resamples: int | None
    shape: tuple[int, ...]
    is_grid: bool

    def __call__(self, arguments: Any, replicate: jax.Array) -> _Outcome:
        laws, words, numbers, level, truths, owns = arguments
        targets = list(map(_put_numbers, self.skeletons, numbers))
        names: list[Any] = [()] * len(owns)

        def by_law(n: int, place: int) -> list[tuple[_Found, jax.Array]]:
            name, options = self.contenders[place]
            asked = name if owns[place] is None else owns[place]

            def analyse(sample: Any) -> _Found:
                found, names[place] = self._ask(self._fit(sample, asked, options), targets, level)
                return found

            samples = [self._draw(law, words, replicate, n, asked, options) for law in laws]
            every = zip(_map_alike(analyse, samples), laws, truths, strict=True)
            return [(one, self._truth(law, targets, known, one)) for one, law, known in every]

        cells = [[by_law(n, place) for place in range(len(owns))] for n in self.sizes]
        if self.is_grid:
            by_size = _stack([_stack([_stack(own) for own in row]) for row in cells])
            found, truth = jax.tree.map(lambda leaf: jnp.moveaxis(leaf, 2, 0), by_size)
        else:
            found, truth = cells[0][0][0]
        low, high = found.low, found.high
        sides = side(low, high, truth)
        failed = jnp.isnan(sides)
        unbounded = jnp.isinf(low) | jnp.isinf(high)
        length = jnp.where(failed, jnp.nan, jnp.where(unbounded, jnp.inf, high - low))
        log_ratio = jnp.where(unbounded | (low <= 0), jnp.inf, jnp.log(high / low))
        error = found.estimate - truth
        return _Outcome(
            side=sides,
            length=length,
            log_ratio=jnp.where(failed, jnp.nan, log_ratio),
            error=error,
            k=found.k if self._by_rule else None,
            methods=_Methods(tuple(names)),
            paired=_paired(1.0 * (sides == 0), length, error) if self.is_grid else None,
        )

    @property
    def _by_rule(self) -> bool:
        return is_rule(self.k) or callable(self.k)

    def _stacked(self, rows: list[list[Any]]) -> jax.Array:
        return jnp.array([[jnp.broadcast_to(cell, self.shape) for cell in row] for row in rows])

    def _truth(self, law: Law[object], targets: list[Any], known: Any, found: _Found) -> jax.Array:
        values = [
            law.true_value(target, threshold=found.threshold) if truth is None else truth
            for target, truth in zip(targets, known, strict=True)
        ]
        return self._stacked([[one] for one in values])

    def _ask(self, fit: Fit, targets: list[Any], level: Any) -> tuple[_Found, tuple[str, ...]]:
        grid = [[self._interval(fit, one, way, level) for way in self.methods] for one in targets]
        low = self._stacked([[interval.low for interval in row] for row in grid])
        high = self._stacked([[interval.high for interval in row] for row in grid])
        estimate = self._stacked([[row[0].estimate] for row in grid])
        used = (dict.fromkeys(one.method for one in column) for column in zip(*grid, strict=True))
        found = _Found(low, high, estimate, fit.k, fit.threshold)
        return found, tuple(" or ".join(names) for names in used)

    def _interval(self, fit: Fit, target: Any, method: Any, level: Any) -> Interval:
        if not callable(method):
            resamples = self.resamples if method == "bootstrap" else None
            return fit.interval(target, method, level, resamples=resamples)
        found, name = method(fit, target, level), function_name(method)
        if not isinstance(found, Interval):
            raise ArgumentError(
                f"the method {name} must return a jt.Interval(estimate, low, high, level), but it "
                f"returns a {type(found).__name__}"
            )
        return replace(found, method=name)  # type: ignore[arg-type]

    def _draw(
        self, law: Law[object], words: Any, replicate: Any, n: int, asked: Any, options: Any
    ) -> Any:
        if not isinstance(law, Distribution):
            return draw(law, words, replicate, n)
        ordered, rows = draw(law, words, replicate, n, n), n
        if not self._by_rule:
            estimator = choose_estimator(asked, CompleteSample.scheme, self.k, **options)
            rows = n if estimator is None or estimator.needs_every_row else int(self.k.max()) + 1
        # Drawn apart from the largest rows, the rest is dead code unless a target reads it.
        apart = rows < n and law._draws_in_order()
        return _Ordered(ordered, draw(law, words, replicate, n, rows) if apart else ordered[:rows])

    def _fit(self, sample: Any, asked: Any, options: dict[str, Any]) -> Fit:
        if not isinstance(sample, _Ordered):
            return sample.fit(k=self.k, threshold=self.threshold, estimator=asked, **options)
        ordered, largest = sample
        k = OwnRule(self.k, ordered.size) if callable(self.k) else self.k
        if self.threshold is not None:
            k = count_above(ordered, self.threshold).astype(int)
        estimator = choose_estimator(asked, CompleteSample.scheme, k, **options)
        n, rest, sound = np.int64(ordered.size), ordered[largest.size :], jnp.isfinite(largest[0])
        complete = CompleteSample.from_sorted(largest, n, rest, sound)  # type: ignore[arg-type]
        return fit_sample(complete, k, estimator, self.threshold)


def _stack(trees: list[Any]) -> Any:
    return jax.tree.map(lambda *leaves: jnp.stack(leaves), *trees)


def _map_alike(function: Callable[[Any], Any], samples: list[Any]) -> list[Any]:
    """Samples of one shape go through the function together, so that it compiles once for them."""
    groups: dict[Any, list[int]] = {}
    for place, sample in enumerate(samples):
        leaves, structure = jax.tree.flatten(sample)
        groups.setdefault((structure, tuple(map(np.shape, leaves))), []).append(place)
    results: dict[int, Any] = {}
    for places in groups.values():
        if len(places) == 1:
            results[places[0]] = function(samples[places[0]])
            continue
        together = jax.vmap(function)(_stack([samples[place] for place in places]))
        for row, place in enumerate(places):
            results[place] = jax.tree.map(itemgetter(row), together)
    return [results[place] for place in range(len(samples))]


def _paired(covered: jax.Array, length: jax.Array, error: jax.Array) -> Paired:
    """The reference is the first estimator, by the same method; and for that one, its first."""

    def reference(figure: jax.Array) -> jax.Array:
        first = jnp.broadcast_to(figure[:, :, :1], figure.shape)
        return first.at[:, :, 0].set(jnp.broadcast_to(figure[:, :, 0, :, :1], first[:, :, 0].shape))

    both = jnp.isfinite(error) & jnp.isfinite(reference(error))
    own, other = (jnp.where(both, one, jnp.nan) for one in (error, reference(error)))
    gaps = covered - reference(covered), length - reference(length), own - other
    return Paired(*gaps, own**2 - other**2, own**2, other**2)
