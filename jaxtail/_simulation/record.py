"""What a study has gathered so far."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import jax
import numpy as np

from jaxtail._simulation.tally import Tally


@dataclass
class Record:
    """The tally of all the output's cells side by side and, if kept, the output's leaves."""

    tally: Tally
    kept: list[np.ndarray]

    @classmethod
    def empty(cls, outputs: Sequence[jax.ShapeDtypeStruct], replicates: int, keep: bool) -> Self:
        kept = [np.empty((replicates, *leaf.shape), leaf.dtype) for leaf in outputs if keep]
        return cls(Tally(sum(math.prod(leaf.shape) for leaf in outputs)), kept)

    @classmethod
    def restored(cls, state: dict[str, np.ndarray], room: int) -> Self:
        """The inverse of `state`; entries that are missing, spare or misshapen raise."""
        tally = Tally.restored(state)
        leaves = [state[f"kept{i}"] for i in range(len(state) - len(tally.state()))]
        if leaves and sum(leaf.size for leaf in leaves) != tally.count * tally.cells:
            raise ValueError("the kept values do not match the tally")
        kept = [np.empty((max(room, tally.count), *leaf.shape[1:]), leaf.dtype) for leaf in leaves]
        for space, leaf in zip(kept, leaves, strict=True):
            space[: tally.count] = leaf
        return cls(tally, kept)

    def state(self) -> dict[str, np.ndarray]:
        kept = {f"kept{i}": kept[: self.tally.count] for i, kept in enumerate(self.kept)}
        return self.tally.state() | kept

    def add(self, leaves: list[np.ndarray]) -> None:
        start = self.tally.count
        for kept, leaf in zip(self.kept, leaves, strict=False):
            kept[start : start + len(leaf)] = leaf
        self.tally.add(as_rows(leaves))


def as_rows(leaves: Sequence[np.ndarray]) -> np.ndarray:
    """One row of cells a replicate."""
    flat = [leaf.reshape(len(leaf), math.prod(leaf.shape[1:])) for leaf in leaves]
    return np.hstack(flat, dtype=float)
