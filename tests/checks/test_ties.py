"""The warning of a threshold among tied amounts, and its advice."""

import re

import numpy as np
import pytest

import jaxtail as jt
from jaxtail._base.errors import collect_warnings
from tests.support import assert_rate


def advice(amounts, **tail):
    with collect_warnings() as messages:
        jt.fit(amounts, **tail)
    found = re.search(r"give the threshold as ([\d.]+),", " ".join(messages))
    return found and float(found[1])


@pytest.mark.filterwarnings("ignore:heavy ties", "ignore:the largest claim")
def test_the_advised_threshold_restores_coverage():
    covered = []
    for seed in range(200):
        counts = np.random.default_rng(seed).zipf(3, 1000)
        strictly_above = int(np.sum(counts > 2))
        threshold = advice(counts, k=strictly_above)
        assert threshold == advice(counts, threshold=2) == 2.5
        interval = jt.fit(counts, threshold=threshold).interval(jt.TailIndex(), level=0.9)
        covered.append(interval.low < 0.5 < interval.high)
    assert_rate(covered, 0.85, 0.95)


def test_a_threshold_in_the_middle_of_its_ties_is_left_alone():
    counts = np.random.default_rng(0).zipf(3, 1000)
    assert advice(counts, k=int(np.sum(counts >= 2)) - 1) == 2.5
    assert advice(counts, k=int(np.sum(counts > 2) * 1.55)) is None
