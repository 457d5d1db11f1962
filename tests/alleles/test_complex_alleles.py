"""Haplotypes that an aligner writes as several gaps and wrong bases."""

import random

import pytest
from counting_support import Read, random_bases, raw_counts, read_of, summed, write_study

AT, LENGTH, ANCHOR = 1000, 150, 35
BASES = random_bases(random.Random(1), AT - 1) + "GCATTATAATCGTTAATATTAGC" + random_bases(random.Random(2), AT)
INSERTED = "TTAGGATT"
# Eight new bases, four that are kept with one of them changed, and fourteen that are lost.
KEPT = BASES[AT : AT + 2] + "G" + BASES[AT + 3]
HAPLOTYPE = BASES[:AT] + INSERTED + KEPT + BASES[AT + 18 :]
STARTS = range(AT - 400, AT + 400)


def carrier(start):
    """With its gaps if both sides are long, or else clipped."""
    text, flag = HAPLOTYPE[start : start + LENGTH], 16 * (start % 2)
    left, right = AT - start, start + LENGTH - AT - 12
    if min(left, right) >= ANCHOR:
        return Read(start, f"{left}M8I4M14D{right}M", text, flag=flag)
    if left >= right:
        return Read(start, f"{left}M{LENGTH - left}S" if left < LENGTH else f"{LENGTH}M", text, flag=flag)
    if right < LENGTH:
        return Read(AT + 18, f"{LENGTH - right}S{right}M", text, flag=flag)
    return Read(start + 6, f"{LENGTH}M", text, flag=flag)


def counts(folder, *pools, **settings):
    fasta, bams = write_study(folder, {"c": BASES}, *pools)
    return raw_counts(bams, fasta, realigned=True, **settings)


def gaps(found):
    return {key: reads for key, reads in summed(found).items() if key[1][0] in "+-"}


def test_each_gap_has_as_many_reads_as_an_equally_common_reference(tmp_path):
    reads = [read for start in STARTS for read in (carrier(start), read_of(BASES, start, start + LENGTH))]
    found = gaps(counts(tmp_path, reads))
    assert len(found) == 2
    for depth, _, alt in found.values():
        assert alt / depth == pytest.approx(0.5, abs=0.02)


def test_the_counts_are_the_same_for_any_order_of_pools_and_any_chunks(tmp_path):
    pools = [[carrier(start) for start in STARTS[first::3]] for first in range(3)]
    turned = counts(tmp_path, *pools[::-1], chunk_size=203, threads=2)
    assert counts(tmp_path, *pools) == {key: by_pool[::-1] for key, by_pool in turned.items()}


def test_a_wrong_base_that_the_carriers_share_with_others_wins_the_gap_no_reads(tmp_path):
    snv, gap = (AT - 6, min(set("ACGT") - {BASES[AT - 6]})), (AT, "+" + INSERTED)
    carriers = [read_of(BASES, start, start + LENGTH, snv, gap) for start in range(AT - 90, AT - 80)]
    others = [read_of(BASES, start, start + LENGTH, snv) for start in range(AT - LENGTH - 4, AT - 10)]
    found = summed(counts(tmp_path, carriers + others))
    assert found[gap][2] == len(carriers)
    assert found[snv][2] == len(carriers + others)


def test_a_rarer_spelling_of_the_same_haplotype_joins_the_commoner(tmp_path):
    usual = carrier(AT - 70)
    other = Read(AT - 70, "70M18D12I68M", HAPLOTYPE[AT - 70 : AT + 80])
    found = gaps(counts(tmp_path, [usual] * 10 + [other] * 6))
    assert [alt for _, _, alt in found.values()] == [16, 16]


def test_carriers_of_the_insertion_alone_get_no_deletion(tmp_path):
    inserted = random_bases(random.Random(3), 19) + "G"
    gaps_of_both = (AT, "+" + inserted), (AT + 13, "-1")
    both = [read_of(BASES, start, start + LENGTH, *gaps_of_both) for start in range(AT - 80, AT - 60)]
    alone = BASES[:AT] + inserted + BASES[AT:]
    clipped = [Read(AT - 80, f"80M{clip}S", alone[AT - 80 : AT + clip]) for clip in range(40, 60)]
    found = counts(tmp_path, both, clipped)
    assert {key[2][0]: sum(by_pool[1].alt) for key, by_pool in found.items()} == {"+": len(clipped), "-": 0}


@pytest.mark.parametrize(("commoner", "won"), [(8, 0), (60, 3)])
def test_an_end_that_fits_two_insertions_goes_to_neither_unless_one_is_far_commoner(tmp_path, commoner, won):
    one, other = INSERTED + "CCTTAGAGT", INSERTED + "ACGGCATTT"
    reads = [read_of(BASES, AT - 70, AT + 70, (AT, "+" + bases)) for bases in [one] * commoner + [other] * 6]
    reads += [Read(AT - 80, "80M7S", BASES[AT - 80 : AT] + INSERTED[:7])] * 3
    found = {key[1][1:]: alt for key, (_, _, alt) in summed(counts(tmp_path, reads)).items()}
    assert found == {one: commoner + won, other: 6}
