"""The model of diversity: its formulas against SciPy and brute force, and its results against planted truth."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from scipy import stats
from simulators.populations import SWEEP, Genomes, Populations, draw_genomes, draw_reads, sync_text

import ebcore
from ebcore.alleles.window_depths import CLASS_COUNTS
from ebcore.diversity.carriers import Carriers
from ebcore.diversity.evidence import Patterns, least_shown
from ebcore.diversity.spectrum import Spectrum
from ebcore.diversity.statistics import harmonic, projection, tajima_d

STUDY = Populations(sites=60_000, theta=0.01)


def measured(folder, reads, haploids, **options):
    (folder / "all.sync").write_text(sync_text(reads))
    return ebcore.diversity_files(folder / "all.sync", haploids=haploids, **options)


def least(reads):
    return np.full(len(CLASS_COUNTS), reads)


def overall(found, name):
    return np.array([pool[name] for pool in found.summary["pools"]], float)


@pytest.fixture(scope="module")
def fit():
    reads = draw_reads(draw_genomes(replace(STUDY, sites=5000), 1), 1)
    return ebcore.call_counts(reads[..., 1], reads.sum(axis=2), STUDY.haploids).fit


def test_projection_is_hypergeometric_or_binomial():
    carriers, drawn = np.array([1, 7, 29, 30]), np.arange(11)
    assert projection(carriers, 10, True) == pytest.approx(stats.hypergeom.pmf(drawn, 30, carriers[:, None], 10))
    assert projection(carriers, 10, False) == pytest.approx(stats.binom.pmf(drawn, 10, carriers[:, None] / 30))


def test_tajimas_d_has_its_textbook_value():
    """Ten sequences with 16 varying sites, and 3.888889 differences between two."""
    found = tajima_d(np.array([3.888889, 0]) / 100, np.array([16, 0.5]) / 100 / harmonic(10), np.array([100, 100]), 10)
    assert found[0] == pytest.approx(-1.446172, abs=1e-5) and np.isnan(found[1])


def test_worth_is_the_mean_over_all_samples(fit):
    worth = Carriers.of(fit, 9, True, 1e-3, least(2)).worth(4)
    for carriers, (pi, theta) in enumerate(worth, 1):
        pool = np.arange(9) < carriers
        assert pi == pytest.approx(np.mean([a != b for a, b in combinations(pool, 2)]))
        assert theta == pytest.approx(np.mean([0 < sum(own) < 4 for own in combinations(pool, 4)]) / harmonic(4))


def test_the_least_count_is_one_that_errors_seldom_reach(fit):
    for rate, found in zip((1e-4, 1e-3, 0.03), least_shown(fit, np.array([1e-4, 1e-3, 0.03])), strict=True):
        expected = np.maximum(stats.poisson.isf(1 / 3000, 2 * rate * CLASS_COUNTS[1:]) + 1, 2)
        assert (found[1:] == expected).all()


def test_the_odds_and_the_chance_of_being_shown_follow_the_equations(fit):
    own = Carriers.of(fit, 40, True, 1e-3, least(3))
    patterns = Patterns(np.array([3, 20, 59]), np.array([59, 59, 59]), np.zeros(3, bool), np.array([0.5, 50, 1e4]))
    for alt, depth, odds, found in zip(patterns.alt, patterns.depth, patterns.odds, own.odds(patterns), strict=True):
        by_rate = stats.binom.pmf(alt, depth, own.read_rates)
        by_rate = stats.binom.sf(depth - 3, depth, own.read_rates) if alt == depth else by_rate
        carried, lacking = own.fractions @ by_rate, own.shared_prior[0] * by_rate[0]
        assert found == pytest.approx(carried / 3 / (lacking + (lacking + carried @ own.shared_prior[1:]) / odds))
    classes = np.array([1, 4, 30])
    expected = stats.binom.sf(2, CLASS_COUNTS[classes, None], own.read_rates) @ own.fractions.T
    assert own.chance_shown(classes) == pytest.approx(expected)


@pytest.mark.parametrize("power", [1, 1.6])
def test_a_spectrum_is_learnt_from_its_expected_patterns(fit, power):
    own, depth = Carriers.of(fit, 100, True, 1e-5, least(2)), 30
    true, alt = 0.01 * own.widths / own.numbers**power, np.arange(2, CLASS_COUNTS[depth] + 1)
    counts = 1e6 * stats.binom.pmf(alt[:, None], CLASS_COUNTS[depth], own.read_rates) @ (true @ own.fractions)
    alt[-2] = alt[-1]  # one read of the reference is not shown
    patterns = Patterns(alt, np.full(len(alt), CLASS_COUNTS[depth]), alt < 0, np.full(len(alt), 1e9))
    sites = 10**6 * (np.arange(len(CLASS_COUNTS)) == depth)
    found = Spectrum.learn(own, sites, patterns, counts)
    assert found.alleles @ own.worth(20) / 1e6 == pytest.approx(true @ own.worth(20), rel=0.03)


@pytest.mark.parametrize("study", [STUDY, replace(STUDY, depth=200, error_rate=0.005, is_rough=True)])
def test_the_statistics_are_those_of_the_chromosomes(study, tmp_path):
    genomes = draw_genomes(study, 1)
    found = measured(tmp_path, draw_reads(genomes, 1), study.haploids)
    assert not found.warnings
    assert overall(found, "pi") == pytest.approx(genomes.pi().mean(axis=0), rel=0.08)
    assert overall(found, "theta") == pytest.approx(genomes.theta().mean(axis=0), rel=0.15)
    assert (overall(found, "pi_low") < overall(found, "pi")).all()
    true_d = tajima_d(genomes.pi().mean(axis=0), genomes.theta().mean(axis=0), np.full(3, study.sites), 20)
    assert overall(found, "tajima_d") == pytest.approx(true_d, abs=0.3)
    singletons = found.spectrum["per_base"][found.spectrum["carriers"] == 1]
    assert singletons == pytest.approx(genomes.in_sample(1).mean(axis=0), rel=0.3)
    pi = found.windows["pi"].reshape(-1, 3)[:, 0]
    assert pi[SWEEP.start // 10_000] < 0.15 * np.median(pi)
    pairs = found.to_pandas("pairs").query("pool_a == 'pool2' and pool_b == 'pool3'")
    dxy, within = (
        own.reshape(-1, 10_000).mean(axis=1) for own in (genomes.dxy(1, 2), genomes.pi()[:, 1:].mean(axis=1))
    )
    assert pairs.dxy.to_numpy() == pytest.approx(dxy, rel=0.1)
    assert pairs.fst.to_numpy() == pytest.approx(1 - within / dxy, abs=0.02)


def test_errors_and_fixed_differences_are_no_diversity(tmp_path):
    study = replace(STUDY, haploids=(40, 40), is_rough=True)
    carriers = 40 * (np.random.default_rng(1).random((study.sites, 1)) < [0.03, 0])
    found = measured(tmp_path, draw_reads(Genomes(study, carriers), 1), 40)
    assert (overall(found, "pi") < 1e-4).all() and found.summary["fst"][0][1] > 0.99
    assert found.summary["dxy"][0][1] == pytest.approx(carriers[:, 0].mean() / 40, rel=0.02)


def test_a_distant_reference_changes_nothing(tmp_path):
    genomes = draw_genomes(replace(STUDY, theta=0.002), 6)
    reads = draw_reads(genomes, 6)
    near, is_other = measured(tmp_path, reads, STUDY.haploids), np.arange(STUDY.sites) % 20 == 0
    reads[is_other] = reads[is_other][..., [2, 1, 0, 3]]
    far = measured(tmp_path, reads, STUDY.haploids)
    assert overall(far, "pi") == pytest.approx(overall(near, "pi"), rel=0.05) and not far.warnings
    assert overall(far, "theta") == pytest.approx(overall(near, "theta"), rel=0.1)


def test_a_pair_is_measured_where_both_have_reads(tmp_path):
    genomes = draw_genomes(replace(STUDY, drift=0.3), 7)
    genomes.carriers[30_000:] *= (np.arange(30_000) % 5 == 0)[:, None]
    reads = draw_reads(genomes, 7)
    reads[:30_000, 0] = 0
    found, dxy = measured(tmp_path, reads, STUDY.haploids).summary, genomes.dxy(0, 2)[30_000:].mean()
    assert found["dxy"][0][2] == pytest.approx(dxy, rel=0.1)
    assert found["fst"][0][2] == pytest.approx(1 - genomes.pi()[30_000:, [0, 2]].mean() / dxy, abs=0.03)


def test_collapsed_paralogs_are_no_diversity(tmp_path):
    genomes = draw_genomes(replace(STUDY, theta=0.003), 8)
    reads, copy = draw_reads(genomes, 8), draw_reads(replace(genomes, carriers=0 * genomes.carriers), 9)
    copy[::25] = copy[::25][..., [3, 1, 2, 0]]
    reads[40_000:45_000] += copy[40_000:45_000]
    # Counted as variants, the copy's differences would add over half to pi.
    found = measured(tmp_path, reads, STUDY.haploids)
    assert overall(found, "pi") == pytest.approx(genomes.pi().mean(axis=0), rel=0.15)


def test_two_alleles_without_the_reference_are_one_difference(tmp_path):
    study = replace(STUDY, haploids=(40,), sites=20_000)
    genomes = draw_genomes(study, 2)
    reads = draw_reads(genomes, 2)
    varies = genomes.carriers[:, 0] > 0
    reads[varies] = reads[varies][..., [2, 1, 0, 3]]
    assert overall(measured(tmp_path, reads, 40), "pi") == pytest.approx(genomes.pi().mean(), rel=0.08)


def test_an_unknown_size_gives_the_diversity_of_the_dna(tmp_path):
    genomes = draw_genomes(replace(STUDY, haploids=(200,), depth=150, sites=30_000), 3)
    found = measured(tmp_path, draw_reads(genomes, 3), "unknown")
    assert overall(found, "pi") == pytest.approx(genomes.pi().mean(), rel=0.08)
    assert overall(found, "theta") == pytest.approx(genomes.theta().mean(), rel=0.15)


def test_thin_reads_and_wrong_samples_are_named(tmp_path):
    study = replace(STUDY, haploids=(100, 100, 100, 100), sites=30_000)
    carriers = draw_genomes(study, 4).carriers
    carriers[:, 3] = carriers[:, 2]
    carriers[(np.arange(study.sites) % 40 == 0) & ~carriers.any(axis=1), 0] = 12
    reads = draw_reads(Genomes(study, carriers), 4)
    reads[:, 1] = np.random.default_rng(4).binomial(reads[:, 1], 0.25)
    thin, same, foreign = measured(tmp_path, reads, study.haploids).warnings
    assert "Tajima's D in pool2. " in thin and same.startswith("pool3 and pool4 seem to be the same pool")
    assert foreign.startswith("pool1 has a heap") and "near a frequency of 12%" in foreign
    replicated = measured(tmp_path, reads, study.haploids, replicates=[["pool3", "pool4"]])
    assert not any("same pool" in warning for warning in replicated.warnings)


def test_two_samples_of_one_population_are_not_the_same_pool(tmp_path):
    study = replace(STUDY, haploids=(100, 100, 100), drift=1e-6, sites=SWEEP.start)
    found = measured(tmp_path, draw_reads(draw_genomes(study, 5), 5)[:, [0, 2]], 100)
    assert not found.warnings and found.summary["fst"][0][1] == pytest.approx(0, abs=0.005)
