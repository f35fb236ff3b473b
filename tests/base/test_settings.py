"""A program is never reused under a setting of JAX that would change it."""

import jax
import numpy as np
import pytest

import jaxtail as jt
from jaxtail._base.settings import jax_settings

LAW = jt.laws.Pareto(gamma=0.5)


def noise(sample, key):
    return jax.random.uniform(key, (3,))


def test_a_study_follows_a_change_of_the_random_stream(tmp_path):
    options = {"n": 5, "replicates": 4, "checkpoint": tmp_path / "study.npz"}
    usual = jt.simulate(LAW, noise, **options)
    with jax.threefry_partitionable(False):
        assert np.all(jt.simulate(LAW, noise, n=5, replicates=4).values != usual.values)
        with pytest.raises(jt.ArgumentError, match="checkpoint of another study"):
            jt.simulate(LAW, noise, **options)
    np.testing.assert_array_equal(jt.simulate(LAW, noise, **options).values, usual.values)


@pytest.mark.parametrize(
    ("name", "value"), [("jax_random_normal_mode", "high"), ("jax_high_dynamic_range_gumbel", True)]
)
def test_a_setting_that_jaxtail_has_never_heard_of_is_in_the_key(name, value, compilations):
    if name not in jax.config.values:
        pytest.skip(f"this version of JAX has no {name}")
    law = jt.laws.Clustered(LAW, size=2, correlation=0.5)
    usual, settings, before = law.sample(6), jax_settings(), jax.config.values[name]
    compilations.clear()
    jax.config.update(name, value)
    try:
        law.sample(6)
        assert compilations and jax_settings() != settings
    finally:
        jax.config.update(name, before)
    np.testing.assert_array_equal(law.sample(6).values, usual.values)


def test_logging_changes_no_key():
    settings = jax_settings()
    with jax.log_compiles():
        assert jax_settings() == settings
