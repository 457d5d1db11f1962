"""Simulate pools of a real genome, with reads made by ART and placed by a real aligner.

Needs art_illumina, samtools, the aligner and, for the default genome, Debian's bowtie-examples. `simulate_wild` also
needs msprime. Both functions write ref.fa, poolN.bam, their indexes and truth.vcf.
"""

import gzip
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pysam
from commands import run
from numpy.random import Generator

from simulators.common import BASES, Flags, Variant, transition, write_reference, write_truth

CONTIG = "chr1"
E_COLI = Path("/usr/share/doc/bowtie/examples/genomes/NC_008253.fna.gz")  # where Debian's package puts it
# The commands that index and align. With -K and --reorder, the result does not depend on the threads.
ALIGNERS = {
    "bwa": ("bwa index ref.fa", "bwa mem -t 2 -K 10000000 {options} ref.fa reads1.fq reads2.fq"),
    "bowtie2": ("bowtie2-build -q ref.fa ref", "bowtie2 -p 2 --reorder -X 800 -x ref -1 reads1.fq -2 reads2.fq"),
    "minimap2": ("true", "minimap2 -t 2 -ax sr ref.fa reads1.fq reads2.fq"),
}
_ART_OPTIONS = "-ss HS25 -p -l 150 -m 330 -s 60 -na -q"  # pairs from a HiSeq 2500, of which a third overlap
_MARGIN = 300  # no variant lies nearer to an end, where depth falls off
_TRANSITION_FRACTION = 0.6  # of substitutions, about as in real genomes


@dataclass(frozen=True)
class _Change:
    start: int  # counts from 0
    ref: str
    alt: str

    def variant(self, carriers: Iterable[int]) -> Variant:
        return Variant(CONTIG, self.start + 1, self.ref, self.alt, tuple(carriers))


# Pools with unlinked variants

_SLOT = 12  # each variant has this many bases to itself, so that none overlap
_MAX_SHORT_INDEL = 6  # fits in a slot
_HOTSPOT_RATES = (0.005, 0.15)  # from barely above the sequencer's errors to as common as a variant


@dataclass(frozen=True)
class UnlinkedPools:
    seed: int = 1
    genome: Path = E_COLI  # FASTA, plain or gzip
    length: int = 500_000  # of the start of the genome that is used
    pools: int = 5
    haploids: int = 20
    depth: float = 30
    snv_rate: float = 0.01
    indel_rate: float = 0.001
    drift: float = 0.02  # Fst between a pool's population and the ancestral one
    hotspot_rate: float = 0.0  # sites a base with extra errors on one strand, which ART does not make


@dataclass(frozen=True)
class _Hotspot:
    is_reverse: bool
    base: str
    error_rate: float


def simulate_unlinked(settings: UnlinkedPools, folder: Path) -> None:
    """Write pools whose variants lie apart and are inherited independently, aligned by bwa."""
    rng, genome = np.random.default_rng(settings.seed), prepare_reference(settings, "bwa", folder)
    carriers = _draw_unlinked(rng, genome, settings)
    write_truth({CONTIG: genome}, (change.variant(counts) for change, counts in carriers.items()), folder)
    hotspots = {}
    for start in rng.choice(len(genome), int(len(genome) * settings.hotspot_rate), replace=False).tolist():
        is_reverse, base = bool(rng.integers(2)), _other_base(rng, genome[start])
        hotspots[start] = _Hotspot(is_reverse, base, _log_uniform(rng, *_HOTSPOT_RATES))
    for pool in range(settings.pools):
        name = f"pool{pool + 1}"
        carried = {change: rng.permutation(settings.haploids) < counts[pool] for change, counts in carriers.items()}
        haplotypes = ((number, _haplotype(genome, carried, number)) for number in range(settings.haploids))
        align = ALIGNERS["bwa"][1].format(options=f"-R '@RG\\tID:{name}\\tSM:{name}'")
        sequence_pool(haplotypes, settings, pool, align, folder / "aligned.bam")
        _add_hotspots(rng, hotspots, folder / "aligned.bam", folder / f"{name}.bam")
        run(f"samtools index {name}.bam && rm aligned.bam", folder)


def _draw_unlinked(rng: Generator, genome: str, settings: UnlinkedPools) -> dict[_Change, list[int]]:
    """Draw changes and their carriers in each pool, from a 1/f spectrum with drift between the pools."""
    rate, concentration = settings.snv_rate + settings.indel_rate, 1 / settings.drift - 1
    slots = np.arange(_MARGIN, len(genome) - _MARGIN, _SLOT)
    changes = {}
    for slot in np.sort(rng.choice(slots, int(len(genome) * rate), replace=False)):
        start = int(slot + rng.integers(4))
        ref = alt = genome[start]
        if rng.random() * rate < settings.snv_rate:
            alt = _other_base(rng, ref)
        elif rng.random() < 0.5:
            alt += _random_bases(rng, min(rng.geometric(0.5), _MAX_SHORT_INDEL))
        else:
            ref = genome[start : start + 1 + min(rng.geometric(0.5), _MAX_SHORT_INDEL)]
        frequency = _log_uniform(rng, 0.5 / (settings.pools * settings.haploids), 0.999)
        frequencies = rng.beta(frequency * concentration, (1 - frequency) * concentration, settings.pools)
        carriers = rng.binomial(settings.haploids, frequencies)
        if carriers.any():
            changes[_Change(start, ref, alt)] = carriers.tolist()
    return changes


