"""Enter these samplers in a race, without importing them."""

from collections.abc import Iterator
from statistics import fmean, median, variance

from bench.agreement import check_agreement
from bench.contender import Contender
from bench.race import Result, race
from bench.samplers.problem import PRIOR
from bench.table import Row, figure

TARGET = 30


def against_particles(case: str, **options: object) -> Iterator[Row]:
    contenders = [
        Contender("motes", "bench.samplers.with_motes", options),
        Contender("particles", "bench.samplers.with_particles", options, environment="particles"),
    ]
    results = ours, theirs = list(race(contenders).values())
    check_agreement(results, apart_from=["filter_steps"])

    measured = ", ".join(
        f"{r.name} {figure(fmean(r.estimates('filter_steps')))} steps in {figure(r.seconds)} s"
        for r in results
    )
    ratio = steps_per_second(ours) / steps_per_second(theirs)
    yield Row(f"{case}, filter steps a second", measured, ratio, "x", at_least=TARGET)

    rates = [effective_samples(result) / result.seconds for result in results]
    measured = f"motes {figure(rates[0])}, particles {figure(rates[1])}"
    yield Row(f"{case}, effective samples a second", measured, rates[0] / rates[1], "x")


def steps_per_second(result: Result) -> float:
    return median(sample.answer["filter_steps"] / sample.seconds for sample in result.samples)


def effective_samples(result: Result) -> float:
    """How many independent draws would give means that vary as little between the rounds."""
    return 1 / fmean(
        variance(result.estimates(f"{name} mean")) / fmean(result.estimates(f"{name} variance"))
        for name in PRIOR
    )
