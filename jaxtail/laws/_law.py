"""What every law offers: samples, and the true values of targets."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.errors import ArgumentError
from jaxtail._base.validation import as_argument, as_floats
from jaxtail.laws._checks import whole
from jaxtail.laws._truth import true_value


class Law:
    """The base of all laws. A law is an immutable pytree: new parameters compile nothing new."""

    def sample(self, n: int, *, seed: Any = 0, replicate: int = 0) -> Any:
        """Draw ``n`` independent rows.

        Parameters
        ----------
        n : int
            The number of rows, counted before any truncation.
        seed : int or JAX key
        replicate : int
            With ``seed``, it names the very sample that `simulate` and `coverage` use.

        Returns
        -------
        array or Sample
            An array for complete data, with a column a variable if the law is `Joined`; a `Sample`
            for censored or truncated data.
        """
        if not is_traced(replicate):
            replicate = whole(replicate, "replicate", least=0)
        return run(partial(_sample, n=whole(n, "n")), self, seed_words(seed), replicate)

    def true_value(self, target: Any, *, threshold: Any = None) -> Any:
        """The value of a target under this law itself, with no Pareto approximation.

        Parameters
        ----------
        target : target or callable
            A function is given the law's own ``gamma``, ``alpha``, ``survival`` and ``quantile``.
        threshold : float or array, optional
            The sample's threshold, for targets that depend on it, such as a premium with
            ``retention="threshold"``.

        Returns
        -------
        float or array
            ``inf`` where the defining integral diverges.
        """
        return true_value(self._population(), target, threshold)

    def _population(self) -> "Distribution":
        """The law of the losses, before anything hides them."""
        raise NotImplementedError

    def _draw(self, key: Array, n: int) -> Any:
        raise NotImplementedError

    def _largest(self, key: Array, n: int, count: int) -> Any:
        """The ``count`` largest rows of the sample that `_draw` gives, sorted downwards."""
        raise NotImplementedError


class Distribution(Law):
    """One positive variable, given by its survival and quantile functions on the log scale.

    Logarithms keep the far tail, where a premium near its pole gathers its mass, within range.
    """

    gamma: Any

    def survival(self, x: Any) -> Any:
        """The probability of exceeding ``x``."""
        return run(_survival, self, as_floats(x, "x", ArgumentError))

    def quantile(self, exceedance: Any) -> Any:
        """The value exceeded with this probability."""
        exceedance = as_argument(exceedance, "exceedance", _is_share, "between 0 and 1")
        return run(_quantile, self, exceedance)

    def _log_survival(self, log_x: Array) -> Array:
        raise NotImplementedError

    def _log_quantile(self, log_exceedance: Array) -> Array:
        raise NotImplementedError

    def _bends(self) -> tuple[Any, ...]:
        """Where the survival function has a corner or turns fastest, in increasing order."""
        return (self.scale,)  # type: ignore[attr-defined]

    def _exactly_pareto(self) -> bool:
        """Whether the survival function is a pure power beyond the last bend."""
        return False

    def _draws_in_order(self) -> bool:
        """Whether the largest rows cost less than all of them."""
        return True

    def _population(self) -> "Distribution":
        return self

    def _unordered(self, key: Array, n: int) -> Array:
        """The cheapest draw, for laws that combine several."""
        return jnp.exp(self._log_quantile(-exponentials(key, (n,))))

    def _largest(self, key: Array, n: int, count: int) -> Array:
        # Renyi: the spacings of exponential order statistics are independent, so nothing is sorted.
        hazards = jnp.cumsum(exponentials(key, (count,)) / (n - jnp.arange(count)))
        return jnp.exp(self._log_quantile(jnp.log(-jnp.expm1(-hazards))))

    def _draw(self, key: Array, n: int) -> Array:
        # Shuffling the order statistics makes a replicate one sample, however much of it is drawn.
        # Each position rides in the low bits of its random rank: one array sorts faster than two.
        low = np.uint64((1 << (n - 1).bit_length()) - 1)
        ranks = jax.random.bits(jax.random.fold_in(key, 2**32 - 1), (n,), jnp.uint64)
        tagged = (ranks & ~low) | jnp.arange(n, dtype=jnp.uint64)
        order = (jax.lax.sort(tagged, is_stable=False) & low).astype(jnp.int64)
        return self._largest(key, n, n)[order]


def require_distribution(law: Any, name: str) -> None:
    """Refuse anything but the law of one fully observed variable."""
    if not isinstance(law, Distribution):
        raise ArgumentError(
            f"{name} must be the law of one variable, such as jt.laws.Pareto(gamma=0.5); "
            f"got {law!r}"
        )


def uniforms(key: Array, shape: tuple[int, ...]) -> Array:
    """Uniform variables strictly inside (0, 1), so that no draw is zero or infinite."""
    return jax.random.uniform(key, shape, jnp.float64) + 2.0**-53


def exponentials(key: Array, shape: tuple[int, ...]) -> Array:
    """Positive, finite standard exponential variables."""
    return -jnp.log(uniforms(key, shape))


def seed_words(seed: Any) -> Any:
    """The two 32-bit words of a seed or key; the caller's JAX settings play no part."""
    if isinstance(seed, jax.Array):
        if jnp.issubdtype(seed.dtype, jax.dtypes.prng_key):
            seed = jax.random.key_data(seed)
        if seed.shape == (2,) and seed.dtype == jnp.uint32:
            return seed
        if is_traced(seed) and seed.shape == () and jnp.issubdtype(seed.dtype, jnp.integer):
            return jax.random.key_data(jax.random.key(seed, impl="threefry2x32"))
    return np.array(divmod(whole(seed, "seed", 0, 2**63 - 1), 2**32), dtype=np.uint32)


def seed_number(seed: Any) -> int:
    """The whole number that names the same stream as this seed or key."""
    high, low = map(int, np.asarray(seed_words(seed)))
    return high * 2**32 + low


def draw(law: Law, words: Array, replicate: Array, n: int, top: int | None = None) -> Any:
    """One replicate, or its ``top`` largest rows: a function of the seed and its number alone."""
    # In this mode the first values of a stream do not depend on how many are asked for.
    with jax.threefry_partitionable(True):
        key = jax.random.fold_in(jax.random.wrap_key_data(words, impl="threefry2x32"), replicate)
        return law._draw(key, n) if top is None else law._largest(key, n, top)


_sample = jax.jit(draw, static_argnames="n")


@jax.jit
def _survival(law: Distribution, x: Array) -> Array:
    return jnp.exp(law._log_survival(jnp.log(jnp.maximum(x, 0.0))))


@jax.jit
def _quantile(law: Distribution, exceedance: Array) -> Array:
    quantile = jnp.exp(law._log_quantile(jnp.log(exceedance)))
    return jnp.where(_is_share(exceedance), quantile, jnp.nan)


def _is_share(value: Any) -> Any:
    return (value >= 0) & (value <= 1)
