"""The kernels that update the fit, against plain versions in NumPy."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from ebcore.alleles.table import ALT, CONTEXTS, DEPTH, SNV_CONTEXTS, AlleleTable
from ebcore.models._sums import hot_sums, ordinary_sums, strand_sums
from ebcore.models.adaptive._steps import EmSteps
from ebcore.models.adaptive._updates import WeightFitter, log_total_odds, with_refitted_spectrum
from ebcore.models.adaptive.em import evidence_of
from ebcore.models.adaptive.experiment import Tables
from ebcore.models.adaptive.grids import LEVELS, MULTIPLES, ORDINARY
from ebcore.models.adaptive.weights import MISALIGNED, MISMAPPED, SETTINGS, VARIANT, WEIGHTS, default_weights
from ebcore.models.base_rates import BaseRates

TABLES = Tables([20, 8], [False, False], BaseRates.flat(2, 0.001), has_marks=True)
DEFAULTS = default_weights(TABLES)
KINDS = (slice(0, SNV_CONTEXTS), slice(SNV_CONTEXTS, CONTEXTS))
TINY = 1e-30


def scattered(rng):
    values = DEFAULTS.reshape(1).view(np.float64)
    return (values * rng.lognormal(0, 2, values.shape)).view(WEIGHTS).reshape(())


def random_evidence(rng, size):
    table = AlleleTable.zeros(size, 2)
    table.alleles["context"] = rng.integers(0, CONTEXTS, size)
    table.alleles["ambiguous_share"], table.alleles["nearby_indel_share"] = rng.beta(0.1, 1, (2, size))
    depths = table.counts[..., DEPTH] = rng.integers(10, 200, (size, 2, 2))
    table.counts[..., ALT] = rng.binomial(depths, rng.choice([0.001, 0.03, 0.3], (size, 1, 2)))
    table.alleles["marks"] = rng.binomial(table.alt.sum(axis=1, dtype=int)[:, None], rng.random((size, 3)))
    return evidence_of(TABLES, DEFAULTS, table)


def worked(*arguments, threads=1):
    steps = EmSteps(*arguments)
    with ThreadPoolExecutor(threads) as executor:
        list(executor.map(EmSteps.work, [steps] * threads))
    return steps


def shares(values):
    return values / values.sum(axis=-1, keepdims=True)


def ratio(seen, expected, prior):
    return (seen + prior) / (expected + prior)


def total_odds(weights):
    artefacts = weights["artefact"][(np.arange(CONTEXTS) >= SNV_CONTEXTS).astype(int)]
    others = 1 + weights["shared"].sum(axis=1) + weights["variant"]
    return others[:, None, None] + artefacts[:, 0, :, None] + artefacts[:, 1, None, :]


def level_rates(counts, exposure, defaults):
    def smoothed(values):
        multiples, added = np.split(values.sum(axis=0), [len(MULTIPLES)])
        return np.append(multiples, np.convolve(np.pad(added, 1, "edge"), [0.1, 0.8, 0.1], "valid"))

    seen, expected = smoothed(counts), smoothed(defaults * exposure[:, None]) + TINY
    pooled = defaults * np.maximum(ratio(seen, expected, 0.5), (seen - np.sqrt(seen) - 1) / expected)
    return pooled * ratio(counts, pooled * exposure[:, None], 5)


def plain_update(weights, counts, alleles, groups, is_faint, uniform):
    new, cells = np.zeros((), WEIGHTS), alleles / total_odds(weights)
    for kind, rows in enumerate(KINDS):
        exposure, strands = cells[rows].sum(axis=(1, 2)), counts["strand"][rows]
        new["strand"][rows] = shares(level_rates(strands, strands.sum(axis=1), DEFAULTS["strand"][rows]))
        new["shared"][rows] = level_rates(counts["shared"][rows], exposure, DEFAULTS["shared"][rows])
        odds, seen = DEFAULTS["variant"][rows], counts["variant"][rows]
        for classes, prior in ((0 * groups[rows], 0.5), (groups[rows], 4), (np.arange(len(odds)), 10)):
            odds = odds * ratio(np.bincount(classes, seen), np.bincount(classes, odds * exposure), prior)[classes]
        new["variant"][rows] = odds
        by_setting, odds = np.stack([cells[rows].sum(axis=(0, 2)), cells[rows].sum(axis=(0, 1))]), DEFAULTS["artefact"]
        new["artefact"][kind] = odds[kind] * ratio(counts["artefact"][kind], odds[kind] * by_setting, 1)
    new["spread"] = shares(counts["spread"] + 20 * DEFAULTS["spread"])
    new["marks"] = shares(counts["marks"] + 30 * DEFAULTS["marks"])
    for cause, mark in ((VARIANT, 0), (MISALIGNED, 0), (MISMAPPED, 1)):
        new["marks"][:, cause, mark] = DEFAULTS["marks"][:, cause, mark]
    neutral = DEFAULTS["spectrum"]
    spectrum = shares(counts["spectrum"] + (2 if uniform else 20) * neutral)
    most = 3 * neutral * spectrum[~is_faint].sum() / neutral[~is_faint].sum()
    new["spectrum"] = shares(np.where(is_faint, np.minimum(spectrum, most), spectrum))
    return new


def constrained(weights, is_capped, stranded, uniform):
    if not stranded:
        weights["strand"] = np.where(np.arange(LEVELS) == ORDINARY, 1, TINY)
    weights["artefact"][:, 1, 0] = np.minimum(weights["artefact"], 10 * DEFAULTS["artefact"])[:, 1, 0]
    shared = weights["shared"]
    for context, level in np.argwhere(is_capped):
        shared[context, level] = min(shared[context, level], 0.3 * shared[context, level - 1])
    weights["shared"] = TINY if uniform else np.maximum(shared, TINY)
    return weights


def looked_ahead(before, now, momentum):
    ahead = np.zeros((), WEIGHTS)
    for name in WEIGHTS.names:
        values = now[name] * np.clip(now[name] / before[name], 0.5, 2) ** momentum
        ahead[name] = shares(values) if name in ("strand", "spread", "spectrum", "marks") else values
    return ahead


def assert_same_weights(found, expected):
    for name in WEIGHTS.names:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-9, err_msg=name)


def random_limits(rng):
    is_capped = (rng.random((CONTEXTS, LEVELS)) < 0.5) & (np.arange(LEVELS) > 0)
    return rng.integers(0, 3, CONTEXTS, np.uint8), is_capped, rng.random(DEFAULTS["spectrum"].shape) < 0.5


@pytest.mark.parametrize("size, scale", [(0, 0), (5, 1), (400, 1000)])
@pytest.mark.parametrize("stranded, uniform", [(True, False), (False, False), (False, True)])
def test_em_steps(size, scale, stranded, uniform):
    rng = np.random.default_rng([size, stranded, uniform])
    groups, is_capped, is_faint = random_limits(rng)
    fitter = WeightFitter(DEFAULTS, groups, is_capped, is_faint, stranded, uniform)
    assert_same_weights(fitter.start(), constrained(DEFAULTS.copy(), is_capped, stranded, uniform))

    alleles = size * scale * rng.exponential(0.01, (CONTEXTS, SETTINGS, SETTINGS))
    data = random_evidence(rng, size), rng.exponential(scale, size), alleles
    first = before = weights = scattered(rng)
    for step in range(4):
        ahead = looked_ahead(before, weights, step / (step + 3))
        counts = worked(fitter, ahead, *data, 1).counts  # checked against the gradient, beside the likelihoods
        new = plain_update(ahead, counts, alleles, groups, is_faint, uniform)
        before, weights = weights, constrained(new, is_capped, stranded, uniform)
        assert_same_weights(worked(fitter, first, *data, step + 1).weights, weights)
    assert log_total_odds(weights, alleles) == pytest.approx((alleles * np.log(total_odds(weights))).sum())


@pytest.mark.parametrize("threads", [2, 3, 20])
def test_threads_that_share_the_steps_get_the_very_same_weights(threads):
    rng = np.random.default_rng(threads)
    fitter = WeightFitter(DEFAULTS, *random_limits(rng), True, False)
    data = random_evidence(rng, 3000), rng.exponential(9, 3000), rng.exponential(20, (CONTEXTS, SETTINGS, SETTINGS))
    alone, together = (worked(fitter, DEFAULTS, *data, 60, threads=count).weights for count in (1, threads))
    assert alone.tobytes() == together.tobytes() != DEFAULTS.tobytes()


@pytest.mark.parametrize("size", [0, 200])
def test_refitting_the_spectrum_alone(size):
    rng = np.random.default_rng(size)
    start = spectrum = DEFAULTS["spectrum"][:-1]
    components, others, stands_for = rng.lognormal(0, 3, (size, len(start))), rng.random(size), rng.exponential(5, size)
    for _ in range(4):
        joint = components * spectrum
        spectrum = shares(stands_for / (others + joint.sum(axis=1)) @ joint + 20 * start)
    found = with_refitted_spectrum(components, others, stands_for, start, 5)
    np.testing.assert_allclose(found, others + components @ spectrum, rtol=1e-10)


@pytest.mark.parametrize("size, pools, depth", [(0, 2, 30), (300, 1, 30), (300, 7, 8), (50, 9, 1_000_000_000)])
def test_sums_over_a_sample(size, pools, depth):
    rng = np.random.default_rng(pools)
    table, weights = AlleleTable.zeros(size, pools), rng.exponential(1, size) * (rng.random(size) < 0.8)
    contexts = table.alleles["context"] = rng.integers(0, CONTEXTS, size)
    depths = table.counts[..., DEPTH] = rng.integers(0, depth, (size, pools, 2))
    by_quality = table.counts[..., ALT:] = rng.binomial(
        depths[..., None] // 4, rng.choice([0.01, 0.5], (size, 1, 2, 1)), (size, pools, 2, 4)
    )
    reads, in_context = by_quality.sum(axis=3), np.eye(CONTEXTS)[contexts] * weights[:, None]
    all_reads, all_depths = reads.sum(axis=1), depths.sum(axis=1)
    snv_terms = (weights * (contexts < SNV_CONTEXTS))[:, None] * reads.sum(axis=2)
    hot = (all_reads >= np.maximum(0.1 * all_depths, 3)) / (1 + all_reads / 20)
    expected = (
        all_reads,
        all_depths,
        np.einsum("ac,aps->cps", in_context, depths),
        np.einsum("ac,apsq->cq", in_context, by_quality),
        snv_terms.sum(axis=0),
        (snv_terms**2).sum(axis=0),
        np.einsum("ac,as,aps->cp", in_context, hot, reads),
        np.einsum("ac,as,aps->cp", in_context, hot * all_reads / np.maximum(all_depths, 1), depths),
    )
    found = (*strand_sums(table), *ordinary_sums(table, weights), *hot_sums(table, weights, 0.1, 3))
    for ours, plain in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, plain, rtol=1e-10)
