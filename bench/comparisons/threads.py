"""The volatility filter on two threads and on one, which must give the same bits. At 100 particles
the aim is to lose nothing; the target leaves 5% for timing noise. Both sides may use two cores, so
that they differ only in `threads=`.
"""

from collections.abc import Iterator
from dataclasses import replace

from bench.agreement import DisagreementError
from bench.filters.contenders import SCHEDULES, motes
from bench.race import race
from bench.table import Row, speed_up

TARGETS = {100_000: 1.6, 100: 0.95}


def measure() -> Iterator[Row]:
    for particles, target in TARGETS.items():
        for threshold, schedule in SCHEDULES.items():
            case = f"{particles:,} particles, {schedule}"
            options = {"model": "volatility", "particles": particles, "ess_threshold": threshold}
            one, two = motes("one thread", **options), motes("two threads", threads=2, **options)
            one = replace(one, cores=2)
            results = race([one, two])
            if two not in results:
                return
            if results[one].estimates("log_likelihood") != results[two].estimates("log_likelihood"):
                raise DisagreementError(f"one thread and two give different bits at {case}")
            yield speed_up(case, results[two], results[one], target)
