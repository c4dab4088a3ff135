"""Chains against deadlines are unbiased, can be resumed, and replay."""

import pickle

import numpy as np
import pytest
from scipy import stats

import motes as mt
from tests import models, nile_posterior
from tests.chain_checks import assert_moments, assert_same_draws
from tests.compare import FALSE_ALARM, assert_unbiased
from tests.test_interrupt import interrupted

pytestmark = pytest.mark.filterwarnings("ignore::motes.ReliabilityWarning")

METHODS = [mt.anytime_mcmc, mt.parallel_tempering]
TICK = mt.VirtualClock(1.0)
SLOW_RIGHT = mt.VirtualClock(lambda x: mt.Exponential(np.where(x > 0, 0.1, 1.0)))
PRIOR = mt.Normal(0, 10)


def bell(x):
    return -(x**2) / 2


def two_modes(x):
    return np.logaddexp(np.log(0.7) + bell(2 * (x + 10)), np.log(0.3) + bell(2 * (x - 10)))


def hosted_kernel(x, rng):
    return rng.normal(0.6 * x, 0.8)


@pytest.mark.parametrize("degree", range(4))
def test_gamma_study(degree):
    """The paper's target and holds. The kernel has its correlation of 1/2, without a quantile."""
    chains = mt.AnytimeChains(
        kernel=lambda x: x * mt.Uniform(0, 1).draw() + mt.Exponential(2.0).draw(),
        start=1.0,
        clock=mt.VirtualClock(lambda x: mt.Gamma(2 * x**degree, 2.0)),
        chains=1000,
        workers=1000,
        interval=200,
        seed=1,
    ).run(200)

    def follows(states, shape):
        return stats.kstest(states, stats.gamma(shape, scale=0.5).cdf).pvalue > FALSE_ALARM

    corrected, busy = chains.states["x"], chains.busy["x"]
    assert follows(corrected, 2)
    assert follows(busy, 2 + degree)
    assert follows(np.append(corrected, busy), 2) == (degree == 0)


def test_a_python_kernel():
    options = {"chains": 12, "workers": 12, "draws": 150, "seed": 1}
    fit = mt.anytime_mcmc(kernel=hosted_kernel, start=0.0, budget=4000, clock=SLOW_RIGHT, **options)
    assert_moments(fit.draws["x"], 0, 1)
    assert fit.log_likelihoods is None


def test_a_kernel_on_a_dict_of_arrays():
    def gibbs(state):
        a = mt.Normal(state["b"][0] / 2, np.sqrt(0.75)).draw()
        return {"b": mt.Normal(np.stack([a / 2, 3.0]), [np.sqrt(0.75), 2.0]), "a": a}

    options = {"chains": 12, "workers": 12, "draws": 300, "clock": TICK, "seed": 1}
    fit = mt.anytime_mcmc(kernel=gibbs, start={"a": 0.0, "b": np.zeros(2)}, budget=1200, **options)
    assert_moments(fit.draws["a"], 0, 1)
    assert_moments(fit.draws["b"], [0, 3], [1, 2])


def test_nile_with_holds_that_follow_a_parameter():
    nile, exact = nile_posterior, nile_posterior.exact()
    clock = mt.VirtualClock(lambda theta: mt.Exponential(1762 / theta["level_variance"]))
    options = {"particles": 96, "chains": 12, "workers": 12, "draws": 500, "seed": 1}
    fit = mt.anytime_mcmc(nile.MODEL, nile.Y, prior=nile.PRIOR, budget=1500, clock=clock, **options)
    for name, draws in fit.draws.items():
        assert_moments(draws, exact.mean[name], exact.sd[name], precision=0.07)
    assert not fit.warnings


@pytest.mark.parametrize("clock", [TICK, SLOW_RIGHT], ids=["equal holds", "a slow mode"])
def test_tempering_weighs_far_modes(clock):
    options = {"prior": PRIOR, "start": 10.0, "chains": 16, "workers": 16, "seed": 1}
    budget = 15_000 if clock is TICK else 50_000
    fit = mt.parallel_tempering(two_modes, budget=budget, clock=clock, threads=1, **options)
    weights = (fit.draws["x"] > 0).mean(1)
    assert_unbiased(weights, 0.3)
    assert weights.std() < 0.1
    assert not fit.warnings


def test_tempering_with_a_noisy_likelihood():
    class Shifted(models.Walk):
        mean: float = 0.0

        def initial(self):
            return mt.Normal(self.mean, 1.0)

    options = {"particles": 2, "powers": [1, 0.5, 0.1], "chains": 16, "draws": 1000, "seed": 1}
    prior = {"mean": mt.Normal()}
    fit = mt.parallel_tempering(Shifted(), [2.0], prior=prior, budget=7e4, clock=TICK, **options)
    assert_moments(fit.draws["mean"], 2 / 3, np.sqrt(2 / 3))


