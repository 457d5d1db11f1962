"""What is amiss with the pools whose diversity is measured."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ebcore.alleles.window_depths import CLASS_COUNTS
from ebcore.diversity.evidence import Evidence
from ebcore.diversity.identity import Heap, same_pools
from ebcore.diversity.spectrum import Spectrum
from ebcore.diversity.statistics import MIN_TAJIMA_SAMPLE
from ebcore.diversity.survey import Survey
from ebcore.inputs.pools import Pool
from ebcore.wording import MAX_NAMED, some_of

# An allele that one chromosome of the sample carries should have so many reads, and so often stand out from errors.
_MIN_READS, _MIN_SHOWN = 2, 0.25


@dataclass(frozen=True)
class SurveyedPools:
    pools: Sequence[Pool]
    survey: Survey
    sample: Evidence
    heaps: Sequence[Heap | None]  # by pool


def thin_reads(run: SurveyedPools) -> Iterator[str]:
    def is_thin(spectrum: Spectrum) -> bool:
        shown = np.einsum("k,kn->n", spectrum.sites, spectrum.chance_shown)
        single = np.interp(1 / run.survey.sample_size, spectrum.carriers.frequencies, shown)
        reads = (spectrum.sites * CLASS_COUNTS).sum() / run.survey.sample_size
        return bool(min(single / _MIN_SHOWN, reads / _MIN_READS) < spectrum.sites[1:].sum())

    pools = zip(run.pools, run.survey.spectra, run.survey.has_theta, strict=True)
    if thin := [pool.name for pool, spectrum, has_theta in pools if has_theta and is_thin(spectrum)]:
        yield (
            f"The reads are too thin to say much about theta and Tajima's D in {some_of(thin, str)}. Most alleles of "
            f"one carrier in {run.survey.sample_size:,} cannot be told from errors, so their number is inferred from "
            "the commoner ones. Rely on pi and FST, or lower --sample-size."
        )


def small_sample(run: SurveyedPools) -> Iterator[str]:
    size = run.survey.sample_size
    if not run.survey.has_pi.any():
        yield "A pool of one haploid has no diversity of its own, so only dxy is given."
    elif size < MIN_TAJIMA_SAMPLE:
        yield (
            f"The sample size is only {size}, so theta is the same as pi, and there is no Tajima's D. It cannot exceed "
            "the smallest pool, so measure larger pools in a run without the individuals."
        )


def same_pool_twice(run: SurveyedPools) -> Iterator[str]:
    pairs = [(run.pools[one], run.pools[other]) for one, other in same_pools(run.sample, run.survey.sampling)]
    for one, other in [pair for pair in pairs if not pair[0].sample or pair[0].sample != pair[1].sample][:MAX_NAMED]:
        yield (
            f"{one.name} and {other.name} seem to be the same pool: they differ far less than two samples of one "
            "population would. Check their labels."
        )


def foreign_alleles(run: SurveyedPools) -> Iterator[str]:
    for pool, heap in [(pool, heap) for pool, heap in zip(run.pools, run.heaps, strict=True) if heap][:MAX_NAMED]:
        yield (
            f"{pool.name} has a heap of about {heap.alleles:,.0f} alleles near a frequency of {heap.frequency:.0%}, "
            "which the other pools lack. It may hold another species or a distant strain, and its diversity is then "
            "too high. Check the sample."
        )
