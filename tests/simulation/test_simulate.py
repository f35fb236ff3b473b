import tracemalloc

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from jaxtail._simulation import program
from jaxtail._simulation.tally import Tally
from tests.support import assert_rate

PARETO = jt.laws.Pareto(gamma=0.5)


def hill(largest):
    return jnp.log(largest[:-1] / largest[-1]).mean()


def whole(sample):
    return sample


def test_hill_on_pareto_has_its_exact_gamma_law():
    study = jt.simulate(PARETO, hill, n=1000, top=26, replicates=5000, truth=jt.TailIndex())
    exact = stats.gamma(25, scale=0.5 / 25)
    assert stats.kstest(study.values, exact.cdf).pvalue > 1e-3
    assert abs(study.bias) < 3.3 * study.bias_error
    assert abs(study.rmse - 0.1) < 3.3 * study.rmse_error
    assert abs(study.std - 0.1) < 3.3 * study.std_error
    assert abs(study.median - exact.median()) < 3.3 * study.median_error
    assert "5,000 replicates of n = 1,000" in repr(study) and "rmse" in repr(study)


@pytest.mark.parametrize("law", [jt.laws.Burr(gamma=0.5), jt.laws.AbsoluteStudent(gamma=0.5)])
def test_a_replicate_is_the_laws_sample_and_top_is_its_largest_rows(law):
    samples = jt.simulate(law, whole, n=50, replicates=300, seed=4).values
    np.testing.assert_allclose(samples[299], law.sample(50, seed=4, replicate=299), rtol=1e-13)
    largest = jt.simulate(law, whole, n=50, top=7, replicates=10, seed=4).values
    np.testing.assert_allclose(largest, -np.sort(-samples[:10])[:, :7], rtol=1e-13)
    assert stats.chisquare(np.bincount(samples.argmax(axis=1), minlength=50)).pvalue > 1e-3


def test_top_of_a_truncated_sample_keeps_rows_together():
    law = jt.laws.Truncated(PARETO, by=PARETO)
    top = jt.simulate(law, whole, n=20, top=20, replicates=3).values
    sample = law.sample(20, replicate=2)
    order = np.argsort(-sample.values)
    np.testing.assert_array_equal(top.mask[2], sample.mask[order])
    np.testing.assert_allclose(top.truncated_at[2], sample.truncated_at[order], rtol=1e-13)


def test_chunks_and_the_number_of_replicates_change_nothing():
    default = jt.simulate(PARETO, hill, n=1000, top=26, replicates=3000)
    for chunk, replicates in [(1, 20), (7, 3000)]:
        other = jt.simulate(PARETO, hill, n=1000, top=26, replicates=replicates, chunk=chunk)
        np.testing.assert_allclose(other.values, default.values[:replicates], rtol=1e-13)
    assert other.median == pytest.approx(default.median, rel=1e-13)


def test_failed_and_infinite_replicates_are_counted_and_shown():
    def statistic(x):
        return {"odd": jnp.select([x[0] > 4, x[0] > 2], [jnp.nan, jnp.inf], x[0]), "raw": x[0]}

    study = jt.simulate(PARETO, statistic, n=1, truth={"odd": 1.0, "raw": 2.0})
    raw = study.values["raw"]
    assert study.failed == {"odd": (raw > 4).sum(), "raw": 0}
    assert study.infinite == {"odd": ((raw > 2) & (raw <= 4)).sum(), "raw": 0}
    assert study.median["odd"] == np.median(raw[raw <= 4])
    assert f" {study.failed['odd']} " in repr(study)
    with pytest.warns(jt.ResultWarning, match=f"up to {(raw > 2).sum()} of 1,000"):
        assert study.bias["odd"] == pytest.approx(raw[raw <= 2].mean() - 1)


def test_a_changed_closure_is_noticed_and_an_unchanged_program_is_not_compiled_again(monkeypatch):
    weights = np.ones(26)

    def statistic(largest):
        return (largest * weights).sum()

    first = jt.simulate(PARETO, statistic, n=1000, top=26, replicates=5).values
    weights = 2 * weights
    second = jt.simulate(PARETO, statistic, n=1000, top=26, replicates=5).values
    np.testing.assert_allclose(second, 2 * first)
    monkeypatch.setattr(program.Program, "_compile", lambda self: pytest.fail("compiled again"))
    other = jt.laws.Pareto(gamma=1, scale=3)
    jt.simulate(other, lambda x: (x * weights).sum(), n=1000, top=26, replicates=900, seed=9)


