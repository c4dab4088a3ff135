"""Reaction networks, against their master equations and the moments of their Langevin steps."""

import numpy as np
import pytest
from scipy import stats
from scipy.linalg import expm

import motes as mt
from tests.compare import FALSE_ALARM, assert_unbiased
from tests.continuous import moving, path

PATHS = 40_000
TIMES = [0, 0.3, 0.3, 1.5]


def assert_law(counts, masses):
    """Pearson's test, with the rare counts in one cell."""
    seen, expected = np.bincount(counts.astype(int), minlength=len(masses)), len(counts) * masses
    assert not seen[masses == 0].any()
    common = expected > 20
    common[np.argmin(np.where(common, expected, np.inf))] = False
    cells = [np.append(part[common], part[~common].sum()) for part in (seen, expected)]
    assert stats.chisquare(*cells).pvalue > FALSE_ALARM


def immigration_and_death(**options):
    return lambda x, t: mt.reactions(lambda x: [12.0, 0.8 * x], [1, -1], x, t.dt, **options)


def test_immigration_and_death_is_poisson():
    states = path(0, immigration_and_death(), TIMES, replicates=PATHS)
    np.testing.assert_array_equal(states[:, 1], states[:, 2])
    for k in (1, 3):
        assert_law(states[:, k], stats.poisson.pmf(range(80), -15 * np.expm1(-0.8 * TIMES[k])))


def dimers(x, t):
    def rates(x):
        return [0.3 * x[0] * (x[0] - 1) / 2, 0.0, 0.9 * x[1], 0.4 * x[0] * x[1]]

    return mt.reactions(rates, [[-2, 5, 2, -1], [1, 5, -1, 0]], x, t.dt)


def dimers_by_mass_action(x, t):
    changes = [{"P": -2, "D": 1}, {"P": 2, "D": -1}, {"P": -1}]
    needs = [{"P": 2}, {"D": 1}, {"P": 1, "D": 1}]
    x = mt.reactions([0.3, 0.9, 0.4], changes, {"P": x[0], "D": x[1]}, t.dt, reactants=needs)
    return [x["P"], x["D"]]


@pytest.mark.parametrize("move", [dimers, dimers_by_mass_action])
def test_a_nonlinear_network_solves_its_master_equation(move):
    generator = np.zeros((9, 5, 9, 5))
    for p, d in np.ndindex(9, 5):
        jumps = {
            (p - 2, d + 1): 0.15 * p * (p - 1),
            (p + 2, d - 1): 0.9 * d,
            (p - 1, d): 0.4 * p * d,
        }
        for target, rate in jumps.items():
            if rate > 0 and p + 2 * d <= 8:
                generator[p, d][target] += rate
                generator[p, d, p, d] -= rate
    end = path([8, 0], move, TIMES, replicates=PATHS)[:, -1]
    assert_law(end @ [5, 1], expm(TIMES[-1] * generator.reshape(45, 45))[8 * 5])


def test_langevin_has_the_moments_of_its_recursion():
    """The rates are linear, so the moments close. Counts stay over 10 sds above zero."""
    changes = np.array([[1, -1, 0], [0, 2, -1]])
    base, slopes = np.array([300.0, 0, 0]), np.array([[0, 0], [0.8, 0], [0, 0.5]])

    def move(x, t):
        return mt.reactions(lambda x: base + slopes @ x, changes, x, t.dt, step=0.25)

    mean, cov, h = np.array([200.0, 400.0]), np.zeros((2, 2)), 0.225
    end = path(mean, move, [0, 4 * h], replicates=PATHS)[:, 1]
    gain = np.eye(2) + h * changes @ slopes
    for _ in range(4):
        events = h * (base + slopes @ mean)
        mean, cov = mean + changes @ events, gain @ cov @ gain.T + changes * events @ changes.T
    gap = end - mean
    assert_unbiased(gap, 0)
    assert_unbiased(gap[:, :, None] * gap[:, None, :], cov)


def test_langevin_conserves_mass_below_zero():
    def move(x, t):
        def rates(x):
            return [x[0] * (x[0] - 1), np.sqrt(x[1]), -x[2] * x[1]]

        return mt.reactions(rates, [[-2, 2, 2], [1, -1, -1], [0, 0, 0]], x, t.dt, step=0.2)

    states = path([3, 0, -0.5], move, range(5), replicates=500)
    assert np.all(states[..., :2].min(axis=(0, 1)) < 0)
    np.testing.assert_allclose(states @ [1, 2, 0], 3, atol=1e-9)


