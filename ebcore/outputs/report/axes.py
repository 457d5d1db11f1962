"""What all charts share: their ticks and legends, and the genome as an axis."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, MaxNLocator
from numpy.typing import NDArray

from ebcore.outputs.report.style import GREY
from ebcore.outputs.report.wording import compact, shortened


def name_contigs(axes: Axes, spans: Sequence[tuple[str, float, float]], length: float) -> None:
    """`spans` are the contigs that are wide enough to see, with their ends on the axis."""
    for _, start, end in spans[1::2]:
        axes.axvspan(start, end, color="#eef1f4", linewidth=0, zorder=0)
    ticks, free = {}, -np.inf
    for name, start, end in spans:
        label, middle = shortened(name, 16), (start + end) / 2
        reach = (len(label) + 1) * length / 190  # about 95 letters fit along the axis
        if middle - reach >= free:
            ticks[middle], free = label, middle + reach
    axes.set_xticks(list(ticks), list(ticks.values()), size=7)


def count_axis(axes: Axes, most: float) -> None:
    axes.set_ylim(0, 1.12 * max(most, 1))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    format_ticks(axes.yaxis, compact)


def format_ticks(axis: Axis, spelling: Callable[[float], str]) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: spelling(value)))


def legend(axes: Axes, columns: int = 3) -> None:
    """Above the axes, where it can hide no data."""
    if axes.get_legend_handles_labels()[0]:
        axes.legend(
            loc="lower left", bbox_to_anchor=(0, 1.01), ncols=columns, borderpad=0, borderaxespad=0.3, labelcolor=GREY
        )


class Genome:
    """The contigs end to end."""

    def __init__(self, names: Sequence[str], ends: NDArray[np.int64]) -> None:
        self._names, self._ends, self.starts = names, ends, np.cumsum(ends) - ends

    def label(self, axes: Axes) -> None:
        length = max(float(self._ends.sum()), 1)
        axes.set_xlim(0, length)
        if len(self._names) == 1:
            format_ticks(axes.xaxis, compact)
            axes.set_xlabel(f"Position on {shortened(self._names[0], 60)}")
            return
        wide = np.flatnonzero(self._ends > length / 300).tolist()
        name_contigs(axes, [(self._names[n], self.starts[n], self.starts[n] + self._ends[n]) for n in wide], length)
        axes.set_xlabel("Contigs, end to end")
