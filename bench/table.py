"""A row of the results table: one figure, and whether it meets its target."""

import math
from dataclasses import dataclass

from bench.race import Result

COLUMNS = ("Name", "Case", "Measured", "Result", "Target", "Verdict")


@dataclass(frozen=True)
class Row:
    case: str
    measured: str  # The raw figures behind `value`.
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None

    def cells(self) -> tuple[str, ...]:
        result = f"{figure(self.value)}{self.unit}"
        return self.case, self.measured, result, self._target(), self._verdict()

    def _target(self) -> str:
        bounds = (("≥", self.at_least), ("≤", self.at_most))
        return ", ".join(f"{sign} {b:g}{self.unit}" for sign, b in bounds if b is not None)

    def _verdict(self) -> str:
        if self.at_least is None and self.at_most is None:
            return ""
        low = -math.inf if self.at_least is None else self.at_least
        high = math.inf if self.at_most is None else self.at_most
        return "met" if low <= self.value <= high else "**missed**"


def speed_up(case: str, ours: Result, theirs: Result, at_least: float | None) -> Row:
    measured = ", ".join(f"{r.name} {figure(1000 * r.seconds)} ms" for r in (ours, theirs))
    return Row(case, measured, theirs.seconds / ours.seconds, "x", at_least=at_least)


def figure(value: float) -> str:
    """Three significant digits, which is all that a timing can support."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if abs(rounded) >= 100 else f"{rounded:#.3g}"


def markdown(cells: tuple[str, ...]) -> str:
    return f"| {' | '.join(cells)} |"
