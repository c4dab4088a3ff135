"""PMMH finds exact posteriors, with its default tuning."""

import numpy as np
import pytest
from scipy import stats

import motes as mt
from tests import models, nile_posterior
from tests.chain_checks import assert_moments, assert_same_draws, direct
from tests.compare import assert_unbiased
from tests.test_interrupt import interrupted

pytestmark = pytest.mark.filterwarnings("ignore::motes.ReliabilityWarning")

NOISE = {"noise": mt.Gamma(2.0, 2.0)}
Y = [0.4, -1.1, 0.7]


def sample(log_likelihood, prior, value, **options):
    options = {"particles": 1, "chains": 16, "seed": 1, **options}
    return mt.pmmh(direct(log_likelihood, value), [0.0], prior={"a": prior}, **options)


def test_nile():
    nile, exact = nile_posterior, nile_posterior.exact()
    fit = mt.pmmh(nile.MODEL, nile.Y, prior=nile.PRIOR, chains=16, draws=700, seed=1)
    for name, draws in fit.draws.items():
        assert_moments(draws, exact.mean[name], exact.sd[name])
        assert abs(fit.mean[name] - exact.mean[name]) < 4.5 * fit.mcse[name]
    assert not fit.warnings
    assert 48 <= fit.particles <= 256  # The noise has a variance near 110 / particles.


SUPPORTS = {
    "line": (mt.Normal(3, 2), stats.norm(3, 2)),
    "interval": (mt.Uniform(-2, 5), stats.uniform(-2, 7)),
    "interval with poles": (mt.Beta(0.5, 0.3), stats.beta(0.5, 0.3)),
    "half-line": (mt.Gamma(3, 2), stats.gamma(3, scale=0.5)),
    "half-line with a pole": (mt.Gamma(0.5, 1), stats.gamma(0.5)),
    "truncated": (mt.TruncatedNormal(0, 1, -1, 2), stats.truncnorm(-1, 2)),
    "truncated below": (mt.TruncatedNormal(0, 1, 1, np.inf), stats.truncnorm(1, np.inf)),
    "truncated above": (mt.TruncatedNormal(0, 1, -np.inf, 1), stats.truncnorm(-np.inf, 1)),
    "counts": (mt.Poisson(2.5), stats.poisson(2.5)),
    "bounded counts": (mt.Binomial(4, 0.8), stats.binom(4, 0.8)),
    "coin": (mt.Bernoulli(0.2), stats.bernoulli(0.2)),
    "categories": (mt.Categorical([0.25, 0.5, 0.25]), stats.binom(2, 0.5)),
    "vector": (mt.Uniform([0, 10], [1, 30]), stats.uniform([0, 10], [1, 20])),
}


@pytest.mark.parametrize("support", SUPPORTS)
def test_a_flat_likelihood_gives_the_prior(support):
    prior, law = SUPPORTS[support]
    draws = sample(lambda a: 0.0, prior, law.median(), draws=2000).draws["a"]
    assert_moments(draws, law.mean(), law.std())
    assert np.all(law.cdf(draws) > 0)


@pytest.mark.parametrize("support", SUPPORTS)
def test_wild_steps_stay_in_the_support(support):
    prior, law = SUPPORTS[support]
    draws = sample(lambda a: 0.0, prior, law.median(), step=1e3, warmup=0, chains=2).draws["a"]
    low, high = law.support()
    assert np.all((low <= draws) & (draws <= high))


def test_a_multivariate_prior():
    mean, cov = np.array([1.0, -2.0]), np.array([[1.0, 2.7], [2.7, 9.0]])
    fit = sample(lambda a: 0.0, mt.MultivariateNormal(mean, cov), mean, start="prior")
    gaps = fit.draws["a"] - mean
    assert_moments(gaps, 0, [1, 3])
    assert_unbiased(gaps.prod(-1).mean(1), 2.7)


@pytest.mark.parametrize(
    ("root", "draws"),
    [
        (np.diag([1, 1e4]), 1000),
        (np.diag([1, 10, 1e3, 1e6]), 4000),
        (np.array([[1, 1], [100, -100]]), 1000),
    ],
    ids=["scales", "more scales", "correlation"],
)
def test_awkward_posteriors_need_no_tuning(root, draws):
    dim = len(root)
    fit = sample(
        lambda a: -np.sum((root @ a) ** 2) / 2, mt.Normal(0, 10), np.ones(dim), draws=draws
    )
    whitened = fit.draws["a"] @ np.linalg.cholesky(root.T @ root + np.eye(dim) / 100)
    assert_moments(whitened, 0, 1)
    assert not fit.warnings


def test_chains_from_the_prior_escape_its_noisy_tails():
    class Drifting(models.Walk):
        drift: float = 0.0

        def transition(self, x, t):
            return mt.Normal(x + self.drift, 0.3)

    steps = np.arange(8)
    cov = 1 + 0.09 * np.minimum.outer(steps, steps) + np.eye(8)
    options = {"start": "prior", "particles": 32, "chains": 32, "seed": 1}
    fit = mt.pmmh(Drifting(), 2 * steps, prior={"drift": mt.Uniform(-20, 20)}, **options)
    assert_moments(fit.draws["drift"], 2, (steps @ np.linalg.solve(cov, steps)) ** -0.5)
    assert not fit.warnings


