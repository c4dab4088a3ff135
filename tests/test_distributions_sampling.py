"""The samplers, against SciPy. tests/validate repeats the statistical tests with more draws."""

import math

import numpy as np
import pytest
from scipy import stats

import motes as mt
from tests import sampler_checks as checks

DRAWS = 400_000


@pytest.mark.parametrize(("name", "values"), checks.CASES, ids=str)
def test_shared_parameters(name, values):
    checks.check_shared(name, values, DRAWS)


@pytest.mark.parametrize("name", checks.FAMILIES)
def test_parameters_that_differ_by_lane(name):
    checks.check_by_lane(name, DRAWS // 4)


@pytest.mark.parametrize("check", checks.VECTOR_CHECKS)
def test_vector_parameters(check):
    check(DRAWS // 2)


@pytest.mark.parametrize("law", checks.SOURCES, ids=repr)
def test_independence(law):
    checks.check_particles_independent(law, DRAWS)
    checks.check_draws_independent(law, DRAWS // 4)


@pytest.mark.parametrize(
    ("law", "value"),
    [
        (mt.Poisson(0), 0),
        (mt.Binomial(0, 0.5), 0),
        (mt.Binomial(1e15, 0), 0),
        (mt.Binomial(1e15, 1), 1e15),
        (mt.Bernoulli(0), 0),
        (mt.Bernoulli(1), 1),
        (mt.NegativeBinomial(3, 1), 0),
        (mt.NegativeBinomial(3, mean=0), 0),
        (mt.Categorical([0, 1, 0]), 1),
        (mt.Normal(2, 0), 2),
        (mt.Uniform(3, 3), 3),
        (mt.EulerMultinomial(9, [0, 0], 1), 0),
        (mt.EulerMultinomial(9, [1, 2], 0), 0),
        (mt.EulerMultinomial(9, [1e300], 1), 9),
        (mt.MultivariateNormal([4, 4], np.zeros((2, 2))), 4),
    ],
    ids=repr,
)
def test_degenerate_laws(law, value):
    assert np.all(law.sample(1000, seed=1) == value)


@pytest.mark.parametrize("rate", [1000, 1e10])
def test_poisson_moments_at_large_rates(rate):
    draws = mt.Poisson(rate).sample(DRAWS, seed=1)
    limit = stats.norm.isf(checks.ALPHA)
    assert np.all(draws == np.floor(draws))
    assert abs(draws.mean() - rate) < limit * math.sqrt(rate / DRAWS)
    assert abs(draws.var() / rate - 1) < limit * math.sqrt((2 + 1 / rate) / DRAWS)


def test_negative_binomial_by_its_mean():
    draws = mt.NegativeBinomial(2.5, mean=40).sample(DRAWS, seed=1)
    checks.assert_follows(draws, stats.nbinom(2.5, 2.5 / 42.5))


@pytest.mark.parametrize("values", checks.FAMILIES["TruncatedNormal"][1], ids=str)
def test_truncated_draws_stay_inside(values):
    draws = mt.TruncatedNormal(*values).sample(10_000, seed=1)
    assert values[2] <= draws.min() < draws.max() <= values[3]


@pytest.mark.parametrize("name", checks.FAMILIES)
def test_a_draw_ignores_its_neighbours(name):
    cases = np.array(checks.FAMILIES[name][1], float)
    mixed = getattr(mt, name)(*cases.T).sample(100, seed=1)
    for k, values in enumerate(cases):
        alone = getattr(mt, name)(*values).sample(mixed.shape, seed=1)
        np.testing.assert_array_equal(mixed[:, k], alone[:, k])


def test_the_seed_decides_the_sample():
    law = mt.Gamma(2.0)
    np.testing.assert_array_equal(law.sample(50, seed=1), law.sample(5000, seed=1)[:50])
    checks.assert_independent(law.sample(DRAWS, seed=1), law.sample(DRAWS, seed=2))
    assert law.sample() != law.sample()
