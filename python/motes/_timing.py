"""How a run with deadlines keeps time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _checks
from ._numbers import as_floats
from ._tape import Tape
from ._target import Target
from ._trace import record_result, symbols
from ._trace_function import trace_function


@dataclass(frozen=True)
class VirtualClock:
    """A clock that only moves advance, which makes a run with a budget repeatable.

    `hold` is the time in seconds that a move takes: a number, a distribution, or a traced function
    that returns one of these for the state being left. That state is a dict of the parameters,
    or the parameter itself if a `log_likelihood` or a `kernel` has just one.
    """

    __module__ = "motes"

    hold: Any | Callable[[Any], Any]

    def __post_init__(self) -> None:
        if not callable(self.hold) and not hasattr(self.hold, "draw"):
            _checks.seconds(self.hold, "hold")


def set_timing(target: Target, clock: Any, schedule: Any, workers: Any) -> dict[str, Any]:
    """Add a clock and a schedule to the target, and return the option that goes with them."""
    count = 0 if workers is None else _checks.whole(workers, "workers")
    if schedule is not None:
        counts = as_floats(schedule, "schedule")
        is_valid = counts.ndim == 2 and counts.shape[1] and np.all((counts >= 0) & (counts < 2**53))
        if not is_valid or np.any(counts % 1):
            raise ValueError(
                "schedule must be the `schedule` of an earlier result: counts of moves, shaped "
                "(deadline, worker)"
            )
        target.arrays["schedule"], count = counts, counts.shape[1]
    if clock is not None:
        if not isinstance(clock, VirtualClock):
            raise TypeError(f"clock is {clock!r:.60}; it must be a VirtualClock, or None")
        target.add_tape("hold", _trace_hold(clock.hold, target))
    return {"workers": count}


def _trace_hold(hold: Any, target: Target) -> Tape:
    def body(tape: Tape) -> None:
        state = target.signature.whole(symbols(target.layout, "parameter", tape))
        layout = record_result("hold", hold(state) if callable(hold) else hold, tape)
        if layout.size != 1:
            raise ValueError(f"hold must be one number, and is {layout}")

    return trace_function("hold", hold, body)[0]
