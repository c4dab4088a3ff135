"""The correlated and the noisy sampler agree with quadrature."""

import numpy as np
import pytest

import motes as mt
from tests import diffusion, models
from tests.chain_checks import assert_moments, assert_same_draws

pytestmark = pytest.mark.filterwarnings("ignore::motes.ReliabilityWarning")

RANGE = (0.0, 4.0)


def run(method, **options):
    prior = {"alpha": mt.Uniform(*RANGE)}
    return method(diffusion.MODEL, diffusion.Y, prior=prior, seed=1, **diffusion.CLOCK, **options)


def test_the_correlated_chain_is_exact_with_three_particles():
    fit = run(mt.pmmh, particles=3, correlation=0.8, chains=24, draws=2500)
    assert_moments(fit.draws["alpha"], *diffusion.posterior(*RANGE))
    assert not fit.approximate


@pytest.mark.parametrize(("warmup", "warns"), [(None, False), (300, True)])
def test_a_high_correlation_needs_a_long_warm_up(warmup, warns):
    fit = run(mt.pmmh, particles=30, correlation=0.99, chains=2, draws=300, warmup=warmup)
    assert any(text.startswith("short warm-up") for text in fit.warnings) == warns


def test_the_noisy_chain_is_close_with_enough_particles():
    fit = run(mt.noisy_mcmc, particles=300, coupling="maximal", chains=16, draws=400, warmup=200)
    assert_moments(fit.draws["alpha"], *diffusion.posterior(*RANGE))
    assert fit.approximate
    assert "approximate" in repr(fit)


def test_correlation_frees_a_chain_with_too_few_particles():
    y = mt.simulate(models.Walk(), 60, seed=1).observations
    options = {"prior": {"step": mt.Uniform(0, 3)}, "particles": 8, "draws": 500, "seed": 1}
    plain, correlated = (mt.pmmh(models.Walk(), y, correlation=c, **options) for c in (0, 0.95))
    assert np.mean(correlated.acceptance) > 2 * np.mean(plain.acceptance)


@pytest.mark.parametrize(
    ("method", "options"), [(mt.pmmh, {"correlation": 0.9}), (mt.noisy_mcmc, {})]
)
def test_same_bits_for_any_threads(method, options):
    sizes = {"particles": 20, "draws": 50, "warmup": 50}
    assert_same_draws(*(run(method, threads=n, **sizes, **options) for n in (1, 3)))


@pytest.mark.parametrize("correlation", [-0.1, 1, np.nan])
def test_bad_correlation(correlation):
    with pytest.raises(ValueError, match="correlation"):
        run(mt.pmmh, correlation=correlation)
