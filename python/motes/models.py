"""Ready-made models. They use only the public API, so they also serve as examples."""

from typing import Any

import numpy as np

from ._differential import sde
from ._families import Normal
from ._model import StateSpaceModel, Time

__all__ = ["Lorenz96", "logistic"]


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


def logistic(beta: Any, x: Any, y: Any) -> Any:
    """The log-likelihood of one record of logistic regression. It is NaN unless `y` is 0 or 1.

    >>> float(logistic(np.array([1000.0, 1.0]), np.array([1.0, 2.0]), 0))
    -1002.0
    """
    sign = np.where((y == 0) | (y == 1), 1 - 2 * y, np.nan)
    return -np.logaddexp(0.0, sign * (x @ beta))
