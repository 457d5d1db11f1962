"""What the default model promises, on simulated counts and reads."""

import random

import numpy as np
import pytest
from counting_support import random_bases, read_of, write_study
from fraction_pileups import call_fractions
from simulators.short_reads import Planted, Settings, simulate

import ebcore

QUIET = {"snv_rate": 0, "indel_rate": 0}


def call(folder, settings, **options):
    truth = simulate(settings, folder)
    bams = sorted(folder.glob("pool*.bam"))
    return truth, ebcore.call_files(bams, reference=folder / "ref.fa", **{"haploids": settings.haploids, **options})


def alleles(calls):
    return set(zip(calls.position.tolist(), calls.alt.tolist(), strict=True))


def planted(truth):
    return {(variant.position, variant.alt) for variant in truth.variants}


def every(step, length, carriers):
    return tuple(Planted("chr1", position, "snv", carriers) for position in range(300, length - 300, step))


def test_errors_of_one_strand_are_not_called_as_they_are_by_the_paper(tmp_path):
    settings = Settings(
        lengths=(15_000,), haploids=(20, 20), depths=(100,), strand_hotspot_rate=0.01, hotspot_error=0.1
    )
    truth, calls = call(tmp_path, settings)
    by_paper = ebcore.call_files(
        sorted(tmp_path.glob("*.bam")), reference=tmp_path / "ref.fa", haploids=20, model="paper"
    )
    hotspots = {(hotspot.position, hotspot.alt) for hotspot in truth.hotspots}
    assert len(alleles(by_paper) & hotspots) > 50
    assert len(alleles(calls) - planted(truth)) <= 5
    assert len(alleles(calls) & planted(truth)) > 0.85 * len(truth.variants)


def test_slippage_in_homopolymers_is_not_called(tmp_path):
    settings = Settings(lengths=(15_000,), haploids=(20, 20), depths=(100,), homopolymer_error=0.01, indel_rate=0.002)
    truth, calls = call(tmp_path, settings)
    indels = {(variant.position, variant.alt) for variant in truth.variants if len(variant.ref) != len(variant.alt)}
    assert len(alleles(calls) - planted(truth)) <= 4
    assert len(alleles(calls) & indels) > 0.8 * len(indels) > 15


def test_a_variant_on_an_amplicon_of_one_strand_is_kept(tmp_path):
    settings = Settings(lengths=(2000,), depths=(300,), amplicon=True, planted=every(200, 2000, (2,)), **QUIET)
    truth, calls = call(tmp_path, settings)
    assert alleles(calls) == planted(truth)
    assert any("one strand or none" in warning for warning in calls.warnings)
    assert any("little to learn from" in warning for warning in calls.warnings)


def test_a_control_removes_what_it_shows_and_keeps_the_rest(tmp_path):
    somatic = tuple(Planted("chr1", position, "snv", (20, 0)) for position in range(450, 7500, 600))
    inherited = every(300, 8000, (50, 1))
    settings = Settings(
        lengths=(8000,), haploids=(100, 2), depths=(150,), planted=somatic + inherited, hotspot_rate=0.005, **QUIET
    )
    _, calls = call(tmp_path, settings, haploids=("unknown", 2), control="pool2")
    assert calls.position.tolist() == [variant.position for variant in somatic]
    assert calls.frequency.mean(axis=0) == pytest.approx([0.2, 0], abs=0.03)
    assert (calls.carriers == [-1, 0]).all()


def test_an_unknown_size_reaches_rare_alleles_and_warns(tmp_path):
    settings = Settings(lengths=(1500,), haploids=(100,), depths=(3000,), planted=every(100, 1500, (1,)), **QUIET)
    truth, calls = call(tmp_path, settings, haploids="unknown")
    assert alleles(calls) == planted(truth)
    assert calls.frequency.mean() == pytest.approx(0.01, rel=0.2)
    assert any("no control" in warning for warning in calls.warnings)


