"""What the report says of a time series, a covariate or a scan for outliers."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ebcore.comparison.fit import ComparisonFit
from ebcore.outputs.comparison.outcome import ComparisonOutcome
from ebcore.outputs.report import relatedness_plots
from ebcore.outputs.report.comparison import plots
from ebcore.outputs.report.document import MAX_ROWS, Chart, Section, Table
from ebcore.outputs.report.wording import listed, rounded, shortened
from ebcore.stats.arrays import Floats
from ebcore.wording import counted


class BestAllele(NamedTuple):
    point: Any
    frequencies: Floats  # by pool


def place_of(outcome: ComparisonOutcome, point: Any) -> str:
    return f"{shortened(outcome.contigs[point['contig']], 60)}:{point['position']:,}"


def with_interval(values: Floats) -> str:
    return "{} ({} to {})".format(*(rounded(float(value), 2) for value in values))


def opening(outcome: ComparisonOutcome) -> str:
    study, pools = outcome.options.study, counted(int(outcome.comparer.fit.design.is_used.sum()), "pool")
    if study.time:
        return (
            f"The run followed {counted(len(outcome.comparer.line_sizes), 'line')} through {pools}. An allele's effect "
            f"is its selection coefficient: the change of its log odds for each unit of {study.time}."
        )
    if study.covariate:
        adjusted = f", and allowed for {listed(study.adjust)}" if study.adjust else ""
        return (
            f"The run set {pools} against {study.covariate}{adjusted}. An allele's effect is the change of its log "
            f"odds for each unit of {study.covariate}."
        )
    return f"The run compared {pools}. An allele's effect is its variance among them, over that of the usual allele."


def sections(outcome: ComparisonOutcome, best: Sequence[BestAllele]) -> list[Section]:
    fit, study = outcome.comparer.fit, outcome.options.study
    assert not isinstance(fit, ComparisonFit)
    names, lines = [pool.name for pool in outcome.pools], list(fit.design.lines.values())
    values = fit.design.values[-1] if study.columns else np.arange(1.0, len(names) + 1)
    draw = partial(plots.against_column, values=values, lines=lines, label=(study.columns or ["Pool number"])[-1])
    charts = [
        Chart(
            place_of(outcome, point) + ("" if outcome.is_called[point["rank"]] else " (not called)"),
            partial(draw, frequencies=np.where(fit.design.is_used, frequencies, np.nan)),
        )
        for point, frequencies in best
    ]
    text = "Each dot is a pool." + (" The pools of a line are joined." if lines else "")
    variances = fit.covariance.diagonal()
    distances = np.where(
        np.outer(fit.design.is_used, fit.design.is_used), variances + variances[:, None] - 2 * fit.covariance, np.nan
    )
    ancestry = Chart("Drift between pools", partial(relatedness_plots.heat_map, values=distances, names=names))
    about = (
        "The chart shows how far each two pools have drifted apart, as learnt from the alleles that show no effect. "
        "A difference between distant pools counts for less than one between close relatives."
    )
    rows = [
        (
            shortened(name, 60),
            "not known" if np.isnan(size) else rounded(size) if np.isfinite(size) else "no drift seen",
        )
        for name, size in outcome.comparer.line_sizes.items()
    ]
    if rows:
        about += " A line's effective size is in chromosomes, so it is twice Ne for diploids."
    folded = f"All {len(rows):,} lines" if len(rows) > MAX_ROWS else ""
    tables = [Table(("Line", "Effective size"), rows, (0.3, 0.2), (1,), folded)] if rows else []
    return [Section("The surest alleles", [text], charts), Section("Ancestry", [about], [ancestry], tables)]
