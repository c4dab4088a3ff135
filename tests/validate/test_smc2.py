"""SMC² on the Nile model to a fiftieth of a posterior sd, and the Lorenz '96 example in full."""

import numpy as np
import pytest

from examples import lorenz96
from tests.population_checks import check_nile


@pytest.mark.parametrize("mode", ["moves", "restart", "resume"])
def test_nile(mode):
    check_nile(mode, seeds=30, samples=1000, precision=0.02)


def test_lorenz96(tmp_path):
    fixed, timed = lorenz96.main(tmp_path).values()
    for fit in (fixed, timed):
        assert abs(fit.mean["forcing"] - lorenz96.MODEL.forcing) < 4 * fit.sd["forcing"] < 1
    error = np.hypot(fixed.mcse["forcing"], timed.mcse["forcing"])
    assert abs(fixed.mean["forcing"] - timed.mean["forcing"]) < 5 * error
