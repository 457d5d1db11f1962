"""Which reads and bases of an alignment file count."""

import random
from collections import Counter
from dataclasses import replace

import pysam
import pytest
from counting_model import SKIPPED_FLAGS, expected_counts, random_reads, random_reference
from counting_support import (
    REVERSE,
    Counts,
    Read,
    candidates,
    counted,
    pileup_cells,
    random_bases,
    raw_counts,
    read_of,
    snvs,
    summed,
    write_pileup,
    write_study,
)
from simulators.short_reads import Settings, simulate

from ebcore.alleles._layout import ALT

BASES = "GATCTGACTGCATGTCAGTACGATGCTAGCATCGTACGTCATGCAGTCGATCAGCTGACT"  # position 21 is C


@pytest.fixture
def count(tmp_path):
    def count(reads, bases=BASES, **settings):
        fasta, bams = write_study(tmp_path, {"c": bases}, reads)
        return summed(raw_counts(bams, fasta, **settings))

    return count


def with_snv(start=0, end=40, base="T", **fields):
    return read_of(BASES, start, end, (21, base), **fields)


@pytest.mark.parametrize("seed", range(8))
def test_any_reads_count_as_in_plain_python(tmp_path, seed):
    rng = random.Random(seed)
    reference = random_reference(rng, [500, 40, 200])
    pools = [random_reads(rng, reference, 20, wild=True) for _ in range(2)]
    cutoffs = [{}, {"min_mapq": 0, "min_baseq": 0}, {"min_mapq": 40, "min_baseq": 28}][seed % 3]
    fasta, bams = write_study(tmp_path, reference, *pools)
    assert raw_counts(bams, fasta, **cutoffs) == expected_counts(reference, pools, **cutoffs)


@pytest.mark.parametrize("seed", range(3))
def test_bases_count_as_in_samtools(tmp_path, seed):
    rng = random.Random(seed)
    reference = random_reference(rng, [600, 100])
    fasta, bams = write_study(tmp_path, reference, random_reads(rng, reference, 30, wild=False))
    expected, bases, sites = {}, 0, 0
    for contig, position, ref, (pool,) in pileup_cells(write_pileup(tmp_path / "p", fasta, bams, "--reverse-del")):
        seen = Counter(letter for letter, quality in pool if quality >= 13 or letter in "*#")
        depth = sum(seen[letter] for letter in "ACGT*"), sum(seen[letter] for letter in "acgt#")
        if ref in "ACGT":
            bases, sites = bases + sum(depth), sites + any(depth)
            for alt in set("ACGT") - {ref}:
                if seen[alt] + seen[alt.lower()]:
                    reads = ((seen[letter], seen[letter.lower()]) for letter in (ref, alt))
                    expected[contig, position, alt] = [Counts(depth, *reads)]
    assert snvs(raw_counts(bams, fasta)) == expected
    with counted(bams, fasta) as result:
        assert (result.counted.totals.bases.sum(), result.counted.totals.sites) == (bases, sites)


@pytest.mark.parametrize("flag", SKIPPED_FLAGS)
def test_flagged_reads_are_skipped(count, flag):
    assert count([with_snv(), with_snv(flag=flag)]) == {(21, "T"): (1, 0, 1)}


def test_supplementary_and_improperly_paired_reads_count(count):
    assert count([with_snv(flag=flag) for flag in (0x800, 0x41, 0x49)]) == {(21, "T"): (3, 0, 3)}


def test_the_cutoffs_themselves_count(count):
    reads = [with_snv(mapq=19), with_snv(mapq=20), with_snv(qualities=12), with_snv(qualities=13)]
    assert count(reads) == {(21, "T"): (2, 0, 2)}


def test_qualities_fall_into_classes(tmp_path):
    reads = [with_snv(qualities=quality) for quality in (19, 20, 27, 28, 34, None, 35, 40, 60, 93)]
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    with counted(bams, fasta) as result:
        assert candidates(result).counts[0, 0, 0, ALT:].tolist() == [1, 2, 3, 4]


def test_depth_has_no_cap(count):
    reads = [Read(20, "1M", "T")] * 66_000 + [Read(20, "1M", "C")] * 4_000
    assert count(reads) == {(21, "T"): (70_000, 4_000, 66_000)}


def test_equals_is_the_reference_and_other_letters_are_nothing(count):
    assert count([with_snv(base=base) for base in "T=NRY"]) == {(21, "T"): (2, 1, 1)}


@pytest.mark.parametrize("code", "NRn")
def test_an_unknown_reference_base_has_no_allele(count, code):
    reads = [with_snv(), read_of(BASES, 0, 40, (21, "+TT")), read_of(BASES, 0, 40, (19, "-3"))]
    assert count(reads, BASES[:20] + code + BASES[21:]) == {}


def test_a_read_needs_bases_but_no_qualities(count):
    assert count([Read(0, "40M", None), with_snv(qualities=None)]) == {(21, "T"): (1, 0, 1)}


def test_an_overhang_does_not_reach_the_next_contig(tmp_path):
    reads = [Read(55, "30M", "TGACA" + "C" * 25), Read(58, "2M9D5M", "CTCCCCC"), with_snv(contig="d")]
    fasta, bams = write_study(tmp_path, {"c": BASES, "d": BASES}, reads)
    assert raw_counts(bams, fasta) == {
        ("c", 60, "A"): [Counts((2, 0), (1, 0), (1, 0))],
        ("d", 21, "T"): [Counts((1, 0), (0, 0), (1, 0))],
    }


