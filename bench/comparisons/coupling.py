"""The difference of the log-likelihoods at parameters 1% either side, over seeds from 1 on one
simulated series. AR is x' = 0.9 x + N(0, 1), y = x + N(0, 1) in each component, for 100 steps; the
other models are as in [the paper](coupled-paper.md). A gain is maximal coupling's figure divided by
ours, with a 90% bootstrap interval. Times are processor times. "auto" is set against the best of
"sorted", "transport" and "maximal". The multilevel row is for the diffusion's filtered mean.
"""

from collections.abc import Iterator

from bench.contender import Contender
from bench.pairs.gains import Deltas, deltas, interval, level_difference
from bench.pairs.problems import AR1, AR2, AUTOREGULATION, DIFFUSION, RICKER, Problem
from bench.race import race
from bench.table import Row, figure

COUPLINGS = ("maximal", "sorted", "transport")


def gain(case: str, found: dict[str, Deltas], ours: str, timed: bool, target: float | None) -> Row:
    pair = found["maximal"], found[ours]
    speed = pair[0].seconds / pair[1].seconds if timed else 1.0
    low, high = speed * interval(*pair)
    measured = ", ".join(
        f"{name} {figure(d.variance)} in {figure(1000 * d.seconds)} ms"
        for name, d in zip(("maximal", ours), pair, strict=True)
    )
    return Row(
        f"{case}: gain in variance{' times time' if timed else ''}",
        f"{measured}; {figure(low)}x to {figure(high)}x from {len(pair[0].values)} runs",
        speed * pair[0].variance / pair[1].variance,
        "x",
        at_least=target,
    )


def compare(
    problem: Problem, particles: int, runs: int, ours: str, timed: bool, target: float | None = None
) -> Iterator[Row]:
    case = f"{problem.name}, {particles:,} particles"
    found = {name: deltas(problem, name, particles, runs, gamma=0.01) for name in COUPLINGS}
    yield gain(case, found, ours, timed, target)

    # "auto" gives the very bits of the coupling that it names, so one run of it is enough.
    auto = problem.pair("auto", particles)(1).coupling
    best = min(found, key=lambda name: found[name].inefficiency)
    ratio = found[auto].inefficiency / found[best].inefficiency
    measured = f"auto is {auto}, the best is {best}"
    yield Row(f"{case}: variance times time, auto over best", measured, ratio, "x", at_most=2)


def multilevel(particles: int, runs: int) -> Row:
    found = {name: level_difference(name, particles, runs) for name in ("maximal", "transport")}
    measured = ", ".join(
        f"{name} {figure(variance)} in {figure(1000 * seconds)} ms"
        for name, (variance, seconds) in found.items()
    )
    theirs, ours = (variance * seconds for variance, seconds in found.values())
    case = f"Multilevel difference, {particles:,} particles: gain in variance times time"
    return Row(case, f"{measured}; {runs} runs", theirs / ours, "x")


def memory(particles: int, steps: int) -> Row:
    ours = Contender("motes", "bench.pairs.with_motes", {"particles": particles, "steps": steps})
    result = race([ours], rounds=1, warm_up=False, at_least=0)[ours]
    if not result.estimates("repaired")[0] > 0:
        raise RuntimeError("the filters never resampled, so no plan's memory was measured")
    case = f"{AR2.name}, transport, {particles:,} particles, {steps} steps: peak memory"
    measured = f"{figure(1e6 * result.peak_megabytes / particles)} bytes a pair"
    return Row(case, measured, result.peak_megabytes, " MB", at_most=2000)


def measure() -> Iterator[Row]:
    yield from compare(AR1, 1000, 100, "sorted", timed=False, target=10)
    yield from compare(AR2, 1000, 100, "transport", timed=False, target=5)
    yield from compare(RICKER, 1000, 40, "transport", timed=True)
    yield from compare(AUTOREGULATION, 1000, 40, "transport", timed=True)
    yield from compare(DIFFUSION, 5000, 40, "transport", timed=True, target=4)
    yield multilevel(1000, 12)
    yield memory(1_000_000, 8)
