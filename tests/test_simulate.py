"""Simulations follow the model's law."""

import numpy as np
import pytest

import motes as mt
from tests import models, problems
from tests.compare import assert_same, assert_unbiased, flat


@pytest.mark.parametrize("name", [*problems.LINEAR, "callback"])
def test_matches_the_joint_normal_law(name):
    problem, count = problems.ALL[name], 5000
    sim = mt.simulate(problem.model, problems.STEPS, replicates=count, seed=1, **problem.options)
    law = problem.law
    places = np.append(law.states, law.observations)
    draws = np.hstack([flat(part, 2).reshape(count, -1) for part in (sim.states, sim.observations)])
    gaps = draws - law.mean[places]
    assert_unbiased(gaps, 0)
    assert_unbiased(gaps[:, :, None] * gaps[:, None], law.cov[np.ix_(places, places)])


def test_an_epidemic_keeps_its_population():
    sim = mt.simulate(models.Epidemic(size=763), 20, replicates=50, seed=1)
    counts = flat(sim.states, 2)
    assert np.all(counts.sum(-1) == 763)
    assert np.all((counts >= 0) & (counts == np.round(counts)))
    assert np.all(np.diff(sim.states["S"]) <= 0)


def test_shapes_and_index():
    sim = mt.simulate(models.VectorGauges(), times=[1, 2, 5], seed=1)
    assert (sim.states.shape, sim.observations.shape) == ((3,), (3, 2))
    assert list(sim.index) == [1, 2, 5]
    sim = mt.simulate(models.Gauges(), 3, t0=10, replicates=1, seed=1)
    assert (sim.states.shape, sim.observations["low"].shape) == ((1, 3), (1, 3))
    assert list(sim.index) == [11, 12, 13]


def test_a_fresh_seed_is_recorded():
    sim = mt.simulate(models.Walk(), 5)
    assert_same(sim, mt.simulate(models.Walk(), 5, seed=sim.seed))


@pytest.mark.parametrize("model", [models.Walk(), models.CallbackWalk()])
def test_a_filter_with_the_same_seed_does_not_replay_the_truth(model):
    sim = mt.simulate(model, 1, replicates=100, seed=1)
    fit = mt.particle_filter(model, [0], particles=100, seed=1)
    assert not np.isin(sim.states, fit.particles).any()
