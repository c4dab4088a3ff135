"""Checks of samplers against SciPy, at any sample size. The long validation shares them."""

import math

import numpy as np
from scipy import stats

import motes as mt

ALPHA = 1e-6  # The chance that one check fails a correct sampler.
LEAST_EXPECTED = 50  # in a cell, for the chi-square law to hold that far into its tail


class Rounded:
    """A normal law rounded to integers: within 1e-5 of counts whose variance exceeds 1e8."""

    def __init__(self, mean, variance):
        self.normal = stats.norm(mean, math.sqrt(variance))

    def ppf(self, levels):
        return np.rint(self.normal.ppf(levels))

    def cdf(self, k):
        return self.normal.cdf(k + 0.5)


def _poisson(rate):
    return stats.poisson(rate) if rate < 1e8 else Rounded(rate, rate)


def _binomial(n, p):
    variance = n * p * (1 - p)
    if n > 1e12 and variance < 1e8:
        return stats.poisson(n * p)
    return stats.binom(int(n), p) if variance < 1e8 else Rounded(n * p, variance)


def _gamma(shape, rate):
    if shape > 1e10:
        return stats.norm(shape / rate, math.sqrt(shape) / rate)
    return stats.gamma(shape, scale=1 / rate)


def _beta(a, b):
    if min(a, b) > 1e10:
        return stats.norm(a / (a + b), math.sqrt(a * b / (a + b) ** 3))
    return stats.beta(a, b)


def _truncated(mean, sd, low, high):
    if (high - low) / sd < 1e-8:
        return stats.uniform(low, high - low)
    return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)


INF = math.inf

# For each family, its reference and its parameters. They lie on both sides of each switch of
# algorithm: a mean count of 30, a shape of 1, a chance of 1/2, and a truncation to a sliver.
FAMILIES = {
    "Normal": (stats.norm, [(0, 1), (-3, 1e-6), (1e6, 50)]),
    "LogNormal": (lambda m, s: stats.lognorm(s, scale=math.exp(m)), [(0, 1), (2, 0.01), (-5, 20)]),
    "StudentT": (stats.t, [(0.3, 0, 1), (1.99, 1, 2), (2, 0, 1), (7, -3, 0.5), (1e12, 0, 1)]),
    "Cauchy": (stats.cauchy, [(0, 1), (5, 1e-3), (-1, 40)]),
    "Laplace": (stats.laplace, [(0, 1), (5, 1e-3), (-1, 40)]),
    "Uniform": (lambda a, b: stats.uniform(a, b - a), [(0, 1), (-3, 8), (1, 1 + 1e-9)]),
    "Exponential": (lambda rate: stats.expon(scale=1 / rate), [(1,), (1e-9,), (1e15,)]),
    "Gamma": (
        _gamma,
        [(1e-6, 1), (0.01, 2), (0.5, 1), (0.999, 3), (1, 1), (1.001, 1), (2.5, 1e15), (80, 0.1),
         (1e12, 1)],
    ),
    "InverseGamma": (lambda a, b: stats.invgamma(a, scale=b), [(0.2, 1), (1, 3), (40, 0.1)]),
    "Beta": (
        _beta,
        [(1e-3, 2e-3), (0.5, 0.5), (0.9, 1.1), (1, 1), (2, 5), (3, 1e9), (1e12, 2e12)],
    ),
    "TruncatedNormal": (
        _truncated,
        [(0, 1, -INF, INF), (1, 2, 0, INF), (0, 1, -INF, -1), (0, 1, -0.5, 2), (0, 1, -2, 0.5),
         (0, 1, 40, INF), (0, 1, -INF, -40), (0, 1, 40, 40.01), (0, 1, 1, 1 + 1e-9),
         (0, 1, 40, 40 + 1e-9), (0, 1, 0, 0.9e-5), (0, 1, 0, 1.1e-5), (0, 1e17, 0, 1)],
    ),
    "Bernoulli": (stats.bernoulli, [(0.5,), (0.01,), (0.9,)]),
    "Binomial": (
        _binomial,
        [(1, 0.3), (10, 0.5), (59, 0.5), (60, 0.5), (61, 0.499), (61, 0.501), (100, 0.299),
         (100, 0.301), (100, 0.699), (100, 0.701), (1000, 0.999), (5000, 0.2), (1e6, 3.1e-5),
         (1e15, 2e-15), (1e15, 1e-13), (1e10, 0.3), (1e15, 0.6)],
    ),
    "Poisson": (
        _poisson,
        [(0.01,), (1,), (9.5,), (29.99,), (30,), (30.5,), (77.7,), (1000,), (1e5,), (1e10,),
         (1e15,)],
    ),
    "NegativeBinomial": (stats.nbinom, [(0.05, 0.01), (1, 0.5), (3.5, 0.1), (1e4, 0.9), (9, 0.99)]),
}  # fmt: skip

CASES = [(name, values) for name, (_, cases) in FAMILIES.items() for values in cases]


def assert_counts(counts, chances):
    """Pearson's test, with the rare cells pooled."""
    counts, expected = np.ravel(counts), np.ravel(chances) * np.sum(counts)
    assert not counts[expected == 0].any(), "an impossible value was drawn"
    order = np.argsort(expected)
    counts, expected = counts[order], expected[order]
    pooled = max(np.sum(expected < LEAST_EXPECTED), 1)
    pooled += expected[:pooled].sum() < LEAST_EXPECTED
    counts, expected = (np.r_[v[:pooled].sum(), v[pooled:]] for v in (counts, expected))
    assert len(counts) > 1, "the sample is too small to test"
    assert np.sum((counts - expected) ** 2 / expected) < stats.chi2.isf(ALPHA, len(counts) - 1)


