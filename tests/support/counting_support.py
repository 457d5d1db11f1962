"""Writes reads as BAM, pileup and sync, and gets ebcore's raw counts back from any of them."""

import re
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import pysam

from ebcore.alleles._layout import DEPTH, REF
from ebcore.alleles.table import AlleleTable
from ebcore.counts.genome import BASES
from ebcore.inputs.facts import InputFacts
from ebcore.inputs.study import Study
from ebcore.models import model_named
from ebcore.options.commands import CallOptions
from ebcore.pipeline.call import count
from ebcore.pipeline.counted import Counted, Wanted
from ebcore.pipeline.run import started

REVERSE = 16


@dataclass(frozen=True)
class Read:
    start: int  # from 0
    cigar: str
    bases: str | None
    qualities: tuple[int, ...] | int | None = 30
    flag: int = 0
    mapq: int = 60
    contig: str = "c"
    name: str | None = None
    mate_start: int = -1

    @property
    def operations(self):
        return [(kind, int(length)) for length, kind in re.findall(r"(\d+)(\D)", self.cigar)]

    @property
    def quality_list(self):
        if isinstance(self.qualities, tuple):
            return list(self.qualities)
        return [255 if self.qualities is None else self.qualities] * len(self.bases)


class Counts(NamedTuple):
    """Each is forward and reverse."""

    depth: tuple[int, int]
    ref: tuple[int, int]
    alt: tuple[int, int]

    def summed(self):
        return tuple(sum(strands) for strands in self)


def random_bases(rng, length, letters=BASES):
    return "".join(rng.choices(letters, k=length))


def write_fasta(folder, reference):
    path = Path(folder) / "ref.fa"
    path.write_text("".join(f">{name}\n{bases}\n" for name, bases in reference.items()))
    pysam.faidx(str(path))
    return path


def write_bam(path, reference, reads):
    names = list(reference)
    lengths = [len(bases) for bases in reference.values()]
    with pysam.AlignmentFile(str(path), "wb", reference_names=names, reference_lengths=lengths) as out:
        for number, read in enumerate(sorted(reads, key=lambda read: (names.index(read.contig), read.start))):
            record = pysam.AlignedSegment(out.header)
            record.query_name, record.flag, record.mapping_quality = read.name or f"r{number}", read.flag, read.mapq
            record.reference_name, record.reference_start, record.cigarstring = read.contig, read.start, read.cigar
            record.query_sequence = read.bases
            if read.bases and read.qualities is not None:
                record.query_qualities = read.quality_list
            if read.mate_start >= 0:
                record.next_reference_name, record.next_reference_start = read.contig, read.mate_start
            out.write(record)
    pysam.index(str(path))
    return path


def write_study(folder, reference, *pools):
    """The FASTA, and a BAM for each list of reads."""
    bams = [write_bam(Path(folder) / f"pool{number}.bam", reference, reads) for number, reads in enumerate(pools, 1)]
    return write_fasta(folder, reference), bams


def write_pileup(path, fasta, bams, *flags):
    """By samtools, with its own adjustments off and low-quality bases left in."""
    words = ["-B", "-A", "-x", "-d", "0", "-q", "20", "-Q", "0", *flags, *(["-f", fasta] if fasta else []), *bams]
    Path(path).write_text(pysam.mpileup(*map(str, words)))
    return path


def pileup_cells(path):
    """Contig, position, reference base, and for each pool its (letter, quality) pairs."""
    for line in Path(path).read_text().splitlines():
        contig, position, base, *columns = line.split("\t")
        pools = []
        for depth, letters, qualities in zip(columns[::3], columns[1::3], columns[2::3], strict=True):
            letters = re.sub(r"\^.", "", letters).replace("$", "")
            while gap := re.search(r"[+-](\d+)", letters):
                letters = letters[: gap.start()] + letters[gap.end() + int(gap[1]) :]
            letters = letters.replace(".", base.upper()).replace(",", base.lower())
            pools.append(
                [(letter, ord(code) - 33) for letter, code in zip(letters, qualities, strict=True)][: int(depth)]
            )
        yield contig, int(position), base.upper(), pools


