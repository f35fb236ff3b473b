"""Development factors take no claim past its policy limit."""

import jax
import numpy as np
import pytest

import jaxtail as jt
from tests.cli.commands import answer, run, write_csv
from tests.support import pareto_sample

YEAR = np.repeat(np.arange(2016, 2026), 40)
LOSSES = pareto_sample(4, 400)
FACTOR = np.where(YEAR == 2025, 1.6, 1.0)
DEVELOPED = jt.Years(YEAR, development={2025: 1.6})
ABOVE = jt.Treaty(retention=5, limit=5)


def by_hand(limits):
    final = np.minimum(LOSSES, limits) * FACTOR
    return jt.fit(np.minimum(final, limits), censored=final >= limits, years=YEAR, threshold=2)


@pytest.mark.parametrize("columns", [{"policy_limit": 5}, {"censored": LOSSES > 5}])
def test_one_limit_for_all_is_given_or_seen(columns, x64):
    def fit(amounts):
        return jt.fit(amounts, years=DEVELOPED, threshold=2, **columns)

    capped = np.minimum(LOSSES, 5)
    assert np.any((YEAR == 2025) & (capped < 5) & (1.6 * capped > 5))
    assert fit(capped).burning_cost(ABOVE).mean == 0
    assert fit(capped).gamma == pytest.approx(by_hand(5).gamma)
    assert jax.jit(fit)(capped).gamma == pytest.approx(by_hand(5).gamma)


def test_limits_that_differ_must_be_given():
    limits = np.resize([2.5, 4.0, np.inf], 400)
    capped = np.minimum(LOSSES, limits)
    fit, expected = (
        jt.fit(capped, policy_limit=limits, years=DEVELOPED, threshold=2),
        by_hand(limits),
    )
    assert fit.gamma == pytest.approx(expected.gamma)
    assert fit.burning_cost(ABOVE).mean == pytest.approx(expected.burning_cost(ABOVE).mean)
    with pytest.warns(jt.DataWarning, match="give policy_limit="):
        jt.fit(capped, censored=capped == limits, years=DEVELOPED, threshold=2)


@pytest.mark.parametrize("limit", [0, np.nan, -1])
def test_a_limit_must_be_an_amount(limit):
    with pytest.raises(jt.DataError, match="give inf for none"):
        jt.fit(LOSSES, policy_limit=limit, k=50)


def test_a_claim_above_its_limit_is_named():
    with pytest.warns(jt.DataWarning, match=f"{np.sum(LOSSES > 5)} of the claims exceed their"):
        fit = jt.fit(LOSSES, policy_limit=5, k=50)
    assert fit.gamma == jt.fit(LOSSES, censored=LOSSES > 5, k=50).gamma


def test_on_the_command_line(tmp_path):
    claims = write_csv(tmp_path / "claims.csv", year=YEAR, loss=np.minimum(LOSSES, 5))
    factors = write_csv(tmp_path / "factors.csv", year=[2025], factor=[1.6])
    command = ["price", claims, "--date", "year", "--policy-limit", 5, "--development", factors]
    command += ["--threshold", 2, "--method", "log-normal"]
    assert answer(*command, "--layer", "5xs5")["layers"][0]["burning_cost"] == 0
    assert "no claim can reach 5xs5" in " ".join(run(*command, "--layer", "5xs5").stdout.split())
    # Next year's limits are not indexed, and nor are those of the past claims.
    kept = answer(*command, "--layer", "5xs4", "--keep-limits", "--inflation", "5%")["layers"][0]
    final = np.minimum(LOSSES, 5) * FACTOR * 1.05 ** (2026 - YEAR)
    assert kept["burning_cost"] == pytest.approx(np.clip(final - 4, 0, 1).sum() / 10)
