"""What the reads and the calls reveal about the primers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ebcore.checks.inputs import CountedInput
from ebcore.counts.genome import place_keys
from ebcore.wording import MAX_NAMED, counted, some_of

_MIN_FITTING = 0.5  # of the reads. Nearly all do with the right file, and about one in ten by chance


def wrong_primer_scheme(run: CountedInput) -> Iterator[str]:
    reads, fitting = run.totals.reads_by_fit.sum(axis=1), run.totals.reads_by_fit[:, 1]
    odd = np.flatnonzero(fitting < _MIN_FITTING * reads)
    if len(odd):
        pools = some_of([run.facts.pools[number].name for number in odd], str)
        yield (
            f"{run.options.filters.primers} does not fit the reads of {pools}: only "
            f"{fitting[odd].sum() / reads[odd].sum():.0%} of them stop at a primer. Unless the amplicons were cut up "
            "before sequencing, check the scheme and its version."
        )


def variants_under_primers(run: CountedInput) -> Iterator[str]:
    primers, contigs = run.facts.primers, list(run.facts.contigs)
    if primers is None:
        return
    starts, ends = primers.spans.T
    # Of the primers that start before a place, the one that ends last.
    furthest = np.maximum.accumulate(np.where(ends == np.maximum.accumulate(ends), np.arange(len(ends)), 0))
    found, total = list[str](), 0
    for table in run.calls:
        alleles = table.alleles
        first = place_keys(alleles["contig"], alleles["position"] + (alleles["length"] != 0))
        after = first + np.where(alleles["length"] > 0, 0, np.maximum(-alleles["length"].astype(np.int64), 1))
        before = np.searchsorted(starts, after) - 1
        rows = np.flatnonzero((before >= 0) & (ends[furthest[before]] > first))
        total += len(rows)
        for row in rows[: MAX_NAMED + 1 - len(found)]:
            name = primers.names[furthest[before[row]]]
            found.append(f"{contigs[alleles['contig'][row]]}:{alleles['position'][row] + 1} ({name})")
    if total:
        yield (
            f"{counted(total, 'called variant lies', 'called variants lie')} under a primer: {some_of(found, str)}. "
            "Such a primer binds its carriers poorly, which skews the frequencies in its amplicon."
        )
