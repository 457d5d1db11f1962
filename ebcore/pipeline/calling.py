"""The passes that follow the counting: fit, score, threshold and write."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import AlleleTable
from ebcore.inputs.user_tables.pools import sample_numbers
from ebcore.models.adaptive.fit import AdaptiveFit
from ebcore.models.caller import Caller, fit_caller
from ebcore.models.inheritance import NEW, UNTOLD
from ebcore.models.ranking import SCORES, Ranking, ranks_of
from ebcore.models.roles import Roles
from ebcore.options import MAX_LFDR
from ebcore.outputs.calls import ABOVE_FDR, ABOVE_MAX_LFDR, CALLED, IN_CONTROL, THIN_CONTROL, Calls, Outcome
from ebcore.outputs.destinations import Destinations
from ebcore.outputs.sink import Sink
from ebcore.outputs.sinks import open_sinks
from ebcore.pipeline.counting import Counted, Workspace
from ebcore.pipeline.input_warnings import control_notes, indel_notes, input_warnings
from ebcore.pipeline.primer_warnings import primer_warnings
from ebcore.pipeline.spill import Spill

# An uncalled allele is a near miss up to this local fdr or, for the paper's rivals, this q-value.
_NEAR_MISS_LFDR, _NEAR_MISS_QVALUE = 0.9, 0.5
_RANKED = np.dtype([("rank", "u2"), ("status", "u1")])  # what is kept beside each scored allele


def call(space: Workspace, counted: Counted, destinations: Destinations, extra_sinks: Sequence[Sink[Calls]]) -> Outcome:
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
    roles = Roles.of([pool.haploids for pool in pools], [pool.control for pool in pools], sample_numbers(pools))
    has_marks = counted.format == "alignments"
    caller = fit_caller(options, sample, stands_for, totals, roles, has_marks, space.threads.map)

    max_lfdr = options.max_lfdr or MAX_LFDR.get(options.model, 1.0)
    ranking, scored, untold = _score(space, caller, counted.candidates, max_lfdr)
    qvalues = ranking.stepup_qvalues() if caller.gives_lfdr else ranking.bh_qvalues(3 * totals.sites)
    verdicts = np.where(qvalues > options.fdr, ABOVE_FDR, np.where(max_lfdr < SCORES, ABOVE_MAX_LFDR, CALLED))
    warnings = [*counted.warnings, *input_warnings(counted), *indel_notes(options, counted)]
    warnings += control_notes(untold)
    if options.primers is not None:
        calls = (table[(verdicts[own["rank"]] == CALLED) & (own["status"] == NEW)] for table, own in scored)
        warnings += primer_warnings(options.primers, counted, calls)
    outcome = Outcome(
        options=options,
        input_format=counted.format,
        pools=tuple(pools),
        contigs=counted.contigs,
        amplicons=counted.primers.amplicon_names if counted.primers else (),
        min_baseqs=tuple(counted.min_baseqs),
        totals=totals,
        sample=sample,
        stands_for=stands_for,
        caller=caller,
        ranking=ranking,
        qvalues=qvalues,
        verdicts=verdicts.astype(np.uint8),
        warnings=(
            *(doubt.message for doubt in caller.doubts),
            *warnings,
            *(caller.fit.warnings if totals.sites else ()),
        ),
    )
    return outcome, scored


def _score(space: Workspace, caller: Caller, candidates: Spill, max_lfdr: float) -> tuple[Ranking, Spill, int]:
    """Rank the candidates, and keep those that may be written. Also counts those lost for want of control reads."""
    near_misses = space.options.near_misses
    highest = max(max_lfdr, _NEAR_MISS_LFDR * near_misses)

    def rank(table: AlleleTable) -> tuple[AlleleTable, NDArray[Any], NDArray[np.bool_], int]:
        ranked = np.zeros(len(table), _RANKED)
        ranked["rank"], ranked["status"] = ranks_of(caller.score(table)), caller.status(table)
        is_kept, is_withheld = SCORES[ranked["rank"]] <= highest, ranked["status"] != NEW
        if not (caller.inheritance and isinstance(caller.fit, AdaptiveFit)):
            return table, ranked, is_kept, 0
        # A withheld allele is a near miss by what the reads say, before the controls are asked whether it is new.
        withheld = table[is_withheld]
        lfdr = caller.fit.lfdr(withheld)
        is_kept[is_withheld] = near_misses & ((lfdr <= highest) | caller.inheritance.is_plainly_inherited(withheld))
        return table, ranked, is_kept, int(((lfdr <= max_lfdr) & (ranked["status"][is_withheld] == UNTOLD)).sum())

    space.progress.start("scoring")
    ranking, scored, untold = Ranking(), space.spill(), 0
    for done, (table, ranked, is_kept, lost) in enumerate(space.threads.map(rank, candidates), 1):
        is_new = ranked["status"] == NEW
        ranking.add(ranked["rank"][is_new], table.alleles["length"][is_new] != 0)
        if is_kept.any():
            scored.append((table[is_kept], ranked[is_kept]))
        untold += lost
        space.progress.advance_to(done / len(candidates))
    candidates.close()
    return ranking, scored, untold


def _write(space: Workspace, outcome: Outcome, scored: Spill, sinks: Sequence[Sink[Calls]]) -> None:
    is_near = SCORES <= _NEAR_MISS_LFDR if outcome.caller.gives_lfdr else outcome.qvalues <= _NEAR_MISS_QVALUE
    is_written = (outcome.verdicts == CALLED) | (is_near & space.options.near_misses)

    def prepare(block: tuple[AlleleTable, NDArray[Any]]) -> list[Any]:
        table, ranks, status = block[0], block[1]["rank"], block[1]["status"]
        verdicts = np.where(
            status == NEW, outcome.verdicts[ranks], np.where(status == UNTOLD, THIN_CONTROL, IN_CONTROL)
        )
        rows = np.flatnonzero(is_written[ranks] | (status != NEW))
        # At one position: SNVs before indels, and of each kind the calls before the near misses.
        alleles = table.alleles[rows]
        kinds = (alleles["length"] != 0) + alleles["leading"]
        rows = rows[np.lexsort((verdicts[rows], kinds, alleles["position"], alleles["contig"]))]
        table, ranks = table[rows], ranks[rows]
        frequencies = outcome.caller.frequencies.estimate(table)
        calls = Calls(table, SCORES[ranks], outcome.qvalues[ranks], verdicts[rows].astype(np.uint8), frequencies)
        return [sink.prepare(calls) for sink in sinks]

    space.progress.start("writing")
    for done, parts in enumerate(space.threads.map(prepare, scored), 1):
        for sink, part in zip(sinks, parts, strict=True):
            sink.add(part)
        space.progress.advance_to(done / len(scored))
    for sink in sinks:
        sink.finish()
