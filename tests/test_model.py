"""A model's parameters."""

import functools
import pickle

import numpy as np
import pytest

import motes as mt
from tests import models
from tests.compare import assert_same


def test_replace_leaves_the_original():
    model = models.Walk(step=2)
    assert model.replace(noise=3).parameters == {"step": 2.0, "noise": 3.0}
    assert repr(model) == "Walk(step=2, noise=1.0)"


@pytest.mark.parametrize(
    ("parameters", "error", "message"),
    [
        ({"stpe": 1}, TypeError, "no parameter 'stpe'.*Did you mean 'step'"),
        ({"step": "1"}, TypeError, "parameter 'step' must hold numbers"),
        ({"step": np.nan}, ValueError, "parameter 'step' is nan"),
        ({"step": None}, ValueError, "parameter 'step' is None"),
        ({"step": mt.Normal()}, TypeError, "parameter 'step' must hold numbers"),
    ],
)
@pytest.mark.parametrize("make", [models.Walk, models.Walk().replace])
def test_bad_parameters(make, parameters, error, message):
    with pytest.raises(error, match=message):
        make(**parameters)


def test_parameters_are_annotated_and_have_values():
    class Partial(models.Walk):
        needed: float
        plain = 1.0

    with pytest.raises(TypeError, match="needs a value for the parameter 'needed'"):
        Partial()
    with pytest.raises(TypeError, match="Annotate it"):
        Partial(needed=1, plain=2)


def test_a_run_sees_the_current_parameters():
    class Cached(models.Walk):
        @functools.cached_property
        def sd(self):
            return 1 * self.noise

        def observation(self, x, t):
            return mt.Normal(x, self.sd)

    model = Cached()
    assert model.sd == 1
    model.noise = 3.0
    assert_same(mt.kalman_filter(model, [1, 2]), mt.kalman_filter(models.Walk(noise=3), [1, 2]))


@pytest.mark.parametrize("model", [models.VectorGauges(step=2), models.CallbackWalk(noise=2)])
def test_pickles_after_use(model):
    before = mt.simulate(model, 3, seed=1)
    assert_same(mt.simulate(pickle.loads(pickle.dumps(model)), 3, seed=1), before)
