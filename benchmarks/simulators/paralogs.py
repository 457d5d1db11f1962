"""Add collapsed paralogs to pools of short reads: copies that every genome has, and that the reference lacks."""

import heapq
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

import numpy as np
import pysam
from numpy.random import Generator

from simulators.common import BASES, SUBSTITUTIONS
from simulators.short_reads import Settings, Truth

STRETCH = 1000  # the length of a paralog: several reads, so that it has an inside as well as edges
_DIVERGENCE = (0.005, 0.04)  # a copy lies between these; beyond them its reads would not be mapped


def add_collapsed_paralogs(
    settings: Settings, truth: Truth, folder: Path, fraction: float, numbers: tuple[int, ...] = (1, 1, 2)
) -> list[range]:
    """Give a `fraction` of the first contig one of these numbers of copies. Return those stretches, counted from 1."""
    rng, sequence = np.random.default_rng([settings.seed, 1000]), next(iter(truth.reference.values()))
    places = len(sequence) // STRETCH
    starts = STRETCH * np.sort(rng.choice(places, round(fraction * places), replace=False))
    copies = []
    for start in np.repeat(starts, rng.choice(numbers, len(starts))).tolist():
        codes = np.array([BASES.index(base) for base in sequence[start : start + STRETCH]])
        codes ^= rng.choice(SUBSTITUTIONS, STRETCH) * (rng.random(STRETCH) < rng.uniform(*_DIVERGENCE))
        copies.append((start, "".join(BASES[code] for code in codes)))
    by_start = attrgetter("reference_id", "reference_start")
    for pool in range(len(settings.haploids)):
        path, merged = folder / f"pool{pool + 1}.bam", folder / "merged.bam"
        depth = settings.depths[pool % len(settings.depths)]
        added = sorted(_reads(copies, depth, settings.read_length, rng), key=by_start)
        with pysam.AlignmentFile(str(path)) as own, pysam.AlignmentFile(str(merged), "wb", template=own) as out:
            for read in heapq.merge(own, added, key=by_start):
                out.write(read)
        pysam.index(str(merged.replace(path)))
    return [range(start + 1, start + STRETCH + 1) for start in starts.tolist()]


def _reads(copies: list[tuple[int, str]], depth: float, length: int, rng: Generator) -> Iterator[pysam.AlignedSegment]:
    for number, (start, bases) in enumerate(copies):
        for index, offset in enumerate(
            rng.integers(STRETCH - length + 1, size=round(depth * STRETCH / length)).tolist()
        ):
            read = pysam.AlignedSegment()
            read.query_name, read.flag = f"copy{number}.{index}", 16 * int(rng.integers(2))
            read.reference_id, read.reference_start, read.mapping_quality = 0, start + offset, 60
            read.cigarstring, read.query_sequence = f"{length}M", bases[offset : offset + length]
            read.query_qualities = pysam.qualitystring_to_array("F" * length)
            yield read
