"""The report of `ebcore diversity`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ebcore.diversity.genome_wide import STATISTICS
from ebcore.diversity.statistics import ratio
from ebcore.outputs.destinations import Destination
from ebcore.outputs.diversity.outcome import DiversityOutcome, MeasuredWindows
from ebcore.outputs.report import relatedness_plots
from ebcore.outputs.report.axes import Genome, legend
from ebcore.outputs.report.document import MAX_ROWS, Chart, Report, Section, Table
from ebcore.outputs.report.style import BLUE, GREY, INK, ORANGE, RED, SKY
from ebcore.outputs.report.wording import listed, rounded, shortened
from ebcore.outputs.report.writing import write_report
from ebcore.stats.arrays import Floats
from ebcore.version import __version__

_BINS = 500  # along the genome; windows that share one are averaged
_COLOURS = (BLUE, ORANGE, "#009e73", RED, "#cc79a7", SKY)
_PER_KILOBASE = 1000


class DiversityReportSink:
    def __init__(self, outcome: DiversityOutcome, destination: Destination) -> None:
        self._outcome, self._destination = outcome, destination
        self._genome = Genome(outcome.contigs, np.maximum(outcome.ends, 1))
        self._bin_width = max(int(outcome.ends.sum()) / _BINS, 1)
        # For pi and for D: the sites that have one, and its sum over them.
        self._sums = np.zeros((2, 2, _BINS, len(outcome.pools)))

    @staticmethod
    def prepare(windows: MeasuredWindows) -> MeasuredWindows:
        return windows

    def add(self, windows: MeasuredWindows) -> None:
        middles = self._genome.starts[windows.contig] + windows.bounds.mean(axis=1)
        bins, found = np.minimum(middles // self._bin_width, _BINS - 1).astype(np.intp), windows.diversity
        for (sites, sums), values in zip(self._sums, (_PER_KILOBASE * found.pi, found.tajima_d), strict=True):
            np.add.at(sites, bins, found.sites * np.isfinite(values))
            np.add.at(sums, bins, found.sites * np.nan_to_num(values))

    def finish(self) -> None:
        outcome = self._outcome
        sections = [_whole_genome(outcome), self._along_genome(), _spectra(outcome)]
        sections += [_between_pools(outcome)] if len(outcome.pools) > 1 else []
        opening = (
            "Every covered site counts, by its chance of being a single-base variant, so no cut-off was chosen. Theta, "
            f"Tajima's D and the spectra are those expected in a sample of {outcome.sample_size:,} chromosomes."
        )
        doubts = [doubt.message for doubt in outcome.doubts]
        warnings = [warning.message for warning in outcome.warnings if not warning.voids_fdr]
        parts = [opening], warnings, [*sections, _settings(outcome)], f"ebcore {__version__}"
        write_report(Report("ebcore diversity", f"{outcome.headline()}.", doubts, *parts), self._destination)

    def _along_genome(self) -> Section:
        text = "A recent sweep leaves a valley in both charts. Windows that are too close to draw apart are averaged."
        titles = ("Diversity along the genome", "Pi for 1,000 sites"), ("Tajima's D along the genome", "D")
        charts = [
            Chart(title, partial(self._draw, values=ratio(sums, sites), label=label), wide=True)
            for (title, label), (sites, sums) in zip(titles, self._sums, strict=True)
        ]
        return Section("Along the genome", [text], charts)

    def _draw(self, axes: Axes, values: Floats, label: str) -> None:
        places = (np.arange(_BINS) + 0.5) * self._bin_width
        for own, look in zip(values.T, _looks(self._outcome.pool_names), strict=False):
            axes.plot(places[np.isfinite(own)], own[np.isfinite(own)], ".-", linewidth=0.6, markersize=2, **look)
        axes.axhline(0, color=GREY, linewidth=0.6)
        axes.set_ylabel(label)
        self._genome.label(axes)
        legend(axes, len(_COLOURS))


def _looks(names: Sequence[str]) -> Iterator[dict[str, Any]]:
    """More pools than colours are not told apart."""
    if len(names) > len(_COLOURS):
        return cycle([{"color": BLUE, "alpha": max(3 / len(names), 0.1)}])
    # A legend skips a label that starts with an underscore.
    return (
        {"color": colour, "label": " " + shortened(name, 12)} for name, colour in zip(names, _COLOURS, strict=False)
    )


def _whole_genome(outcome: DiversityOutcome) -> Section:
    whole = outcome.genome.diversity

    def figure(name: str, pool: int) -> str:
        scale = 1 if name == "tajima_d" else _PER_KILOBASE
        value, low, high = scale * np.array([getattr(whole, name)[pool], *outcome.genome.intervals[name][:, pool]])
        return "" if np.isnan(value) else f"{value:.2f}" if np.isnan(low) else f"{value:.2f} ({low:.2f} to {high:.2f})"

    rows = [
        (
            shortened(pool.name, 200),
            f"{whole.sites[number]:,}",
            rounded(whole.depth[number]) if whole.sites[number] else "",
            *(figure(name, number) for name in STATISTICS),
        )
        for number, pool in enumerate(outcome.pools)
    ]
    text = (
        "Pi is the number of differences between two chromosomes, and Watterson's theta counts the sites that vary. "
        "Both are given for 1,000 sites, with 95% intervals if the genome is long enough to give any. They agree in a "
        "population of steady size, and Tajima's D is then 0. Growth makes it negative, and a bottleneck positive."
    )
    header, widths = ("Pool", "Sites", "Depth", "Pi", "Theta", "Tajima's D"), (0.15, 0.12, 0.08, 0.21, 0.21, 0.23)
    folded = f"All {len(rows):,} pools" if len(rows) > MAX_ROWS else ""
    return Section("The whole genome", [text], tables=[Table(header, rows, widths, range(1, 6), folded)])


def _spectra(outcome: DiversityOutcome) -> Section:
    def draw(axes: Axes) -> None:
        carriers = np.arange(1, outcome.sample_size)
        for own, look in zip(outcome.genome.spectra, _looks(outcome.pool_names), strict=False):
            axes.plot(carriers, ratio(own, own.sum()), ".-", linewidth=0.8, **look)
        axes.plot(carriers, 1 / carriers / (1 / carriers).sum(), "--", color=INK, linewidth=0.9, label="neutral")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set(xlabel=f"Carriers among {outcome.sample_size:,} chromosomes", ylabel="Fraction of the alleles")
        axes.set_ylim(bottom=0)
        legend(axes, len(_COLOURS) + 1)

    text = (
        "The chart counts the alleles that differ from the reference. The dashed line is that of a population of "
        "steady size without selection. A population that has grown has more alleles with one carrier."
    )
    return Section("Frequency spectra", [text], [Chart("Site frequency spectrum", draw, wide=True)])


def _between_pools(outcome: DiversityOutcome) -> Section:
    genome = outcome.genome
    charts = relatedness_plots.charts(outcome.pool_names, *genome.principal_components(), genome.fst)
    return Section("Between the pools", [relatedness_plots.HOW_TO_READ], charts)


def _settings(outcome: DiversityOutcome) -> Section:
    options = outcome.options
    rows = [
        (f"Input ({outcome.input_format})", listed(outcome.input_names)),
        ("Reference", outcome.reference_name or "none"),
        ("Windows", options.windows.windows or f"{options.windows.window:,} bases"),
        ("Command", shortened(options.command(), 600)),
    ]
    return Section("Settings", [], tables=[Table((), rows, (0.28, 0.72))])
