"""Measure long deletions, tandem duplications and complex alleles, in reads that real aligners have placed.

Each kind is planted several times in one pool. Needs art_illumina, samtools and the aligners.
"""

import tempfile
from argparse import ArgumentParser, Namespace
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import pysam
from data_sets import cached, call_variants
from reporting import Output, each
from simulators.aligned_reads import ALIGNERS, UnlinkedPools, prepare_reference, sequence_pool

NAMES = tuple(ALIGNERS)
HAPLOIDS, CARRIERS, DEPTH = 5, 2, 100
COPIES, SPACING = 5, 2500  # of each kind; far enough apart that no fragment meets two
SURROUNDINGS = 300  # bases on each side in which the records must describe the allele, wherever they put it
# Each kind: the bases that it deletes, those that it doubles, and new ones.
KINDS = {
    "Deletion of 15": (15, 0, 0),
    "Deletion of 90": (90, 0, 0),
    "Deletion of 900": (900, 0, 0),
    "Duplication of 30": (0, 30, 0),
    "Duplication of 90": (0, 90, 0),
    "Duplication of 600": (0, 600, 0),
    "Duplication of 45, with 6 new bases": (0, 45, 6),
    "10 bases replaced by 1": (10, 0, 1),
    "18 bases replaced by 3": (18, 0, 3),
}


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1)


def measure(names: list[str], options: Namespace) -> Output:
    return each(names, partial(_measure_aligner, options.seed))


def _plant(genome: str, seed: int) -> list[tuple[str, int, int, str]]:
    """Each allele's kind, the start and the end of what it replaces, and its own bases."""
    rng, planted = np.random.default_rng(seed), []
    for number, kind in enumerate(list(KINDS) * COPIES, 1):
        (deleted, doubled, new), start = KINDS[kind], number * SPACING + int(rng.integers(200))
        bases = genome[start : start + doubled] + "".join(rng.choice(list("ACGT"), new))
        planted.append((kind, start, start + deleted, bases))
    return planted


def _applied(genome: str, changes: list[tuple[int, int, str]]) -> str:
    """Later changes come first, so that the places of the others hold. An SNV comes before an indel on its base."""
    for start, end, bases in sorted(changes, key=lambda change: (change[0], change[1] > change[0]), reverse=True):
        genome = genome[:start] + bases + genome[end:]
    return genome


def _simulate(seed: int, aligner: str, folder: Path) -> None:
    length = (len(KINDS) * COPIES + 1) * SPACING
    settings = UnlinkedPools(seed, length=length, pools=1, haploids=HAPLOIDS, depth=DEPTH)
    genome = prepare_reference(settings, aligner, folder)
    carrier = _applied(genome, [change[1:] for change in _plant(genome, seed)])
    haplotypes = [carrier] * CARRIERS + [genome] * (HAPLOIDS - CARRIERS)
    sequence_pool(enumerate(haplotypes), settings, 1, ALIGNERS[aligner][1].format(options=""), folder / "pool1.bam")


def _change_of(record: pysam.VariantRecord, alt: str) -> tuple[int, int, str]:
    """Without the base that an indel's REF and ALT both start with."""
    shared = len(record.ref) != len(alt)
    return record.start + shared, record.stop, alt[shared:]


def _measure_aligner(seed: int, aligner: str) -> Output:
    folder = cached(f"alleles_{aligner}_{seed}", partial(_simulate, seed, aligner))
    genome = "".join((folder / "ref.fa").read_text().splitlines()[1:])
    with tempfile.TemporaryDirectory() as scratch:
        call_variants(folder, "--haploids unknown", Path(scratch, "calls.vcf"))
        with pysam.VariantFile(str(Path(scratch, "calls.vcf"))) as records:
            calls = [
                (_change_of(record, alt), frequency)
                for record in records
                for alt, frequency in zip(record.alts, record.samples[0]["AF"], strict=True)
            ]
    found: dict[str, list[float]] = {kind: [] for kind in KINDS}
    others = len(calls)
    for kind, start, end, bases in _plant(genome, seed):
        near = [call for call in calls if start - SURROUNDINGS <= call[0][0] <= end + len(bases) + SURROUNDINGS]
        if _applied(genome, [change for change, _ in near]) == _applied(genome, [(start, end, bases)]):
            found[kind].append(fmean(frequency for _, frequency in near))
            others -= len(near)
    yield f"{aligner}, seed {seed}: {others} calls are not part of a whole allele."
    for kind, frequencies in found.items():
        yield {
            "Allele": kind,
            f"Called whole, of {COPIES}": str(len(frequencies)),
            f"Frequency, for a true {CARRIERS / HAPLOIDS}": f"{fmean(frequencies):.2f}" if frequencies else "",
        }
