"""The paper's Lorenz '96 drift and tolerances, from starts spread over the attractor."""

import numpy as np
from numpy.typing import NDArray

from bench.contender import Answer

DIMENSION, FORCING = 8, 4.8801
RTOL, ATOL, MAX_STEPS = 1e-6, 1e-4, 1000
PARTICLES, GAP, GAPS = 10_000, 0.4, 25
START_MEAN, START_SD, SEED = 2.0, 2.0, 1
# The steps differ a little between programs, and the dynamics magnify that as time goes on.
AGREEMENT = {"early": ATOL / 100, "late": ATOL * GAPS}


def summarise(means: NDArray[np.float64]) -> Answer:
    """From the ensemble's mean at each time, one component early on and at the end."""
    return {"early": float(means[1, 0]), "late": float(means[GAPS, 0])}
