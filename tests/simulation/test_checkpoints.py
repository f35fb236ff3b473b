"""A checkpoint outlives an upgrade, a signal and a full disk, and serves no other study."""

import errno
import os
import shutil
import signal
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxtail as jt
from jaxtail._simulation import resume, saver
from tests.simulation.test_simulate_anywhere import LAW, Counting, assert_identical, study
from tests.support import shared_path

PARETO = jt.laws.Pareto(gamma=0.5)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.npz"


def stop_at(replicate, path, run=study, **options):
    with Counting(interrupt_at=replicate) as pool, pytest.raises(KeyboardInterrupt):
        run(checkpoint=path, executor=pool, **options)


def age(path, labelled):
    """Make it a file of other software: with a label, or without one as in jaxtail 0.1.0."""
    with np.load(path) as archive:
        entries = dict(archive, study="another digest")
    about = str(entries.pop("about")).replace(f"jax {jax.__version__}", "jax 0.0")
    np.savez(path, **entries, **({"about": about} if labelled else {}))


def assert_refused(path, run, reason="another study", **options):
    before = path.read_bytes()
    with pytest.raises(jt.ArgumentError, match=reason):
        run(checkpoint=path, **options)
    assert path.read_bytes() == before


@pytest.mark.parametrize("labelled", [False, True])
@pytest.mark.parametrize("keep", [False, True])
@pytest.mark.parametrize("done", [1024, 4096, 5120])
def test_after_an_upgrade_the_same_study_resumes_and_no_other(done, keep, labelled, path):
    whole = study()
    stop_at(done, path, keep=keep)
    age(path, labelled)
    assert jt.read_checkpoint(path).summary["mean"] == pytest.approx(whole.values[:done].mean())
    others = [{"seed": 12}, {"n": 999, "k": 24}, {"law": jt.laws.Burr(0.5001)}, {"keep": not keep}]
    for change in [*others, {"replicates": 1000}]:
        assert_refused(path, study, **{"keep": keep} | change)

    def hill_but_once(largest, odd):
        value = jnp.log(largest[:25] / largest[25]).mean()
        return jnp.where(jnp.abs(value - odd) < 1e-13, 1.01 * value, value)

    for replicate in (5, done - 1100, done - 1):
        rare = jax.tree_util.Partial(hill_but_once, odd=whole.values[max(replicate, 0)])
        options = {"n": 1000, "top": 40, "replicates": 9001, "seed": 11, "keep": keep}
        assert_refused(path, jt.simulate, law=LAW, statistic=rare, **options)

    resumed = study(checkpoint=path, keep=keep)
    assert (resumed.mean, resumed.std, resumed.median) == (whole.mean, whole.std, whole.median)
    assert jt.read_checkpoint(path).settings["seed"] == 11


def test_a_label_names_the_setting_that_differs(path):
    stop_at(1024, path)
    age(path, labelled=True)
    assert_refused(path, study, "its replicates is 9001, not 9002", replicates=9002)
    assert_refused(path, study, "its law.scale is 1.0, not 2.0", law=jt.laws.Burr(0.5, scale=2))


def test_a_statistic_that_has_not_yet_differed_is_another_study(path):
    def run(cap, **options):
        return jt.simulate(PARETO, lambda x: jnp.minimum(x[0], cap), n=1, **options)

    run(1e9, checkpoint=path)
    assert_refused(path, run, "computes something else", cap=1e10)


def test_rounding_is_forgiven_but_a_small_spread_is_not_taken_for_it(path):
    def run(nudge=1.0, **options):
        return jt.simulate(PARETO, lambda x: (1e6 + 1 / x[0]) * nudge, n=1, keep=False, **options)

    first = run(checkpoint=path, replicates=4096)
    age(path, labelled=False)
    assert_refused(path, run, seed=1, replicates=4096)
    assert run(1 + 1e-14, checkpoint=path, replicates=4096).mean == first.mean


@pytest.mark.parametrize("keep", [False, True])
def test_a_long_study_is_checked_in_part_and_says_so(keep, path, monkeypatch):
    monkeypatch.setattr(resume, "_SECONDS_OF_CHECKING", 0)
    stop_at(40_960, path, replicates=50_000, keep=keep)
    age(path, labelled=False)
    assert_refused(path, study, seed=12, replicates=50_000, keep=keep)
    with Counting() as pool, pytest.warns(jt.ResultWarning, match="40,960 replicates, .* were"):
        resumed = study(checkpoint=path, executor=pool, replicates=50_000, keep=keep)
    assert resumed.mean == study(replicates=50_000).mean


