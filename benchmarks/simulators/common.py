"""Define the bases, array types and files that the simulators have in common."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# A base's code is its index here. In this order, XOR with 2 gives the transition, and with 1 or 3 a transversion.
BASES = "ACGT"
LETTERS = np.frombuffer(BASES.encode(), np.uint8)
SUBSTITUTIONS = (2, 2, 2, 2, 1, 3)  # to XOR with a code: two thirds are transitions, as in real genomes
_FASTA_WIDTH = 60  # as samtools writes it


@dataclass(frozen=True)
class Variant:
    contig: str
    position: int  # counts from 1, as in VCF
    ref: str
    alt: str
    carriers: tuple[int, ...] = ()  # one number a pool; none for a sample of unknown size


def transition(base: str) -> str:
    return BASES[BASES.index(base) ^ 2]


def write_reference(reference: dict[str, str], folder: Path) -> None:
    """Write ref.fa and its index."""
    with open(folder / "ref.fa", "w") as file:
        for contig, sequence in reference.items():
            file.write(f">{contig}\n")
            for start in range(0, len(sequence), _FASTA_WIDTH):
                file.write(sequence[start : start + _FASTA_WIDTH] + "\n")
    pysam.faidx(str(folder / "ref.fa"))


def write_truth(
    reference: dict[str, str], variants: Iterable[Variant], folder: Path, header_lines: Iterable[str] = ()
) -> None:
    """Write truth.vcf, in which every record is a true variant."""
    lines = [
        "##fileformat=VCFv4.2",
        *(f"##contig=<ID={contig},length={len(sequence)}>" for contig, sequence in reference.items()),
        '##INFO=<ID=CARRIERS,Number=.,Type=Integer,Description="Haploids that carry ALT in pool1, pool2, ...">',
        *header_lines,
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO",
    ]
    for variant in variants:
        info = "CARRIERS=" + ",".join(map(str, variant.carriers)) if variant.carriers else "."
        lines.append(f"{variant.contig}\t{variant.position}\t.\t{variant.ref}\t{variant.alt}\t.\tPASS\t{info}")
    (folder / "truth.vcf").write_text("\n".join(lines) + "\n")
