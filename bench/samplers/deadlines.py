"""SMC samplers that report how well they kept time."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np

import motes as mt
from bench.contender import Answer, Run, UnavailableError
from bench.filters.problems import observations
from bench.samplers.with_motes import fit_volatility

# It ends by itself if the harness is killed.
SPIN = """
import os
parent = os.getppid()
print(flush=True)
while os.getppid() == parent:
    sum(range(10_000))
"""


@contextmanager
def competing_process() -> Iterator[None]:
    """Keep one of this process's cores busy."""
    with subprocess.Popen([sys.executable, "-c", SPIN], stdout=subprocess.PIPE) as process:
        try:
            os.sched_setaffinity(process.pid, [max(os.sched_getaffinity(0))])
            process.stdout.readline()
            yield
        finally:
            process.kill()


def logistic(beta: Any, x: Any, y: Any) -> Any:
    return y * (x @ beta) - np.logaddexp(0, x @ beta)


def fit_logistic(records: int, **options: Any) -> mt.Posterior:
    rng = np.random.default_rng(1)
    x = rng.normal(size=(records, 4))
    y = rng.logistic(size=records) < x @ [1.0, -1.0, 0.5, 0.0]
    return mt.smc(logistic, data=(x, y), prior=mt.Normal(np.zeros(4), 2), progress=False, **options)


def prepare(method: str, size: int, compete: bool = False, **options: Any) -> Run:
    if compete and not hasattr(os, "sched_setaffinity"):
        raise UnavailableError("this system cannot pin a process to a core")

    def run(seed: int) -> Answer:
        with competing_process() if compete else nullcontext():
            if method == "smc":
                fit = fit_logistic(size, seed=seed, threads=2, **options)
            else:
                y = observations("volatility", size)
                fit = fit_volatility(mt.smc2, y, seed=seed, threads=2, **options)
        return {
            "wait_fraction": fit.wait_fraction,
            "move_seconds": float(fit.stages["seconds"].sum()),
        }

    return run