@pytest.mark.parametrize(("haploids", "warns"), [(20, False), (2000, True)])
def test_it_warns_when_one_carrier_is_near_the_error_rate(haploids, warns):
    rng = np.random.default_rng(1)
    depth = np.full((6000, 2), 200)
    result = ebcore.call_counts(rng.binomial(depth, 0.001), depth, haploids)
    assert any("Single carriers" in warning for warning in result.warnings) == warns
    assert result.fit.error_rate == pytest.approx(0.003, rel=0.1)
    assert not result.called.any()


def test_on_the_papers_design_it_comes_near_the_oracle():
    rng = np.random.default_rng(2)
    depth = np.rint(rng.gamma(6.3, 30 / 6.3, (100_000, 5))).astype(int)
    varies = rng.random(100_000) < 0.02
    fraction = rng.binomial(20, rng.uniform(0, 0.05, depth.shape) * varies[:, None]) / 20
    alt = rng.binomial(depth, fraction * 0.99 + (1 - fraction) * 0.01 / 3)
    prior = ebcore.UniformPrior(pi1=0.02, a=0.05)
    oracle = ebcore.call_counts(alt, depth, 20, model="paper", error_rate=0.01, prior=prior).called
    called = ebcore.call_counts(alt, depth, 20).called
    assert (called & varies).sum() >= 0.95 * (oracle & varies).sum()
    assert (~varies[called]).mean() < 0.07


def test_errors_that_differ_by_site_are_learnt_from_bare_counts():
    rng = np.random.default_rng(3)
    depth = rng.poisson(2000, (60_000, 3))
    varies = rng.random(60_000) < 0.005
    fraction = rng.binomial(50, 0.02, depth.shape) / 50 * varies[:, None]
    alt = rng.binomial(depth, fraction + rng.lognormal(np.log(4e-4), 0.8, (60_000, 1)))
    carried = fraction.any(axis=1)
    assert (~carried[ebcore.call_counts(alt, depth, 50, model="paper").called]).mean() > 0.1
    called = ebcore.call_counts(alt, depth, 50).called
    assert (~carried[called]).mean() < 0.05
    assert called[carried].mean() > 0.95


@pytest.mark.parametrize(
    ("carries", "mapq", "is_doubtful"),
    [
        pytest.param(lambda offset: offset % 5 == 0, 60, False, id="reads like any others"),
        pytest.param(lambda offset: not 10 <= offset < 90, 60, True, id="only near the ends of reads"),
        pytest.param(lambda offset: offset % 5 == 0, 25, True, id="only on poorly placed reads"),
    ],
)
def test_annotations_on_its_reads_cast_doubt_on_an_allele(tmp_path, carries, mapq, is_doubtful):
    bases = random_bases(random.Random(1), 2000)
    change = (1001, "A" if bases[1000] != "A" else "C")
    reads = [
        read_of(bases, start, start + 100, change, mapq=mapq, flag=16 * (start % 2))
        if 0 <= 1000 - start < 100 and carries(1000 - start)
        else read_of(bases, start, start + 100, flag=16 * (start % 2))
        for start in range(1900)
    ]
    fasta, bams = write_study(tmp_path, {"c": bases}, reads)
    calls = ebcore.call_files(bams, reference=fasta, haploids=10, fdr=0.99, max_lfdr=1)
    assert (calls.position.tolist(), calls.alt_reads.tolist()) == ([1001], [[20]])
    assert calls.lfdr[0] > 0.2 if is_doubtful else calls.lfdr[0] < 0.01


@pytest.mark.parametrize(
    ("depths", "fraction"), [((20_000,) * 3, 0.05), ((50_000,) * 3, 0.01), ((100, 3000, 3000), 0.2), ((50, 50), 0.3)]
)
def test_variants_of_one_pool_alone_are_not_taken_for_its_errors(depths, fraction):
    rng = np.random.default_rng(4)
    depth = rng.poisson(depths, (3000, len(depths)))
    fractions = np.zeros(depth.shape)
    fractions[::50, 0] = fraction
    called = ebcore.call_counts(rng.binomial(depth, fractions + 3e-4), depth, 100).called
    assert called[::50].sum() >= 58
    assert called.sum() <= 62


