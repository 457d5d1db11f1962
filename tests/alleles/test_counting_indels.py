"""Indels and genotypes, from reads to VCF records."""

import random
from dataclasses import replace

import pysam
import pysam.bcftools
import pytest
from counting_support import (
    REVERSE,
    random_bases,
    raw_counts,
    read_of,
    summed,
    write_pileup,
    write_study,
    write_sync,
)

import ebcore

# Every 200th base from 100 on is the G of a motif; what lies between is random.
PLAIN, RUN, TANDEM = "TCGATCTGCA", "TCGAAAAAAAACTG", "TCGCACACACACATGT"
MOTIFS = {300: RUN, 500: TANDEM, 700: RUN}
_rng = random.Random(5)
BASES = "GATC" + random_bases(_rng, 93)
for _position in range(100, 2100, 200):
    BASES += (MOTIFS.get(_position, PLAIN) + random_bases(_rng, 200))[:200]
BASES = BASES[:949] + "T" + BASES[950:] + "TCAG"  # the deletion of 901 to 950 cannot move left
END = len(BASES)
LONG_INDEL = "T" + random_bases(_rng, 48) + "C"


@pytest.fixture(scope="module", params=["bam", "pileup"])
def form(request):
    return request.param


def write(folder, form, *pools, bases=BASES):
    fasta, inputs = write_study(folder, {"c": bases}, *pools)
    return (inputs if form == "bam" else write_pileup(folder / "pileup", fasta, inputs)), fasta


def stack(number, position, *changes):
    """Reads from both strands, staggered around a position."""
    return [
        read_of(
            BASES, max(position - 40 - i % 20, 0), min(position + 100 - i % 17, END), *changes, flag=i % 2 * REVERSE
        )
        for i in range(number)
    ]


def called(folder, form, *pools, haploids=2, **settings):
    """The records by (POS, REF, ALT), once bcftools has found nothing to change in them."""
    inputs, fasta = write(folder, form, *pools)
    output = folder / "out.vcf"
    # These reads have no errors, so every allele is let through, whatever the model makes of so few sites.
    ebcore.call_files(inputs, reference=fasta, haploids=haploids, output=output, fdr=0.99, max_lfdr=1, **settings)
    with pysam.VariantFile(str(output)) as file:
        records = [((record.pos, record.ref, ",".join(record.alts)), record.samples.values()) for record in file]
    lines = pysam.bcftools.norm("-c", "e", "-f", str(fasta), str(output)).splitlines()
    normal = [line.split("\t") for line in lines if line[0] != "#"]
    assert [(int(line[1]), line[3], line[4]) for line in normal] == [key for key, _ in records]
    assert len(dict(records)) == len(records)
    return dict(records)


def reads_of(records):
    return {key: pools[0]["AD"] for key, pools in records.items()}


def study():
    return [
        *stack(20, 100, (100, "+" + LONG_INDEL)) + stack(20, 100),
        *stack(10, 300, (300, "-1")) + stack(10, 300, (307, "-1")) + stack(20, 300),
        *stack(10, 500, (500, "+CA")) + stack(10, 500, (505, "+AC")) + stack(20, 500),
        *stack(20, 700, (708, "+A")) + stack(20, 700, (703, "-2")),
        *stack(20, 900, (900, "-50")) + stack(20, 900),
        *stack(20, 1100, (1100, "-3")) + stack(20, 1100, (1102, "A")),
        *stack(20, 1300, (1300, "-51")) + stack(20, 1300, (1300, "+A" + LONG_INDEL)),
        *stack(20, 1500, (1500, "T")) + stack(20, 1500, (1500, "+TT")),
        *stack(20, 1, (1, "+CC")) + stack(20, 1),
        *stack(20, END, (END, "+TT")) + stack(20, END),
    ]


STUDY_CALLS = {
    (1, "G", "GCC"): (20, 20),
    (100, "G", "G" + LONG_INDEL): (20, 20),
    (300, "GA", "G"): (20, 20),
    (500, "G", "GCA"): (20, 20),
    (700, "GAA", "G,GAAA"): (0, 20, 20),
    (900, BASES[899:950], "G"): (20, 20),
    (1100, "GATC", "G"): (20, 20),
    (1102, "T", "A"): (0, 20),
    (1299, BASES[1298:1350], "C"): (20, 20),
    (1300, "G", "GA" + LONG_INDEL): (20, 20),
    (1500, "G", "T"): (20, 20),
    (1500, "G", "GTT"): (20, 20),
    (END, "G", "GTT"): (20, 20),
}


# Borders lie a margin past a multiple of the size: at 501, inside a repeat, and at 920, inside a deletion.
@pytest.mark.parametrize("chunk_size", [None, 207, 154])
def test_each_event_comes_out_once_and_normalised(tmp_path, form, chunk_size):
    assert reads_of(called(tmp_path, form, study(), chunk_size=chunk_size)) == STUDY_CALLS


def test_no_indels_leaves_the_snvs(tmp_path, form):
    assert reads_of(called(tmp_path, form, study(), indels=False)) == {
        key: reads for key, reads in STUDY_CALLS.items() if len(key[1] + key[2]) == 2
    }


def test_sync_says_once_that_it_shows_no_indels(tmp_path, caplog):
    pileup, fasta = write(tmp_path, "pileup", study())
    sync = write_sync(tmp_path / "sync", pileup)
    calls = ebcore.call_files(sync, reference=fasta, haploids=2, chunk_size=300)
    assert calls.position.tolist() == [1102, 1500]
    assert caplog.text.count("cannot show indels") == 1
    assert not any("indels" in warning for warning in ebcore.call_files(sync, haploids=2, indels=False).warnings)


