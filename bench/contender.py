"""What a comparison says about each program that it runs."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

Answer = dict[str, float]
Run = Callable[[int], Answer]


class UnavailableError(Exception):
    """Raised by `prepare` when this machine cannot run the contender."""


@dataclass(frozen=True, eq=False)
class Contender:
    """A program to time, in a process of its own.

    That process imports `module` and calls its `prepare(**options)`, which returns a `Run`: a
    function from a seed to named estimates. Only the `Run` is timed.
    """

    name: str
    module: str
    options: Mapping[str, object] = field(default_factory=dict)
    variables: Mapping[str, str] = field(default_factory=dict)  # Environment variables.
    environment: str | None = None  # Names a list of requirements in bench/environments.
    cores: int = 1
