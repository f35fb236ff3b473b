"""A target in the upper body of many claims needs their largest rows alone."""

import numpy as np
import pytest

import jaxtail as jt
from jaxtail._execution import dispatch
from tests.support import burr_sample

CLAIMS = np.append(np.round(burr_sample(7, 7000), 2), np.zeros(1000))


@pytest.mark.filterwarnings("ignore::jaxtail.DataWarning")
@pytest.mark.parametrize(
    "target",
    [
        jt.Premium(retention=np.quantile(CLAIMS, 0.8), limit=50, aversion=1.2),
        jt.Quantile(exceedance=0.2),
    ],
)
def test_the_interval_is_that_of_every_row(target, monkeypatch):
    cut, original = [], dispatch.UpperRows.of
    monkeypatch.setattr(dispatch.UpperRows, "of", lambda *given: cut.append(1) or original(*given))
    fit = jt.fit(CLAIMS, k=100)
    upper = fit.interval(target)
    monkeypatch.setattr(dispatch, "_LEAST_BODY_ROWS", CLAIMS.size)
    whole = fit.interval(target)
    assert cut == [1] and upper.status == jt.Status.OK
    ours, theirs = ([one.estimate, one.low, one.high] for one in (upper, whole))
    np.testing.assert_allclose(ours, theirs, rtol=1e-10)


def test_a_deeper_target_gets_every_row():
    fit = jt.fit(burr_sample(7, 8000), k=100)
    layer = fit.estimate(jt.Premium(retention=0, limit=1))
    assert layer == pytest.approx(np.minimum(burr_sample(7, 8000), 1).mean(), rel=1e-12)
