"""What the tests of the Markov chain samplers share."""

import numpy as np

import motes as mt
from tests.compare import assert_unbiased


def assert_moments(draws, mean, sd, precision=0.05):
    """Independent chains, along axis 0, have these moments. So that wild draws cannot pass, the
    standard error of their mean must be under `precision` standard deviations."""
    scores = (np.asarray(draws) - mean) / sd
    assert_unbiased(scores.mean(1), 0)
    assert_unbiased((scores**2).mean(1), 1)
    assert np.all(scores.mean(1).std(0) < precision * np.sqrt(len(scores)))


def assert_same_draws(first, second):
    for name in ("draws", "log_likelihoods", "acceptance", "schedule", "particles"):
        np.testing.assert_equal(getattr(first, name), getattr(second, name))


def direct(log_likelihood, start):
    """A model of one observation and one parameter, `a`, whose filter has no noise."""

    class Direct(mt.StateSpaceModel):
        a: np.ndarray = start

        def initial(self):
            return mt.Normal()

        def transition(self, x, t):
            return x

        def observation_log_density(self, y, x, t):
            return log_likelihood(self.a)

    return Direct()
