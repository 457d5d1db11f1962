"""The passes that follow the counting: fit, score, threshold and write."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._layout import FORCE_CALLED_ONLY
from ebcore.alleles.table import AlleleTable
from ebcore.calling.caller import fit_caller
from ebcore.calling.controls import NEW
from ebcore.calling.ploidy_groups import FittedPloidyGroup
from ebcore.options import MAX_LFDR
from ebcore.outputs.calls import ABOVE_FDR, ABOVE_MAX_LFDR, CALLED, CallBlock, Outcome, doubts_of
from ebcore.outputs.destinations import Destinations
from ebcore.outputs.sink import Sink
from ebcore.outputs.sinks import open_sinks
from ebcore.pipeline.counted import Counted, Workspace
from ebcore.pipeline.input_warnings import control_notes, indel_notes, input_warnings
from ebcore.pipeline.primer_warnings import primer_warnings
from ebcore.pipeline.runners import BlockStore, Runner
from ebcore.pipeline.scoring import NEAR_MISS_LFDR, NEAR_MISS_QVALUE, Scored, Scoring
from ebcore.pipeline.writing import Writing
from ebcore.stats.ranking import SCORES, Ranking


def call(
    space: Workspace, counted: Counted, destinations: Destinations, extra_sinks: Sequence[Sink[CallBlock]]
) -> Outcome:
    outcome, scored = _decide(space, counted)
    space.progress.close()
    for warning in outcome.warnings:
        logging.getLogger("ebcore").warning(warning)
    sinks = [*open_sinks(outcome, destinations, packs_apart=counted.runner.is_remote), *extra_sinks]
    _write(space, counted.runner, outcome, scored, sinks)
    return outcome


def _decide(space: Workspace, counted: Counted) -> tuple[Outcome, BlockStore]:
    options = space.options
    space.progress.start("fitting the model")
    fitted = tuple(_fit(space, counted, number) for number in range(len(counted.ploidy_groups)))
    max_lfdr = options.max_lfdr or MAX_LFDR.get(options.model, 1.0)
    ranking, scored, undecided = _score(
        space, counted, Scoring(tuple(own.caller for own in fitted), max_lfdr, options.near_misses)
    )
    qvalues = ranking.stepup_qvalues() if fitted[0].caller.gives_lfdr else ranking.bh_qvalues(3 * counted.totals.sites)
    verdicts = np.where(qvalues > options.fdr, ABOVE_FDR, np.where(max_lfdr < SCORES, ABOVE_MAX_LFDR, CALLED))

    warnings = [doubt.message for doubt in doubts_of(fitted)]
    warnings += [*counted.warnings, *input_warnings(counted), *indel_notes(options, counted), *control_notes(undecided)]
    if options.primers is not None:
        calls = counted.runner.map(partial(_called_places, verdicts == CALLED), scored)
        warnings += primer_warnings(options.primers, counted, calls)
    warnings += [own.placed(warning) for own in fitted if own.totals.sites for warning in own.caller.fit.warnings]
    outcome = Outcome(
        options=options,
        input_format=counted.format,
        pools=tuple(counted.pools),
        contigs=counted.contigs,
        amplicons=counted.primers.amplicon_names if counted.primers else (),
        min_baseqs=tuple(counted.min_baseqs),
        ploidy_groups=fitted,
        ranking=ranking,
        qvalues=qvalues,
        verdicts=verdicts.astype(np.uint8),
        warnings=tuple(warnings),
    )
    return outcome, scored


def _fit(space: Workspace, counted: Counted, number: int) -> FittedPloidyGroup:
    ploidy_group, totals = counted.ploidy_groups[number], counted.own_totals[number]
    sample, stands_for = counted.samples[number].finish(totals.strata)

    def advance_to(fraction: float) -> None:
        space.progress.advance_to((number + fraction) / len(counted.ploidy_groups))

    has_annotations = counted.format == "alignments"
    caller = fit_caller(
        space.options, sample, stands_for, totals, ploidy_group.roles, has_annotations, space.threads.map, advance_to
    )
    return FittedPloidyGroup(**vars(ploidy_group), totals=totals, sample=sample, stands_for=stands_for, caller=caller)


def _score(space: Workspace, counted: Counted, scoring: Scoring) -> tuple[Ranking, BlockStore, int]:
    """Rank the candidates, and keep those that may be written. Also counts those lost for want of control reads."""
    space.progress.start("scoring")
    ranking, scored, undecided = Ranking(), counted.runner.store(), 0
    for done, part in enumerate(counted.runner.map_keeping(scoring, counted.candidates, scored), 1):
        ranking.add(part.ranks, part.is_indel)
        undecided += part.undecided
        space.progress.advance_to(done / len(counted.candidates))
    counted.candidates.close()
    return ranking, scored, undecided


def _called_places(is_called: NDArray[np.bool_], scored: Scored) -> AlleleTable:
    """Without their counts."""
    table = scored.block.table
    rows = is_called[scored.ranks] & (scored.status == NEW) & (table.alleles["purpose"] < FORCE_CALLED_ONLY)
    return AlleleTable(table.alleles[rows], table.counts[rows, :0])


def _write(
    space: Workspace, runner: Runner, outcome: Outcome, scored: BlockStore, sinks: Sequence[Sink[CallBlock]]
) -> None:
    is_near = SCORES <= NEAR_MISS_LFDR if outcome.caller.gives_lfdr else outcome.qvalues <= NEAR_MISS_QVALUE
    is_written = (outcome.verdicts == CALLED) | (is_near & space.options.near_misses)
    callers, preparers = tuple(own.caller for own in outcome.ploidy_groups), tuple(sink.prepare for sink in sinks)
    space.progress.start("writing")
    for done, parts in enumerate(
        runner.map(Writing(callers, outcome.qvalues, outcome.verdicts, is_written, preparers), scored), 1
    ):
        for sink, part in zip(sinks, parts, strict=True):
            sink.add(part)
        space.progress.advance_to(done / len(scored))
    scored.close()
    for sink in sinks:
        sink.finish()
