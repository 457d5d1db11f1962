"""`ebcore call`, from top to bottom."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import AlleleTable
from ebcore.calling.ploidy_groups import FittedPloidyGroup
from ebcore.calling.protocol import Model, Training
from ebcore.checks import RunWarning, gravest_first, run_checks
from ebcore.checks.inputs import CountedInput
from ebcore.inputs.facts import InputFacts
from ebcore.inputs.opening import InputFile
from ebcore.inputs.study import Study
from ebcore.models import model_named
from ebcore.options.commands import CallOptions, ReadingCommand
from ebcore.options.groups import ModelOptions
from ebcore.outputs.call_sinks import CALL_SINKS
from ebcore.outputs.outcome import ABOVE_FDR, ABOVE_MAX_LFDR, CALLED, CallBlock, Outcome
from ebcore.outputs.sinks import Sink
from ebcore.pipeline.block_store import BlockStore
from ebcore.pipeline.count_alignments import count_alignments
from ebcore.pipeline.count_text import TEXT_FORMATS, count_text
from ebcore.pipeline.counted import Counted, Wanted
from ebcore.pipeline.judging import Judging
from ebcore.pipeline.run import Run, started
from ebcore.pipeline.scoring import Scoring, called_places
from ebcore.stats.ranking import SCORES, Ranking


def call(options: CallOptions, extra_sinks: Sequence[Sink[CallBlock]] = ()) -> Outcome:
    model = model_named(options.model.model)
    study = Study(options.inputs.inputs, options.design)
    with started(options, options.execution, study.paths) as run:
        # Pass 1 reads the inputs. It leaves totals, a sample of all alleles, and blocks of candidates.
        wanted = Wanted(model, options.model.indels, options.records, options.outputs.sync_all_sites)
        facts, counted = count(run, options, study, wanted)
        groups, fit_warnings = fit_groups(run, options.model, model, facts, counted, options.filters.min_mapq)
        callers = tuple(group.caller for group in groups)

        # Pass 2 gives each candidate its local fdr. Their histogram sets one threshold for the whole run.
        scoring = Scoring(callers, options.model.max_score, options.records.near_misses)
        ranking, scored, undecided = Ranking(), run.runner.store(), 0
        for part in run.score(scoring, counted.candidates, scored):
            ranking.add(part.ranks, part.is_indel)
            undecided += part.undecided
        qvalues = callers[0].qvalues(ranking, counted.totals.sites)
        verdicts = np.select(
            [qvalues > options.model.fdr, options.model.max_score < SCORES], [ABOVE_FDR, ABOVE_MAX_LFDR], CALLED
        ).astype(np.uint8)

        own_sizes = [contig for group in groups for contig in group.contigs]
        calls = _called_places(run, scored, verdicts == CALLED)
        evidence = CountedInput(options, facts, counted.totals, counted.calls_indels, own_sizes, undecided, calls)
        warnings = gravest_first([*run_checks(evidence), *fit_warnings])
        outcome = Outcome(options, facts, groups, ranking, qvalues, verdicts, warnings)

        # Pass 3 estimates the frequencies of the calls, and writes them.
        is_written = verdicts == CALLED
        if options.records.near_misses:
            is_written |= callers[0].is_near_miss(qvalues)
        run.write(outcome, scored, CALL_SINKS, extra_sinks, Judging(callers, qvalues, verdicts, is_written))
        return outcome


def count(run: Run, options: ReadingCommand, study: Study, wanted: Wanted) -> tuple[InputFacts, Counted]:
    """The first pass, over whichever format the inputs have."""
    study.check_distinct()
    first = run.own(InputFile(study.paths[0]))
    is_text = first.format in TEXT_FORMATS and len(study.paths) == 1
    return (count_text if is_text else count_alignments)(run, options, study, first, wanted)


def fit_groups(
    run: Run, options: ModelOptions, model: Model, facts: InputFacts, counted: Counted, min_mapq: int
) -> tuple[tuple[FittedPloidyGroup, ...], list[RunWarning]]:
    """Fit the model once for each ploidy group, and check each fit."""
    run.progress.start("fitting the model")
    fitted, warnings = [], []
    for number, group in enumerate(counted.ploidy_groups):
        totals = counted.totals_by_group[number]
        sample, stands_for = counted.samples[number].finish(totals.strata)
        training = Training(sample, stands_for, totals, group.roles, facts.format == "alignments", min_mapq)
        advance_to = partial(_advance_within, run, number, len(counted.ploidy_groups))
        caller, evidence = model.fit(options, training, run.threads.map, advance_to)
        fitted.append(FittedPloidyGroup(group.contigs, group.haploids, group.roles, totals, sample, stands_for, caller))
        if totals.sites:
            warnings += run_checks(evidence, group.message_prefix)
    return tuple(fitted), warnings


def _advance_within(run: Run, number: int, count: int, fraction: float) -> None:
    run.progress.advance_to((number + fraction) / count)


def _called_places(run: Run, scored: BlockStore, is_called: NDArray[np.bool_]) -> Iterator[AlleleTable]:
    """A generator, so that this pass is made only if a check asks for it."""
    yield from run.runner.map(partial(called_places, is_called), scored)