def assert_follows(draws, reference):
    """Kolmogorov's test for the body, and Pearson's, with ever finer cells in the tails."""
    n = len(draws)
    tail = np.geomspace(2 * LEAST_EXPECTED / n, 0.01, 8, endpoint=False)
    edges = reference.ppf(np.r_[tail, np.linspace(0.01, 0.99, 99), 1 - tail])
    # A draw that rounds to 0 or to 1 still falls in the right cell.
    edges = np.where(np.abs(edges) < 1e-300, 1e-300, edges)
    edges = np.unique(np.minimum(edges, 1 - 1e-10) if reference.cdf(1) == 1 else edges)
    below, expected = np.searchsorted(np.sort(draws), edges, "right"), reference.cdf(edges)
    # Dvoretzky, Kiefer and Wolfowitz's bound.
    assert np.abs(below / n - expected).max() < math.sqrt(math.log(2 / ALPHA) / (2 * n))
    assert_counts(np.diff(np.r_[0, below, n]), np.diff(np.r_[0, expected, 1]))


def assert_independent(a, b):
    """Pearson's test on a table of quantiles."""
    levels = [0.02, 0.1, 0.25, 0.4, 0.5, 0.6, 0.75, 0.9, 0.98]
    cells = [np.searchsorted(np.quantile(v, levels), v.ravel()) for v in (a, b)]
    table = np.bincount(cells[0] * 10 + cells[1], minlength=100).reshape(10, 10)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    assert stats.chi2_contingency(table).pvalue > ALPHA


def check_shared(name, values, n):
    seed = CASES.index((name, values))
    assert_follows(getattr(mt, name)(*values).sample(n, seed=seed), FAMILIES[name][0](*values))


def check_by_lane(name, n):
    """Neighbours in a vector have different parameters, and so take different algorithms."""
    reference, cases = FAMILIES[name]
    law = getattr(mt, name)(*np.array(cases, float).T)
    for values, draws in zip(cases, law.sample(n, seed=1000).T, strict=True):
        assert_follows(draws, reference(*values))


# One for each way of turning random words into draws.
SOURCES = [
    mt.Uniform(),
    mt.Normal(),
    mt.Gamma(0.5),
    mt.Gamma(3),
    mt.Poisson(8),
    mt.Poisson(50),
    mt.Binomial(20, 0.4),
    mt.Binomial(200, 0.6),
]


def check_particles_independent(law, n):
    """Particles i and i + 8 share a counter. The other lags are those of vectors and blocks."""
    draws = law.sample(n // 2048 * 2048, seed=2)
    for lag in (1, 4, 8, 16, 256, 1024):
        pairs = draws.reshape(-1, 2, lag)
        assert_independent(pairs[:, 0], pairs[:, 1])


def check_draws_independent(law, n):
    class Noise(mt.StateSpaceModel):
        def initial(self):
            return [law, law]

        def transition(self, x, t):
            return law.draw(2)

        def observation(self, x, t):
            return law

    run = mt.simulate(Noise(), 3, replicates=n, seed=3)
    x, y = run.states, run.observations
    for other in (x[:, 1, 1], x[:, 0, 0], x[:, 2, 0], y[:, 1]):
        assert_independent(x[:, 1, 0], other)


def check_categorical(n):
    probs = np.array([[0.2, 0, 0.5, 0.3], [0, 0.99, 0.01, 0], [0.25] * 4])
    for row, draws in zip(probs, mt.Categorical(probs).sample(n, seed=4).T, strict=True):
        assert_counts(np.bincount(draws.astype(int), minlength=4), row)


def check_multivariate_normal(n):
    mean, cov = [1, -2, 0], np.array([[4, 1.5, -1], [1.5, 1, -0.2], [-1, -0.2, 0.9]])
    draws = mt.MultivariateNormal(mean, cov).sample(n, seed=5)
    variances, axes = np.linalg.eigh(cov)
    white = (draws - mean) @ axes / np.sqrt(variances)
    for i in range(3):
        assert_follows(white[:, i], stats.norm())
        assert_independent(white[:, i], white[:, i - 1])
    assert_follows(np.sum(white**2, axis=1), stats.chi2(3))


def exit_chances(rates, dt):
    """Of each exit, and last of staying."""
    stay = math.exp(-sum(rates) * dt)
    return np.r_[(1 - stay) * np.array(rates) / sum(rates), stay]


def check_euler_multinomial(n):
    rates, dt = [1.0, 0.0, 0.4, 2.0], 0.3
    chances = exit_chances(rates, dt)
    few, many = np.swapaxes(mt.EulerMultinomial([5, 4000], rates, dt).sample(n, seed=6), 0, 1)
    shape = (6,) * 4
    outcomes = np.indices(shape).reshape(4, -1).T
    mass = stats.multinomial.pmf(np.c_[outcomes, 5 - outcomes.sum(axis=1)], 5, chances)
    cells = np.ravel_multi_index(few.astype(int).T, shape)
    assert_counts(np.bincount(cells, minlength=len(mass)), mass)
    for exits in ([0], [2], [3], [0, 3], [0, 1, 2, 3]):
        assert_follows(many[:, exits].sum(axis=1), stats.binom(4000, chances[exits].sum()))


VECTOR_CHECKS = [check_categorical, check_multivariate_normal, check_euler_multinomial]
