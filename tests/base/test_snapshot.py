"""A user's function is frozen when it is handed over, and its numbers compile nothing."""

import gc
import pickle
import weakref

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxtail as jt
from jaxtail._base import compilation
from tests.support import pareto_sample

FIT = jt.fit(pareto_sample(0, 500), k=80)


def hill_model(amounts):
    return jt.fit_model(lambda gamma: -jnp.log(gamma) - jnp.log(amounts) / gamma, 1.0)


def test_a_loop_over_closed_over_values_compiles_once(compilations):
    for seed in range(12):
        amounts, rarity, power = pareto_sample(seed, 50), 0.001 * (seed + 1), 1 / (1.1 + seed)
        interval = hill_model(amounts).interval(lambda gamma: gamma)
        assert interval.estimate == pytest.approx(np.log(amounts).mean())
        quantile = FIT.interval(lambda tail, p=rarity: tail.quantile(p))
        assert quantile.estimate == pytest.approx(FIT.threshold * (0.16 / rarity) ** FIT.gamma)
        own = jt.Premium(retention=5, limit=9, distortion=lambda s, power=power: s**power)
        same = jt.Premium(retention=5, limit=9, aversion=1 / power)
        assert FIT.estimate(own) == pytest.approx(FIT.estimate(same))
        assert bool(compilations) == (seed == 0)
        compilations.clear()


def test_programs_beyond_the_bound_are_released(monkeypatch, forget, x64):
    monkeypatch.setattr(compilation, "MOST_PROGRAMS", 2)
    total, programs = compilation.compiled(jnp.sum), []
    for size in range(1, 6):
        assert total(np.ones(size)) == size
        programs.append(weakref.ref(next(reversed(compilation._programs.values()))))
    gc.collect()
    assert [program() is not None for program in programs] == [False] * 3 + [True] * 2


@pytest.mark.parametrize("kind", ["jvp", "vjp"])
def test_a_corrected_derivative_rule_is_used(kind):
    def slope_of(factor):
        if kind == "vjp":
            same = jax.custom_vjp(lambda value: value)
            same.defvjp(lambda value: (value, None), lambda _, back: (factor * back,))
            with jax.enable_x64(True):
                return jax.grad(lambda a: FIT.estimate(lambda tail: same(a * tail.gamma)))(1.0)
        same = jax.custom_jvp(lambda value: value)
        same.defjvp(lambda primals, tangents: (primals[0], factor * tangents[0]))
        interval = FIT.interval(lambda tail: same(tail.gamma), "normal")
        return interval.high - interval.estimate

    assert float(slope_of(3.0)) == pytest.approx(3 * float(slope_of(1.0)))


def test_changing_an_array_afterwards_changes_nothing_and_a_pickle_keeps_it():
    amounts, data = pareto_sample(1, 50), pareto_sample(1, 50)
    models = [
        hill_model(amounts),
        jt.fit_model(lambda gamma, x: -jnp.log(gamma) - jnp.log(x) / gamma, 1.0, data),
    ]

    def highs(models):
        return [model.interval(lambda gamma: gamma).high for model in models]

    before = highs(models)
    amounts **= 2
    data **= 2
    assert highs(models) == highs(pickle.loads(pickle.dumps(models))) == before


def test_a_target_may_close_over_an_array_along_a_path():
    rarities = np.array([0.01, 0.002, 0.001])
    path = jt.fit(pareto_sample(0, 500), k=[40, 80])
    found = path.estimate(lambda tail: tail.quantile(rarities).mean())
    expected = path.threshold * (path.tail_probability / rarities[:, None]) ** path.gamma
    np.testing.assert_allclose(found, expected.mean(axis=0))
