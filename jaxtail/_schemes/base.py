"""What every scheme supplies. Rows are sorted downwards, and row k (from 0) is the threshold."""

import dataclasses
from abc import ABC, abstractmethod
from bisect import bisect_left
from typing import Any, ClassVar, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxtail._base.pytree import pytree, static
from jaxtail._base.status import Status
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import namespace, pad_to, take
from jaxtail._schemes.clusters import Clusters
from jaxtail._tails.base import ExcessLaw
from jaxtail._tails.tail import Body, Top

Fault = tuple[ArrayLike, ArrayLike]
LIMITS_LIFTED = ", at final amounts with no policy limit"
UNSEEN_COUNTED = ", with the claims that truncation hides"


class Windows(NamedTuple):
    """The amounts from and up to which each row could have been seen; None for no limit."""

    deductible: Array | None = None
    bound: Array | None = None


@pytree
class SortedSample(ABC):
    """Claims prepared once for every k. Rows from n onwards are padding, with amount zero.

    ``logs`` is log(amount / largest amount), and zero where the amount is. Sums over the excesses
    read the first ``window`` rows only, so the window must reach the largest k.

    ``weights`` are present where some may not be whole: each row then counts for its own, in a
    split's estimates and likelihood. The running sums, which rules and checks read, count rows.
    ``signed`` has the values of a sample whose negative ones stand as zeros among the amounts.
    """

    amounts: Array
    logs: Array
    n: Array
    valid: Array
    window: int = static()
    clusters: Clusters | None = dataclasses.field(default=None, kw_only=True)
    weights: Array | None = dataclasses.field(default=None, kw_only=True)
    signed: Array | None = dataclasses.field(default=None, kw_only=True)

    scheme: ClassVar[str]
    # Whether the likelihood splits into a part for the tail probability and one for the excesses.
    separable: ClassVar[bool] = True
    # Whether every claim is seen in full; and whether some are known only within a band.
    is_complete: ClassVar[bool] = False
    has_bands: ClassVar[bool] = False
    # Whether it takes the body to say how many claims went unseen, even above the threshold.
    counts_by_body: ClassVar[bool] = False
    # At a single k these are the caller's mistakes, and raise; others are only warned about.
    fatal: ClassVar[tuple[Status, ...]] = (Status.ZERO_THRESHOLD, Status.CONSTANT_TAIL)

    @property
    def population(self) -> str:
        """What a fitted probability or premium is per, in words."""
        return "claim"

    @property
    def basis_of_totals(self) -> str:
        """What the figure for a year or a portfolio includes, as the end of a phrase."""
        return ""

    @property
    def is_clustered(self) -> bool:
        return self.clusters is not None

    @property
    def total_weight(self) -> Array:
        return self.n if self.weights is None else self.weights.sum()

    @property
    def has_fractions(self) -> Array | bool:
        """Whether some weight is not whole; traced weights may turn out to be."""
        return self.weights is not None and ((self.weights != 1) & self.exists).any()

    @property
    def kind(self) -> str:
        return "clustered " * self.is_clustered + self.scheme

    @property
    def closed_flags(self) -> Array | None:
        """Which rows are closed claims; None if they all are."""
        return None

    @property
    def entry_logs(self) -> Array | None:
        """Under a separable scheme, each row's deductible on the scale of ``logs``."""
        return None

    @property
    def windows(self) -> Windows:
        return Windows()

    @property
    def hides_losses(self) -> bool:
        return any(end is not None for end in self.windows)

    def columns(self) -> dict[str, np.ndarray]:
        """Arguments of ``fit`` that give these concrete claims."""
        return {"amounts": np.asarray(self.amounts[: self.n])}

    def of_rows(self, rows: Array, used: Array) -> "SortedSample":
        """Traced claims under the same scheme, made of these rows, which must be in order."""
        raise NotImplementedError("call whole() on the sample first")

    def with_losses(self, losses: Array, uniforms: Array) -> "SortedSample":
        """Other losses in these rows' windows, seen as these were; ``uniforms`` settle whatever
        else is random. A scheme with bands cannot say how another loss would have been seen."""
        raise NotImplementedError("call whole() on the sample first")

    def with_signs(self, values: Array, used: Array | bool = True) -> Self:
        """The same sample with the values, in any order, whose positive parts are its amounts."""
        xp = namespace(values, used)
        least = xp.min(xp.where(used, values, np.inf))
        ordered = -xp.sort(-xp.where(used, values, least))
        return dataclasses.replace(self, signed=pad_to(ordered, self.amounts.size, least))

    def closed_among(self, rows: Array) -> Array:
        """How many of so many top rows are closed claims."""
        return 1.0 * rows

    def rows_holding(self, closed: Array) -> Array:
        """The fewest top rows with that many closed claims; the last row if there are too few."""
        return namespace(self.amounts, closed).minimum(closed, self.amounts.size - 1).astype(int)

    def exposure(self, k: Array) -> Array:
        """The sum of the top k log-excesses, each counted from where it came under observation."""
        raise NotImplementedError("call as_points() on the sample first")

    def greatest_bound(self, rows: Array) -> Array | None:
        """Of so many top rows; None without truncation."""
        return None

    def deepest_complete_k(self) -> int:
        """The largest k at which every claim of the tail is seen in full, for concrete claims."""
        return int(self.n)

    def before_first(self, spoilt: Array | np.ndarray) -> int:
        return int(np.argmax(spoilt)) if spoilt.any() else int(self.n) - 1

    def differs_if_concrete(self, k_moved: Array | bool) -> Array | bool:
        """Whether a concrete fit to these traced claims would be another. ``k_moved`` says that k
        is not the number that the caller gave."""
        return False

    @abstractmethod
    def at(self, k: Array) -> "Split":
        """The sample as seen from the threshold of one k."""

    def above_ties(self, k: Array) -> "Split":
        """The same threshold, with the claims that equal it counted as below it."""
        above = jnp.sum(self.amounts[: self.window] > take(self.amounts, k))
        return self.at(jnp.where((above > 0) & (k < self.n), above, k))

    def cut_at(self, k: Any, threshold: Any) -> tuple[Self, "Cut"]:
        """The sample as it is fitted there, and where its tail really starts."""
        return self, Cut(k, threshold)

    def as_points(self) -> "SortedSample":
        """One amount a claim, for the rules and checks that read nothing else."""
        return self

    def whole(self) -> "SortedSample":
        """The same claims with every row in order, as the body and reweighting need them."""
        return self

    def unweighted(self) -> Self:
        """As rules and checks see it, with every row counted once."""
        return self if self.weights is None else dataclasses.replace(self, weights=None)

    def lean(self) -> Self:
        """The same sample without what only ``whole`` reads."""
        return self

    def resized(self, rows: int) -> Self:
        """``lean``; and with just so many rows, if a fit reads none outside its window."""
        return self.lean()

    @property
    def rows_read(self) -> int:
        """By a fit."""
        return self.amounts.size

    @property
    def tail_rows(self) -> int:
        """How many rows may reach above a threshold."""
        return max(self.window, self.amounts.size) if self.has_bands else self.window

    def for_path(self, method: str | None) -> Self:
        """The same sample, with sums that speed up this method at many k."""
        return self

    def windowed(self, rows: int) -> Self:
        return dataclasses.replace(self, window=min(rows, self.amounts.size))

    @property
    def exists(self) -> Array:
        return namespace(self.amounts, self.n).arange(self.amounts.size) < self.n


