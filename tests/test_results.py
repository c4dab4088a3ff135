"""Results print, become data frames, and pickle."""

import pickle

import numpy as np
import pytest

import motes as mt
from tests import models, problems
from tests.compare import assert_same


def run(name, method=mt.particle_filter, **options):
    problem = problems.ALL[name]
    return method(problem.model, problem.y, seed=1, **problem.options, **options)


def test_repr():
    fit = run("dict", replicates=3)
    text = repr(fit)
    assert text.startswith("FilterResult: Trend, 1,000 particles, 3 replicates\n")
    assert f"{fit.log_likelihood:.4f} ± {fit.log_likelihood_se:.2g}" in text
    assert "{'level': a scalar, 'slope': a scalar}" in text
    assert "ESS" not in repr(run("scalar", mt.kalman_filter))
    assert repr(mt.simulate(models.Walk(), 3)).startswith("Simulation: Walk\n")


@pytest.mark.parametrize(
    ("name", "column", "pick"),
    [
        ("scalar", "mean", lambda fit: fit.mean),
        ("scalar", "q0.05", lambda fit: fit.quantiles[0.05]),
        ("scalar", "ess", lambda fit: fit.ess),
        ("vector", "x[1]_var", lambda fit: fit.var[:, 1]),
        ("dict", "slope_q0.05", lambda fit: fit.quantiles[0.05]["slope"]),
    ],
)
def test_to_pandas(name, column, pick):
    fit = run(name, quantiles=[0.5, 0.05])
    np.testing.assert_array_equal(fit.to_pandas()[column], pick(fit))


def test_simulation_to_pandas():
    sim = mt.simulate(models.VectorGauges(), times=[1, 2, 5], replicates=2, seed=1)
    frame = sim.to_pandas()
    assert (list(frame), frame.index.names) == (["x", "y[0]", "y[1]"], ["replicate", "time"])
    assert frame.loc[1, 2].tolist() == [sim.states[1, 1], *sim.observations[1, 1]]


@pytest.mark.parametrize(
    "make",
    [
        lambda: run("dict", paths=True, quantiles=[0.5]),
        lambda: run("vector", replicates=2),
        lambda: run("callback"),
        lambda: run("scalar", mt.kalman_filter),
        lambda: mt.simulate(models.Epidemic(), 4, replicates=2),
    ],
)
def test_pickles_without_private_classes_or_the_model(make):
    result = make()
    stored = pickle.dumps(result)
    assert b"motes._" not in stored
    assert b"tests.models" not in stored
    assert_same(pickle.loads(stored), result)
    assert pickle.loads(stored).to_pandas().equals(result.to_pandas())


def test_refuses_a_newer_format():
    state = run("scalar").__getstate__()
    assert state["format"] == 1
    with pytest.raises(ValueError, match=r"format 2.*upgrade"):
        object.__new__(mt.FilterResult).__setstate__({**state, "format": 2})


def test_paths_must_be_asked_for():
    with pytest.raises(AttributeError, match="paths=True"):
        _ = run("scalar").paths
