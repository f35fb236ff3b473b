"""One seed gives the same bits on one device, on several, on a cluster, and after a crash."""

import multiprocessing
import os
import subprocess
import sys
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

import jaxtail as jt
from jaxtail._simulation import checkpoint

LAW = jt.laws.Burr(gamma=0.5)


def study(law=LAW, k=25, **options):
    def hill(largest):
        return jnp.log(largest[:k] / largest[k]).mean()

    settings = {"n": 1000, "top": 40, "replicates": 9001, "seed": 11} | options
    return jt.simulate(law, hill, **settings)


@pytest.fixture(scope="module")
def alone():
    return study()


def assert_identical(found, expected):
    np.testing.assert_array_equal(found.values, expected.values)
    for name in ("mean", "std", "median", "median_error"):
        assert getattr(found, name) == getattr(expected, name)


class Counting(ThreadPoolExecutor):
    """Records the spans asked for, and plays Ctrl-C on reaching a replicate."""

    def __init__(self, interrupt_at=None):
        super().__init__(1)
        self.starts, self.interrupt_at = [], interrupt_at

    def submit(self, task, start, stop):
        self.starts.append(start)
        if self.interrupt_at is None or start < self.interrupt_at:
            return super().submit(task, start, stop)
        future = Future()
        future.set_exception(KeyboardInterrupt())
        return future


CRASH_ON_THREE_DEVICES = """
import os, sys
import jax
jax.config.update("jax_platforms", "cpu")
jax.config.update("jax_num_cpu_devices", 3)
import numpy as np
from jaxtail._simulation import program, saver
from tests.simulation.test_simulate_anywhere import study

np.save(sys.argv[1] + "/values.npy", study().values)
(compiled,) = program._compiled.values()
assert len(compiled.output_shardings[0].device_set) == 3

def crash_while_saving(draft, path, replace=os.replace):
    if os.path.exists(path) and np.load(path)["count"] > 3000:
        os._exit(9)
    replace(draft, path)

saver._SECONDS_BETWEEN_SAVES, os.replace = 0, crash_while_saving
study(checkpoint=sys.argv[1] + "/study.npz")
"""


def test_several_devices_and_a_resume_on_one_after_a_crash(alone, tmp_path):
    command = [sys.executable, "-c", CRASH_ON_THREE_DEVICES, str(tmp_path)]
    ended = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert ended.returncode == 9, ended.stderr
    np.testing.assert_array_equal(np.load(tmp_path / "values.npy"), alone.values)
    with Counting() as pool:
        assert_identical(study(checkpoint=tmp_path / "study.npz", executor=pool), alone)
    assert 3000 < min(pool.starts) < 9000


def test_an_interrupt_saves_what_is_done(alone, tmp_path):
    path = tmp_path / "new" / "study.npz"
    with Counting(interrupt_at=5120) as pool, pytest.raises(KeyboardInterrupt):
        study(checkpoint=path, executor=pool)
    for first in ([5120], []):
        with Counting() as pool:
            assert_identical(study(checkpoint=path, executor=pool), alone)
        assert pool.starts[:1] == first
    assert os.listdir(path.parent) == ["study.npz"]


@pytest.mark.parametrize(
    "change",
    [{"seed": 12}, {"n": 999}, {"k": 26}, {"replicates": 9002}, {"law": jt.laws.Burr(gamma=0.6)}],
)
def test_another_studys_checkpoint_is_refused_and_kept(change, tmp_path):
    path = tmp_path / "study.npz"
    study(checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(jt.ArgumentError, match="another study"):
        study(checkpoint=path, **change)
    assert path.read_bytes() == before


def test_files_that_are_no_checkpoint_are_refused_and_kept(tmp_path, monkeypatch):
    path = tmp_path / "study.npz"
    study(checkpoint=path)
    saved = path.read_bytes()
    for content in (b"", b"claims\n1\n", saved[: len(saved) // 2]):
        path.write_bytes(content)
        with pytest.raises(jt.ArgumentError, match="not a jaxtail checkpoint"):
            study(checkpoint=path)
        assert path.read_bytes() == content
    with pytest.raises(jt.ArgumentError, match="cannot write"):
        study(checkpoint=path / "inside a file")
    path.write_bytes(saved)
    monkeypatch.setattr(checkpoint, "VERSION", 2)
    with pytest.raises(jt.ArgumentError, match="format 1"):
        study(checkpoint=path)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot fork")
def test_a_pool_that_forks_is_refused():
    pool = ProcessPoolExecutor(1, multiprocessing.get_context("fork"))
    with pool, pytest.raises(jt.ArgumentError, match="spawn"):
        study(executor=pool)


def test_dask_workers_even_when_one_is_killed(alone, tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster) as client:
        assert_identical(study(executor=client), alone)
        victim, submitted = cluster.workers[0].process.process, []

        class Killing:
            nthreads = client.nthreads

            def submit(self, *arguments, **options):
                submitted.append(client.submit(*arguments, **options))
                if len(submitted) == 16:
                    cluster.sync(victim.kill)
                return submitted[-1]

        assert_identical(study(executor=Killing()), alone)
        assert victim.exitcode not in (None, 0)
