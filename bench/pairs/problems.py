"""Pairs of nearby models, each with one series simulated between them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import motes as mt
from motes.models import Autoregulation, Diffusion, Ricker


class AR(mt.StateSpaceModel):
    rho: float = 0.9
    sigma: float = 1.0
    noise: float = 1.0
    dimension: int = 1

    def initial(self) -> Any:
        return mt.Normal(np.zeros(self.dimension), 1.0)

    def transition(self, x: Any, t: Any) -> Any:
        return mt.Normal(self.rho * x, self.sigma)

    def observation(self, x: Any, t: Any) -> Any:
        return mt.Normal(x, self.noise)


@dataclass(frozen=True)
class Problem:
    name: str
    family: Callable[..., mt.StateSpaceModel]
    varied: tuple[str, ...]
    steps: int = 100
    gap: float | None = None  # Between observations, if time is continuous.
    fixed: dict[str, Any] = field(default_factory=dict)

    def model(self, scale: float = 1.0) -> mt.StateSpaceModel:
        truth = self.family(**self.fixed)
        return self.family(**self.fixed, **{p: scale * getattr(truth, p) for p in self.varied})

    def data(self) -> dict[str, Any]:
        """The observations and their times, as keywords for any method."""
        clock = {"t0": 0, "times": self.gap * np.arange(1, self.steps + 1)} if self.gap else {}
        return {"y": mt.simulate(self.model(), self.steps, seed=1, **clock).observations, **clock}

    def pair(self, coupling: str, particles: int, gamma: float = 0.01) -> Callable[[int], Any]:
        """A coupled filter at 1 - gamma and 1 + gamma times the parameters, given its seed."""
        models, data = (self.model(1 - gamma), self.model(1 + gamma)), self.data()
        return lambda seed: mt.coupled_filter(
            *models, **data, particles=particles, coupling=coupling, seed=seed, threads=1
        )


AR1 = Problem("AR, 1-D", AR, ("rho", "sigma", "noise"))
AR2 = Problem("AR, 2-D", AR, AR1.varied, fixed={"dimension": 2})
RICKER = Problem("Ricker", Ricker, ("log_r", "sigma", "phi"), steps=50)
DIFFUSION = Problem("Diffusion", Diffusion, ("sigma", "noise"), gap=0.1)
AUTOREGULATION = Problem("Autoregulation", Autoregulation, ("c1", "c2"), gap=1.0)
