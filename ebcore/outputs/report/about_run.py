"""The sections that describe the pools and the settings."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ebcore.calling.diagnostics import outliers
from ebcore.outputs.outcome import Outcome
from ebcore.outputs.report import plots
from ebcore.outputs.report.document import MAX_ROWS, Chart, Section, Table
from ebcore.outputs.report.wording import listed, percent, rounded, shortened
from ebcore.outputs.summary import observed_rates
from ebcore.stats.arrays import Floats
from ebcore.wording import counted

_MAX_COMMAND_LENGTH = 600
_FIT_NAMES = {
    "error_rate": "Error rate over all sites",
    "snvs_per_site": "Fitted SNVs per site",
    "indels_per_site": "Fitted indels per site",
    "evenness": "Evenness of pooling (2 is sloppy, 1000 perfect)",
    "templates": "Fitted templates in a library",
    "estimator": "Estimator",
    "pi1": "Fraction of alleles that vary (pi1)",
    "a": "Highest frequency (a)",
}


@dataclass(frozen=True)
class PoolFacts:
    depths: Floats
    error_rates: Floats  # NaN without reads
    odd_depth: NDArray[np.bool_]
    odd_error: NDArray[np.bool_]
    notes: list[str]  # why each is an outlier, if it is one

    @classmethod
    def of(cls, outcome: Outcome) -> PoolFacts:
        totals = outcome.totals
        depths = totals.bases.sum(axis=(1, 2)) / max(totals.sites, 1)
        rates = np.where(depths > 0, observed_rates(outcome).snv_rates_by_pool(totals), np.nan)
        by_depth, by_error = outliers(depths), outliers(rates)
        notes = [
            ", ".join(f"{'high' if side > 0 else 'low'} {what}" for side, what in ((a, "depth"), (b, "error")) if side)
            if depth
            else "no reads"
            for depth, a, b in zip(depths, by_depth, by_error, strict=True)
        ]
        return cls(depths, rates, (by_depth != 0) | (depths == 0), by_error != 0, notes)


def pools(outcome: Outcome, facts: PoolFacts) -> Section:
    rows = [
        (
            str(number),
            shortened(pool.name, 200) + (" (control)" if pool.control else ""),
            f"{pool.haploids:,}" if pool.haploids else "unknown",
            rounded(depth),
            rounded(1e6 * rate) if depth else "",
            "" if duplicates is None else f"{duplicates:.0%}",
            note,
        )
        for number, (pool, depth, rate, duplicates, note) in enumerate(
            zip(
                outcome.pools,
                facts.depths,
                facts.error_rates,
                outcome.totals.duplicate_fractions,
                facts.notes,
                strict=True,
            ),
            1,
        )
    ]
    odd = [row for row in rows if row[-1]]
    text = "Haploids are the genome copies in a pool: individuals times ploidy. "
    text += "Depth counts the bases that pass the filters, over all sites that any pool covers. "
    if outcome.input_format == "alignments":
        text += "Duplicates are the reads that copy another's molecule, marked or not. They are left out. "
    if np.count_nonzero(facts.depths) < 3:
        text += "It takes three pools with reads to tell an outlier."
    else:
        text += "An outlier is over twice or under half the median, and well outside the spread of the other pools. "
        text += f"This run has {counted(len(odd), 'outlier') if odd else 'none'}."
    header: tuple[str, ...] = "No.", "Pool", "Haploids", "Mean depth", "Errors per million"
    header += "Duplicates" if outcome.input_format == "alignments" else "", "Outlier" if odd else ""
    table = partial(Table, header, widths=(0.06, 0.22, 0.11, 0.13, 0.18, 0.12, 0.18), numeric=(0, 2, 3, 4, 5))
    tables = [table(rows)]
    if len(rows) > MAX_ROWS:
        tables = [table(odd[:MAX_ROWS])] if odd else []
        tables.append(table(rows, folded=f"All {len(rows):,} pools"))
        if len(odd) > MAX_ROWS:
            text += f" The first {MAX_ROWS} are listed."
        text += " The summary has every pool's figures."
    draw = partial(plots.pools, names=[pool.name for pool in outcome.pools])
    charts = [
        Chart("Mean depth", partial(draw, values=facts.depths, is_odd=facts.odd_depth)),
        Chart("Errors per million bases", partial(draw, values=1e6 * facts.error_rates, is_odd=facts.odd_error)),
    ]
    return Section("Pools", [text], charts, tables)


def settings(outcome: Outcome) -> Section:
    options, command = outcome.options, outcome.options.command()
    sizes = sorted({pool.haploids or 0 for pool in outcome.pools})
    regions = [*options.regions.regions, *filter(None, [options.regions.regions_file])]
    rows = [
        (f"Input ({outcome.input_format})", listed(outcome.facts.input_names)),
        ("Reference", options.inputs.reference or "none given"),
        ("Regions", listed(regions) or "all"),
        ("Haploids in a pool", listed([str(size or "unknown") for size in sizes], 12)),
        ("Controls", listed([pool.name for pool in outcome.pools if pool.control]) or "none"),
        ("Model", options.model.model),
        ("Target FDR", percent(options.model.fdr, 3)),
        *([("Highest local fdr", f"{outcome.options.model.max_score:g}")] if outcome.caller.gives_lfdr else []),
    ]
    if options.design.contig_haploids:
        shown = listed(outcome.main.contigs) or "the other contigs"
        rows.append(
            (
                "Haploids by contig",
                f"{listed(options.design.contig_haploids)}. The fit and the power are shown for {shown}",
            )
        )
    rows += [("Known sites", options.records.sites)] if options.records.sites else []
    rows += [("Primers", options.filters.primers)] if options.filters.primers else []
    rows += [("Minimum frequency", percent(options.model.min_frequency, 3))] if options.model.min_frequency else []
    if outcome.input_format != "sync":
        rows.append(("Lowest base quality", listed([str(cutoff) for cutoff in sorted(set(outcome.facts.min_baseqs))])))
    if outcome.input_format == "alignments":
        rows.append(("Lowest mapping quality", str(options.filters.min_mapq)))
    if outcome.totals.sites:
        fitted = outcome.caller.fit.parameters().items()
        rows += [(_FIT_NAMES.get(k, k), v if isinstance(v, str) else rounded(v)) for k, v in fitted if k != "model"]
    if len(command) > _MAX_COMMAND_LENGTH:
        command = command[:_MAX_COMMAND_LENGTH] + "… (the VCF's header has all of it)"
    return Section("Settings", [], tables=[Table((), [*rows, ("Command", command)], (0.28, 0.72))])