def test_memory_does_not_grow_with_the_replicates():
    def peak(replicates):
        tracemalloc.start()
        study = jt.simulate(PARETO, whole, n=1000, top=26, replicates=replicates, keep=False)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size, study

    (small, _), (large, study) = peak(40_000), peak(400_000)
    assert large < 1.5 * small
    with pytest.raises(jt.ArgumentError, match="keep=True"):
        _ = study.values


def test_progress_goes_to_standard_error(capsys):
    jt.simulate(PARETO, hill, n=1000, top=26, progress=True)
    shown = capsys.readouterr()
    assert "/1000" in shown.err and not shown.out


@pytest.mark.parametrize("count", [1, 2, 501, 2048, 50_000])
def test_tally_agrees_with_numpy(count):
    rng = np.random.default_rng(count)
    rows = np.stack(
        [
            1e9 + rng.normal(size=count),
            rng.pareto(1.5, size=count),
            rng.integers(0, 3, size=count),
            np.where(rng.random(count) < 0.3, np.inf, rng.normal(size=count)),
            np.where(rng.random(count) < 0.3, -np.inf, rng.normal(size=count)),
            np.where(rng.random(count) < 0.7, np.inf, 1.0),
            np.where(np.arange(count) < 3000, np.nan, rng.normal(size=count)),
        ],
        axis=1,
    )
    tally = Tally(7)
    for part in np.array_split(rows, 13):
        tally.add(part)
    summary = tally.finish(truth=1.0)
    np.testing.assert_array_equal(summary.failed, np.isnan(rows).sum(axis=0))
    np.testing.assert_array_equal(summary.infinite, np.isinf(rows).sum(axis=0))
    for cell, column in enumerate(rows.T):
        known, finite = column[~np.isnan(column)], column[np.isfinite(column)]
        if not known.size:
            assert np.isnan([summary.median[cell], summary.mean[cell]]).all()
            continue
        slack = 0.5 * summary.median_error[cell] if count >= 2048 else 0
        assert summary.median[cell] == pytest.approx(np.median(known), rel=1e-15, abs=slack)
        if finite.size > 1:
            assert summary.mean[cell] == pytest.approx(finite.mean())
            assert summary.std[cell] == pytest.approx(finite.std(ddof=1))
            assert summary.rmse[cell] == pytest.approx(np.sqrt(np.mean((finite - 1) ** 2)))


def test_monte_carlo_errors_give_intervals_that_cover():
    tally = Tally(400)
    tally.add(np.random.default_rng(0).gamma(9, size=(3000, 400)))
    summary = tally.finish(truth=5.0)
    truths = {"mean": 9, "std": 3, "rmse": 5, "median": stats.gamma(9).median()}
    for name, truth in truths.items():
        error = getattr(summary, f"{name}_error")
        assert_rate(abs(getattr(summary, name) - truth) < stats.norm.ppf(0.9) * error, 0.8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"law": "pareto"}, "law must be"),
        ({"statistic": 3}, "function of one sample"),
        ({"statistic": np.median}, "cannot be traced"),
        ({"statistic": lambda x: x[x > 2]}, "cannot be traced"),
        ({"statistic": lambda x: None}, "must return real numbers"),
        ({"replicates": 0}, "replicates must be"),
        ({"top": 11}, "top must be a whole number from 1 to 10"),
        ({"truth": [1.0, 2.0]}, "truth must be"),
        ({"executor": "dask"}, "executor must be"),
        ({"devices": 2}, "devices must be"),
        ({"checkpoint": True}, "path of a file"),
        ({"law": jt.laws.Joined([PARETO, PARETO]), "top": 3}, "no order"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(jt.ArgumentError, match=message):
        jt.simulate(**{"law": PARETO, "statistic": jnp.mean, "n": 10} | changes)


def test_a_study_cannot_run_inside_a_transformation(x64):
    with pytest.raises(jt.ArgumentError, match="outside jit"):
        jax.jit(lambda gamma: jt.simulate(jt.laws.Pareto(gamma=gamma), hill, n=10))(0.5)


def test_a_host_callback_works_in_float64_and_the_setting_is_put_back():
    def on_host(x):
        types.add(np.asarray(x).dtype)
        return np.asarray(x).sum()

    def statistic(x):
        total = jax.ShapeDtypeStruct((), jnp.float64)
        return jax.pure_callback(on_host, total, x, vmap_method="sequential") / x.sum()

    types = set()
    study = jt.simulate(PARETO, statistic, n=2000, replicates=500)
    np.testing.assert_allclose(study.values, 1, rtol=1e-13)
    assert types == {np.dtype(float)} and jnp.zeros(1).dtype == np.float32