class Cut(NamedTuple):
    """Where the tail starts: after k claims, at a given threshold or else at the next amount."""

    k: Any
    threshold: Any = None


class Ranges(NamedTuple):
    """Each claim lies in (low, high], or at ``low`` if the two are equal, and would have been seen
    only from ``entry`` to ``bound``. A claim that may lie below the threshold has a ``below``: the
    chance of that part of its range, over the tail probability."""

    low: Array
    high: Array
    entry: Array
    bound: Array
    below: Array | None = None


class Shifted(NamedTuple):
    log_probability: Array
    body: Body | None
    deviance: Array


@pytree
class Split(ABC):
    """A sample and one k. Weights, where given, replace the sample's own, and are zero on padding.

    The threshold is the next amount down, unless one is ``given``; then k may be n.
    """

    sample: Any
    k: Array
    given: Array | None

    def moved_to(self, threshold: Array | None) -> Self:
        """The same top k, above a threshold that lies between them and the other claims."""
        return self if threshold is None else dataclasses.replace(self, given=threshold)

    @property
    def threshold(self) -> Array:
        return take(self.sample.amounts, self.k) if self.given is None else self.given

    @property
    def log_threshold(self) -> Array:
        """The threshold on the scale of the sample's ``logs``."""
        if self.given is None:
            return take(self.sample.logs, self.k)
        largest = self.sample.amounts[0]
        xp = namespace(self.given, largest)
        sound = (self.given > 0) & (self.given < largest)
        return xp.log(xp.where(sound, self.given, 1.0) / xp.where(sound, largest, 1.0))

    def under(self, fitted: ExcessLaw, moved: ExcessLaw) -> Self:
        """The split, ready to give its body beside a fitted law and one on the contour."""
        return self

    def pinned(self, offset: Array) -> Array | float:
        """With every claim above the threshold the tail probability is 1, whatever its offset.

        This deviance holds that idle offset at zero.
        """
        return 0.0 if self.given is None else (self.k >= self.sample.n) * offset**2

    @property
    def in_top(self) -> Array:
        return jnp.arange(self.sample.window) < self.k

    @property
    def closed(self) -> Array:
        """The closed claims among the top k, over the window."""
        return self.in_top

    @property
    def closed_count(self) -> Array:
        return self.k

    @property
    def closed_weight(self) -> Array:
        """``closed_count``, with each row counted for its weight."""
        return (
            self.closed_count if self.sample.weights is None else self.top_weights() @ self.closed
        )

    @property
    def hidden_share(self) -> Array:
        """The part of the observed tail's decay that is due to censoring or truncation."""
        return 1 - self.closed_count / jnp.maximum(self.k, 1).astype(float)

    @property
    def entry(self) -> Array | None:
        """The log-excess at which each of the top k came under observation, over the window.
        None if that is the threshold."""
        return None

    @property
    def excess(self) -> Array:
        """The log-excesses over the window; zero below the top k."""
        return jnp.where(
            self.in_top, self.sample.logs[: self.sample.window] - self.log_threshold, 0.0
        )

    @property
    def ranges(self) -> Ranges:
        """What is known of each of the top k, as log-excesses over the window."""
        excess, entry = self.excess, self.entry
        high = jnp.where(self.closed | ~self.in_top, excess, jnp.inf)
        return Ranges(excess, high, 0 * excess if entry is None else entry, self._bounds)

    def range_weights(self, weights: Array | None) -> Array:
        """One for each of the ``ranges``."""
        return self.top_weights(weights)

    @property
    def _bounds(self) -> Array:
        bound = self.sample.windows.bound
        if bound is None:
            return jnp.full(self.sample.window, jnp.inf)
        bound = bound[: self.sample.window]
        finite = self.in_top & (bound < jnp.inf) & (self.threshold > 0)
        return jnp.where(finite, jnp.log(jnp.where(finite, bound / self.threshold, 1.0)), jnp.inf)

    def own_or(self, weights: Array | None) -> Array | None:
        return self.sample.weights if weights is None else weights

    def top_weights(self, weights: Array | None = None) -> Array:
        weights = self.own_or(weights)
        return jnp.where(self.in_top, 1.0 if weights is None else weights[: self.sample.window], 0)

    @property
    def status(self) -> Array:
        return first_status(self._faults())

    def _faults(self) -> list[Fault]:
        sample = self.sample
        most = sample.n - 1 if self.given is None else sample.n
        return [
            (~sample.valid, Status.INVALID_DATA),
            ((self.k < 1) | (self.k > most), Status.INVALID_ARGUMENT),
            (self.threshold <= 0, Status.ZERO_THRESHOLD),
            (self.threshold == sample.amounts[0], Status.CONSTANT_TAIL),
        ]

    @abstractmethod
    def pareto(self, weights: Array | None = None) -> tuple[Array, Array]:
        """The tail probability and gamma of a Pareto tail.

        They are the maximum likelihood estimates if the scheme is separable, and a start if not.
        """

    @abstractmethod
    def log_likelihood(
        self, log_probability: Array, law: ExcessLaw, weights: Array | None = None
    ) -> Array:
        """The log-likelihood, less any part that ``shift`` accounts for."""

    def tail_log_likelihood(self, log_probability: Array) -> Array:
        """The part that ``log_likelihood`` leaves out, with derivatives of every order."""
        return jnp.zeros(())

    def mass_above(self, weights: Array | None = None) -> Array:
        """The product-limit estimate of the tail probability."""
        return self.pareto(weights)[0]

    @abstractmethod
    def shift(self, probability: Array, offset: Array, hazards: Array | None = None) -> Shifted:
        """Move the tail probability from its estimate along one coordinate of unit scale.

        With ``hazards``, one offset a row, the body is built and moved as well. The deviance is
        the likelihood ratio of the move, as far as ``log_likelihood`` does not count it.
        """

    def hazard_curvature(self, hazards: Array) -> Array:
        """The second derivative of the deviance of ``shift`` in each hazard's offset."""
        raise NotImplementedError("call whole() on the sample first")

    def body(self, probability: Array, moved: Array, weights: Array | None = None) -> Body:
        """The product-limit body, joined to the fitted and to the moved tail probability."""
        raise NotImplementedError("call whole() on the sample first")

    def collapse(self) -> Array | None:
        """The highest row of the body below which the estimate leaves no mass; 0 if there is none.

        None for a scheme in which that cannot happen to a fit that succeeds.
        """
        return None

    def floor_of_body(self) -> Array:
        """The amount at which it collapses, or zero."""
        row = self.collapse()
        return jnp.zeros(()) if row is None else jnp.where(row > 0, take(self._steps_at, row), 0.0)

    @property
    def _steps_at(self) -> Array:
        return self.sample.amounts

    def integrals_lack_variance(self, gamma: Array) -> Array | bool:
        """Whether so much is hidden that integrals under ``top`` have no finite variance."""
        return False

    def top(self, weights: Array | None = None) -> Top:
        """The product-limit law of the k largest log-excesses."""
        mass = self.top_weights(weights)
        return Top(self.excess, mass / mass.sum())


