"""The seed alone decides a result."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import motes as mt
from tests import continuous, models, problems, statistical
from tests.compare import digest


def digests(threads):
    """Enough particles for seven threads to share, in a number that no block divides."""
    common = {"seed": 2**64 - 1, "threads": threads}
    full = {"particles": 30_011, "quantiles": [0.1, 0.5], "paths": True, **common}
    returns = np.sin(np.arange(10))
    results = {
        scheme: mt.particle_filter(
            models.Volatility(), returns, resampling=scheme, ess_threshold=0.9, **full
        )
        for scheme in statistical.SCHEMES
    }
    for name in ("vector, times, t0, gaps", "dict", "callback"):
        problem = problems.ALL[name]
        results[name] = mt.particle_filter(problem.model, problem.y, **problem.options, **full)
    results["epidemic"] = mt.particle_filter(models.Epidemic(size=763), [2, 3, 12, 25], **full)
    results["replicates"] = mt.particle_filter(models.Walk(), returns, replicates=23, **common)
    results["simulate"] = mt.simulate(models.Epidemic(size=763), 5, replicates=9001, **common)
    lorenz = mt.models.Lorenz96(initial_sd=3.0)
    results["lorenz"] = mt.simulate(lorenz, times=[0.1, 0.2], t0=0, replicates=601, **common)
    results["ode, sde"] = mt.simulate(continuous.SWINGING, 3, replicates=1801, **common)
    for step in (None, 0.1):
        network = mt.models.Autoregulation(step=step)
        results[f"reactions, step {step}"] = mt.simulate(network, 3, replicates=1801, **common)
    return {name: digest(result) for name, result in results.items()}


@pytest.fixture(scope="module")
def reference():
    return digests(threads=1)


@pytest.mark.parametrize("threads", [2, 7])
def test_any_number_of_threads(reference, threads):
    assert digests(threads) == reference


@pytest.mark.parametrize("name", ["generic", "avx2", "avx512"])
def test_any_instruction_set(reference, python, name):
    program = """
        import json
        import motes as mt
        from tests import models, test_same_bits

        used = mt.particle_filter(models.Walk(), [0]).instruction_set
        print(json.dumps([used, test_same_bits.digests(2)]))
    """
    used, found = json.loads(python(program, MOTES_ISA=name).stdout)
    if used != name and name != "generic":
        pytest.skip(f"this processor has no {name}")
    assert (used, found) == (name, reference)


def test_calls_from_several_python_threads(reference):
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(digests, [1, 2, 3])) == [reference] * 3