def _add_hotspots(rng: Generator, hotspots: dict[int, _Hotspot], source: Path, target: Path) -> None:
    starts = np.array(sorted(hotspots), dtype=int)
    with pysam.AlignmentFile(str(source)) as reads, pysam.AlignmentFile(str(target), "wb", template=reads) as out:
        for read in reads:
            if not read.is_unmapped:
                low, high = starts.searchsorted([read.reference_start, read.reference_end])
                for start in starts[low:high].tolist():
                    hotspot = hotspots[start]
                    if hotspot.is_reverse == read.is_reverse and rng.random() < hotspot.error_rate:
                        _misread(read, start, hotspot.base)
            out.write(read)


def _misread(read: pysam.AlignedSegment, start: int, base: str) -> None:
    for offset, aligned_to in read.get_aligned_pairs(matches_only=True):
        if aligned_to == start:
            bases, qualities = read.query_sequence, read.query_qualities
            read.query_sequence = bases[:offset] + base + bases[offset + 1 :]
            read.query_qualities = qualities  # setting the bases clears them
            read.set_tag("MD", None)
            read.set_tag("NM", None)


# Pools of a wild population

# Cumulative fractions of the changes, roughly as in flies. The rest are indels of any sequence.
_TWO_BASE_SUBSTITUTIONS, _SUBSTITUTIONS, _HOMOPOLYMER_INDELS = 0.02, 0.88, 0.92
_MIN_LONG_INDEL, _MAX_LONG_INDEL = 10, 40  # the lengths at which aligners begin to clip reads of 150 bases
_END_MARGIN = _MARGIN + 100  # leaves room for the longest deletion
_INDEL_CLEARANCE = 8  # so that an indel and its neighbour have one spelling
_PARALOG_SLOT, _PARALOG_LENGTHS = 4000, (1000, 3000)  # each fits in its slot, so that none overlap
_PARALOG_DIVERGENCE = (0.01, 0.04)  # beyond this, their reads would not be mapped
_PARALOG_SPACER = 500  # random bases, so that hardly any fragment spans two paralogs


@dataclass(frozen=True)
class WildPools:
    seed: int = 1
    genome: Path = E_COLI
    length: int = 150_000
    pools: int = 4
    haploids: int = 80
    depth: float = 60
    diversity: float = 0.008  # differences a base between two haplotypes
    paralogs: float = 0.0  # the fraction of the genome with a collapsed paralog
    long_indels: float = 0.0  # the fraction of changes that are long indels
    aligner: str = "bwa"


def simulate_wild(settings: WildPools, folder: Path) -> None:
    """Write pools of haplotypes from a coalescent, whose variants are linked and lie in clusters, and paralogs.bed."""
    rng, genome = np.random.default_rng(settings.seed), prepare_reference(settings, settings.aligner, folder)
    carried = _draw_linked(rng, genome, settings)
    variants = (change.variant(flags.reshape(settings.pools, -1).sum(axis=1)) for change, flags in carried.items())
    write_truth({CONTIG: genome}, variants, folder)
    paralogs = _draw_paralogs(rng, genome, settings.paralogs)
    (folder / "paralogs.bed").write_text(
        "".join(f"{CONTIG}\t{start}\t{start + len(copy)}\n" for start, copy in paralogs)
    )
    copies = "".join(_random_bases(rng, _PARALOG_SPACER) + copy for _, copy in paralogs)
    align = ALIGNERS[settings.aligner][1].format(options="")
    for pool in range(settings.pools):
        numbers = range(pool * settings.haploids, (pool + 1) * settings.haploids)
        haplotypes = ((number, _haplotype(genome, carried, number) + copies) for number in numbers)
        sequence_pool(haplotypes, settings, pool, align, folder / f"pool{pool + 1}.bam")
        run(f"samtools index pool{pool + 1}.bam", folder)