@pytest.mark.parametrize("threads", [1, 3])  # with three, htslib inflates the blocks
def test_a_read_with_more_operations_than_bam_has_room_for(count, threads):
    bases = random_bases(random.Random(1), 69_990) + "ACGTACGTAC" + BASES
    read = read_of(bases, 0, len(bases), (70_021, "T"), (70_030, "+TT"))
    long = Read(0, "1=1M" * 35_000 + "30M2I30M", read.bases)
    assert count([long], bases, threads=threads) == {(70_021, "T"): (1, 0, 1), (70_030, "+TT"): (1, 0, 1)}


def mates(first, second, name="pair"):
    return [
        Read(first.start, first.cigar, first.bases, first.qualities, 0x63, first.mapq, "c", name, second.start),
        Read(second.start, second.cigar, second.bases, second.qualities, 0x93, second.mapq, "c", name, first.start),
    ]


@pytest.mark.parametrize("spans", [(0, 40, 10, 50), (0, 40, 0, 40), (0, 60, 15, 25), (10, 50, 0, 40), (0, 21, 20, 50)])
def test_overlapping_mates_count_once(tmp_path, spans):
    reads = [read for i in range(20) for read in mates(with_snv(*spans[:2]), with_snv(*spans[2:]), f"pair{i}")]
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    assert summed(raw_counts(bams, fasta)) == {(21, "T"): (20, 0, 20)}
    with counted(bams, fasta) as result:
        assert result.counted.totals.bases.sum() == 20 * (max(spans) - min(spans))


def test_the_order_of_mates_that_start_together_does_not_matter(tmp_path):
    pairs, found = [mates(with_snv(), with_snv(), f"pair{i}") for i in range(21)], []
    for step in (1, -1):
        fasta, bams = write_study(tmp_path, {"c": BASES}, [read for pair in pairs for read in pair[::step]])
        found.append(raw_counts(bams, fasta))
    assert found[0] == found[1]


def test_overlapping_mates_favour_no_strand(tmp_path):
    reads = [read for i in range(2000) for read in mates(with_snv(), with_snv(10, 50), f"run:1:{i}")]
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    forward, reverse = raw_counts(bams, fasta)["c", 21, "T"][0].alt
    assert forward + reverse == 2000
    assert abs(forward - reverse) < 180  # four standard deviations


@pytest.mark.parametrize(
    ("first", "second", "depth", "alt"),
    [
        (("T", 5), ("T", 30), 1, 1),
        (("T", 10), ("T", 10), 0, 0),
        (("T", 40), ("C", 20), 1, 1),
        (("T", 20), ("C", 40), 1, 0),
        (("T", 30), ("C", 25), 0, 0),
        (("N", 2), ("T", 30), 1, 1),
        (("T", None), ("T", None), 1, 1),
    ],
)
def test_the_better_base_of_two_mates_counts(count, first, second, depth, alt):
    pair = with_snv(base=first[0], qualities=first[1]), with_snv(10, 50, second[0], qualities=second[1])
    reads = [read for i in range(8) for read in mates(*pair, f"pair{i}")]
    assert count([*reads, with_snv()]) == {(21, "T"): (8 * depth + 1, 8 * (depth - alt), 8 * alt + 1)}


def test_an_indel_in_both_mates_counts_once(count):
    pair = read_of(BASES, 0, 40, (21, "+TT")), read_of(BASES, 10, 50, (21, "+TT"))
    assert count([read for i in range(8) for read in mates(*pair, f"pair{i}")]) == {(21, "+TT"): (8, 0, 8)}


def test_a_read_counts_whole_if_its_mate_is_absent_or_not_counted(count):
    absent = [mates(with_snv(), with_snv(10, 50), f"lone{i}")[0] for i in range(600)]
    poor = mates(with_snv(), with_snv(10, 50, mapq=0), "a") + mates(with_snv(mapq=0), with_snv(10, 50), "b")
    assert count([*absent, *poor, with_snv(15, 40, flag=REVERSE)]) == {(21, "T"): (603, 0, 603)}


def test_the_depth_of_overlapping_mates_is_that_of_samtools(tmp_path):
    simulate(Settings(lengths=(3000,), fragment_mean=140, fragment_sd=30, indel_rate=0), tmp_path)
    fasta, bam = tmp_path / "ref.fa", tmp_path / "pool1.bam"
    depths = dict(map(int, line.split()[1:]) for line in pysam.depth("-s", str(bam)).splitlines())
    found = summed(raw_counts(bam, fasta, min_baseq=0))
    assert len(found) > 50
    assert {key: counts[0] for key, counts in found.items()} == {key: depths[key[0]] for key in found}


@pytest.mark.parametrize("stated", [(0, 0), (5, 3), (59, 59), (-1, -1), (10, 45)])
@pytest.mark.parametrize("chunk_size", [7, 1000])
def test_mates_are_paired_whatever_their_records_say_of_each_other(count, stated, chunk_size):
    pairs = (mates(with_snv(4, 40), with_snv(10, 50), f"pair{i}") for i in range(300))
    reads = [replace(read, mate_start=start) for pair in pairs for read, start in zip(pair, stated, strict=True)]
    assert count(reads, chunk_size=chunk_size) == {(21, "T"): (300, 0, 300)}


def test_two_first_reads_of_one_name_are_not_mates(count):
    assert count([mates(with_snv(), with_snv(10, 50))[0]] * 2) == {(21, "T"): (2, 0, 2)}


def test_reads_without_names_are_paired_by_their_stated_positions(count):
    lone = mates(with_snv(2, 40), with_snv(45, 55), "*")[0], mates(with_snv(1, 9), with_snv(12, 50), "*")[1]
    assert count([*mates(with_snv(), with_snv(10, 50), "*"), *lone]) == {(21, "T"): (3, 0, 3)}
