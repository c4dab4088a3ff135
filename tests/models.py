"""Models that the tests share, written as a user would write them."""

import numpy as np

import motes as mt


class Walk(mt.StateSpaceModel):
    """Brownian motion, seen with noise."""

    step: float = 1.0
    noise: float = 1.0

    def initial(self):
        return mt.Normal(0.0, 1.0)

    def transition(self, x, t):
        return mt.Normal(x, self.step * np.sqrt(t.dt))

    def observation(self, x, t):
        return mt.Normal(x, self.noise)


class CallbackWalk(mt.CallbackModel):
    """Walk, run by Python."""

    step: float = 1.0
    noise: float = 1.0

    def initial(self, n, rng):
        return rng.normal(size=n)

    def transition(self, x, t, rng):
        return rng.normal(x, self.step * np.sqrt(t.dt))

    def observation(self, x, t, rng):
        return rng.normal(x, self.noise)

    def observation_log_density(self, y, x, t):
        return normal_log_density(y, x, self.noise)


class DensityWalk(mt.StateSpaceModel):
    """Walk, with a simulator for its transition and a formula for its observation."""

    def initial(self):
        return mt.Normal().draw()

    def transition(self, x, t):
        return x + np.sqrt(t.dt) * mt.Normal().draw()

    def observation_log_density(self, y, x, t):
        return normal_log_density(y, x, 1.0)


class Tracker(mt.StateSpaceModel):
    """A vector state, with correlated noise throughout and a vector of covariates."""

    slope: np.ndarray = np.array([[0.8, 0.3], [-0.2, 0.7]])
    spread: np.ndarray = np.array([[0.5, 0.2], [0.2, 0.3]])
    loadings: np.ndarray = np.array([[1.0, 0.0], [0.5, -1.0], [0.3, 0.4]])
    noise: np.ndarray = np.array([[1.5, 0.5, -0.3], [0.5, 2.0, 0.4], [-0.3, 0.4, 1.0]])

    def initial(self):
        return mt.MultivariateNormal([1.0, -1.0], 2 * self.spread)

    def transition(self, x, t):
        return mt.MultivariateNormal(self.slope @ x + t.covariates, self.spread * t.dt)

    def observation(self, x, t):
        return mt.MultivariateNormal(self.loadings @ x, self.noise)


class Trend(mt.StateSpaceModel):
    """A dict state and a dict observation, with named covariates, that reads the whole clock."""

    effect: float = 0.7

    def initial(self):
        return {"level": mt.Normal(0.0, 1.0), "slope": mt.Normal(0.2, 0.3)}

    def transition(self, x, t):
        return {  # The order differs from that of initial(), and must not matter.
            "slope": mt.Normal(0.9 * x["slope"] + 0.01 * t.index, 0.2),
            "level": mt.Normal(x["level"] + t.dt * x["slope"], 0.5),
        }

    def observation(self, x, t):
        return {
            "sales": mt.Normal(x["level"] + self.effect * t.covariates["price"], 1.0),
            "survey": mt.Normal(x["slope"] + np.sin(t.time), 0.8),
        }


class Gauges(Walk):
    """Two named readings that are far apart, so that a swap cannot go unnoticed."""

    def observation(self, x, t):
        return {"low": mt.Normal(x, 1.0), "high": mt.Normal(x + 5, 2.0)}


class VectorGauges(Walk):
    def observation(self, x, t):
        return mt.Normal(x + np.array([0, 5]), [1.0, 2.0])


class Volatility(mt.StateSpaceModel):
    mu: float = -1.02
    rho: float = 0.9702
    sigma: float = 0.178

    def initial(self):
        return mt.Normal(self.mu, self.sigma / np.sqrt(1 - self.rho**2))

    def transition(self, x, t):
        return mt.Normal(self.mu + self.rho * (x - self.mu), self.sigma)

    def observation(self, x, t):
        return mt.Normal(0.0, np.exp(x / 2))


class Epidemic(mt.StateSpaceModel):
    """SIR in a group small enough to solve exactly. The susceptible may be vaccinated."""

    size: int = 12
    contact: float = 1.8
    vaccination: float = 0.1
    recovery: float = 0.4
    reporting: float = 0.7

    def initial(self):
        return {"S": self.size - 2, "I": 2, "R": 0}

    def transition(self, x, t):
        force = self.contact * x["I"] / self.size
        ill, immune = mt.EulerMultinomial(x["S"], [force, self.vaccination], t.dt).draw()
        (well,) = mt.EulerMultinomial(x["I"], [self.recovery], t.dt).draw()
        return {"S": x["S"] - ill - immune, "I": x["I"] + ill - well, "R": x["R"] + well + immune}

    def observation(self, x, t):
        return mt.Poisson(self.reporting * x["I"] + 0.1)


def normal_log_density(y, mean, sd):
    return -0.5 * ((y - mean) / sd) ** 2 - np.log(sd * np.sqrt(2 * np.pi))