def test_deletions_of_the_second_and_the_last_bases(tmp_path, form):
    reads = stack(30, 1, (1, "-2")) + stack(30, END, (END - 2, "-2"))
    assert reads_of(called(tmp_path, form, reads)) == {(1, "GAT", "G"): (0, 30), (END - 2, "CAG", "C"): (0, 30)}


@pytest.mark.parametrize(
    ("change", "ref", "alt"), [("-2", "GAT", "T"), ("+TT", "G", "TTG"), ("+GC", "G", "GCG"), ("+G", "G", "GG")]
)
def test_an_indel_before_the_first_base(tmp_path, change, ref, alt):
    assert reads_of(called(tmp_path, "bam", stack(20, 1, (0, change)) + stack(20, 1))) == {(1, ref, alt): (20, 20)}


def test_only_reads_with_three_bases_on_each_side_of_the_repeat_count(tmp_path, form):
    spans = [(297, 311), (298, 340), (260, 310), (260, 305), (260, 340)]  # the run is 301 to 308
    reads = [read_of(BASES, *span, *change) for span in spans for change in ([], [(302, "-1")])]
    assert summed(raw_counts(*write(tmp_path, form, reads))) == {(300, "-A"): (4, 2, 2)}


def test_a_read_that_ends_soon_after_two_gaps_counts_for_neither(tmp_path, form):
    reads = [read_of(BASES, 260, 307, (301, "-1"), (304, "+T")), read_of(BASES, 260, 340, (301, "-1"))]
    reads[0] = replace(reads[0], cigar=reads[0].cigar[:-2] + "2M1S")
    assert summed(raw_counts(*write(tmp_path, form, reads))) == {(300, "-A"): (1, 0, 1)}


@pytest.mark.parametrize("span", [(260, 306), (299, 340)])
def test_the_edge_of_an_amplicon_is_not_the_edge_of_a_repeat(tmp_path, form, span):
    assert raw_counts(*write(tmp_path, form, [read_of(BASES, *span, (302, "+A"))] * 5)) == {}


@pytest.mark.parametrize(("run", "expected"), [(200, {(100, "-A"): (1, 0, 1)}), (201, {})])
def test_the_longest_repeat(tmp_path, form, run, expected):
    bases = BASES[:100] + "A" * run + "CTGCTG"
    reads = [read_of(bases, 50, len(bases), (99 + run, "-1"))]
    assert summed(raw_counts(*write(tmp_path, form, reads, bases=bases), chunk_size=50)) == expected


def test_a_deleted_base_is_no_support_for_the_reference(tmp_path, form):
    reads = stack(1, 100, (100, "+TT")) + stack(2, 100, (100, "C")) + stack(4, 100, (98, "-3")) + stack(8, 100)
    counts = summed(raw_counts(*write(tmp_path, form, reads)))
    assert (counts[100, "C"], counts[100, "+TT"]) == ((15, 9, 2), (15, 10, 1))


def mixture(position, **reads):
    changes = {"ref": [], "insertion": [(position, "+TT")], "deletion": [(position, "-3")]}
    return [
        read for name, size in reads.items() for read in stack(size, position, *changes.get(name, [(position, name)]))
    ]


def test_genotypes(tmp_path, form):
    pools = {
        (0,): (1, mixture(100, ref=30) + mixture(900, ref=30)),
        (2,): (1, mixture(100, T=30) + mixture(900, insertion=30)),
        (0, 0): (2, mixture(100, ref=40) + mixture(900, ref=40)),
        (0, 1): (2, mixture(100, ref=20, A=20) + mixture(900, ref=20, deletion=20)),
        (0, 2): (2, mixture(100, ref=20, T=20) + mixture(900, ref=20, insertion=20)),
        (1, 2): (2, mixture(100, A=20, T=20) + mixture(900, deletion=20, insertion=20)),
        (1, 1): (2, mixture(100, A=40) + mixture(900, deletion=40)),
        (None, None): (2, mixture(1100, ref=5)),
        (None,): (1, mixture(1100, ref=5)),
    }
    sizes, reads = zip(*pools.values(), strict=True)
    records = called(tmp_path, form, *reads, haploids=sizes)
    assert list(records) == [(100, "G", "A,T"), (900, "GATC", "G,GTTATC")]
    for samples in records.values():
        assert [sample["GT"] for sample in samples] == list(pools)
        assert all(30 <= sample["GQ"] <= 99 for sample in samples[:-2])
        assert [sample["GQ"] for sample in samples[-2:]] == [None, None]
        assert [sample["DP"] for sample in samples] == [30, 30, 40, 40, 40, 40, 40, 0, 0]
        assert (samples[5]["ADF"], samples[5]["ADR"]) == ((0, 10, 10), (0, 10, 10))


def test_few_reads_give_a_low_genotype_quality(tmp_path):
    (samples,) = called(tmp_path, "bam", mixture(100, ref=20, T=20), mixture(100, T=2)).values()
    assert samples[1]["GQ"] < 15 < samples[0]["GQ"]


@pytest.mark.parametrize("size", [10, "unknown"])
def test_the_genotype_of_a_larger_pool_is_a_summary(tmp_path, size):
    pools = [mixture(100, ref=200 - alt, T=alt) for alt in (0, 40, 160, 200)]
    (samples,) = called(tmp_path, "bam", *pools, haploids=size).values()
    assert [sample["GT"] for sample in samples] == [(0, 0), (0, 1), (0, 1), (1, 1)]
    assert "GQ" not in samples[0]
