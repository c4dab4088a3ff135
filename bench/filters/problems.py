"""The parameters and data that every contender shares, and the answer that each gives."""

import math
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

Series = NDArray[np.float64]

GBP_USD = Path(__file__).resolve().parents[3] / "shared/data/series/GBP_vs_USD_9798.txt"
GBP_USD_LOG_LIKELIHOOD = -492.454243

# Stochastic volatility.
MU, RHO, SIGMA = -1.02, 0.9702, 0.178
STATIONARY_SD = SIGMA / math.sqrt(1 - RHO**2)

# The Ricker map in its chaotic range, seen through Poisson counts.
GROWTH, GROWTH_SD, DETECTION, FIRST_SIZE = math.exp(3.8), 0.3, 10.0, 7.0

# An SIR epidemic with rates per day, seen through daily Poisson counts of the infectious.
POPULATION, FIRST_CASES, CONTACT, RECOVERY = 10_000, 20.0, 0.5, 0.2
REPORTING, BACKGROUND, SUBSTEPS = 0.1, 0.5, 4


def observations(model: str, steps: int | None = None) -> Series:
    """Return the series for `model`, cut or repeated to `steps` if that is given."""
    simulate = {"volatility": _returns, "ricker": _ricker_counts, "sir": _case_counts}[model]
    # Unlike Generator, RandomState gives the same stream under each peer's version of NumPy.
    y = np.array(simulate(np.random.RandomState(1)), dtype=float)
    return y if steps is None else np.resize(y, steps)


def summarise(
    log_likelihood: float, mean: ArrayLike, var: ArrayLike, ess: ArrayLike
) -> dict[str, float]:
    """Average the output over steps; contenders that agree on it have done the same work."""
    return {
        "log_likelihood": float(log_likelihood),
        "mean": float(np.mean(mean)),
        "var": float(np.mean(var)),
        "ess": float(np.mean(ess)),
    }


def _returns(rng: np.random.RandomState) -> ArrayLike:
    if GBP_USD.exists():
        rates = np.loadtxt(GBP_USD, skiprows=2, usecols=3, comments="(C)")
        return 100 * np.diff(np.log(rates))
    x = [rng.normal(MU, STATIONARY_SD)]
    while len(x) < 750:
        x.append(rng.normal(MU + RHO * (x[-1] - MU), SIGMA))
    return rng.normal(0.0, np.exp(np.array(x) / 2))


def _ricker_counts(rng: np.random.RandomState) -> ArrayLike:
    sizes = [FIRST_SIZE * math.exp(rng.normal(0.0, GROWTH_SD))]
    while len(sizes) < 200:
        sizes.append(GROWTH * sizes[-1] * math.exp(rng.normal(0.0, GROWTH_SD) - sizes[-1]))
    return rng.poisson(DETECTION * np.array(sizes))


def _case_counts(rng: np.random.RandomState) -> ArrayLike:
    infectious = rng.poisson(FIRST_CASES)
    susceptible = POPULATION - infectious
    counts = []
    for _ in range(60):
        counts.append(rng.poisson(REPORTING * infectious + BACKGROUND))
        for _ in range(SUBSTEPS):
            hazard = CONTACT * infectious / POPULATION
            infected = rng.binomial(susceptible, -math.expm1(-hazard / SUBSTEPS))
            recovered = rng.binomial(infectious, -math.expm1(-RECOVERY / SUBSTEPS))
            susceptible -= infected
            infectious += infected - recovered
    return counts
