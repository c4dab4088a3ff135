"""The particle filter agrees with exact answers."""

import numpy as np
import pytest
from scipy import special, stats

import motes as mt
from examples import nile
from tests import exact, models, problems, statistical
from tests.compare import FALSE_ALARM, assert_same, assert_unbiased, flat


def test_nile():
    statistical.check_reference(
        nile.LocalLevel(), nile.FLOW, exact.NILE_LOG_LIKELIHOOD, particles=10_000, replicates=40
    )


def test_exchange_rates(exchange_returns):
    truth = exact.EXCHANGE_LOG_LIKELIHOOD
    statistical.check_reference(
        models.Volatility(), exchange_returns, truth, particles=4000, replicates=40
    )


@pytest.mark.filterwarnings("ignore::motes.ReliabilityWarning")
@pytest.mark.parametrize("threshold", [0, 0.5, 1])
@pytest.mark.parametrize("scheme", statistical.SCHEMES)
def test_likelihood_is_unbiased(scheme, threshold):
    statistical.check_unbiased_likelihood(scheme, threshold, particles=10, replicates=40_000)


@pytest.mark.parametrize("name", problems.ALL)
def test_matches_the_joint_normal_law(name):
    statistical.check_linear(name, seeds=50, particles=5000)


def test_epidemic():
    statistical.check_epidemic(seeds=50, particles=5000)


@pytest.mark.parametrize("name", ["scalar", "vector", "dict, times, t0, gaps", "callback"])
def test_paths_match_the_exact_smoother(name):
    statistical.check_paths(name, seeds=50, particles=3000)


def test_paths_end_at_the_particles_and_are_pruned():
    fit = mt.particle_filter(nile.LocalLevel(), nile.FLOW, paths=True, ess_threshold=1, seed=1)
    np.testing.assert_array_equal(fit.paths[:, -1], fit.particles)
    np.testing.assert_array_equal(fit.genealogy.sizes, [len(set(step)) for step in fit.paths.T])
    for chosen in (3, [5, 0, -1], [], fit.weights > 1e-3):
        np.testing.assert_array_equal(fit.genealogy.paths(chosen), fit.paths[chosen])


@pytest.mark.parametrize("name", ["scalar", "vector", "dict"])
def test_quantiles(name):
    problem, levels = problems.LINEAR[name], [0.9, 0.1, 0.5]
    answer = problem.law.filter(problem.y)
    fits = statistical.run(problem, 30, particles=10_000, quantiles=levels)
    for level in levels:
        truth = stats.norm.ppf(level, answer.mean, np.sqrt(answer.var))
        assert_unbiased([flat(fit.quantiles[level]) for fit in fits], truth)


def test_summaries_describe_the_returned_particles():
    fit = mt.particle_filter(models.Walk(), [1], particles=100_000, quantiles=[0.3], seed=1)
    x, weights = fit.particles, fit.weights
    mean = weights @ x
    var = weights @ (x - mean) ** 2
    assert (mean, var) == pytest.approx((0.5, 0.5), abs=0.02)
    assert (mean, var, 1) == pytest.approx((fit.mean[0], fit.var[0], weights.sum()), 1e-9)
    assert fit.ess[0] == pytest.approx(1 / (weights @ weights), 1e-9)
    assert weights[x < fit.quantiles[0.3]].sum() <= 0.3 <= weights[x <= fit.quantiles[0.3]].sum()


@pytest.mark.parametrize("threshold", [0.3, 0.8])
def test_resamples_when_the_ess_is_below_the_threshold(threshold):
    fit = mt.particle_filter(nile.LocalLevel(), nile.FLOW, ess_threshold=threshold, seed=1)
    np.testing.assert_array_equal(fit.resampled, [False, *(fit.ess[:-1] < threshold * 1000)])


def test_standard_error_is_honest():
    statistical.check_standard_error(seeds=300, replicates=10)


def test_replicates_pool_by_likelihood():
    problem = problems.LINEAR["dict"]
    fits = statistical.run(problem, 30, particles=50, replicates=400)
    # A plain average of filters this small would be many standard errors out.
    statistical.check_filter(fits, problem.law.filter(problem.y))
    fit = fits[0]
    assert len(set(fit.log_likelihoods)) == 400
    assert fit.log_likelihood == pytest.approx(special.logsumexp(fit.log_likelihoods, b=1 / 400))


def test_callback_streams_are_independent():
    drawn = []

    class Recorder(models.CallbackWalk):
        def transition(self, x, t, rng):
            drawn.append(rng.random(len(x)))
            return x

    mt.particle_filter(Recorder(), np.zeros(6), particles=200, t0=0, replicates=3, seed=1)
    assert len(np.unique(drawn)) == 3 * 6 * 200
    assert stats.kstest(np.ravel(drawn), "uniform").pvalue > FALSE_ALARM


def test_callback_with_dicts_and_covariates():
    class Trend(mt.CallbackModel):
        def initial(self, n, rng):
            return {"level": rng.normal(0, 1, n), "slope": rng.normal(0.2, 0.3, n)}

        def transition(self, x, t, rng):
            return {
                "slope": rng.normal(0.9 * x["slope"] + 0.01 * t.index, 0.2),
                "level": rng.normal(x["level"] + t.dt * x["slope"], 0.5),
            }

        def observation_log_density(self, y, x, t):
            sales = models.normal_log_density(y[0], x["level"] + 0.7 * t.covariates["price"], 1)
            survey = models.normal_log_density(y[1], x["slope"] + np.sin(t.time), 0.8)
            return np.nansum([sales, survey], axis=0)

    traced = problems.LINEAR["dict, times, t0, gaps"]
    fits = statistical.run(problems.Problem(Trend(), None, traced.y, traced.options), 50)
    statistical.check_filter(fits, traced.law.filter(traced.y))


def test_a_fresh_seed_is_recorded():
    first, second = (mt.particle_filter(models.Walk(), [1, 2]) for _ in range(2))
    assert first.log_likelihood != second.log_likelihood
    assert_same(first, mt.particle_filter(models.Walk(), [1, 2], seed=first.seed))
