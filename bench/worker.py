"""A contender's process, and the harness's handle on it. They exchange lines of JSON."""

import importlib
import json
import os
import resource
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bench.contender import Answer, Contender, UnavailableError

ROOT = Path(__file__).resolve().parents[1]


@dataclass(frozen=True)
class Sample:
    seconds: float  # For one call.
    peak_megabytes: float  # Resident memory of the whole process, since it started.
    answer: Answer


class Worker:
    """Runs one contender on request, and is idle in between."""

    def __init__(self, contender: Contender) -> None:
        self._name = contender.name
        threads = str(contender.cores)
        # Such overrides slow a current NumPy, which would flatter motes.
        inherited = {k: v for k, v in os.environ.items() if not k.startswith("OPENBLAS_")}
        job = json.dumps([contender.module, dict(contender.options), contender.cores])
        self._process = subprocess.Popen(
            [python_for(contender.environment), "-m", "bench.worker", job],
            cwd=ROOT,
            env={**inherited, "OMP_NUM_THREADS": threads, **contender.variables},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def wait_until_ready(self) -> None:
        if reason := self._receive():
            raise UnavailableError(reason)

    def run(self, seed: int, at_least: float) -> Sample:
        """Time calls with `seed` until `at_least` seconds have passed."""
        print(json.dumps([seed, at_least]), file=self._process.stdin, flush=True)
        return Sample(*self._receive())

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _receive(self) -> Any:
        line = self._process.stdout.readline()
        if not line:
            status = self._process.wait()
            raise RuntimeError(f"{self._name} ended with status {status}; its error is above")
        return json.loads(line)


def python_for(environment: str | None) -> str:
    if environment is None:
        return sys.executable
    python = ROOT / ".tools" / f"peer-{environment}" / "bin" / "python"
    if not python.exists():
        raise RuntimeError(f"the {environment} environment is missing; `make bench` installs it")
    return str(python)


def _confine(cores: int) -> None:
    """Pin this process, since some peers start threads whatever they are told."""
    can_pin = hasattr(os, "sched_setaffinity")
    allowed = sorted(os.sched_getaffinity(0)) if can_pin else range(os.cpu_count() or 1)
    if len(allowed) < cores:
        raise UnavailableError(f"needs {cores} cores, and there are {len(allowed)}")
    if can_pin:
        os.sched_setaffinity(0, allowed[-cores:])


def _peak_megabytes() -> float:
    # Linux's getrusage also counts the parent's memory at the time of the fork.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def _serve(module: str, options: dict[str, Any], cores: int) -> None:
    # Whatever a peer prints goes to stderr, so that it cannot be taken for a reply.
    with os.fdopen(os.dup(1), "w", buffering=1) as replies:
        os.dup2(2, 1)
        try:
            _confine(cores)
            run = importlib.import_module(module).prepare(**options)
        except UnavailableError as reason:
            print(json.dumps(str(reason)), file=replies)
            return
        print(json.dumps(None), file=replies)
        for request in sys.stdin:
            seed, at_least = json.loads(request)
            calls, elapsed, start = 0, 0.0, time.perf_counter()
            while calls == 0 or elapsed < at_least:
                answer = run(seed)
                calls, elapsed = calls + 1, time.perf_counter() - start
            print(json.dumps([elapsed / calls, _peak_megabytes(), answer]), file=replies)


if __name__ == "__main__":
    _serve(*json.loads(sys.argv[1]))
