"""Differences near the ends of reads: true ones, as on an amplicon, and those that an aligner forced there."""

import random

import pytest
from counting_support import Read, random_bases, raw_counts, read_of, summed, write_study

AT, LENGTH = 3000, 100
BASES = random_bases(random.Random(4), 6000)
NEW = next(base for base in "ACGT" if base not in BASES[AT - 1 : AT + 1]) * 6
CLUSTER = (AT, AT + 1, AT + 3)
PLAIN = [read_of(BASES, start, start + LENGTH) for start in range(AT - 200, AT + 200)]


def counts(folder, reads, **settings):
    fasta, bams = write_study(folder, {"c": BASES}, reads)
    found = summed(raw_counts(bams, fasta, realigned=True, **settings))
    return {key: alt for key, (_, _, alt) in found.items()}


def miscalled(start, places, end=None):
    text = "".join(
        "CGTA"["ACGT".index(base)] if place in places else base
        for place, base in enumerate(BASES[start : end or start + LENGTH], start)
    )
    return Read(start, f"{len(text)}M", text)


def gapped(before, after, clip=""):
    cigar = f"{before}M6I{after}M"
    return Read(
        AT - before,
        clip + cigar if before < after else cigar + clip,
        BASES[AT - before : AT] + NEW + BASES[AT : AT + after],
    )


def local_score(read, side):
    """What bwa would gain by clipping this end at its best place, by brute force."""
    pairs = list(zip(read.bases, BASES[read.start :], strict=False))[:: -1 if side else 1]
    return max(-sum(1 if own == other else -4 for own, other in pairs[:cut]) - 5 for cut in range(1, 49))


@pytest.mark.parametrize("side", [0, 1])
def test_wrong_bases_are_dropped_just_where_a_local_aligner_would_clip(tmp_path, side):
    rng, reads = random.Random(side), []
    for start in range(200, 5600, 120):
        depths = rng.sample(range(rng.choice([6, 12, 24])), rng.randint(1, 4))
        reads.append(miscalled(start, [start + (LENGTH - 1 - depth if side else depth) for depth in depths]))
    found = counts(tmp_path, reads)
    is_clipped = [local_score(read, side) > 0 for read in reads]
    assert 10 < sum(is_clipped) < len(reads) - 10
    for read, expected in zip(reads, is_clipped, strict=True):
        wrong = sum(own != other for own, other in zip(read.bases, BASES[read.start :], strict=False))
        assert (sum(read.start <= place < read.start + LENGTH + 1 for place, _ in found) < wrong) == expected


def test_a_true_cluster_keeps_its_reads_at_every_distance_from_their_ends(tmp_path):
    found = counts(tmp_path, [miscalled(start, CLUSTER) for start in range(AT - LENGTH - 5, AT + 5)])
    assert list(found.values()) == [LENGTH] * len(CLUSTER)


def test_an_snv_at_the_end_of_an_amplicon_outlives_the_errors_beside_it(tmp_path):
    start = AT + 1 - LENGTH
    found = counts(tmp_path, [miscalled(start, [AT])] * 9 + [miscalled(start, [AT - 1, AT])] * 2)
    assert list(found.values()) == [2, 11]


@pytest.mark.parametrize(("before", "after"), [(90, 4), (4, 90)])
def test_a_gap_with_a_short_flank_counts_only_if_another_read_bears_it_out(tmp_path, before, after):
    assert counts(tmp_path, PLAIN + [gapped(before, after)] * 5) == {}
    assert counts(tmp_path, PLAIN + [gapped(before, after)] * 5 + [gapped(47, 47)]) == {(AT, "+" + NEW): 6}


@pytest.mark.parametrize(("before", "after"), [(90, 4), (4, 90)])
def test_an_end_that_was_trimmed_after_aligning_is_not_forced(tmp_path, before, after):
    assert counts(tmp_path, [gapped(before, after, "20H")] * 5) == {(AT, "+" + NEW): 5}


def test_a_long_flank_that_is_mostly_wrong_bears_out_nothing(tmp_path):
    junk = miscalled(AT, range(AT, AT + 24, 2), end=AT + 24).bases
    assert counts(tmp_path, PLAIN + [Read(AT - 70, "70M6I24M", BASES[AT - 70 : AT] + NEW + junk)] * 5) == {}


