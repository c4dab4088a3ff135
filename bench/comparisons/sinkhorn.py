"""Sinkhorn's iteration between weighted points in the unit square and a slightly moved copy, with
squared Euclidean cost, regularisation 0.003 and 24 neighbours. One iteration is the difference
between runs of 100 and 1,100; SciPy has the same graph in two CSR matrices, with its points in
spatial order, and must reach the same cost within 1%. A whole solve is 100 iterations, from the
points to the plan's cost. The sparse plan costs less, because the graph limits its blur.
"""

import math
from collections.abc import Iterator

from bench.agreement import DisagreementError
from bench.contender import Contender
from bench.race import Result, race
from bench.table import Row, figure, speed_up

PEERS = {"scipy": None, "POT": None}
FEW, MANY = 100, 1100


def _contender(solver: str, points: int = 5000, iterations: int = FEW) -> Contender:
    options = {"solver": solver, "points": points, "iterations": iterations}
    return Contender(solver, "bench.transport", options)


def _last(result: Result, quantity: str) -> float:
    return result.estimates(quantity)[-1]


def _iteration() -> Row:
    contenders = [
        _contender(name, iterations=n) for name in ("motes", "SciPy") for n in (FEW, MANY)
    ]
    results = list(race(contenders).values())
    costs = [_last(result, "cost") for result in results[1::2]]
    if not math.isclose(*costs, rel_tol=0.01):
        raise DisagreementError(f"the cost is {costs[0]} from motes but {costs[1]} from SciPy")
    ours, theirs = (
        1e6 * (long.seconds - short.seconds) / (_last(long, "iterations") - FEW)
        for short, long in (results[:2], results[2:])
    )
    measured = f"motes {figure(ours)} µs, SciPy {figure(theirs)} µs"
    return Row("one sparse iteration, 5,000 points", measured, theirs / ours, "x", at_least=2)


def _whole_solve() -> Iterator[Row]:
    results = list(race([_contender("motes"), _contender("POT")], rounds=3).values())
    if len(results) == 2:
        yield speed_up("a whole solve, 5,000 points, sparse against dense", *results, at_least=20)
        ours, theirs = (_last(result, "cost") for result in results)
        repaired = _last(results[0], "repaired")
        measured = f"motes {figure(ours)} with {repaired:.2%} repaired, POT {figure(theirs)}"
        yield Row("the costs of those plans", measured, ours / theirs, "x")


def _growth() -> Row:
    sizes = (20_000, 200_000)
    results = race([_contender("motes", n, 30) for n in sizes], rounds=3).values()
    small, large = (
        1e9 * result.seconds / (n * math.log2(n)) for result, n in zip(results, sizes, strict=True)
    )
    case = "time over N log2 N, 200,000 points against 20,000, 30 iterations"
    return Row(
        case, f"{figure(large)} ns against {figure(small)} ns", large / small, "x", at_most=1.5
    )


def measure() -> Iterator[Row]:
    yield _iteration()
    yield from _whole_solve()
    yield _growth()
