"""The mean of any function of the claims above a threshold, with its standard error."""

from collections.abc import Callable, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import is_traced, padded_size, run
from jaxtail._base.compilation import compiled
from jaxtail._base.errors import ArgumentError
from jaxtail._base.pytree import common_shape
from jaxtail._base.snapshot import Snapshot
from jaxtail._base.status import Status
from jaxtail._base.types import Numbers
from jaxtail._base.validation import as_argument, as_column, as_counts, check_amounts
from jaxtail._compare.average_result import Average
from jaxtail._compare.margins import are_amounts, centred_gram, log_excess
from jaxtail._numerics.batching import over_points
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.order import pad_to, sort_descending, split_largest
from jaxtail._tails.tail import ROUNDING
from jaxtail._targets.simple import Quantile

Functions = Callable[[Array], Array] | Sequence[Callable[[Array], Array]] | None


def average_excess(
    values: Numbers,
    f: Functions = None,
    *,
    k: Numbers | None = None,
    threshold: Numbers | Quantile | None = None,
    threshold_error: Numbers = 0.0,
) -> Average:
    """The mean of ``f(X) - f(t)`` over the claims above a high threshold t.

    With ``f=jnp.log`` it is Hill's estimate, and without ``f`` the mean excess. How t was found
    sets the standard error (Stupfler, 2019, Theorems 1 and 3). If f grows like ``x ** a`` and
    ``b = a * gamma`` is below 1/2, k times the relative variance tends to ``1 / (1 - 2 b)`` at a
    fixed threshold, plus ``b ** 2`` at an order statistic. From 1/2 on the variance is infinite,
    and the status is ``NO_VARIANCE``.

    Parameters
    ----------
    values : array-like
        The claims. Zeros count.
    f : callable or sequence of them, optional
        A traceable function of one amount. Several give a joint covariance.
    k : int or array, optional
        Alone: use the k largest claims, to estimate the average above the quantile at k/n.
    threshold : float, array or Quantile, optional
        An amount; or with ``k``, a ``Quantile`` at k/n or beyond, which is then estimated from the
        k largest claims by Weissman's formula, and its error counted.
    threshold_error : float or array, optional
        The standard error of an amount that was estimated from other, independent data.

    Returns
    -------
    Average
        With ``estimate``, ``standard_error``, ``covariance`` and ``interval()``.

    Examples
    --------
    >>> import jaxtail as jt
    >>> claims = [10, 11, 12, 14, 13, 0, 9]
    >>> print(jt.average_excess(claims, k=4).estimate)
    2.5
    """
    return _average(values, f, k, threshold, threshold_error, shortfall=False)


def average_shortfall(
    values: Numbers,
    f: Functions = None,
    *,
    k: Numbers | None = None,
    threshold: Numbers | Quantile | None = None,
    threshold_error: Numbers = 0.0,
) -> Average:
    """The mean of ``f(X)`` over the claims above a high threshold.

    Without ``f`` it is the empirical expected shortfall, and with a power a tail moment. The
    arguments and the result are those of `average_excess`. At an order statistic, k times the
    relative variance tends to ``2 b**2 (1 - b) / (1 - 2 b)`` (Stupfler, 2019, Theorem 2).

    Examples
    --------
    >>> import jaxtail as jt
    >>> claims = [10, 11, 12, 14, 13, 0, 9]
    >>> print(jt.average_shortfall(claims, [lambda x: x, lambda x: x**2], k=4).estimate)
    [ 12.5 157.5]
    """
    return _average(values, f, k, threshold, threshold_error, shortfall=True)


def _identity(amount: Array) -> Array:
    return amount


def _average(values: Any, f: Any, k: Any, threshold: Any, error: Any, shortfall: bool) -> Average:
    values = as_column(values, "values")
    if not is_traced(values):
        check_amounts(values, "values")
    several = isinstance(f, list | tuple) and len(f) > 0
    listed = f if several else [_identity if f is None else f]
    functions = tuple(Snapshot.of(function, 1.0, role="f") for function in listed)
    point = _read_point(values.size, k, threshold, error)
    common_shape(point)
    largest = values if is_traced(values, point) else _largest(values, point)
    estimate, covariance, status, amount, count = run(
        _averages, largest, values.size, point, functions, shortfall=shortfall
    )
    if not several:
        estimate, covariance, status = (
            part[()] for part in (estimate[..., 0], covariance[..., 0, 0], status[..., 0])
        )
    names = tuple(f"f[{place}]" for place in range(len(listed))) if several else ()
    quantity = "average shortfall" if shortfall else "average excess"
    result = Average(estimate, covariance, amount, count, status, names, quantity)
    result._warn(f"the {quantity}", status)
    return result


def _read_point(n: int, k: Any, threshold: Any, error: Any) -> dict[str, Any]:
    """What says where the threshold is; which keys are there tells the kernel its kind."""
    error = as_argument(error, "threshold_error", lambda e: (e >= 0) & (e < np.inf), "zero or more")
    if k is None and threshold is not None and not isinstance(threshold, Quantile):
        rule = "a finite amount above zero, or a Quantile"
        amount = as_argument(threshold, "threshold", lambda t: (t > 0) & (t < np.inf), rule)
        return {"threshold": amount, "error": error}
    if k is None or not isinstance(threshold, Quantile | None):
        raise ArgumentError(
            "say where the threshold is, in one way: k=, or threshold=amount, or "
            "threshold=jt.Quantile(exceedance=...) with the k= from which to estimate it"
        )
    if is_traced(error) or np.any(error):
        raise ArgumentError(
            "threshold_error is for a threshold from other data; with k it is counted already"
        )
    point = {"k": as_counts(k, n - 1)}
    if threshold is not None:
        point["exceedance"] = threshold.exceedance
        common_shape(point)
        if not is_traced(point) and np.any(threshold.exceedance > point["k"] / n * ROUNDING):
            raise ArgumentError("the threshold's exceedance is above k/n; lower it, or raise k")
    return point


