import os

import jax
import pytest

# Compiling is most of the suite's time, and this older code generator halves it. Later versions
# of JAX no longer have it.
if jax.__version__.startswith("0.10."):
    os.environ.setdefault("XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false")
jax.config.update("jax_numpy_rank_promotion", "raise")


@pytest.fixture
def x64():
    """For tests that apply jit, vmap or grad themselves."""
    with jax.enable_x64(True):
        yield
