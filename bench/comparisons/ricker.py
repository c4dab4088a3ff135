"""A bootstrap filter for a chaotic Ricker population (log growth rate 3.8) on 200 simulated
Poisson counts, against a hand-written Numba filter.
"""

from collections.abc import Iterator

from bench.filters.contenders import against_peers, on_any
from bench.table import Row

PEERS = {"numba": None}


def measure() -> Iterator[Row]:
    return against_peers("ricker", 100_000, {"Numba": on_any(2)})
