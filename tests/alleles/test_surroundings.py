"""What an allele's table says of the bases and the indels around it, against plain searches of the text."""

import random
import re

import numpy as np
import pytest
from counting_support import Read, candidates, counted, random_bases, read_of, write_study

from ebcore.alleles._candidate_scan import FIRST_FIXED
from ebcore.alleles._layout import SNV_CONTEXTS, SOURCE, TOUCHING
from ebcore.alleles.table import SHAPE_NAMES
from ebcore.counts._pileup import CROWDED

FLANK = 60


def table_of(folder, bases, reads, **settings):
    fasta, bams = write_study(folder, {"c": bases}, reads)
    with counted(bams, fasta, **settings) as result:
        return candidates(result).alleles


def longest_repeat(outwards, unit):
    texts = outwards[:32], outwards[1:32]
    return max(
        size for text in texts for size in range(len(text) + 1) if text[unit:size] == text[: max(size - unit, 0)]
    )


def test_runs_and_repeats_beside_snvs(tmp_path):
    rng = random.Random(1)
    middle = "".join(random_bases(rng, rng.randint(1, 4)) * rng.randint(1, 9) for _ in range(60))
    bases = random_bases(rng, FLANK) + middle + random_bases(rng, FLANK)
    changed = {site: rng.choice(sorted(set("ACGT") - {bases[site]})) for site in range(FLANK, FLANK + len(middle))}
    reads = [
        Read(site - 20, "41M", bases[site - 20 : site] + base + bases[site + 1 : site + 21])
        for site, base in changed.items()
    ]
    alleles = table_of(tmp_path, bases, reads * 2)
    assert len(alleles) == len(changed)
    for allele in alleles:
        site = allele["position"]
        sides = bases[:site][::-1], bases[site + 1 :]
        before, after = (len(re.match(f"{changed[site]}*", side)[0]) for side in sides)
        assert allele["motif"] == sum(before + after >= n for n in (1, 2, 4, 7)) + 3 * bool(before and after)
        assert allele["nearby_run"] == max(longest_repeat(side, 1) for side in sides)
        assert allele["nearby_repeat"] == max(longest_repeat(side, unit) for side in sides for unit in (2, 3, 4))


def test_an_allele_touches_those_within_its_flanks_in_its_own_pool(tmp_path):
    bases = random_bases(random.Random(2), 299, "ACG") + "GCAAAAAA" + random_bases(random.Random(3), 200, "CG")
    changes = {(200, "+T"): 10, (202, "+T"): 2, (203, "T"): 3, (215, "+T"): 2, (301, "-1"): 4, (307, "T"): 9}
    reads = [read_of(bases, 150, 400, change) for change, copies in changes.items() for _ in range(copies)]
    fasta, bams = write_study(tmp_path, {"c": bases}, reads, [read_of(bases, 150, 400)])
    with counted(bams, fasta) as result:
        table = candidates(result)
    own, other = table.counts[..., TOUCHING].sum(axis=2).T
    assert table.alleles["position"].tolist() == [199, 201, 202, 214, 300, 306]
    assert own.tolist() == [3, 10, 10, 0, 9, 4]
    assert not other.any()
    assert table.alleles["nearby_snv_fraction"] * 31 == pytest.approx([0, 0, 0, 0, 9, 0], abs=1e-4)


def test_common_indels_have_a_stratum_apart_from_the_stutters_of_noisy_reads(tmp_path):
    """Both are far beyond the errors of accurate reads."""
    bases = random_bases(random.Random(4), 400, "ACG")
    reads = [read_of(bases, 100, 300, *[(150, "+T")] * (n < 10), *[(250, "+T")] * (n < 40)) for n in range(100)]
    stutter, common = table_of(tmp_path, bases, reads)["stratum"]
    assert common == stutter + 1


