"""Complete data against R's ReIns and a brute-force walk round the contour."""

import warnings

import numpy as np
import pytest

import jaxtail as jt
from tests.support import shared_table


def reference_target(row):
    if row.target == "premium":
        retention = row.retention if row.retention == "threshold" else float(row.retention)
        limit = np.inf if np.isnan(row.limit) else row.limit
        return jt.Premium(retention=retention, limit=limit, aversion=row.aversion)
    if row.target == "index":
        return jt.TailIndex()
    kind = jt.Quantile if row.target == "quantile" else jt.ExpectedShortfall
    return kind(exceedance=row.exceedance)


def test_danish_intervals():
    losses = shared_table("data/danish.csv").loss
    rows = shared_table("reference/intervals_90.csv").query("data == 'danish'")
    assert len(rows) == 36
    for row in rows.itertuples():
        ci = jt.fit(losses, k=row.k).interval(reference_target(row), row.method, 0.9)
        expected = [row.estimate, row.low, row.high]
        np.testing.assert_allclose([ci.estimate, ci.low, ci.high], expected, rtol=1e-8)
        assert ci.status == jt.Status.OK


@pytest.mark.parametrize(("name", "column"), [("danish", "loss"), ("secura", "size")])
def test_hill_path(name, column):
    expected = shared_table(f"reference/{name}_Hill.csv")
    with warnings.catch_warnings(action="ignore", category=jt.DataWarning):
        fit = jt.fit(shared_table(f"data/{name}.csv")[column], k=expected.k)
    np.testing.assert_allclose(fit.gamma, expected.gamma, rtol=1e-9)
    np.testing.assert_allclose(fit.threshold, expected.threshold, rtol=1e-15)


@pytest.mark.filterwarnings("ignore::jaxtail.TailWarning")
def test_quantiles_and_premiums_match_reins_after_rescaling():
    losses = shared_table("data/danish.csv").loss
    n = len(losses)
    quantiles = shared_table("reference/danish_Quant.csv").query("k >= 3")
    k, fit = quantiles.k.to_numpy(), jt.fit(losses, k=quantiles.k)
    theirs_over_ours = (k + 1) / (n + 1) / (k / n)
    ours = fit.estimate(jt.Quantile(exceedance=0.001)) * theirs_over_ours**fit.gamma
    np.testing.assert_allclose(ours, quantiles["quantile"], rtol=1e-9)

    layers = shared_table("reference/danish_ExcessHill.csv").dropna().query("threshold <= 50")
    k, fit = layers.k.to_numpy(), jt.fit(losses, k=layers.k)
    assert len(k) > 10
    for limit, column in [(np.inf, "premium_unlimited"), (100, "premium_layer")]:
        ours = fit.estimate(jt.Premium(retention=50, limit=limit)) * (k + 1) / (n + 1) / (k / n)
        np.testing.assert_allclose(ours, layers[column], rtol=1e-9)
