"""Reads that the aligner clipped, forced or spelt in pieces, and indels of any length."""

import random

import pysam
import pytest
from counting_model import random_reads, random_reference
from counting_support import Read, random_bases, raw_counts, read_of, summed, write_pileup, write_study

import ebcore

AT, LENGTH = 3000, 150
FLANKS = random_bases(random.Random(1), 7000)
# The last base before AT occurs nowhere near it, so that no indel after it can move left.
BASES = FLANKS[: AT - 1] + "G" + FLANKS[AT : AT + 70].replace("G", "C") + FLANKS[AT + 70 :]
NEW = random_bases(random.Random(2), 1001, "ACT")


def aligned(start, deleted=0, inserted="", anchor=35, forced=4):
    """A carrier's read, as bwa would write it: with the gap only if both sides are long, or else forced and clipped."""
    text = (BASES[:AT] + inserted + BASES[AT + deleted :])[start : start + LENGTH]
    left, right, flag = AT - start, start + LENGTH - AT - len(inserted), 16 * (start % 2)
    if min(left, right) >= anchor:
        return Read(start, f"{left}M{deleted or len(inserted)}{'D' if deleted else 'I'}{right}M", text, flag=flag)
    first, step = (start, 1) if left >= right else (start + deleted - len(inserted), -1)
    pairs = list(zip(text, BASES[first : first + LENGTH], strict=True))[::step]
    kept = next((i for i, (own, other) in enumerate(pairs) if own != other), LENGTH)
    if LENGTH - kept <= forced:
        return Read(first, f"{LENGTH}M", text, flag=flag)
    if step > 0:
        return Read(first, f"{kept}M{LENGTH - kept}S", text, flag=flag)
    return Read(first + LENGTH - kept, f"{LENGTH - kept}S{kept}M", text, flag=flag)


def tiling(**change):
    """One read from each start."""
    return [aligned(start, **change) for start in range(AT - 1500, AT + 1500)]


def plain():
    return tiling(anchor=LENGTH)


def counts(folder, *pools, **settings):
    fasta, bams = write_study(folder, {"c": BASES}, *pools)
    return raw_counts(bams, fasta, realigned=True, **settings)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"inserted": NEW[:12]}, "+" + NEW[:12]),
        ({"inserted": NEW[:70]}, "+" + NEW[:70]),
        ({"inserted": BASES[AT : AT + 30]}, "+" + BASES[AT : AT + 30]),
        ({"deleted": 40}, "-" + BASES[AT : AT + 40]),
        ({"deleted": 700}, "-" + BASES[AT : AT + 700]),
    ],
    ids=["insertion", "long insertion", "tandem duplication", "deletion", "long deletion"],
)
def test_equal_haplotypes_give_equal_reads_and_no_snv(tmp_path, change, name):
    ((key, (depth, ref, alt)),) = summed(counts(tmp_path, plain() + tiling(**change))).items()
    assert key == (AT, name)
    assert depth == ref + alt
    assert alt == ref > 100


def test_the_reads_that_a_short_indel_explains_give_no_snv(tmp_path):
    reads = plain() + tiling(deleted=2, anchor=8, forced=8)
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    assert len(raw_counts(bams, fasta)) > 5
    ((_, ref, alt),) = summed(raw_counts(bams, fasta, realigned=True)).values()
    assert alt == pytest.approx(ref, abs=2)


def test_an_indel_of_one_pool_is_looked_for_in_another(tmp_path):
    ((gapped, clipped),) = counts(
        tmp_path, tiling(inserted=NEW[:30]), tiling(inserted=NEW[:30], anchor=LENGTH)
    ).values()
    assert gapped.summed() == clipped.summed()
    assert clipped.summed()[1] == 0


def test_a_read_that_fits_neither_counts_for_neither(tmp_path):
    unknown_contig = Read(AT - 100, "103M47S", BASES[AT - 100 : AT] + "G" * 50)
    found = summed(counts(tmp_path, [aligned(AT - 70, deleted=30), aligned(AT - 70, anchor=LENGTH), unknown_contig]))
    assert found[AT, "-" + BASES[AT : AT + 30]] == (2, 1, 1)


@pytest.mark.parametrize("run", [2, 4, 9])
@pytest.mark.parametrize("stutter", ["+G", "-1"])
def test_a_gap_that_stands_in_for_a_deletion_is_explained_from_the_far_end_of_its_repeat(tmp_path, run, stutter):
    """By chance, the deletion looks at first like one G more or less, which an aligner writes before all the Gs."""
    alike, at = "CACTTTACATCTACTCATCA", AT - run
    near = alike[:6] + "C" + alike[7:]
    lost, after = (alike + "CATTCT", "G" + near) if stutter == "+G" else ("G" + alike + "CATTCT", near)
    bases = BASES[: at - 1] + "A" + "G" * run + lost + after + BASES[AT:]
    whole = [read_of(bases, AT - 80, AT + 100, (AT, f"-{len(lost)}"))] * 20
    start = AT + (stutter == "-1")
    forced = [read_of(bases, AT - 120, start + end, (at, stutter), (start + 7, "C")) for end in range(10, 20)]
    fasta, bams = write_study(tmp_path, {"c": bases}, whole + forced)
    assert summed(raw_counts(bams, fasta, realigned=True)) == {(AT, "-" + lost): (30, 0, 30)}


