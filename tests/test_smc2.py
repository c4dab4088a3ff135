"""SMC² from Python: right answers, budgets, bad input and Ctrl-C."""

import numpy as np
import pytest

import motes as mt
from examples import lorenz96
from tests import models
from tests import nile_posterior as nile
from tests.population_checks import check_nile, check_population
from tests.test_interrupt import interrupted

pytestmark = pytest.mark.filterwarnings("ignore::motes.ReliabilityWarning")

Y = [0.3, -0.5, np.nan, 1.2, 0.8]


def run(model=None, y=Y, **options):
    defaults = {"prior": {"noise": mt.Gamma(4, 4)}, "samples": 100, "seed": 1}
    return mt.smc2(model or models.Walk(), y, **defaults | options)


@pytest.mark.parametrize("mode", ["moves", "restart", "resume"])
def test_nile(mode):
    check_nile(mode, seeds=16, samples=100, precision=0.06)


class Shifted(mt.StateSpaceModel):
    theta: float = 0.0

    def initial(self):
        return mt.Normal(self.theta, 1.0)

    def transition(self, x, t):
        return x

    def observation(self, x, t):
        return mt.Normal(x, 1.0)


def test_one_observation_is_used_once():
    fits = [run(Shifted(), [2], prior={"theta": mt.Normal()}, seed=s) for s in range(30)]
    check_population(fits, -2.13491, {"theta": 2 / 3}, {"theta": np.sqrt(2 / 3)}, 0.03)


def test_a_callback_model_agrees_with_the_kalman_filter():
    grid = np.linspace(0.5, 2, 61)[1::2]
    mass = np.exp([mt.kalman_filter(models.Walk(noise=x), Y).log_likelihood for x in grid])
    mean = np.average(grid, weights=mass)
    sd = np.sqrt(np.average((grid - mean) ** 2, weights=mass))
    options = {"prior": {"noise": mt.Uniform(0.5, 2)}, "samples": 20, "particles": 50, "moves": 1}
    fits = [run(models.CallbackWalk(), seed=seed, **options) for seed in range(12)]
    check_population(fits, np.log(mass.mean()), {"noise": mean}, {"noise": sd}, 0.1)


def test_particles_grow_only_if_allowed():
    options = {"prior": nile.PRIOR, "samples": 50, "particles": 4, "moves": 2}
    fixed = run(nile.MODEL, nile.Y, **options)
    assert fixed.particles == 4
    assert "noisy filters" in str(fixed.warnings)
    grown = run(nile.MODEL, nile.Y, max_particles=4096, **options)
    assert 32 <= grown.particles <= 1024
    assert "noisy filters" not in str(grown.warnings)


def test_a_vague_prior_does_not_make_the_particles_grow():
    prior = dict.fromkeys(nile.PRIOR, mt.LogNormal(7, 4))
    fits = [run(nile.MODEL, nile.Y, prior=prior, moves=2, seed=seed) for seed in range(5)]
    assert np.median([fit.particles for fit in fits]) == 128


def test_a_run_on_the_real_clock_replays():
    fit = run(budget=0.05, threads=2)
    again = run(budget=0.05, threads=1, schedule=fit.schedule)
    np.testing.assert_equal((again.draws, again.log_evidence), (fit.draws, fit.log_evidence))
    assert fit.stages["budget"].sum() == pytest.approx(0.05)


@pytest.mark.parametrize("extra", ["restart", "resume"])
def test_a_move_longer_than_the_budget_is_given_up(extra):
    with pytest.warns(mt.ReliabilityWarning, match="small budget"):
        fit = run(budget=1, clock=mt.VirtualClock(50), extra=extra)
    assert not fit.schedule.any()
    assert fit.stages["seconds"].sum() == pytest.approx(1)


def test_the_model_sees_nothing_outside_the_prior():
    class Strict(models.CallbackWalk):
        def initial(self, n, rng):
            assert 0 < self.noise < 0.3
            return rng.normal(size=n)

    fit = run(Strict(noise=0.2), [5.0], prior={"noise": mt.Uniform(0, 0.3)}, particles=20, moves=5)
    assert fit.stages["acceptance"].max() > 0


class Explosive(models.Walk):
    """Blows up before the next observation if the rate is over 1."""

    rate: float = 0.5

    def initial(self):
        return 1.0

    def transition(self, x, t):
        return mt.ode(lambda x: self.rate * x**2, x, t.dt)


def test_an_ode_that_blows_up_is_counted_and_rejected():
    with pytest.warns(mt.ReliabilityWarning, match="failed integrations"):
        fit = run(Explosive(), [1, 2], prior={"rate": mt.Uniform(0, 2)}, particles=4, moves=3)
    assert fit.failed > 0
    assert fit.draws["rate"].max() < 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": {"nois": mt.Gamma(1, 1)}}, "nois"),
        ({"prior": {"noise": mt.Normal()}}, r"at noise=-.*step 0"),
        ({"prior": {"noise": mt.Gamma(1, 1)}, "y": [0, 1e200]}, "zero likelihood at step 1"),
        ({"budget": 0}, "budget is 0"),
        ({"budget": -1}, "budget is -1"),
        ({"budget": 1, "moves": 2}, "not both"),
        ({"extra": "resume"}, "needs a budget"),
        ({"extra": "keep"}, "extra is 'keep'"),
        ({"samples": 1}, "samples is 1"),
        ({"ess_threshold": 0}, "ess_threshold is 0"),
        ({"particles": 100, "max_particles": 10}, "max_particles is 10"),
        ({"y": []}, "y is empty"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        run(**options)


@pytest.mark.parametrize("options", [{"samples": 10**9}, {"samples": 10**5, "particles": 10**7}])
def test_what_cannot_fit_is_refused(options):
    with pytest.raises(MemoryError, match="would take"):
        run(**options)


@pytest.mark.parametrize("options", [{"moves": 10**9}, {"budget": 1e6}])
def test_ctrl_c_keeps_the_posterior_so_far(options):
    kept = interrupted(lambda: run(ess_threshold=1, **options))
    assert kept.draws["noise"].shape == (1, 100)
    assert kept.log_evidence is None
    assert "given 20% of the data" in str(kept.warnings)


def test_the_lorenz96_example(tmp_path):
    fits = lorenz96.main(tmp_path, observations=6, samples=48, particles=32, moves=2)
    assert len(list(tmp_path.glob("*.png"))) == 3
    assert len(fits["budget"].schedule) >= 6
    fixed = fits["fixed moves"]
    assert abs(fixed.mean["forcing"] - lorenz96.MODEL.forcing) < 4 * fixed.sd["forcing"] < 2
