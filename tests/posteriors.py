"""Posteriors whose contents are known, made without a sampler."""

import numpy as np
import pytest

import motes as mt
from motes._layout import Layout
from motes._native import run
from motes._posterior import PosteriorReader


def autoregression(chains, length, rho=0.5):
    """Stationary standard normal chains."""
    x = np.random.default_rng(1).normal(size=(chains, length))
    for i in range(1, length):
        x[:, i] = rho * x[:, i - 1] + np.sqrt(1 - rho**2) * x[:, i]
    return x


def mixed_shapes():
    matrices = np.random.default_rng(2).gamma([[1, 2], [3, 4]], size=(3, 400, 2, 2))
    return {"mu": autoregression(3, 400), "w": matrices}


def empty():
    with pytest.warns(mt.ReliabilityWarning, match="few draws"):
        return mt.Posterior.from_draws({"b": np.empty((4, 0, 2))})


def population():
    """What an SMC sampler with a budget sends, for two stages on two workers."""
    x = autoregression(1, 400)
    options = {"names": ["x"], "chains": 1, "length": x.size}
    message = run("diagnose", options, {"draws": x}, lambda message: message)
    message.fields.update(population=True, particles=100, failed=3, workers=2)
    arrays = {
        "log_evidence": [-12.5],
        "log_likelihoods": -(x**2),
        "stages": [[3, 1, 180, 2, 0.4, 2, 2], [10, 1, 150, 3, 0.3, 4, 4]],
        "schedule": [[7, 9], [4, 5]],
        "timeline": [
            [0, 0, 0, 1],
            [0, 2, 1, 2],
            [0, 1, 2, 6],
            [1, 0, 0, 2],
            [1, 1, 2, 5],
            [1, 3, 5, 6],
        ],
    }
    message.arrays.update({name: np.ravel(rows).astype(float) for name, rows in arrays.items()})
    return PosteriorReader("SMC", Layout({"x": ()}), 2**64 - 1).read(message)
