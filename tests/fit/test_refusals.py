"""Every kind of result refuses a wrong method in the same words."""

import numpy as np
import pytest

import jaxtail as jt
from tests.support import pareto_sample

CLAIMS, INDEX = pareto_sample(0, 400), jt.TailIndex()


def comparison():
    return jt.compare(np.column_stack([CLAIMS, pareto_sample(1, 400)]), k=40)


def regression():
    return jt.regress(CLAIMS, {"size": np.arange(400) % 5}, k=100)


RESULTS = {
    "fit": lambda: (jt.fit(CLAIMS, k=40), INDEX),
    "risks": lambda: (regression().at(size=2), INDEX),
    "portfolio": lambda: (regression().portfolio({"size": [1, 2]}), jt.Probability(above=9)),
    "pooled": lambda: (comparison().pooled(), INDEX),
    "joint": lambda: (comparison().joint(INDEX),),
    "own model": lambda: (jt.fit_model(lambda p, x: -((x - p) ** 2).sum(), 1.0, CLAIMS), np.exp),
}


@pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")
@pytest.mark.parametrize("build", RESULTS.values(), ids=RESULTS)
def test_a_level_or_an_unknown_name_in_place_of_the_method(build):
    result, *target = build()
    with pytest.raises(jt.ArgumentError, match="give a confidence level as level="):
        result.interval(*target, 0.9)
    with pytest.raises(jt.ArgumentError, match=r"'wald' does not apply to .*; choose from"):
        result.interval(*target, "wald")
