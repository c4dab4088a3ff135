"""The ancestral paths of a filter's last particles."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._layout import Layout
from ._native import Floats
from ._stored import Stored


@dataclass(frozen=True, eq=False, repr=False)
class Genealogy(Stored):
    """The tree of the last particles' ancestors, without the lines that died out."""

    __module__ = "motes"
    _layouts = ("_state",)

    sizes: NDArray[np.int64]
    """The number of distinct ancestors at each step. Paths say little where it is small."""
    _states: Floats
    _parents: NDArray[np.int32]
    _state: Layout

    def paths(self, particles: ArrayLike | None = None) -> Any:
        """The paths that lead to some particles, or to all, shaped (particle, step, ...)."""
        positions = np.arange(self.sizes[-1])
        if particles is not None:
            positions = positions[np.asarray(particles, None if np.size(particles) else int)]
        shape = (*np.shape(positions), len(self.sizes), self._state.size)
        _native.check_memory(
            8 * np.prod(shape, dtype=float),
            f"{np.size(positions)} paths of {len(self.sizes)} steps",
        )
        paths = np.empty(shape)
        starts = np.cumsum(self.sizes) - self.sizes
        for step in reversed(range(len(starts))):
            nodes = starts[step] + positions
            paths[..., step, :], positions = self._states[nodes], self._parents[nodes]
        return self._state.split(paths)

    def __repr__(self) -> str:
        return f"Genealogy({self.sizes.sum():,} nodes over {len(self.sizes):,} steps)"
