"""The samplers' tests, with enough draws to see an error of 0.1% in a distribution function."""

import pytest

from tests import sampler_checks as checks

DRAWS = 20_000_000


@pytest.mark.parametrize(("name", "values"), checks.CASES, ids=str)
def test_shared_parameters(name, values):
    checks.check_shared(name, values, DRAWS)


@pytest.mark.parametrize("name", checks.FAMILIES)
def test_parameters_that_differ_by_lane(name):
    checks.check_by_lane(name, DRAWS // 20)


@pytest.mark.parametrize("check", checks.VECTOR_CHECKS)
def test_vector_parameters(check):
    check(DRAWS // 2)


@pytest.mark.parametrize("law", checks.SOURCES, ids=repr)
def test_independence(law):
    checks.check_particles_independent(law, DRAWS)
    checks.check_draws_independent(law, DRAWS // 10)
