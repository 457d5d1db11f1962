"""Simulate tiled amplicon libraries of a virus, with errors that arise before sequencing.

Each amplicon of each library copies its own templates, with errors, and amplifies them unevenly. So a library has false
alleles of its own, on both strands and in both mates. Primers are left on, and show the reference whatever the
template holds. Reads are placed without an aligner.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pysam
from numpy.random import Generator

from simulators.common import BASES, LETTERS, Bytes, Floats

CONTIG = "virus"
AMPLICON, STEP, PRIMER, READ = 400, 300, 24, 250  # lengths in bases, near those of ARTIC's schemes on a MiSeq
_PCR_ERROR = 1e-4  # in the later cycles, each of which reaches a single pair
# Binned qualities, as Illumina's machines write them.
_QUALITIES, _QUALITY_FRACTIONS = np.array([37, 25, 14], np.uint8), (0.9, 0.07, 0.03)


@dataclass(frozen=True)
class Amplicons:
    seed: int = 1
    amplicons: int = 40
    templates: tuple[int, ...] = (400, 400)  # the molecules that an amplicon starts from, in each library
    controls: int = 0  # the last libraries are of a clone of the reference
    copy_error: float = 1e-4  # per base, in copying a template
    depth: int = 1000  # pairs for an amplicon
    variants: int = 300
    frequencies: tuple[float, float] = (0.005, 0.5)  # the variants lie between these, evenly in the logarithm


def simulate_amplicons(settings: Amplicons, folder: str | Path) -> dict[tuple[int, str], float]:
    """Write ref.fa, primers.bed and poolN.bam. Return the frequency of each variant, by its position and base."""
    rng, folder = np.random.default_rng(settings.seed), Path(folder)
    length = (settings.amplicons - 1) * STEP + AMPLICON
    genome, fractions = rng.integers(4, size=length, dtype=np.uint8), np.zeros(length)
    alt = _changed(rng, genome, 1)
    sites = rng.choice(np.arange(PRIMER, length - PRIMER), settings.variants, replace=False)
    fractions[sites] = np.exp(rng.uniform(*np.log(settings.frequencies), settings.variants))
    (folder / "ref.fa").write_text(f">{CONTIG}\n{LETTERS[genome].tobytes().decode()}\n")
    with (folder / "primers.bed").open("w") as bed:
        for number, start in enumerate(range(0, length - AMPLICON + 1, STEP), 1):
            for low, side, strand in ((start, "LEFT", "+"), (start + AMPLICON - PRIMER, "RIGHT", "-")):
                print(CONTIG, low, low + PRIMER, f"virus_{number}_{side}", 2 - number % 2, strand, sep="\t", file=bed)
    for number, templates in enumerate(settings.templates, 1):
        is_control = number > len(settings.templates) - settings.controls
        carried = np.zeros(length) if is_control else fractions
        _write_library(rng, folder / f"pool{number}.bam", genome, alt, carried, templates, settings)
    return {(int(site) + 1, BASES[alt[site]]): float(fractions[site]) for site in sorted(sites)}


def _changed(rng: Generator, codes: Bytes, rate: float | Floats) -> Bytes:
    """Return a copy with bases changed at this rate. Two thirds of the changes are transitions."""
    codes, hit = codes.copy(), rng.random(codes.shape) < rate
    codes[hit] ^= rng.choice(np.array([1, 2, 3], np.uint8), hit.sum(), p=[1 / 6, 2 / 3, 1 / 6])
    return codes


def _write_library(
    rng: Generator,
    path: Path,
    genome: Bytes,
    alt: Bytes,
    fractions: Floats,
    count: int,
    settings: Amplicons,
) -> None:
    with pysam.AlignmentFile(str(path), "wb", reference_names=[CONTIG], reference_lengths=[len(genome)]) as out:
        for start in range(0, len(genome) - AMPLICON + 1, STEP):
            span, size = slice(start, start + AMPLICON), max(int(count * rng.lognormal(0, 0.4)), 1)
            templates = np.where(rng.random((size, AMPLICON)) < fractions[span], alt[span], genome[span])
            templates = _changed(rng, templates, settings.copy_error)
            templates[:, :PRIMER], templates[:, -PRIMER:] = genome[span][:PRIMER], genome[span][-PRIMER:]
            weights, pairs = rng.lognormal(0, 0.9, size), int(settings.depth * rng.lognormal(0, 0.4))
            molecules = _changed(rng, templates[rng.choice(size, pairs, p=weights / weights.sum())], _PCR_ERROR)
            for offset, flags in ((0, (99, 163)), (AMPLICON - READ, (147, 83))):
                qualities = rng.choice(_QUALITIES, (pairs, READ), p=_QUALITY_FRACTIONS)
                texts = LETTERS[_changed(rng, molecules[:, offset : offset + READ], 10 ** (qualities / -10))]
                for number, (text, quality) in enumerate(zip(texts, qualities + 33, strict=True)):
                    place = f"{CONTIG}\t{start + offset + 1}\t60\t{READ}M\t=\t{start + AMPLICON - READ - offset + 1}\t0"
                    line = f"a{start}.{number}\t{flags[number % 2]}\t{place}\t{text.tobytes().decode()}\t"
                    out.write(pysam.AlignedSegment.fromstring(line + quality.tobytes().decode(), out.header))
    pysam.index(str(path))
