import pickle
import warnings

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxtail as jt
from jaxtail._simulation import program, workers
from tests.support import assert_rate

PARETO = jt.laws.Pareto(gamma=0.5)
KS = np.array([5, 20, 80])
METHODS = ["normal", "log-normal"]


def assert_share(share, replicates, expected):
    assert_rate(np.arange(replicates) < round(share * replicates), expected)


def test_coverage_of_the_index_matches_the_gamma_law_of_hills_estimator():
    study = jt.coverage(
        PARETO, jt.TailIndex(), n=200, k=KS, method="normal", level=0.9, replicates=20_000
    )
    hill, margin = stats.gamma(KS, scale=0.5 / KS), stats.norm.ppf(0.95) / np.sqrt(KS)
    low, high = hill.cdf(0.5 / (1 + margin)), hill.sf(0.5 / (1 - margin))
    for i in range(3):
        assert_share(study.too_low[i], 20_000, low[i])
        assert_share(study.too_high[i], 20_000, high[i])
    np.testing.assert_allclose(study.coverage + study.too_low + study.too_high, 1)
    np.testing.assert_allclose(
        study.coverage_error, np.sqrt((low + high) * (1 - low - high) / 2e4), 0.1
    )
    assert np.all(abs(study.bias) < 3.3 * study.bias_error)
    assert np.all(abs(study.rmse - hill.std()) < 3.3 * study.rmse_error)
    length = 2 * margin * hill.median()
    assert np.all(abs(study.median_length - length) < 3.3 * study.median_length_error)
    np.testing.assert_allclose(study.median_log_ratio, np.log((1 + margin) / (1 - margin)))
    assert (study.method, study.target) == ("normal", "TailIndex()")


@pytest.mark.parametrize(
    ("law", "targets", "methods"),
    [
        (
            jt.laws.Burr(gamma=0.6),
            [jt.Premium(retention="threshold", aversion=1.2), jt.TailIndex()],
            METHODS,
        ),
        (jt.laws.Censored(PARETO, by=PARETO), [jt.TailIndex()], ["normal"]),
        (PARETO, [jt.Quantile(exceedance=0.2)], ["normal"]),
    ],
    ids=["truth moves with the threshold", "censored", "below the threshold"],
)
def test_figures_equal_those_of_a_loop_of_eager_fits(law, targets, methods):
    study = jt.coverage(law, targets, n=200, k=KS, method=methods, level=0.8, replicates=60)
    samples = [law.sample(200, replicate=i) for i in range(60)]
    for position, target in enumerate(targets):
        for method in methods:
            with warnings.catch_warnings(action="ignore", category=jt.TailWarning):
                fits = [s.fit(k=KS) if hasattr(s, "fit") else jt.fit(s, k=KS) for s in samples]
                intervals = [fit.interval(target, method, 0.8) for fit in fits]
                part = study.select(target=position, method=method)
                bias = part.bias
            truth = law.true_value(target, threshold=np.array([fit.threshold for fit in fits]))
            estimate, low, high = np.array(
                [[i.estimate, i.low, i.high] for i in intervals]
            ).swapaxes(0, 1)
            np.testing.assert_array_equal(part.coverage, ((low <= truth) & (truth <= high)).mean(0))
            np.testing.assert_array_equal(part.too_low, (high < truth).mean(0))
            np.testing.assert_array_equal(part.failed, np.isnan(low).sum(0))
            np.testing.assert_array_equal(part.infinite, np.isinf(high).sum(0))
            np.testing.assert_array_equal(part.nonfinite_estimates, (~np.isfinite(estimate)).sum(0))
            np.testing.assert_allclose(part.median_length, np.nanmedian(high - low, 0))
            np.testing.assert_allclose(bias, np.ma.masked_invalid(estimate - truth).mean(0))
    if study.nonfinite_estimates.any():
        with pytest.warns(jt.ResultWarning, match="rmse leaves out"):
            _ = study.rmse
    table = study.table()
    np.testing.assert_array_equal(table["coverage"], study.coverage.ravel())
    assert list(table["method"][: 3 * len(methods)]) == list(np.repeat(methods, 3))
    assert all(repr(target) in repr(study) for target in targets)


def test_the_default_method_covers_a_users_function_and_new_numbers_do_not_compile(monkeypatch):
    def study(law, **options):
        def target(tail):
            return jnp.log(tail.gamma)

        return jt.coverage(law, target, n=200, k=50, **options)

    first = study(PARETO, level=0.9)
    assert first.method == "likelihood" and first.truth == pytest.approx(np.log(0.5))
    assert_share(first.coverage, 1000, 0.9)
    monkeypatch.setattr(program.Program, "_compile", lambda self: pytest.fail("compiled again"))
    scaled = study(jt.laws.Pareto(gamma=0.5, scale=1e6), level=0.9)
    assert scaled.coverage == first.coverage
    assert study(PARETO, level=0.99).coverage > first.coverage
    assert study(PARETO, level=0.9, truth=0.0, replicates=77, seed=3).too_low == 1


