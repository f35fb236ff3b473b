"""A statistic that asks for a key, and one that returns an interval."""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt

PARETO = jt.laws.Pareto(gamma=0.5)


def noisy(scale, sample, key):
    return jnp.array([sample[0] ** -2, scale * jax.random.uniform(key)])


def test_each_replicate_has_a_key_of_its_own_apart_from_its_sample(x64):
    study = jt.simulate(PARETO, partial(noisy, 1.0), n=1, replicates=4000, seed=5)
    drawn, own = study.values.T
    assert stats.kstest(own, "uniform").pvalue > 1e-3
    assert stats.spearmanr(drawn, own).pvalue > 1e-3
    assert stats.spearmanr(drawn[1:], own[:-1]).pvalue > 1e-3
    key = jax.random.fold_in(jax.random.fold_in(jax.random.key(5), 7), 2**32 - 2)
    assert own[7] == jax.random.uniform(key)
    bound = jax.tree_util.Partial(noisy, 1.0)
    again = jt.simulate(PARETO, bound, n=1, replicates=9, seed=5, chunk=2)
    np.testing.assert_array_equal(again.values[:, 1], own[:9])


def test_a_key_that_has_a_value_already_is_left_alone():
    for statistic in (lambda x, key=3.0: key, partial(lambda x, key: key, key=3.0)):
        assert jt.simulate(PARETO, statistic, n=1, replicates=5).mean == 3


def interval(sample):
    return jt.fit(sample, k=np.array([5, 20, 80])).interval(jt.TailIndex(), "normal", 0.9)


def test_an_interval_has_the_figures_of_a_coverage_study():
    expected = jt.coverage(PARETO, jt.TailIndex(), n=200, k=[5, 20, 80], method="normal", level=0.9)
    study = jt.simulate(PARETO, interval, n=200, truth=jt.TailIndex())
    for name in ("coverage", "too_low", "too_high", "coverage_error"):
        np.testing.assert_array_equal(getattr(study, name), getattr(expected, name))
    np.testing.assert_allclose(study.rmse.estimate, expected.rmse)
    np.testing.assert_allclose(study.mean.low, study.values.low.mean(axis=0))
    assert study.values.table()["status"].size == 3000
    assert "high[2]" in repr(study) and "too low" in repr(study) and "level" not in repr(study)

    def both(sample):
        return {"index": interval(sample), "largest": sample.max()}

    nested = jt.simulate(PARETO, both, n=200, truth={"index": 0.5, "largest": 20}, keep=False)
    np.testing.assert_array_equal(nested.coverage["index"], expected.coverage)
    assert nested.coverage["largest"] is None and nested.truth["largest"] == 20


def test_a_checkpoint_begun_without_the_truth_still_resumes(tmp_path):
    run = partial(jt.simulate, PARETO, interval, n=200, checkpoint=tmp_path / "study.npz")
    first, again = run(), run(truth=0.5)
    np.testing.assert_array_equal(again.bias.estimate, first.mean.estimate - 0.5)
    with pytest.raises(jt.ArgumentError, match="truth= from the start"):
        _ = again.coverage
