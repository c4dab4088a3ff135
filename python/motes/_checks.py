"""Checks of the arguments that all methods share."""

import numbers
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

_LARGEST = 2**63 - 1


def whole(value: Any, name: str, least: int = 1, most: int = _LARGEST) -> int:
    """An integer in range. A float such as 1e5 passes if it is whole."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r}; it must be a whole number")
    number: Any = value
    if not abs(number) < float("inf") or number != int(number):
        raise ValueError(f"{name} is {value}; it must be a whole number")
    if number < least:
        raise ValueError(f"{name} is {value}; it must be at least {least}")
    if number > most:
        raise ValueError(f"{name} is {value}, and the limit is {most}")
    return int(number)


def fraction(value: Any, name: str, meaning: str = "") -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r}; it must be a number between 0 and 1")
    if not 0 <= float(value) <= 1:
        raise ValueError(f"{name} is {value}; it must be between 0 and 1{meaning}")
    return float(value)


def positive(value: Any, name: str, unit: str = "") -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r}; it must be a positive number{unit}")
    if not 0 < float(value) < float("inf"):
        raise ValueError(f"{name} is {value}; it must be a positive number{unit}")
    return float(value)


def seconds(value: Any, name: str) -> float:
    return positive(value, name, " of seconds")


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {value!r}; it must be True or False")
    return bool(value)


def choice(value: Any, name: str, options: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} is {value!r}; choose one of {', '.join(options)}")
    return value


def drops_nan(on_nan: Any) -> bool:
    return choice(on_nan, "on_nan", ("raise", "drop")) == "drop"


def seed(value: Any) -> int:
    """The given seed, or a fresh one for the result to record."""
    if value is None:
        return int.from_bytes(os.urandom(8), "little") >> 1
    return whole(value, "seed", 0, 2**64 - 1)


def threads(value: Any) -> int:
    """The engine takes 0 for all cores."""
    return 0 if value is None else whole(value, "threads")


def levels(values: Any) -> tuple[float, ...]:
    if values is None:
        return ()
    listed = np.atleast_1d(np.asarray(values, dtype=object)).tolist()
    return tuple(fraction(level, f"quantiles[{k}]") for k, level in enumerate(listed))
