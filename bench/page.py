"""Keep the results in docs/benchmarks.md, which is their only store."""

from collections.abc import Sequence
from pathlib import Path

from bench.table import COLUMNS, Row, markdown

BEGIN = "<!-- `make bench` writes from here -->"
END = "<!-- to here -->"


def record(page: Path, name: str, rows: Sequence[Row], note: str) -> None:
    """Replace the rows and the note of one comparison, and leave all else as it is."""
    before, _, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    results, found, after = rest.partition(END)
    if not found:
        raise ValueError(f"{page} needs the lines {BEGIN!r} and {END!r}, in that order")

    label = f"`{name}`"
    kept = [line for line in results.splitlines() if "`" in line and _owner(line) != name]
    new = [*(markdown((label, *row.cells())) for row in rows), f"- {label}: {note}"]
    lines = sorted(kept + new, key=_owner)
    table = [markdown(COLUMNS), markdown(("---",) * len(COLUMNS))]
    table += [line for line in lines if line.startswith("|")]
    notes = [line for line in lines if line.startswith("-")]
    body = "\n".join([BEGIN, "", *table, "", *notes, "", END])
    page.write_text(before + body + after, encoding="utf-8")


def _owner(line: str) -> str:
    return line.split("`")[1]
