"""What the report of a comparison says, and in which order."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison.fit import is_common
from ebcore.comparison.relatedness import principal_components
from ebcore.comparison.windows import Scan
from ebcore.outputs.comparison.outcome import ComparisonOutcome
from ebcore.outputs.report.comparison import plots
from ebcore.outputs.report.document import Chart, Report, Section, Table
from ebcore.outputs.report.wording import listed, percent, rounded, shortened
from ebcore.stats.ranking import SCORES
from ebcore.version import __version__
from ebcore.wording import counted

_MAX_ALLELES, _MAX_ROWS = 10, 24


def compose(outcome: ComparisonOutcome, points: NDArray[Any]) -> Report:
    """`points` has the alleles with the highest scores, and some from all along the input."""
    genome, doubts = plots.Genome(outcome.contigs, outcome.ends), outcome.doubts
    sections = [_alleles(outcome, genome, points)]
    sections += [_regions(outcome, genome, outcome.scan)] if outcome.scan else []
    sections += [_null(outcome), _pools(outcome), _settings(outcome)]
    warnings = [warning.message for warning in outcome.warnings if not warning.voids_fdr]
    headline = f"{outcome.headline()}."
    return Report("ebcore comparison", headline, doubts, _opening(outcome), warnings, sections, f"ebcore {__version__}")


def _opening(outcome: ComparisonOutcome) -> list[str]:
    fit = outcome.comparer.fit
    first, second = (
        f"{counted(int((fit.design.sides == side).sum()), 'pool')} of {outcome.groups[side]}" for side in (0, 1)
    )
    text = f"The run compared {first} with {second}{', in pairs' if fit.design.is_paired else ''}. "
    if not fit.is_empirical:
        text += "An allele is called if it differs by more than the scatter within the groups explains."
    elif fit.design.replicated.any():
        text += (
            "An allele is called if it stands out both from the scatter within the groups and from the rest "
            "of the genome."
        )
    else:
        text += (
            "An allele is called if it stands out from the rest of the genome. Without replicates, a fault "
            "of one library "
            "at one site looks just the same."
        )
    opening = [text]
    if outcome.called:
        opening.append("The rate is that of alleles, not of loci: one cause can move many linked alleles.")
    if outcome.scan and outcome.scan.peaks:
        places = [f"{outcome.contigs[peak.contig]}:{peak.start + 1:,}-{peak.end:,}" for peak in outcome.scan.peaks]
        opening.append(f"The windows point to {listed(places)}.")
    if not outcome.warnings:
        opening.append("The run gave no warnings.")
    return opening


def _alleles(outcome: ComparisonOutcome, genome: plots.Genome, points: NDArray[Any]) -> Section:
    is_called = outcome.is_called[points["rank"]]
    called = points[is_called]
    best = called[np.lexsort((-np.abs(called["score"]), called["rank"]))[:_MAX_ALLELES]]
    rows = [
        (
            f"{shortened(outcome.contigs[point['contig']], 60)}:{point['position']:,}",
            *(percent(fraction) for fraction in point["frequency"]),
            f"{SCORES[point['rank']]:.2g}",
        )
        for point in best
    ]
    header = ("Surest alleles", *(f"In {shortened(group, 24)}" for group in outcome.groups), "Local fdr")
    text = "Each dot is an allele. A high one is not called if its replicates disagree."
    if len(points) < outcome.tested:
        text += " The low ones are thinned out."
    chart = Chart("Manhattan plot", partial(plots.manhattan, genome=genome, points=points, is_called=is_called), True)
    table = Table(header, rows, (0.4, 0.22, 0.22, 0.16), (1, 2, 3))
    return Section("Alleles", [text], [chart], [table] if rows else [])


def _regions(outcome: ComparisonOutcome, genome: plots.Genome, scan: Scan) -> Section:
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
        for p in sorted(scan.peaks, key=lambda peak: -peak.score)[:_MAX_ROWS]
    ]
    header = "Highest peaks", "From", "To", "Summit", "Score", "Genome-wide p"
    table = Table(header, rows, (0.25, 0.16, 0.16, 0.16, 0.1, 0.17), range(1, 6))
    chart = Chart("Window scan", partial(plots.window_scan, genome=genome, scan=scan), True)
    return Section("Regions", [text], [chart], [table] if rows else [])


def _null(outcome: ComparisonOutcome) -> Section:
    comparer, fit = outcome.comparer, outcome.comparer.fit
    text = "Most alleles should follow the red curve; those that differ make the tails heavier. "
    if np.isnan(comparer.inflation):
        text += "With one pool in each group, its width comes from these differences themselves."
    else:
        text += f"The groups differ by {comparer.inflation:.2f} times the variance that their replicates explain. "
        text += (
            f"About {percent(round(fit.prior[1:].sum(), 3))} of the sites are noisier than the rest, and are judged so."
        )
    spread = comparer.inflation ** (-0.5 if fit.is_empirical else 0.5)
    other = "replicates alone" if fit.is_empirical else "empirical"
    draw = partial(plots.null_fit, scores=comparer.common.scores(fit.background), other_spread=spread, other_name=other)
    return Section("Fit of the null", [text], [Chart("Differences at common alleles", draw, True)])


def _pools(outcome: ComparisonOutcome) -> Section:
    comparer, sample = outcome.comparer, outcome.comparer.sample
    names, sides = (
        [pool.name for pool in outcome.pools],
        np.array([outcome.groups.index(pool.group) for pool in outcome.pools]),
    )
    notes = dict.fromkeys(comparer.misplaced, "sits with the other group")
    notes |= {pool: f"a copy of {shortened(names[first], 40)}" for pool, first in comparer.copies.items()}
    rows = [
        (
            str(number + 1),
            shortened(pool.name, 200),
            shortened(pool.group, 60),
            f"{pool.haploids:,}" if pool.haploids else "unknown",
            "" if np.isnan(size) else rounded(size) if np.isfinite(size) else "no limit",
            rounded(depth),
            notes.get(number, ""),
        )
        for number, (pool, size, depth) in enumerate(
            zip(outcome.pools, comparer.fit.effective_sizes(), outcome.mean_depths, strict=True)
        )
    ]
    header = "No.", "Pool", "Group", "Haploids", "Effective", "Depth", "Note" if notes else ""
    folded = f"All {len(rows):,} pools" if len(rows) > _MAX_ROWS else ""
    table = Table(header, rows, (0.07, 0.22, 0.16, 0.11, 0.11, 0.1, 0.23), (0, 3, 4, 5), folded)
    common = is_common(comparer.fit.design, sample.alt, sample.depth)
    places, fractions = principal_components(sample.alt[common], sample.depth[common])
    look: dict[str, Any] = {"sides": sides, "groups": outcome.groups, "names": names, "odd": comparer.misplaced}
    charts = [
        Chart("Principal components", partial(plots.components, places=places, fractions=fractions, **look)),
        Chart("Pairwise FST", partial(plots.fst, values=outcome.fst, names=names)),
    ]
    text = (
        "The effective size is that of an evenly mixed pool with as much noise; uneven fractions and drift make "
        "it smaller. "
        "Groups that differ at only a few loci need not part in these charts."
    )
    return Section("Pools", [text], charts, [table])


def _settings(outcome: ComparisonOutcome) -> Section:
    options = outcome.options
    rows = [
        (f"Input ({outcome.input_format})", options.pools.input),
        ("Sheet", options.pools.samples),
        ("Regions", listed([*options.regions.regions, *filter(None, [options.regions.regions_file])]) or "all"),
        ("Target FDR", percent(options.test.fdr, 3)),
        ("Null", options.test.null),
        ("Command", shortened(options.command(), 600)),
    ]
    return Section("Settings", [], tables=[Table((), rows, (0.28, 0.72))])
