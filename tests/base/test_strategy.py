"""The strategy follows from shapes and concreteness."""

import jax
import numpy as np

from jaxtail._base import strategy
from jaxtail._base.strategy import Strategy, asked_once, strategy_for


def test_few_concrete_elements_run_in_a_loop(x64):
    assert strategy_for(None, np.ones(8)) is Strategy.LOOP
    assert strategy_for(None, (np.ones((3, 1)), np.ones(3))) is Strategy.BATCH
    assert strategy_for(None, np.ones(0)) is Strategy.BATCH
    with asked_once():
        assert strategy_for(None, np.ones(200), has_steps=True) is Strategy.STEPWISE


def test_a_traced_element_is_never_stepwise(x64):
    assert jax.jit(lambda x: strategy_for(x, np.ones(2), True) is Strategy.BATCH)(1.0)


def test_only_counted_calls_of_one_shape_become_frequent(x64):
    for _ in range(strategy.OFTEN):
        assert strategy_for(None, np.ones(2), True, "a") is Strategy.STEPWISE
    assert strategy_for(None, np.ones(2), True, "a") is Strategy.LOOP
    for batch, name in ((np.ones(3), "a"), (np.ones(2), "b"), (np.ones(2), None)):
        assert strategy_for(None, batch, True, name) is Strategy.STEPWISE