def test_failures_count_as_misses_and_a_total_failure_warns():
    def undefined_when_heavy(tail):
        return jnp.sqrt(0.6 - tail.gamma)

    def study(gamma):
        law = jt.laws.Pareto(gamma=gamma)
        return jt.coverage(law, undefined_when_heavy, n=200, k=50, method="normal", truth=0.3)

    some = study(0.5)
    assert_share(some.failed / 1000, 1000, stats.gamma(50, scale=0.01).sf(0.6))
    assert some.coverage + some.too_low + some.too_high == pytest.approx(1 - some.failed / 1000)
    with pytest.warns(jt.ResultWarning, match="every replicate failed"):
        assert study(5.0).coverage == 0


def test_a_study_survives_the_trip_to_another_process():
    class Sent(Exception):
        pass

    class Post:
        def submit(self, task, parcel, start, stop):
            workers._unpack(pickle.loads(pickle.dumps(parcel)))  # refuses a changed program
            raise Sent

    pytest.importorskip("cloudpickle")
    targets = [jt.Premium(retention="threshold", distortion=lambda s: s**0.9), lambda t: t.alpha]
    with pytest.raises(Sent):
        jt.coverage(PARETO, targets, n=200, k=KS, method="normal", executor=Post())
    with pytest.raises(Sent):
        options = {"method": "normal", "estimator": pareto_model(), "executor": Post()}
        jt.coverage(PARETO, jt.TailIndex(), n=200, threshold=2, **options)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"k": 200}, "from 1 to 199"),
        ({"k": "best"}, "reiss-thomas"),
        ({"threshold": 2}, "leave one out"),
        ({"k": None, "threshold": -1}, "above zero"),
        ({"estimator": np.mean}, "wrap a law as"),
        ({"level": 90}, "level must be"),
        ({"method": "jackknife"}, "choose from"),
        ({"method": []}, "empty list"),
        ({"estimator": "hill-ratio"}, "hill-ratio"),
        ({"target": "index"}, "target must be"),
        ({"target": [jt.TailIndex()] * 2, "truth": 1}, "one at a time"),
        ({"truth": [1, 2]}, "do not broadcast"),
        ({"law": jt.laws.Joined([PARETO, PARETO])}, "several variables"),
    ],
)
def test_bad_arguments_are_named(changes, message):
    with pytest.raises(jt.ArgumentError, match=message):
        jt.coverage(**{"law": PARETO, "target": jt.TailIndex(), "n": 200, "k": KS} | changes)


def pareto_model(stretch=1.0):
    return jt.TailModel(lambda ratio, p: -stretch * jnp.log(ratio) / p["gamma"], {"gamma": 1.0})


@pytest.mark.parametrize(
    ("law", "estimator"),
    [
        (PARETO, jt.WeightedEstimator(lambda excesses, weights: weights @ excesses)),
        (jt.laws.Deductible(jt.laws.Censored(PARETO, by=30), by=1.5), None),
    ],
    ids=["complete", "censored"],
)
def test_a_study_at_thresholds_equals_a_loop_of_eager_fits(law, estimator):
    options = {"threshold": [2.0, 3.0, 1e9], "estimator": estimator}
    with pytest.warns(jt.ResultWarning, match="every replicate failed"):
        study = jt.coverage(law, jt.TailIndex(), n=200, method="normal", replicates=40, **options)
    options["threshold"][2] = 3.0
    samples = [law.sample(200, replicate=i) for i in range(40)]
    with warnings.catch_warnings(action="ignore", category=jt.TailWarning):
        fits = [s.fit(**options) if hasattr(s, "fit") else jt.fit(s, **options) for s in samples]
        found = [fit.interval(jt.TailIndex(), "normal") for fit in fits]
    low, high = (np.array([getattr(one, end)[:2] for one in found]) for end in ("low", "high"))
    np.testing.assert_array_equal(study.coverage, [*((low < 0.5) & (high > 0.5)).mean(0), 0])
    np.testing.assert_allclose(study.median_length[:2], np.median(high - low, axis=0))
    np.testing.assert_array_equal(study.k, [*np.median([fit.k[:2] for fit in fits], axis=0), 0])
    assert list(study.table()["threshold"]) == [2, 3, 1e9] and "threshold" in repr(study)


def test_a_users_model_is_studied_stored_and_told_from_another(tmp_path, monkeypatch):
    def study(estimator, **options):
        layers = jt.Premium(retention="threshold", limit=[5, 50])
        settings = {"n": 200, "threshold": 2, "method": "normal", "replicates": 100} | options
        return jt.coverage(PARETO, layers, estimator=estimator, **settings)

    path = tmp_path / "study.npz"
    built_in, own = study(None), study(pareto_model(), checkpoint=path)
    np.testing.assert_array_equal(own.coverage, built_in.coverage)
    np.testing.assert_allclose(own.median_length, built_in.median_length, rtol=1e-6)
    np.testing.assert_allclose(own.truth, [1 / 2 - 1 / 7, 1 / 2 - 1 / 52])
    assert list(own.table()["limit"]) == [5, 50]
    assert jt.read_checkpoint(path).settings["threshold"] == 2
    monkeypatch.setattr(program.Program, "_compile", lambda self: pytest.fail("compiled again"))
    np.testing.assert_array_equal(study(pareto_model(), checkpoint=path).rmse, own.rmse)
    with pytest.raises(jt.ArgumentError, match="another study"):
        study(pareto_model(2.0), checkpoint=path)
    np.testing.assert_allclose(study(pareto_model(2.0)).rmse, own.rmse, rtol=1e-6)
