"""Primer files in their dialects, and which bases count with them."""

import random
from dataclasses import replace

import pysam
import pytest
from counting_support import REVERSE, Read, random_bases, raw_counts, read_of, summed, write_pileup, write_study
from simulators.amplicons import Amplicons, simulate_amplicons

import ebcore
from ebcore.inputs.primers import read_primers

# The first left primer ends in GCTT, and its template goes on with TTGA.
BASES = random_bases(random.Random(1), 26) + "GCTTTTGA" + random_bases(random.Random(2), 366)
SPANS = [(10, 30), (200, 220), (150, 170), (350, 370)]
ARTIC = [
    f"s_{number}_{side}\t{number}\t{strand}" for number in (1, 2) for side, strand in (("LEFT", "+"), ("RIGHT", "-"))
]


def write_bed(folder, columns=ARTIC, spans=SPANS, head=""):
    rows = (f"c\t{start}\t{end}\t{rest}\n" for (start, end), rest in zip(spans, columns, strict=True))
    (folder / "primers.bed").write_text(head + "".join(rows))
    return str(folder / "primers.bed")


def other(position):
    return position, "AC"[BASES[position - 1] == "A"]


@pytest.fixture
def count(tmp_path):
    def count(reads, **settings):
        fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
        return summed(raw_counts(bams, fasta, primers=write_bed(tmp_path), **settings))

    return count


@pytest.mark.parametrize(
    "columns",
    [
        ARTIC,
        [f"nCoV-2019_{n}_{side}\tnCoV-2019_{n}" for n in (1, 2) for side in ("LEFT", "RIGHT")],
        [
            f"a1b2_400_{n}_{side}_{n}\t1\t{strand}\tACGT\tpw=1"
            for n in (1, 2)
            for side, strand in (("LEFT", "+"), ("RIGHT", "-"))
        ],
        [f"400_{n}_out_{side}\t60\t{strand}" for n in (1, 2) for side, strand in ("L+", "R-")],
        [f"{name}\t60\t{strand}" for name, strand in zip("wxyz", "+-+-", strict=True)],
        [f"s_{n}_{side}\t1\t+" for n in (1, 2) for side in ("LEFT", "RIGHT")],
        ["S1F", "S1R", "S2F", "S2R"],
        [f"{gene}_{side}\t1\t{strand}" for gene in ("rev", "probe") for side, strand in ("F+", "R-")],
        [f"hiv_{gene}_{side}" for gene in ("rev", "env") for side in "FR"],
        [f"s_{n}_{side}_r2" for n in (1, 2) for side in ("LEFT", "RIGHT")],
        [f"s_{n}_{side}\t1\t{strand}" for n in (1, 2) for side, strand in (("reverse", "+"), ("forward", "-"))],
    ],
    ids=[
        "ARTIC",
        "old ARTIC",
        "primalscheme",
        "iVar",
        "strands alone",
        "all plus",
        "letters",
        "genes",
        "genes without strands",
        "versions",
        "a gene on the other strand",
    ],
)
def test_dialects(tmp_path, columns):
    primers = read_primers(write_bed(tmp_path, columns, head="# artic-bed-version v3.0\n"), {"c": 400})
    assert primers.spans.tolist() == sorted(map(list, SPANS))
    assert primers.is_left.tolist() == [True, True, False, False]
    assert primers.amplicon.tolist() == [0, 1, 0, 1]
    assert primers.cores.tolist() == [[30, 170], [200, 350]]


def test_alternatives_join_their_amplicon_and_probes_are_skipped(tmp_path):
    bed = write_bed(tmp_path, [*ARTIC, "s_1_LEFT_alt2\t1\t+", "s_1_PROBE_1\t1\t+"], [*SPANS, (15, 40), (90, 110)])
    primers = read_primers(bed, {"c": 400})
    assert (primers.amplicon.tolist(), primers.amplicon_names) == ([0, 0, 1, 0, 1], ("s_1", "s_2"))
    assert primers.cores[0].tolist() == [40, 170]


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("c\t10\t30\n", "line 1: it does not say whether"),
        ("c\t30\t200\ts_INSERT_1\t1\t+\n", "line 1: 170 bases are too long"),
        ("c\t10\t30\ta_LEFT\n", "both left"),
        ("MN908947.3\t10\t30\ta_LEFT\n", "line 1: there is no contig 'MN908947.3'"),
    ],
)
def test_refusals(tmp_path, text, fault):
    (tmp_path / "x.bed").write_text(text)
    with pytest.raises(ebcore.InputError, match=f"x.bed.*{fault}"):
        read_primers(str(tmp_path / "x.bed"), {"c": 400})


@pytest.mark.parametrize("flag", [0, REVERSE])
def test_a_base_that_is_primer_in_one_amplicon_counts_in_its_neighbour(count, flag):
    changes = other(20), other(160), other(210)
    first, second = read_of(BASES, 10, 220, *changes, flag=flag), read_of(BASES, 150, 370, *changes[1:], flag=flag)
    assert count([first] * 3 + [second] * 5) == {changes[1]: (3, 0, 3), changes[2]: (5, 0, 5)}


def test_the_edges_of_a_primer(count):
    read = read_of(BASES, 7, 223, other(9), other(30), other(31), other(200), other(201))
    assert count([read]) == {other(31): (1, 0, 1), other(200): (1, 0, 1)}


def test_a_read_that_happens_to_stop_in_a_neighbours_primer_keeps_those_bases(count):
    own, neighbours = read_of(BASES, 10, 210, other(205)), read_of(BASES, 150, 210, other(205))
    assert count([own] * 2 + [neighbours] * 3) == {other(205): (3, 0, 3)}


