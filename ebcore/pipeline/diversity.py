"""`ebcore diversity`, from top to bottom."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ebcore.alleles.block import Block
from ebcore.alleles.window_depths import CLASS_COUNTS, WindowDepths
from ebcore.calling.fit import AdaptiveFit
from ebcore.calling.model import AdaptiveModel
from ebcore.calling.ploidy_groups import FittedPloidyGroup
from ebcore.checks import FIT_CHECKS_OF_DIVERSITY, gravest_first, run_checks
from ebcore.checks.diversity import SurveyedPools
from ebcore.checks.inputs import CountedInput, is_list_of_variants
from ebcore.diversity.carriers import Carriers
from ebcore.diversity.evidence import PATTERNS, WEIGHT_STEPS, Evidence, Patterns, least_shown
from ebcore.diversity.genome_wide import Blocks
from ebcore.diversity.identity import private_heap
from ebcore.diversity.spectrum import Spectrum
from ebcore.diversity.survey import Sums, Survey
from ebcore.errors import InputError, OptionError
from ebcore.inputs.study import Study
from ebcore.inputs.windows import Ints
from ebcore.options.commands import DiversityOptions
from ebcore.options.groups import DEFAULT_SAMPLE_SIZE, ModelOptions, RecordOptions
from ebcore.outputs.diversity.outcome import DiversityOutcome, MeasuredWindows
from ebcore.outputs.diversity.sinks import DIVERSITY_SINKS
from ebcore.outputs.sinks import Sink
from ebcore.pipeline.block_store import FileStore
from ebcore.pipeline.call import count, fit_groups
from ebcore.pipeline.counted import Wanted, WantedDepths
from ebcore.pipeline.run import started
from ebcore.pipeline.windows import WindowList, measured_windows
from ebcore.stats.arrays import Floats, sums_by


def diversity(
    options: DiversityOptions, extra_sinks: Sequence[Sink[MeasuredWindows]] = (), keeps_pairs: bool = False
) -> DiversityOutcome:
    """With `keeps_pairs`, the extra sinks get the pairs of each window."""
    study, model, outputs = Study(options.inputs.inputs, options.design), AdaptiveModel(), options.outputs
    sample_size = _sample_size(options.windows.sample_size, study.sizes)
    by_window = keeps_pairs or outputs.pairs is not None
    depths = WantedDepths(
        options.windows, bool(by_window or extra_sinks or outputs.summary or outputs.report), by_window
    )
    with started(options, options.execution, study.paths) as run:
        # Pass 1 and the fit are those of `call`. Each block also has the depths of its windows.
        facts, counted = count(run, options, study, Wanted(model, False, RecordOptions(), False, depths))
        own_sizes = [contig for group in counted.ploidy_groups for contig in group.contigs]
        checked = CountedInput(options, facts, counted.totals, False, own_sizes)
        if facts.text and is_list_of_variants(checked):
            raise InputError(
                f"{facts.text.file.name} lists only sites that vary. Diversity is counted for each covered site, so "
                "it would come out far too high. Give the alignments, or a file with every covered site."
            )
        groups, fit_warnings = fit_groups(run, ModelOptions(), model, facts, counted, options.filters.min_mapq)

        # Pass 2 weighs each candidate. The counts of their patterns give each pool's spectrum.
        weighing = _Weighing.of(groups)
        seen, weighed = [_Seen.nothing(len(facts.pools)) for _ in groups], run.runner.store()
        ends: dict[int, int] = {}
        for number, part, own_ends in run.score(weighing, counted.candidates, weighed):
            seen[number] += part
            ends |= own_ends
        run.progress.start("fitting the spectra", measured=False)
        surveys = [weighing.survey(number, groups[number], own, sample_size) for number, own in enumerate(seen)]

        # Pass 3 sums the windows, which wait in a file until the figures of the whole genome are known.
        main = int(np.argmax([group.totals.sites for group in groups]))
        blocks, windows = Blocks(surveys[main], groups[main].totals.sites), run.own(FileStore(run.scratch))

        def sums() -> Iterator[Sums]:
            summed = run.runner.map(_Summing(surveys), weighed)
            for number, own, tiles in run.with_progress("measuring", summed, len(weighed)):
                if number == main:
                    blocks.add(tiles)
                yield own

        assert counted.depth_tally, "it was wanted"
        listed = WindowList(counted.depth_tally.windows, facts, ends)
        for batch in measured_windows(listed, sums(), surveys, counted.ploidy_group_of, by_window):
            windows.append(batch)

        heaps = [private_heap(own, *seen[main].of_pool(pool)) for pool, own in enumerate(surveys[main].spectra)]
        sample = Evidence.of(groups[main].sample, weighing.fits[main])
        warnings = (
            *run_checks(checked),
            *(warning for warning in fit_warnings if warning.name in FIT_CHECKS_OF_DIVERSITY),
            *run_checks(SurveyedPools(facts.pools, surveys[main], sample, heaps)),
        )
        about = facts.format, facts.input_names, facts.reference_name, facts.pools, listed.contigs, listed.ends
        outcome = DiversityOutcome(options, *about, sample_size, blocks.finish(), gravest_first(warnings))
        run.write(outcome, windows, DIVERSITY_SINKS, extra_sinks)
        return outcome


def _sample_size(given: int | None, sizes: Sequence[int | None]) -> int:
    """A haploid has no diversity of its own, and must not keep the other pools from having any."""
    smallest = min((size for size in sizes if size and size > 1), default=None)
    if given and smallest and given > smallest:
        raise OptionError(
            f"--sample-size is {given:,}, but a pool has only {smallest:,} haploids. A sample cannot be larger than "
            f"its pool, so give {smallest:,} or less."
        )
    return given or min(DEFAULT_SAMPLE_SIZE, smallest or DEFAULT_SAMPLE_SIZE)


@dataclass(frozen=True)
class _Seen:
    """All that the spectra are fitted to. It is bounded, since there are only so many patterns."""

    sites: Ints  # pools x classes of depth
    codes: Ints  # pool x PATTERNS + pattern, in order
    weights: Floats  # whole numbers

    @classmethod
    def nothing(cls, pools: int) -> _Seen:
        return cls(np.zeros((pools, len(CLASS_COUNTS)), np.int64), np.zeros(0, np.int64), np.zeros(0))

    def __add__(self, other: _Seen) -> _Seen:
        codes, which = np.unique(np.append(self.codes, other.codes), return_inverse=True)
        return _Seen(
            self.sites + other.sites, codes, sums_by(which, np.append(self.weights, other.weights), len(codes))
        )

    def of_pool(self, pool: int) -> tuple[Patterns, Floats]:
        rows = slice(*np.searchsorted(self.codes, (pool * PATTERNS, (pool + 1) * PATTERNS)))
        return Patterns.of(self.codes[rows] % PATTERNS), self.weights[rows] / WEIGHT_STEPS


@dataclass(frozen=True)
class _Weighing:
    """The step of the second pass. Its members are by ploidy group."""

    fits: Sequence[AdaptiveFit]
    error_rates: Sequence[Floats]  # of each pool, towards one base
    least_shown: Sequence[Ints]

    @classmethod
    def of(cls, groups: Sequence[FittedPloidyGroup]) -> _Weighing:
        fits = [group.caller.fit for group in groups if isinstance(group.caller.fit, AdaptiveFit)]
        rates = [fit.experiment.rates.snv_rates_by_pool(own.totals) / 3 for fit, own in zip(fits, groups, strict=True)]
        return cls(fits, rates, list(map(least_shown, fits, rates)))

    def __call__(self, block: Block) -> tuple[tuple[int, _Seen, dict[int, int]], tuple[int, Evidence, WindowDepths]]:
        number, depths = block.ploidy_group, block.depths
        assert depths, "a chunk without sites leaves no block"
        evidence = Evidence.of(block.table, self.fits[number])
        shown = evidence.shown(self.least_shown[number])
        seen = _Seen(
            np.vstack([np.asarray(own[depths.windows :].sum(axis=0)) for own in depths.sites]),
            np.concatenate([pool * PATTERNS + codes for pool, (_, codes) in enumerate(shown)]),
            np.concatenate([evidence.weight[rows] for rows, _ in shown]).astype(np.float64),
        )
        return (number, seen, depths.ends), (number, evidence, depths)

    def survey(self, number: int, group: FittedPloidyGroup, seen: _Seen, sample_size: int) -> Survey:
        fit, spectra = self.fits[number], []
        for pool, size in enumerate(fit.experiment.pools.sizes.tolist()):
            rate, least = self.error_rates[number][pool], self.least_shown[number][pool]
            carriers = Carriers.of(fit, size, size == group.haploids[pool], rate, least)
            spectra.append(Spectrum.learn(carriers, seen.sites[pool], *seen.of_pool(pool)))
        return Survey(spectra, sample_size, fit.experiment.fractions.evenness)


@dataclass(frozen=True)
class _Summing:
    """The step of the third pass."""

    surveys: Sequence[Survey]  # by ploidy group

    def __call__(self, block: tuple[int, Evidence, WindowDepths]) -> tuple[int, Sums, Sums]:
        number, evidence, depths = block
        return number, *self.surveys[number].sum_up(evidence, depths)