def test_noisy_reads_are_not_taken_for_variants():
    depth = np.random.default_rng(5).poisson(1000, (3000, 4))
    result = ebcore.call_counts(np.random.default_rng(6).binomial(depth, 0.03), depth, 40)
    assert not result.called.any()
    assert result.fit.error_rate == pytest.approx(0.09, rel=0.05)


def test_a_wrong_pool_size_draws_a_warning(tmp_path):
    fractions = np.zeros((2000, 1))
    fractions[::50] = 0.5
    _, calls = call_fractions(tmp_path, fractions, 100, haploids=1)
    assert any("Check --haploids" in warning for warning in calls.warnings)


@pytest.mark.parametrize(
    ("given", "depth", "evenness", "is_wrong"),
    [(10, 500, 1000, True), (2, 60, 10, True), (20, 500, 1000, False), (20, 500, 2, False), (40, 500, 1000, False)],
)
def test_too_small_a_size_is_told_from_uneven_pooling(tmp_path, given, depth, evenness, is_wrong):
    """The pool has 20 haploids."""
    rng, fractions = np.random.default_rng(1), np.zeros((6000, 1))
    carriers = rng.choice(np.arange(1, 20), 300, p=1 / np.arange(1, 20) / (1 / np.arange(1, 20)).sum())
    fractions[::20, 0] = rng.beta(evenness * carriers, evenness * (20 - carriers))
    _, calls = call_fractions(tmp_path, fractions, depth, haploids=given)
    assert any("wrong_pool_size" in warning for warning in calls.warnings) == is_wrong


@pytest.mark.parametrize("haploids", [40, 5000])
def test_a_pool_at_fixation_is_not_drawn_towards_the_others(tmp_path, haploids):
    fractions = np.zeros((1000, 5))
    fractions[::20] = 0.5
    fractions[500, 0] = 1
    rows, calls = call_fractions(tmp_path, fractions, 30, haploids=haploids)
    assert calls.carriers[rows == 500, 0].tolist() == [haploids]


def test_variants_are_kept_when_the_aligner_lowers_the_mapq_of_their_reads(tmp_path):
    bases = random_bases(random.Random(2), 4000)
    changes = [(position, "A" if bases[position - 1] != "A" else "C") for position in range(200, 3900, 150)]
    reads = []
    for start in range(0, 3900, 2):
        own = [change for change in changes if start < change[0] <= start + 100 and start % 4]
        reads.append(read_of(bases, start, start + 100, *own, mapq=37 if own else 42, flag=16 * (start // 4 % 2)))
    fasta, bams = write_study(tmp_path, {"c": bases}, reads)
    assert alleles(ebcore.call_files(bams, reference=fasta, haploids=2)) == set(changes)


@pytest.mark.parametrize("haploids", [1, 2])
def test_a_lone_snv_beside_an_indel_is_called(tmp_path, haploids):
    changes = (Planted("chr1", 500, "-3", (1,)), Planted("chr1", 510, "snv", (1,)))
    truth, calls = call(
        tmp_path, Settings(lengths=(30_000,), haploids=(haploids,), depths=(30,), planted=changes, **QUIET)
    )
    assert alleles(calls) == planted(truth)


@pytest.mark.parametrize("haploids", ["unknown", 400])
def test_single_stuttered_reads_are_not_claimed_as_very_rare_variants(tmp_path, haploids):
    settings = Settings(
        lengths=(100_000,), haploids=(4,), depths=(60,), homopolymer_error=0.003, snv_rate=0.001, indel_rate=0
    )
    truth, calls = call(tmp_path, settings, haploids=haploids)
    assert len(alleles(calls) - planted(truth)) <= 6
    assert len(calls) > 0.9 * len(truth.variants)


@pytest.mark.parametrize(("concentration", "is_sloppy"), [(2, True), (0, False)])
def test_sloppy_pooling_is_told_from_drift(tmp_path, concentration, is_sloppy):
    """At this depth many single carriers go unread, and more of them in sloppy pools."""
    settings = Settings(
        lengths=(60_000,), haploids=(20,) * 5, depths=(50,), snv_rate=0.04, fraction_concentration=concentration
    )
    _, calls = call(tmp_path, settings)
    assert (calls.summary["fit"]["evenness"] < 10) == is_sloppy
