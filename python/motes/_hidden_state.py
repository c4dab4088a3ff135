"""Finds what a model changes as it runs. A trace runs once, and would silently lose that."""

import contextlib
import inspect
import sys
from collections.abc import Callable, Iterator
from typing import Any

from ._errors import TraceError
from ._symbol import find_tape


def attributes(model: object) -> dict[str, Any]:
    """What the model and its classes hold, without evaluating any property."""
    found: dict[str, Any] = {}
    for owner in (*reversed(type(model).__mro__[:-1]), model):
        found.update(vars(owner))
    return found


def check_unchanged(method: str, model: object, before: dict[str, Any]) -> None:
    for name, value in vars(model).items():
        old = before.get(name, value)
        is_cache = hasattr(type(old), "__get__") or (old is None and not find_tape(value))
        if old is not value and not is_cache:
            raise TraceError(
                f"{method}() assigns to self.{name}, but one trace stands for all particles and "
                "steps; whatever must last from step to step belongs in the state"
            )


class Generators:
    """The random number generators within a model's reach.

    Comparing two traces is not enough, since `rng.random() < 0.1` mostly gives the same one.
    """

    def __init__(self, model: object) -> None:
        self._readers: list[Any] = []
        python, numpy = sys.modules.get("random"), sys.modules.get("numpy.random")
        if python:
            self._readers.append(python.getstate)
        if numpy:
            self._readers.append(numpy.get_state)
        for value in _reachable(model):
            # Not isinstance, which would wake lazy objects among the globals.
            if numpy and issubclass(type(value), numpy.Generator):
                self._readers.append(lambda rng=value: rng.bit_generator.state)
            elif numpy and issubclass(type(value), numpy.RandomState):
                self._readers.append(value.get_state)

    def states(self) -> Any:
        return _comparable([read() for read in self._readers])


def check_repeatable(name: str, generators: Generators, repeats: Callable[[], bool]) -> None:
    """`repeats` traces again, and says whether that gave the same tape."""
    for _ in range(4):  # Another thread may be using a generator too, so one quiet call is enough.
        before = generators.states()
        if not repeats():
            break
        if generators.states() == before:
            return
    raise TraceError(
        f"{name}() uses np.random or other hidden state, which would be the same for every "
        "particle. Draw with motes, as in mt.Normal(0, 1).draw(), or use a CallbackModel"
    )


def _comparable(state: Any) -> Any:
    if isinstance(state, dict):
        state = list(state.values())
    if isinstance(state, list) or (isinstance(state, tuple) and isinstance(state[0], str)):
        return [_comparable(part) for part in state]
    return state.tobytes() if hasattr(state, "tobytes") else state


def _reachable(model: object) -> Iterator[Any]:
    """The model's attributes, and the globals and enclosed variables of its functions."""
    namespaces = {}
    for value in attributes(model).values():
        yield value
        if inspect.isfunction(value):
            namespaces[id(value.__globals__)] = value.__globals__
            for cell in value.__closure__ or ():
                with contextlib.suppress(ValueError):  # The variable has no value yet.
                    yield cell.cell_contents
    for namespace in namespaces.values():
        yield from list(namespace.values())
