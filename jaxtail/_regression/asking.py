"""How a question reaches the solver: its status, and its lanes."""

from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxtail._base.boundary import to_host
from jaxtail._base.compilation import is_plain
from jaxtail._base.pytree import map_varying, varying, with_varying
from jaxtail._base.status import Status
from jaxtail._numerics.faults import first_status
from jaxtail._numerics.lanes import common_shape, in_turn, over_lanes
from jaxtail._regression.tails import Tails


def judged(tails: Tails, value: Array, valid: Array) -> tuple[Array, Array]:
    """An estimate, which is NaN if anything failed, and its status."""
    status = first_status(
        [
            (tails.status != Status.OK, tails.status),
            (~valid, Status.INVALID_ARGUMENT),
            (jnp.isnan(value), Status.UNDEFINED),
            (jnp.isinf(value), Status.INFINITE_ESTIMATE),
        ]
    )
    return jnp.where(status >= Status.NOT_CONVERGED, jnp.nan, value), status


def one_by_one(
    kernel: Callable[..., Any], shared: Any, lanes: Any, cost: int, *options: Any
) -> Any:
    """As ``over_lanes``, for lanes that each read every claim.

    Running them together gains nothing. In turn, one program serves any number of them, and lanes
    that are alike are solved once.
    """
    if not is_plain(shared, lanes):
        return over_lanes(kernel, shared, lanes, cost, *options)
    shape = common_shape(lanes)
    columns = [np.broadcast_to(np.asarray(leaf, float), shape).ravel() for leaf in varying(lanes)]
    distinct, places = np.unique(np.stack(columns, axis=1), axis=0, return_inverse=True)
    found = in_turn(
        lambda lane: over_lanes(kernel, shared, lane, cost, *options),
        with_varying(lanes, distinct.T),
    )
    return map_varying(lambda leaf: to_host(leaf[places.reshape(shape)]), found)