def deleted(before, after, wrong=()):
    size = next(
        size for size in range(50, 70) if BASES[AT - 1] != BASES[AT + size - 1] and BASES[AT] != BASES[AT + size]
    )
    text = miscalled(AT - before, wrong, end=AT).bases + BASES[AT + size : AT + size + after]
    return Read(AT - before, f"{before}M{size}D{after}M", text)


@pytest.mark.parametrize(("before", "after"), [(90, 5), (5, 90)])
def test_a_long_deletion_is_forced_at_either_end(tmp_path, before, after):
    assert counts(tmp_path, PLAIN + [deleted(before, after)] * 5) == {}


def test_a_long_deletion_with_an_snv_in_its_flank_is_not(tmp_path):
    assert list(counts(tmp_path, [deleted(39, 111, [AT - 10])] * 5).values()) == [5, 5]


def test_the_reads_of_an_amplicon_are_not_forced(tmp_path):
    start = AT + 2 - LENGTH
    (tmp_path / "primers.bed").write_text(
        f"c\t{start}\t{start + 25}\ta_LEFT\t1\t+\nc\t{AT + 100}\t{AT + 125}\ta_RIGHT\t1\t-\n"
    )
    found = counts(tmp_path, [miscalled(start, [AT, AT + 1])] * 5, primers=tmp_path / "primers.bed")
    assert list(found.values()) == [5, 5]


@pytest.mark.parametrize("clip", ["", "25H", "25S"])
@pytest.mark.parametrize("carriers", [10, 100])
@pytest.mark.parametrize(("distance", "change"), [(12, "-15"), (6, "+" + NEW), (1, "SNVs"), (7, "SNVs")])
def test_a_variant_near_the_end_of_an_amplicon_keeps_its_reads(tmp_path, clip, carriers, distance, change):
    """The primer was cut off before aligning, or after, or was soft-clipped."""
    start = AT - distance
    snvs = miscalled(start, CLUSTER)
    carrier = snvs if change == "SNVs" else read_of(BASES, start, start + LENGTH, (AT, change))
    reads = [carrier] * carriers + [miscalled(start, [])] * (100 - carriers)
    primer = BASES[start - 25 : start] if clip == "25S" else ""
    reads = [Read(read.start, clip + read.cigar, primer + read.bases) for read in reads]
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    found = summed(raw_counts(bams, fasta, realigned=True))
    assert list(found.values()) == [(100, 100 - carriers, carriers)] * (len(CLUSTER) if change == "SNVs" else 1)


@pytest.mark.parametrize("flank", [1, 2])
def test_a_soft_clipped_primer_is_a_flank_for_a_deletion_beside_it(tmp_path, flank):
    size = next(size for size in range(4, 9) if BASES[AT - 1] != BASES[AT + size - 1] and BASES[AT] != BASES[AT + size])
    end = AT + size + flank
    reads = [read_of(BASES, AT - 90, end, (AT, f"-{size}"))] * 30 + [read_of(BASES, AT - 90, end)] * 70
    reads = [Read(read.start, read.cigar + "25S", read.bases + BASES[end : end + 25]) for read in reads]
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    assert list(summed(raw_counts(bams, fasta, realigned=True)).values()) == [(100, 70, 30)]


def test_a_stray_spliced_read_takes_no_reads_from_an_snv(tmp_path):
    amplicon = [miscalled(AT + 5 - LENGTH, [AT + 4])] * 30 + [miscalled(AT + 5 - LENGTH, [])] * 70
    stray = Read(AT - 50, "50M1500N50M", BASES[AT - 50 : AT] + BASES[AT + 1500 : AT + 1550])
    assert list(counts(tmp_path, [*amplicon, stray]).values()) == [30]


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        (miscalled(AT - 9, range(AT - 3, AT), end=AT).bases, 3),  # six bases, and then three SNVs
        (BASES[AT - 27 : AT - 15], 1),  # twelve bases, and then a deletion
        ("AGATCGGAAGAG"[::-1], 0),  # an adapter
    ],
)
def test_a_variant_that_the_aligner_clipped_off_an_amplicon_is_put_back(tmp_path, own, expected):
    kept = next(kept for kept in range(4) if own[-1 - kept] != BASES[AT - 1 - kept])
    carrier = Read(AT - kept, f"{len(own) - kept}S{LENGTH + kept}M", own + BASES[AT : AT + LENGTH])
    assert list(counts(tmp_path, [carrier] * 40 + [miscalled(AT - 27, [])] * 60).values()) == [40] * expected
