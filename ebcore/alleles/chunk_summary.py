"""Reduces the pileup counts of a chunk to what the rest of a run needs: totals, candidates and a sample."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._candidate_scan import STRATA, CandidateScan
from ebcore.alleles._gather import gather, identify
from ebcore.alleles._indels import Indels
from ebcore.alleles._layout import IN_MARGIN, SNV_CONTEXTS
from ebcore.alleles._realignment import realign
from ebcore.alleles.block import Block, Coverage, Links
from ebcore.alleles.force_called import with_force_called
from ebcore.alleles.table import AlleleTable
from ebcore.counts._pileup import QUALITY_CLASSES, PileupCounts
from ebcore.counts.genome import ForceCalled, place_keys

_MANY_READS = 5  # with the same breakpoint; chimeras seldom share one


@dataclass(frozen=True)
class Totals:
    """Whole numbers over all tested sites, so that their sum is the same however the run is cut up."""

    strata: NDArray[np.int64]  # alleles in each stratum
    bases: NDArray[np.int64]  # pools x strands x reference bases
    errors: NDArray[np.int64]  # pools x strands x SNV contexts x quality classes: reads of error-like alleles
    qualities: NDArray[np.int64]  # pools x quality classes, from a sample of the bases
    reads_by_fit: NDArray[np.int64]  # pools x 2: reads that do not stop at the edge of a primer, and that do
    reads_by_copy: NDArray[np.int64]  # pools x 2: reads that stand for a molecule, and their duplicates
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
        return cls(strata, bases, errors, qualities, by_fit, by_fit.copy(), cores, sites)

    @property
    def duplicate_fractions(self) -> list[float | None]:
        """By pool; None for one without alignments."""
        return [copies / (kept + copies) if kept + copies else None for kept, copies in self.reads_by_copy.tolist()]

    def __add__(self, other: Totals) -> Totals:
        return Totals(*(getattr(self, field.name) + getattr(other, field.name) for field in fields(self)))


@dataclass(frozen=True)
class ScanSettings:
    """Which alleles to keep."""

    carrier_fraction: NDArray[np.float64]  # of a variant, by pool
    is_control: NDArray[np.bool_]
    control_fraction: float  # alleles that a control may have at this fraction are sampled apart
    quota: NDArray[np.int64]  # the sample's size, by stratum
    ceiling: NDArray[np.uint64]  # keys above it are already known to miss the sample
    indels: bool
    keep_weak: bool  # make every allele with a read a candidate
    cores: NDArray[np.int64] | None = None  # of the amplicons: the place keys of a start and an end for each
    ploidy_group: int = 0
    all_sites: bool = False
    each_pool: bool = False  # also keep what would be a candidate if one of the pools were alone


@dataclass(frozen=True)
class ChunkSummary:
    """What the fit needs."""

    ploidy_group: int
    totals: Totals
    sample: AlleleTable


def summarise_chunk(
    pileup: PileupCounts,
    scan_settings: ScanSettings,
    force_called: list[ForceCalled] | None = None,
    beside: NDArray[np.uint8] | None = None,
) -> tuple[ChunkSummary, Block]:
    """`beside` marks rows of the margins, whose SNVs may share an MNV with those of the tested rows."""
    # Indels are found even when they are not tested: they tell where SNVs are to be doubted.
    indels = Indels(pileup)
    realign(pileup, indels)
    scan = CandidateScan(pileup, indels if scan_settings.indels else None, scan_settings)
    candidate_codes, candidate_strata = scan.candidates()
    sample_codes, sample_strata, keys = scan.sample()
    own = len(candidate_codes)
    if beside is not None:
        tested = pileup.tested.copy()
        pileup.tested[: pileup.rows] = beside
        more_codes, more_strata = CandidateScan(pileup, None, scan_settings).candidates()
        pileup.tested[:] = tested
        candidate_codes, candidate_strata = (
            np.append(candidate_codes, more_codes),
            np.append(candidate_strata, more_strata),
        )
    order = _vcf_order(pileup, indels, candidate_codes)
    codes = np.concatenate([candidate_codes[order], sample_codes])
    table = AlleleTable(*gather(pileup, indels, codes), indels.long_bases())
    table.alleles["stratum"] = np.concatenate([candidate_strata[order], sample_strata])

    candidates, sample = table[: len(candidate_codes)], table[len(candidate_codes) :]
    candidates.alleles["purpose"][order >= own] = IN_MARGIN
    sample.alleles["key"], sample.long_bases = keys, {}
    block = Block(
        candidates,
        scan_settings.ploidy_group,
        Coverage.of(pileup) if scan_settings.all_sites else None,
        Links.of(pileup, candidate_codes[candidate_codes < 4 * pileup.rows]) if pileup.keeps_links else None,
    )
    bases, sites = _core_depths(pileup, scan_settings.cores)
    totals = Totals(
        **scan.totals(),
        reads_by_fit=pileup.reads_by_fit(),
        reads_by_copy=pileup.reads_by_copy(),
        amplicon_bases=bases,
        amplicon_sites=sites,
        overlong_gaps=_shared_places(pileup, indels.overlong_rows()),
    )
    return ChunkSummary(scan_settings.ploidy_group, totals, sample), with_force_called(
        block, pileup, indels, force_called
    ) if force_called else block


def _vcf_order(pileup: PileupCounts, indels: Indels, codes: NDArray[np.int64]) -> NDArray[np.intp]:
    """Found before the counts are gathered: with hundreds of pools, a sorted copy of those would take 100 MB."""
    table = AlleleTable.zeros(len(codes), pools=0)
    identify(pileup, indels, codes, table.alleles)
    return table.order()


def _shared_places(pileup: PileupCounts, rows: list[int]) -> tuple[int, ...]:
    distinct, reads = np.unique(np.array(rows, np.intp), return_counts=True)
    shared = distinct[(reads >= _MANY_READS) & (pileup.tested[distinct] > 0)]
    return tuple(place_keys(pileup.contigs[shared], pileup.positions[shared]).tolist())


def _core_depths(pileup: PileupCounts, cores: NDArray[np.int64] | None) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    if cores is None:
        return np.zeros((0, pileup.pools), np.int64), np.zeros(0, np.int64)
    rows = np.flatnonzero(pileup.tested[: pileup.rows])
    borders = np.searchsorted(place_keys(pileup.contigs[rows], pileup.positions[rows]), cores)
    sums = (np.append(0, np.cumsum(pileup.depths(pool)[rows]))[borders] for pool in range(pileup.pools))
    return np.hstack([np.diff(ends) for ends in sums]), np.diff(borders).ravel()
