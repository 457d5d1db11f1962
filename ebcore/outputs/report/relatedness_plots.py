"""Draws how pools relate to one another."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ebcore.outputs.report.axes import format_ticks, legend
from ebcore.outputs.report.document import Chart
from ebcore.outputs.report.style import BLUE, GREY, ORANGE, RED
from ebcore.outputs.report.wording import compact, percent, shortened
from ebcore.stats.arrays import Floats

_MAX_NAMES = 12
HOW_TO_READ = "Pools that lie close together in the first chart, or are pale in the second, have similar frequencies."


def charts(
    names: Sequence[str],
    places: Floats,
    fractions: Floats,
    fst: Floats,
    labels: Sequence[str] = (),
    odd: Sequence[int] = (),
) -> list[Chart]:
    draw = partial(_components, places=places, fractions=fractions, names=names, labels=labels, odd=odd)
    return [Chart("Principal components", draw), Chart("Pairwise FST", partial(heat_map, values=fst, names=names))]


def _components(
    axes: Axes,
    places: Floats,
    fractions: Floats,
    names: Sequence[str],
    labels: Sequence[str],
    odd: Sequence[int],
) -> None:
    """`labels` has each pool's group, if there are groups."""
    groups = np.array(labels or [""] * len(names), object)
    for group, (colour, marker) in zip(dict.fromkeys(groups), cycle(((BLUE, "o"), (ORANGE, "s")))):
        # A legend skips a label that starts with an underscore.
        label = " " + shortened(group, 14) if group else None
        axes.plot(*places[groups == group].T, marker, color=colour, label=label)
    for pool in range(len(names)) if len(names) <= _MAX_NAMES else odd[:_MAX_NAMES]:
        look: dict[str, Any] = {
            "textcoords": "offset points",
            "size": 6,
            "color": RED if pool in odd else GREY,
            "ha": "center",
        }
        axes.annotate(shortened(names[pool], 12), (places[pool, 0], places[pool, 1]), (0, 4), **look)
    if odd:
        axes.plot(*places[list(odd)].T, "o", markersize=9, color=RED, fillstyle="none", label="misplaced")
    axes.margins(0.18)
    axes.set(
        xticks=[],
        yticks=[],
        xlabel=f"Component 1 ({percent(fractions[0])})",
        ylabel=f"Component 2 ({percent(fractions[1])})",
    )
    legend(axes)


def heat_map(axes: Axes, values: Floats, names: Sequence[str]) -> None:
    """Of a value for each two pools."""
    box = axes.get_position()
    axes.set_position((box.x0 + 0.15 * box.width, box.y0, 0.7 * box.width, box.height))
    shown = np.where(np.eye(len(names), dtype=bool), np.nan, values)
    top = np.max(shown, where=np.isfinite(shown), initial=1e-4)
    image = axes.imshow(
        shown,
        cmap="Blues",
        vmin=0,
        vmax=top,
        aspect="auto",
        interpolation="none",
        extent=(0.5, len(names) + 0.5, len(names) + 0.5, 0.5),
    )
    axes.grid(False)
    numbers = range(1, len(names) + 1)
    if len(names) <= _MAX_NAMES:
        axes.set_xticks(numbers)
        axes.set_yticks(
            numbers, [f"{shortened(name, 11)} {n}" for n, name in zip(numbers, names, strict=True)], size=6.5
        )
    else:
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(MaxNLocator(6, integer=True))
    axes.set_xlabel("Pool number")
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1)), ticks=MaxNLocator(4))
    format_ticks(bar.ax.yaxis, compact)
