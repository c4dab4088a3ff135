"""The record of what a model's method computed. internal/tape replays it in the engine."""

import functools
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._errors import TraceError

Ids = NDArray[np.int64]

_LIMIT = 4_000_000  # numbers on a tape; an operation takes about four

_active: ContextVar["Tape | None"] = ContextVar("tape", default=None)


class Tape:
    """Numbers each item that it records. Item 0 is the constant 0, as NumPy's padding assumes."""

    def __init__(self) -> None:
        self.words: dict[str, int] = {}
        self.code: list[float] = []
        self._items = 0
        self._constants: dict[tuple[float, float], int] = {}
        self.constant(0.0)

    def record(self, word: str, arguments: Sequence[float], items: int = 1) -> int:
        """Add an entry, and return the number of its first item."""
        self.code += (self.words.setdefault(word, len(self.words)), len(arguments), *arguments)
        self.reserve(0)
        self._items += items
        return self._items - items

    def reserve(self, entries: int) -> None:
        """Refuse an operation that would not fit, before spending time on it."""
        if len(self.code) + 3 * entries > _LIMIT:
            raise ValueError(
                f"the model is too large to trace: a method may take about {_LIMIT // 4:,} scalar "
                "operations. Use a CallbackModel"
            )

    def reserve_array(self, size: int) -> None:
        """Refuse an array whose items could not even be named once each."""
        self.reserve(size // 3)

    def constant(self, value: float) -> int:
        key = (value, math.copysign(1, value))
        if key not in self._constants:
            self._constants[key] = self.record("constant", (value,))
        return self._constants[key]

    def inputs(self, word: str, count: int, first: int = 0) -> Ids:
        self.reserve(count)
        return np.array([self.record(word, (first + i,)) for i in range(count)], np.int64)

    def same_as(self, other: "Tape") -> bool:
        return self.words == other.words and (
            self.code == other.code or np.array_equal(self.code, other.code, equal_nan=True)
        )


@contextmanager
def recording() -> Iterator[Tape]:
    tape = Tape()
    token = _active.set(tape)
    try:
        yield tape
    finally:
        _active.reset(token)


def active() -> Tape | None:
    return _active.get()


def require_active(action: str) -> Tape:
    tape = _active.get()
    if tape is None:
        raise TraceError(action)
    return tape


@functools.cache
def functions() -> frozenset[str]:
    """The elementwise functions that the engine has, by their names in NumPy and SciPy."""
    return _native.run("functions", {}, {}, lambda reply: frozenset(reply.fields["names"]))
