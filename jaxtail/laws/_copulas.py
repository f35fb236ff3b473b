"""Several variables joined by a copula."""

from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy import special

from jaxtail._base.boundary import is_traced
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import pytree
from jaxtail._base.types import Floats, Numbers
from jaxtail._base.validation import as_floats
from jaxtail._targets.function import TargetLike
from jaxtail.laws._checks import parameter
from jaxtail.laws._curve import Scalar
from jaxtail.laws._distribution import Distribution
from jaxtail.laws._given import OneVariable, as_distribution
from jaxtail.laws._implicit import log_student_tails
from jaxtail.laws._law import Law, exponentials, uniforms


class _Copula:
    def _check(self, variables: int) -> None:
        """Refuse parameters that do not suit this many variables."""

    def _log_exceedances(self, key: Array, n: int, variables: int) -> Array:
        """Logarithms of uniform variables; the small ones become the large losses."""
        raise NotImplementedError


class _Elliptical(_Copula):
    correlation: Numbers

    def __post_init__(self) -> None:
        given: Any = self.correlation
        if np.ndim(given) == 0:
            parameter(self, "correlation", "from -1 to 1", lambda value: abs(value) <= 1)
        elif not is_traced(self.correlation):
            object.__setattr__(self, "correlation", np.array(self.correlation, dtype=float))

    def _matrix(self, variables: int, xp: Any) -> Any:
        given: Any = self.correlation
        return given if np.ndim(given) else xp.where(xp.eye(variables, dtype=bool), 1.0, given)

    def _check(self, variables: int) -> None:
        if is_traced(self.correlation):
            return
        matrix = self._matrix(variables, np)
        if not (
            matrix.shape == (variables, variables)
            and np.allclose(matrix, matrix.T)
            and np.allclose(np.diag(matrix), 1)
            and np.linalg.eigvalsh(matrix)[0] > -1e-10
        ):
            raise ArgumentError(
                f"correlation must give a symmetric, positive semi-definite {variables} by "
                f"{variables} matrix with ones on its diagonal; got {self.correlation}"
            )

    def _normals(self, key: Array, n: int, variables: int) -> Array:
        # The symmetric root is unique, and unlike Cholesky's it allows perfect correlation.
        values, vectors = jnp.linalg.eigh(self._matrix(variables, jnp))
        root = vectors @ jnp.diag(jnp.sqrt(jnp.where(values > 1e-14, values, 0.0))) @ vectors.T
        return jax.random.normal(key, (n, variables), jnp.float64) @ root


@pytree
class GaussianCopula(_Elliptical):
    """Dependence that fades in the tail: extremes are independent unless ``correlation`` is 1.

    ``correlation`` is one number for every pair, or a matrix.
    """

    correlation: Numbers

    def _log_exceedances(self, key: Array, n: int, variables: int) -> Array:
        return jnp.log(special.ndtr(-self._normals(key, n, variables)))


@pytree
class StudentCopula(_Elliptical):
    """Dependence that lasts in both tails, the more so the fewer the degrees of ``freedom``.

    With correlation r and v degrees of freedom, the chance that one variable is extreme given that
    another is tends to ``2 P(T > sqrt((v + 1) (1 - r) / (1 + r)))``, T having v + 1 degrees.
    """

    correlation: Numbers
    freedom: Scalar = 4.0

    def __post_init__(self) -> None:
        super().__post_init__()
        parameter(self, "freedom")

    def _log_exceedances(self, key: Array, n: int, variables: int) -> Array:
        first, second = jax.random.split(key)
        spread = jnp.sqrt(jax.random.chisquare(first, self.freedom, (n, 1)) / self.freedom)
        student = self._normals(second, n, variables) / spread
        one_tail = log_student_tails(self.freedom, jnp.log(jnp.abs(student))) - jnp.log(2.0)
        return jnp.where(student > 0, one_tail, jnp.log1p(-jnp.exp(one_tail)))


