"""The passes that follow the counting: fit, score, threshold and write."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import AlleleTable
from ebcore.models.caller import Caller, fit_caller
from ebcore.models.ranking import SCORES, Ranking, ranks_of
from ebcore.options import MAX_LFDR
from ebcore.outputs.calls import ABOVE_FDR, ABOVE_MAX_LFDR, CALLED, Calls, Outcome, Sink
from ebcore.outputs.destinations import Destinations
from ebcore.outputs.sinks import open_sinks
from ebcore.pipeline.cautions import indel_notes, input_warnings
from ebcore.pipeline.counting import Counted, Workspace
from ebcore.pipeline.spill import Spill

# An uncalled allele is a near miss up to this local fdr or, for the paper's rivals, this q-value.
_NEAR_MISS_LFDR, _NEAR_MISS_QVALUE = 0.9, 0.5


def call(space: Workspace, counted: Counted, destinations: Destinations, extra_sinks: Sequence[Sink]) -> Outcome:
    outcome, scored = _decide(space, counted)
    space.progress.close()
    for warning in outcome.warnings:
        logging.getLogger("ebcore").warning(warning)
    _write(space, outcome, scored, [*open_sinks(outcome, destinations), *extra_sinks])
    return outcome


def _decide(space: Workspace, counted: Counted) -> tuple[Outcome, Spill]:
    options, pools, totals = space.options, counted.pools, counted.totals
    space.progress.start("fitting the model", measured=False)
    sample, stands_for = counted.sample.finish(totals.strata)
    haploids, is_control = [pool.haploids for pool in pools], [pool.control for pool in pools]
    has_marks = counted.format == "alignments"
    caller = fit_caller(options, sample, stands_for, totals, haploids, is_control, has_marks, space.threads.map)

    max_lfdr = options.max_lfdr or MAX_LFDR.get(options.model, 1.0)
    highest = max(max_lfdr, _NEAR_MISS_LFDR * options.near_misses)
    ranking, scored = _score(space, caller, counted.candidates, highest)
    qvalues = ranking.stepup_qvalues() if caller.gives_lfdr else ranking.bh_qvalues(3 * totals.sites)
    verdicts = np.where(qvalues > options.fdr, ABOVE_FDR, np.where(max_lfdr < SCORES, ABOVE_MAX_LFDR, CALLED))
    warnings = [*counted.warnings, *input_warnings(counted), *indel_notes(options, counted)]
    outcome = Outcome(
        options=options,
        input_format=counted.format,
        pools=tuple(pools),
        contigs=counted.contigs,
        totals=totals,
        sample=sample,
        stands_for=stands_for,
        caller=caller,
        ranking=ranking,
        qvalues=qvalues,
        verdicts=verdicts.astype(np.uint8),
        warnings=(*warnings, *(caller.fit.warnings if totals.sites else ())),
    )
    return outcome, scored


def _score(space: Workspace, caller: Caller, candidates: Spill, highest: float) -> tuple[Ranking, Spill]:
    """Rank all the candidates, and keep those with a score up to `highest`."""

    def rank(block: tuple[AlleleTable, None]) -> tuple[AlleleTable, NDArray[np.uint16]]:
        return block[0], ranks_of(caller.score(block[0]))

    space.progress.start("scoring")
    ranking, scored = Ranking(), space.cleanup.enter_context(closing(Spill(space.scratch)))
    for done, (table, ranks) in enumerate(space.threads.map(rank, candidates), 1):
        ranking.add(ranks, table.alleles["length"] != 0)
        kept = SCORES[ranks] <= highest
        scored.append(table[kept], ranks[kept])
        space.progress.advance_to(done / len(candidates))
    candidates.close()
    return ranking, scored


def _write(space: Workspace, outcome: Outcome, scored: Spill, sinks: Sequence[Sink]) -> None:
    is_near = SCORES <= _NEAR_MISS_LFDR if outcome.caller.gives_lfdr else outcome.qvalues <= _NEAR_MISS_QVALUE
    is_written = (outcome.verdicts == CALLED) | (is_near & space.options.near_misses)

    def prepare(block: tuple[AlleleTable, NDArray[np.uint16]]) -> list[Any]:
        table, ranks = block
        rows = np.flatnonzero(is_written[ranks])
        # At one position: SNVs before indels, and of each kind the calls before the near misses.
        alleles, verdicts = table.alleles[rows], outcome.verdicts[ranks[rows]]
        kinds = (alleles["length"] != 0) + alleles["leading"]
        rows = rows[np.lexsort((verdicts, kinds, alleles["position"], alleles["contig"]))]
        table, ranks = table[rows], ranks[rows]
        frequencies = outcome.caller.frequencies.estimate(table)
        calls = Calls(table, SCORES[ranks], outcome.qvalues[ranks], outcome.verdicts[ranks], frequencies)
        return [sink.prepare(calls) for sink in sinks]

    space.progress.start("writing")
    for done, parts in enumerate(space.threads.map(prepare, scored), 1):
        for sink, part in zip(sinks, parts, strict=True):
            sink.add(part)
        space.progress.advance_to(done / len(scored))
    for sink in sinks:
        sink.finish()
