"""A filter with nothing observed, which moves the particles and records their moments."""

import os
from typing import Any

import numpy as np

import motes as mt
from bench.contender import Answer, Run, UnavailableError
from bench.integrators import problem


class Lorenz(mt.StateSpaceModel):
    forcing: Any = problem.FORCING
    pieces: int = 1

    def initial(self) -> Any:
        return mt.Normal(np.full(problem.DIMENSION, problem.START_MEAN), problem.START_SD)

    def drift(self, x: Any) -> Any:
        return np.roll(x, 1) * (np.roll(x, -1) - np.roll(x, 2)) - x + self.forcing

    def transition(self, x: Any, t: Any) -> Any:
        accuracy = {"rtol": problem.RTOL, "atol": problem.ATOL, "max_steps": problem.MAX_STEPS}
        for _ in range(self.pieces):
            x = mt.ode(self.drift, x, problem.GAP / self.pieces, **accuracy)
        return x

    def observation(self, x: Any, t: Any) -> Any:
        return mt.Normal(x[0], 1.0)


def move(model: Lorenz, gaps: int) -> mt.FilterResult:
    nothing = np.full(gaps + 1, np.nan)
    return mt.particle_filter(
        model, nothing, particles=problem.PARTICLES, seed=problem.SEED, threads=1, progress=False
    )


def prepare(pieces: int, fused: bool) -> Run:
    # A forcing for each component is the same arithmetic, but not what the fused kernel covers.
    forcing = problem.FORCING if fused else np.full(problem.DIMENSION, problem.FORCING)
    model = Lorenz(forcing=forcing, pieces=pieces)
    wanted, used = os.environ.get("MOTES_ISA"), move(model, 0).instruction_set
    if wanted and used != wanted:
        raise UnavailableError(f"motes runs {used} here, not {wanted}")

    def run(seed: int) -> Answer:
        return problem.summarise(move(model, problem.GAPS).mean)

    return run
