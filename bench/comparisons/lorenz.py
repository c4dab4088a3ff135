"""10,000 paths of Lorenz '96 in 8 dimensions over 10 time units, at rtol 1e-6 and atol 1e-4,
against the same Runge-Kutta pair and controller in Numba. The integrator starts afresh at each
interval; the paper's is 0.05. Both sides have the same starts, and their mean paths must agree.
The times for motes include tracing, drawing the starts and a filter's moments.
"""

import math
from collections.abc import Iterator

from bench.agreement import DisagreementError
from bench.contender import Contender
from bench.filters.contenders import INSTRUCTION_SETS, on_any
from bench.integrators.problem import AGREEMENT, GAP
from bench.race import Result, race
from bench.table import Row, speed_up

PEERS = {"numba": None}
TARGETS = {"fused": {"avx512": 4.5, "avx2": 3}, "traced": on_any(1.5)}


def measure() -> Iterator[Row]:
    for pieces in (8, 1):
        ours = {
            (form, isa): Contender(
                f"motes ({label})",
                "bench.integrators.with_motes",
                {"pieces": pieces, "fused": form == "fused"},
                {"MOTES_ISA": isa},
            )
            for form in TARGETS
            for isa, label in INSTRUCTION_SETS.items()
        }
        theirs = Contender("Numba", "bench.integrators.with_numba", {"pieces": pieces})
        results = race([*ours.values(), theirs])
        for (form, isa), contender in ours.items():
            if contender in results:
                _check_paths(results[contender], results[theirs])
                case = f"{form}, intervals of {GAP / pieces:g}"
                yield speed_up(case, results[contender], results[theirs], TARGETS[form][isa])


def _check_paths(ours: Result, theirs: Result) -> None:
    for quantity, value in ours.samples[0].answer.items():
        other = theirs.samples[0].answer[quantity]
        if not math.isclose(value, other, abs_tol=AGREEMENT[quantity]):
            raise DisagreementError(
                f"{quantity} is {value:.8g} from {ours.name} but {other:.8g} from {theirs.name}"
            )
