"""Draws each chart of a comparison on the axes that it is given."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from ebcore.comparison.windows import Scan
from ebcore.outputs.report.axes import format_ticks, legend, name_contigs
from ebcore.outputs.report.style import BLUE, GREY, ORANGE, RED, SKY
from ebcore.outputs.report.wording import compact, percent, shortened
from ebcore.stats.arrays import Floats

Numbers = NDArray[Any]

_MAX_NAMES = 12


class Genome:
    """The contigs end to end."""

    def __init__(self, names: Sequence[str], ends: Numbers) -> None:
        self._names, self._ends, self.starts = names, ends, np.cumsum(ends) - ends

    def label(self, axes: Axes) -> None:
        length = float(self._ends.sum())
        axes.set_xlim(0, length)
        if len(self._names) == 1:
            format_ticks(axes.xaxis, compact)
            axes.set_xlabel(f"Position on {shortened(self._names[0], 60)}")
            return
        wide = np.flatnonzero(self._ends > length / 300).tolist()
        name_contigs(axes, [(self._names[n], self.starts[n], self.starts[n] + self._ends[n]) for n in wide], length)
        axes.set_xlabel("Contigs, end to end")


def manhattan(axes: Axes, genome: Genome, points: Numbers, is_called: NDArray[np.bool_]) -> None:
    places, heights = genome.starts[points["contig"]] + points["position"], np.abs(points["score"])
    size = 1.5 if len(points) > 3000 else 2.5
    for chosen, colour, label in ((~is_called, SKY, "not called"), (is_called, RED, "called")):
        look: dict[str, Any] = {"markersize": size + (label == "called"), "markeredgewidth": 0, "rasterized": True}
        axes.plot(places[chosen], heights[chosen], "o", color=colour, label=label, **look)
    axes.set(ylim=(0, 1.08 * max(heights.max(), 4)), ylabel="Difference, in standard errors")
    genome.label(axes)
    legend(axes)


def window_scan(axes: Axes, genome: Genome, scan: Scan) -> None:
    breaks = np.flatnonzero(np.diff(scan.contig)) + 1
    places, scores = (
        np.insert(x.astype(float), breaks, np.nan) for x in (genome.starts[scan.contig] + scan.middle, scan.score)
    )
    axes.plot(places, scores, color=BLUE, linewidth=0.9, label="windows", rasterized=len(places) > 5000)
    axes.axhline(scan.threshold, color=RED, linestyle="--", linewidth=1, label="genome-wide threshold")
    for number, peak in enumerate(scan.peaks[:500]):
        start, label = genome.starts[peak.contig], None if number else "holds a locus"
        axes.axvspan(start + peak.start, start + peak.end, color=ORANGE, alpha=0.35, linewidth=0, label=label)
    axes.set(ylim=(0, 1.08 * max(scan.score.max(), scan.threshold)), ylabel="Score")
    genome.label(axes)
    legend(axes)


def null_fit(axes: Axes, scores: Floats, other_spread: float, other_name: str) -> None:
    """`other_spread` is the standard deviation of the null that was not used, or NaN."""
    reach = max(5, min(np.abs(scores).max(), 10))
    edges = np.linspace(-reach, reach, 41 if len(scores) > 2000 else 21)
    counts = np.histogram(np.clip(scores, -reach, reach), edges)[0]
    axes.stairs(counts, edges, fill=True, color="#cfe3f1", label="observed")
    x = np.linspace(-reach, reach, 201)
    for spread, colour, style, label in ((1.0, RED, "-", "null"), (other_spread, GREY, "--", other_name)):
        if spread > 0:
            expected = (
                len(scores) * (edges[1] - edges[0]) * np.exp(-((x / spread) ** 2) / 2) / (spread * np.sqrt(2 * np.pi))
            )
            axes.plot(x, np.maximum(expected, 1e-3), style, color=colour, linewidth=1, label=label)
    axes.set(yscale="log", ylim=(0.5, 3 * counts.max()), xlim=(-reach, reach))
    axes.set(xlabel="Difference, in standard errors", ylabel="Common alleles")
    axes.minorticks_off()
    format_ticks(axes.yaxis, compact)
    legend(axes)


def components(
    axes: Axes,
    places: Floats,
    fractions: Floats,
    sides: Numbers,
    groups: Sequence[str],
    names: Sequence[str],
    odd: Sequence[int],
) -> None:
    for side, (colour, marker) in enumerate(((BLUE, "o"), (ORANGE, "s"))):
        # A legend skips a label that starts with an underscore.
        axes.plot(*places[sides == side].T, marker, color=colour, label=" " + shortened(groups[side], 14))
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


def fst(axes: Axes, values: Floats, names: Sequence[str]) -> None:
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