def test_a_true_snv_beside_an_indel_keeps_its_reads(tmp_path):
    with_snv = [read_of(BASES, start, start + LENGTH, (AT + 2, "G")) for start in range(AT - 148, AT + 2)]
    assert summed(counts(tmp_path, tiling(deleted=20) + with_snv))[AT + 2, "G"][2] == len(with_snv)


def spelt(*changes):
    return read_of(BASES, AT - 80, AT + 100, *changes)


def test_pieces_and_misread_spellings_join_the_commonest(tmp_path):
    bases = NEW[:9] + BASES[AT : AT + 2] + NEW[9:18]
    in_components = spelt((AT, "+" + NEW[:9]), (AT + 2, "+" + NEW[9:18] + BASES[AT : AT + 2]))
    misread = spelt((AT, "+" + bases[:5] + "G" + bases[6:]))
    found = summed(counts(tmp_path, [spelt((AT, "+" + bases))] * 6 + [in_components] * 3 + [misread] + [spelt()] * 5))
    assert found == {(AT, "+" + bases): (15, 5, 10)}


def test_two_common_insertions_that_differ_by_a_base_stay_apart(tmp_path):
    one, other = NEW[:20], NEW[:5] + "G" + NEW[6:20]
    found = summed(counts(tmp_path, [spelt((AT, "+" + one))] * 10 + [spelt((AT, "+" + other))] * 4))
    assert found == {(AT, "+" + one): (14, 0, 10), (AT, "+" + other): (14, 0, 4)}


def test_noisy_spellings_of_a_long_insertion_are_one_allele(tmp_path):
    spellings = [NEW[:cut] + "G" + NEW[cut:60] for cut in range(5, 55, 5)] + [NEW[:20] + NEW[21:60]]
    found = summed(counts(tmp_path, [spelt((AT, "+" + bases)) for bases in spellings]))
    assert list(found.values()) == [(11, 0, 11)]


def test_accurate_reads_tell_long_insertions_that_differ_by_a_base_apart(tmp_path):
    spellings = [NEW[:60]] * 7 + [NEW[:20] + NEW[21:60]] * 5
    found = summed(counts(tmp_path, [spelt((AT, "+" + bases)) for bases in spellings]))
    assert found == {(AT, "+" + spellings[0]): (12, 0, 7), (AT, "+" + spellings[-1]): (12, 0, 5)}


def test_long_insertions_in_a_microsatellite_stay_apart(tmp_path):
    found = summed(counts(tmp_path, [spelt((AT, "+" + "AT" * 20))] * 7 + [spelt((AT, "+" + "AT" * 21))] * 5))
    assert sorted(alt for _, _, alt in found.values()) == [5, 7]


def test_reads_that_one_allele_wins_are_not_taken_from_the_reference_of_another(tmp_path):
    found = summed(counts(tmp_path, plain() + tiling(inserted=NEW[:30]) + tiling(inserted=NEW[100:130])))
    assert len(found) == 2
    for _, ref, alt in found.values():
        assert ref == pytest.approx(alt, rel=0.05)


def test_overhangs_past_a_junction_give_no_snv_but_other_reads_do(tmp_path):
    left, right = BASES[AT - 100 : AT], BASES[AT + 2000 : AT + 2100]
    spliced = Read(AT - 100, "100M2000N100M", left + right)
    overhangs = [Read(AT - 100, "105M", left + right[:5]), Read(AT + 1995, "105M", left[-5:] + right)]
    unspliced = spelt((AT + 3, "G"))
    found = summed(counts(tmp_path, [*[spliced] * 20, *overhangs * 5, unspliced]))
    assert {key: alt for key, (_, _, alt) in found.items()} == {(AT + 3, "G"): 1}


@pytest.mark.parametrize("form", ["bam", "pileup"])
@pytest.mark.parametrize("size", [64, 65, 128, 1000, 1001])
def test_long_gaps_are_spelt_in_full_or_draw_a_warning(tmp_path, form, size):
    at = next(at for at in range(1000, 2000) if BASES[at - 1] != BASES[at + size - 1])
    changes = [[(at, f"-{size}")], [(AT, "+" + NEW[:size])], []]
    reads = [read_of(BASES, 900, 3300, *own, flag=flag) for own in changes for flag in (0, 16) * 10]
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    inputs = bams if form == "bam" else write_pileup(tmp_path / "in.pileup", fasta, bams)
    calls = ebcore.call_files(inputs, reference=fasta, haploids=3, output=tmp_path / "out.vcf", chunk_size=500)
    expected = [(at, BASES[at - 1 : at + size], BASES[at - 1]), (AT, "G", "G" + NEW[:size])] * (size <= 1000)
    assert list(zip(calls.position, calls.ref, calls.alt, strict=True)) == expected
    with pysam.VariantFile(str(tmp_path / "out.vcf")) as records:
        assert [(record.pos, *record.alleles) for record in records] == expected
    assert any(f"after c:{at}, c:{AT}." in warning for warning in calls.warnings) == (size > 1000)


