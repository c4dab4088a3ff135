"""A coupled filter in a process of its own, whose memory can then be measured."""

from dataclasses import replace

from bench.contender import Run
from bench.pairs.problems import AR2


def prepare(particles: int, steps: int) -> Run:
    pair = replace(AR2, steps=steps).pair("transport", particles)
    # Each resampling solves for a plan; without one the memory would mean nothing.
    return lambda seed: {"repaired": float(pair(seed).repaired.max())}
