"""The models of the coupled filters follow their equations."""

import numpy as np
import pytest

import motes as mt
from tests.compare import assert_unbiased

PATHS = 20_000


def test_ricker():
    run = mt.simulate(mt.models.Ricker(), 2, replicates=PATHS, seed=1)
    noise = np.log(run.states[:, 1] / 5) - (2 - 5)
    assert_unbiased(noise, 0)
    assert_unbiased(noise[:, :, None] * noise[:, None, :], 0.09 * np.eye(5))
    assert_unbiased(run.observations - 5 * run.states, 0)


def test_the_diffusion_has_a_linear_law_at_any_sigma():
    model = mt.models.Diffusion(step=0.25).replace(sigma=3.0)
    assert list(model.parameters) == ["alpha", "sigma", "noise"]
    run = mt.simulate(model, times=[1.0], t0=0, replicates=PATHS, seed=1)
    gain = 1 - 0.5 * 0.25
    gap = run.states[:, 0] - 0.2 * gain**4
    assert_unbiased(gap, 0)
    variance = 0.25 * np.sum(gain ** (2 * np.arange(4)))
    assert_unbiased(gap[:, :, None] * gap[:, None, :], variance * np.eye(2))
    assert_unbiased((run.observations[:, 0] - run.states[:, 0, 0]) ** 2, 0.25)


def test_one_step_of_autoregulation_follows_its_drift():
    run = mt.simulate(mt.models.Autoregulation(), times=[0.1], t0=0, replicates=PATHS, seed=1)
    drift = [1.75 - 2.4, 1.6 - 5.6 + 14.4 - 0.8, -4 + 3.5 + 2.8 - 7.2, -4 + 3.5]
    assert_unbiased(run.states[:, 0], [8, 8, 8, 5] + 0.1 * np.array(drift))
    assert_unbiased((run.observations - run.states @ [0, 1, 2, 0]) ** 2, 10)


@pytest.mark.parametrize("step", [None, 0.1])
def test_autoregulation_runs_the_whole_series(step):
    model = mt.models.Autoregulation(step=step)
    states = mt.simulate(model, times=np.arange(1, 101), t0=0, replicates=50, seed=1).states
    assert np.isfinite(states).all()
    assert np.array_equal(states, np.rint(states)) == (step is None)