@pytree
class GumbelCopula(_Copula):
    """The logistic extreme value copula; ``theta=1`` is independence.

    The tail copula of any pair is ``x + y - (x ** theta + y ** theta) ** (1 / theta)``.
    """

    theta: Scalar

    def __post_init__(self) -> None:
        parameter(self, "theta", "at least 1", lambda value: value >= 1)

    def _log_exceedances(self, key: Array, n: int, variables: int) -> Array:
        # Marshall and Olkin's mixture over a positive stable variable, drawn by Kanter's formula.
        keys, index = jax.random.split(key, 3), 1 / self.theta
        angle = jnp.pi * uniforms(keys[0], (n, 1))
        frailty = (
            jnp.sin(index * angle) ** index
            / jnp.sin(angle)
            * (jnp.sin((1 - index) * angle) / exponentials(keys[1], (n, 1))) ** (1 - index)
        )
        return jnp.log(-jnp.expm1(-(exponentials(keys[2], (n, variables)) ** index) / frailty))


@pytree
class Joined(Law[Floats]):
    """Several variables with these marginal ``laws``, joined by a ``copula``.

    A sample has one column a variable, as `jaxtail.compare` takes it. True values are those of the
    margins, along the last axis. Without a copula the variables are independent.

    Examples
    --------
    >>> from jaxtail.laws import Burr, Pareto
    >>> law = Joined([Pareto(gamma=0.5), Burr(gamma=0.25)], copula=GumbelCopula(theta=2))
    >>> law.sample(100).shape
    (100, 2)
    """

    laws: tuple[Distribution, ...]
    copula: GaussianCopula | StudentCopula | GumbelCopula | None

    def __init__(
        self,
        laws: Sequence[OneVariable],
        copula: GaussianCopula | StudentCopula | GumbelCopula | None = None,
    ) -> None:
        if not isinstance(laws, list | tuple) or len(laws) < 2:
            raise ArgumentError(f"laws must be a list of two laws or more; got {laws!r}")
        margins = tuple(as_distribution(law, "each of laws") for law in laws)
        self.__dict__.update(laws=margins, copula=copula)
        if isinstance(self.copula, _Copula):
            self.copula._check(len(self.laws))
        elif self.copula is not None:
            raise ArgumentError(
                "copula must be a GaussianCopula, a StudentCopula, a GumbelCopula or None; "
                f"got {self.copula!r}"
            )

    @property
    def gamma(self) -> Floats:
        """The index of each variable."""
        return _columns([law.gamma for law in self.laws])

    def true_value(self, target: TargetLike, *, threshold: Numbers | None = None) -> Floats:
        """Each margin's value along the last axis, which ``threshold`` must have too if given."""
        if threshold is None:
            return _columns([law.true_value(target) for law in self.laws])
        levels = as_floats(threshold, "threshold", ArgumentError)
        if levels.shape[-1:] != (len(self.laws),):
            raise ArgumentError(f"give one threshold for each of the {len(self.laws)} variables")
        return _columns(
            [law.true_value(target, threshold=levels[..., j]) for j, law in enumerate(self.laws)]
        )

    def _population(self) -> Distribution:
        raise ArgumentError(
            "a Joined law has several variables; pass one of its .laws, or study them together "
            "with jt.simulate and jt.compare"
        )

    def _draw(self, key: Array, n: int) -> Array:
        if self.copula is None:
            logs = -exponentials(key, (n, len(self.laws)))
        else:
            logs = self.copula._log_exceedances(key, n, len(self.laws))
        return _columns([law._amount(logs[:, j]) for j, law in enumerate(self.laws)])

    def _largest(self, key: Array, n: int, count: int) -> Array:
        raise ArgumentError("rows of several variables have no order; leave top out")


def _columns(parts: list[Any]) -> Any:
    return (jnp if is_traced(parts) else np).stack(parts, axis=-1)