def _draw_linked(rng: Generator, genome: str, settings: WildPools) -> dict[_Change, Flags]:
    """Draw changes in order of position, and whether each haplotype carries them."""
    import msprime  # here, since nothing else needs it

    haplotypes = settings.pools * settings.haploids
    trees = msprime.sim_ancestry(
        haplotypes + 1,  # the first plays the reference
        ploidy=1,
        population_size=0.5,
        sequence_length=len(genome),
        recombination_rate=settings.diversity / 4,
        model="smc_prime",
        random_seed=settings.seed,
    )
    trees = msprime.sim_mutations(trees, rate=settings.diversity, model="binary", random_seed=settings.seed)
    inside = range(_MARGIN + 1, len(genome) - _END_MARGIN)
    homopolymers = [match.start() for match in re.finditer(r"(.)\1{4,}", genome) if match.start() in inside]
    taken, changes, order = np.zeros(len(genome), bool), {}, rng.permutation(haplotypes)
    for site in trees.variants():
        start, carried = int(site.site.position), (site.genotypes[1:] != site.genotypes[0])[order]
        if not carried.any() or start not in inside:
            continue
        change = _draw_change(rng, genome, start, homopolymers, settings.long_indels)
        clearance = 0 if len(change.ref) == len(change.alt) else _INDEL_CLEARANCE
        span = slice(change.start - clearance, change.start + len(change.ref) + clearance)
        if not taken[span].any():
            taken[span] = True
            changes[change] = carried
    return dict(sorted(changes.items(), key=lambda item: item[0].start))


def _draw_change(rng: Generator, genome: str, start: int, homopolymers: list[int], long_indels: float) -> _Change:
    if rng.random() < long_indels:
        return _draw_indel(rng, genome, start, int(rng.integers(_MIN_LONG_INDEL, _MAX_LONG_INDEL + 1)))
    kind = rng.random()
    if kind < _SUBSTITUTIONS:
        ref = genome[start : start + (2 if kind < _TWO_BASE_SUBSTITUTIONS else 1)]
        return _Change(start, ref, "".join(_other_base(rng, base) for base in ref))
    if kind < _HOMOPOLYMER_INDELS and homopolymers:
        anchor = min(homopolymers, key=lambda homopolymer: abs(homopolymer - start)) - 1
        short, long = genome[anchor], genome[anchor : anchor + 2]
        return _Change(anchor, short, long) if rng.random() < 0.5 else _Change(anchor, long, short)
    return _draw_indel(rng, genome, start, min(int(rng.zipf(1.7)), _MAX_LONG_INDEL))


def _draw_indel(rng: Generator, genome: str, anchor: int, length: int) -> _Change:
    if rng.random() < 0.5:
        return _Change(anchor, genome[anchor], genome[anchor] + _random_bases(rng, length))
    return _Change(anchor, genome[anchor : anchor + 1 + length], genome[anchor])


def _draw_paralogs(rng: Generator, genome: str, fraction: float) -> list[tuple[int, str]]:
    """Return the start of each copied stretch, and the bases of its paralog."""
    slots = np.arange(_PARALOG_LENGTHS[0], len(genome) - _PARALOG_SLOT, _PARALOG_SLOT)
    count = round(fraction * len(genome) / np.mean(_PARALOG_LENGTHS))
    paralogs = []
    for start in sorted(rng.choice(slots, count, replace=False)):
        bases = genome[start : start + rng.integers(*_PARALOG_LENGTHS)]
        divergence = rng.uniform(*_PARALOG_DIVERGENCE)
        copy = "".join(_other_base(rng, base) if rng.random() < divergence else base for base in bases)
        paralogs.append((start, copy))
    return paralogs


# Steps of both


def prepare_reference(settings: UnlinkedPools | WildPools, aligner: str, folder: Path) -> str:
    """Write and index ref.fa, and return its bases."""
    opener = gzip.open if settings.genome.suffix == ".gz" else open
    with opener(settings.genome, "rt") as fasta:
        genome = "".join(line.strip() for line in fasta if not line.startswith(">"))[: settings.length].upper()
    write_reference({CONTIG: genome}, folder)
    run(ALIGNERS[aligner][0], folder)
    return genome


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _random_bases(rng: Generator, length: int) -> str:
    return "".join(rng.choice(list(BASES), length))


def _other_base(rng: Generator, base: str) -> str:
    if rng.random() < _TRANSITION_FRACTION:
        return transition(base)
    return str(rng.choice([other for other in BASES if other not in (base, transition(base))]))


def _haplotype(genome: str, carried: dict[_Change, Flags], number: int) -> str:
    pieces, done = [], 0
    for change, flags in carried.items():
        if flags[number]:
            pieces += [genome[done : change.start], change.alt]
            done = change.start + len(change.ref)
    return "".join(pieces) + genome[done:]


def sequence_pool(
    haplotypes: Iterable[tuple[int, str]], settings: UnlinkedPools | WildPools, pool: int, align: str, bam: Path
) -> None:
    """Read the numbered haplotypes with ART, and write the sorted alignments."""
    with open(bam.parent / "haplotypes.fa", "w") as fasta:
        fasta.writelines(f">h{number}\n{bases}\n" for number, bases in haplotypes)
    depth, seed = settings.depth / settings.haploids, 1000 * settings.seed + pool
    run(f"art_illumina {_ART_OPTIONS} -i haplotypes.fa -f {depth} -rs {seed} -o reads", bam.parent)
    run(f"{align} | samtools sort -o {bam.name} && rm haplotypes.fa reads1.fq reads2.fq", bam.parent)