def test_a_callback_model():
    noise = np.linspace(0, 12, 2001)[1:]
    mass = stats.gamma.pdf(noise, 2, scale=0.5) * stats.norm.pdf(3, 0, np.hypot(1, noise))
    mean = np.average(noise, weights=mass)
    sd = np.sqrt(np.average((noise - mean) ** 2, weights=mass))
    options = {"particles": 30, "chains": 12, "draws": 400, "warmup": 150, "seed": 1}
    fit = mt.pmmh(models.CallbackWalk(), [3.0], prior=NOISE, **options)
    assert_moments(fit.draws["noise"], mean, sd, precision=0.07)


@pytest.mark.parametrize(
    ("model", "particles"),
    [(models.Walk(), None), (models.Walk(), 20_000), (models.CallbackWalk(), 8)],
)
def test_threads_change_no_bit(model, particles):
    options = {"prior": NOISE, "particles": particles, "chains": 2, "draws": 20, "warmup": 20}
    first = mt.pmmh(model, Y, threads=1, **options)
    for threads in (2, 5):
        assert_same_draws(mt.pmmh(model, Y, threads=threads, seed=first.seed, **options), first)


def test_zero_likelihood_is_rejected():
    fit = sample(lambda a: np.where(a > 0, 0.0, -np.inf), mt.Normal(), 1.0, start="prior")
    assert fit.draws["a"].min() > 0
    assert_moments(fit.draws["a"], stats.halfnorm.mean(), stats.halfnorm.std())


@pytest.mark.parametrize("step", [1.0, 1e3])
def test_the_model_never_sees_a_value_outside_the_prior(step):
    seen = []

    class Watched(models.CallbackWalk):
        def observation_log_density(self, y, x, t):
            seen.append(self.noise)
            return np.zeros(len(x))

    options = {"prior": NOISE, "particles": 2, "chains": 1, "draws": 200, "warmup": 0, "seed": 1}
    with pytest.raises(ValueError, match="zero prior density: noise is -1"):
        mt.pmmh(Watched(noise=-1), [0.0], **options)
    assert not seen
    mt.pmmh(Watched(noise=0.01), [0.0], step=step, **options)
    assert 0 < min(seen) < max(seen) < np.inf
    assert (len(seen) < 200) == (step > 1)  # Such steps overflow, and then nothing runs.


def test_a_chain_that_never_moved_says_so():
    with pytest.warns(mt.ReliabilityWarning, match="stuck chain"):
        fit = sample(lambda a: np.where(a == 1, 0.0, -np.inf), mt.Normal(), 1.0, draws=2000)
    assert np.isnan(fit.ess["a"])
    assert np.all(fit.draws["a"] == 1)


def test_a_fault_names_the_parameters_and_keeps_the_draws():
    with pytest.raises(ValueError, match=r"chain \d+, move \d+: at a=-.*NaN") as caught:
        sample(
            lambda a: 0 * a + np.log(a),
            mt.Normal(3, 1),
            3.0,
            warmup=0,
            step=0.2,
            chains=2,
            draws=10**6,
        )
    assert caught.value.result.draws["a"].min() > 0


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"prior": {"nose": mt.Normal()}}, ValueError, "in the prior: .*nose"),
        ({"prior": {}}, ValueError, "prior is empty"),
        ({"prior": mt.Normal()}, TypeError, "must map parameter names"),
        ({"prior": {"noise": stats.norm()}}, TypeError, "must be a motes distribution"),
        ({"prior": {"noise": mt.Normal([0, 1], 1)}}, ValueError, "has shape"),
        ({"prior": {"noise": mt.Gamma(-1, 1)}}, ValueError, "Gamma"),
        ({"prior": {"noise": mt.Uniform(2, 3)}}, ValueError, "zero prior density: noise is 1"),
        ({"start": {"noise": 1e-200}}, ValueError, "the start .* has zero likelihood"),
        ({"start": {"nose": 1}}, ValueError, "start must have a value for each of"),
        ({"start": "mode"}, ValueError, "start is 'mode'"),
        ({"draws": 0}, ValueError, "draws is 0"),
        ({"draws": 10**15}, MemoryError, "4 chains of"),
        ({"chains": 0}, ValueError, "chains is 0"),
        ({"warmup": -1}, ValueError, "warmup is -1"),
        ({"particles": 0}, ValueError, "particles is 0"),
        ({"step": 0}, ValueError, "step is 0"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        mt.pmmh(models.Walk(), Y, **{"prior": NOISE, **options})


def test_ctrl_c_keeps_the_draws():
    def run(draws):
        options = {"particles": 200, "warmup": 10, "seed": 1}
        return mt.pmmh(models.Walk(), np.zeros(100), prior=NOISE, draws=draws, **options)

    kept = interrupted(lambda: run(1_000_000)).draws["noise"]
    np.testing.assert_array_equal(kept[:, :20], run(min(kept.shape[1], 20)).draws["noise"])


@pytest.mark.parametrize("sd", [0.4, 1.1])
def test_chosen_particles_give_the_wanted_noise(sd):
    model, y = nile_posterior.MODEL, nile_posterior.Y
    chosen = [mt.choose_particles(model, y, sd=sd, seed=seed) for seed in range(9)]
    particles = int(np.median(chosen))
    found = [mt.particle_filter(model, y, particles=particles, seed=s) for s in range(200)]
    # The median's variance is good to 12%, and that of 200 filters to 10%: 8% in the sd.
    assert np.std([fit.log_likelihood for fit in found]) == pytest.approx(sd, rel=0.3)


def test_the_limit_on_chosen_particles_is_reported():
    with pytest.warns(mt.ReliabilityWarning, match="noisy likelihood"):
        assert mt.choose_particles(models.Walk(noise=0.01), [50.0], seed=1) == 100_000
