"""What the report of a comparison says, and in which order."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison.fit import ComparisonFit
from ebcore.comparison.genes import ComparedGenes
from ebcore.comparison.relatedness import principal_components
from ebcore.comparison.windows import Scan
from ebcore.outputs.comparison.outcome import ComparisonOutcome, surest_first
from ebcore.outputs.report import relatedness_plots
from ebcore.outputs.report.axes import Genome
from ebcore.outputs.report.comparison import plots, regression
from ebcore.outputs.report.document import MAX_ROWS, Chart, Report, Section, Table
from ebcore.outputs.report.wording import listed, percent, rounded, shortened
from ebcore.stats.ranking import SCORES
from ebcore.version import __version__
from ebcore.wording import counted

_MAX_ALLELES = 10
_MAX_NULL_CELLS = 200_000  # alleles x pools that are scored again for the chart of the null


def compose(outcome: ComparisonOutcome, points: NDArray[Any], best: Sequence[regression.BestAllele]) -> Report:
    """`points` has the alleles with the highest scores, and some from all along the input."""
    genome, fit = Genome(outcome.contigs, outcome.ends), outcome.comparer.fit
    sections = [_genes(outcome, outcome.genes)] if outcome.genes else []
    sections += [_alleles(outcome, genome, points)]
    sections += [_regions(outcome, genome, outcome.scan)] if outcome.scan else []
    sections += [] if outcome.groups else regression.sections(outcome, best)
    sections += [_null(outcome), _pools(outcome), _settings(outcome)]
    opening = [_about_groups(outcome, fit) if isinstance(fit, ComparisonFit) else regression.opening(outcome)]
    warnings = [warning.message for warning in outcome.warnings if not warning.voids_fdr]
    headline, footer = f"{outcome.headline()}.", f"ebcore {__version__}"
    return Report(
        "ebcore comparison", headline, outcome.doubts, opening + _findings(outcome), warnings, sections, footer
    )


def _about_groups(outcome: ComparisonOutcome, fit: ComparisonFit) -> str:
    first, second = (
        f"{counted(int((fit.design.sides == side).sum()), 'pool')} of {outcome.groups[side]}" for side in (0, 1)
    )
    text = (
        f"The run compared {first} with {second}{', in pairs' if fit.design.is_paired else ''}. An allele is called if "
    )
    if not fit.is_empirical:
        return text + "the groups differ more than the pools within each group do."
    if fit.design.replicated.any():
        return (
            text
            + "the groups differ more than the pools within each group do, and more than in the rest of the genome."
        )
    return text + (
        "the groups differ more than in the rest of the genome. Without replicates, a fault of one library at one site "
        "looks just the same."
    )


def _findings(outcome: ComparisonOutcome) -> list[str]:
    opening = []
    if outcome.genes and len(outcome.called_genes):
        names = [outcome.genes.genes[number].name for number in _surest_genes(outcome, outcome.genes)]
        opening.append(f"The genes with an excess of rare alleles are {listed(names)}.")
    if outcome.called:
        opening.append("The rate is that of alleles, not of loci: one cause can move many linked alleles.")
    if outcome.scan and outcome.scan.peaks:
        places = [f"{outcome.contigs[peak.contig]}:{peak.start + 1:,}-{peak.end:,}" for peak in outcome.scan.peaks]
        opening.append(f"The windows point to {listed(places)}.")
    if not outcome.warnings:
        opening.append("The run gave no warnings.")
    return opening


def _surest_genes(outcome: ComparisonOutcome, genes: ComparedGenes) -> list[int]:
    return sorted(outcome.called_genes.tolist(), key=lambda number: genes.lfdr[number])


def _genes(outcome: ComparisonOutcome, genes: ComparedGenes) -> Section:
    first, second = (shortened(group, 24) for group in outcome.groups)
    text = f"A gene's copies are those of its alleles up to {percent(outcome.options.genes.max_frequency, 3)}. "
    if not genes.is_tested.any():
        return Section("Genes", [text + "No gene has any."])
    text += (
        f"In the usual gene, a chromosome of {second} has {rounded(genes.usual_ratio)} times as many as one of "
        f"{first}. That comes from depth, errors or ancestry, and each gene's ratio is corrected for it."
    )
    rows = [
        (
            shortened(genes.genes[number].name, 60),
            f"{genes.alleles[number]:,}",
            *(f"{copies:,.1f}" for copies in genes.copies[number]),
            regression.with_interval(genes.ratio[number]),
            f"{genes.lfdr[number]:.2g}",
        )
        for number in _surest_genes(outcome, genes)[:MAX_ROWS]
    ]
    header = "Surest genes", "Alleles", f"Copies in {first}", f"In {second}", "Ratio (95% interval)", "Local fdr"
    table = Table(header, rows, (0.2, 0.1, 0.2, 0.15, 0.23, 0.12), range(1, 6))
    draw = partial(plots.gene_copies, copies=genes.copies, called=outcome.called_genes, groups=outcome.groups)
    charts = [
        Chart("Copies in each gene", draw),
        Chart("Scores of the genes", partial(plots.null_fit, scores=genes.score[genes.is_tested], counted="Genes")),
    ]
    return Section("Genes", [text], charts, [table] if rows else [])


def _alleles(outcome: ComparisonOutcome, genome: Genome, points: NDArray[Any]) -> Section:
    is_called = outcome.is_called[points["rank"]]
    called = points[is_called]
    rows = [
        (
            regression.place_of(outcome, point),
            *(percent(fraction) for fraction in point["frequency"]),
            *([] if outcome.groups else [regression.with_interval(point["effect"])]),
            f"{SCORES[point['rank']]:.2g}",
        )
        for point in called[surest_first(called["rank"], called["score"])[:_MAX_ALLELES]]
    ]
    values = [f"In {shortened(group, 24)}" for group in outcome.groups] or ["Frequency", "Effect (95% interval)"]
    text = "Each dot is an allele, and its score is in standard errors."
    if outcome.options.study.kind != "outliers":
        text += " A high one is not called if its pools are noisy."
    if len(points) < outcome.tested:
        text += " The low ones are thinned out."
    heights = np.maximum(points["score"], 0) if outcome.options.study.outliers else np.abs(points["score"])
    draw = partial(plots.manhattan, genome=genome, points=points, heights=heights, is_called=is_called)
    table = Table(("Surest alleles", *values, "Local fdr"), rows, (0.36, 0.18, 0.32, 0.14), (1, 2, 3))
    return Section("Alleles", [text], [Chart("Manhattan plot", draw, True)], [table] if rows else [])


def _regions(outcome: ComparisonOutcome, genome: Genome, scan: Scan) -> Section:
    test = outcome.options.test
    text = (
        f"Windows of {test.window:,} bases average the squared differences of their markers. Without any "
        f"locus, the scan would pass its threshold in at most about {percent(test.fdr, 3)} of such "
        "experiments. "
        "Each interval is meant to hold its locus 95% of the time."
    )
    rows = [
        (
            shortened(outcome.contigs[p.contig], 60),
            f"{p.start + 1:,}",
            f"{p.end:,}",
            f"{p.summit:,}",
            f"{p.score:.1f}",
            f"{p.pvalue:.2g}",
        )
        for p in sorted(scan.peaks, key=lambda peak: -peak.score)[:MAX_ROWS]
    ]
    header = "Highest peaks", "From", "To", "Summit", "Score", "Genome-wide p"
    table = Table(header, rows, (0.25, 0.16, 0.16, 0.16, 0.1, 0.17), range(1, 6))
    chart = Chart("Window scan", partial(plots.window_scan, genome=genome, scan=scan), True)
    return Section("Regions", [text], [chart], [table] if rows else [])


def _null(outcome: ComparisonOutcome) -> Section:
    comparer, fit, sample = outcome.comparer, outcome.comparer.fit, outcome.comparer.sample
    if not comparer.is_common.any():
        return Section("Fit of the null", ["No allele is common, so the null comes from the pools' sizes and depths."])
    rows = np.flatnonzero(comparer.is_common)
    rows = rows[:: 1 + len(rows) * len(outcome.pools) // _MAX_NULL_CELLS]
    draw = partial(plots.null_fit, scores=fit.score(sample.alt[rows], sample.depth[rows]).score)
    text = "Most alleles should follow the red curve. Those that are called make the tails heavier."
    if isinstance(fit, ComparisonFit) and np.isnan(comparer.inflation):
        text += " With one pool in each group, the curve's width comes from these differences themselves."
    elif isinstance(fit, ComparisonFit):
        text += (
            f" The variance between the groups is {comparer.inflation:.2f} times that which their replicates predict. "
            f"About {percent(round(fit.mixture.weights.noisy_fraction, 3))} of the sites are noisier than the rest, "
            "and need a larger difference to be called."
        )
        other = ("replicates alone", -0.5) if fit.is_empirical else ("empirical", 0.5)
        draw = partial(draw, other_name=other[0], other_spread=comparer.inflation ** other[1])
    return Section("Fit of the null", [text], [Chart("Scores of common alleles", draw, True)])


def _pools(outcome: ComparisonOutcome) -> Section:
    comparer, sample, study = outcome.comparer, outcome.comparer.sample, outcome.options.study
    names = [pool.name for pool in outcome.pools]
    notes = dict.fromkeys(comparer.misplaced, "sits with the other group")
    notes |= {pool: f"a copy of {shortened(names[first], 40)}" for pool, first in comparer.copies.items()}
    rows = [
        (
            str(number + 1),
            shortened(pool.name, 200),
            shortened(pool.group, 60) if outcome.groups else f"{pool.values[-1]:g}" if pool.values else "",
            f"{pool.haploids:,}" if pool.haploids else "unknown",
            "" if np.isnan(size) else rounded(size) if np.isfinite(size) else "no limit",
            rounded(depth),
            notes.get(number, ""),
        )
        for number, (pool, size, depth) in enumerate(
            zip(outcome.pools, comparer.effective_haploids(), comparer.mean_depths, strict=True)
        )
    ]
    role, effective = (
        ("Group", "Effective") if outcome.groups else (shortened(study.time or study.covariate or "", 20), "")
    )
    header = "No.", "Pool", role, "Haploids", effective, "Depth", "Note" if notes else ""
    folded = f"All {len(rows):,} pools" if len(rows) > MAX_ROWS else ""
    table = Table(header, rows, (0.07, 0.22, 0.16, 0.11, 0.11, 0.1, 0.23), (0, 3, 4, 5), folded)
    shown = comparer.is_common if comparer.is_common.any() else ~comparer.is_common
    places, fractions = principal_components(sample.alt[shown], sample.depth[shown])
    labels, text = [pool.group for pool in outcome.pools], relatedness_plots.HOW_TO_READ
    charts = relatedness_plots.charts(names, places, fractions, outcome.fst, labels, comparer.misplaced)
    if outcome.groups:
        text += (
            " Groups that differ at only a few loci may overlap there. A swapped pool is pointed out only in a group "
            "of three or more. A pool's effective size is that of an evenly mixed pool with as much noise. Uneven "
            "mixing and drift make it smaller."
        )
    return Section("Pools", [text], charts, [table])


def _settings(outcome: ComparisonOutcome) -> Section:
    options = outcome.options
    rows = [
        (f"Input ({outcome.input_format})", options.pools.input),
        ("Reference", shortened(outcome.reference, 300) or "not stated in the input"),
        ("Regions", listed([*options.regions.regions, *filter(None, [options.regions.regions_file])]) or "all"),
        ("Target FDR", percent(options.test.fdr, 3)),
        *([("Null", options.test.null)] if outcome.groups else []),
        *([("Genes", options.genes.genes)] if options.genes.genes else []),
        ("Command", shortened(options.command(), 600)),
    ]
    return Section("Settings", [], tables=[Table((), rows, (0.28, 0.72))])
