"""A bootstrap filter for stochastic volatility (mu = -1.02, rho = 0.9702, sigma = 0.178) on 750
returns, against `particles` and hand-written Numba and JAX filters.
"""

from collections.abc import Iterator
from dataclasses import replace

from bench.filters import problems
from bench.filters.contenders import against_peers, on_any
from bench.table import Row

PEERS = {"particles": "particles", "numba": None, "jax": None}

HAND_WRITTEN = {"Numba": on_any(3), "JAX": on_any(1)}
TARGETS = {
    100_000: {"particles": {"avx512": 8, "avx2": 6}, **HAND_WRITTEN},
    1_000: {"particles": on_any(20), **HAND_WRITTEN},
}


def measure() -> Iterator[Row]:
    data = "GBP/USD" if problems.GBP_USD.exists() else "Simulated returns"
    for particles, targets in TARGETS.items():
        for row in against_peers("volatility", particles, targets):
            yield replace(row, case=f"{data}, {row.case}")
