"""The test of single alleles: against its plain version, and against planted truth."""

import math
from dataclasses import replace

import numpy as np
import plain_comparison as plain
import pytest
from simulators.groups import Study, draw, draw_dropouts

import ebcore
from ebcore.comparison.fit import fit_comparison
from ebcore.comparison.groups import Design
from ebcore.comparison.sample import Sampler

SMALL = Study(sites=12_000, fraction=0.06)
DESIGNS = {
    "replicates": SMALL,
    "one against one": replace(SMALL, pools=(1, 1), haploids=200, depths=(150, 150)),
    "pairs": replace(SMALL, pools=(5, 5), pairs_apart=0.15, drift=0.02, empty=0.1),
    "other ancestry": replace(SMALL, ancestry=0.01),
}


def compared(study, seed=1, **options):
    data = draw(study, seed)
    options = {"haploids": study.haploids, "groups": data.groups, "pairs": data.pairs} | options
    return data, ebcore.compare_counts(data.alt, data.depth, **options)


def false_fraction(data, found):
    return (found.called & ~data.differs).sum() / found.called.sum()


@pytest.mark.parametrize("name", DESIGNS)
def test_kernels_follow_the_equations(name):
    data = draw(replace(DESIGNS[name], sites=3000), 2)
    pools = len(data.groups)
    pairs = [""] * pools if data.pairs is None else list(map(str, data.pairs))
    design = Design.of(data.groups, pairs, [None, *range(80, 79 + pools)])
    alt, depth = (
        np.ascontiguousarray(x[design.can_test(data.alt, data.depth)], np.uint32) for x in (data.alt, data.depth)
    )
    fit = fit_comparison(design, alt, depth, True)
    found, groups, weights = fit.score(alt, depth), fit.sum_up(alt, depth), fit.mixture.weights
    for row in [*range(20), *np.argsort(np.abs(found.lfdr - 0.1))[:20]]:
        facts = plain.groups(alt[row], depth[row], design.sides, design.pairs, design.sampling, fit.extra)
        for member, expected in zip(
            ("frequency", "size", "read_fraction", "pool_fraction", "deviance", "freedom"), facts, strict=True
        ):
            assert getattr(groups, member)[row] == pytest.approx(expected, abs=1e-8), member
        # The kernel takes one Newton step where the plain version searches.
        prior = np.outer(weights.by_noise[math.ceil(8 * np.mean(depth[row] == 0))], weights.by_shift)
        assert found.lfdr[row] == pytest.approx(plain.lfdr(facts, fit.background, fit.mixture.shifts, prior), rel=0.1)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_level_holds_and_intervals_cover(name):
    data, found = compared(DESIGNS[name])
    assert found.called.sum() > 150
    assert false_fraction(data, found) < 0.085  # 5%, and two and a half standard errors
    inside = (found.difference_low <= data.difference) & (data.difference <= found.difference_high)
    assert 0.92 < inside[data.differs & ~np.isnan(found.lfdr)].mean() < 0.995


@pytest.mark.parametrize("haploids", [100, "unknown"])
def test_the_effective_size_is_learnt(haploids):
    _, found = compared(SMALL, haploids=haploids)
    assert found.effective_haploids == pytest.approx(1 / (1 / 100 + 0.99 / 301), rel=0.1)


@pytest.mark.parametrize("kept", [0.005, 0.03])
def test_a_shallow_replicate_costs_no_calls(kept):
    data, rng = draw(replace(SMALL, pools=(2, 2)), 1), np.random.default_rng(1)
    without = ebcore.compare_counts(data.alt[:, 1:], data.depth[:, 1:], 100, data.groups[1:])
    alt, other = rng.binomial(data.alt[:, 0], kept), rng.binomial(data.depth[:, 0] - data.alt[:, 0], kept)
    data.alt[:, 0], data.depth[:, 0] = alt, alt + other
    assert ebcore.compare_counts(data.alt, data.depth, 100, data.groups).called.sum() > 0.8 * without.called.sum()


@pytest.mark.parametrize(("empty", "pairs"), [([0, 2], None), ([0], [1, 2, 1, 2])])
def test_a_pool_without_reads_is_no_replicate(empty, pairs):
    data = draw(replace(SMALL, pools=(2, 2), sites=4000), 1)
    data.alt[:, empty] = data.depth[:, empty] = 0
    found = ebcore.compare_counts(data.alt, data.depth, 100, data.groups, pairs=pairs)
    alone = ebcore.compare_counts(data.alt[:, [1, 3]], data.depth[:, [1, 3]], 100, [0, 1])
    assert (found.called != alone.called).sum() <= 1 < alone.called.sum() and "have no reads" in found.warnings[0]


def test_pair_labels_that_never_match_draw_a_warning():
    assert "no label is in both" in compared(replace(SMALL, sites=2000), pairs=range(8))[1].warnings[-1]


def test_groups_that_do_not_differ_give_no_calls():
    assert sum(compared(replace(SMALL, fraction=0), seed)[1].called.sum() for seed in range(3)) <= 1


def test_neither_the_order_of_the_groups_nor_which_allele_is_counted_matters():
    data, found = compared(replace(SMALL, sites=3000))
    swapped = ebcore.compare_counts(data.alt[:, ::-1], data.depth[:, ::-1], 100, data.groups[::-1])
    mirrored = ebcore.compare_counts(data.depth - data.alt, data.depth, 100, data.groups)
    for other in (swapped, mirrored):
        assert other.lfdr == pytest.approx(found.lfdr, rel=1e-3, nan_ok=True)
        assert other.difference == pytest.approx(-found.difference, nan_ok=True)


