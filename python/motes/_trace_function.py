"""Traces plain functions: a record's log-likelihood, a Markov kernel, a hold time."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, TypeVar

from ._hidden_state import Generators, check_repeatable
from ._layout import Layout
from ._tape import Tape, recording
from ._trace_hints import clarified

T = TypeVar("T")


def argument_names(function: Any, role: str) -> list[str]:
    """The positional arguments that have no default."""
    if not callable(function):
        raise TypeError(f"{role} is {function!r:.60}; it must be a function")
    return [
        parameter.name
        for parameter in inspect.signature(function).parameters.values()
        if parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
        and parameter.default is parameter.empty
    ]


@dataclass(frozen=True)
class Signature:
    """How a function takes named values: one by one, or as a single dict."""

    layout: Layout
    spread: bool

    def arguments(self, values: dict[Any, Any]) -> list[Any]:
        return list(values.values()) if self.spread else [values]

    def whole(self, values: dict[Any, Any]) -> Any:
        """All of them as one argument: a lone value as it is, and several as a dict."""
        return next(iter(values.values())) if self.spread and len(values) == 1 else values

    def fields(self, whole: Any) -> Any:
        """The inverse of `whole`."""
        is_lone = self.spread and len(self.layout.shapes) == 1
        return dict.fromkeys(self.layout.shapes, whole) if is_lone else whole


def trace_function(role: str, function: Any, body: Callable[[Tape], T]) -> tuple[Tape, T]:
    """Record `body`, which calls `function`, and make sure that it hides no randomness."""

    def record() -> tuple[Tape, T]:
        with recording() as tape:
            try:
                return tape, body(tape)
            except (TypeError, ValueError, IndexError) as error:
                if clearer := clarified(error):
                    raise clearer from error
                raise

    first, result = record()
    generators = Generators(SimpleNamespace(function=function))
    check_repeatable(role, generators, lambda: first.same_as(record()[0]))
    return first, result
