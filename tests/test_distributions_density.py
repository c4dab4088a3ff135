"""The log-densities: against SciPy at ordinary parameters, and against mpmath at extreme ones."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import motes as mt

INF = math.inf
POINTS = [-INF, -1e6, -2, -1, -1e-9, 0, 1e-9, 0.3, 0.5, 1 - 1e-9, 1, 1.5, 2, 3, 7, 12, 13, 50, 600]

ORDINARY = [
    (mt.Normal(1, 2), stats.norm(1, 2)),
    (mt.LogNormal(1, 2), stats.lognorm(2, scale=math.e)),
    (mt.StudentT(3.5, 1, 2), stats.t(3.5, 1, 2)),
    (mt.Cauchy(1, 2), stats.cauchy(1, 2)),
    (mt.Laplace(1, 2000), stats.laplace(1, 2000)),
    (mt.Uniform(-1, 3), stats.uniform(-1, 4)),
    (mt.Exponential(4), stats.expon(scale=0.25)),
    *[(mt.Gamma(a, 4), stats.gamma(a, scale=0.25)) for a in (0.5, 1, 2.5)],
    (mt.InverseGamma(2.5, 4), stats.invgamma(2.5, scale=4)),
    *[(mt.Beta(a, b), stats.beta(a, b)) for a in (0.5, 1, 3) for b in (0.7, 1, 2)],
    (mt.TruncatedNormal(1, 2, -1, 7), stats.truncnorm(-1, 3, 1, 2)),
    (mt.TruncatedNormal(1, 2, low=2), stats.truncnorm(0.5, INF, 1, 2)),
    (mt.TruncatedNormal(1, 2, high=0), stats.truncnorm(-INF, -0.5, 1, 2)),
    (mt.TruncatedNormal(1, 2), stats.norm(1, 2)),
    *[(mt.Bernoulli(p), stats.bernoulli(p)) for p in (0, 0.3, 1)],
    *[(mt.Binomial(n, p), stats.binom(n, p)) for n in (0, 12) for p in (0, 0.3, 1)],
    *[(mt.Poisson(rate), stats.poisson(rate)) for rate in (0, 0.2, 40)],
    *[(mt.NegativeBinomial(2.5, p), stats.nbinom(2.5, p)) for p in (0.1, 1)],
    (mt.NegativeBinomial(2, mean=6), stats.nbinom(2, 0.25)),
    (mt.NegativeBinomial(2, mean=0), stats.poisson(0)),
    (mt.Categorical([0.2, 0, 0.8]), stats.rv_discrete(values=([0, 1, 2], [0.2, 0, 0.8]))),
]


@pytest.mark.parametrize(("law", "reference"), ORDINARY, ids=[repr(law) for law, _ in ORDINARY])
def test_inside_at_the_edges_and_outside(law, reference):
    with np.errstate(all="ignore"):
        expected = (getattr(reference, "logpmf", None) or reference.logpdf)(POINTS)
    np.testing.assert_allclose(law.log_density(POINTS), expected, rtol=1e-13, atol=1e-13)
    assert law.log_density(INF) == -INF


def _normal(x, mean, sd):
    return -(((x - mean) / sd) ** 2) / 2 - mp.log(sd * mp.sqrt(2 * mp.pi))


def _student(x, df, loc, scale):
    constant = mp.loggamma((df + 1) / 2) - mp.loggamma(df / 2) - mp.log(mp.sqrt(df * mp.pi) * scale)
    return constant - (df + 1) / 2 * mp.log1p(((x - loc) / scale) ** 2 / df)


def _gamma(x, shape, rate):
    return shape * mp.log(rate * x) - mp.log(x) - rate * x - mp.loggamma(shape)


def _log_beta(a, b):
    return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)


def _beta(x, a, b):
    return (a - 1) * mp.log(x) + (b - 1) * mp.log1p(-x) - _log_beta(a, b)


def _truncated(x, mean, sd, low, high):
    a, b = (low - mean) / sd, (high - mean) / sd
    return _normal(x, mean, sd) - mp.log(
        mp.ncdf(-a) - mp.ncdf(-b) if a > 0 else mp.ncdf(b) - mp.ncdf(a)
    )


def _negative_binomial(k, n, p):
    return _beta(p, n + 1, k + 1) + mp.log(n / (n + k) / (n + k + 1))


EXACT = {
    "Normal": _normal,
    "LogNormal": lambda x, mean, sd: _normal(mp.log(x), mean, sd) - mp.log(x),
    "StudentT": _student,
    "Cauchy": lambda x, loc, scale: _student(x, mp.mpf(1), loc, scale),
    "Laplace": lambda x, loc, scale: -abs(x - loc) / scale - mp.log(2 * scale),
    "Exponential": lambda x, rate: mp.log(rate) - rate * x,
    "Gamma": _gamma,
    "InverseGamma": lambda x, shape, scale: _gamma(1 / x, shape, scale) - 2 * mp.log(x),
    "Beta": _beta,
    "TruncatedNormal": _truncated,
    "Bernoulli": lambda k, p: mp.log(p) if k else mp.log1p(-p),
    "Binomial": lambda k, n, p: _beta(p, k + 1, n - k + 1) - mp.log(n + 1),
    "Poisson": lambda k, rate: k * mp.log(rate) - rate - mp.loggamma(k + 1),
    "NegativeBinomial": _negative_binomial,
}

EXTREME = [
    ("Normal", (0, 1), [40, -1e8, 1e150]),
    ("Normal", (1, 1e-300), [1]),
    ("Normal", (0, 1e300), [0, 1e305]),
    ("LogNormal", (0, 1), [5e-324, 1e308]),
    *[("StudentT", (df, 0, 1), [0, 1.5, -40, 1e8, 1e200]) for df in (1e-6, 1, 19, 21, 1e6, 1e12)],
    ("Cauchy", (0, 1e-100), [0, 1, -1e200]),
    ("Laplace", (0, 1e-6), [0, -1, 1e200]),
    ("Exponential", (1e15,), [1e-15, 1]),
    *[("Gamma", (1e-6, rate), [1e-290, 1e-6, 1, 1e4]) for rate in (1e-9, 1, 1e15)],
    ("Gamma", (2, 1e-30), [1e-300, 1]),
    ("Gamma", (0.01, 0.1), [5e-324, 1e-320]),
    ("Gamma", (1e12, 1), [1, 1e12 - 3e6, 1e12, 1e12 + 4e7, 1e300]),
    ("Gamma", (1e12, 1e15), [1e-3, 1.000001e-3, 1]),
    ("InverseGamma", (1e-6, 1e-6), [1e-9, 1, 1e300]),
    ("InverseGamma", (1e12, 1e12), [0.5, 1, 1 + 2e-6]),
    ("Beta", (1e-6, 1e-6), [1e-300, 0.5, 1 - 1e-16]),
    ("Beta", (0.01, 0.02), [5e-324, 1e-320]),
    ("Beta", (1e-6, 1e12), [1e-300, 1e-12, 0.5]),
    ("Beta", (1e12, 3e12), [1e-9, 0.25, 0.2500004, 0.9]),
    ("TruncatedNormal", (0, 1, 40, INF), [40, 40.1, 80]),
    ("TruncatedNormal", (0, 1, -INF, -40), [-40, -41]),
    ("TruncatedNormal", (0, 1e17, 0, 1), [0, 0.5]),
    *[
        ("TruncatedNormal", (0, 1, low, low + width), [low, low + width / 2])
        for low in (-40, -1e-10, 1, 40)
        for width in (1e-9, 4e-4, 6e-4, 0.019, 0.021, 1)
    ],
    ("Bernoulli", (1e-300,), [0, 1]),
    ("Binomial", (1e15, 0.3), [0, 1, 3e14, 3e14 + 5e7, 1e15]),
    ("Binomial", (1e15, 1e-15), [0, 1, 30]),
    ("Binomial", (1e6, 1 - 1e-9), [0, 1e6 - 1, 1e6]),
    ("Poisson", (1e15,), [0, 1, 1e15, 1e15 - 1e8, 2e15]),
    ("Poisson", (1e-300,), [0, 1, 1e15]),
    ("NegativeBinomial", (1e-6, 1e-9), [0, 1, 1e12]),
    ("NegativeBinomial", (1e12, 1 - 1e-11), [0, 10, 1000]),
    ("NegativeBinomial", (1e12, 0.5), [0, 1e12, 1e12 + 3e6]),
]


def assert_exact(name, values, x):
    """Within what a few roundings of the arguments would change, since no method can do better."""
    with mp.workdps(80):
        arguments = [mp.mpf(float(v)) for v in (x, *values)]
        exact = EXACT[name](*arguments)
        sensitivity = 0
        for k in range(len(arguments)) if name in ROUNDS_ARGUMENTS else ():
            moved = [v * (1 - mp.mpf("1e-30")) if j == k else v for j, v in enumerate(arguments)]
            sensitivity += abs(EXACT[name](*moved) - exact) * 1e30
        error = abs(float(getattr(mt, name)(*values).log_density(x)) - exact)
        assert error <= 1e-11 + 1e-14 * abs(exact) + 1e-15 * sensitivity, (x, float(exact))


# These multiply their arguments, as in rate * x, before anything can cancel.
ROUNDS_ARGUMENTS = {"Gamma", "InverseGamma", "Beta", "Binomial", "Poisson", "NegativeBinomial"}


@pytest.mark.parametrize(("name", "values", "points"), EXTREME, ids=str)
def test_tails_and_extreme_parameters(name, values, points):
    for x in points:
        assert_exact(name, values, x)


def _magnitudes(low, high):
    return st.floats(low, high).map(lambda power: 10.0**power)


SHAPES, RATES, CHANCES = _magnitudes(-6, 12), _magnitudes(-9, 15), st.floats(1e-12, 1 - 1e-12)
PARAMETERS = {
    "StudentT": (_magnitudes(-1, 12), st.just(0.0), RATES),
    "Gamma": (SHAPES, RATES),
    "InverseGamma": (_magnitudes(-1, 12), RATES),
    "Beta": (SHAPES, SHAPES),
    "Binomial": (_magnitudes(0, 15).map(round), CHANCES),
    "Poisson": (RATES,),
    "NegativeBinomial": (_magnitudes(-6, 9), st.floats(1e-6, 1 - 1e-12)),
}


@pytest.mark.parametrize("name", PARAMETERS)
@settings(derandomize=True, database=None, deadline=None, max_examples=60)
@given(data=st.data())
def test_at_the_laws_own_draws(name, data):
    values = data.draw(st.tuples(*PARAMETERS[name]))
    x = getattr(mt, name)(*values).sample(seed=data.draw(st.integers(0, 99)))
    if name in ("Gamma", "Beta"):  # A draw may round to the edge, where the density is infinite.
        x = np.clip(x, 1e-280, 1 - 1e-16 if name == "Beta" else INF)
    assert_exact(name, values, x)


@pytest.mark.parametrize("n", [1e12, 1e300])
def test_negative_binomial_tends_to_poisson(n):
    k = np.arange(20)
    actual = mt.NegativeBinomial(n, mean=5).log_density(k)
    np.testing.assert_allclose(actual, stats.poisson.logpmf(k, 5), rtol=0, atol=1e-9)
