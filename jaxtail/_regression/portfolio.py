"""The expected cost of a layer, or number of large claims, over many risks together."""

from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, padded_size
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import Unbatched, map_varying, pytree, varying
from jaxtail._base.results import Table
from jaxtail._base.text import number
from jaxtail._fit.base import (
    Estimand,
    TargetResult,
)
from jaxtail._numerics.control import vmap_in_chunks
from jaxtail._numerics.order import count_above, namespace
from jaxtail._regression.model import Model, RegressionEstimand
from jaxtail._regression.queries import CoefficientFunction
from jaxtail._regression.tails import Moved, Tails
from jaxtail._targets.base import Target
from jaxtail._targets.function import as_target
from jaxtail._targets.premium import Premium
from jaxtail._targets.simple import Probability, Quantile

_BATCH = 2048
# A risk's quadrature costs about as much as so many claims' likelihood.
_ROWS_A_RISK = 10


class _Book(NamedTuple):
    """Every leaf has one row a risk."""

    risks: Any
    claims: Any
    deductible: Any
    target: Target


class Portfolio(TargetResult[Premium | Probability]):
    """Some risks, each with its expected number of claims; ``Regression.portfolio`` makes it.

    A target is an unloaded ``Premium``, which gives the layer's expected cost, or a
    ``Probability``, which gives the expected number of claims above an amount. An array in it gives
    each risk its own terms. The interval is for that expectation, and not for a year's outcome.
    The risks share their coefficients, and so their errors.
    """

    def __init__(self, model: Model, design: Any, claims: Any, deductible: Any) -> None:
        self._model, self._design = model, design
        self._claims, self._deductible = claims, deductible

    def table(self) -> Table:
        """One row a risk."""
        names = ("threshold", "tail_probability", "gamma")
        columns = dict(zip(names, self._model.tails.describe(self._design), strict=True))
        deductible = {} if self._deductible is None else {"deductible": self._deductible}
        return Table({"claims": self._claims, **deductible, **columns})

    def __repr__(self) -> str:
        if is_traced(self._design, self._claims):
            return "<traced portfolio>"
        return f"Portfolio of {self._claims.size:,} risks, with {number(self._claims.sum())} claims"

    def _estimand(self, target: Premium | Probability) -> Estimand:
        model = self._model
        _require_additive(as_target(target))
        model.checked_target(target)
        count = self._claims.size
        if shapes := {np.shape(leaf) for leaf in varying(target)} - {(), (count,)}:
            raise ArgumentError(
                f"an array in the target gives each of the {count:,} risks its own terms, but its "
                f"shape is {shapes.pop()}; ask for one layer at a time"
            )
        hidden = self._deductible is not None
        tails, with_body = self._model.prepared_for(target, self._design, hidden)
        terms = map_varying(lambda leaf: namespace(leaf).broadcast_to(leaf, count), target)
        book = _Book(self._design.T, self._claims, self._deductible, terms)
        total = _Total(book if is_traced(book) else _packed(book))
        per, whose = f"portfolio{model.basis_of_totals}", "portfolio's "
        return RegressionEstimand(
            model, target, self._design, tails, total, with_body, per, {}, whose
        )


def _require_additive(target: Target) -> None:
    if not isinstance(target, Premium | Probability):
        raise ArgumentError(
            f"{target} does not add up over risks; a portfolio takes a jt.Premium or a "
            "jt.Probability, and model.at gives any target for each risk"
        )
    if isinstance(target, Premium):
        loaded = is_traced(target.aversion) or np.any(target.aversion != 1)
        if loaded or target.distortion is not None:
            raise ArgumentError(
                "a sum of loaded premiums per claim is no price, as it grows with the number of "
                "small claims; leave out the aversion or distortion, and load the total"
            )
        if isinstance(target.retention, Quantile):
            raise ArgumentError(
                "a portfolio's retention is an amount, or one for each risk; model.at(risks)."
                "estimate gives their quantiles"
            )


def _packed(book: _Book) -> _Book:
    """Risks that are alike become one, and risks with no claims pad the rest to a common size."""
    table = np.ascontiguousarray(np.column_stack(varying(book._replace(claims=None))))
    keys = table.view(f"V{table[0].nbytes}").ravel()
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    spare = (0, padded_size(first.size, least=16) - first.size)
    rows = np.pad(first, spare, "edge")
    packed = map_varying(lambda leaf: np.asarray(leaf)[rows], book)
    return packed._replace(claims=np.pad(np.bincount(places, book.claims), spare))


@pytree
class _Mixture:
    """One risk's body, for targets that are linear in it. It reads tables that all risks share.

    ``areas[b, j]`` is the integral of ``parts[b]`` from ``edges[j]`` up to the threshold.
    """

    edges: Array
    parts: Array
    areas: Array
    classes: Array
    scale: Array
    floor: ClassVar[float] = 0.0

    def _step(self, ratio: Array) -> Array:
        return jnp.maximum(count_above(self.edges, ratio), 1) - 1

    def exceeding(self, amount: Array) -> Array:
        return self.classes @ self.parts[:, self._step(amount / self.scale)]

    def integral(self, distortion: object, low: Array, high: Array) -> Array:
        def area_from(amount: Array) -> Array:
            ratio = jnp.minimum(amount / self.scale, self.edges[0])
            step = self._step(ratio)
            return self.areas[:, step] + self.parts[:, step] * (self.edges[step] - ratio)

        return self.scale * self.classes @ (area_from(low) - area_from(high))


def _total(tails: Tails, book: _Book, moved: Moved) -> Array:
    split, above = tails.split, moved._replace(survival=None)
    if moved.survival is not None:
        edges = jnp.append(jnp.minimum(split.sample.amounts, split.threshold), 0.0)
        parts = tails.parts(moved)
        steps = parts * -jnp.diff(edges)[None, :]
        areas = jnp.cumsum(steps, axis=1) - steps

    def one(own: _Book) -> Array:
        tail = tails.tail(above, own.risks)
        if moved.survival is not None:
            classes, scale = tails.classes(above, own.risks), tail.threshold / split.threshold
            body: Any = _Mixture(edges, parts, areas, classes, scale)
            tail = replace(tail, _body=body)
        losses = own.claims
        if own.deductible is not None:
            # A claim may equal its deductible.
            seen = tail.survival(own.deductible * (1 - 1e-12))
            losses /= jnp.where(own.deductible > 0, seen, 1.0)
        return losses * jnp.where(own.claims > 0, own.target(tail), 0.0)

    # Many risks would otherwise keep every node of their quadratures for the derivative.
    each = jax.checkpoint(one) if book.claims.size > _BATCH else one
    return vmap_in_chunks(each, book, _BATCH).sum()


@pytree
class _Total(CoefficientFunction, Unbatched):
    book: _Book

    def value(self, tails: Tails, moved: Moved) -> Array:
        return _total(tails, self.book, moved)

    def valid(self) -> Array:
        terms = jax.vmap(lambda own: own._valid())(self.book.target)
        return terms.all() & jnp.all(self.book.claims >= 0)

    def surrogate(self, tails: Tails, moved: Moved) -> Array:
        """An unlimited layer is infinite as soon as one risk's is."""
        return jnp.where(self.book.claims > 0, tails.far_index(moved, self.book.risks.T), 0.0).max()

    def ceiling(self) -> Any:
        book = self.book
        if book.deductible is not None:
            return jnp.inf
        return book.claims @ jnp.where(book.claims > 0, book.target._ceiling, 0.0)

    @property
    def rows(self) -> int:
        return _ROWS_A_RISK * self.book.claims.size
