"""A stepwise solve gives the answers of one program, and its programs are shared more widely."""

import jax
import numpy as np
import pytest

import jaxtail as jt
from jaxtail._base import strategy
from jaxtail._execution import stepwise
from tests.support import burr_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

CLAIMS = burr_sample(3, 400)
OTHER = 3 * burr_sample(4, 400)


def ends(interval):
    return interval.estimate, interval.low, interval.high


@pytest.mark.parametrize(
    ("options", "target"),
    [
        ({}, jt.Quantile(exceedance=0.001)),
        ({"censored": CLAIMS > OTHER, "k": 60}, jt.Premium(retention=0.5, limit=30)),
        (
            {"truncated_at": np.maximum(CLAIMS, 20 * OTHER), "k": 60},
            jt.ExpectedShortfall(exceedance=0.01),
        ),
    ],
)
def test_an_eager_interval_is_the_traced_one(options, target, x64):
    fit = jt.fit(CLAIMS, **options)
    traced = jax.jit(lambda level: fit.interval(target, level=level))(0.9)
    eager = fit.interval(target, level=0.9)
    np.testing.assert_allclose(ends(eager), ends(traced), rtol=1e-10)
    np.testing.assert_array_equal(eager.status, traced.status)


def test_a_new_target_compiles_one_program_and_other_claims_none(forget, compilations):
    fit = jt.fit(burr_sample(5, 3000))
    fit.interval(jt.TailIndex())
    compilations.clear()
    single = fit.interval(jt.Quantile(exceedance=0.001))
    assert len(compilations) == 1
    several = fit.interval(jt.Quantile(exceedance=[0.001, 0.002, 0.005]), level=[[0.95], [0.5]])
    assert several.high.shape == (2, 3) and several.high[0, 0] == single.high
    for n in (2000, 700, 90):
        jt.fit(burr_sample(5, n)).interval(jt.Quantile(exceedance=0.001))
    assert len(compilations) == 1


def test_a_routine_question_moves_to_one_program_once(monkeypatch):
    in_steps = []
    monkeypatch.setattr(strategy, "OFTEN", 2)
    monkeypatch.setattr(stepwise, "is_active", lambda *given: in_steps.append(1) or True)
    fit = jt.fit(CLAIMS)
    found = [ends(fit.interval(jt.TailIndex())) for _ in range(4)]
    assert len(in_steps) == 2
    np.testing.assert_allclose(found, [found[0]] * 4, rtol=1e-10)


@pytest.mark.parametrize("n", [400, 6000])
def test_concrete_questions_inside_a_trace_are_constants(n, x64):
    fit = jt.fit(burr_sample(3, n), censored=np.arange(n) % 10 == 0)
    target = jt.Quantile(exceedance=0.001)
    slope = jax.jit(jax.grad(lambda share: share * fit.interval(target).high))(0.3)
    assert slope == pytest.approx(fit.interval(target).high, rel=1e-10)
