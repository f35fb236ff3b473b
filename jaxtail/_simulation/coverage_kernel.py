"""One replicate of a coverage study: draw, fit, and set each interval beside the truth."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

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
class CoverageKernel:
    n: int
    k: Any
    threshold: np.ndarray | None
    estimator: Any
    options: dict[str, Any]
    skeletons: tuple[Any, ...]
    methods: list[Any]
    shape: tuple[int, ...]

    def __call__(self, arguments: Any, replicate: jax.Array) -> _Outcome:
        law, words, numbers, level, truths, own = arguments
        fit = self._fit(law, words, replicate, self.estimator if own is None else own)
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
        sides = side(low, high, truth)
        failed = jnp.isnan(sides)
        unbounded = jnp.isinf(low) | jnp.isinf(high)
        length = jnp.where(unbounded, jnp.inf, high - low)
        log_ratio = jnp.where(unbounded | (low <= 0), jnp.inf, jnp.log(high / low))
        used = (dict.fromkeys(one.method for one in column) for column in zip(*grid, strict=True))
        return _Outcome(
            side=sides,
            length=jnp.where(failed, jnp.nan, length),
            log_ratio=jnp.where(failed, jnp.nan, log_ratio),
            error=estimate - truth,
            k=fit.k if is_rule(self.k) else None,
            methods=_Methods(tuple(" or ".join(names) for names in used)),
        )

    def _fit(self, law: Law[object], words: jax.Array, replicate: jax.Array, asked: Any) -> Fit:
        if not isinstance(law, Distribution):
            sample = draw(law, words, replicate, self.n)
            return sample.fit(k=self.k, threshold=self.threshold, estimator=asked, **self.options)
        k, ordered = self.k, draw(law, words, replicate, self.n, self.n)
        if self.threshold is not None:
            k = count_above(ordered, self.threshold).astype(int)
        estimator = choose_estimator(asked, CompleteSample.scheme, k, **self.options)
        every_row = is_rule(self.k) or estimator is None or estimator.needs_every_row
        rows = self.n if every_row else int(k.max()) + 1
        # Drawn apart from the largest rows, the rest is dead code unless a target reads it.
        apart = rows < self.n and law._draws_in_order()
        largest = draw(law, words, replicate, self.n, rows) if apart else ordered[:rows]
        sound = jnp.isfinite(largest[0])
        complete = CompleteSample.from_sorted(largest, np.int64(self.n), ordered[rows:], sound)  # type: ignore[arg-type]
        return fit_sample(complete, k, estimator, self.threshold)
