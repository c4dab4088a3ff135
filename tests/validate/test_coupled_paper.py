"""The experiments of "On coupling particle filter trajectories", at a size for two cores.

Gains that involve time are printed beside the published ones, and never asserted.
"""

import time
from dataclasses import replace

import numpy as np
import pytest

import motes as mt
from bench.pairs.gains import deltas, interval, level_difference, repeat
from bench.pairs.problems import AUTOREGULATION, DIFFUSION, RICKER
from bench.table import figure, markdown

PARTICLES, RUNS, DRAWS = 2000, 40, 2000
RIVALS = ("maximal", "transport")

# The paper fixes these sizes and models, though a few steps then have a low ESS.
pytestmark = pytest.mark.filterwarnings("ignore:collapsed weights")


@pytest.fixture(scope="module")
def table(pytestconfig):
    rows = [("Experiment", "Paper", "motes"), ("---",) * 3]
    yield rows
    with pytestconfig.pluginmanager.getplugin("capturemanager").global_and_fixture_disabled():
        print("", *map(markdown, rows), sep="\n")


def ricker_median(quantity, coupling, gamma):
    fits, _ = repeat(RICKER.pair(coupling, 5000, gamma), RUNS // 4)
    return np.median([getattr(fit, quantity) for fit in fits], axis=0)


def test_ricker_paired_shares(table):
    def lasting(coupling, gamma):
        return int((ricker_median("paired", coupling, gamma) > 0.01).sum())

    steps = [lasting("maximal", gamma) for gamma in (0.001, 0.01, 0.1)]
    independent = lasting("independent", 0.001)
    case = "Ricker: steps with over 1% paired, maximal at 0.1%, 1%, 10%"
    table.append((case, "few at 1%", f"{steps}; independent at 0.1%, {independent}"))
    assert steps[0] > steps[1] > steps[2] >= independent


def test_ricker_distances(table):
    independent, maximal, transport = (
        ricker_median("distance", name, 0.001)[25:].mean() for name in ("independent", *RIVALS)
    )
    case = "Ricker at 0.1%: distance in the last 25 steps"
    table.append((f"{case}, maximal over transport", "orders", figure(maximal / transport)))
    table.append((f"{case}, independent over maximal", "small", figure(independent / maximal)))
    assert transport < maximal < independent


@pytest.mark.parametrize("particles", [500, PARTICLES])
def test_sparse_plans_pair_as_dense_ones_do(table, particles):
    (dense, slow), (sparse, fast), (blind, _) = (
        repeat(replace(RICKER, steps=10).pair(name, particles), 4)
        for name in ("dense", "transport", "independent")
    )
    case = f"Ricker, {particles:,} particles: time, dense over sparse"
    table.append((case, "orders, growing", figure(slow / fast)))
    distances = [np.mean([fit.distance for fit in fits]) for fits in (dense, sparse, blind)]
    assert distances[1] < min(2 * distances[0], distances[2])


def gains(variance, speed):
    return f"{figure(variance * speed)} (variance alone {figure(variance)})"


def test_multilevel(table):
    (theirs, their_time), (ours, our_time) = (
        level_difference(name, PARTICLES // 2, RUNS // 2) for name in RIVALS
    )
    table.append(("Multilevel mean", "up to 100", gains(theirs / ours, their_time / our_time)))
    assert ours < theirs


@pytest.mark.parametrize("gamma", [0.01, 0.05])
@pytest.mark.parametrize(
    ("problem", "published"),
    [(DIFFUSION, "about 10"), (AUTOREGULATION, "up to 1,000")],
    ids=["diffusion", "autoregulation"],
)
def test_delta_log_likelihood(table, problem, published, gamma):
    theirs, ours = (deltas(problem, name, PARTICLES, RUNS, gamma) for name in RIVALS)
    low, high = interval(theirs, ours)
    found = gains(theirs.variance / ours.variance, theirs.seconds / ours.seconds)
    case = f"{problem.name}: delta at {gamma:.0%}"
    table.append((case, published, f"{found}; variance {figure(low)} to {figure(high)}"))
    error = np.sqrt((theirs.variance + ours.variance) / RUNS)
    assert abs(theirs.values.mean() - ours.values.mean()) < 5 * error
    if problem is DIFFUSION:  # On autoregulation the paper's gain does not reproduce.
        assert ours.variance < theirs.variance


# One chain of this length is enough for an autocorrelation time, but not to pass every diagnostic.
@pytest.mark.filterwarnings("ignore::motes.ReliabilityWarning")
def test_noisy_against_correlated_mcmc(table):
    problem = replace(DIFFUSION, steps=10)
    prior = {"alpha": mt.LogNormal(-1, 0.75), "sigma": mt.LogNormal(0, 0.75)}
    options = {"prior": prior, "draws": DRAWS, "warmup": DRAWS // 4, "chains": 1, "step": 0.5}

    def sample(method, **own):
        start = time.process_time()
        fit = method(problem.model(), **problem.data(), **options, **own, seed=1, threads=1)
        return fit, (time.process_time() - start) / min(fit.ess.values())

    noisy, ours = sample(mt.noisy_mcmc, particles=20, coupling="transport")
    for particles, published in [(2000, "about 10"), (20, "not tried")]:
        exact, theirs = sample(mt.pmmh, particles=particles, correlation=0.9)
        case = f"IACT times time: correlated with {particles:,} particles over noisy with 20"
        table.append((case, published, figure(theirs / ours)))
        for name in prior:
            error = np.hypot(noisy.mcse[name], exact.mcse[name])
            assert abs(noisy.mean[name] - exact.mean[name]) < 5 * error
