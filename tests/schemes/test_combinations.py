"""The table of what combines is the manual's, and says what the library does."""

from pathlib import Path

import numpy as np
import pytest

import jaxtail as jt
from jaxtail._schemes.combinations import LIMITS, SCHEMES
from tests.support import pareto_sample

pytestmark = pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")

CLAIMS = pareto_sample(4, 300)
OPEN, BOUNDS = np.sort(CLAIMS)[-3] < CLAIMS, 40 * CLAIMS[::-1] + CLAIMS.max()
COLUMNS = {
    "complete": {},
    "censored": {"censored": OPEN},
    "truncated": {"truncated_at": BOUNDS},
    "banded": {"at_most": 1.001 * CLAIMS},
    "mixed": {"censored": OPEN, "truncated_at": BOUNDS},
    "clusters": {"cluster": np.arange(300) // 2},
}


def table():
    """The lines of docs/what-combines.md."""
    lines = [["", *SCHEMES, "With `cluster=`", "Why"], ["---"] * (len(SCHEMES) + 3)]
    for limit in LIMITS.values():
        otherwise = "if complete" if limit.complete_tail else "no"
        cells = ["yes" if scheme in limit.schemes else otherwise for scheme in SCHEMES]
        lines.append([limit.title, *cells, "yes" if limit.clusters else "no", f"It {limit.reason}"])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def test_the_manual_has_the_table():
    page = (Path(__file__).parents[2] / "docs/what-combines.md").read_text("utf-8")
    assert table() in page, f"replace the page's table with:\n{table()}"


def use(feature, columns):
    if feature == "regression":
        scheme = {"amounts": CLAIMS, "scheme": columns}
        return jt.regress(type("Claims", (), scheme), {"size": np.arange(300)}, k=50)
    if feature in ("reiss-thomas", "amse", "double-bootstrap"):
        return jt.fit(CLAIMS, **columns, k=feature)
    if feature in ("fractions", "signed"):
        own = {"weights": np.full(300, 0.5)} if feature == "fractions" else {"negatives": "keep"}
        return jt.fit(CLAIMS, **columns, **own, k=50)
    asks = {
        "fitted-goodness": lambda fit: fit.goodness_of_fit("fitted"),
        "pivotal": lambda fit: fit.interval(jt.TailIndex(), "pivotal"),
        "empirical": lambda fit: fit.estimate(
            jt.TailMoment(order=0.5, exceedance=0.01, empirical=True)
        ),
        "goodness-of-fit": jt.Fit.goodness_of_fit,
        "endpoint-test": jt.Fit.endpoint_test,
    }
    if feature in asks:
        return asks[feature](jt.fit(CLAIMS, **columns, k=50))
    estimator = jt.WeightedEstimator(lambda e, w: w @ e) if feature == "weighted" else feature
    return jt.fit(CLAIMS, **columns, k=50, estimator=estimator)


@pytest.mark.parametrize("feature", LIMITS)
def test_every_no_is_refused(feature):
    limit = LIMITS[feature]
    refused = [name for name in SCHEMES if name not in limit.schemes]
    for name in refused + ["clusters"] * (not limit.clusters):
        error = jt.DataError if feature == "fractions" else jt.ArgumentError
        with pytest.raises(error, match="does not apply"):
            use(feature, COLUMNS[name])