def test_fixed_alleles_have_strata_apart_from_those_that_segregate(tmp_path):
    bases = random_bases(random.Random(4), 400, "ACG")
    changes = [(130, "T", 50), (170, "T", 98), (210, "+T", 50), (250, "+T", 98)]
    reads = [read_of(bases, 100, 300, *[(at, to) for at, to, carriers in changes if n < carriers]) for n in range(100)]
    strata = table_of(tmp_path, bases, reads)["stratum"].tolist()
    assert strata[1::2] == [FIRST_FIXED, FIRST_FIXED + 1]
    assert max(strata[::2]) < FIRST_FIXED


@pytest.mark.parametrize(("together", "alone", "is_nearby"), [(10, 2, False), (10, 30, True), (0, 12, True)])
def test_a_gap_is_not_near_another_that_the_same_reads_have(tmp_path, together, alone, is_nearby):
    bases, first, second = random_bases(random.Random(4), 500, "ACG"), (200, "+TT"), (212, "+T")
    spellings = [(first, second)] * together + [(first,)] * alone + [(second,)] * (10 - together)
    alleles = table_of(tmp_path, bases, [read_of(bases, 130, 280, *changes) for changes in spellings], realigned=True)
    assert (alleles["nearby_indel_fraction"][alleles["length"] == 1] > 0).tolist() == [is_nearby]


def test_only_a_deletion_that_a_read_could_show_counts_as_unseen(tmp_path):
    bases = random_bases(random.Random(5), 600) + "ACGT"
    fasta, bams = write_study(tmp_path, {"c": bases}, [read_of(bases, 0, 600)])
    with counted(bams, fasta) as result:
        unseen = result.counted.totals.strata[SNV_CONTEXTS + SHAPE_NAMES.index("deletion of one unit")]
    assert unseen == sum(len(run[0]) == 1 and 0 < run.start() <= 600 for run in re.finditer(r"(.)\1*", bases))


BESIDE_RUN = (
    random_bases(random.Random(2), 190, "ACG") + "CAGTGTG" + "T" * 12 + random_bases(random.Random(3), 200, "CG")
)
STUTTER, LOST_G = (197, "-1"), (196, "-1")


@pytest.mark.parametrize(
    ("other", "own", "expected"),
    [
        (STUTTER, (209, "-1"), (9, 0)),
        (STUTTER, (209, "+A"), (0, 0)),
        (STUTTER, (209, "-9"), (0, 0)),
        (LOST_G, (192, "-2"), (9, 9)),  # its repeat runs up to the other
        ((209, "+ACAGA"), (209, "+ACAG"), (9, 9)),
        ((209, "+ACAGA"), (209, "+ACAGAAA"), (0, 0)),
    ],
)
def test_an_indel_touches_those_that_one_error_could_make_of_it(tmp_path, other, own, expected):
    reads = [read_of(BESIDE_RUN, 100, 300, change) for change in [other] * 9 + [own] * 3]
    fasta, bams = write_study(tmp_path, {"c": BESIDE_RUN}, reads)
    with counted(bams, fasta) as result:
        table = candidates(result)
    (row,) = np.flatnonzero(table.alt[:, 0] == 3)
    assert tuple(table.counts[row, 0, 0, [TOUCHING, SOURCE]]) == expected
    assert table.alleles["nearby_run"][row] in (11, 12)  # less any base that it is measured from


@pytest.mark.parametrize(("other", "between", "is_crowded"), [("A", 15, True), ("A", 16, False), ("-20", 16, True)])
def test_a_gap_is_crowded_by_what_adjoins_it(tmp_path, other, between, is_crowded):
    bases = random_bases(random.Random(6), 400, "CG")
    position = 150 + between + (20 if other == "-20" else 1)
    alleles = table_of(tmp_path, bases, [read_of(bases, 100, 300, (150, other), (position, "+T"))] * 2)
    assert alleles["annotations"][alleles["length"] == 1, CROWDED].tolist() == [2 * is_crowded]
