"""Gaps and bases that an aligner put where the molecule has none."""

import random
from dataclasses import replace

import numpy as np
import pytest
from counting_support import Read, random_bases, read_of, write_study

import ebcore

LENGTH, STEP = 150, 400
BASES = random_bases(random.Random(3), 40_000)
SITES = range(STEP, len(BASES) - STEP, STEP)


def with_insertion(site, before, inserted, number, wrong=None):
    start, after = site - before, LENGTH - before - len(inserted)
    text = BASES[start:site] + inserted + BASES[site : site + after]
    if wrong is not None:
        text = text[:wrong] + min(set("ACGT") - {text[wrong]}) + text[wrong + 1 :]
    return Read(start, f"{before}M{len(inserted)}I{after}M", text, flag=16 * (number % 2))


def unmoving(site, length):
    """Bases that cannot be inserted further left, and that start no repeat."""
    one, other = [base for base in "ACGT" if base not in BASES[site - 1 : site + 1]][:2]
    return (one + other * length)[:length]


def call(folder, carriers, **options):
    plain = [
        Read(start, f"{LENGTH}M", BASES[start : start + LENGTH], flag=16 * (start // 3 % 2))
        for start in range(0, len(BASES) - LENGTH, 3)
    ]
    fasta, bams = write_study(folder, {"c": BASES}, plain + carriers)
    return ebcore.call_files(bams, reference=fasta, haploids=20, **options)


def spread_along_reads(sites):
    return [with_insertion(site, 10 + 5 * n, unmoving(site, 2), n) for site in sites for n in range(26)]


def test_a_carriers_read_with_a_wrong_base_in_its_gap_is_no_allele(tmp_path):
    respelt = [with_insertion(site, 50, unmoving(site, 2)[::-1], 0) for site in SITES[::8]]
    calls = call(tmp_path, spread_along_reads(SITES) + respelt)
    assert calls.position.tolist() == list(SITES)


@pytest.mark.parametrize("is_forced", [False, True])
def test_scattered_gaps_at_the_ends_of_reads_draw_a_doubt(tmp_path, is_forced):
    """Reads that end at different distances from a long indel get different gaps, and wrong bases beside them."""
    true, others = SITES[::3], [site for site in SITES if site not in SITES[::3]]
    forced = [
        with_insertion(site + shift, 10 + 2 * n, unmoving(site + shift, 2 + shift // 5), n, wrong=4)
        for site in others
        for shift, reads in ((0, 6), (5, 4), (10, 3))
        for n in range(reads)
    ]
    calls = call(tmp_path, spread_along_reads(true) + forced * is_forced)
    called = set(calls.position[np.char.str_len(calls.alt.astype(str)) > 1].tolist())
    assert set(true) <= called <= set(SITES)  # of the pieces, the commonest at most
    assert ("forced_gaps" in {doubt["name"] for doubt in calls.summary["trust"]["doubts"]}) == is_forced


@pytest.mark.parametrize(
    ("doubted", "min_mapq", "warns"),
    [((), 20, False), (("indel",), 20, True), (("indel",), 0, False), (("indel", "snv"), 20, False)],
)
def test_a_warning_where_the_aligner_doubts_the_carriers_of_long_indels_alone(tmp_path, doubted, min_mapq, warns):
    def with_snv(site, before, number):
        text = BASES[site - before : site] + unmoving(site, 1) + BASES[site + 1 : site - before + LENGTH]
        return Read(site - before, f"{LENGTH}M", text, flag=16 * (number % 2))

    carriers = {
        "indel": [with_insertion(site, 20 + 4 * n, unmoving(site, 12), n) for site in SITES[::2] for n in range(26)],
        "snv": [with_snv(site, 20 + 4 * n, n) for site in SITES[1::2] for n in range(26)],
    }
    reads = [
        replace(read, mapq=8) if kind in doubted and n % 5 == 0 else read
        for kind, own in carriers.items()
        for n, read in enumerate(own)
    ]
    calls = call(tmp_path, reads, min_mapq=min_mapq)
    assert len(calls.position) == len(SITES)
    assert any("frequencies are too low" in warning for warning in calls.summary["warnings"]) == warns


@pytest.mark.parametrize("overhang", [0, 4])
def test_exons_that_were_aligned_without_splicing_draw_a_doubt(tmp_path, overhang):
    """Reads are clipped at an exon's end, but for a few bases of the next that fit the intron well enough."""
    reads = []
    for site in SITES:
        end, true = site + 200, (site + 100, unmoving(site + 100, 1))
        for n in range(30):
            forced = [(end + 1, unmoving(end + 1, 1))] * bool(overhang)
            reads.append(read_of(BASES, site + n, end + overhang, *[true] * (n % 3 == 0), *forced, flag=16 * (n % 2)))
    fasta, bams = write_study(tmp_path, {"c": BASES}, reads)
    doubts = ebcore.call_files(bams, reference=fasta, haploids=20).summary["trust"]["doubts"]
    assert [doubt["name"] for doubt in doubts] == ["calls_at_read_ends"] * bool(overhang)


@pytest.mark.parametrize("mapq", [60, 25])
def test_common_snvs_that_are_put_down_to_mismapping_draw_a_warning(tmp_path, mapq):
    """As with an aligner that doubts the reads of a variant, and some so much that they do not count."""
    carriers = [
        Read(start, f"{LENGTH}M", text, flag=16 * (n % 2), mapq=mapq if n % 4 or mapq == 60 else 5)
        for site in SITES
        for n, start in enumerate(range(site - 140, site - 5, 4))
        for text in [BASES[start:site] + min(set("ACGT") - {BASES[site]}) + BASES[site + 1 : start + LENGTH]]
    ]
    calls = call(tmp_path, carriers)
    assert len(calls) == len(SITES) * (mapq == 60)
    assert any("reads that belong elsewhere" in warning for warning in calls.warnings) == (mapq < 60)


def test_the_many_indels_of_an_edited_site_are_called_in_replicates(tmp_path):
    site, fractions = 400, {"+1": 60, "-2": 14, "-5": 12, "+3": 10, "-7": 8, "-9": 6, "": 90}
    gaps = {name: (site, "+" + unmoving(site, int(name)) if name[0] == "+" else name) for name in fractions if name}
    reads = [
        replace(read_of(BASES, site - 70, site + 80, *([gaps[name]] if name else [])), flag=16 * (n % 2))
        for name, fraction in fractions.items()
        for n in range(5 * fraction)
    ]
    fasta, bams = write_study(tmp_path, {"c": BASES[:800]}, reads, reads)
    calls = ebcore.call_files(bams, reference=fasta, haploids="unknown", pool_names=["a", "b"], replicates=["a", "b"])
    lengths = np.char.str_len(calls.alt.astype(str)) - np.char.str_len(calls.ref.astype(str))
    assert sorted(lengths) == sorted(map(int, gaps))


def reads_that_stutter(bases, site, carried, rng):
    """Over a homopolymer that follows the site: one read in five has a stutter in it, and a third have `carried`."""
    for n in range(36):
        stutter = [(site, rng.choice(["-1", "+T"]))] * (rng.random() < 0.2)
        changes = sorted(stutter + carried * (n % 3 == 0))
        yield read_of(bases, site - 100 - n, site + 140 - n, *changes, flag=16 * (n % 2))


def test_common_indels_beside_homopolymers_that_stutter_are_called(tmp_path):
    """No stutter can make a long gap, nor any gap that is commoner than the stutters are."""
    rng, bases = random.Random(5), list(BASES)
    for site in SITES:
        bases[site - 1 : site + 14] = "C" + "T" * 12 + "GA"
    bases = "".join(bases)
    true = {site + 12: rng.choice(["+CAGC", "+CCAGACCAC", "+C"]) for site in SITES[::4]}
    reads = [
        read
        for site in SITES
        for read in reads_that_stutter(bases, site, [(site + 12, true[site + 12])] if site + 12 in true else [], rng)
    ]
    fasta, bams = write_study(tmp_path, {"c": bases}, reads)
    calls = ebcore.call_files(bams, reference=fasta, haploids=6)
    assert dict(zip(calls.position.tolist(), ("+" + alt[1:] for alt in calls.alt), strict=True)) == true