@pytest.mark.parametrize("seed", range(3))
def test_the_counts_are_the_same_in_any_chunks(tmp_path, seed):
    rng = random.Random(seed)
    reference = random_reference(rng, [300]) | {"c": BASES}
    changes = [{"deleted": 990}, {"deleted": 25}, {"inserted": NEW[:40]}]
    pools = [random_reads(rng, reference, 10, wild=True) + tiling(**change)[::3] for change in changes]
    fasta, bams = write_study(tmp_path, reference, *pools)
    whole = raw_counts(bams, fasta, realigned=True)
    assert whole != raw_counts(bams, fasta)
    assert raw_counts(bams, fasta, realigned=True, chunk_size=rng.randint(200, 900), threads=2) == whole


def test_a_scrap_of_a_gap_at_a_reads_end_gains_no_reads(tmp_path):
    scrap = Read(AT - 134, "134M6I10M", BASES[AT - 134 : AT] + NEW[:6] + BASES[AT : AT + 10])
    found = summed(counts(tmp_path, [scrap, *tiling(inserted=NEW[:40], anchor=LENGTH)]))
    assert found[AT, "+" + NEW[:6]][2] == 1


@pytest.mark.parametrize(("commoner", "rarer"), [((AT + 5, "+GGGG"), "-60"), ((AT, "-400"), "-370")])
def test_a_long_deletion_is_no_piece_of_a_commoner_indel(tmp_path, commoner, rarer):
    reads = [read_of(BASES, AT - 80, AT + 500, change) for change in [commoner] * 20 + [(AT, rarer)] * 3]
    assert sorted(alt for _, _, alt in summed(counts(tmp_path, reads)).values()) == [3, 20]


def test_a_deletion_with_too_little_flank_is_no_support_for_the_reference(tmp_path):
    cut_short = read_of(BASES, AT - 80, AT + 31, (AT, "-30"))
    found = summed(counts(tmp_path, [spelt((AT, "-30"))] * 2 + [cut_short] * 3))
    assert found[AT, "-" + BASES[AT : AT + 30]][1] == 0


def test_a_deletion_with_too_little_flank_is_no_piece_of_a_rarer_one(tmp_path):
    """As where the other mate takes over, in every fragment of an amplicon."""
    rare = next(at for at in range(AT - 2, AT - 9, -1) if BASES[at - 1] != BASES[at + 8])
    cut_short = read_of(BASES, AT - 80, AT + 11, (AT, "-9"))
    reads = [spelt((AT, "-9"))] * 20 + [spelt((rare, "-9"))] * 6 + [cut_short] * 20
    assert summed(counts(tmp_path, reads))[rare, "-" + BASES[rare : rare + 9]][2] == 6


def test_a_duplication_with_a_wrong_base_is_one_allele_wherever_it_is_written(tmp_path):
    def written_at(shift):
        copy = BASES[AT + shift : AT + 300] + BASES[AT : AT + shift]
        wrong = min(set("ACGT") - {copy[-1]}) if shift else copy[-1]
        return read_of(BASES, AT - 200, AT + 600, (AT + shift, "+" + copy[:-1] + wrong))

    reads = [written_at(shift) for shift in (0, 0, 0, 40, 41, 150, 290)]
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads + [read_of(BASES, AT - 200, AT + 600)] * 5)
    for size in (100_000, AT + 100):
        (((site, name), reads),) = summed(raw_counts(bams, fasta, realigned=True, chunk_size=size)).items()
        assert (name, reads) == ("+" + BASES[site : site + 300], (12, 5, 7))


def test_a_rarer_junction_gives_no_snv_but_the_last_base_of_an_exon_does(tmp_path):
    left, right = BASES[AT - 100 : AT], BASES[AT + 2000 : AT + 2100]
    spliced = Read(AT - 100, "100M2000N100M", left + right)
    shifted = Read(AT - 100, "104M2000N96M", left + right)
    last_base = Read(AT - 100, "100M2000N100M", left[:-1] + "A" + right)
    early = Read(AT - 100, "96M2000N104M", left[:96] + BASES[AT + 1996 : AT + 2100])
    found = summed(counts(tmp_path, [spliced] * 9 + [shifted, last_base, early] * 3))
    assert {key: alt for key, (_, _, alt) in found.items()} == {(AT, "A"): 3}