def write_sync(path, pileup):
    with open(path, "w") as out:
        for contig, position, base, pools in pileup_cells(pileup):
            kept = ["".join(letter for letter, quality in pool if quality >= 13 or letter in "*#") for pool in pools]
            cells = [":".join(str(letters.upper().replace("#", "*").count(x)) for x in "ATCGN*") for letters in kept]
            print(contig, position, base, *cells, sep="\t", file=out)
    return path


class FirstPass(NamedTuple):
    facts: InputFacts
    counted: Counted


@contextmanager
def counted(inputs, fasta=None, realigned=False, deduplicated=False, **settings):
    """The first pass of a run, with every allele that has a read kept as a candidate, and each read as it stands."""
    paths = tuple(map(str, inputs if isinstance(inputs, list) else [inputs]))
    options = CallOptions.of({"inputs": paths, "reference": fasta, "haploids": 20, **settings})
    scan_settings = Counted.scan_settings
    with ExitStack() as stack:
        stack.enter_context(
            mock.patch.object(Counted, "scan_settings", lambda *given: replace(scan_settings(*given), keep_weak=True))
        )
        if not realigned:
            stack.enter_context(mock.patch("ebcore.alleles.chunk_summary.realign"))
        if not deduplicated:
            stack.enter_context(mock.patch("ebcore.inputs.bam.locating.duplicate_fraction", return_value=0.0))
        run = stack.enter_context(started(options, options.execution))
        wanted = Wanted(model_named(options.model.model), options.model.indels, options.records, all_sites=False)
        yield FirstPass(*count(run, options, Study(paths, options.design), wanted))


def candidates(result):
    tables = [AlleleTable.zeros(0, len(result.facts.pools)), *(block.table for block in result.counted.candidates)]
    return AlleleTable.joined(tables)


def change_of(allele, long_bases):
    """ "T" for an SNV, "+AC" or "-AC" for an indel after the position, and "^+AC" for one before it."""
    packed = int(allele["bases"][0]) | int(allele["bases"][1]) << 64
    if abs(allele["length"]) > 64:
        packed = int.from_bytes(long_bases[packed], "little")
    bases = "".join(BASES[packed >> 2 * i & 3] for i in range(abs(int(allele["length"])) or 1))
    return "^" * int(allele["leading"]) + ("", "+", "-")[np.sign(allele["length"])] + bases


def raw_counts(inputs, fasta=None, **settings):
    """{(contig, position from 1, change): the Counts of each pool}"""
    with counted(inputs, fasta, **settings) as result:
        table, names = candidates(result), list(result.facts.contigs)
    fields = np.stack([table.counts[..., DEPTH], table.counts[..., REF], table.alt_by_strand], axis=2).tolist()
    found = {
        (names[allele["contig"]], int(allele["position"]) + 1, change_of(allele, table.long_bases)): [
            Counts(*map(tuple, pool)) for pool in pools
        ]
        for allele, pools in zip(table.alleles, fields, strict=True)
    }
    assert len(found) == len(table), "an allele came out twice"
    return found


def summed(counts):
    """{(position, change): (depth, ref, alt)} of the first pool, both strands together."""
    return {key[1:]: pools[0].summed() for key, pools in counts.items()}


def snvs(counts):
    return {key: pools for key, pools in counts.items() if key[2] in BASES}


def indels(counts):
    return {key: pools for key, pools in counts.items() if key[2] not in BASES}


def read_of(bases, start, end, *changes, **fields):
    """A read of bases[start:end]. A change is (position from 1, "T"), or "+AC" or "-2" after that position."""
    cigar, letters, done = "", "", start
    for position, change in changes:
        if change[0] not in "+-":
            bases = bases[: position - 1] + change + bases[position:]
            continue
        cigar += f"{position - done}M" * (position > done)
        letters, done = letters + bases[done:position], position
        if change[0] == "+":
            cigar, letters = cigar + f"{len(change) - 1}I", letters + change[1:]
        else:
            cigar, done = cigar + f"{change[1:]}D", done - int(change)
    return Read(start, cigar + f"{end - done}M" * (end > done), letters + bases[done:end], **fields)