def relative_logs(amounts: Array) -> Array:
    if namespace(amounts) is jnp:
        largest = jnp.where(amounts[0] > 0, amounts[0], 1.0)
        return jnp.log(jnp.where(amounts > 0, amounts, largest) / largest)
    logs: Any = np.zeros(amounts.size)
    positive = slice(bisect_left(amounts, 0.0, key=lambda amount: -float(amount)))
    np.log(np.divide(amounts[positive], amounts[0], out=logs[positive]), out=logs[positive])
    return logs


def clean_rows(amounts: Array, exists: Array | None) -> tuple[Array, Array, Array]:
    """The amounts with absent and impossible ones at zero, their count, and whether all are sound.

    Host input has been checked already.
    """
    n: Any = np.int64(amounts.size) if exists is None else exists.sum()
    if namespace(amounts, exists) is np:
        return amounts, n, np.True_  # type: ignore[return-value]
    sound = (amounts >= 0) & (amounts < jnp.inf)
    if exists is None:
        return jnp.where(sound, amounts, 0.0), n, sound.all()
    return jnp.where(sound & exists, amounts, 0.0), n, (sound | ~exists).all()


def logit_shift(probability: Array, offset: Array) -> tuple[Array, Array]:
    """The log of a probability whose logit has moved, and the log of the normalising factor."""
    normaliser = jnp.log1p(probability * jnp.expm1(offset))
    return jnp.log(probability) + offset - normaliser, normaliser


def log_complements(count: Array, log_probability: Array) -> Array:
    """count * log(1 - probability), which is zero for no count even at a probability of 1."""
    return count * jnp.log(-jnp.expm1(jnp.where(count > 0, log_probability, -1.0)))


def moved_hazards(
    risk: Array, events: Array, offsets: Array, weights: Array | None = None
) -> tuple[Array, Array, Array]:
    """Move the logit of each hazard, which is the row's weight over its ``risk``: the changes in
    log(1 - hazard), the deviance, and its curvature."""
    own = 1.0 if weights is None else jnp.where(events, weights, 1.0)
    offsets = jnp.where(events, offsets, 0.0)
    growth = own * jnp.expm1(offsets) / risk
    normaliser = jnp.log1p(growth)
    hazard = (own / risk + growth) / (1 + growth)
    curvature = jnp.where(events, 2 * risk * hazard * (1 - hazard), 1.0)
    return -normaliser, 2 * jnp.sum(risk * normaliser - own * offsets), curvature
