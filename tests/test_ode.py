"""The adaptive integrator, against exact solutions and SciPy."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import motes as mt
from tests.continuous import FORCING, lorenz, moving, path

START = np.arange(1, 9) / 4
TIGHT = {"rtol": 1e-10, "atol": 1e-10}
# A step's error is within the tolerance, no path here takes 1,000 steps, and none magnifies much.
NEAR = {"rtol": 1e-7, "atol": 1e-7}


def dop853(f, start, times):
    options = {"method": "DOP853", "t_eval": times, "rtol": 1e-13, "atol": 1e-13}
    return solve_ivp(lambda s, x: f(x, s), (times[0], times[-1]), start, **options).y.T


def fixed_steps(f, start, count):
    """So loose a tolerance accepts the first attempt, which spans the whole gap."""

    def move(x, t):
        return mt.ode(lambda x, s: f(x, t.time - t.dt + s), x, t.dt, atol=1e6, max_steps=1)

    return path(start, move, np.linspace(0, 1, count + 1))[-1]


def test_fixed_steps_have_the_known_errors_of_order_four():
    exact = dop853(lambda x, s: lorenz(x), START, [0, 1])[-1]
    ends = [fixed_steps(lambda x, s: lorenz(x), START, count) for count in (20, 40, 80)]
    errors = np.abs(ends - exact).max(axis=1)
    np.testing.assert_allclose(errors, [1.64e-4, 1.05e-5, 6.63e-7], rtol=0.005)  # Three digits.


def test_order_four_with_time_in_the_derivative():
    ends = [fixed_steps(lambda x, s: x * np.cos(3 * s), 1.0, count) for count in (40, 80)]
    coarse, fine = np.array(ends) - np.exp(np.sin(3) / 3)
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.25)


def test_lorenz_reaches_the_reference():
    reference = [4.28761817, 5.51848444, 3.16016621, 1.08619114]
    reference += [2.28049163, 3.34276243, 2.92716563, 2.84866867]
    end = path(START, lambda x, t: mt.ode(lorenz, x, t.dt, **TIGHT), [0, 1])[-1]
    np.testing.assert_allclose(end, reference, **NEAR)


def test_the_error_estimate_has_order_three():
    """The steps then number about tolerance^(-1/4); with order two they would be 2,000 or more."""
    end = path(1.0, lambda x, t: mt.ode(lambda x: x, x, t.dt, **TIGHT, max_steps=150), [0, 1])
    np.testing.assert_allclose(end[-1], np.e, **NEAR)


def test_a_dict_with_closures_agrees_with_scipy():
    class Prey(mt.StateSpaceModel):
        growth: float = 1.1

        def initial(self):
            return {"size": mt.Uniform([1, 1], 4), "appetite": mt.Uniform(0.2, 2)}

        def transition(self, x, t):
            def change(size, s):
                eaten = x["appetite"] * size["prey"] * size["hunters"]
                births = self.growth * size["prey"] + t.covariates * np.sin(s) ** 2
                return {"hunters": eaten - size["hunters"], "prey": births - eaten}

            start = {"prey": x["size"][0], "hunters": x["size"][1]}
            end = mt.ode(change, start, t.dt, **TIGHT)
            return {"size": [end["prey"], end["hunters"]], "appetite": x["appetite"]}

        def observation(self, x, t):
            return mt.Normal(x["size"], 1.0)

    states = mt.simulate(Prey(), times=[0, 1.5], covariates=[0, 0.7], replicates=40, seed=1).states
    for (start, end), (appetite, _) in zip(states["size"], states["appetite"], strict=True):

        def change(x, s, appetite=appetite):
            eaten = appetite * x[0] * x[1]
            return [1.1 * x[0] + 0.7 * np.sin(s) ** 2 - eaten, eaten - x[1]]

        np.testing.assert_allclose(end, dop853(change, start, [0, 1.5])[-1], **NEAR)


def test_each_particle_may_have_its_own_duration():
    def move(x, t):
        return np.stack([x[0], mt.ode(np.negative, x[1], x[0], **TIGHT)])

    model = moving(lambda: [mt.Exponential(1.0), 1.0], move)
    duration, end = mt.simulate(model, 2, replicates=700, seed=1).states[:, 1].T
    np.testing.assert_allclose(end, np.exp(-duration), **NEAR)


def test_no_time_changes_nothing():
    states = path(START, lambda x, t: mt.ode(lorenz, x, t.dt), [0, 0, 1, 1])
    np.testing.assert_array_equal(states[[1, 3]], states[[0, 2]])


def test_a_trial_step_may_leave_the_domain():
    end = path(1.0, lambda x, t: mt.ode(lambda x: -30 * x**1.5, x, t.dt, **TIGHT), [0, 1])[-1]
    np.testing.assert_allclose(end, 1 / 16**2, **NEAR)


@pytest.mark.parametrize("dimension", [4, 8, 13])
@pytest.mark.parametrize("own_forcing", [False, True])
def test_the_fused_kernel_has_the_bits_of_the_traced_form(dimension, own_forcing):
    def states(disguise):
        def move(x, t):
            forcing = mt.Uniform(0, 9).draw() if own_forcing else FORCING
            return mt.ode(lambda x: disguise(lorenz(x, forcing)), x, t.dt, atol=1e-4)

        model = moving(lambda: mt.Normal(np.zeros(dimension), 3), move)
        return mt.simulate(model, 4, replicates=301, seed=1).states

    np.testing.assert_array_equal(states(lambda k: k), states(lambda k: np.minimum(k, np.inf)))


def test_a_particle_does_not_depend_on_its_neighbours():
    def first(count):
        def move(x, t):
            rate = mt.LogNormal(0, 2).draw()
            return mt.ode(lambda x: -rate * np.sin(x), x, t.dt)

        model = moving(lambda: mt.Normal(0, 1), move)
        return mt.simulate(model, 3, replicates=count, seed=1).states[:21]

    np.testing.assert_array_equal(first(21), first(1000))


def test_an_observation_may_solve_an_ode():
    class Delayed(mt.StateSpaceModel):
        exact: bool = False

        def initial(self):
            return mt.Normal(0, 1)

        def transition(self, x, t):
            return mt.Normal(x, 1)

        def observation(self, x, t):
            return mt.Normal(x / np.e if self.exact else mt.ode(np.negative, x, 1, **TIGHT), 1)

    numerical, exact = (
        mt.particle_filter(Delayed(exact=exact), [1, 2, 0], ess_threshold=0, seed=1)
        for exact in (False, True)
    )
    np.testing.assert_allclose(numerical.log_likelihood, exact.log_likelihood, **NEAR)


def test_the_built_in_lorenz_model_without_noise_follows_the_ode():
    times = 0.4 * np.arange(4)
    model = mt.models.Lorenz96(forcing=3.0, sigma=0.0, initial_sd=1.0)
    data = mt.simulate(model, times=times, seed=1)
    assert data.observations.shape == (4, 4)
    exact = dop853(lambda x, s: lorenz(x, 3.0), data.states[0], times)
    np.testing.assert_allclose(data.states, exact, rtol=0, atol=24 * 1e-4)  # atol for each step.
