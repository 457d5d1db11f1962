"""Boils a tally down to what the rest of a run needs: totals, candidates and a sample."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._gather import gather
from ebcore.alleles._indels import Indels
from ebcore.alleles._survey import STRATA, Survey
from ebcore.alleles._tally import Tally
from ebcore.alleles.table import QUALITY_CLASSES, SNV_CONTEXTS, AlleleTable


@dataclass(frozen=True)
class Totals:
    """Whole numbers over all tested sites, so that their sum is the same however the run is cut up."""

    strata: NDArray[np.int64]  # alleles in each stratum
    bases: NDArray[np.int64]  # pools x strands x reference bases
    errors: NDArray[np.int64]  # pools x strands x SNV contexts x quality classes: reads of error-like alleles
    indel_errors: NDArray[np.int64]  # the same for indels, by pool
    qualities: NDArray[np.int64]  # pools x quality classes, from a sample of the bases
    sites: int = 0  # with a read
    sites_with_alt: int = 0
    overturned_sites: int = 0  # where most reads show one other base
    isolated_sites: int = 0  # without the site before

    @classmethod
    def zeros(cls, pools: int) -> Totals:
        shapes = (STRATA, (pools, 2, 4), (pools, 2, SNV_CONTEXTS, QUALITY_CLASSES), pools, (pools, QUALITY_CLASSES))
        strata, bases, errors, indel_errors, qualities = (np.zeros(shape, np.int64) for shape in shapes)
        return cls(strata, bases, errors, indel_errors, qualities)

    def __add__(self, other: Totals) -> Totals:
        return Totals(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))


@dataclass(frozen=True)
class Screen:
    """Which alleles to keep."""

    least_frequency: NDArray[np.float64]  # of a variant, by pool
    quota: NDArray[np.int64]  # the sample's size, by stratum
    ceiling: NDArray[np.uint64]  # keys above it are already known to miss the sample
    indels: bool
    keep_weak: bool  # make every allele with a read a candidate


@dataclass(frozen=True)
class Digest:
    totals: Totals
    candidates: AlleleTable  # in the order of a VCF
    sample: AlleleTable


def digest(tally: Tally, screen: Screen) -> Digest:
    # Indels are found even when they are not tested: they tell where SNVs are to be doubted.
    indels = Indels(tally)
    survey = Survey(
        tally, indels if screen.indels else None, screen.least_frequency, screen.quota, screen.ceiling, screen.keep_weak
    )
    candidate_codes, candidate_strata = survey.candidates()
    sample_codes, sample_strata, keys = survey.sample()
    codes = np.concatenate([candidate_codes, sample_codes])
    table = AlleleTable.zeros(len(codes), tally.pools)
    gather(tally, indels, codes, table.alleles, table.counts)
    table.alleles["stratum"] = np.concatenate([candidate_strata, sample_strata])

    candidates, sample = table[: len(candidate_codes)], table[len(candidate_codes) :]
    sample.alleles["key"] = keys
    found = candidates.alleles
    order = np.lexsort(
        (*found["bases"].T, found["length"], found["leading"], found["length"] != 0, found["position"], found["contig"])
    )
    return Digest(Totals(**survey.totals()), candidates[order], sample)
