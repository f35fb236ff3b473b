"""What every law offers: samples, and the true values of targets."""

from typing import Any, Generic, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, run
from jaxtail._base.compilation import compiled
from jaxtail._base.types import Floats, Numbers
from jaxtail._targets.function import TargetLike
from jaxtail.laws._checks import whole
from jaxtail.laws._curve import Curve
from jaxtail.laws._truth import true_value

Drawn = TypeVar("Drawn", covariant=True)
Seed: TypeAlias = int | np.integer | Array


class Law(Generic[Drawn]):
    """The base of all laws. A law is an immutable pytree: new parameters compile nothing new."""

    def sample(self, n: int, *, seed: Seed = 0, replicate: int | Array = 0) -> Drawn:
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
        return run(_sample, self, seed_words(seed), replicate, n=whole(n, "n"))

    def true_value(self, target: TargetLike, *, threshold: Numbers | None = None) -> Floats:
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

    def _population(self) -> Curve:
        """The law of the losses, before anything hides them."""
        raise NotImplementedError

    def _most_rows(self, n: int) -> int:
        """The rows in a sample of size n."""
        return n

    def _draw(self, key: Array, n: int) -> Any:
        raise NotImplementedError

    def _largest(self, key: Array, n: int, count: int) -> Any:
        """The ``count`` largest rows of the sample that `_draw` gives, sorted downwards."""
        raise NotImplementedError


def uniforms(key: Array, shape: tuple[int, ...]) -> Array:
    """Uniform variables strictly inside (0, 1), so that no draw is zero or infinite."""
    return jax.random.uniform(key, shape, jnp.float64) + 2.0**-53


def exponentials(key: Array, shape: tuple[int, ...]) -> Array:
    """Positive, finite standard exponential variables."""
    return -jnp.log(uniforms(key, shape))


def seed_words(seed: Seed) -> Array | np.ndarray:
    """The two 32-bit words of a seed or key; the caller's JAX settings play no part."""
    if isinstance(seed, jax.Array):
        if jnp.issubdtype(seed.dtype, jax.dtypes.prng_key):
            seed = jax.random.key_data(seed)
        if seed.shape == (2,) and seed.dtype == jnp.uint32:
            return seed
        if is_traced(seed) and seed.shape == () and jnp.issubdtype(seed.dtype, jnp.integer):
            return jax.random.key_data(jax.random.key(seed, impl="threefry2x32"))
    return np.array(divmod(whole(seed, "seed", 0, 2**63 - 1), 2**32), dtype=np.uint32)


def seed_number(seed: Seed) -> int:
    """The whole number that names the same stream as this seed or key."""
    high, low = map(int, np.asarray(seed_words(seed)))
    return high * 2**32 + low


def replicate_key(words: Array, replicate: Array) -> Array:
    return jax.random.fold_in(jax.random.wrap_key_data(words, impl="threefry2x32"), replicate)


def spare_key(words: Array, replicate: Array) -> Array:
    """A key of this replicate that no law draws from."""
    return jax.random.fold_in(replicate_key(words, replicate), 2**32 - 2)


def draw(law: Law[object], words: Array, replicate: Array, n: int, top: int | None = None) -> Any:
    """One replicate, or its ``top`` largest rows: a function of the seed and its number alone."""
    # In this mode the first values of a stream do not depend on how many are asked for.
    with jax.threefry_partitionable(True):
        key = replicate_key(words, replicate)
        return law._draw(key, n) if top is None else law._largest(key, n, top)


_sample = compiled(draw)
