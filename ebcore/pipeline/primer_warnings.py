"""What the reads and the calls reveal about the primers."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ebcore.alleles.table import AlleleTable
from ebcore.counts.genome import place_keys
from ebcore.errors import MAX_NAMED, some_of
from ebcore.pipeline.counted import Counted

_MIN_FITTING = 0.5  # of the reads. Nearly all do with the right file, and about one in ten by chance


def primer_warnings(path: str, counted: Counted, calls: Iterable[AlleleTable]) -> list[str]:
    return [*_misfit(path, counted), *_under_primers(counted, calls)]


def _misfit(path: str, counted: Counted) -> list[str]:
    reads, fitting = counted.totals.reads_by_fit.sum(axis=1), counted.totals.reads_by_fit[:, 1]
    odd = np.flatnonzero(fitting < _MIN_FITTING * reads)
    if not len(odd):
        return []
    return [
        f"{path} does not fit the reads of {some_of([counted.pools[number].name for number in odd], str)}: only "
        f"{fitting[odd].sum() / reads[odd].sum():.0%} of them stop at a primer. Unless the amplicons were cut up "
        "before sequencing, check the scheme and its version."
    ]


def _under_primers(counted: Counted, calls: Iterable[AlleleTable]) -> list[str]:
    primers, contigs = counted.primers, list(counted.contigs)
    assert primers
    starts, ends = primers.spans.T
    # Of the primers that start before a place, the one that reaches furthest.
    furthest = np.maximum.accumulate(np.where(ends == np.maximum.accumulate(ends), np.arange(len(ends)), 0))
    found, total = list[str](), 0
    for table in calls:
        alleles = table.alleles
        first = place_keys(alleles["contig"], alleles["position"] + (alleles["length"] != 0))
        after = first + np.where(alleles["length"] > 0, 0, np.maximum(-alleles["length"].astype(np.int64), 1))
        before = np.searchsorted(starts, after) - 1
        rows = np.flatnonzero((before >= 0) & (ends[furthest[before]] > first))
        total += len(rows)
        for row in rows[: MAX_NAMED + 1 - len(found)]:
            name = primers.names[furthest[before[row]]]
            found.append(f"{contigs[alleles['contig'][row]]}:{alleles['position'][row] + 1} ({name})")
    if not total:
        return []
    return [
        f"{total:,} called {'variant lies' if total == 1 else 'variants lie'} under a primer: "
        f"{some_of(found, str)}. Such a primer binds its carriers poorly, which skews the frequencies in its amplicon."
    ]
