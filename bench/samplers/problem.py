"""The prior on the volatility model that every contender shares, and the answer that each gives."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from bench.contender import Answer

PARTICLES = 100

# Both packages have these families, with the same arguments.
PRIOR = {"mu": ("Normal", -1.0, 0.5), "rho": ("Beta", 18.0, 2.0), "sigma": ("Gamma", 4.0, 16.0)}


def prior(families: object) -> dict[str, object]:
    """The prior, made of the distributions of a module."""
    return {name: getattr(families, law)(*arguments) for name, (law, *arguments) in PRIOR.items()}


def summarise(draws: Mapping[str, ArrayLike], weights: ArrayLike | None = None) -> Answer:
    answer = {}
    for name in PRIOR:
        values = np.ravel(draws[name])
        mean = np.average(values, weights=weights)
        answer[f"{name} mean"] = float(mean)
        answer[f"{name} variance"] = float(np.average((values - mean) ** 2, weights=weights))
    return answer
