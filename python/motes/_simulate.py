"""Draws data from a model."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks, _native
from ._layout import Layout
from ._model import CallbackModel, StateSpaceModel
from ._native import Floats, Message
from ._problem import Problem
from ._progress import Progress
from ._stored import Stored, data_frame

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Stored):
    """Simulated data, shaped (step, ...), or (replicate, step, ...) under `replicates=`."""

    __module__ = "motes"
    _layouts = ("_state", "_observation")

    states: Any
    observations: Any
    index: Any
    """The times."""
    seed: int
    _replicates: int | None
    _title: str
    _state: Layout
    _observation: Layout

    def _components(self) -> dict[str, Floats]:
        """Each component over all replicates, one after another."""
        rows = (self._replicates or 1) * len(self.index)
        columns = self._state.components(self.states, "x", rows)
        for name, values in self._observation.components(self.observations, "y", rows).items():
            columns[f"{name}_observed" if name in columns else name] = values
        return columns

    def to_pandas(self) -> Any:
        """A data frame with a column for each component of the state and of the observation."""
        return data_frame(self._components(), self.index, self._replicates)

    def plot(self, components: list[str] | None = None) -> "Figure":
        """Draw the components, which are named as in `to_pandas`."""
        from ._plot import plot_simulation

        shape = (self._replicates or 1, len(self.index))
        series = {name: values.reshape(shape) for name, values in self._components().items()}
        return plot_simulation(self._title, self.index, series, components)

    def __repr__(self) -> str:
        return (
            f"Simulation: {self._title}\n  steps           {len(self.index):,}\n"
            f"  state           {self._state}\n  observation     {self._observation}\n"
            f"  seed            {self.seed}"
        )


def simulate(
    model: StateSpaceModel | CallbackModel,
    steps: int | None = None,
    *,
    times: Any = None,
    t0: Any = None,
    covariates: Any = None,
    replicates: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Simulation:
    """Draw states and observations for `steps` steps, or at each of `times`.

    `replicates` gives that many independent series. The other options are those of
    `particle_filter`, which shares no random numbers with this even under the same seed.
    """
    if steps is None and times is None:
        raise TypeError("simulate needs steps or times")
    count = 1 if replicates is None else _checks.whole(replicates, "replicates")
    problem = Problem.of(model, None, count, times, t0, covariates)
    steps = _checks.whole(len(times) if steps is None else steps, "steps")
    seed, bound = _checks.seed(seed), problem.model

    def arrange(layout: Layout, values: Floats) -> Any:
        by_replicate = np.swapaxes(values.reshape(-1, count, layout.size), 0, 1)
        return layout.split(by_replicate[0] if replicates is None else by_replicate)

    def finish(message: Message) -> Simulation:
        states, observations = message.arrays["states"], message.arrays["observations"]
        return Simulation(
            arrange(bound.state, states),
            arrange(bound.observation, observations),
            problem.labels(states.size // (count * bound.state.size)),
            seed,
            replicates and count,
            type(model).__name__ + (f", {count:,} replicates" if replicates else ""),
            bound.state,
            bound.observation,
        )

    options = {"steps": steps, "replicates": count, "seed": seed, "model": bound.spec}
    return _native.run(
        "simulate",
        {**options, "threads": _checks.threads(threads)},
        problem.arrays,
        finish,
        respond=bound.respond,
        progress=Progress(progress, steps, "simulate"),
    )
