"""Draws each chart of a comparison on the axes that it is given."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from ebcore.comparison.windows import Scan
from ebcore.outputs.report.axes import Genome, format_ticks, legend
from ebcore.outputs.report.style import BLUE, GREY, ORANGE, RED, SKY
from ebcore.outputs.report.wording import compact, shortened
from ebcore.stats.arrays import Floats

Numbers = NDArray[Any]


def manhattan(axes: Axes, genome: Genome, points: Numbers, heights: Numbers, is_called: NDArray[np.bool_]) -> None:
    places = genome.starts[points["contig"]] + points["position"]
    size = 1.5 if len(points) > 3000 else 2.5
    for chosen, colour, label in ((~is_called, SKY, "not called"), (is_called, RED, "called")):
        look: dict[str, Any] = {"markersize": size + (label == "called"), "markeredgewidth": 0, "rasterized": True}
        axes.plot(places[chosen], heights[chosen], "o", color=colour, label=label, **look)
    axes.set(ylim=(0, 1.08 * max(heights.max(), 4)), ylabel="Score")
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


def null_fit(
    axes: Axes, scores: Floats, counted: str = "Common alleles", other_spread: float = 0, other_name: str = ""
) -> None:
    """`other_spread` is the standard deviation of the null that was not used, if there is one."""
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
    axes.set(xlabel="Score, in standard errors", ylabel=counted)
    axes.minorticks_off()
    format_ticks(axes.yaxis, compact)
    legend(axes)


def gene_copies(axes: Axes, copies: Floats, called: Numbers, groups: Sequence[str]) -> None:
    look: dict[str, Any] = {"markersize": 3, "markeredgewidth": 0, "rasterized": len(copies) > 3000}
    axes.plot(*np.delete(copies, called, axis=0).T, "o", color=SKY, label="not called", **look)
    axes.plot(*copies[called].T, "o", color=RED, label="called", **look)
    axes.set(xlabel=f"In {shortened(groups[0], 30)}", ylabel=f"In {shortened(groups[1], 24)}")
    axes.set(xlim=(0, None), ylim=(0, None))
    legend(axes)


def against_column(axes: Axes, values: Floats, frequencies: Floats, lines: Sequence[Numbers], label: str) -> None:
    """One allele's frequency in each pool. The pools of each line are joined."""
    for pools in lines:
        own = np.flatnonzero(pools & ~np.isnan(frequencies))
        own = own[np.argsort(values[own], kind="stable")]
        axes.plot(values[own], frequencies[own], color=SKY, linewidth=0.9)
    axes.plot(values, frequencies, "o", color=BLUE, markersize=3, clip_on=False)
    axes.set(ylim=(0, 1), xlabel=shortened(label, 40), ylabel="Frequency")
