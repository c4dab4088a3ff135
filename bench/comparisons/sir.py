"""A bootstrap filter for an SIR epidemic among 10,000 people, with eight binomial draws a day, on
60 simulated Poisson counts, against a hand-written Numba filter.
"""

from collections.abc import Iterator

from bench.filters.contenders import against_peers, on_any
from bench.table import Row

PEERS = {"numba": None}


def measure() -> Iterator[Row]:
    return against_peers("sir", 20_000, {"Numba": on_any(2)})
