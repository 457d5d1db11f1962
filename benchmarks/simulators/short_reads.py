"""Simulate short reads of pooled DNA, placed without an aligner, with the variants that they truly carry.

    PYTHONPATH=benchmarks python -m simulators.short_reads out --haploids 20 40 --depths 100 --plant chr1:500:+AC:1,0

writes out/ref.fa, out/pool1.bam, out/pool2.bam, their indexes and out/truth.vcf. From Python, call
`simulate(Settings(...), folder)`. Equal settings and library versions give equal bytes.

Reads get their true alignments, so there are no mapping errors. A read spans `read_length` bases of the
reference, which makes one with an indel a little longer or shorter. Inserted bases have no errors.
"""

import argparse
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pysam
from numpy.random import Generator

from simulators.common import (
    BASES,
    LETTERS,
    Bytes,
    Flags,
    Floats,
    Integers,
    Variant,
    transition,
    write_reference,
    write_truth,
)

# Illumina's quality bins, indexed by the quality before binning.
_BINNED_QUALITY = np.repeat(np.array([6, 15, 22, 27, 33, 37, 40], np.uint8), [10, 10, 5, 5, 5, 5, 1])
_ERROR_RATE = (10 ** (-np.arange(41) / 10)).astype(np.float32)  # of each Phred quality
_MAX_INDEL = 12  # short enough for an aligner to write it as a gap
_MIN_HOMOPOLYMER = 5  # shorter runs hardly stutter on Illumina's machines
_BASES_PER_BATCH = 2_000_000  # bounds the memory

Indel = tuple[int, int, str]  # 0-based position of the base before it, number of bases deleted, bases inserted


@dataclass(frozen=True)
class Planted:
    contig: str
    position: int  # counts from 1; an indel follows this base, and is then left-aligned
    change: str  # "snv" for the transition, a base such as "T", an insertion "+ACG" or a deletion "-3"
    carriers: tuple[int, ...]  # one number a pool


def _option(default: Any, description: str) -> Any:
    return field(default=default, metadata={"help": description})


@dataclass(frozen=True)
class Settings:
    seed: int = _option(1, "seed of every random choice")
    lengths: tuple[int, ...] = _option((10_000,), "length of each contig: chr1, chr2, ...")
    haploids: tuple[int, ...] = _option((20,), "chromosomes in each pool")
    depths: tuple[float, ...] = _option((60.0,), "mean depth of each pool, or one for all")
    read_length: int = _option(100, "reference bases that a read spans")
    fragment_mean: float = _option(260.0, "mean fragment size; mates overlap below twice the read length")
    fragment_sd: float = _option(60.0, "standard deviation of the fragment size")
    amplicon: bool = _option(False, "tile each contig with stacks of unpaired, forward reads")
    snv_rate: float = _option(0.005, "SNVs a base")
    indel_rate: float = _option(0.0005, "indels a base")
    drift: float = _option(0.05, "Fst between a pool's population and the ancestral one")
    fraction_concentration: float = _option(
        0.0, "Dirichlet parameter of the haploids' fractions of DNA; 0 for equal fractions"
    )
    quality: float = _option(40.0, "best base quality of an average read; qualities tail off below it")
    strand_hotspot_rate: float = _option(0.0, "sites a base with extra errors on one strand")
    hotspot_rate: float = _option(0.0, "sites a base with extra errors on both strands")
    hotspot_error: float = _option(0.05, "mean error rate at a hotspot, on a strand that it affects")
    homopolymer_error: float = _option(
        0.0, "chance that a read stutters in a run of 5 bases; twice that for 6, and so on"
    )
    copies: float = _option(1.0, "mean number of times that a molecule is read; the copies are not marked")
    miscopied: float = _option(0.0, "chance that a base of a molecule has a transition, which all its copies show")
    planted: tuple[Planted, ...] = ()


@dataclass(frozen=True)
class Hotspot:
    """A site where every pool's reads show the same wrong base, with ordinary qualities."""

    contig: str
    position: int  # counts from 1
    alt: str
    strands: str  # "+", "-" or "+-"
    error_rate: float


@dataclass(frozen=True)
class Truth:
    reference: dict[str, str]
    variants: list[Variant]
    hotspots: list[Hotspot]


