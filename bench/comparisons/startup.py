"""A new Python process imports motes and NumPy, traces the volatility model, filters 750 returns
with 1,000 particles, and exits.
"""

import subprocess
import sys
from collections.abc import Iterator

from bench.contender import Answer, Contender, Run
from bench.race import race
from bench.table import Row, figure

PROGRAM = "from bench.filters.with_motes import prepare; prepare('volatility', 1000)({seed})"


def prepare() -> Run:
    def run(seed: int) -> Answer:
        subprocess.run([sys.executable, "-c", PROGRAM.format(seed=seed)], check=True)
        return {}

    return run


def measure() -> Iterator[Row]:
    (result,) = race([Contender("motes", __name__)], at_least=0).values()
    slowest = max(sample.seconds for sample in result.samples)
    measured = f"slowest run {figure(slowest)} s"
    yield Row("Import to first result", measured, result.seconds, " s", at_most=1)