@pytest.mark.parametrize("miss", [-2, 0, 3])
def test_the_mate_shows_that_a_read_stops_at_a_neighbours_primer_by_chance(count, miss):
    def pair(start, middle, mate_start, end, *changes):
        return [
            replace(read_of(BASES, start, middle, *changes[:1], flag=99), name="p", mate_start=mate_start),
            replace(read_of(BASES, mate_start, end, *changes[1:], flag=147), name="p", mate_start=start),
        ]

    assert count(pair(150, 220 + miss, 300, 370, other(205))) == {other(205): (1, 0, 1)}
    assert count(pair(10, 80, 150 + miss, 220, other(50), other(165)))[other(165)] == (1, 0, 1)
    # A short product of the two neighbours' primers has both at its ends.
    assert other(205) not in count(pair(150, 220, 150, 220, other(205), other(205)))


def test_without_a_mate_primers_of_two_tubes_make_no_product(count, tmp_path):
    reads = [read_of(BASES, 150, 220, other(205))] * 3
    assert count(reads) == {other(205): (3, 0, 3)}
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    assert not raw_counts(bams, fasta, primers=write_bed(tmp_path, [row.replace("\t2\t", "\t1\t") for row in ARTIC]))


def clipped(read):
    """As a trimmer leaves a read of the first amplicon."""
    (_, first), *middle, (_, last) = read.operations
    cigar = "".join(f"{length}{kind}" for kind, length in [("M", first - 20), *middle, ("M", last - 20)] if length)
    return replace(read, start=30, cigar=f"20S{cigar}20S")


@pytest.mark.parametrize("trim", [lambda read: read, clipped], ids=["raw", "clipped"])
@pytest.mark.parametrize("change", [(30, "-3"), (30, "+CAC"), (31, "+GG"), (197, "-3"), (200, "+TATA"), (30, "-1")])
def test_an_indel_right_beside_a_primer_counts(count, trim, change):
    reads = [trim(read_of(BASES, 10, 220, change))] * 6 + [trim(Read(10, "100M110M", BASES[10:220]))] * 4
    assert list(count(reads).values()) == [(10, 4, 6)]


def test_an_indel_that_the_aligner_moved_into_the_primer_counts_but_one_of_the_primer_does_not(count):
    reads = [read_of(BASES, 10, 220, (28, "-1"))] * 6 + [read_of(BASES, 10, 220, (20, "-2"))] * 4
    assert count(reads) == {(28, "-T"): (10, 4, 6)}


@pytest.mark.parametrize("start", [30, 179])
def test_a_long_deletion_that_spares_the_primer_counts_after_realignment(count, start):
    reads = [read_of(BASES, 10, 220, (start, "-21"))] * 6 + [read_of(BASES, 10, 220)] * 4
    assert list(count(reads, realigned=True).values()) == [(10, 4, 6)]


@pytest.mark.parametrize(("start", "others"), [(175, 13), (186, 4), (193, 4), (205, 4)])
def test_an_amplicon_whose_primer_is_deleted_counts_for_neither_allele(count, start, others):
    second = [read_of(BASES, 150, 370, (start, "-21"))] * 6 + [read_of(BASES, 150, 370)] * 4
    assert list(count(second + [read_of(BASES, 10, 220)] * 9, realigned=True).values()) == [(others + 6, others, 6)]


@pytest.fixture(scope="module")
def virus(tmp_path_factory):
    folder = tmp_path_factory.mktemp("virus")
    simulate_amplicons(Amplicons(amplicons=6, templates=(200,), depth=60, variants=150, frequencies=(0.3, 0.9)), folder)
    return folder


def test_counts_are_those_after_samtools_ampliconclip_and_the_same_for_any_chunks(virus, tmp_path):
    bam, fasta, bed = (str(virus / name) for name in ("pool1.bam", "ref.fa", "primers.bed"))
    pysam.ampliconclip("--strand", "-b", bed, "-o", str(tmp_path / "unsorted.bam"), bam)
    pysam.sort("-o", str(tmp_path / "clipped.bam"), str(tmp_path / "unsorted.bam"))
    expected = raw_counts(tmp_path / "clipped.bam", fasta)
    assert expected != raw_counts(bam, fasta)
    for source, settings in ((bam, {}), (bam, {"chunk_size": 111, "threads": 2}), (tmp_path / "clipped.bam", {})):
        assert raw_counts(source, fasta, primers=bed, **settings) == expected


def test_warnings_of_a_variant_under_a_primer_and_of_another_scheme(virus, tmp_path):
    def call(bed):
        return ebcore.call_files(virus / "pool1.bam", reference=virus / "ref.fa", haploids=20, primers=bed)

    calls, rows = (
        call(virus / "primers.bed"),
        [row.split("\t") for row in (virus / "primers.bed").read_text().splitlines()],
    )
    under = [f"virus:{at} ({row[3]})" for at in calls.position for row in rows if int(row[1]) < at <= int(row[2])]
    assert any(f"{len(under)} called variants lie under a primer: {', '.join(under[:10])}" in w for w in calls.warnings)
    assert not any("does not fit" in warning for warning in calls.warnings)
    (tmp_path / "v2.bed").write_text(
        "".join(f"virus\t{int(a) + 60}\t{int(b) + 60}\t{n}\n" for _, a, b, n, *_ in rows[:-1])
    )
    assert any("v2.bed does not fit the reads of pool1: only 0%" in w for w in call(tmp_path / "v2.bed").warnings)


def test_a_pileup_cannot_be_clipped(virus, tmp_path):
    pileup = write_pileup(tmp_path / "pileup", virus / "ref.fa", [virus / "pool1.bam"])
    with pytest.raises(ebcore.OptionError, match="--primers needs alignments"):
        ebcore.call_files(pileup, haploids=20, primers=virus / "primers.bed")
