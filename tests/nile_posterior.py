"""The posterior of the Nile model's two variances, by quadrature over the Kalman likelihood."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

import motes as mt
from examples import nile

MODEL = nile.LocalLevel()
Y = np.array(nile.FLOW, dtype=float)
PRIOR = {"level_variance": mt.Gamma(2.0, 1e-3), "noise_variance": mt.Uniform(5000.0, 30000.0)}


@dataclass(frozen=True)
class Answer:
    mean: dict[str, float]
    sd: dict[str, float]
    log_evidence: float


def log_likelihood(level_variance, noise_variance):
    """The Kalman filter, for arrays of parameters and without motes."""
    mean, var, total = 1000.0, 1e5, 0.0
    for y in Y:
        spread = var + noise_variance
        total -= ((y - mean) ** 2 / spread + np.log(2 * np.pi * spread)) / 2
        mean, var = mean + var / spread * (y - mean), var * noise_variance / spread + level_variance
    return total


@functools.cache
def exact(nodes=100):
    """By Gauss-Legendre. The prior has 4e-8 of its mass above the largest level variance."""
    points, weights = special.roots_sh_legendre(nodes)
    level, noise = np.meshgrid(20_000 * points, 5000 + 25_000 * points, indexing="ij")
    prior = np.outer(20_000 * weights, weights) * stats.gamma.pdf(level, 2, scale=1e3)
    log_mass = np.log(prior) + log_likelihood(level, noise)
    mass, grid = special.softmax(log_mass), dict(zip(PRIOR, (level, noise), strict=True))
    mean = {name: np.sum(mass * x) for name, x in grid.items()}
    sd = {name: np.sqrt(np.sum(mass * (x - mean[name]) ** 2)) for name, x in grid.items()}
    return Answer(mean, sd, special.logsumexp(log_mass))
