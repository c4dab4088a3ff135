"""Scores agree with the derivative of the Kalman likelihood."""

import pickle

import numpy as np
import pytest

import motes as mt
from tests import exact, models, problems
from tests.compare import assert_honest_errors, assert_unbiased
from tests.test_interrupt import LONG, interrupted

Y = problems.LINEAR["scalar"].y


def derivative(log_likelihood):
    return (log_likelihood(1e-5) - log_likelihood(-1e-5)) / 2e-5


def walk_score(name, y=Y):
    def log_likelihood(shift):
        return exact.walk(models.Walk(**{name: 1 + shift}), range(len(y))).smooth(y).log_likelihood

    return derivative(log_likelihood)


def test_values_and_their_errors():
    fits = [mt.score(models.Walk(), Y, particles=300, seed=s) for s in range(50)]
    for name in ("step", "noise"):
        errors = np.array([fit.value[name] for fit in fits]) - walk_score(name)
        assert_unbiased(errors, 0)
        assert_honest_errors(errors, [fit.se[name] for fit in fits], 20)


def test_many_replicates_do_not_expose_the_bias_of_a_logarithm():
    y = mt.simulate(models.Walk(), 20, seed=2).observations
    options = {"parameters": "noise", "step": 0.05, "particles": 100, "replicates": 4000}
    fit = mt.score(models.Walk(), y, seed=1, **options)
    low, high = (
        exact.walk(models.Walk(noise=noise), range(20)).smooth(y).log_likelihood
        for noise in (0.95, 1.05)
    )
    assert abs(fit.value["noise"] - (high - low) / 0.1) < 5 * fit.se["noise"] < 0.2


def test_a_matrix_of_parameters():
    problem = problems.LINEAR["vector"]
    fit = mt.score(
        problem.model, problem.y, parameters="slope", step=0.02, seed=1, **problem.options
    )

    def along(direction):
        def log_likelihood(shift):
            model = models.Tracker(slope=problem.model.slope + shift * direction.reshape(2, 2))
            law = exact.tracker(model, range(problems.STEPS), problem.options["covariates"])
            return law.smooth(problem.y).log_likelihood

        return derivative(log_likelihood)

    truth = np.reshape([along(direction) for direction in np.eye(4)], (2, 2))
    assert np.all(abs(fit.value["slope"] - truth) < 5 * fit.se["slope"])
    assert np.all(fit.se["slope"] < 0.5)
    assert fit.to_pandas()["value"].tolist() == fit.value["slope"].ravel().tolist()


def test_result_is_the_same_for_any_threads():
    one, many = (mt.score(models.Walk(step=2), Y, seed=1, threads=n) for n in (1, 3))
    assert one.step == {"step": 0.02, "noise": 0.01}
    assert one.to_pandas().equals(pickle.loads(pickle.dumps(many)).to_pandas())
    assert f"{one.value['noise']:.5g} ± " in repr(one)


@pytest.mark.parametrize(
    ("model", "options", "text"),
    [
        (models.Volatility(rho=0.995), {}, "takes rho out of its range"),
        (models.Walk(), {"step": {"noise": 2}}, "takes noise out of its range"),
        (models.Walk(noise=-1.0), {}, "^(?!.*out of its range).*-1"),
        (models.Walk(), {"step": 0}, "step of 'step'.*positive"),
        (models.Walk(), {"step": 1e-30}, "step of step.*change the value"),
        (models.Walk(), {"step": {"noise": [1, 2]}}, "step of 'noise' has shape"),
        (models.Walk(), {"step": {"nose": 1}}, "'nose'"),
        (models.Walk(), {"parameters": ["nose"]}, "'nose'"),
        (models.Walk(), {"replicates": 1}, "replicates"),
        (models.DensityWalk(), {}, "no parameter"),
    ],
)
def test_bad_input(model, options, text):
    with pytest.raises(ValueError, match=text):
        mt.score(model, Y, seed=1, **options)


def test_ctrl_c_says_so():
    kept = interrupted(lambda: mt.score(models.Walk(), LONG[:10_000], particles=20_000))
    assert "stopped early" in repr(kept)
    assert np.isnan(kept.value["noise"])
