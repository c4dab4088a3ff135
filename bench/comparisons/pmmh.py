"""One PMMH chain for the three parameters of stochastic volatility, on the first 100 returns with
100 state particles: 200 moves of warm-up and 800 draws, against `particles`.
"""

from collections.abc import Iterator

from bench.samplers.contenders import against_particles
from bench.table import Row

PEERS = {"particles": "particles"}


def measure() -> Iterator[Row]:
    yield from against_particles("PMMH", method="pmmh", steps=100, warmup=200, draws=800)
