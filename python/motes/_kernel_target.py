"""Chains that the user's own Markov kernel moves."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._layout import Layout
from ._native import Floats, Message
from ._numbers import as_floats
from ._tape import Tape
from ._target import Target
from ._trace import record_result, symbols
from ._trace_function import Signature, argument_names, trace_function


def kernel_target(kernel: Any, start: Any) -> Target:
    """`kernel(x)` is traced, and `kernel(x, rng)` runs in Python."""
    names = argument_names(kernel, "kernel")
    if len(names) not in (1, 2):
        raise TypeError("kernel must take the state, as kernel(x), or else be kernel(x, rng)")
    if start is None or isinstance(start, str):
        raise ValueError("a kernel needs a start: a number, an array or a dict of these")
    is_dict = isinstance(start, Mapping)
    values = start if is_dict else {names[0]: start}
    layout = Layout.of({name: as_floats(value, "start") for name, value in values.items()})
    signature = Signature(layout, not is_dict)
    target = Target(getattr(kernel, "__name__", "kernel").strip("<>"), signature)
    target.arrays["start"] = target.flatten(values, "start")

    def check(returned: Layout) -> None:
        if returned != layout:
            raise ValueError(
                f"kernel must return a state like the start, {layout}, and returned {returned}"
            )

    def body(tape: Tape) -> None:
        state = signature.whole(symbols(layout, "parameter", tape))
        check(record_result("kernel", signature.fields(kernel(state)), tape, layout))

    def respond(request: Message) -> dict[str, Floats]:
        state = signature.whole(layout.split(request.arrays["x"], lambda values: values[()]))
        moved = signature.fields(kernel(state, np.random.default_rng(request.fields["key"])))
        flat = target.flatten(moved, "what kernel returned")
        check(Layout({name: np.shape(value) for name, value in moved.items()}))
        return {"values": flat}

    if len(names) == 1:
        target.add_tape("kernel", trace_function("kernel", kernel, body)[0])
    else:
        target.spec["hosted_kernel"], target.respond = True, respond
    return target
