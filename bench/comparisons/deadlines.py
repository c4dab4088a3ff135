"""SMC samplers on two threads, beside a process that keeps one of their two cores busy unless the
row says otherwise. SMC² has 200 samples of 100 particles on 750 returns, and SMC has 1,000 samples
for a logistic regression on 5,000 records. The long moves filter 30,000 returns with 1,000
particles.
"""

from collections.abc import Iterator
from statistics import median

from bench.contender import Contender
from bench.filters.contenders import motes
from bench.race import Result, race
from bench.table import Row, figure

BUDGET, MOVES, TARGET = 2.0, 3, 5
PROBLEMS = {
    "SMC²": {"method": "smc2", "size": 750, "samples": 200},
    "SMC": {"method": "smc", "size": 5_000, "samples": 1_000},
}
SHORT_BUDGET, LONG_SERIES, MANY_PARTICLES = 0.05, 30_000, 1_000


def sampler(**options: object) -> Contender:
    return Contender("motes", "bench.samplers.deadlines", options, cores=2)


def typical(result: Result, quantity: str) -> float:
    return median(result.estimates(quantity))


def waiting(case: str, result: Result, at_most: float | None) -> Row:
    measured = f"move phases of {figure(typical(result, 'move_seconds'))} s"
    return Row(case, measured, 100 * typical(result, "wait_fraction"), "%", at_most=at_most)


def overrun(case: str, result: Result, budget: float) -> Row:
    used = typical(result, "move_seconds")
    measured = f"{1000 * used:,.1f} ms used of {1000 * budget:,.0f} ms"
    return Row(case, measured, 100 * (used / budget - 1), "%", at_most=TARGET)


def measure() -> Iterator[Row]:
    for name, problem in PROBLEMS.items():
        timed = sampler(budget=BUDGET, compete=True, **problem)
        fixed = sampler(moves=MOVES, compete=True, **problem)
        results = race([timed, fixed], rounds=5, warm_up=False)
        if not results:
            return
        yield waiting(f"{name}, waiting with a budget", results[timed], TARGET)
        yield waiting(f"{name}, waiting with {MOVES} moves a stage", results[fixed], None)
        yield overrun(f"{name}, overrun", results[timed], BUDGET)

    options = {"method": "smc2", "size": LONG_SERIES, "particles": MANY_PARTICLES, "samples": 16}
    timed = sampler(budget=SHORT_BUDGET, **options)
    one_move = motes("motes", model="volatility", steps=LONG_SERIES, particles=MANY_PARTICLES)
    results = race([timed, one_move], rounds=3, warm_up=False)
    case = f"SMC² alone, overrun when a move takes {figure(1000 * results[one_move].seconds)} ms"
    yield overrun(case, results[timed], SHORT_BUDGET)
