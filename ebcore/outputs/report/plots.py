"""Draws each kind of chart on the axes that it is given."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from ebcore.calling.diagnostics import NullCheck
from ebcore.outputs.report.axes import count_axis, format_ticks, legend, name_contigs
from ebcore.outputs.report.style import BLUE, GREY, INK, ORANGE, RED, SKY
from ebcore.outputs.report.wording import compact, percent, rounded, shortened
from ebcore.stats.arrays import Floats
from ebcore.wording import counted

Numbers = NDArray[Any]

MAX_NAMED_POOLS = 12


def calls_by_target(axes: Axes, targets: Floats, calls: Numbers, chosen: float, called: int) -> None:
    axes.plot(targets, calls, color=BLUE, clip_on=False)
    axes.plot([chosen], [called], "o", color=RED, markersize=6, clip_on=False, label=f"this run: {called:,} calls")
    axes.set(xlim=(0, targets[-1]), xlabel="Target FDR", ylabel="Calls")
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    format_ticks(axes.xaxis, percent)
    count_axis(axes, calls.max())
    legend(axes)


def calls_by_score(axes: Axes, labels: Sequence[str], counts: Numbers, score: str) -> None:
    places = np.arange(len(labels))
    _stacked(axes, places - 0.4, places + 0.4, counts)
    for place, total in zip(places, counts.sum(axis=0), strict=True):
        axes.annotate(compact(total), (place, total), (0, 2), textcoords="offset points", ha="center", size=6.5)
    axes.set_xticks(places, labels, size=7)
    axes.set_xlabel(score)


def null_check(axes: Axes, check: NullCheck) -> None:
    places = np.arange(len(check.edges))
    floor = 0.3
    axes.set_yscale("log")
    axes.set_ylim(floor, 3 * max(check.observed.max(), check.predicted.max(), 10))
    axes.bar(places, check.observed, 0.8, color="#cfe3f1", label="all observed")
    axes.plot(places, np.where(check.uncalled > 0, check.uncalled, np.nan), "o", color=BLUE, label="not called")
    axes.plot(places, np.maximum(check.predicted, floor / 100), color=RED, label="predicted from errors alone")
    ends = [*check.edges[1:] - 1, None]
    labels = [
        f"{a}+" if b is None else f"{a}" if a == b else f"{a}\N{EN DASH}\n{b}"
        for a, b in zip(check.edges, ends, strict=True)
    ]
    step = 1 + len(places) // 25
    axes.set_xticks(places[::step], labels[::step], size=6.5)
    axes.set(
        xlim=(-0.7, len(places) - 0.3), xlabel="Reads that show the other base, in all pools", ylabel="Possible SNVs"
    )
    axes.yaxis.set_minor_locator(NullLocator())
    format_ticks(axes.yaxis, compact)
    legend(axes)


def error_rates(axes: Axes, changes: Sequence[str], by_strand: Mapping[str, Floats]) -> None:
    places, width = np.arange(len(changes)), 0.76 / len(by_strand)
    for number, (strand, rates) in enumerate(by_strand.items()):
        axes.bar(places - 0.38 + number * width, rates, width, align="edge", color=(BLUE, ORANGE)[number], label=strand)
    axes.set_xticks(places, changes)
    axes.set(xlabel="Reference base > base that was read, both as on the forward strand")
    format_ticks(axes.yaxis, compact)
    legend(axes)


def spectrum(axes: Axes, edges: Floats, counts: Numbers, logarithmic: bool) -> None:
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(numticks=8))
    _stacked(axes, edges[:-1], edges[1:], counts)
    axes.set(xlim=(edges[0], edges[-1]), xlabel="Frequency of the non-reference allele")
    format_ticks(axes.xaxis, percent)


def pools(axes: Axes, names: Sequence[str], values: Floats, is_odd: NDArray[np.bool_]) -> None:
    """Bars with names for a few pools; for many, dots by the number that the table gives them."""
    numbers = np.arange(1, len(names) + 1)
    top = 1.08 * np.nanmax(values, initial=1e-9)
    if len(names) <= MAX_NAMED_POOLS:
        box = axes.get_position()
        axes.set_position((box.x0 + 0.17 * box.width, box.y0, 0.83 * box.width, box.height))
        axes.barh(numbers[~is_odd], values[~is_odd], 0.65, color=BLUE)
        if is_odd.any():
            axes.barh(numbers[is_odd], values[is_odd], 0.65, color=RED, label="outlier")
        axes.set_yticks(numbers, [shortened(name, 13) for name in names], size=7)
        spare = max(4 - len(names), 0) / 2
        axes.set(xlim=(0, top), ylim=(len(names) + 0.6 + spare, 0.4 - spare))
        axes.grid(False, axis="y")
        axes.grid(True, axis="x")
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        format_ticks(axes.xaxis, compact)
    else:
        axes.plot(numbers[~is_odd], values[~is_odd], "o", color=BLUE, markersize=2 if len(names) > 100 else 3.5)
        if is_odd.any():
            axes.plot(numbers[is_odd], values[is_odd], "^", color=RED, markersize=5, clip_on=False, label="outlier")
        axes.set(ylim=(0, top), xlabel="Pool number")
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        format_ticks(axes.yaxis, compact)
    legend(axes)


def replicates(axes: Axes, names: Sequence[str], fractions: Floats, is_called: NDArray[np.bool_]) -> None:
    """`fractions` is alleles x 2. An allele that a library lacks is drawn on the axis."""
    floor = fractions[fractions > 0].min(initial=0.01) / 2
    axes.plot([floor, 1], [floor, 1], color=GREY, linewidth=0.6)
    for chosen, colour, label in ((~is_called, ORANGE, "not called"), (is_called, BLUE, "called")):
        axes.plot(*np.maximum(fractions[chosen], floor).T, "o", color=colour, markersize=2, clip_on=False, label=label)
    axes.set(xscale="log", yscale="log", xlim=(floor, 1), ylim=(floor, 1))
    axes.set(xlabel=f"Frequency in {shortened(names[0], 24)}", ylabel=f"In {shortened(names[1], 20)}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_locator(NullLocator())
        format_ticks(axis, percent)
    legend(axes)


def amplicons(axes: Axes, depths: Floats) -> None:
    """`depths` is amplicons x pools."""
    numbers, depths = np.arange(1, len(depths) + 1), np.maximum(depths, 1)
    if depths.shape[1] > 1:
        axes.vlines(numbers, depths.min(axis=1), depths.max(axis=1), color=SKY, label="lowest to highest pool")
    axes.plot(numbers, np.median(depths, axis=1), "o", color=BLUE, markersize=2.5, clip_on=False, label="median")
    axes.set(yscale="log", ylim=(1, 2 * depths.max()), xlabel="Amplicons, in order along the genome", ylabel="Depth")
    axes.xaxis.set_major_locator(MaxNLocator(10, integer=True))
    axes.yaxis.set_minor_locator(NullLocator())
    format_ticks(axes.yaxis, compact)
    legend(axes)


def ts_tv(axes: Axes, labels: Sequence[str], counts: Numbers, of_errors: float | None, score: str) -> None:
    """`counts` has a row of transitions and one of transversions. Intervals are cut off at the top."""
    places, total = np.flatnonzero(counts.sum(axis=0)), counts.sum(axis=0)
    n, fraction = total[places], counts[0, places] / total[places]
    # Wilson's 95% interval for the fraction of transitions.
    centre, reach = (fraction + 1.92 / n), 1.96 * np.sqrt(fraction * (1 - fraction) / n + 0.96 / n**2)
    fractions = np.array([fraction, (centre - reach) / (1 + 3.84 / n), (centre + reach) / (1 + 3.84 / n)])
    ratio, low, high = fractions / np.maximum(1 - fractions, 1e-9)
    top = 1.5 * max(np.max(ratio[fraction < 1], initial=2.5), of_errors or 0)
    axes.vlines(places, low, np.minimum(high, top), color=SKY, linewidth=2)
    axes.plot(
        places[fraction < 1], ratio[fraction < 1], "o", color=BLUE, clip_on=False, label="calls, with 95% interval"
    )
    if (fraction == 1).any():
        axes.plot(
            places[fraction == 1],
            0.96 * top * fraction[fraction == 1],
            "^",
            color=BLUE,
            clip_on=False,
            label="only transitions",
        )
    if of_errors is not None:
        axes.axhline(of_errors, color=RED, linestyle="--", linewidth=1, label="sequencing errors")
    ticks = [
        f"{' '.join(label.split())}\n{counted(int(number), 'SNV')}" for label, number in zip(labels, total, strict=True)
    ]
    axes.set_xticks(range(len(labels)), ticks, size=7)
    axes.set(xlim=(-0.5, len(labels) - 0.5), ylim=(0, top), xlabel=score, ylabel="Ts/Tv")
    legend(axes)


def along_contig(axes: Axes, edges: Floats, calls: Numbers, name: str) -> None:
    _windows(axes, edges, calls)
    axes.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    format_ticks(axes.xaxis, lambda position: f"{position:,.0f}")
    axes.set_xlabel(f"Position on {shortened(name, 60)}")


def along_genome(axes: Axes, edges: Floats, calls: Numbers, spans: Sequence[tuple[str, float, float]]) -> None:
    _windows(axes, edges, calls)
    name_contigs(axes, spans, edges[-1])
    axes.set_xlabel("Contigs with calls, end to end")


def power(axes: Axes, labels: Sequence[str], chances: Sequence[float], annotated: int, what: str) -> None:
    axes.plot(chances, "o-", color=BLUE, clip_on=False)
    axes.plot([annotated], [chances[annotated]], "o", color=RED, markersize=6, clip_on=False)
    offset = (5, -11) if chances[annotated] > 0.15 else (-4, 7)
    axes.annotate(
        f"{chances[annotated]:.0%}", (annotated, chances[annotated]), offset, textcoords="offset points", color=INK
    )
    axes.set_xticks(range(len(labels)), labels, size=7)
    axes.set(xlim=(-0.4, len(labels) - 0.6), ylim=(0, 1), xlabel=what, ylabel="Chance of a call")
    format_ticks(axes.yaxis, percent)


def _windows(axes: Axes, edges: Floats, calls: Numbers) -> None:
    axes.stairs(calls, edges, fill=True, color=BLUE, linewidth=0)
    axes.set(xlim=(edges[0], edges[-1]), ylabel=f"Calls in {_bases(edges[1] - edges[0])}")
    count_axis(axes, calls.max())


def _bases(length: float) -> str:
    unit, name = (1e6, "Mb") if length >= 1e6 else (1e3, "kb") if length >= 1e3 else (1, "bp")
    return f"{rounded(length / unit)} {name}"


def _stacked(axes: Axes, starts: Numbers, ends: Numbers, counts: Numbers) -> None:
    """`counts` has a row of SNVs and one of indels."""
    snvs, indels = counts
    look: dict[str, Any] = {"align": "edge", "edgecolor": "white", "linewidth": 0.4}
    axes.bar(starts, snvs, ends - starts, color=BLUE, label="SNVs", **look)
    if indels.any():
        axes.bar(starts, indels, ends - starts, snvs, color=ORANGE, label="indels", **look)
    axes.set_ylabel("Calls")
    count_axis(axes, (snvs + indels).max())
    legend(axes)