def test_langevin_rates_see_the_time_and_what_no_reaction_changes():
    def move(x, t):
        return mt.reactions(lambda x, s: -x[1] * s, [[1], [0]], x, t.dt, step=0.5)

    assert_unbiased(path([0, -8], move, [0, 1], replicates=1000)[:, 1], [2, -8])


@pytest.mark.parametrize("step", [None, 0.1])
def test_nothing_happens_at_rates_of_zero(step):
    def move(x, t):  # The first rate is minus zero.
        return mt.reactions(lambda x: [x * (x - 1), 0], [-2, 1], x, t.dt, step=step)

    np.testing.assert_array_equal(path(0, move, TIMES, replicates=20), 0)


def test_a_stoichiometry_may_be_traced():
    def move(x, t):
        return mt.reactions(lambda x: 2.0, [{"n": 3 * t.dt}], x, t.dt)

    end = path({"n": 0}, move, [0, 2], replicates=PATHS)["n"][:, 1]
    assert_law(end / 6, stats.poisson.pmf(range(50), 4))


def filtered(move, start=lambda: 2.0):
    return mt.particle_filter(moving(start, move), [np.nan] * 2, particles=2000, seed=1)


@pytest.mark.parametrize(
    ("rate", "options", "cause"),
    [
        (lambda x: 50 * x**2, {"max_events": 1000}, "needs more than max_events = 1000 events"),
        (lambda x: np.expm1(9 * x), {}, "overflowed"),
        (lambda x: 50 * x**2, {"step": 0.01}, "overflowed"),
    ],
)
def test_an_explosion_has_zero_weight_and_is_counted(rate, options, cause):
    def move(x, t):
        return mt.reactions(rate, [1], x, t.dt, **options)

    def start():
        return 20 * mt.Bernoulli(0.3).draw()

    doomed = np.count_nonzero(filtered(lambda x, t: x, start).particles)
    with pytest.warns(mt.ReliabilityWarning, match="failed particles"):
        fit = filtered(move, start)
    assert (fit.failed, fit.mean[-1]) == (doomed, 0)
    assert fit.log_likelihood == pytest.approx(np.log1p(-doomed / 2000))
    with pytest.raises(ValueError, match=f"the reaction network {cause}"):
        path(20, move, [0, 1])


def test_max_events_is_the_last_number_allowed():
    def move(x, t):
        return mt.reactions(lambda x: 1000 * x, [-1], x, t.dt, max_events=5)

    assert path(5, move, [0, 1])[1] == 0
    with pytest.raises(ValueError, match="max_events = 5"):
        path(6, move, [0, 1])


@pytest.mark.parametrize("step", [None, 0.1])
@pytest.mark.parametrize(
    ("rates", "changes", "message"),
    [
        (lambda x: [1, 1 - x], [1, 1], "the rate of reaction 1 is -1; it must be finite and not"),
        (lambda x: [x, -3], [1, 1], "the rate of reaction 1 is -3"),
        (lambda x: [np.sqrt(-x), 1], [1, 1], r"the rate of reaction 0 is NaN, because sqrt\(-2"),
        (lambda x: mt.Gamma(x, 1).draw(), [1], "the rates draws a random value"),
        (lambda x: [], [], r"the rates have shape \(0,\)"),
        (lambda x: [1, x], [[1], [-1]], r"shape \(2, 1\); .* each of the 2 rates. Transpose it"),
        (lambda x: [1, x], [1, -1, 0], r"shape \(3,\); it needs a row for each of the 1 comp"),
        (lambda x: [1, x], [1, np.nan], r"stoichiometry\[0, 1\] is nan"),
        (lambda x: x, [{"S": 1}], "stoichiometry names 'S', and x is a scalar"),
    ],
)
def test_bad_networks(rates, changes, message, step):
    with pytest.raises(ValueError, match=message):
        filtered(lambda x, t: mt.reactions(rates, changes, x, t.dt, step=step))


@pytest.mark.parametrize(
    ("rates", "options", "error", "message"),
    [
        (lambda x: 50, {}, ValueError, "component 0 of x is -1; it must not be negative"),
        (lambda x, s: s, {}, ValueError, "the rates change with time"),
        (np.abs, {"step": 0}, ValueError, "reactions: step is 0; it must be positive"),
        (np.abs, {"max_events": 0}, ValueError, "max_events is 0"),
        ([1.0], {"reactants": [0.5]}, ValueError, "reactants must hold fixed whole numbers"),
        ([1.0], {}, TypeError, "give reactants= too"),
        (np.abs, {"reactants": [1]}, TypeError, "must be constants and not a function"),
    ],
)
def test_bad_options(rates, options, error, message):
    with pytest.raises(error, match=message):
        filtered(lambda x, t: mt.reactions(rates, [-1], x, t.dt, **options))
