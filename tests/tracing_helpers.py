"""Runs a function of a state, both traced and in plain NumPy."""

import numpy as np

import motes as mt

STATE = {
    "s": 0.7,
    "k": 2,
    "x": np.array([1.5, -2.0, 0.25, 3.0]),
    "v": np.array([0.5, 1.0, 2.0]),
    "m": np.array([[1.0, -2.0, 3.0], [0.5, 4.0, -1.5]]),
    "j": np.array([2, -1, 0]),
}


def simulate(observe, state=STATE, **attributes):
    """The first observation of a model that starts at `state`."""
    methods = {
        "initial": lambda self: state,
        "transition": lambda self, x, t: x,
        "observation": observe,
    }
    model = type("Model", (mt.StateSpaceModel,), {**methods, **attributes})()
    return mt.simulate(model, 1, seed=1).observations[0]


def evaluate(source, names):
    """Statements separated by "; ", of which the last is the result."""
    *statements, result = source.split("; ")
    for statement in statements:
        exec(statement, names)
    return eval(result, names)


def traced(source, **names):
    return simulate(lambda self, x, t: evaluate(source, {"np": np, "t": t, **names, **x}))


def plain(source, **names):
    state = {key: np.copy(value)[()] for key, value in STATE.items()}
    return np.asarray(evaluate(source, {"np": np, **names, **state}), float)
