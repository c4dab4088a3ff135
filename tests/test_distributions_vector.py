"""MultivariateNormal and EulerMultinomial: densities, missing components and covariances."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import motes as mt
from tests.sampler_checks import assert_follows, exit_chances

MEAN = np.array([1.0, -2.0, 0.5])
COV = np.array([[4, 1.5, -1], [1.5, 1, -0.2], [-1, -0.2, 0.9]])
PATTERNS = [np.array(seen) for seen in itertools.product([True, False], repeat=3)]


def observed_log_density(law, y):
    """All particles weigh the same, so a filter's estimate is exact."""

    class Observed(mt.StateSpaceModel):
        def initial(self):
            return mt.Normal()

        def transition(self, x, t):
            return x

        def observation(self, x, t):
            return law

    return mt.particle_filter(Observed(), [y], particles=16, seed=1).log_likelihood


def test_normal_density():
    points = np.array([MEAN, [0, 0, 0], [300, -500, 40]])
    expected = stats.multivariate_normal(MEAN, COV).logpdf(points)
    np.testing.assert_allclose(
        mt.MultivariateNormal(MEAN, COV).log_density(points), expected, 1e-12
    )


def test_normal_density_with_scales_far_apart():
    scales = np.array([1e-60, 1, 1e50])
    law = mt.MultivariateNormal(MEAN * scales, COV * np.outer(scales, scales))
    expected = stats.multivariate_normal(MEAN, COV).logpdf([0, 0, 0]) - np.log(scales).sum()
    assert law.log_density([0, 0, 0]) == pytest.approx(expected, rel=1e-12)


def test_normal_density_with_a_correlation_near_one():
    rho = 1 - 2.0**-30
    actual = mt.MultivariateNormal([0, 0], [[1, rho], [rho, 1]]).log_density([1, 1])
    expected = -math.log(2 * math.pi) - math.log(1 - rho**2) / 2 - 1 / (1 + rho)
    assert actual == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seen", PATTERNS, ids=str)
def test_normal_with_missing_components(seen):
    y = np.where(seen, [0.3, -1, 2], np.nan)
    expected = 0
    if seen.any():
        expected = stats.multivariate_normal(MEAN[seen], COV[seen][:, seen]).logpdf(y[seen])
    assert observed_log_density(mt.MultivariateNormal(MEAN, COV), y) == pytest.approx(expected)


@pytest.mark.parametrize("seen", PATTERNS, ids=str)
def test_exits_with_missing_components(seen):
    rates, y = [1.0, 0.4, 2.0], np.where(seen, [4, 0, 9], np.nan)
    chances = exit_chances(rates, 0.3)[:3][seen]
    expected = stats.multinomial.logpmf(
        np.r_[y[seen], 30 - y[seen].sum()], 30, np.r_[chances, 1 - chances.sum()]
    )
    actual = observed_log_density(mt.EulerMultinomial(30, rates, 0.3), y)
    assert actual == pytest.approx(expected, abs=1e-12)


def test_independent_parts_with_missing_components():
    actual = observed_log_density(mt.Poisson([1, 2, 3]), [4, np.nan, 0])
    assert actual == pytest.approx(stats.poisson.logpmf([4, 0], [1, 3]).sum())


def test_exits_at_the_edges():
    law = mt.EulerMultinomial(5, [1, 0, 2], 0.5)
    impossible = [[3, 0, 3], [0, 1, 0], [-1, 0, 2], [0.5, 0, 0.5], [math.inf, 0, 0]]
    assert np.all(law.log_density(impossible) == -math.inf)
    assert law.log_density([0, 0, 0]) == pytest.approx(-7.5)
    assert np.exp(law.log_density(np.indices((6, 1, 6)).T)).sum() == pytest.approx(1)
    assert mt.EulerMultinomial(5, [0, 0], 1).log_density([0, 0]) == pytest.approx(0)


def test_exits_where_staying_underflows():
    law = mt.EulerMultinomial(5, [1000, 1000], 1)
    assert law.log_density([0, 0]) == pytest.approx(-10_000)
    assert law.log_density([2, 2]) == pytest.approx(math.log(30 / 16) - 2000)
    assert law.log_density([2, 3]) == pytest.approx(math.log(10 / 32))


@pytest.mark.parametrize(("size", "rank"), [(2, 1), (5, 4), (10, 4)])
def test_singular_covariances_have_draws_and_no_density(size, rank):
    for seed in range(60):
        factor = np.random.default_rng(seed).normal(size=(size, rank))
        law = mt.MultivariateNormal(np.zeros(size), factor @ factor.T)
        draws = law.sample(16, seed=1)
        assert np.abs(draws - draws @ factor @ np.linalg.pinv(factor)).max() < 1e-3
        with pytest.raises(ValueError, match=r"MultivariateNormal: .* cov is positive definite"):
            law.log_density(np.zeros(size))


def test_a_repeated_component_stays_equal():
    draws = mt.MultivariateNormal([0, 0, 0], [[2, 0, 2], [0, 0, 0], [2, 0, 2]]).sample(99, seed=1)
    np.testing.assert_allclose(draws, draws[:, :1] * [1, 0, 1], rtol=1e-13)


def test_a_covariance_that_is_singular_only_by_rounding():
    grid = np.linspace(0, 1, 30)
    cov = np.exp(-10 * (grid[:, None] - grid) ** 2)
    draws = mt.MultivariateNormal(np.zeros(30), cov).sample(50_000, seed=1)
    variances, axes = np.linalg.eigh(cov)
    for k in (-1, -5, -10):
        assert_follows(draws @ axes[:, k], stats.norm(0, math.sqrt(variances[k])))


@pytest.mark.parametrize(
    ("cov", "message"),
    [
        ([[1, 0.5], [0.2, 1]], r"cov\[1, 0\] - cov\[0, 1\] is -0.3.*symmetric"),
        ([[1, 0.5], [0, 1]], "symmetric"),
        ([[1, 2], [2, 1]], "cov is positive (semi)?definite"),
        ([[1, 1.0001], [1.0001, 1]], "cov is positive (semi)?definite"),
        ([[0, 1], [1, 1]], "cov is positive (semi)?definite"),
        ([[1, 0], [0, -1]], r"cov\[1, 1\] is -1"),
        ([[math.inf, 0], [0, 1]], r"cov\[0, 0\] is \+Inf"),
        ([[1, math.nan], [math.nan, 1]], r"cov\[1, 0\].* is NaN"),
        (np.eye(3), r"mean has 2 components, and cov has shape \(3, 3\)"),
        ([1, 1], "cov must be a matrix"),
    ],
    ids=str,
)
@pytest.mark.parametrize("use", [lambda law: law.sample(), lambda law: law.log_density([0, 0])])
def test_invalid_covariances(cov, message, use):
    with pytest.raises(ValueError, match=f"MultivariateNormal: .*{message}"):
        use(mt.MultivariateNormal([0, 0], cov))


def test_too_many_correlated_components():
    with pytest.raises(ValueError, match="151 components, and the limit is 150"):
        mt.MultivariateNormal(np.zeros(151), np.eye(151)).sample()
