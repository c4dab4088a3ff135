"""Variance and processor time of coupled filters, and their ratios between couplings."""

import os
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

import motes as mt
from bench.pairs.problems import DIFFUSION, Problem


def repeat(run: Callable[[int], Any], runs: int) -> tuple[list[Any], float]:
    """The results of seeds 1 to `runs`, side by side, and the processor seconds of one."""
    start = time.process_time()
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        results = list(pool.map(run, range(1, runs + 1)))
    return results, (time.process_time() - start) / runs


@dataclass(frozen=True)
class Deltas:
    """Independent estimates of one difference of log-likelihoods."""

    values: np.ndarray
    seconds: float

    @property
    def variance(self) -> float:
        return float(self.values.var(ddof=1))

    @property
    def inefficiency(self) -> float:
        return self.variance * self.seconds


def deltas(problem: Problem, coupling: str, particles: int, runs: int, gamma: float) -> Deltas:
    fits, seconds = repeat(problem.pair(coupling, particles, gamma), runs)
    return Deltas(np.array([fit.delta for fit in fits]), seconds)


def interval(baseline: Deltas, ours: Deltas) -> np.ndarray:
    """A 90% bootstrap interval for the ratio of the variances."""
    rng = np.random.default_rng(1)
    above, below = (
        rng.choice(d.values, (2000, len(d.values))).var(axis=1, ddof=1) for d in (baseline, ours)
    )
    return np.quantile(above / below, [0.05, 0.95])


def level_difference(coupling: str, particles: int, runs: int) -> tuple[float, float]:
    """The variance and seconds of the diffusion's filtered mean at half its step, less at its own.

    Level 0 is an ordinary filter of twice the particles, whose time is left out.
    """
    model, options = DIFFUSION.model(), {**DIFFUSION.data(), "particles": 2 * particles}
    _, base = repeat(lambda seed: mt.particle_filter(model, **options, seed=seed, threads=1), 4)
    start = time.process_time()
    fit = mt.multilevel_filter(
        model, **options, levels=1, replicates=runs, coupling=coupling, seed=1, progress=False
    )
    return fit.variance[1] / fit.particles[1], (time.process_time() - start) / runs - base