@pytest.mark.parametrize("method", METHODS)
def test_a_real_clock_run_replays(method):
    def run(budget, **options):
        options.update(prior={"noise": mt.Gamma(2, 2)}, particles=64, draws=100, seed=1)
        return method(models.Walk(), np.sin(np.arange(20)), budget=budget, **options)

    budget = 0.1
    while (first := run(budget, threads=2)).schedule[-1].min() < 100:  # The machine may be busy.
        budget *= 2
    for threads in (1, 3):
        assert_same_draws(run(budget, schedule=first.schedule, threads=threads), first)
    with pytest.raises(ValueError, match="from another run"):
        run(budget, schedule=first.schedule[:-1])


def test_pauses_and_queries_change_nothing():
    options = {"prior": PRIOR, "clock": SLOW_RIGHT, "workers": 2, "warmup": 100, "seed": 1}
    whole = mt.anytime_mcmc(bell, budget=4000, draws=300, **options)
    chains = mt.AnytimeChains(bell, interval=10, **options)
    for budget in (0.5, 994.5, 5, 1234.25, 1765.75):
        chains.run(budget).posterior()
    assert chains.elapsed == 4000
    assert_same_draws(chains.posterior(), whole)
    np.testing.assert_array_equal(chains.states["x"], whole.draws["x"][:, -1])
    with pytest.raises(TypeError, match="cannot be pickled"):
        pickle.dumps(chains)


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_a_move_that_was_cut_short_is_made_again(error):
    calls = iter(range(1, 10**6))

    def unreliable(x, rng):
        moved = hosted_kernel(x, rng)
        if next(calls) % 7 == 0:
            raise error
        return moved

    options = {"start": 0.0, "clock": SLOW_RIGHT, "interval": 10, "warmup": 0, "seed": 1}
    chains, failures = mt.AnytimeChains(kernel=unreliable, **options), 0
    while chains.elapsed < 2000:
        try:
            chains.run(2000 - chains.elapsed)
        except error:
            failures += 1
    assert failures > 10
    whole = mt.AnytimeChains(kernel=hosted_kernel, **options).run(2000)
    assert_same_draws(chains.posterior(), whole.posterior())


@pytest.mark.parametrize("method", METHODS)
def test_ctrl_c_keeps_the_draws(method):
    options = {"clock": TICK, "workers": 2, "threads": 1, "warmup": 0, "draws": 10**5}
    kept = interrupted(lambda: method(bell, prior=PRIOR, budget=1e9, **options))
    assert 0 < kept.draws["x"].shape[1] < 10**5


@pytest.mark.parametrize("method", METHODS)
def test_a_small_budget_warns(method):
    with pytest.warns(mt.ReliabilityWarning) as caught:
        fit = method(bell, prior=PRIOR, budget=3, clock=TICK, seed=1)
    assert fit.warnings[0].startswith("small budget")
    assert [str(warning.message) for warning in caught] == list(fit.warnings)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"budget": 0}, ValueError, "budget is 0"),
        ({"budget": -1}, ValueError, "budget is -1"),
        ({"budget": np.inf}, ValueError, "budget is inf"),
        ({"budget": "1s"}, TypeError, "budget is '1s'"),
        ({"prior": {"z": PRIOR}}, ValueError, r"the prior names \['z'\]"),
        ({"prior": None}, ValueError, "give a prior, or a start"),
        ({"prior": mt.Gamma(2, 1), "start": -1}, ValueError, "zero prior density: x is -1"),
        ({"prior": None, "start": 1e200}, ValueError, "has zero likelihood"),
        ({"particles": 10}, TypeError, "particles does not go with a log-likelihood"),
        ({"clock": 1.0}, TypeError, "must be a VirtualClock"),
        ({"clock": mt.VirtualClock(lambda x: -1.0)}, ValueError, "the hold time: it is -1"),
        ({"clock": mt.VirtualClock(lambda x: 0.0)}, ValueError, "would never come"),
        ({"workers": 1000}, ValueError, "there are 1000 workers"),
        ({"schedule": [1, 2]}, ValueError, "schedule must be"),
    ],
)
def test_bad_input(method, options, error, message):
    with pytest.raises(error, match=message):
        method(bell, **{"prior": PRIOR, "budget": 100, "clock": TICK, **options})


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"kernel": None}, TypeError, "nothing to sample"),
        ({"start": None}, ValueError, "a kernel needs a start"),
        ({"start": np.nan}, ValueError, "the start has a NaN"),
        ({"prior": PRIOR}, TypeError, "prior does not go with a kernel"),
        ({"step": 1}, TypeError, "step does not go with a kernel"),
        ({"kernel": lambda x: mt.Normal([x, x], 1)}, ValueError, "a state like the start"),
        ({"kernel": lambda x: mt.Normal(x, -1 - x**2)}, ValueError, "in the kernel: .*Normal"),
        ({"kernel": lambda x: x + np.random.default_rng().normal()}, TypeError, "hidden state"),
        ({"kernel": lambda x, rng: [x, x]}, ValueError, "what kernel returned"),
        ({"kernel": lambda x, rng: np.nan}, ValueError, "the kernel gave NaN for x"),
    ],
)
def test_bad_kernels(options, error, message):
    options = {"kernel": hosted_kernel, "start": 0.0, **options}
    with pytest.raises(error, match=message):
        mt.anytime_mcmc(budget=100, clock=TICK, **options)
