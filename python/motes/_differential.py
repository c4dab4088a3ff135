"""Differential equations inside a traced model."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from . import _checks, _tape
from . import _numpy_rules as _numpy_rules  # Gives symbols their NumPy functions.
from ._layout import Layout, fields_of
from ._symbol import Symbol, find_tape, ids_of
from ._tape import Ids

_MOST_STEPS = 2_000_000_000


def ode(
    f: Callable[..., Any],
    x: Any,
    dt: Any,
    *,
    rtol: Any = 1e-6,
    atol: Any = 1e-9,
    max_steps: int = 10_000,
) -> Any:
    """The solution of dx/ds = f(x) after the time `dt`, inside a model's method.

    Each particle takes steps of its own size, by the Runge-Kutta pair RK4(3)5[2R+]C. One whose
    solution blows up or needs too many steps gets zero weight, and the result's `failed` counts it.

    Args:
        f: `f(x)`, or `f(x, s)` with `s` the time since the start, gives the derivative, shaped
            like `x`. It may use any value of the model, but may not draw.
        x: The start: a scalar, an array or a dict of these.
        dt: How long to integrate for, usually `t.dt`. It may be zero.
        rtol: A step is accepted if the root mean square of its errors, each relative to
            `atol + rtol * abs(x)`, is at most 1.
        atol: See `rtol`. It must be positive.
        max_steps: The most steps that a particle may try in this call, with those rejected.
    """
    equation = Equation("ode", x, dt, (rtol, atol))
    steps = _checks.whole(max_steps, "ode: max_steps", 1, _MOST_STEPS)
    return equation.solve(steps, 0, equation.derivative(f, "f"))


def sde(
    drift: Callable[..., Any],
    diffusion: Any,
    x: Any,
    dt: Any,
    *,
    step: Any,
    method: str = "euler",
    rtol: Any = 1e-6,
    atol: Any = 1e-9,
    max_steps: int = 10_000,
) -> Any:
    """A draw of the Itô process dx = drift(x) ds + diffusion(x) dW after the time `dt`.

    It works inside a model's method. A particle that overflows gets zero weight, as in `ode`.

    Args:
        drift: As `f` in `ode`.
        diffusion: A function like `drift`, or a fixed value. A scalar, or a value shaped like `x`,
            gives each component a Brownian motion of its own. A matrix has a row for each
            component, in order, and a column for each Brownian motion.
        x: The start: a scalar, an array or a dict of these.
        dt: How long to simulate for, usually `t.dt`. It may be zero.
        step: `dt` is divided into the fewest equal steps that are no longer than this.
        method: "euler" is the Euler-Maruyama method. "rk43" integrates the drift over each step
            as `ode` does, with `rtol`, `atol` and `max_steps`, and then adds the same noise. It is
            far more accurate when the noise is small.
    """
    equation = Equation("sde", x, dt, (rtol, atol))
    is_adaptive = _checks.choice(method, "sde: method", ("euler", "rk43")) == "rk43"
    steps = _checks.whole(max_steps, "sde: max_steps", 1, _MOST_STEPS)
    items = [*equation.derivative(drift, "drift"), equation.scalar(step, "step")]
    noises, scales = equation.diffusion(diffusion)
    return equation.solve(steps if is_adaptive else 0, noises, items + scales)


class Equation:
    """Records one equation, in the order that internal/tape reads."""

    def __init__(
        self, word: str, x: Any, dt: Any, tolerances: tuple[Any, Any] | None = None
    ) -> None:
        self._word = word
        self._tape = _tape.require_active(f"{word}() works inside the methods of a StateSpaceModel")
        start = {key: self.ids(value, "x") for key, value in fields_of(x).items()}
        self.layout = Layout.of(start)
        size = self.layout.size
        if not size:
            raise ValueError(f"{word}: x is empty")
        self._given = [self.scalar(dt, "dt", zero=True)]
        if tolerances:
            rtol, atol = tolerances
            self._given += self.scalar(rtol, "rtol", zero=True), self.scalar(atol, "atol")
        self._given += self.layout.join(start, 1)[0].tolist()
        self._time = self._tape.record("variables", (size,), 1 + size)

    def scalar(self, value: Any, name: str, zero: bool = False) -> int:
        """A positive number. The engine checks one that is traced."""
        ids = self.ids(value, name)
        if ids.ndim:
            raise ValueError(f"{self._word}: {name} must be one number, not of shape {ids.shape}")
        if not find_tape(value) and not (0 < value < math.inf or (zero and value == 0)):
            must = "finite and not negative" if zero else "positive and finite"
            raise ValueError(f"{self._word}: {name} is {value}; it must be {must}")
        return int(ids)

    def derivative(self, function: Any, name: str) -> list[int]:
        if not callable(function):
            raise TypeError(f"{self._word}: {name} must be a function, and is {function!r:.60}")
        return self._like_state(self.call(function), f"the result of {name}")

    def diffusion(self, diffusion: Any) -> tuple[int, list[int]]:
        """The number of columns, or 0 unless it is a matrix, and the entries."""
        value = self.call(diffusion) if callable(diffusion) else diffusion
        if not isinstance(value, Mapping):
            ids, size = self.ids(value, "the diffusion"), self.layout.size
            if not ids.ndim:
                return 0, [int(ids)] * size
            if ids.ndim == 2 and ids.shape != self.layout.shapes.get(None):
                if len(ids) != size or not ids.size:
                    raise ValueError(
                        f"sde: the diffusion has shape {ids.shape}; a matrix needs a row for each "
                        f"of the {size} components of x, and at least one column"
                    )
                return ids.shape[1], ids.ravel().tolist()
        return 0, self._like_state(value, "the diffusion")

    def solve(self, limit: int, columns: int, items: list[int]) -> Any:
        arguments = [limit, columns, self._time, *self._given, *items]
        return self._state_from(self._tape.record(self._word, arguments, self.layout.size))

    def _state_from(self, first: int) -> Any:
        ids = first + np.arange(self.layout.size)
        return self.layout.split(ids, self.symbol)

    def symbol(self, ids: Ids) -> Symbol:
        return Symbol(self._tape, ids)

    def state(self) -> Any:
        """The variables in which the equation is written."""
        return self._state_from(self._time + 1)

    def call(self, function: Callable[..., Any]) -> Any:
        x = self.state()
        return function(x, Symbol(self._tape, self._time)) if _takes_time(function) else function(x)

    def ids(self, value: Any, name: str) -> Ids:
        try:
            return ids_of(value, self._tape)
        except (TypeError, ValueError) as error:
            raise type(error)(f"{self._word}: in {name}: {error}") from None

    def _like_state(self, value: Any, name: str) -> list[int]:
        """A scalar stands for every component of its field."""
        fields = {key: self.ids(part, name) for key, part in fields_of(value).items()}
        shapes = self.layout.shapes
        if fields.keys() != shapes.keys() or any(
            ids.shape not in {(), shapes[key]} for key, ids in fields.items()
        ):
            raise ValueError(
                f"{self._word}: {name} must be shaped like x; "
                f"got {Layout.of(fields)} for {self.layout}"
            )
        return [int(i) for key in shapes for i in np.broadcast_to(fields[key], shapes[key]).flat]


def _takes_time(function: Callable[..., Any]) -> bool:
    """Whether it needs a second argument. One with a default is the function's own business."""
    try:
        inspect.signature(function).bind(None)
    except TypeError:
        return True
    except ValueError:  # A ufunc may have no signature.
        pass
    return False
