"""Pictures of a posterior's draws."""

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ._native import Floats
from ._plot import noting_omissions, pick

_MOST_CHAINS = 8
_MOST_POINTS = 5_000
_BINS = 512


def plot_draws(
    title: str, draws: dict[str, Floats], components: list[str] | None, is_population: bool
) -> Figure:
    """A row for each component, whose draws are shaped (chain, draw)."""
    shown = pick(draws, components)
    figure, grid = plt.subplots(
        len(shown),
        2,
        squeeze=False,
        figsize=(9, 1.1 + 1.6 * len(shown)),
        width_ratios=[2, 3],
        layout="constrained",
    )
    figure.suptitle(noting_omissions(title, len(shown), len(draws)))
    for (density, trace), (name, chains) in zip(grid, shown.items(), strict=True):
        for number, chain in enumerate(chains[:_MOST_CHAINS]):
            _draw_density(density, chain[np.isfinite(chain)], f"C{number}")
            _draw_trace(trace, chain, number, is_population)
        density.set(xlabel=name, yticks=[], ylim=(0, None))
        density.locator_params(axis="x", nbins=5)
        density.spines[["top", "right", "left"]].set_visible(False)
        trace.set_ylabel(name)
        trace.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        trace.spines[["top", "right"]].set_visible(False)
    grid[-1, 1].set_xlabel("sample, with relatives adjacent" if is_population else "draw")
    figure.align_ylabels(grid[:, 1])
    if len(chains) > 1:
        _add_legend(grid[0, 1], len(chains))
    return figure


def _add_legend(panel: Any, chains: int) -> None:
    legend = panel.legend(
        title="chain" if chains <= _MOST_CHAINS else f"chain, {_MOST_CHAINS} of {chains:,}",
        ncols=_MOST_CHAINS,
        frameon=False,
        loc="lower right",
        bbox_to_anchor=(1, 0.97),
        handlelength=1,
        handletextpad=0.4,
        columnspacing=1,
    )
    for line in legend.get_lines():
        line.set(linewidth=2, alpha=1)


def _draw_trace(panel: Any, chain: Floats, number: int, is_population: bool) -> None:
    kept = np.arange(0, len(chain), max(math.ceil(len(chain) / _MOST_POINTS), 1))
    style = "." if is_population or len(chain) == 1 else "-"
    panel.plot(kept, chain[kept], style, markersize=2, linewidth=0.6, alpha=0.7, label=str(number))


def _draw_density(panel: Any, values: Floats, color: str) -> None:
    if not len(values):
        return
    # Heavy tails would squeeze the bulk into one bin.
    low, high = np.quantile(values, [0.001, 0.999])
    if high - low <= _BINS * np.spacing(max(abs(low), abs(high))):
        panel.axvline(low, color=color)
    else:
        panel.plot(*_density(values, low, high), color=color, linewidth=1.2)


def _density(values: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    """A Gaussian kernel estimate, reflected at the ends so that a bounded law keeps its shape."""
    counts, edges = np.histogram(values, _BINS, (low, high))
    width = edges[1] - edges[0]
    # The narrowest quarter of the draws sets the bandwidth, since the sd would blur separate modes.
    # For a normal law it spans 0.64 sd, which makes this Silverman's rule.
    quantiles = np.quantile(values, np.linspace(0, 1, 41))
    spread = np.min(quantiles[10:] - quantiles[:-10]) / 0.64
    bandwidth = max(1.06 * spread * len(np.unique(values)) ** -0.2 / width, 2)
    kernel = np.exp(-0.5 * (np.arange(-_BINS, _BINS + 1) / bandwidth) ** 2)
    smooth = np.convolve(np.pad(counts, _BINS, "symmetric"), kernel / kernel.sum(), "valid")
    return edges[:-1] + width / 2, smooth / (len(values) * width)
