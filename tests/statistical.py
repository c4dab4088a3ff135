"""Statistical checks of the particle filter, run briefly by the tests and at length to validate."""

import numpy as np

import motes as mt
from tests import exact, models, problems
from tests.compare import (
    assert_consistent,
    assert_honest_errors,
    assert_unbiased,
    flat,
    likelihood_ratios,
)

SCHEMES = ["systematic", "stratified", "residual", "multinomial"]


def run(problem, seeds, **options):
    options.update(problem.options)
    return [mt.particle_filter(problem.model, problem.y, seed=s, **options) for s in range(seeds)]


def check_filter(fits, answer):
    """The likelihood, and the first two moments at every step."""
    assert_unbiased(likelihood_ratios(fits, answer.log_likelihood), 1)
    mean, var = (np.array([flat(getattr(fit, name)) for fit in fits]) for name in ("mean", "var"))
    # Weighted by the likelihood so far, a filter's averages have no bias at any size.
    so_far = np.cumsum([fit.log_likelihood_increments for fit in fits], axis=1)[..., None]
    weights = np.exp(so_far - so_far.mean(0))
    assert_unbiased(weights * (mean - answer.mean), 0)
    assert_unbiased(weights * (var + (mean - answer.mean) ** 2 - answer.var), 0)


def check_linear(name, seeds, particles):
    problem = problems.ALL[name]
    check_filter(run(problem, seeds, particles=particles), problem.law.filter(problem.y))


def check_epidemic(seeds, particles):
    model, y = models.Epidemic(), problems.EPIDEMIC_REPORTS
    fits = [mt.particle_filter(model, y, t0=0, particles=particles, seed=s) for s in range(seeds)]
    check_filter(fits, exact.epidemic(model, y))


def check_unbiased_likelihood(scheme, threshold, particles, replicates):
    """A few particles make any bias of order 1 / particles plain."""
    problem = problems.LINEAR["scalar"]
    options = {"resampling": scheme, "ess_threshold": threshold, "particles": particles}
    fit = mt.particle_filter(problem.model, problem.y, replicates=replicates, seed=1, **options)
    assert fit.resampled.any() == (threshold > 0)
    assert_unbiased(np.exp(fit.log_likelihoods - problem.law.smooth(problem.y).log_likelihood), 1)


def check_paths(name, seeds, particles, **options):
    problem = problems.ALL[name]
    answer = problem.law.smooth(problem.y)
    fits = run(problem, seeds, particles=particles, paths=True, **options)
    for power, truth in ((1, 0), (2, answer.var)):
        moments = [
            np.tensordot(fit.weights, (flat(fit.paths, 2) - answer.mean) ** power, 1)
            for fit in fits
        ]
        assert_consistent(fits, moments, truth, answer.log_likelihood)


def check_standard_error(seeds, replicates):
    """Errors in units of the reported standard error follow Student's law."""
    problem = problems.LINEAR["scalar"]
    truth = problem.law.smooth(problem.y).log_likelihood
    fits = run(problem, seeds, particles=200, replicates=replicates)
    errors = [fit.log_likelihood - truth for fit in fits]
    assert_honest_errors(errors, [fit.log_likelihood_se for fit in fits], replicates)


def check_reference(model, y, log_likelihood, **options):
    fit = mt.particle_filter(model, y, seed=1, **options)
    assert_unbiased(np.exp(fit.log_likelihoods - log_likelihood), 1)
    return fit
