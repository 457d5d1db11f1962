"""Feeds mutated pileup, sync and BAM files to the compiled parsers. Each must be counted sanely, or refused."""

import argparse
import gzip
import random
import struct
import sys
import tempfile
import zlib
from collections import Counter
from pathlib import Path

import numpy as np
import pysam

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))

from counting_model import paired, random_reads, random_reference
from counting_support import write_pileup, write_study, write_sync

from ebcore.alleles._layout import DEPTH, REF
from ebcore.alleles.chunk_summary import ScanSettings, summarise_chunk
from ebcore.alleles.sample import Sample, sample_quota
from ebcore.calling.controls import MIN_SAMPLED_APART
from ebcore.counts._pileup import PileupCounts
from ebcore.counts.genome import encode_bases
from ebcore.errors import InputError
from ebcore.inputs.allele_counts._lines import SyncLines
from ebcore.inputs.allele_counts._vcf_lines import VcfLines
from ebcore.inputs.bam._bgzf import HAS_LIBDEFLATE, Damaged
from ebcore.inputs.bam._reads import ReadCounter, pack_reference, sum_placements
from ebcore.inputs.bam._sources import InflatedBam, Unsorted
from ebcore.inputs.fasta import Reference
from ebcore.inputs.opening import InputFile
from ebcore.inputs.regions import Regions
from ebcore.inputs.text._rows import Malformed
from ebcore.inputs.text.reading import TextCounts

TOKENS = [
    *(bytes([letter]) for letter in b"\t\n\r \0\xff^$*#<>[]+-:.,=0N"),
    *b"+1A -1c +2AC-2GT +0 +9 [+m1] ^~ .:.:.:.:.:. 999999999 2147483647 4294967296 99999999999999999999".split(),
    b"+50" + b"A" * 50,
    b"-51" + b"c" * 51,
]
VCF_RECORDS = b"c\t1\t.\tA\tT,<*>\t.\t.\t.\tGT:AD\t0/1:3,4,.\t.\nd\t2\t.\tAC\tA\t.\tPASS\t.\tRD:AD\t1:2\t3:4\n"
NUMBERS = [0, 1, 2, 7, 8, 49, 50, 51, 255, 320, 65535, 65536, 2**28 - 1, 2**31 - 1, 2**31, 2**32 - 1]


