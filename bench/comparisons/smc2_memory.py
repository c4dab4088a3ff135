"""Peak resident memory of a Python process that runs SMC² once on the volatility model, above that
of a run with 32 samples of 32 particles. The first row is the base of the ratios, whose targets
leave a tenth for the allocator.
"""

from collections.abc import Iterator

from bench.contender import Contender
from bench.race import race
from bench.table import Row, figure

SAMPLES, PARTICLES, STEPS = 500, 4_000, 25


def peak_megabytes(samples: int = SAMPLES, particles: int = PARTICLES, steps: int = STEPS) -> float:
    options = {"samples": samples, "particles": particles, "steps": steps, "moves": 1}
    contender = Contender("motes", "bench.samplers.with_motes", {"method": "smc2", **options})
    return race([contender], rounds=1, warm_up=False, at_least=0)[contender].peak_megabytes


def measure() -> Iterator[Row]:
    idle = peak_megabytes(32, 32)
    base = peak_megabytes() - idle
    case = f"{SAMPLES:,} samples of {PARTICLES:,} particles, {STEPS} steps"
    yield Row(case, f"{figure(1e6 * base / (SAMPLES * PARTICLES))} bytes a particle", base, " MB")
    for case, change, expected in [
        ("4 times the samples", {"samples": 4 * SAMPLES}, 4),
        ("4 times the particles", {"particles": 4 * PARTICLES}, 4),
        ("30 times the steps", {"steps": 30 * STEPS}, 1),
    ]:
        used = peak_megabytes(**change) - idle
        yield Row(case, f"{figure(used)} MB", used / base, "x", at_most=1.1 * expected)