def test_pairs_give_more_true_calls():
    data, paired = compared(DESIGNS["pairs"])
    _, unpaired = compared(DESIGNS["pairs"], pairs=None)
    assert (paired.called & data.differs).sum() > 1.2 * (unpaired.called & data.differs).sum()


def test_a_pool_without_a_partner_ends_the_pairing_with_a_warning():
    _, found = compared(replace(SMALL, sites=2000, pools=(3, 2)), pairs=[1, 2, 3, 1, 2])
    assert "pairs are not used, since pool 2 has no partner" in found.warnings[-1]


def test_the_two_nulls_part_only_where_the_groups_differ_everywhere():
    data, empirical = compared(DESIGNS["other ancestry"])
    _, replicates = compared(DESIGNS["other ancestry"], null="replicates")
    assert false_fraction(data, replicates) > 0.5
    assert "use --null replicates" in empirical.warnings[0] and "use --null empirical" in replicates.warnings[0]
    data, replicates = compared(SMALL, null="replicates")
    assert false_fraction(data, replicates) < 0.085 and not replicates.warnings


def test_sites_whose_libraries_scatter_are_not_called():
    data, rng = draw(SMALL, 3), np.random.default_rng(3)
    noisy = ~data.differs & (rng.random(len(data.alt)) < 0.05)
    data.alt[noisy] = rng.binomial(data.depth[noisy], rng.beta(3, 3, data.alt[noisy].shape))
    assert ebcore.compare_counts(data.alt, data.depth, 100, data.groups).called[noisy].mean() < 0.02


def test_a_founder_in_several_columns_counts_once():
    data = draw(replace(SMALL, pools=(1, 4), drift=0.03, sites=4000), 1)
    once = ebcore.compare_counts(data.alt, data.depth, 100, data.groups)
    columns = [0, 0, 0, 0, 1, 2, 3, 4]
    copied = ebcore.compare_counts(
        data.alt[:, columns], data.depth[:, columns], 100, data.groups[columns], pairs=[1, 2, 3, 4] * 2
    )
    assert "repeat another's counts exactly" in copied.warnings[0]
    assert np.array_equal(copied.called, once.called) and once.called.any()


@pytest.mark.parametrize("study", [SMALL, replace(SMALL, pools=(4, 4), drift=0.05, fraction=0.1)])
def test_only_a_mislabelled_pool_is_pointed_out(study):
    _data, found = compared(study)
    assert not found.warnings
    _, found = compared(study, groups=[0, 0, 0, 0, 1, 0, 1, 1])
    assert "These pools sit with the other group, so check their labels: pool 5." in " ".join(found.warnings)


def test_sites_that_drop_out_of_many_libraries_may_be_noisier():
    data = draw_dropouts(5, sites=16_000)
    found = ebcore.compare_counts(data.alt, data.depth, "unknown", data.groups)
    assert found.called.sum() > 400 and false_fraction(data, found) < 0.08


@pytest.mark.parametrize(("pools", "haploids"), [((3, 3), 100), ((1, 1), 100), ((3, 3), "unknown")])
def test_a_small_study_is_answered_and_keeps_its_level(pools, haploids):
    false = 0
    for seed in range(20):
        data = draw(replace(SMALL, sites=25, pools=pools, depths=(400, 400), fraction=0), seed)
        data.alt[:3] = data.depth[:3] * np.where(data.groups, 0.9, 0.05)
        found = ebcore.compare_counts(data.alt, data.depth, haploids, data.groups)
        assert found.called[:3].all() and "leans on the pools' sizes" in " ".join(found.warnings)
        false += (found.lfdr[3:] < 0.1).sum()
    assert false <= 4


def test_lines_from_a_clone_have_no_common_allele_to_learn_from():
    alt = np.array([[0, 0, 0, 14, 17, 15], [0, 0, 0, 1, 1, 0]])
    found = ebcore.compare_counts(alt, np.full(alt.shape, 100), 1000, ["a", "a", "a", "b", "b", "b"])
    assert found.lfdr[0] < 0.01 < 0.5 < found.lfdr[1]


def test_the_sample_is_bounded_and_does_not_depend_on_the_blocks():
    counts = np.arange(30_000, dtype=np.uint32)[:, None].repeat(500, axis=1)
    samples = []
    for size in (700, 30_000):
        sampler = Sampler(Design.of([0, 1] * 250, [""] * 500, [20] * 500))
        for start in range(0, len(counts), size):
            block = counts[start : start + size]
            sampler.add(block, np.where(block % 30 == 0, 2 * block + 10, block))
        samples.append(sampler.finish())
    assert np.array_equal(samples[0].alt, samples[1].alt)
    assert len(samples[0].alt) == 2000 + 999 and samples[0].stands_for.sum() == pytest.approx(30_000)
    assert samples[0].stands_for @ samples[0].alt[:, 0] == pytest.approx(counts[:, 0].sum(), rel=0.01)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"groups": "aaaa"}, "has 1 values"),
        ({"groups": [0, 0, 0, 0]}, "one of two labels"),
        ({"groups": [0, 1, 2, 2]}, "one of two labels"),
        ({"pairs": [1, 2]}, "pairs has 2 values"),
        ({"null": "none"}, "must be one of"),
        ({"groups": None}, "give one of groups, time, covariate and outliers, not none"),
        ({"outliers": True}, "not groups and outliers"),
        ({"lines": "abab"}, "lines applies to time"),
    ],
)
def test_refusals(change, message):
    with pytest.raises(ebcore.OptionError, match=message):
        ebcore.compare_counts(np.full((10, 4), 5), np.full((10, 4), 10), 20, **{"groups": [0, 0, 1, 1]} | change)