def mutate_bytes(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        place, other = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        size = rng.choice([0, 0, 1, 1, 2, 30, len(data)])
        data[place : place + size] = rng.choice(
            [b"", rng.randbytes(1), data[other : other + 20], *rng.sample(TOKENS, 3)]
        )
    return bytes(data)


def mutate_text(rng, text):
    """Mostly in ways that leave each line well formed, so that the reads are followed into odd states."""
    lines = text.splitlines(keepends=True)
    for _ in range(rng.randint(0, 12)):
        place = rng.randrange(len(lines))
        old, new = rng.choice(
            [(b"$", b""), (b"^]", b""), (b".", b"^]."), (b",", b",$"), (b".", b">"), (b",", b"*"), (b".", b".+1A-1C")]
        )
        lines[place] = b"" if rng.random() < 0.2 else lines[place].replace(old, new, rng.randint(1, 3))
    return mutate_bytes(rng, b"".join(lines)) if rng.random() < 0.7 else b"".join(lines)


def mutate_record(rng, record):
    """A field of the fixed part, an operation of the CIGAR, or any byte."""
    record, choice = bytearray(record), rng.random()
    operations = struct.unpack_from("<H", record, 16)[0]
    place = 36 + record[12] + 4 * rng.randrange(operations or 1)
    if choice < 0.6 and place + 4 <= len(record):
        (old,) = struct.unpack_from("<I", record, place)
        # These keep the number of bases, without which htslib refuses the record before it is walked.
        if old & 15 in (0, 1, 4, 7, 8):
            new = old & ~15 | rng.choice([0, 1, 4, 7, 8])
        else:
            new = rng.choice(NUMBERS) % 2**28 << 4 | rng.choice([2, 2, 3, 3, 5, 6, 9, 15])
        struct.pack_into("<I", record, place, new)
    elif choice < 0.75:
        struct.pack_into("<I", record, rng.randrange(0, 36, 4), rng.choice(NUMBERS))
    else:
        record[rng.randrange(len(record))] = rng.randrange(256)
    return bytes(record)


def bgzf(rng, data):
    blocks, start = [], 0
    while start < len(data):
        part = data[start : start + rng.choice([0, 3, 500, 5000, 65000])]
        deflated = zlib.compress(part, 1)[2:-4]
        header = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0" + struct.pack("<H", len(deflated) + 25)
        blocks.append(header + deflated + struct.pack("<II", zlib.crc32(part), len(part)))
        start += len(part)
    return blocks


def records_of(bam):
    data = gzip.decompress(bam.read_bytes())
    place = 12 + struct.unpack_from("<I", data, 4)[0]
    place += 8 + struct.unpack_from("<I", data, place)[0]  # its one contig
    while place < len(data):
        size = 4 + struct.unpack_from("<I", data, place)[0]
        yield data[place : place + size]
        place += size


def check(pileup, max_reads):
    """A write that strays within one of the pileup's arrays escapes ASan, but leaves counts that cannot be."""
    quota = sample_quota(pileup.pools) // 16
    is_control = np.arange(pileup.pools) == 1
    scan_settings = ScanSettings(
        np.zeros(pileup.pools),
        is_control,
        MIN_SAMPLED_APART,
        quota,
        Sample(pileup.pools, quota).ceiling,
        True,
        True,
        all_sites=True,
    )
    found, block = summarise_chunk(pileup, scan_settings)
    for table in (block.table, found.sample):
        assert (table.counts[..., REF] <= table.counts[..., DEPTH]).all()
        assert (table.alt_by_strand <= table.counts[..., DEPTH]).all()
        assert (table.counts <= max_reads).all()


class Targets:
    def __init__(self, rng, folder):
        reference = random_reference(rng, [800])
        self.bases, self.path = encode_bases(reference["c0"].encode()), folder / "case"
        fasta, bams = write_study(
            folder, reference, *(paired(rng, random_reads(rng, reference, 5, w)) for w in (0, 0, 1))
        )
        self.records = list(records_of(bams.pop()))
        self.pileups = [
            write_pileup(folder / "pileup", fasta, bams, *flags).read_bytes() for flags in (["-a", "-s", "-O"], [])
        ]
        self.sync_text = b"#chr\tpos\tref\ta\tb\n" + write_sync(folder / "sync", folder / "pileup").read_bytes()
        self.reference = Reference(str(fasta), str(folder))

    def pileup(self, rng):
        self.count_text(rng, rng.choice(self.pileups), 1000)

    def sync(self, rng):
        self.count_text(rng, self.sync_text, 10**9)

    def allele_counts(self, rng):
        parser, text = rng.choice([(SyncLines, self.sync_text), (VcfLines, VCF_RECORDS)])
        rows, counts, spellings = parser(np.array([1, 0], np.int32), 0).parse(mutate_bytes(rng, text))
        assert (counts[0] <= counts[1]).all() and (rows[:, 3] <= len(spellings)).all()

    def bam_records(self, rng):
        records = list(self.records)
        for place in rng.sample(range(len(records)), rng.choice([1, 2, 6])):
            records[place] = mutate_record(rng, records[place])
        self.count_bam(rng, bgzf(rng, b"".join(records)))

    def bgzf_blocks(self, rng):
        blocks = bgzf(rng, b"".join(self.records))
        place = rng.randrange(len(blocks))
        block = bytearray(blocks[place])
        if rng.random() < 0.6:  # the sizes in its header and footer
            field = rng.choice([10, 16, len(block) - 4, len(block) - 2])
            struct.pack_into("<H", block, field, rng.choice([*NUMBERS, 24, 25, len(block)]) % 65536)
        else:
            block = mutate_bytes(rng, block)
        blocks[place] = block
        self.count_bam(rng, blocks[: rng.choice([place + 1, None])])

    def count_text(self, rng, text, max_reads):
        self.path.write_bytes(mutate_text(rng, text))
        file = InputFile(str(self.path))
        try:
            counts = TextCounts(file, rng.choice([self.reference, None]))
            for pileup in counts.pileups(counts.layout.pools or 1, rng.choice([60, 1000]), Regions(), 13):
                check(pileup, max_reads)
        finally:
            file.close()

    def count_bam(self, rng, blocks):
        self.path.write_bytes(b"\0" + b"".join(blocks))  # offset 0 would mean no reads
        start = rng.choice([0, rng.randrange(700)])
        end = rng.choice([len(self.bases), start + rng.randint(1, 100)])
        pileup = PileupCounts(1, end - start)
        pileup.rows, pileup.tested[:], pileup.keeps_links = end - start, 1, True
        pileup.positions[:-1], pileup.reference[:-1] = np.arange(start, end), self.bases[start:end]
        counter = ReadCounter(pileup, pack_reference(pileup), 20, lambda: None)
        offset = 1 << 16 | (rng.randrange(65536) if rng.random() < 0.05 else 0)
        with open(self.path, "rb") as file:
            segment = np.array([[start, end, 0]]), np.zeros(1, np.int32), np.array([offset], np.uint64)
            counter.start_pool(0)
            counter.add(InflatedBam(file.fileno()), *segment, 13)
        counter.finish_pool()
        sum_placements(pileup)
        check(pileup, len(self.records))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cases", type=int, default=1000, help="for each target")
    given = parser.parse_args()
    if not HAS_LIBDEFLATE:
        sys.exit("The installed `deflate` package does not export libdeflate, so BGZF blocks cannot be fuzzed.")
    pysam.set_verbosity(0)
    unraised = []  # failed bounds checks in functions that cannot raise
    sys.unraisablehook = lambda event: unraised.append(f"{event.exc_value!r} in {event.object}")
    with tempfile.TemporaryDirectory() as folder:
        targets = Targets(random.Random(given.seed), Path(folder))
        print(f"After a crash, the input that caused it is {targets.path}", flush=True)
        for target in (targets.pileup, targets.sync, targets.allele_counts, targets.bam_records, targets.bgzf_blocks):
            outcomes = Counter()
            for case in range(given.cases):
                name = f"{target.__name__}, seed {given.seed}, case {case}"
                try:
                    target(random.Random(name))
                    outcomes["counted"] += 1
                except (InputError, Damaged, Malformed, Unsorted):
                    outcomes["refused"] += 1
                except Exception as error:
                    raise AssertionError(name) from error
                assert not unraised, (name, unraised[0])
            print(f"{target.__name__}: {outcomes['counted']} counted, {outcomes['refused']} refused", flush=True)


if __name__ == "__main__":
    main()
