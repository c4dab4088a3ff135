"""Euler-Maruyama, against the exact law of its own recursion for a linear equation."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import motes as mt
from tests.compare import assert_unbiased
from tests.continuous import moving, path

SLOPE = np.array([[-1.5, 0.8], [-0.4, -0.6]])
MATRIX = np.array([[0.5, 0.0, 0.3], [0.2, -0.7, 0.1]])
START, STEP = np.array([2.0, -1.0]), 0.25
TIMES = [0, 0.6, 0.6, 0.7, 1.7]
PATHS = 40_000


def recursion(dt, factor, method="euler"):
    """The gain and the noise covariance over one gap."""
    count = math.ceil(dt / STEP - 1e-9)
    h = dt / max(count, 1)
    one = np.eye(2) + SLOPE * h if method == "euler" else expm(SLOPE * h)
    gain, cov = np.eye(2), np.zeros((2, 2))
    for _ in range(count):
        gain, cov = one @ gain, one @ cov @ one.T + h * factor @ factor.T
    return gain, cov


@pytest.mark.parametrize("method", ["euler", "rk43"])
@pytest.mark.parametrize(
    ("diffusion", "factor"),
    [
        (0.5, 0.5 * np.eye(2)),
        (lambda x: [0.0, 0.9], np.diag([0, 0.9])),
        (MATRIX, MATRIX),
        (lambda x, s: MATRIX[:, :2], MATRIX[:, :2]),
    ],
    ids=["scalar", "components", "wide", "square"],
)
def test_the_law_is_that_of_the_recursion(diffusion, factor, method):
    def move(x, t):
        return mt.sde(lambda x: SLOPE @ x, diffusion, x, t.dt, step=STEP, method=method)

    states = path(START, move, TIMES, replicates=PATHS)
    np.testing.assert_array_equal(states[:, 1], states[:, 2])
    mean, cov = START, np.zeros((2, 2))
    for k, dt in enumerate(np.diff(TIMES), 1):
        gain, noise = recursion(dt, factor, method)
        mean, cov = gain @ mean, gain @ cov @ gain.T + noise
        if k > 1:
            gap = states[:, k] - mean
            assert_unbiased(gap, 0)
            assert_unbiased(gap[:, :, None] * gap[:, None, :], cov)


def test_a_filter_agrees_with_kalman():
    class Hidden(mt.StateSpaceModel):
        def initial(self):
            return mt.Normal(START, 1.0)

        def transition(self, x, t):
            return mt.sde(lambda x: SLOPE @ x, MATRIX, x, t.dt, step=STEP)

        def observation(self, x, t):
            return mt.Normal(x[0] + x[1], 0.5)

    class Exact(Hidden):
        def transition(self, x, t):
            return mt.MultivariateNormal(t.covariates["gain"] @ x, t.covariates["cov"])

    times, y = [0, 0.6, 0.7, 1.7, 2.0], [1.2, 0.1, np.nan, -0.8, 0.3]
    gains, covs = zip(*(recursion(dt, MATRIX) for dt in [1, *np.diff(times)]), strict=True)
    laws = {"gain": np.array(gains), "cov": np.array(covs)}
    exact = mt.kalman_filter(Exact(), y, times=times, covariates=laws).log_likelihood
    fit = mt.particle_filter(Hidden(), y, times=times, replicates=200, seed=1)
    assert_unbiased(np.exp(fit.log_likelihoods - exact), 1)
    with pytest.raises(ValueError, match=r"not linear and Gaussian: it solves an SDE"):
        mt.kalman_filter(Hidden(), y, times=times)


def test_noise_that_depends_on_the_state_is_ito():
    def move(x, t):
        return mt.sde(lambda x: {"a": 0.4 * x["a"]}, lambda x: {"a": 0.6 * x["a"]}, x, 1, step=0.1)

    end = path({"a": 1.0}, move, [0, 1], replicates=PATHS)["a"][:, 1]
    assert_unbiased(end, 1.04**10)
    assert_unbiased(end**2, (1.04**2 + 0.036) ** 10)


@pytest.mark.parametrize(("method", "integral"), [("euler", 0.4 * 0.35 / 2), ("rk43", 0.4**2 / 2)])
def test_time_runs_through_the_steps_whatever_the_rounding_of_the_gaps(method, integral):
    def move(x, t):
        return mt.sde(lambda x, s: s, 0.0, x, t.dt, step=0.05, method=method)

    np.testing.assert_allclose(np.diff(path(0.0, move, 0.4 * np.arange(26))), integral, rtol=1e-12)


def test_every_step_and_every_call_has_noise_of_its_own():
    """Enough steps for the kernel to be called several times."""

    def move(x, t):
        parts = [mt.sde(lambda x: 0, 1.0, 0.0, 1, step=1 / 1500) for _ in range(2)]
        return [*parts, mt.Normal(0, 1)]

    states = path(np.zeros(3), move, [0, 1, 2], replicates=2000)[:, 1:].reshape(-1, 6)
    assert_unbiased(states[:, :, None] * states[:, None, :], np.eye(6))


def test_a_particle_stops_at_its_own_time_whatever_its_neighbours():
    def first(count):
        def move(x, t):
            return [x[0], mt.sde(lambda x: 1, 1.0, x[1], x[0], step=0.1)]

        model = moving(lambda: [mt.Exponential(1.0), 0.0], move)
        return mt.simulate(model, 2, replicates=count, seed=1).states[:, 1]

    duration, end = first(PATHS).T
    assert_unbiased((end - duration) ** 2 / duration, 1)
    np.testing.assert_array_equal(first(5)[:, 1], end[:5])


def test_lorenz_adds_its_noise_in_every_step():
    """Near zero and without forcing the drift is -x, so each step's noise decays from then on."""
    model = mt.models.Lorenz96(forcing=0.0, sigma=1e-6, initial_sd=1e-12)
    end = mt.simulate(model, times=[0.4], t0=0, replicates=PATHS, seed=1).states[:, 0] / 1e-6
    assert_unbiased(end.ravel() ** 2, 0.05 * np.exp(-0.1 * np.arange(8)).sum())
