import jax
import pytest

jax.config.update("jax_numpy_rank_promotion", "raise")


@pytest.fixture
def x64():
    """For tests that apply jit, vmap or grad themselves."""
    with jax.enable_x64(True):
        yield
