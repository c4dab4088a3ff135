"""Ready-made models. They use only the public API, so they also serve as examples."""

from typing import Any

import numpy as np

from ._differential import sde
from ._families import Normal, Poisson
from ._model import StateSpaceModel, Time
from ._reactions import reactions

__all__ = ["Autoregulation", "Diffusion", "Lorenz96", "Ricker", "logistic"]


class Lorenz96(StateSpaceModel):
    """The stochastic Lorenz '96 model of Murray, Singh, Jacob and Lee's "Anytime Monte Carlo".

    dx[d] = (x[d-1] (x[d+1] - x[d-2]) - x[d] + forcing) dt + sigma dW[d], with cyclic indices. The
    first `observed` components are seen with normal errors. Each gap between observations is
    covered in steps of at most 0.05, which integrate the drift adaptively and then add the noise.

    The defaults are the paper's, whose data have `t0=0` and `times=0.4 * np.arange(1, 26)`.
    """

    forcing: float = 4.8801
    sigma: float = 0.01
    initial_sd: float = 0.01
    observation_sd: float = 0.5
    dimension: int = 8
    observed: int = 4

    def initial(self) -> Any:
        if self.dimension < 4:
            raise ValueError(f"dimension is {self.dimension}; it must be at least 4")
        return Normal(np.zeros(self.dimension), self.initial_sd)

    def drift(self, x: Any) -> Any:
        return np.roll(x, 1) * (np.roll(x, -1) - np.roll(x, 2)) - x + self.forcing

    def transition(self, x: Any, t: Time) -> Any:
        return sde(
            self.drift, self.sigma, x, t.dt,
            step=0.05, method="rk43", rtol=1e-6, atol=1e-4, max_steps=1000,
        )  # fmt: skip

    def observation(self, x: Any, t: Time) -> Any:
        if not 1 <= self.observed <= self.dimension:
            raise ValueError(f"observed is {self.observed}; it must be from 1 to {self.dimension}")
        return Normal(x[: self.observed], self.observation_sd)


class Ricker(StateSpaceModel):
    """The populations of Sen, Thiery and Jasra's "On coupling particle filter trajectories".

    Each component moves by x' = r x exp(-x + e), with e normal of sd `sigma`, and is seen as a
    Poisson count of mean `phi * x`. The defaults are the paper's, which has 50 observations.
    """

    log_r: float = 2.0
    sigma: float = 0.3
    phi: float = 5.0
    dimension: int = 5

    def initial(self) -> Any:
        return np.full(self.dimension, 5.0)

    def transition(self, x: Any, t: Time) -> Any:
        return x * np.exp(Normal(self.log_r - x, self.sigma).draw())

    def observation(self, x: Any, t: Time) -> Any:
        return Poisson(self.phi * x)


class Diffusion(StateSpaceModel):
    """The diffusion in the plane of "On coupling particle filter trajectories".

    dx = -alpha x dt + G dW, where G = [[sin R, -cos R], [cos R, sin R]] and R = |sigma x|. The
    first component is seen with a normal error of sd `noise`. G is a rotation, so `sigma` changes
    the paths but not their law, which is that of two Ornstein-Uhlenbeck processes.

    The defaults are the paper's, whose data have `t0=0` and `times=0.1 * np.arange(1, 101)`.
    `step`, the length of an Euler step, is a setting and not a parameter.
    """

    alpha: float = 0.5
    sigma: float = 1.0
    noise: float = 0.5

    def __init__(self, *, step: float = 0.001, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.step = step

    def initial(self) -> Any:
        return np.full(2, 0.2)

    def rotation(self, x: Any) -> Any:
        radius = np.abs(self.sigma) * np.sqrt(x @ x)
        sin, cos = np.sin(radius), np.cos(radius)
        return np.stack([np.stack([sin, -cos]), np.stack([cos, sin])])

    def transition(self, x: Any, t: Time) -> Any:
        return sde(lambda x: -self.alpha * x, self.rotation, x, t.dt, step=self.step)

    def observation(self, x: Any, t: Time) -> Any:
        return Normal(x[0], self.noise)


class Autoregulation(StateSpaceModel):
    """The prokaryotic gene network of "On coupling particle filter trajectories".

    The state counts RNA, the protein P, its dimer P2, and the DNA that no dimer has bound, of
    `genes` in all. P + 2 P2 is seen with a normal error of sd `noise`. `c1` to `c8` are the
    constants of binding, unbinding, transcription, translation, dimerisation, dissociation, and the
    decay of RNA and of P.

    The defaults are the paper's, whose data have `t0=0` and `times=np.arange(1, 101)`, except that
    it gives no value for `genes`. `step`, the length of a Langevin step, is a setting and not a
    parameter; `step=None` simulates exactly.
    """

    c1: float = 0.1
    c2: float = 0.7
    c3: float = 0.35
    c4: float = 0.2
    c5: float = 0.1
    c6: float = 0.9
    c7: float = 0.3
    c8: float = 0.1
    noise: float = 10**0.5
    genes: int = 10

    def __init__(self, *, step: float | None = 0.1, **parameters: Any) -> None:
        super().__init__(**parameters)
        self.step = step

    def initial(self) -> Any:
        return np.array([8.0, 8.0, 8.0, 5.0])

    def rates(self, x: Any) -> Any:
        rna, protein, dimer, dna = x
        return [
            self.c1 * dna * dimer,
            self.c2 * (self.genes - dna),
            self.c3 * dna,
            self.c4 * rna,
            self.c5 / 2 * protein * (protein - 1),
            self.c6 * dimer,
            self.c7 * rna,
            self.c8 * protein,
        ]

    def transition(self, x: Any, t: Time) -> Any:
        stoichiometry = [
            [0, 0, 1, 0, 0, 0, -1, 0],
            [0, 0, 0, 1, -2, 2, 0, -1],
            [-1, 1, 0, 0, 1, -1, 0, 0],
            [-1, 1, 0, 0, 0, 0, 0, 0],
        ]
        return reactions(self.rates, stoichiometry, x, t.dt, step=self.step)

    def observation(self, x: Any, t: Time) -> Any:
        return Normal(x[1] + 2 * x[2], self.noise)


def logistic(beta: Any, x: Any, y: Any) -> Any:
    """The log-likelihood of one record of logistic regression. It is NaN unless `y` is 0 or 1.

    >>> float(logistic(np.array([1000.0, 1.0]), np.array([1.0, 2.0]), 0))
    -1002.0
    """
    sign = np.where((y == 0) | (y == 1), 1 - 2 * y, np.nan)
    return -np.logaddexp(0.0, sign * (x @ beta))
