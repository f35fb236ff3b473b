"""A rule for k that the user writes."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxtail as jt
from tests.support import pareto_sample

CLAIMS = pareto_sample(1, 400)


def near_the_tenth(largest):
    return jnp.sum(largest > largest[9] / 3)


def test_it_sees_the_same_claims_by_every_route(x64):
    used, seen = np.arange(400) % 4 > 0, []

    def rule(largest):
        seen.append(largest.shape)
        return near_the_tenth(largest)

    def gamma(amounts, mask):
        return jt.fit(amounts, mask=mask, k=rule).gamma

    kept = np.sort(CLAIMS[used])
    expected = jt.fit(kept, k=np.sum(kept > kept[-10] / 3)).gamma
    assert [gamma(CLAIMS, used), jax.jit(gamma)(CLAIMS, used)] == pytest.approx([expected] * 2)
    assert seen == [(400,), (400,)]
    assert jt.fit(CLAIMS, k=near_the_tenth).reason == "chosen by near_the_tenth"


def test_each_replicate_of_a_study_chooses_its_own():
    law = jt.laws.Pareto(gamma=0.5)
    study = jt.coverage(law, jt.TailIndex(), n=400, k=near_the_tenth, replicates=3)
    fits = [jt.fit(law.sample(400, replicate=i), k=near_the_tenth) for i in range(3)]
    assert study.k == np.median([fit.k for fit in fits])
    assert study.bias == pytest.approx(np.mean([fit.gamma for fit in fits]) - 0.5)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda largest: largest.size**0.6, "the k of the rule <lambda> must be a whole number"),
        (len, "from 1 to 399"),
        (lambda largest: largest[:2], "must return one number"),
        (lambda largest: None, "must return one number"),
    ],
)
def test_a_bad_rule_is_named(rule, message):
    with pytest.raises(jt.ArgumentError, match=message):
        jt.fit(CLAIMS, k=rule)


def test_a_traced_rule_that_fails_says_so(x64):
    fit = jax.jit(lambda x: jt.fit(x, k=lambda largest: largest[5] + 20))(CLAIMS)
    assert fit.status == jt.Status.INVALID_ARGUMENT
    with pytest.raises(jt.ArgumentError, match="must be traceable"):
        jax.jit(lambda x: jt.fit(x, k=lambda largest: int(largest[5])))(CLAIMS)
