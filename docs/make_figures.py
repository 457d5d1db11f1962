"""Draw the pictures of how-it-works.md from the demo's reads: python docs/make_figures.py"""

from pathlib import Path

import pysam
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import ebcore

DOCS = Path(__file__).parent
DATA = DOCS.parent / "test-data"
POOLS = [DATA / f"pool{number}.bam" for number in (1, 2, 3)]
TARGET_FDR, MAX_LFDR = 0.05, 0.5  # the defaults
FORWARD, REVERSE, ALLELE, GREY = "#9ecae1", "#fdd0a2", "#c00000", "#555555"
FLANK = 110  # bases that are shown on each side of a site


def draw_site(axes: Axes, position: int, alt: str, title: str) -> None:
    """The reads of all pools over a site of chr1, with a dot where one shows the allele."""
    row, middles = 0, []
    for path in POOLS:
        with pysam.AlignmentFile(path) as bam:
            reads = sorted(bam.fetch("chr1", position - 1, position), key=lambda read: read.is_reverse)
        middles.append(row + len(reads) / 2)
        for read in reads:
            colour = REVERSE if read.is_reverse else FORWARD
            axes.plot([read.reference_start + 1, read.reference_end], [row, row], color=colour, linewidth=1)
            index = {place: index for index, place in read.get_aligned_pairs()}[position - 1]
            if index is not None and read.query_sequence[index] == alt:
                axes.plot(position, row, "o", color=ALLELE, markersize=4, zorder=3)
            row += 1
        row += 10
    axes.set(title=title, xlabel="Position on chr1", xlim=(position - FLANK, position + FLANK))
    axes.set_yticks(middles, [path.stem for path in POOLS])
    axes.invert_yaxis()


def two_sites() -> Figure:
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    left, right = figure.subplots(1, 2)
    draw_site(left, 703, "C", "A variant: T>C at 703")
    draw_site(right, 262, "A", "An error hotspot: C>A at 262")
    return figure


def threshold() -> Figure:
    calls = ebcore.call_files(POOLS, reference=DATA / "ref.fa", haploids=20, fdr=0.15, max_lfdr=1)
    order = calls.lfdr.argsort(kind="stable")
    lfdr, qvalue, ranks = calls.lfdr[order], calls.qvalue[order], range(1, len(order) + 1)
    called = int(((qvalue <= TARGET_FDR) & (lfdr <= MAX_LFDR)).sum())
    figure = Figure(figsize=(7, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.axvspan(0, called + 0.5, color="#e5f5e0", label=f"The {called} calls")
    axes.plot(ranks, lfdr, ".", color=ALLELE, label="Local fdr of each allele")
    axes.plot(ranks, qvalue, color="#08519c", label="q-value: the mean local fdr so far")
    for height, label in ((TARGET_FDR, "--fdr"), (MAX_LFDR, "--max-lfdr")):
        axes.axhline(height, color=GREY, linestyle=":", linewidth=1)
        axes.text(2, height + 0.015, f"{label} {height}", color=GREY)
    axes.set(xlabel="Alleles, from the surest", ylabel="Local fdr or q-value", xlim=(0, len(order) + 1))
    axes.legend(loc="upper left", framealpha=1)
    return figure


if __name__ == "__main__":
    two_sites().savefig(DOCS / "two_sites.png", dpi=100, metadata={"Software": None})
    threshold().savefig(DOCS / "threshold.png", dpi=100, metadata={"Software": None})
