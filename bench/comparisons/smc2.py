"""SMC² for the three parameters of stochastic volatility, on the first 100 returns with 100 state
particles: 250 samples, and 3 moves whenever the ESS falls to half, against `particles`.
"""

from collections.abc import Iterator

from bench.samplers.contenders import against_particles
from bench.table import Row

PEERS = {"particles": "particles"}


def measure() -> Iterator[Row]:
    yield from against_particles("SMC²", method="smc2", steps=100, samples=250, moves=3)
