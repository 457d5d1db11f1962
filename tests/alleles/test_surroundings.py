"""What an allele's table says of the bases and the indels around it, against plain searches of the text."""

import random
import re

from counting_support import Read, candidates, counted, random_bases, write_study

FLANK = 60


def table_of(folder, bases, reads):
    fasta, bams = write_study(folder, {"c": bases}, reads)
    with counted(bams, fasta) as result:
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


def test_only_a_gap_within_the_flanks_of_another_touches_it(tmp_path):
    bases = random_bases(random.Random(2), 400, "ACG")
    reads = [
        Read(150, f"{site - 150}M1I{250 - site}M", bases[150:site] + "T" + bases[site:250])
        for site, copies in ((200, 10), (202, 2), (215, 2))
        for _ in range(copies)
    ]
    alleles = table_of(tmp_path, bases, reads)
    touches = {int(allele["position"]) + 1: bool(allele["touches_indel"]) for allele in alleles}
    assert (touches[202], touches[215]) == (True, False)
