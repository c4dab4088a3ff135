"""Peak resident memory of a whole Python process that runs the volatility filter once, resampling
at every step. The target for growth leaves room for the results, which have a row for each step.
"""

from collections.abc import Iterator

from bench.filters.contenders import motes
from bench.race import race
from bench.table import Row, figure


def peak_megabytes(particles: int, steps: int) -> float:
    options = {"model": "volatility", "particles": particles, "steps": steps, "ess_threshold": 1.0}
    (result,) = race([motes("motes", **options)], rounds=1, warm_up=False, at_least=0).values()
    return result.peak_megabytes


def measure() -> Iterator[Row]:
    short, long = peak_megabytes(100_000, 100), peak_megabytes(100_000, 10_000)
    measured = f"{figure(long)} MB against {figure(short)} MB"
    case = "100,000 particles, 10,000 steps against 100"
    yield Row(case, measured, long / short, "x", at_most=1.1)

    particles = 10_000_000
    peak = peak_megabytes(particles, 20)
    measured = f"{figure(1e6 * peak / particles)} bytes a particle"
    yield Row(f"{particles:,} particles, 20 steps", measured, peak, " MB", at_most=600)
