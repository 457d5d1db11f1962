"""Boils a tally down to what the rest of a run needs: totals, candidates and a sample."""

from __future__ import annotations

from dataclasses import fields, replace

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._gather import gather, identify
from ebcore.alleles._indels import Indels
from ebcore.alleles._layout import BESIDE
from ebcore.alleles._realignment import realign
from ebcore.alleles._survey import STRATA, Survey
from ebcore.alleles._tally import Tally
from ebcore.alleles.block import Block, Coverage, Links
from ebcore.alleles.listed import with_listed
from ebcore.alleles.table import QUALITY_CLASSES, SNV_CONTEXTS, AlleleTable, Listed, place_keys
from ebcore.record import record

_MANY_READS = 5  # with the same breakpoint; chimeras seldom share one


@record
class Totals:
    """Whole numbers over all tested sites, so that their sum is the same however the run is cut up."""

    strata: NDArray[np.int64]  # alleles in each stratum
    bases: NDArray[np.int64]  # pools x strands x reference bases
    errors: NDArray[np.int64]  # pools x strands x SNV contexts x quality classes: reads of error-like alleles
    qualities: NDArray[np.int64]  # pools x quality classes, from a sample of the bases
    reads_by_fit: NDArray[np.int64]  # pools x 2: reads that do not stop at the edge of a primer, and that do
    amplicon_bases: NDArray[np.int64]  # amplicons x pools, over their cores
    amplicon_sites: NDArray[np.int64]  # the tested sites of each core
    sites: int = 0  # with a read
    sites_with_alt: int = 0
    overturned_sites: int = 0  # where most reads show one other base
    isolated_sites: int = 0  # without the site before
    overlong_gaps: tuple[int, ...] = ()  # the place keys of those that many reads share

    @classmethod
    def zeros(cls, pools: int, amplicons: int = 0) -> Totals:
        shapes = (STRATA, (pools, 2, 4), (pools, 2, SNV_CONTEXTS, QUALITY_CLASSES), (pools, QUALITY_CLASSES))
        strata, bases, errors, qualities = (np.zeros(shape, np.int64) for shape in shapes)
        by_fit, cores, sites = (np.zeros(shape, np.int64) for shape in ((pools, 2), (amplicons, pools), amplicons))
        return cls(strata, bases, errors, qualities, by_fit, cores, sites)

    def __add__(self, other: Totals) -> Totals:
        return Totals(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))


@record
class Screen:
    """Which alleles to keep."""

    least_frequency: NDArray[np.float64]  # of a variant, by pool
    is_control: NDArray[np.bool_]
    quota: NDArray[np.int64]  # the sample's size, by stratum
    ceiling: NDArray[np.uint64]  # keys above it are already known to miss the sample
    indels: bool
    keep_weak: bool  # make every allele with a read a candidate
    cores: NDArray[np.int64] | None = None  # of the amplicons: the place keys of a start and an end for each
    compartment: int = 0
    all_sites: bool = False


@record
class Digest:
    """What the fit needs."""

    compartment: int
    totals: Totals
    sample: AlleleTable


def digest(
    tally: Tally, screen: Screen, listed: list[Listed] | None = None, beside: NDArray[np.uint8] | None = None
) -> tuple[Digest, Block]:
    """`beside` marks rows of the margins, whose SNVs may share an MNV with those of the tested rows."""
    # Indels are found even when they are not tested: they tell where SNVs are to be doubted.
    indels = Indels(tally)
    realign(tally, indels)
    survey = _survey(tally, indels if screen.indels else None, screen)
    candidate_codes, candidate_strata = survey.candidates()
    sample_codes, sample_strata, keys = survey.sample()
    own = len(candidate_codes)
    if beside is not None:
        tested = tally.tested.copy()
        tally.tested[: tally.rows] = beside
        more_codes, more_strata = _survey(tally, None, screen).candidates()
        tally.tested[:] = tested
        candidate_codes, candidate_strata = (
            np.append(candidate_codes, more_codes),
            np.append(candidate_strata, more_strata),
        )
    order = _vcf_order(tally, indels, candidate_codes)
    codes = np.concatenate([candidate_codes[order], sample_codes])
    table = AlleleTable(*gather(tally, indels, codes))
    table.alleles["stratum"] = np.concatenate([candidate_strata[order], sample_strata])

    candidates, sample = table[: len(candidate_codes)], table[len(candidate_codes) :].widened()
    candidates.alleles["purpose"][order >= own] = BESIDE
    sample.alleles["key"] = keys
    block = Block(
        replace(candidates, long_bases=indels.long_bases()),
        screen.compartment,
        Coverage.of(tally) if screen.all_sites else None,
        Links.of(tally, candidate_codes[candidate_codes < 4 * tally.rows]) if tally.keeps_links else None,
    )
    bases, sites = _core_depths(tally, screen.cores)
    totals = Totals(
        **survey.totals(),
        reads_by_fit=tally.reads_by_fit(),
        amplicon_bases=bases,
        amplicon_sites=sites,
        overlong_gaps=_shared_places(tally, indels.overlong_rows()),
    )
    return Digest(screen.compartment, totals, sample), with_listed(block, tally, indels, listed) if listed else block


def _survey(tally: Tally, indels: Indels | None, screen: Screen) -> Survey:
    return Survey(
        tally, indels, screen.least_frequency, screen.is_control, screen.quota, screen.ceiling, screen.keep_weak
    )


def _vcf_order(tally: Tally, indels: Indels, codes: NDArray[np.int64]) -> NDArray[np.intp]:
    """Found before the counts are gathered: with hundreds of pools, a sorted copy of those would take 100 MB."""
    table = AlleleTable.zeros(len(codes), pools=0)
    identify(tally, indels, codes, table.alleles)
    return table.order()


def _shared_places(tally: Tally, rows: list[int]) -> tuple[int, ...]:
    distinct, reads = np.unique(np.array(rows, np.intp), return_counts=True)
    shared = distinct[(reads >= _MANY_READS) & (tally.tested[distinct] > 0)]
    return tuple(place_keys(tally.contigs[shared], tally.positions[shared]).tolist())


def _core_depths(tally: Tally, cores: NDArray[np.int64] | None) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    if cores is None:
        return np.zeros((0, tally.pools), np.int64), np.zeros(0, np.int64)
    rows = np.flatnonzero(tally.tested[: tally.rows])
    borders = np.searchsorted(place_keys(tally.contigs[rows], tally.positions[rows]), cores)
    sums = (np.append(0, np.cumsum(tally.depths(pool)[rows]))[borders] for pool in range(tally.pools))
    return np.hstack([np.diff(ends) for ends in sums]), np.diff(borders).ravel()
