"""Alleles that no read has in its CIGAR, and that only clipped reads show."""

import random
from dataclasses import replace

import pytest
from counting_support import Read, random_bases, raw_counts, read_of, summed, write_study

import ebcore

AT, LENGTH, MIN_PART = 3000, 150, 30
BASES = random_bases(random.Random(7), 8000)
SUPPLEMENTARY = 2048


def matching(one, other):
    return next((i for i, pair in enumerate(zip(one, other, strict=False)) if len(set(pair)) > 1), len(one))


def split(haplotype, start, hanging=0):
    """A read as a local aligner writes it: its longer part, and the other as a supplementary record."""
    text, shifted = haplotype[start : start + LENGTH], start + len(BASES) - len(haplotype)
    left = matching(text, BASES[start:])
    right = matching(text[::-1], BASES[shifted : shifted + LENGTH][::-1])
    if LENGTH - max(left, right) <= hanging:
        return [Read(start if left >= right else shifted, f"{LENGTH}M", text)]
    parts = [
        (left, Read(start, f"{left}M{LENGTH - left}S", text)),
        (right, Read(shifted + LENGTH - right, f"{LENGTH - right}S{right}M", text)),
    ]
    (_, primary), (shorter, other) = sorted(parts, key=lambda part: -part[0])
    return [primary, replace(other, flag=SUPPLEMENTARY)] if shorter >= MIN_PART else [primary]


def tiling(haplotype, hanging=0):
    return [read for start in range(AT - 1300, AT + 2500) for read in split(haplotype, start, hanging)]


def counts(folder, reads, **settings):
    fasta, bams = write_study(folder, {"c": BASES}, reads)
    return summed(raw_counts(bams, fasta, realigned=True, **settings))


def described(found):
    """The sequence that all these alleles give together."""
    bases = BASES
    for position, change in sorted(found, key=lambda key: (key[0], key[1][0] in "+-"), reverse=True):
        start, end = {"+": (position, position), "-": (position, position + len(change) - 1)}.get(
            change[0], (position - 1, position)
        )
        bases = bases[:start] + (change.lstrip("+") if change[0] != "-" else "") + bases[end:]
    return bases


HAPLOTYPES = {
    "deletion": BASES[:AT] + BASES[AT + 200 :],
    "longest deletion": BASES[:AT] + BASES[AT + 1000 :],
    "deletion with new bases": BASES[:AT] + "GCA" + BASES[AT + 120 :],
    "insertion": BASES[:AT] + random_bases(random.Random(8), 40) + BASES[AT:],
    "duplication": BASES[: AT + 90] + BASES[AT:],
    "longest duplication": BASES[: AT + 1000] + BASES[AT:],
    "duplication with new bases": BASES[: AT + 60] + "TTGACC" + BASES[AT:],
}


@pytest.mark.parametrize("name", HAPLOTYPES)
def test_an_allele_comes_out_whole_with_its_frequency_in_any_chunks(tmp_path, name):
    reads = tiling(BASES) + tiling(HAPLOTYPES[name], hanging=3)
    found = counts(tmp_path, reads)
    assert described(found) == HAPLOTYPES[name]
    for depth, _, alt in found.values():
        assert alt / depth == pytest.approx(0.5, abs=0.03)
    assert counts(tmp_path, reads, chunk_size=433, threads=2) == found


@pytest.mark.parametrize("size", [1001, 2000])
def test_reads_that_hang_into_a_longer_deletion_give_no_allele(tmp_path, size):
    reads = tiling(BASES[:AT] + BASES[AT + size :], hanging=4)
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    assert raw_counts(bams, fasta)
    assert not counts(tmp_path, reads)


def test_chimeras_that_each_have_a_junction_of_their_own_give_no_allele(tmp_path):
    rng = random.Random(1)
    chimeras = [split(BASES[:at] + BASES[at + rng.randint(100, 900) :], at - 80) for at in range(1000, 5000, 10)]
    assert not counts(tmp_path, [read for copies in chimeras for read in copies * 2])


def test_mates_that_are_clipped_at_one_junction_count_once(tmp_path):
    reads = []
    for number in range(10):
        for start, flag in ((AT - 100 - number, 99), (AT - 40 + number, 147)):
            reads.append(replace(split(HAPLOTYPES["deletion"], start)[0], flag=flag, name=f"pair{number}"))
    assert [alt for _, _, alt in counts(tmp_path, reads).values()] == [10]


def test_the_snv_of_a_complex_allele_is_not_taken_for_misalignment(tmp_path):
    snv = (AT + 13, min(set("ACGT") - {BASES[AT + 12]}))
    haplotype = described([(AT, "-" + BASES[AT : AT + 9]), snv])
    reads = tiling(BASES) * 2
    for start in range(AT - 1300, AT + 2500):
        has_gap = 20 <= AT - start <= 130
        reads += [read_of(BASES, start, start + LENGTH + 9, (AT, "-9"), snv)] if has_gap else split(haplotype, start)
    rng = random.Random(1)
    fasta, bams = write_study(tmp_path, {"c": BASES}, [replace(r, flag=r.flag | rng.choice((0, 16))) for r in reads])
    calls = ebcore.call_files(bams, reference=fasta, haploids="unknown")
    assert sorted(len(ref) for ref in calls.ref) == [1, 10]
    assert calls.frequency.ravel() == pytest.approx(1 / 3, abs=0.03)
