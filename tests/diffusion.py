"""The paper's diffusion on a short series, with exact answers from the Kalman filter."""

import numpy as np
from scipy import special

import motes as mt

GAP = 0.5
CLOCK = {"t0": 0, "times": GAP * np.arange(1, 9)}
Y = np.array([0.9, 1.4, 0.2, -0.8, -1.5, -0.3, 0.6, 1.1])
MODEL = mt.models.Diffusion(alpha=1.0, step=GAP)


def kalman(alpha, steps=None):
    """The log-likelihood and filtered means, with some Euler steps in a gap or else with none."""
    if steps is None:
        slope, noise = np.exp(-alpha * GAP), -np.expm1(-2 * alpha * GAP) / (2 * alpha)
    else:
        keep = 1 - alpha * GAP / steps
        slope, noise = keep**steps, GAP / steps * sum(keep ** (2 * k) for k in range(steps))
    mean, hidden, var, total, means = 0.2, 0.2, 0.0, 0.0, []
    for y in Y:
        mean, hidden, var = slope * mean, slope * hidden, slope**2 * var + noise
        spread = var + MODEL.noise**2
        total -= ((y - mean) ** 2 / spread + np.log(2 * np.pi * spread)) / 2
        mean, var = mean + var / spread * (y - mean), var * MODEL.noise**2 / spread
        means.append([mean, hidden])
    return total, np.array(means)


def posterior(low, high):
    """The mean and sd of alpha under a uniform prior, at the model's own step, by quadrature."""
    points, weights = special.roots_sh_legendre(60)
    alpha = low + (high - low) * points
    mass = special.softmax(np.log(weights) + kalman(alpha, 1)[0])
    return mass @ alpha, np.sqrt(mass @ (alpha - mass @ alpha) ** 2)
