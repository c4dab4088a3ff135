"""Pictures of series. Only this module loads Matplotlib."""

from dataclasses import dataclass
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure

from ._native import Floats

T = TypeVar("T")

_MOST_PANELS = 8
_MOST_LINES = 100


@dataclass
class Band:
    mean: Floats
    low: Floats
    high: Floats
    label: str


def pick(available: dict[str, T], names: list[str] | None) -> dict[str, T]:
    """The named components, or the first few."""
    if names is None:
        return dict(list(available.items())[:_MOST_PANELS])
    names = [names] if isinstance(names, str) else names
    for name in names:
        if name not in available:
            raise ValueError(f"there is no component {name!r}; choose from {', '.join(available)}")
    return {name: available[name] for name in names}


def _panels(title: str, heights: list[float], index: Any) -> tuple[Figure, list[Any], Any]:
    """Stacked panels over time, and the positions of the steps in them."""
    figure, grid = plt.subplots(
        len(heights),
        sharex=True,
        squeeze=False,
        figsize=(9, 0.9 + sum(heights)),
        height_ratios=heights,
        layout="constrained",
    )
    axes = list(grid[:, 0])
    figure.suptitle(title)
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    axes[-1].set_xlabel(str(getattr(index, "name", None) or "time"))
    positions = np.asarray(index.to_timestamp() if hasattr(index, "to_timestamp") else index)
    if positions.dtype == object and not all(hasattr(item, "year") for item in positions):
        positions = np.arange(len(positions))
        axes[-1].set_xlabel("step")
    return figure, axes, positions


def plot_filter(
    title: str,
    index: Any,
    data: dict[str, Floats],
    bands: dict[str, Band],
    ess: Floats,
    components: list[str] | None,
    overlay: bool,
) -> Figure:
    if overlay and len(data) != len(bands):
        raise ValueError(
            f"overlay needs one observed component for each of the state's {len(bands)}"
        )
    paired = dict(zip(bands, data, strict=False))
    shown, has_ess = pick(bands, components), bool(np.isfinite(ess).any())
    heights = [1.6] * (not overlay) + [max(3.2 / len(shown), 1.5)] * len(shown) + [1.0] * has_ess
    figure, axes, time = _panels(title, heights, index)
    if not overlay:
        panel = axes.pop(0)
        for name, values in pick(data, None).items():
            panel.plot(
                time, values, ".", markersize=4, label=name, color="0.3" if len(data) == 1 else None
            )
        panel.set_ylabel(next(iter(data)) if len(data) == 1 else "data")
        if len(data) > 1:
            panel.legend(ncols=4, frameon=False)
    for panel, (name, band) in zip(axes, shown.items(), strict=False):
        if overlay:
            panel.plot(time, data[paired[name]], ".", color="0.3", markersize=4, label="data")
        panel.plot(time, band.mean, label="filtered mean")
        panel.fill_between(time, band.low, band.high, alpha=0.25, linewidth=0, label=band.label)
        panel.set_ylabel(paired[name] if overlay else name)
    axes[0].legend(ncols=3, frameon=False, loc="lower right", bbox_to_anchor=(1, 0.97))
    if has_ess:
        axes[-1].plot(time, ess, color="0.3", linewidth=1)
        axes[-1].set(ylabel="ESS", ylim=(0, None))
    return figure


def plot_simulation(
    title: str, index: Any, series: dict[str, Floats], components: list[str] | None
) -> Figure:
    shown = pick(series, components)
    figure, axes, time = _panels(title, [1.7] * len(shown), index)
    for panel, (name, values) in zip(axes, shown.items(), strict=True):
        lines = values[:_MOST_LINES]
        panel.plot(time, lines.T, color="C0", linewidth=1, alpha=len(lines) ** -0.5)
        panel.set_ylabel(name)
    return figure
