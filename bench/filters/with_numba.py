"""Hand-written Numba filters.

Nothing is allocated inside a step, parameters are compile-time constants, densities are
simplified by hand, and fast-math lets the sums vectorise. States are shaped (component, particle).
"""

import math
from collections.abc import Callable

import numba
import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from bench.contender import Answer, Run
from bench.filters import problems

Floats = NDArray[np.float64]
Indices = NDArray[np.uint32]  # Unsigned, so that Numba need not check for negative indices.

compiled = numba.njit(fastmath=True, error_model="numpy")


@compiled
def _advance_volatility(rng: Generator, state: Floats, log_w: Floats, y: float, t: int) -> None:
    x = state[0]
    rho, sd = (problems.RHO, problems.SIGMA) if t else (0.0, problems.STATIONARY_SD)
    for k in range(x.size):
        x[k] = problems.MU + rho * (x[k] - problems.MU) + sd * rng.standard_normal()
    for k in range(x.size):
        log_w[k] -= 0.5 * (math.log(2 * math.pi) + x[k] + y * y * math.exp(-x[k]))


@compiled
def _advance_ricker(rng: Generator, state: Floats, log_w: Floats, y: float, t: int) -> None:
    x = state[0]
    for k in range(x.size):
        noise = problems.GROWTH_SD * rng.standard_normal()
        if t:
            x[k] *= problems.GROWTH * math.exp(noise - x[k])
        else:
            x[k] = problems.FIRST_SIZE * math.exp(noise)
    _add_poisson_log_mass(log_w, y, x, problems.DETECTION, 0.0)


@compiled
def _advance_sir(rng: Generator, state: Floats, log_w: Floats, y: float, t: int) -> None:
    contact = problems.CONTACT / (problems.POPULATION * problems.SUBSTEPS)
    recovery = 1 - math.exp(-problems.RECOVERY / problems.SUBSTEPS)
    for k in range(log_w.size):
        if t:
            susceptible, infectious = int(state[0, k]), int(state[1, k])
            for _ in range(problems.SUBSTEPS):
                infected = rng.binomial(susceptible, 1 - math.exp(-contact * infectious))
                susceptible -= infected
                infectious += infected - rng.binomial(infectious, recovery)
        else:
            infectious = rng.poisson(problems.FIRST_CASES)
            susceptible = problems.POPULATION - infectious
        state[0, k], state[1, k] = susceptible, infectious
    _add_poisson_log_mass(log_w, y, state[1], problems.REPORTING, problems.BACKGROUND)


@compiled
def _add_poisson_log_mass(log_w: Floats, y: float, x: Floats, scale: float, shift: float) -> None:
    log_factorial = math.lgamma(y + 1)
    for k in range(x.size):
        rate = scale * x[k] + shift
        log_w[k] += (y * math.log(rate) if y else 0.0) - rate - log_factorial


@compiled
def _normalise(log_w: Floats, w: Floats) -> tuple[float, float]:
    """Make the weights sum to one; return the log of their former sum, and the ESS."""
    peak = log_w[0]
    for k in range(w.size):
        peak = max(peak, log_w[k])
    total = 0.0
    for k in range(w.size):
        w[k] = math.exp(log_w[k] - peak)
        total += w[k]
    log_total = peak + math.log(total)
    squares = 0.0
    for k in range(w.size):
        log_w[k] -= log_total
        w[k] /= total
        squares += w[k] * w[k]
    return log_total, 1 / squares


@compiled
def _moments(x: Floats, w: Floats) -> tuple[float, float]:
    first = second = 0.0
    for k in range(x.size):
        first += w[k] * x[k]
        second += w[k] * x[k] * x[k]
    return first, second - first * first


@compiled
def _resample(state: Floats, w: Floats, u: float, marks: Indices, out: Floats) -> None:
    """Resample systematically, without the mispredicted branches of the usual merge loop."""
    n = w.size
    marks[:] = 0
    position = u
    for k in range(n - 1):
        position += n * w[k]
        marks[np.uint32(position)] = k + 1  # The first slot past the offspring of k.
    for component in range(len(state)):
        ancestor = np.uint32(0)
        for k in range(n):
            ancestor = max(ancestor, marks[k])
            out[component, k] = state[component, ancestor]


@compiled
def _filter(
    advance: Callable[..., None], size: int, rng: Generator, y: Floats, n: int, threshold: float
) -> tuple[float, Floats, Floats, Floats]:
    state, spare = np.zeros((size, n)), np.empty((size, n))
    log_w, w = np.full(n, -math.log(n)), np.empty(n)
    marks = np.empty(n + 2, np.uint32)  # Rounding can carry a position up to n + 1.
    mean, var, ess = np.empty((y.size, size)), np.empty((y.size, size)), np.empty(y.size)
    log_likelihood = 0.0
    for t in range(y.size):
        if t and ess[t - 1] < threshold * n:
            _resample(state, w, rng.random(), marks, spare)
            state, spare = spare, state
            log_w[:] = -math.log(n)
        advance(rng, state, log_w, y[t], t)
        increment, ess[t] = _normalise(log_w, w)
        log_likelihood += increment
        for component in range(size):
            mean[t, component], var[t, component] = _moments(state[component], w)
    return log_likelihood, mean, var, ess


# The step function and the number of state components.
MODELS = {
    "volatility": (_advance_volatility, 1),
    "ricker": (_advance_ricker, 1),
    "sir": (_advance_sir, 2),
}


def prepare(model: str, particles: int, ess_threshold: float) -> Run:
    y = problems.observations(model)

    def run(seed: int) -> Answer:
        rng = Generator(np.random.SFC64(seed))  # The fastest of NumPy's bit generators.
        return problems.summarise(*_filter(*MODELS[model], rng, y, particles, ess_threshold))

    return run
