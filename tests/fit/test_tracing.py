"""Fits and intervals under jit, vmap and grad."""

import subprocess
import sys
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxtail as jt
from tests.support import pareto_sample

CLAIMS = pareto_sample(6, 200)


def layer_ends(claims, retention, method, limit=15.0, aversion=1.2, level=0.9):
    layer = jt.Premium(retention=retention, limit=limit, aversion=aversion)
    ci = jt.fit(claims, k=40).interval(layer, method, level)
    return ci.low, ci.high


@pytest.mark.parametrize("method", ["likelihood", "tilting", "log-normal"])
def test_gradients_match_finite_differences_above_and_below_the_threshold(method, x64):
    direction = np.random.default_rng(0).normal(size=200) * CLAIMS

    def ends(at):
        return layer_ends(CLAIMS + at[0] * direction, at[1], method, at[2], at[3], at[4])

    jacobian = jax.jit(jax.jacrev(lambda at: jnp.stack(ends(at))))
    for retention in (5.0, 1.3):
        at = np.array([0.0, retention, 15.0, 1.2, 0.9])
        # Short enough that no two claims change places.
        steps = 1e-7 * np.eye(5)
        differences = [np.subtract(ends(at + step), ends(at - step)) / 2e-7 for step in steps]
        np.testing.assert_allclose(jacobian(at).T, differences, rtol=2e-5, atol=1e-7)


def test_gradients_reach_variables_that_a_function_closes_over(x64):
    fit = jt.fit(CLAIMS, k=40)

    def low(power):
        return fit.interval(jt.Premium(retention=5, limit=9, distortion=lambda s: s**power)).low

    def same(power):
        return fit.interval(jt.Premium(retention=5, limit=9, aversion=1 / power)).low

    assert jax.grad(low)(0.8) == pytest.approx((same(0.8 + 1e-6) - same(0.8 - 1e-6)) / 2e-6, 1e-6)
    slope = jax.grad(lambda a: fit.interval(lambda tail: a * tail.gamma).high)(3.0)
    assert slope == pytest.approx(fit.interval(jt.TailIndex()).high)


def test_an_infinite_end_or_a_failed_k_leaves_other_gradients_finite(x64):
    claims = np.append(CLAIMS, [99.0, 99.0])

    def low(claims):
        fit = jt.fit(claims, k=np.array([1, 12]))
        ci = fit.interval(jt.Premium(retention="threshold", aversion=1.1))
        return ci.low[1], ci

    gradient, ci = jax.jit(jax.grad(low, has_aux=True))(claims)
    assert ci.status[0] == jt.Status.CONSTANT_TAIL and ci.high[1] == np.inf
    # The premium is homogeneous of degree 1 in the claims.
    assert gradient @ claims == pytest.approx(float(ci.low[1]), rel=1e-8)


def test_a_second_derivative_is_refused(x64):
    fit = jt.fit(CLAIMS, k=40)
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        jax.make_jaxpr(jax.hessian(lambda c: fit.interval(jt.TailIndex(), level=c).low))(0.9)


def test_one_bad_replicate_never_stops_a_batch(x64):
    samples = np.stack([CLAIMS] * 7)
    samples[1, 3], samples[2, 5], samples[3], samples[4, 20:] = np.nan, -1, 2.0, 0.0
    k, exceedance = np.array([40, 40, 40, 40, 40, 200, 40]), np.array([0.01] * 6 + [1.5])

    def interval(claims, k, exceedance):
        return jt.fit(claims, k=k).interval(jt.Quantile(exceedance=exceedance))

    ci = jax.jit(jax.vmap(interval))(samples, k, exceedance)
    assert list(ci.table()["status"]) == [
        *["ok", "invalid-data", "invalid-data", "constant-tail", "zero-threshold"],
        *["invalid-argument"] * 2,
    ]
    assert np.isnan([ci.estimate[1:], ci.low[1:], ci.high[1:]]).all()
    assert ci.low[0] == pytest.approx(interval(CLAIMS, 40, 0.01).low, rel=1e-12)


def test_a_mask_is_a_shorter_sample_and_a_fit_is_a_pytree(x64):
    mask = np.arange(200) % 3 > 0
    fit = jax.jit(lambda x, mask: jt.fit(x, k=30, mask=mask))(np.where(mask, CLAIMS, np.nan), mask)
    shorter = jt.fit(CLAIMS[mask], k=30)
    assert fit.n == shorter.n and jt.fit(CLAIMS, k=30, mask=mask).gamma == shorter.gamma
    layer = jt.Premium(retention=1.2, limit=5)
    assert fit.estimate(layer) == pytest.approx(shorter.estimate(layer), rel=1e-12)
    inside = jax.jit(lambda fit, layer: fit.estimate(layer))(shorter, layer)
    assert inside == pytest.approx(shorter.estimate(layer), rel=1e-12)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: jt.fit(x * CLAIMS, k=40).gamma,
        lambda x: jt.fit(CLAIMS, k=40).estimate(jt.Premium(retention=x)),
        lambda x: x * jt.fit(CLAIMS, k=40).estimate(lambda tail: x * tail.gamma),
    ],
)
@pytest.mark.parametrize("transform", [jax.jit, jax.grad])
def test_single_precision_is_refused(function, transform):
    with pytest.raises(jt.PrecisionError, match="enable_x64"):
        transform(function)(5.0)


def test_importing_and_fitting_change_no_setting():
    script = (
        "import jax; before = dict(jax.config.values); import jaxtail as jt\n"
        "value = jt.fit(range(1, 99), k=20).estimate(jt.TailIndex())\n"
        "assert dict(jax.config.values) == before and value.dtype == 'float64'"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (jt.Quantile, {"exceedance": 0.001}),
        (jt.Probability, {"above": 9.0}),
        (jt.ExpectedShortfall, {"exceedance": 0.01}),
        (partial(jt.TailMoment, empirical=True), {"order": 0.5, "exceedance": 0.01}),
        (jt.Premium, {"retention": 5.0, "limit": 9.0, "aversion": 1.2}),
        (lambda p: jt.Premium(retention=jt.Quantile(exceedance=p)), {"p": 0.01}),
    ],
)
def test_grad_without_jit_reaches_every_argument_of_every_target(kind, arguments, x64):
    fit = jt.fit(CLAIMS, k=40)
    slopes = jax.grad(lambda given: fit.estimate(kind(**given)))(arguments)
    for name, value in arguments.items():
        low, high = (
            fit.estimate(kind(**arguments | {name: value * (1 + h)})) for h in (-1e-6, 1e-6)
        )
        assert slopes[name] == pytest.approx((high - low) / (2e-6 * value), rel=1e-5)
