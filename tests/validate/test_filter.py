"""The particle filter's statistical tests, at sizes that show much smaller errors."""

import pytest

from examples import nile
from tests import exact, models, problems, statistical

pytestmark = pytest.mark.filterwarnings("ignore::motes.ReliabilityWarning")

each_scheme = pytest.mark.parametrize("scheme", statistical.SCHEMES)


@each_scheme
@pytest.mark.parametrize("threshold", [0.5, 1])
def test_nile(scheme, threshold):
    options = {"resampling": scheme, "ess_threshold": threshold, "replicates": 100}
    statistical.check_reference(
        nile.LocalLevel(), nile.FLOW, exact.NILE_LOG_LIKELIHOOD, particles=20_000, **options
    )


def test_exchange_rates(exchange_returns):
    truth = exact.EXCHANGE_LOG_LIKELIHOOD
    statistical.check_reference(
        models.Volatility(), exchange_returns, truth, particles=50_000, replicates=50
    )


@each_scheme
@pytest.mark.parametrize("threshold", [0, 0.5, 1])
@pytest.mark.parametrize(("particles", "replicates"), [(5, 500_000), (1100, 10_000)])
def test_likelihood_is_unbiased(scheme, threshold, particles, replicates):
    statistical.check_unbiased_likelihood(scheme, threshold, particles, replicates)


@pytest.mark.parametrize("name", problems.ALL)
def test_matches_the_joint_normal_law(name):
    statistical.check_linear(name, seeds=200, particles=50_000)


def test_epidemic():
    statistical.check_epidemic(seeds=200, particles=50_000)


@each_scheme
@pytest.mark.parametrize("threshold", [0.5, 1])
def test_paths_match_the_exact_smoother(scheme, threshold):
    options = {"resampling": scheme, "ess_threshold": threshold}
    statistical.check_paths("vector, times, t0, gaps", seeds=200, particles=10_000, **options)


@pytest.mark.parametrize("replicates", [3, 10, 50])
def test_standard_error_is_honest(replicates):
    statistical.check_standard_error(seeds=2000, replicates=replicates)
