"""What all distributions share: drawing inside a model, and numbers outside one."""

import math
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from . import _checks, _native, _tape
from . import _numpy_rules as _numpy_rules  # Gives symbols their NumPy functions.
from ._layout import Shape
from ._native import Floats
from ._numbers import as_floats
from ._symbol import Symbol, as_symbol, find_tape, ids_of
from ._tape import Ids, Tape


class Distribution:
    """A probability law. Array arguments broadcast, and mean independent components.

    An invalid parameter is an error where the distribution is used.
    """

    __module__ = "motes"
    # How many trailing axes of a parameter belong to one draw, where that is not 0.
    _ranks: ClassVar[dict[str, int]] = {}
    # The parameter whose last axis gives the length of a draw, if a draw is a vector.
    _vector: ClassVar[str | None] = None

    def __init__(self, **parameters: Any) -> None:
        self._word = self._entry = _family(type(self))  # for messages, and for the tape
        self._parameters = {name: self._hold(value, name) for name, value in parameters.items()}
        shapes = {name: value.shape for name, value in self._parameters.items()}
        for name, rank in self._ranks.items():
            if len(shapes[name]) < rank:
                kind = "a vector" if rank == 1 else "a matrix"
                raise ValueError(
                    f"{self._word}: {name} must be {kind}, not of shape {shapes[name]}"
                )
        self._event: Shape = shapes[self._vector][-1:] if self._vector else ()
        batches = {self._split(name, shape)[0] for name, shape in shapes.items()}
        try:
            self._batch = batches.pop() if len(batches) == 1 else np.broadcast_shapes(*batches)
        except ValueError:
            raise ValueError(f"{self._word}: the shapes {shapes} do not broadcast") from None

    def _hold(self, value: Any, name: str) -> Symbol | Floats:
        if tape := find_tape(value):
            return as_symbol(value, tape).copy()
        if value is None or isinstance(value, Distribution):
            hint = "" if value is None else "; call its .draw() for a random value"
            raise TypeError(f"{self._word}: {name} must be a number, and is {value!r}{hint}")
        return as_floats(value, f"{self._word}: {name}").copy()

    def _split(self, name: str, shape: Shape) -> tuple[Shape, Shape]:
        cut = len(shape) - self._ranks.get(name, 0)
        return shape[:cut], shape[cut:]

    @property
    def shape(self) -> Shape:
        """The shape of a draw."""
        return self._batch + self._event

    def __repr__(self) -> str:
        shown = (
            f"{name}={value.tolist() if isinstance(value, np.ndarray) else value!r}"
            for name, value in self._parameters.items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"

    def draw(self, size: int | Shape = ()) -> Any:
        """A random value inside a model's method, of shape `size + self.shape`."""
        tape = _tape.require_active(
            "draw() works inside the methods of a StateSpaceModel; use sample() for numbers"
        )
        batch = _as_shape(size) + self._batch
        length = math.prod(self._event)
        firsts = [tape.record("draw", (law,), length) for law in self._record(tape, batch)]
        ids = np.add.outer(firsts, np.arange(length)) if self._event else firsts
        return Symbol(tape, ids).reshape(batch + self._event)

    def sample(self, size: int | Shape = (), *, seed: int | None = None) -> Any:
        """Random numbers of shape `size + self.shape`, outside a traced model.

        >>> import motes as mt
        >>> mt.Binomial([0, 7], 1.0).sample(seed=1)
        array([0., 7.])
        """
        if _tape.active():
            raise TypeError("sample() would give every particle the same value; use draw()")
        batch = _as_shape(size) + self._batch
        values = self._evaluate(batch, {}, lambda tape, law, _: law, _checks.seed(seed))
        return values.reshape(batch + self._event)[()]

    def log_density(self, x: Any) -> Any:
        """The log-density, or log-mass, of each independent component, in or outside a model.

        >>> import motes as mt
        >>> mt.Uniform(0, 1).log_density([0.5, 2])
        array([  0., -inf])
        """
        x = self._hold(x, "x")
        cut = x.ndim - len(self._event)
        if x.shape[cut:] != self._event:
            raise ValueError(f"{self._word}: x has shape {x.shape}, and a draw has {self._event}")
        try:
            batch = np.broadcast_shapes(self._batch, x.shape[:cut])
        except ValueError:
            raise ValueError(
                f"{self._word}: x has shape {x.shape}, which does not broadcast with {self.shape}"
            ) from None
        if tape := _tape.active():
            rows = _rows(ids_of(x, tape), batch, self._event).tolist()
            pairs = zip(self._record(tape, batch), rows, strict=True)
            ids = [tape.record("log_density", (law, *row)) for law, row in pairs]
            return Symbol(tape, ids).reshape(batch)

        def finish(tape: Tape, law: int, point: list[int]) -> int:
            return tape.record("exactly", [tape.record("log_density", (law, *point))])

        return self._evaluate(batch, {"x": x}, finish, 0).reshape(batch)[()]

    def _record(self, tape: Tape, batch: Shape) -> list[int]:
        """Put one law on the tape for each independent part."""
        if not batch and not self._ranks:
            scalars = [ids_of(_plain(value), tape).item() for value in self._parameters.values()]
            return [tape.record(self._entry, scalars)]
        tape.reserve(math.prod(batch))
        columns = [
            _rows(ids_of(value, tape), batch, self._split(name, value.shape)[1])
            for name, value in self._parameters.items()
        ]
        return [tape.record(self._entry, row) for row in np.hstack(columns).tolist()]

    def _evaluate(
        self,
        batch: Shape,
        point: dict[str, Any],
        finish: Callable[[Tape, int, list[int]], int],
        seed: int,
    ) -> Floats:
        """Run one law on the engine, with a column for each value that differs over the batch."""
        tape, count = Tape(), math.prod(batch)
        names: list[str] = []
        columns = [np.empty((count, 0))]
        ids: dict[str, list[int]] = {}
        for name, value in {**self._parameters, **point}.items():
            if isinstance(value, Symbol):
                raise TypeError(f"{self._word}: {name} is a traced value, outside its model")
            event = self._event if name in point else self._split(name, value.shape)[1]
            if value.shape == event and name not in point:
                ids[name] = ids_of(value, tape).ravel().tolist()
                continue
            _native.check_memory(24 * count * math.prod(event), f"{count} values of {name}")
            columns.append(_rows(value, batch, event))
            ids[name] = tape.inputs("state", math.prod(event), len(names)).tolist()
            names += [name] * math.prod(event)
        law = tape.record(self._entry, [i for name in self._parameters for i in ids[name]])
        finish(tape, law, ids.get("x", []))
        options = {"words": list(tape.words), "inputs": names, "rows": count, "seed": seed}
        arrays = {"code": tape.code, "inputs": np.hstack(columns)}
        return _native.run("evaluate", options, arrays, lambda reply: reply.arrays["values"])


def _family(kind: type) -> str:
    """The engine's name for a distribution, which a user's subclass inherits."""
    for base in kind.__mro__:
        if base.__module__ == f"{__package__}._families":
            return base.__name__
    raise TypeError(
        f"{kind.__name__} is none of the built-in distributions. For a law of your own, compute "
        "a value from their draw(), and give the model an observation_log_density()"
    )


def _plain(value: Symbol | Floats) -> Any:
    return value if isinstance(value, Symbol) else value.item()


def _rows(values: Any, batch: Shape, event: Shape) -> Any:
    return np.broadcast_to(values, batch + event).reshape(math.prod(batch), math.prod(event))


def _as_shape(size: Any) -> Shape:
    lengths = size if isinstance(size, tuple | list) else (size,)
    return tuple(_checks.whole(length, "size", 0) for length in lengths)


def record_law(value: Any, tape: Tape) -> tuple[list[int], Shape]:
    """Record what a model's method returned, as independent laws in order, with its shape."""
    if isinstance(value, Distribution):
        return value._record(tape, value._batch), value.shape
    if isinstance(value, list | tuple) and value:
        parts = [record_law(part, tape) for part in value]
        shapes = [shape for _, shape in parts]
        if len(set(shapes)) > 1:
            raise ValueError(f"a list has parts of the shapes {shapes}; use a dict for those")
        return [law for laws, _ in parts for law in laws], (len(parts), *shapes[0])
    ids: Ids = ids_of(value, tape)
    return [tape.record("exactly", ids.ravel().tolist())], ids.shape
