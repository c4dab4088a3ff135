"""A solution that fails costs its particle's weight. Bad input is an error that names its cause."""

import pickle

import numpy as np
import pytest

import motes as mt
from tests.continuous import moving, path

PARTICLES = 1000
# Each fails within one unit of time from 2.1, and goes on for several from 0.1.
FAILURES = {
    "blew up": lambda x, t: mt.ode(np.square, x, t.dt),
    "max_steps = 50": lambda x, t: mt.ode(
        lambda y: np.where(x > 1, -1e6, 0) * y, x, t.dt, max_steps=50
    ),
    "SDE overflowed": lambda x, t: mt.sde(
        lambda y: np.where(x > 1, y**4 - y**2 + 9, 0), 0, x, t.dt, step=0.1
    ),
    "in the SDE, the ODE blew up": lambda x, t: mt.sde(
        np.square, 0, x, t.dt, step=0.1, method="rk43"
    ),
}


def run(move, y, **options):
    model = moving(lambda: 0.1 + 2 * mt.Bernoulli(0.3).draw(), move)
    return mt.particle_filter(model, y, particles=PARTICLES, seed=1, **options)


@pytest.mark.parametrize("threshold", [0, 1])
@pytest.mark.parametrize("observed", [0.0, np.nan])
@pytest.mark.parametrize("cause", FAILURES)
def test_a_failure_has_zero_weight_and_is_counted_once(cause, observed, threshold):
    move = FAILURES[cause]
    doomed = np.sum(run(move, [np.nan]).particles > 1)
    with pytest.warns(mt.ReliabilityWarning, match=f"failed particles: .* {doomed} times"):
        fit = run(move, [np.nan, observed, np.nan], ess_threshold=threshold)
    assert (fit.failed, fit.dropped) == (doomed, 0)
    density = 0 if np.isnan(observed) else -np.log(2 * np.pi) / 2
    assert fit.log_likelihood == pytest.approx(np.log1p(-doomed / PARTICLES) + density)
    assert 0.09 < fit.mean[-1] < 0.13


@pytest.mark.parametrize("cause", FAILURES)
def test_a_failure_in_a_simulation_is_an_error(cause):
    with pytest.raises(ValueError, match=f"step 1, particle 0: in transition: .*{cause}"):
        path(2.1, FAILURES[cause], [0, 1])


@pytest.mark.filterwarnings("ignore::motes.ReliabilityWarning")
def test_failures_reach_every_kind_of_result():
    model = moving(lambda: 2.0, FAILURES["blew up"])
    fit = mt.particle_filter(model, [0, 0, 0], particles=50, seed=1)
    assert (fit.failed, fit.extinct_at, fit.log_likelihood) == (50, 1, -np.inf)
    assert mt.particle_filter(model, [0, 0], particles=50, replicates=3, seed=1).failed == 150
    assert mt.Filter(model, particles=50, seed=1).update(0).update(0).failed == 50
    assert pickle.loads(pickle.dumps(fit)).failed == 50


def test_a_failure_in_a_branch_not_taken_is_none():
    fit = run(lambda x, t: np.where(x > 1, x, mt.ode(np.square, x, t.dt)), [0, 0])
    assert (fit.failed, fit.ess[-1]) == (0, pytest.approx(PARTICLES))


def draws_inside(x):
    return mt.Normal(x, 1).draw()


def leaks(x, t):
    kept = []
    mt.ode(lambda y: kept.append(y) or y, x, 1)
    return kept[0]


@pytest.mark.parametrize(
    ("move", "message"),
    [
        (lambda x, t: mt.ode(lambda y: y * np.log(-t.dt), x, 1), r"log\(-1\) is NaN"),
        (lambda x, t: mt.ode(lambda y: np.sqrt(y - 3), x, 1), r"derivative, sqrt\(-.*\) is NaN"),
        (lambda x, t: mt.ode(np.sin, np.sqrt(-x), 1), r"component 0 of x is NaN, because sqrt"),
        (lambda x, t: mt.ode(np.sin, x / 0, 1), "component 0 of x is .Inf; it must be finite"),
        (lambda x, t: mt.ode(np.sin, x, -t.dt), "ode: dt is -1; it must be finite and not neg"),
        (lambda x, t: mt.ode(np.sin, x, 1, atol=-t.dt), "ode: atol is -1; it must be positive"),
        (lambda x, t: mt.ode(np.sin, x, 1, rtol=-1), "ode: rtol is -1; it must be finite"),
        (lambda x, t: mt.ode(np.sin, x, 1, max_steps=0), "max_steps is 0; it must be at least 1"),
        (lambda x, t: mt.ode(np.sin, x, [1, 2]), r"dt must be one number, not of shape \(2,\)"),
        (lambda x, t: mt.ode(np.sin, [], 1), "x is empty"),
        (lambda x, t: mt.ode(lambda y: [y, y], x, 1), r"like x; got shape \(2,\) for a scalar"),
        (lambda x, t: mt.ode(lambda y: {"b": 1}, {"a": x}, 1), "must be shaped like x"),
        (lambda x, t: mt.ode(draws_inside, x, 1), "the derivative draws a random value"),
        (lambda x, t: mt.ode(lambda y: mt.ode(np.sin, y, 1), x, 1), "solves another"),
        (leaks, "is used outside it"),
        (lambda x, t: mt.sde(np.sin, 1, x, 1, step=0), "sde: step is 0; it must be positive"),
        (lambda x, t: mt.sde(np.sin, 1, x, 1, step=-t.dt), "sde: step is -1"),
        (lambda x, t: mt.sde(np.sin, 1, x, 1, step=1e-12), r"dt / step is 1e\+12; it must be at"),
        (lambda x, t: mt.sde(np.sin, 1, x, 1, step=1, method="x"), "choose one of euler, rk43"),
        (lambda x, t: mt.sde(np.sin, np.eye(2), x, 1, step=1), "a row for each of the 1 comp"),
        (lambda x, t: mt.sde(np.sin, draws_inside, x, 1, step=1), "the diffusion draws"),
        (lambda x, t: mt.sde(np.sin, np.log(-t.dt), x, 1, step=1), r"log\(-1\) is NaN"),
        (lambda x, t: mt.sde(lambda y: -9, np.sqrt, x, 1, step=0.01), r"in the SDE, sqrt\(-"),
        (
            lambda x, t: mt.sde(lambda y: np.log(-y), 1, x, 1, step=1, method="rk43"),
            r"in the SDE, in the ODE's derivative, log\(-",
        ),
    ],
)
def test_bad_values(move, message):
    with pytest.raises(ValueError, match=message):
        run(move, [0, 0])


@pytest.mark.parametrize(
    ("move", "message"),
    [
        (lambda x, t: mt.ode(x, x, 1), "f must be a function"),
        (lambda x, t: mt.ode(lambda y: None, x, 1), "in the result of f: expected a number"),
        (lambda x, t: mt.ode(np.sin, x, t), "t is not a number|in dt: expected a number"),
    ],
)
def test_bad_types(move, message):
    with pytest.raises(TypeError, match=message):
        run(move, [0, 0])


def test_outside_a_model():
    with pytest.raises(TypeError, match="inside the methods of a StateSpaceModel"):
        mt.ode(np.sin, 1.0, 1.0)


@pytest.mark.parametrize("setting", [{"dimension": 3}, {"observed": 9}])
def test_bad_sizes_of_lorenz(setting):
    with pytest.raises(ValueError, match=f"{next(iter(setting))} is"):
        mt.simulate(mt.models.Lorenz96(**setting), 2)
