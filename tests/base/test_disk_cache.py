"""Programs on disk spare a second process its compilation, and nothing there can fail a run."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import numpy as np
import pytest

import jaxtail as jt
from jaxtail._base import disk_cache
from jaxtail._base.compilation import compiled
from jaxtail._numerics.order import sums_before
from tests.support import pareto_sample

_PROCESS = """
import jax, numpy as np, jaxtail as jt
from jaxtail._base.boundary import run
from jaxtail._base.compilation import compiled
from jaxtail._numerics.small import _factor_stacked
import jaxtail._numerics.small as small

def definite(matrix):
    return _factor_stacked(matrix)[1]
definite.__module__ = small.__name__

before, lowered = dict(jax.config.values), []
listen = lambda event, _, fun_name="", **more: "to_mlir" in event and lowered.append(fun_name)
jax.monitoring.register_event_duration_secs_listener(listen)
assert run(compiled(definite), np.eye(5)) and not run(compiled(definite), -np.eye(5))
assert {name: jax.config.values[name] for name in before} == before
print(sum("definite" in name for name in lowered))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch, forget):
    monkeypatch.delenv("JAXTAIL_CACHE_MB")
    monkeypatch.setenv("JAXTAIL_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def compiles(folder, forget, compilations, x64):
    """Whether a small program has to be compiled, with nothing in memory."""

    def check(size=3):
        forget()
        compilations.clear()
        assert compiled(sums_before)(np.ones(size)).tolist() == list(range(size + 1))
        return bool(compilations)

    return check


def test_processes_share_a_program_that_calls_lapack_and_change_no_setting(folder, tmp_path):
    def lowerings(**settings):
        inherited = {key: value for key, value in os.environ.items() if "JAX_" not in key}
        command = [sys.executable, "-W", "error", "-c", _PROCESS]
        done = subprocess.run(command, env=inherited | settings, capture_output=True, text=True)
        assert not done.stderr
        return int(done.stdout)

    theirs = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    assert lowerings(**theirs, JAXTAIL_CACHE_MB="0") == 1
    # What JAX's own cache hands back cannot be stored again, and must not spoil ours.
    assert lowerings(**theirs) == 1
    with ThreadPoolExecutor() as pool:
        assert max(pool.map(lambda _: lowerings(), range(2))) <= 1
    assert lowerings() == 0
    assert [path.suffix for path in folder.iterdir()] == [".program"]


def test_other_claims_reuse_programs_that_hold_none(folder, forget, compilations):
    def ask(claims):
        return jt.fit(claims, k=40).interval(jt.TailIndex(), "normal")

    claims = pareto_sample(1, 200)
    first = ask(claims)
    stored = b"".join(path.read_bytes() for path in folder.iterdir())
    assert stored and not any(claim.tobytes() in stored for claim in claims)
    forget()
    compilations.clear()
    assert ask(claims**2).high == pytest.approx(2 * first.high, rel=1e-12)
    assert not compilations


@pytest.mark.parametrize(
    "damage",
    [
        lambda old: b"",
        lambda old: old[:100],
        lambda old: old[:-9] + bytes([old[-9] ^ 1]) + old[-8:],
    ],
)
def test_a_damaged_program_is_replaced(compiles, folder, damage):
    assert compiles() and not compiles()
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert compiles() and not compiles()


@pytest.mark.parametrize("change", ["processor", "jax", "jaxtail", "setting"])
def test_another_machine_or_version_compiles_its_own(compiles, monkeypatch, change):
    assert compiles()
    monkeypatch.setattr(disk_cache, "_machine", disk_cache._machine.__wrapped__)
    assert not compiles()
    if change == "processor":
        monkeypatch.setattr(disk_cache, "_processor", lambda: "another")
    elif change == "jax":
        monkeypatch.setattr(jax, "__version__", "99")
    elif change == "jaxtail":
        monkeypatch.setattr(disk_cache, "_IMPORTED", "new")
        monkeypatch.setattr(disk_cache, "_source", lambda: "new")
    with jax.default_matmul_precision("highest" if change == "setting" else None):
        assert compiles() and not compiles()


def test_nothing_is_stored_once_the_source_has_changed_in_mid_run(compiles, monkeypatch):
    monkeypatch.setattr(disk_cache, "_source", lambda: "new")
    assert compiles() and compiles()


def test_the_limit_drops_the_program_unused_for_longest(compiles, folder, monkeypatch):
    assert compiles(3) and compiles(4)
    for path in folder.iterdir():
        os.utime(path, (0, 0))
    size = sum(path.stat().st_size for path in folder.iterdir())
    (folder / "notes.txt").write_text("not ours")
    monkeypatch.setenv("JAXTAIL_CACHE_MB", str(1.25 * size / 1e6))
    assert not compiles(3) and compiles(5)
    assert not compiles(3) and not compiles(5) and compiles(4)
    assert (folder / "notes.txt").exists()


@pytest.mark.parametrize("switch", ["0", "off"])
def test_the_switch_leaves_the_disk_alone(compiles, folder, monkeypatch, switch):
    monkeypatch.setenv("JAXTAIL_CACHE_MB", switch)
    assert compiles() and compiles() and not folder.exists()


def test_a_read_only_folder_is_still_read(compiles, monkeypatch):
    def refuse(*args, **kwargs):
        raise PermissionError

    assert compiles(3)
    # Permissions would not stop an administrator.
    monkeypatch.setattr(disk_cache.tempfile, "mkstemp", refuse)
    monkeypatch.setattr(os, "utime", refuse)
    assert not compiles(3) and compiles(4) and compiles(4)


@pytest.mark.skipif(not hasattr(os, "getuid"), reason="owners and modes are POSIX's")
def test_only_a_folder_that_is_the_users_alone_is_trusted(compiles, folder, monkeypatch):
    assert compiles() and folder.stat().st_mode & 0o777 == 0o700
    folder.chmod(0o777)
    assert compiles()
    folder.chmod(0o755)
    assert not compiles()
    monkeypatch.setattr(os, "getuid", lambda: folder.stat().st_uid + 1)
    assert compiles()


def test_a_users_function_is_not_stored(folder):
    fit = jt.fit(pareto_sample(1, 200), k=40)
    assert fit.estimate(lambda tail: 2 * tail.gamma) == pytest.approx(2 * fit.gamma)
    assert not list(folder.glob("*"))


def test_a_new_question_differentiates_what_a_loaded_program_returned(folder, forget):
    fit = jt.fit(pareto_sample(1, 400))
    mean = fit.interval(jt.Premium(retention=0), level=0.5)
    forget()
    half = fit.interval(jt.Expectile(exceedance=0.5), level=0.5)
    np.testing.assert_allclose([half.low, half.high], [mean.low, mean.high], rtol=1e-6)
    with jax.enable_x64(True):
        traced = jax.jit(lambda: fit.interval(jt.Premium(retention=0), level=0.5).high)()
    assert traced == pytest.approx(mean.high, rel=1e-10)
