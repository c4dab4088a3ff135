"""Ways to run a differential equation on its own, for the tests of `ode` and `sde`."""

import numpy as np

import motes as mt

FORCING = 4.8801


def lorenz(x, forcing=FORCING):
    return np.roll(x, 1) * (np.roll(x, -1) - np.roll(x, 2)) - x + forcing


def moving(start, move):
    """A model from `start()` and `move(x, t)`, whose observation says nothing about the state."""

    class Moving(mt.StateSpaceModel):
        def initial(self):
            return start()

        def transition(self, x, t):
            return move(x, t)

        def observation(self, x, t):
            return mt.Normal(0.0, 1.0)

    return Moving()


def path(start, move, times, **options):
    """The states at the times, of which the first is that of the start."""
    return mt.simulate(moving(lambda: start, move), times=times, seed=1, **options).states


def _swing(x, t):
    x = mt.ode(lambda x, s: [x[1], np.cos(s) - np.sin(x[0])], x, t.dt, atol=1e-4)
    return mt.sde(np.negative, np.cos, x, t.dt, step=0.3)


SWINGING = moving(lambda: mt.Normal([0, 0], 2), _swing)