def simulate(settings: Settings, folder: str | Path) -> Truth:
    """Write ref.fa, poolN.bam, their indexes and truth.vcf into `folder`."""
    _check(settings)
    truth = draw_truth(settings)
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    write_reference(truth.reference, folder)
    write_truth(truth.reference, truth.variants, folder, _header_lines(truth, settings))
    for pool in range(len(settings.haploids)):
        _write_pool(truth, settings, pool, folder / f"pool{pool + 1}.bam")
    return truth


def _check(settings: Settings) -> None:
    if len(settings.depths) not in (1, len(settings.haploids)):
        raise ValueError("give one depth, or one for each pool")
    if min(settings.haploids) < 1 or min(settings.depths) < 0:
        raise ValueError("a pool needs at least one haploid and a depth of 0 or more")
    if not 2 * _MAX_INDEL <= settings.read_length <= min(settings.lengths):
        raise ValueError(f"the read length must be from {2 * _MAX_INDEL} to the length of the shortest contig")
    if not 0 <= settings.drift < 1:
        raise ValueError("drift must be at least 0 and below 1")


# The truth


def draw_truth(settings: Settings) -> Truth:
    """Draw the reference, the variants and the hotspots.

    The reference depends only on the seed and the lengths, so one can look at it before planting variants.
    """
    rng = np.random.default_rng([settings.seed, 0])
    reference = {
        f"chr{number}": rng.choice(LETTERS, length).tobytes().decode()
        for number, length in enumerate(settings.lengths, 1)
    }
    planted = [_plant(request, reference, settings) for request in settings.planted]
    truth = Truth(reference, [], [])
    for contig, sequence in reference.items():
        variants = [variant for variant in planted if variant.contig == contig]
        taken = _planted_footprint(variants, settings)
        variants += _draw_variants(contig, sequence, taken, settings, rng)
        truth.variants.extend(sorted(variants, key=lambda variant: variant.position))
        truth.hotspots.extend(_draw_hotspots(contig, sequence, taken, settings, rng))
    return truth


def _plant(request: Planted, reference: dict[str, str], settings: Settings) -> Variant:
    sequence = reference.get(request.contig, "")
    if not re.fullmatch(r"snv|[ACGT]|\+[ACGT]+|-[1-9][0-9]*", request.change):
        raise ValueError(f"{request}: the change must be like snv, T, +ACG or -3")
    deleted = -int(request.change) if request.change[0] == "-" else 0
    if not 1 <= request.position <= len(sequence) - deleted:
        raise ValueError(f"{request}: not within a contig")
    if deleted >= settings.read_length - 1:
        raise ValueError(f"{request}: no read could span this deletion")
    if len(request.carriers) != len(settings.haploids) or not all(
        0 <= carriers <= haploids for carriers, haploids in zip(request.carriers, settings.haploids, strict=True)
    ):
        raise ValueError(f"{request}: each pool needs a number of carriers from 0 to its haploids")
    if request.change == sequence[request.position - 1]:
        raise ValueError(f"{request}: that is the reference base")
    return _normalise(request, sequence)


def _normalise(request: Planted, sequence: str) -> Variant:
    anchor, change = request.position - 1, request.change
    if change[0] not in "+-":
        alt = transition(sequence[anchor]) if change == "snv" else change
        return Variant(request.contig, request.position, sequence[anchor], alt, request.carriers)
    bases = change[1:] if change[0] == "+" else sequence[anchor + 1 : anchor + 1 - int(change)]
    while anchor > 0 and sequence[anchor] == bases[-1]:
        bases = bases[-1] + bases[:-1]
        anchor -= 1
    short, long = sequence[anchor], sequence[anchor] + bases
    ref, alt = (short, long) if change[0] == "+" else (long, short)
    return Variant(request.contig, anchor + 1, ref, alt, request.carriers)


def _other_base(base: str, rng: Generator) -> str:
    return BASES[(BASES.index(base) + rng.integers(1, 4)) % 4]


def _footprint(variant: Variant) -> range:
    return range(variant.position, variant.position + len(variant.ref))


def _planted_footprint(variants: list[Variant], settings: Settings) -> set[int]:
    """Return the positions that planted variants take. Only SNVs may share one, as alleles of a site."""
    sites = defaultdict(list)
    for variant in variants:
        for position in _footprint(variant):
            sites[position].append(variant)
    for position, alleles in sites.items():
        alts = {allele.alt for allele in alleles if len(allele.ref) == len(allele.alt)}
        carriers = np.sum([allele.carriers for allele in alleles], axis=0)
        if len(alleles) > 1 and (len(alts) < len(alleles) or np.any(carriers > settings.haploids)):
            raise ValueError(f"planted variants clash at {alleles[0].contig}:{position}")
    return set(sites)


