"""A picture of what each worker did, and when."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

# Work is blue and waiting is orange, which colour-blind readers can also tell apart.
_COLORS = {
    "weighing": "#9ecae1",
    "moving": "#2171b5",
    "waiting after weighing": "#fdd0a2",
    "waiting after moving": "#e6550d",
}


def plot_timeline(
    title: str, timeline: dict[str, NDArray[Any]], wait_fraction: float | None
) -> Figure:
    workers = int(timeline["worker"].max()) + 1
    figure, panel = plt.subplots(figsize=(9, 1.7 + min(0.4 * workers, 6)), layout="constrained")
    for activity, color in _COLORS.items():
        label: str | None = activity
        for worker in range(workers):
            chosen = (timeline["activity"] == activity) & (timeline["worker"] == worker)
            if chosen.any():
                start, end = timeline["start"][chosen], timeline["end"][chosen]
                bars = list(zip(start, end - start, strict=True))
                panel.broken_barh(bars, (worker - 0.4, 0.8), color=color, linewidth=0, label=label)
                label = None
    if wait_fraction is not None:
        title += f"\nWorkers waited for {wait_fraction:.1%} of the move phases"
    figure.suptitle(title)
    panel.set(xlabel="seconds", ylabel="worker", xlim=(0, None), ylim=(workers - 0.5, -0.5))
    panel.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    panel.spines[["top", "right"]].set_visible(False)
    panel.legend(ncols=len(_COLORS), frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure
