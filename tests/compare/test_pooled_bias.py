"""Without k, the pooled index allows for the bias that pooling does not shrink."""

import numpy as np
import pytest

import jaxtail as jt
from tests.support import assert_rate

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")


@pytest.mark.parametrize(("shift", "longest"), [(0, 0.7), (1, 0.17)])
def test_the_pooled_index_covers_lomax_and_pareto_lines(shift, longest):
    tables = shift + np.random.default_rng(shift).pareto(2, (120, 500, 8))
    intervals = [jt.compare(table).pooled().interval(level=0.9) for table in tables]
    assert_rate([each.low < 0.5 < each.high for each in intervals], 0.88, 1)
    # On Pareto lines the noise alone makes it 0.14 long.
    assert np.median([each.high - each.low for each in intervals]) < longest


def test_a_given_k_counts_the_noise_alone():
    table = np.random.default_rng(0).pareto(2, (500, 8))
    chosen = jt.compare(table)
    given = jt.compare(table, k=chosen.k)
    pooled = given.pooled()
    relative = given.overlap / np.outer(given.k, given.k)
    noise = pooled.gamma * np.sqrt(pooled.weights @ relative @ pooled.weights)
    assert pooled.standard_error == pytest.approx(noise)
    assert chosen.pooled().gamma == pooled.gamma
    assert chosen.pooled().standard_error > 1.5 * noise
