"""The table that summarises a posterior."""

import math
from typing import Any

from ._native import Floats
from ._stored import data_frame

# In the engine's order.
STATISTICS = ("mean", "sd", "q5", "median", "q95", "mcse", "ess_bulk", "ess_tail", "r_hat")

_FORMATS = {"mcse": "#.2g", "ess_bulk": ",.0f", "ess_tail": ",.0f", "r_hat": ".3f"}


class Summary(dict[str, dict[str, float]]):
    """Maps each component's name to its statistics, and prints as a table."""

    @classmethod
    def of(cls, names: list[str], statistics: Floats) -> "Summary":
        rows = (dict(zip(STATISTICS, row, strict=True)) for row in statistics.tolist())
        return cls(zip(names, rows, strict=True))

    def __missing__(self, name: str) -> dict[str, float]:
        raise KeyError(f"there is no component {name!r}; choose from {', '.join(self)}")

    def to_pandas(self) -> Any:
        """A data frame with a row for each component."""
        columns = {name: [row[name] for row in self.values()] for name in STATISTICS}
        return data_frame(columns, list(self))

    def lines(self, most: int | None = None) -> list[str]:
        """The table as text, with at most `most` components."""
        shown = list(self.items())[:most]
        rows = [["", *STATISTICS], *([name, *_cells(row)] for name, row in shown)]
        first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
        lines = [
            "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows
        ]
        if len(shown) < len(self):
            lines.append(f"and {len(self) - len(shown):,} more in summary()")
        return lines

    def __repr__(self) -> str:
        return "\n".join(self.lines())


def _cells(row: dict[str, float]) -> list[str]:
    """Locations are rounded where the sd has three digits, so a narrow posterior stays legible."""
    sd, mean = row["sd"], abs(row["mean"])
    if not 0 < sd < math.inf:
        style = ".6g"
    elif sd >= 1e-5 and max(mean, sd) < 1e7:
        style = f".{max(2 - math.floor(math.log10(sd)), 0)}f"
    else:
        style = f".{2 + math.floor(math.log10(max(mean / sd, 1)))}e"
    return [format(row[name], _FORMATS.get(name, style)).rstrip(".") for name in STATISTICS]
