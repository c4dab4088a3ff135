"""Run contenders in turn, so that a busy spell on the machine slows them all alike."""

import sys
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from statistics import median

from bench.contender import Contender, UnavailableError
from bench.worker import Sample, Worker

ROUNDS = 7
SHORTEST_TIMING = 0.2  # Seconds. Quicker calls are repeated, or scheduling noise would dominate.


@dataclass(frozen=True)
class Result:
    name: str
    samples: Sequence[Sample]

    @property
    def seconds(self) -> float:
        return median(sample.seconds for sample in self.samples)

    @property
    def peak_megabytes(self) -> float:
        return max(sample.peak_megabytes for sample in self.samples)

    def estimates(self, quantity: str) -> list[float]:
        return [sample.answer[quantity] for sample in self.samples]


def race(
    contenders: Sequence[Contender],
    *,
    rounds: int = ROUNDS,
    warm_up: bool = True,
    at_least: float = SHORTEST_TIMING,
) -> dict[Contender, Result]:
    """Time each contender once a round, on seeds 1, 2, ...; leave out those that cannot run."""
    with ExitStack() as stack:
        workers = {}
        for contender in contenders:
            worker = stack.enter_context(closing(Worker(contender)))
            try:
                worker.wait_until_ready()
            except UnavailableError as reason:
                print(f"leaving out {contender.name}: {reason}", file=sys.stderr)
                continue
            if warm_up:
                worker.run(0, at_least)
            workers[contender] = worker

        samples: dict[Contender, list[Sample]] = {contender: [] for contender in workers}
        order = list(workers)
        for seed in range(1, rounds + 1):
            for contender in order:
                samples[contender].append(workers[contender].run(seed, at_least))
            order.reverse()  # So that no contender always follows the same one.
    return {contender: Result(contender.name, samples[contender]) for contender in samples}