def _largest(values: np.ndarray, point: dict[str, Any]) -> np.ndarray:
    """The claims that matter, padded with zeros to one of a few sizes."""
    if "k" in point:
        count, positive = int(np.max(point["k"])) + 1, np.count_nonzero(values)
        if count > positive:
            raise ArgumentError(
                f"the threshold is zero at k = {count - 1:,}, as only {positive:,} claims are "
                "above zero; choose a smaller k"
            )
    else:
        count = int(np.count_nonzero(values > np.min(point["threshold"])))
        if count < 2:
            raise ArgumentError(
                f"an average needs two claims above the threshold, but there are {count}; lower it"
            )
    return pad_to(split_largest(values, count)[0], padded_size(count))


def _growth(f: Snapshot, largest: Array) -> Array:
    """The a for which f grows like x^a, far beyond the data: 0 for a logarithm or a bounded f."""
    near, middle, far = jax.vmap(f)(largest * jnp.array([1e6, 1e7, 1e8])).astype(float)
    flat = jnp.abs(far - middle) <= 1e-9 * jnp.abs(middle)
    power = jnp.log10(jnp.abs((far - middle) / (middle - near)))
    return jnp.where(jnp.isfinite(far), jnp.where(flat, 0.0, power), jnp.inf)


def _threshold(ordered: Array, n: Array, point: dict[str, Array]) -> tuple[Array, ...]:
    """The threshold, the rows above it, gamma, each row's influence on the threshold's logarithm,
    that logarithm's error from other data, and whether the arguments are in range."""
    if "threshold" in point:
        amount, error = point["threshold"], point["error"]
        above = ordered > amount
        gamma = log_excess(ordered, amount).sum() / above.sum()
        valid = (amount > 0) & (error >= 0)
        return amount, above, gamma, jnp.zeros_like(ordered), error / amount, valid
    k = point["k"]
    top, amount = jnp.arange(ordered.size) < k, ordered[k]
    excess = log_excess(ordered, amount)
    gamma, valid = excess.sum() / k, (k >= 1) & (k < n)
    if "exceedance" not in point:
        return amount, top, gamma, top * gamma / k, jnp.zeros(()), valid
    reach = jnp.log(k / (n * point["exceedance"]))
    valid &= (point["exceedance"] > 0) & (point["exceedance"] <= k / n * ROUNDING)
    amount *= jnp.exp(gamma * jnp.maximum(reach, 0.0))
    influence = top * (gamma + reach * (excess - gamma)) / k
    return amount, ordered > amount, gamma, influence, jnp.zeros(()), valid


@compiled
def _averages(
    values: Array, n: Array, points: Any, functions: tuple[Snapshot, ...], *, shortfall: bool
) -> tuple[Array, ...]:
    ordered = sort_descending(values)
    growth = jnp.stack([_growth(f, jax.lax.stop_gradient(ordered[0])) for f in functions])

    def apply(amount: Array) -> Array:
        return jnp.stack([jnp.asarray(f(amount), float) for f in functions])

    def one(point: dict[str, Array]) -> tuple[Array, ...]:
        amount, above, gamma, on_threshold, outside_error, valid = _threshold(ordered, n, point)
        count = above.sum()
        base, base_slope = jax.jvp(apply, (amount,), (amount,))
        transformed = jax.vmap(apply, out_axes=1)(jnp.maximum(ordered, amount))
        excesses = jnp.where(above[None, :], transformed - base[:, None], 0.0)
        excess = excesses.sum(axis=1) / count
        # The true average's derivative in log t. The hazard there is 1/gamma, so for a power this
        # is the paper's term a * gamma, and it needs no a.
        slope = excess / gamma - (0.0 if shortfall else base_slope)
        influence = (excesses - jnp.outer(excess, above)) / count + jnp.outer(slope, on_threshold)
        covariance = centred_gram(influence, n) + jnp.outer(slope, slope) * outside_error**2
        estimate = excess + base if shortfall else excess
        fatal = first_status(
            [
                (~are_amounts(values), Status.INVALID_DATA),
                (~valid, Status.INVALID_ARGUMENT),
                (amount == 0, Status.ZERO_THRESHOLD),
                (count < 2, Status.UNDEFINED),
                (gamma == 0, Status.CONSTANT_TAIL),
            ]
        )
        status = first_status(
            [
                (fatal > 0, fatal),
                (~jnp.isfinite(estimate), Status.UNDEFINED),
                (2 * growth * gamma >= 1, Status.NO_VARIANCE),
                (~jnp.isfinite(jnp.diag(covariance)), Status.UNDEFINED),
            ]
        )
        covariance = jnp.where(jnp.outer(status == 0, status == 0), covariance, jnp.nan)
        estimate = jnp.where((fatal == 0) & jnp.isfinite(estimate), estimate, jnp.nan)
        return estimate, covariance, status, amount, count

    return over_points(one, points)
