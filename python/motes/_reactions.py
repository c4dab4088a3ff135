"""Reaction networks inside a traced model."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _checks
from ._differential import Equation
from ._layout import fields_of
from ._numbers import as_floats
from ._symbol import find_tape

_MOST_EVENTS = 2_000_000_000
_HIGHEST_ORDER = 20


def reactions(
    rates: Any,
    stoichiometry: Any,
    x: Any,
    dt: Any,
    *,
    reactants: Any = None,
    step: Any = None,
    max_events: int = 100_000,
) -> Any:
    """A draw of the counts `x` of a reaction network after the time `dt`, inside a model's method.

    The draw is exact, by Gillespie's direct method, unless `step` is given. A particle that
    explodes gets zero weight, and the result's `failed` counts it.

    Args:
        rates: `rates(x)` gives the rate of each reaction. It may use any value of the model, but
            may not draw. With `reactants`, it is instead a constant for each reaction.
        stoichiometry: What each reaction adds to `x`: a matrix with a row for each component, in
            order, and a column for each reaction. If `x` is a dict, it may be a list with a dict
            for each reaction, such as `[{"S": -1, "I": 1}, {"I": -1}]`.
        x: The start: a scalar, an array or a dict of these.
        dt: How long to simulate for, usually `t.dt`. It may be zero.
        reactants: How many of each component a reaction needs, laid out like `stoichiometry`. Its
            rate is then its constant times the number of ways to choose them (mass action).
        step: Use the chemical Langevin approximation, in steps as in `sde`. Counts are then real
            numbers and may fall below zero. The rates see such a count as zero, and a negative
            rate counts as zero too, except at a start of whole numbers. `rates(x, s)` may use the
            time since the start.
        max_events: The most reactions of one particle in this call, in an exact simulation.
    """
    equation = Equation("reactions", x, dt)
    most = _checks.whole(max_events, "reactions: max_events", 1, _MOST_EVENTS)
    length = equation.scalar(1 if step is None else step, "step")
    if reactants is not None:
        values = _mass_action(equation, rates, reactants)
    elif callable(rates):
        values = equation.call(rates)
    else:
        raise TypeError(
            "reactions: rates must be a function of x. To use mass-action constants, give "
            "reactants= too, since the stoichiometry does not show what a reaction needs"
        )
    ids = equation.ids(values, "the rates")
    if ids.ndim > 1 or not ids.size:
        raise ValueError(f"reactions: the rates have shape {ids.shape}; give one for each reaction")
    table = _table(equation, stoichiometry, "stoichiometry", ids.size)
    items = [length, *ids.ravel().tolist(), *equation.ids(table, "stoichiometry").ravel().tolist()]
    return equation.solve(most if step is None else 0, ids.size, items)


def _mass_action(equation: Equation, constants: Any, reactants: Any) -> list[Any]:
    if callable(constants):
        raise TypeError("reactions: with reactants=, rates must be constants and not a function")
    shape = equation.ids(constants, "rates").shape
    if len(shape) != 1:
        raise ValueError(f"reactions: the rates have shape {shape}; give one for each reaction")
    orders = _table(equation, reactants, "reactants", shape[0])
    if find_tape(orders) or not np.isin(orders, range(_HIGHEST_ORDER + 1)).all():
        raise ValueError(
            f"reactions: reactants must hold fixed whole numbers from 0 to {_HIGHEST_ORDER}"
        )
    counts = np.concatenate([np.ravel(part) for part in fields_of(equation.state()).values()])
    rates = list(constants)
    for (j, r), order in np.ndenumerate(orders.astype(int)):
        rates[r] = rates[r] / math.factorial(order)
        for taken in range(order):
            rates[r] = rates[r] * (np.maximum(counts[j] - taken, 0) if taken else counts[j])
    return rates


def _table(equation: Equation, table: Any, name: str, count: int) -> Any:
    """A matrix of components by reactions, which is traced only if `table` is."""
    size = equation.layout.size
    if isinstance(table, list | tuple) and table and all(isinstance(c, Mapping) for c in table):
        columns = [_column(equation, column, name) for column in table]
        table = [list(row) for row in zip(*columns, strict=True)]
    ids = equation.ids(table, name)
    if ids.shape != (size, count) and (size != 1 or ids.shape != (count,)):
        raise ValueError(
            f"reactions: {name} has shape {ids.shape}; it needs a row for each of the {size} "
            f"components of x and a column for each of the {count} rates"
            + (". Transpose it" if ids.shape == (count, size) else "")
        )
    if find_tape(table):
        return equation.symbol(ids.reshape(size, count))
    numbers = as_floats(table, f"reactions: {name}").reshape(size, count)
    for j, r in np.argwhere(~np.isfinite(numbers)):
        raise ValueError(f"reactions: {name}[{j}, {r}] is {numbers[j, r]}; it must be finite")
    return numbers


def _column(equation: Equation, given: Mapping[Any, Any], name: str) -> list[Any]:
    """One reaction's entries, with zero for each field that it does not name."""
    shapes = equation.layout.shapes
    for key, value in given.items():
        if key not in shapes:
            raise ValueError(f"reactions: {name} names {key!r}, and x is {equation.layout}")
        if np.shape(value) != shapes[key]:
            raise ValueError(
                f"reactions: {name} gives {key!r} the shape {np.shape(value)}, "
                f"and x is {equation.layout}"
            )
    return [
        entry
        for key, shape in shapes.items()
        for entry in np.ravel(given.get(key, np.zeros(shape)))
    ]
