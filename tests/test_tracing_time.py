"""The time of a step is an object, which users of other packages expect to be a number."""

import pytest

import motes as mt
from tests import models


def test_comparing_the_time_itself_is_an_error():
    class FirstStepDiffers(models.Walk):
        def observation(self, x, t):
            return mt.Normal(x, 2.0 if t == 0 else 1.0)

    with pytest.raises(TypeError, match=r"use t\.index"):
        mt.simulate(FirstStepDiffers(), 2)