@pytest.mark.parametrize("labelled", [False, True])
def test_a_coverage_study_resumes_and_opens(labelled, path):
    def run(**changes):
        options = {"n": 200, "k": [5, 20, 80], "method": "normal", "level": 0.9, "replicates": 3000}
        return jt.coverage(PARETO, jt.TailIndex(), **options | changes)

    stop_at(2560, path, run)
    age(path, labelled)
    stored, part = jt.read_checkpoint(path), run(replicates=2560)
    for name, column in stored.coverage.items():
        np.testing.assert_array_equal(column, getattr(part, name))
    for change in ({"level": 0.901}, {"truth": 0.501}):
        assert_refused(path, run, **change)
    np.testing.assert_equal(dict(run(checkpoint=path).table()), dict(run().table()))


def test_the_files_of_the_first_release(path):
    def simulate(replicates=300, **options):
        mean_log = lambda x: jnp.log(x).mean()  # noqa: E731
        return jt.simulate(PARETO, mean_log, n=100, replicates=replicates, seed=3, **options)

    shutil.copyfile(shared_path("released/simulate_v1.npz"), path)
    assert simulate(checkpoint=path).mean == pytest.approx(0.49456846505914565, rel=1e-14)
    assert jt.read_checkpoint(path).coverage is None
    assert_refused(path, simulate, "replicates( is |=)300", replicates=600)

    shutil.copyfile(shared_path("released/coverage_v1.npz"), path)
    expected = np.array([283, 287]) / 300
    np.testing.assert_array_equal(jt.read_checkpoint(path).coverage["coverage"], expected)
    options = {"n": 400, "k": [30, 60], "replicates": 300, "seed": 3, "checkpoint": path}
    run = partial(jt.coverage, PARETO, jt.Quantile(exceedance=0.001), **options)
    assert_refused(path, run, "finished one with replicates=300", replicates=600)
    resumed = run()
    np.testing.assert_array_equal(resumed.coverage, expected)


TERMINATED = """
import os, signal, sys
from jaxtail._simulation.tally import Tally
from tests.simulation.test_simulate_anywhere import study

def add(self, rows, add=Tally.add):
    if self.count >= 3000:  # In the midst of an update, the worst moment.
        os.kill(os.getpid(), signal.SIGTERM)
    add(self, rows)

Tally.add = add
study(checkpoint=sys.argv[1])
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot catch SIGTERM")
def test_sigterm_saves_and_still_ends_the_process(path):
    command = [sys.executable, "-c", TERMINATED, str(path)]
    ended = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert ended.returncode == -signal.SIGTERM, ended.stderr
    assert 3000 < jt.read_checkpoint(path).replicates < 9001
    assert_identical(study(checkpoint=path), study())


def test_a_callers_own_handler_runs_after_the_save_and_is_put_back(path):
    class Signalling(Counting):
        def submit(self, task, start, stop):
            if start == 40_960:
                signal.raise_signal(signal.SIGTERM)
            return super().submit(task, start, stop)

    def handler(number, frame):
        seen.append(jt.read_checkpoint(path).replicates)

    seen, before = [], signal.signal(signal.SIGTERM, handler)
    try:
        with Signalling() as pool, pytest.MonkeyPatch.context() as patch:
            patch.setattr("jaxtail._simulation.workers._cores", lambda: 1)
            study(checkpoint=path, executor=pool, replicates=50_000)
    finally:
        assert signal.signal(signal.SIGTERM, before) is handler
    assert len(seen) == 1 and 0 < seen[0] <= 40_960


@pytest.mark.parametrize("seconds", [0, 10])
def test_a_full_disk_costs_no_result(seconds, path, monkeypatch):
    def full(handle):
        raise OSError(errno.ENOSPC, "No space left on device")

    stop_at(1024, path)
    before = path.read_bytes()
    monkeypatch.setattr(saver, "_SECONDS_BETWEEN_SAVES", seconds)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.warns(jt.ResultWarning, match="No space left.*only 1,024 of"):
        assert_identical(study(checkpoint=path), study())
    assert path.read_bytes() == before and os.listdir(path.parent) == [path.name]


def test_any_damage_is_named_or_harmless(path):
    whole = study(checkpoint=path, replicates=10)
    sound = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        directory = archive.start_dir
    refused = 0
    for place in [*range(0, directory, 97), *range(directory, len(sound))]:
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 0x21]) + sound[place + 1 :])
        try:
            stored = jt.read_checkpoint(path)
        except jt.ArgumentError as error:
            refused += "is damaged" in str(error)
        else:
            assert stored.summary["mean"] == whole.mean
    assert refused > 200
    with pytest.raises(jt.ArgumentError, match="cannot read"):
        jt.read_checkpoint(path.with_name("absent.npz"))
