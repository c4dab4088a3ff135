"""The same Runge-Kutta pair and controller in Numba: fast-math, constant sizes, no allocation."""

import math

import numba
import numpy as np
from numpy.typing import NDArray

from bench.contender import Answer, Run
from bench.integrators import problem, with_motes
from bench.integrators.problem import ATOL, DIMENSION, FORCING, GAP, GAPS, MAX_STEPS, RTOL

Floats = NDArray[np.float64]

A = (
    970286171893 / 4311952581923,
    6584761158862 / 12103376702013,
    2251764453980 / 15575788980749,
    26877169314380 / 34165994151039,
    0.0,
)
B = (
    1153189308089 / 22510343858157,
    1772645290293 / 4653164025191,
    -1672844663538 / 4480602732383,
    2114624349019 / 3568978502595,
    5198255086312 / 14908931495163,
)
EMBEDDED = (
    1016888040809 / 7410784769900,
    11231460423587 / 58533540763752,
    -1563879915014 / 6823010717585,
    606302364029 / 971179775848,
    1097981568119 / 3980877426909,
)
E = tuple(b - embedded for b, embedded in zip(B, EMBEDDED, strict=True))
LEAST_MEMORY = math.log(1e-8)

inlined = numba.njit(fastmath=True, error_model="numpy", inline="always")


@inlined
def attempt(x: Floats, i: int, h: float, work: Floats) -> float:
    """Leave a step's result in work[0], and return its mean squared error."""
    for d in range(DIMENSION):
        work[0, d] = work[1, d] = x[i, d]
        work[2, d] = 0.0
    for stage in range(5):
        for d in range(DIMENSION):
            ahead, two_back = work[1, (d + 1) % DIMENSION], work[1, (d - 2) % DIMENSION]
            work[3, d] = work[1, (d - 1) % DIMENSION] * (ahead - two_back) - work[1, d] + FORCING
        for d in range(DIMENSION):
            slope, solution = work[3, d], work[0, d]
            work[1, d] = solution + A[stage] * h * slope
            work[0, d] = solution + B[stage] * h * slope
            work[2, d] += E[stage] * slope
    squares = 0.0
    for d in range(DIMENSION):
        squares += (h * work[2, d] / (ATOL + RTOL * max(abs(x[i, d]), abs(work[0, d])))) ** 2
    return squares / DIMENSION


@inlined
def integrate(x: Floats, i: int, duration: float, work: Floats) -> None:
    now, h, memory = 0.0, duration, LEAST_MEMORY
    for _ in range(MAX_STEPS):
        square = attempt(x, i, h, work)
        if square <= 1:
            for d in range(DIMENSION):
                x[i, d] = work[0, d]
            if h >= duration - now:
                return
            now += h
        log_square = math.log(max(square, 1e-30))
        exponent = -0.085 * log_square
        if square <= 1:
            exponent, memory = exponent + 0.02 * memory, max(log_square, LEAST_MEMORY)
        h *= min(max(0.9 * math.exp(exponent), 0.2), 10.0)
        if 1.01 * h > duration - now:
            h = duration - now


@numba.njit(fastmath=True, error_model="numpy")
def move(start: Floats, pieces: int) -> Floats:
    # Shapes that the compiler knows let it keep the stages in registers.
    x, work = start.copy().reshape(len(start), DIMENSION), np.empty((4, DIMENSION))
    means = np.zeros((GAPS + 1, DIMENSION))
    for row in range(1, GAPS + 1):
        for i in range(len(x)):
            for _ in range(pieces):
                integrate(x, i, GAP / pieces, work)
            for d in range(DIMENSION):
                means[row, d] += x[i, d]
    return means / len(x)


def prepare(pieces: int) -> Run:
    start = np.ascontiguousarray(with_motes.move(with_motes.Lorenz(), 0).particles)

    def run(seed: int) -> Answer:
        return problem.summarise(move(start, pieces))

    return run