def _draw_positions(sequence: str, rate: float, settings: Settings, rng: Generator) -> list[int]:
    # Depth falls off towards the ends of a contig.
    margin = min(settings.read_length, len(sequence) // 4) + _MAX_INDEL
    return rng.integers(margin, max(len(sequence) - margin, margin + 1), round(rate * len(sequence))).tolist()


def _draw_variants(contig: str, sequence: str, taken: set[int], settings: Settings, rng: Generator) -> list[Variant]:
    """Draw variants and add them to `taken`. One that falls on another is dropped."""
    changes = []
    for position in _draw_positions(sequence, settings.indel_rate, settings, rng):
        size = min(int(rng.geometric(0.45)), _MAX_INDEL)
        inserted = rng.choice(LETTERS, size).tobytes().decode()
        changes.append((position, f"+{inserted}" if rng.random() < 0.5 else f"-{size}"))
    for position in _draw_positions(sequence, settings.snv_rate, settings, rng):
        # Two in three come out as transitions.
        changes.append((position, "snv" if rng.random() < 0.5 else _other_base(sequence[position - 1], rng)))
    variants = []
    for position, change in changes:
        variant = _normalise(Planted(contig, position, change, _draw_carriers(settings, rng)), sequence)
        if taken.isdisjoint(_footprint(variant)):
            taken.update(_footprint(variant))
            variants.append(variant)
    return variants


def _draw_carriers(settings: Settings, rng: Generator) -> tuple[int, ...]:
    """Draw a frequency with density 1/f, let it drift (Balding-Nichols), and keep it if any pool has a carrier."""
    lowest = 0.1 / sum(settings.haploids)
    while True:
        frequency = lowest ** (1 - rng.random())
        frequencies = np.full(len(settings.haploids), frequency)
        if settings.drift:
            scale = 1 / settings.drift - 1
            frequencies = rng.beta(frequencies * scale, (1 - frequencies) * scale)
        carriers = rng.binomial(np.array(settings.haploids), frequencies)
        if carriers.any():
            return tuple(carriers.tolist())


def _draw_hotspots(contig: str, sequence: str, taken: set[int], settings: Settings, rng: Generator) -> list[Hotspot]:
    hotspots = []
    for rate, choices in [(settings.strand_hotspot_rate, ["+", "-"]), (settings.hotspot_rate, ["+-"])]:
        for position in _draw_positions(sequence, rate, settings, rng):
            if position not in taken:
                taken.add(position)
                strands = "+" if settings.amplicon and len(choices) > 1 else str(rng.choice(choices))
                error_rate = min(settings.hotspot_error * rng.uniform(0.5, 1.5), 1)
                alt = _other_base(sequence[position - 1], rng)
                hotspots.append(Hotspot(contig, position, alt, strands, error_rate))
    return sorted(hotspots, key=lambda hotspot: hotspot.position)


# The reads


@dataclass(frozen=True)
class _Reads:
    """Where the reads of one pool lie on one contig, sorted by start."""

    start: Integers
    end: Integers
    haploid: Integers
    fragment: Integers
    flag: Integers
    mate: Integers  # index of the mate, or of the read itself if it is unpaired
    miscopied: Integers  # the place of its molecule's error, or -1


class _Sequencer:
    """Makes the reads of one pool on one contig."""

    def __init__(self, truth: Truth, contig: str, settings: Settings, pool: int, rng: Generator) -> None:
        self.contig, self.settings, self.pool, self.rng = contig, settings, pool, rng
        self.sequence = truth.reference[contig]
        self.codes = np.searchsorted(LETTERS, np.frombuffer(self.sequence.encode(), np.uint8)).astype(np.uint8)
        self.hotspots = [hotspot for hotspot in truth.hotspots if hotspot.contig == contig]
        self.carried = self._assign_haploids([variant for variant in truth.variants if variant.contig == contig])
        runs = re.finditer("|".join(f"{base}{{{_MIN_HOMOPOLYMER},}}" for base in BASES), self.sequence)
        self.homopolymers = [run.span() for run in runs] if settings.homopolymer_error else []

    def sam_lines(self, fractions: Floats) -> Iterator[str]:
        reads = self._place_reads(fractions)
        step = max(_BASES_PER_BATCH // self.settings.read_length, 1)
        for first in range(0, len(reads.start), step):
            batch = _Reads(*(column[first : first + step] for column in vars(reads).values()))
            yield from self._format(batch, reads.start[batch.mate], reads.end[batch.mate])

    def _assign_haploids(self, variants: list[Variant]) -> list[tuple[Variant, Flags]]:
        """Pair each variant with a mask of its carriers. Alleles of one site get different haploids."""
        carried = []
        position, ranks = 0, np.empty(0, np.int64)
        for variant in variants:
            if variant.position != position:
                position, ranks = variant.position, self.rng.permutation(self.settings.haploids[self.pool])
            if carriers := variant.carriers[self.pool]:
                carried.append((variant, (ranks >= 0) & (ranks < carriers)))
                ranks = ranks - carriers
        return carried

    def _place_reads(self, fractions: Floats) -> _Reads:
        settings, rng, length = self.settings, self.rng, len(self.sequence)
        depth = settings.depths[self.pool % len(settings.depths)]
        if settings.amplicon:
            start = np.repeat(np.arange(0, length, settings.read_length), round(depth))
            count = len(start)
            fragment = mate = np.arange(count)
            flag = np.zeros(count, np.int64)
        else:
            count = round(depth * length / (2 * settings.read_length))
            drawn_size = rng.normal(settings.fragment_mean, settings.fragment_sd, count)
            size = np.rint(drawn_size).astype(np.int64).clip(settings.read_length, length)
            left = rng.integers(0, length - size + 1)
            start = np.concatenate([left, left + size - settings.read_length])
            fragment = np.tile(np.arange(count), 2)
            mate = np.roll(np.arange(2 * count), count)
            first_is_left = rng.random(count) < 0.5
            flag = np.concatenate([np.where(first_is_left, 99, 163), np.where(first_is_left, 147, 83)])
        haploid = rng.choice(len(fractions), count, p=fractions)[fragment]
        end = np.minimum(start + settings.read_length, length)
        reads = _Reads(start, end, haploid, fragment, flag, mate, np.full(len(start), -1))
        if settings.copies > 1 and not settings.amplicon:
            reads = self._amplify(reads, left, size)
        return _sorted(self._trim_to_deletions(_sorted(reads)))

    def _amplify(self, reads: _Reads, left: Integers, size: Integers) -> _Reads:
        """Give each molecule one error at most, and a geometric number of copies. All left mates come first."""
        places = np.where(
            self.rng.random(len(size)) < self.settings.miscopied * size, left + self.rng.integers(size), -1
        )
        molecules = np.repeat(np.arange(len(size)), self.rng.geometric(1 / self.settings.copies, len(size)))
        rows, count = np.append(molecules, molecules + len(size)), len(molecules)
        fragment, mate = np.tile(np.arange(count), 2), np.roll(np.arange(2 * count), count)
        miscopied = np.tile(places[molecules], 2)
        return _Reads(
            reads.start[rows], reads.end[rows], reads.haploid[rows], fragment, reads.flag[rows], mate, miscopied
        )

    def _trim_to_deletions(self, reads: _Reads) -> _Reads:
        """Trim the reads that start or end on a base that their chromosome lacks."""
        start, end = reads.start.copy(), reads.end.copy()
        for variant, is_carrier in self.carried:
            if len(variant.ref) > 1:
                gap_start, gap_end = variant.position, variant.position + len(variant.ref) - 1
                rows = np.arange(*np.searchsorted(reads.start, [gap_start - self.settings.read_length, gap_end]))
                rows = rows[is_carrier[reads.haploid[rows]]]
                start[rows[(start[rows] >= gap_start) & (end[rows] > gap_end)]] = gap_end
                end[rows[(start[rows] < gap_start) & (end[rows] > gap_start) & (end[rows] <= gap_end)]] = gap_start
        return replace(reads, start=start, end=end)

    def _covering(self, reads: _Reads, start: int, end: int) -> Integers:
        """Return the rows of the reads that span the 0-based, half-open interval."""
        if start < reads.start[0] or end > reads.start[-1] + self.settings.read_length:
            return np.empty(0, np.int64)
        rows = np.arange(*np.searchsorted(reads.start, [end - self.settings.read_length, start + 1]))
        return rows[reads.end[rows] >= end]

    def _draw_qualities(self, reads: _Reads) -> Bytes:
        """Draw qualities that differ between reads and fall with the cycle, more so in the second read."""
        shape = len(reads.start), self.settings.read_length
        best = self.settings.quality + self.rng.normal(0, 1.5, shape[0]) - (reads.flag & pysam.FREAD2 > 0)
        loss = np.linspace(2.5, 6, shape[1], dtype=np.float32) * self.rng.standard_exponential(shape, np.float32)
        qualities = _BINNED_QUALITY[(best.astype(np.float32)[:, None] + 1 - loss).clip(0, 40).astype(np.uint8)]
        is_reverse = reads.flag & pysam.FREVERSE > 0
        qualities[is_reverse] = qualities[is_reverse, ::-1]
        return qualities

    def _draw_bases(self, reads: _Reads, qualities: Bytes) -> Bytes:
        """Return each read's base at each reference position from its start, before indels."""
        width = self.settings.read_length
        bases = np.lib.stride_tricks.sliding_window_view(np.pad(self.codes, (0, width)), width)[reads.start]
        for variant, is_carrier in self.carried:
            if len(variant.ref) == len(variant.alt):
                rows = self._covering(reads, variant.position - 1, variant.position)
                rows = rows[is_carrier[reads.haploid[rows]]]
                bases[rows, variant.position - 1 - reads.start[rows]] = BASES.index(variant.alt)
        rows = np.flatnonzero((reads.start <= reads.miscopied) & (reads.miscopied < reads.end))
        bases[rows, (reads.miscopied - reads.start)[rows]] ^= 2
        for hotspot in self.hotspots:
            rows = self._covering(reads, hotspot.position - 1, hotspot.position)
            on_strand = np.where(reads.flag[rows] & pysam.FREVERSE, "-" in hotspot.strands, "+" in hotspot.strands)
            rows = rows[on_strand & (self.rng.random(len(rows)) < hotspot.error_rate)]
            bases[rows, hotspot.position - 1 - reads.start[rows]] = BASES.index(hotspot.alt)
        is_wrong = self.rng.random(bases.shape, np.float32) < _ERROR_RATE[qualities]
        bases[is_wrong] ^= self.rng.integers(1, 4, is_wrong.sum(), np.uint8)
        return LETTERS[bases]

    def _draw_indels(self, reads: _Reads) -> dict[int, list[Indel]]:
        """Return the true indels and the stutters in homopolymers of each row that has any."""
        indels: dict[int, list[Indel]] = defaultdict(list)
        for variant, is_carrier in self.carried:
            if len(variant.ref) != len(variant.alt):
                rows = self._covering(reads, variant.position - 1, variant.position + len(variant.ref))
                for row in rows[is_carrier[reads.haploid[rows]]].tolist():
                    indels[row].append((variant.position - 1, len(variant.ref) - 1, variant.alt[1:]))
        for start, end in self.homopolymers:
            rows = self._covering(reads, start - 1, end + 1)
            chance = self.settings.homopolymer_error * (end - start - _MIN_HOMOPOLYMER + 1)
            for row in rows[self.rng.random(len(rows)) < chance].tolist():
                if all(anchor > end or anchor + deleted < start - 1 for anchor, deleted, _ in indels[row]):
                    is_shorter = self.rng.random() < 0.5
                    indels[row].append((start - 1, 1, "") if is_shorter else (start - 1, 0, self.sequence[start]))
        return indels

    def _format(self, reads: _Reads, mate_start: Integers, mate_end: Integers) -> Iterator[str]:
        qualities = self._draw_qualities(reads)
        all_bases = self._draw_bases(reads, qualities).tobytes().decode()
        all_qualities = (qualities + np.uint8(33)).tobytes().decode()
        indels = self._draw_indels(reads)
        size = np.maximum(reads.end, mate_end) - np.minimum(reads.start, mate_start)
        signed_size = np.where(reads.flag & pysam.FREVERSE, -size, size)
        columns = np.stack([reads.start, reads.end, reads.fragment, reads.flag, mate_start, signed_size], axis=1)
        pool = f"pool{self.pool + 1}"
        for row, (start, end, fragment, flag, other_start, template) in enumerate(columns.tolist()):
            offset = row * self.settings.read_length
            window = slice(offset, offset + end - start)
            cigar, bases, scores = _apply_indels(all_bases[window], all_qualities[window], start, indels.get(row, ()))
            mate = f"=\t{other_start + 1}\t{template}" if flag & pysam.FPAIRED else "*\t0\t0"
            yield (
                f"{pool}.{self.contig}.{fragment}\t{flag}\t{self.contig}\t{start + 1}\t60\t{cigar}\t{mate}\t"
                f"{bases}\t{scores}\tRG:Z:{pool}"
            )


def _sorted(reads: _Reads) -> _Reads:
    order = np.argsort(reads.start, kind="stable")
    reordered = _Reads(*(column[order] for column in vars(reads).values()))
    return replace(reordered, mate=np.argsort(order)[reordered.mate])


def _apply_indels(bases: str, qualities: str, start: int, indels: Sequence[Indel]) -> tuple[str, str, str]:
    """Return the CIGAR, bases and qualities of a read that so far lies base for base on the reference."""
    cigar, end = "", len(bases)
    # From the right, so that the offsets still to come hold.
    for anchor, deleted, inserted in sorted(indels, reverse=True):
        cut = anchor + 1 - start
        matched = end - cut - deleted
        cigar = (f"{deleted}D" if deleted else f"{len(inserted)}I") + f"{matched}M" + cigar
        bases = bases[:cut] + inserted + bases[cut + deleted :]
        qualities = qualities[:cut] + qualities[cut - 1] * len(inserted) + qualities[cut + deleted :]
        end = cut
    return f"{end}M{cigar}", bases, qualities


# The files


def _header_lines(truth: Truth, settings: Settings) -> Iterator[str]:
    """Describe the pools and the hotspots, which stay out of the records since they are not variants."""
    yield f"##haploids={','.join(map(str, settings.haploids))}"
    for spot in truth.hotspots:
        yield (
            f"##hotspot=<ID={spot.contig}:{spot.position},Alt={spot.alt},"
            f"Strands={spot.strands},ErrorRate={spot.error_rate:.4f}>"
        )


def _write_pool(truth: Truth, settings: Settings, pool: int, path: Path) -> None:
    rng = np.random.default_rng([settings.seed, pool + 1])
    haploids = settings.haploids[pool]
    fractions = np.full(haploids, 1 / haploids)
    if settings.fraction_concentration:
        fractions = rng.dirichlet(np.full(haploids, settings.fraction_concentration))
    header = pysam.AlignmentHeader.from_dict(
        {
            "HD": {"VN": "1.6", "SO": "coordinate"},
            "SQ": [{"SN": contig, "LN": len(sequence)} for contig, sequence in truth.reference.items()],
            "RG": [{"ID": path.stem, "SM": path.stem, "PL": "ILLUMINA"}],
        }
    )
    with pysam.AlignmentFile(str(path), "wb", header=header) as bam:
        for contig in truth.reference:
            for line in _Sequencer(truth, contig, settings, pool, rng).sam_lines(fractions):
                bam.write(pysam.AlignedSegment.fromstring(line, header))
    pysam.index(str(path))


# The command


def planted_variant(text: str) -> Planted:
    contig, position, change, carriers = text.split(":")
    return Planted(contig, int(position), change, tuple(map(int, carriers.split(","))))


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", help="where to write the files")
    for option in fields(Settings):
        if "help" not in option.metadata:
            continue
        flag, default = "--" + option.name.replace("_", "-"), option.default
        description = option.metadata["help"]
        if isinstance(default, bool):
            parser.add_argument(flag, action="store_true", help=description)
        elif isinstance(default, tuple):
            parser.add_argument(
                flag, type=type(default[0]), nargs="+", default=default, help=f"{description} [{default[0]}]"
            )
        else:
            parser.add_argument(flag, type=type(default), default=default, help=f"{description} [{default}]")
    parser.add_argument(
        "--plant",
        dest="planted",
        type=planted_variant,
        action="append",
        default=[],
        metavar="CONTIG:POSITION:CHANGE:CARRIERS",
        help="add a variant; CHANGE is like snv, T, +ACG or -3, and CARRIERS like 1,0,5 for three pools",
    )
    options: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in vars(parser.parse_args(argv)).items()
    }
    folder = options.pop("folder")
    try:
        simulate(Settings(**options), folder)
    except ValueError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
