import os
import tempfile

import jax
import pytest

# Compiling is most of the suite's time, and this older code generator halves it. Later versions
# of JAX no longer have it.
if jax.__version__.startswith("0.10."):
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")
# Workers share their programs here, and leave the user's own cache alone.
_CACHE = tempfile.TemporaryDirectory()
os.environ.setdefault("JAXTAIL_CACHE_DIR", _CACHE.name)
jax.config.update("jax_numpy_rank_promotion", "raise")


def pytest_unconfigure():
    _CACHE.cleanup()


@pytest.fixture(autouse=True)
def nothing_asked_yet():
    """A question asked often changes programs, which must not depend on the tests run before."""
    from jaxtail._base import strategy

    strategy._calls.clear()


@pytest.fixture
def x64():
    """For tests that apply jit, vmap or grad themselves."""
    with jax.enable_x64(True):
        yield


@pytest.fixture
def compilations():
    """A list that gains an entry for every program that JAX lowers."""
    events = []

    def listen(event, duration, **_):
        events.extend([event] * ("jaxpr_to_mlir" in event))

    jax.monitoring.register_event_duration_secs_listener(listen)
    yield events
    jax.monitoring.unregister_event_duration_listener(listen)


@pytest.fixture
def forget(monkeypatch):
    """Starts a test with no program in memory or on disk; a call empties the memory again."""
    from jaxtail._base import compilation

    monkeypatch.setenv("JAXTAIL_CACHE_MB", "0")
    monkeypatch.setattr(compilation, "_programs", type(compilation._programs)())
    return compilation._programs.clear
