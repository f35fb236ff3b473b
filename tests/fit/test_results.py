"""Every kind of result answers and refuses alike."""

from functools import cache

import jax.numpy as jnp
import numpy as np
import pytest
from scipy.stats import chi2

import jaxtail as jt
from tests.regression.books import fitted
from tests.support import pareto_sample

LAYER = jt.Premium(retention=20, limit=20)
KINDS = ["fit", "risks", "portfolio", "model", "pooled", "joint"]


def comparison():
    return jt.compare({"a": pareto_sample(1, 1000), "b": pareto_sample(2, 1000)}, k=100)


@cache
def asked(kind):
    """A result, and the arguments that say what is asked of it."""
    if kind == "model":
        model = jt.fit_model(lambda g, x: -jnp.log(g) - jnp.log(x) / g, 1.0, pareto_sample(1, 99))
        return model, [lambda gamma: 1 / gamma]
    results = {
        "fit": lambda: jt.fit(pareto_sample(1, 1000), k=100),
        "risks": lambda: fitted()[2].at(size=[1.0, 1.5], line="fire"),
        "portfolio": lambda: fitted()[2].portfolio({"size": [1.0, 1.5], "line": "fire"}),
        "pooled": lambda: comparison().pooled(),
        "joint": lambda: comparison().joint(LAYER),
    }
    return results[kind](), [LAYER] * (kind != "joint")


@pytest.mark.parametrize("kind", KINDS)
def test_an_interval_ends_where_the_statistic_reaches_its_quantile(kind):
    result, target = asked(kind)
    found = result.interval(*target, level=0.9)
    values = [np.ravel(part)[0] for part in (found.low, found.estimate, found.high)]
    curve = result.statistic(*target, values)
    assert curve.shape == (*np.shape(found.estimate), 3)
    critical = chi2.ppf(0.9, 1)
    np.testing.assert_allclose(curve.reshape(-1, 3)[0], [critical, 0, critical], atol=1e-5)
    np.testing.assert_allclose(
        found.estimate, result.estimate(*target) if target else result.estimate
    )
    assert isinstance(result.table(), jt.Table)


@pytest.mark.parametrize("kind", KINDS)
def test_the_refusals_are_the_same(kind):
    result, target = asked(kind)
    with pytest.raises(jt.ArgumentError, match=r"method 'wald' does not apply to .*; choose from"):
        result.interval(*target, "wald")
    with pytest.raises(jt.ArgumentError, match="give a confidence level as level="):
        result.interval(*target, 0.9)
    with pytest.raises(jt.ArgumentError, match="level must be strictly between 0 and 1"):
        result.interval(*target, level=90)
    with pytest.raises(jt.ArgumentError, match="values must be numbers"):
        result.statistic(*target, np.nan)
