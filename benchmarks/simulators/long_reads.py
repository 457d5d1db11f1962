"""Simulate pools of noisy long reads, aligned as an aligner would write them, with gaps at the left of a repeat.

The reference is rich in homopolymers, where reads stutter ever more often. Wrong bases tend to lengthen the run beside
them, and each word of five bases has a proneness of its own on each strand. ebcore has no model of those words.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pysam
from numpy.random import Generator

from simulators.common import BASES, LETTERS, SUBSTITUTIONS, Integers

CONTIG = "chr1"
_WORD = 5  # about as many bases as a nanopore senses at once
_WORD_SPREAD = 0.6  # the standard deviation between words, in the log of the error rate
_MAX_STUTTER_RATE = 0.25  # in one direction, so that half of the reads get even the longest run right
_MATCH, _INSERTION, _DELETION = range(3)  # as BAM numbers them


@dataclass(frozen=True)
class Platform:
    substitutions: float
    indels: float  # in each direction, outside homopolymers
    read_length: int = 2000


# About 0.2%, 2% and 10% of the bases are wrong, which spans the platforms in use.
ACCURATE, NOISY, VERY_NOISY = Platform(0.001, 0.0003), Platform(0.01, 0.004), Platform(0.04, 0.03)
SHORT = Platform(0.002, 0.000_005, 150)  # like Illumina, for runs that mix platforms


@dataclass(frozen=True)
class LongReads:
    seed: int = 1
    length: int = 100_000
    platforms: tuple[Platform, ...] = (NOISY,)  # one for each pool
    haploids: int = 10
    depth: int = 60
    snv_rate: float = 0.004


def simulate_long_reads(settings: LongReads, folder: str | Path) -> set[tuple[int, str]]:
    """Write ref.fa and poolN.bam. Return the position and base of each variant."""
    rng, folder = np.random.default_rng(settings.seed), Path(folder)
    runs = np.where(rng.random(settings.length) < 0.01, rng.integers(5, 14, settings.length), 1)
    reference = np.repeat(rng.integers(4, size=settings.length), runs)[: settings.length]
    (folder / "ref.fa").write_text(f">{CONTIG}\n{LETTERS[reference].tobytes().decode()}\n")
    pysam.faidx(str(folder / "ref.fa"))

    sites = rng.choice(settings.length, round(settings.snv_rate * settings.length), replace=False)
    others = reference[sites] ^ rng.choice(SUBSTITUTIONS, len(sites))
    frequencies = (0.5 / settings.haploids) ** rng.random(len(sites))
    carries = rng.random((len(settings.platforms), settings.haploids, len(sites))) < frequencies
    for pool, platform in enumerate(settings.platforms):
        haplotypes = np.tile(reference, (settings.haploids, 1))
        haplotypes[:, sites] = np.where(carries[pool], others, reference[sites])
        _write_pool(folder / f"pool{pool + 1}.bam", _Sequencer(reference, platform, rng), haplotypes, settings.depth)
    varies = carries.any(axis=(0, 1))
    return {(int(site) + 1, BASES[other]) for site, other in zip(sites[varies], others[varies], strict=True)}


class _Sequencer:
    def __init__(self, reference: Integers, platform: Platform, rng: Generator) -> None:
        self.reference, self.platform, self.rng = reference, platform, rng
        words = np.convolve(reference, 4 ** np.arange(_WORD), "same")
        self.misreads = (
            platform.substitutions * rng.lognormal(-(_WORD_SPREAD**2) / 2, _WORD_SPREAD, (2, 4**_WORD))[:, words]
        )
        starts = np.flatnonzero(np.diff(reference, prepend=-1))
        odds = platform.indels * np.diff(starts, append=len(reference)) ** 2.5
        self.stutters = np.zeros(len(reference))
        self.stutters[starts] = odds / (1 + odds / _MAX_STUTTER_RATE)

    def read(self, haplotype: Integers, start: int, end: int, is_reverse: bool) -> pysam.AlignedSegment:
        rng, bases = self.rng, haplotype[start:end].copy()
        wrong = np.flatnonzero(rng.random(len(bases)) < self.misreads[int(is_reverse), start:end])
        before, at_random = bases[wrong - 1], bases[wrong] ^ rng.integers(1, 4, len(wrong))
        bases[wrong] = np.where((before != bases[wrong]) & (rng.random(len(wrong)) < 0.5), before, at_random)
        qualities = -10 * np.log10(self.platform.substitutions) + rng.normal(0, 4, len(bases))
        qualities[wrong] -= 4

        draws, stutters = rng.random(len(bases)), self.stutters[start:end]
        copies = 1 + (draws < stutters) - (draws > 1 - stutters)
        copies[[0, -1]] = 1
        operations = np.repeat(np.where(copies, _MATCH, _DELETION), np.maximum(copies, 1))
        operations[np.cumsum(np.maximum(copies, 1))[copies == 2] - 2] = _INSERTION
        firsts = np.flatnonzero(np.diff(operations, prepend=-1))
        read = pysam.AlignedSegment()
        read.flag, read.reference_id, read.reference_start, read.mapping_quality = 16 * is_reverse, 0, start, 60
        lengths = np.diff(firsts, append=len(operations))
        read.cigartuples = list(zip(operations[firsts].tolist(), lengths.tolist(), strict=True))
        read.query_sequence = LETTERS[np.repeat(bases, copies)].tobytes().decode()
        scores = np.repeat(qualities.clip(3, 50).astype(np.uint8), copies)
        read.query_qualities = pysam.qualitystring_to_array((scores + np.uint8(33)).tobytes().decode())
        return read


def _write_pool(path: Path, sequencer: _Sequencer, haplotypes: Integers, depth: int) -> None:
    rng, length, span = sequencer.rng, haplotypes.shape[1], sequencer.platform.read_length
    header = {"HD": {"VN": "1.6", "SO": "coordinate"}, "SQ": [{"SN": CONTIG, "LN": length}]}
    starts = np.sort(rng.integers(50 - span, length - 50, depth * (length + span) // span))
    with pysam.AlignmentFile(str(path), "wb", header=header) as bam:
        for number, start in enumerate(starts.tolist()):
            haplotype = haplotypes[rng.integers(len(haplotypes))]
            read = sequencer.read(haplotype, max(start, 0), min(start + span, length), bool(rng.integers(2)))
            read.query_name = f"read{number}"
            bam.write(read)
    pysam.index(str(path))
