"""The adaptive model's kernels against a plain version, written from docs/model.md with SciPy's distributions."""

from itertools import product

import numpy as np
import pytest
from scipy.special import comb
from scipy.stats import beta, betabinom, binom

from ebcore.alleles.table import ALT, CONTEXTS, DEPTH, NO_QUALITY, AlleleTable
from ebcore.models.adaptive import grids
from ebcore.models.adaptive._likelihood import Likelihood
from ebcore.models.adaptive._mixture import posterior
from ebcore.models.adaptive._steps import EmSteps
from ebcore.models.adaptive.em import evidence_of
from ebcore.models.adaptive.experiment import Tables
from ebcore.models.adaptive.weights import SETTINGS, default_weights, weight_fitter
from ebcore.models.base_rates import BaseRates
from ebcore.models.carriers import COMPONENTS, DRIFTS, CarrierPrior
from ebcore.models.frequencies import FrequencyModel

CONTEXT = 1
HAPLOIDS = (4, 6)


def table_of(alt, depth):
    """Arrays of alleles x pools x strands."""
    table = AlleleTable.zeros(*np.shape(alt)[:2])
    table.alleles["context"] = CONTEXT
    table.counts[..., DEPTH], table.counts[..., ALT + NO_QUALITY] = depth, alt
    return table


def tables_of(haploids=HAPLOIDS, rate=0.002):
    return Tables(haploids, [False] * len(haploids), BaseRates.flat(len(haploids), rate), has_marks=False)


def carrier_chances(prior, size):
    pairs = product(prior.frequencies, 1 / np.array(DRIFTS) - 1)
    return np.array([betabinom.pmf(np.arange(size + 1), size, p * c, (1 - p) * c) for p, c in pairs]).T


def with_outliers(chances):
    by_drift = chances.reshape(len(chances), -1, len(DRIFTS))
    return (0.98 * by_drift + 0.02 * by_drift[..., -1:]).reshape(chances.shape)


def variant_likelihoods(tables, alt, depth):
    """By component: a sum over every way to place the carriers, but none."""
    rate, grid = tables.rates.mean[0, 0, CONTEXT], grids.ShareGrid(tables.prior)
    by_carriers = [
        grid._given_carriers(size, tables.evenness) @ binom.pmf(x, k, grid.shares + rate * (1 - grid.shares))
        for size, x, k in zip(HAPLOIDS, alt, depth, strict=True)
    ]
    chances = [carrier_chances(tables.prior, size) for size in HAPLOIDS]
    total, present = np.zeros(COMPONENTS), np.zeros(COMPONENTS)
    for first, second in list(product(*(range(size + 1) for size in HAPLOIDS)))[1:]:
        chance = chances[0][first] * chances[1][second]
        total += chance * by_carriers[0][first] * by_carriers[1][second]
        present += chance
    return total / present


def spread_gain(shape, alt, depth):
    """Two pools with gamma factors of their own: the first one's part of their sum is a beta."""
    part = beta.ppf((np.arange(20_000) + 0.5) / 20_000, shape, shape)
    share = part * depth[0] / (part * depth[0] + (1 - part) * depth[1])
    return binom.pmf(alt[0], alt.sum(), share).mean() / binom.pmf(alt[0], alt.sum(), depth[0] / depth.sum())


def level_likelihoods(tables, spreads, alt, depth):
    """By error level, for the pools' reads on one strand."""
    alt, depth = np.array(alt), np.array(depth)
    rates = grids.level_rates(tables.rates.mean[0, 0, CONTEXT])
    concentration = grids.LEVEL_SHAPES / (rates * (1 - rates))
    levels = betabinom.pmf(alt.sum(), depth.sum(), concentration * rates, concentration * (1 - rates))
    levels *= np.prod(comb(depth, alt)) / comb(depth.sum(), alt.sum())
    if alt.sum() > 1:
        gains = [spread_gain(shape, alt, depth) for shape in (20, 3, 0.4)]
        levels[len(grids.MULTIPLES) :] *= spreads[int(alt.sum() >= max(4, 0.02 * depth.sum()))] @ [1, *gains]
    return levels


def random_counts(seed):
    rng = np.random.default_rng(seed)
    depth = rng.integers(5, 60, 2)
    return rng.binomial(depth, rng.choice([0.002, 0.05, 0.3, 0.95], 2)), depth


def on_one_strand(alt, depth):
    return table_of([[[x, 0] for x in alt]], [[[k, 0] for k in depth]])


@pytest.mark.parametrize("seed", range(20))
def test_a_variants_likelihood_is_the_sum_over_carriers(seed):
    tables, (alt, depth) = tables_of(), random_counts(seed)
    table = on_one_strand(alt, depth)
    components, logs = Likelihood(tables, default_weights(tables)).as_variants(table.alleles, table.counts)
    expected = variant_likelihoods(tables, alt, depth)
    found = components[0] * np.exp(logs[0]) * np.prod(comb(depth, alt))
    np.testing.assert_allclose(found, expected, rtol=1e-3, atol=1e-6 * expected.max())


@pytest.mark.parametrize("seed", range(20))
def test_the_local_fdr_is_the_posterior_of_the_errors(seed):
    tables, (alt, depth) = tables_of(), random_counts(seed)
    weights = default_weights(tables)
    weights["spectrum"][COMPONENTS] = 0
    apart = weights["strand"][CONTEXT] @ level_likelihoods(tables, weights["spread"][0], alt, depth)
    shared = weights["shared"][CONTEXT] @ level_likelihoods(tables, weights["spread"][1], alt, depth)
    variant = weights["variant"][CONTEXT] * weights["spectrum"][:COMPONENTS] @ variant_likelihoods(tables, alt, depth)
    lfdr = posterior(evidence_of(tables, weights, on_one_strand(alt, depth)), weights)[0, 0]
    # The kernel uses Stirling's formula and Laplace's method, which are good to a few percent.
    assert lfdr / (1 - lfdr) == pytest.approx((apart + shared) / variant, rel=0.06)


def test_expected_counts_are_the_gradient_of_the_likelihood():
    rng = np.random.default_rng(1)
    depth = rng.integers(5, 40, (50, 2, 2))
    table = table_of(rng.binomial(depth, rng.choice([0.002, 0.03, 0.2], (50, 1, 2))), depth)
    table.alleles["marks"] = rng.binomial(table.alt.sum(axis=1, dtype=int)[:, None], 0.4, (50, 3))
    tables = Tables(HAPLOIDS, [False] * 2, BaseRates.flat(2, 0.002), has_marks=True)
    weights, stands_for = default_weights(tables), rng.uniform(1, 5, 50)
    evidence = evidence_of(tables, weights, table)
    fitter = weight_fitter(tables, stranded=True, uniform=False, depth=100)
    step = EmSteps(fitter, weights, evidence, stands_for, np.zeros((CONTEXTS, SETTINGS, SETTINGS)), 1)
    step.work()
    counts = step.counts
    for name in weights.dtype.names:
        places = np.argsort(counts[name], axis=None)[-3:]
        for place in zip(*np.unravel_index(places, counts[name].shape), strict=True):
            nudged = weights.copy()
            nudged[name][place] *= 1 + 1e-6
            gain = stands_for @ (posterior(evidence, nudged)[3] - posterior(evidence, weights)[3])
            assert gain / 1e-6 == pytest.approx(counts[name][place], rel=1e-3, abs=1e-6), (name, place)


@pytest.mark.parametrize("pools", [1, 3, 400])
@pytest.mark.parametrize("depth", [1, 1000, 100_000_000])
def test_extreme_counts_give_the_plain_verdict(pools, depth):
    tables = tables_of([20] * pools)
    weights = weight_fitter(tables, stranded=True, uniform=False, depth=2 * depth * pools).start()
    shares = np.array([0, 0.002, 0.5, 1])[:, None, None] * np.ones((pools, 2))
    lfdr = posterior(evidence_of(tables, weights, table_of(np.rint(shares * depth), depth)), weights)[0]
    assert ((lfdr >= 0) & (lfdr <= 1)).all()
    assert lfdr[:2].min() > 0.99
    assert depth == 1 or lfdr[2:].max() < 0.01


@pytest.mark.parametrize("seed", range(10))
def test_frequencies_are_the_posterior_over_carriers(seed):
    (alt, depth), rates, prior = random_counts(seed), BaseRates.flat(2, 0.002), CarrierPrior(HAPLOIDS)
    spectrum = prior.neutral_spectrum
    found = FrequencyModel(HAPLOIDS, prior, spectrum, rates, evenness=1e9).estimate(on_one_strand(alt, depth))

    fine, weights = prior.refined(spectrum)
    rate = rates.mean[0, 0, CONTEXT]
    first, second = (
        with_outliers(carrier_chances(fine, size))
        * binom.pmf(x, k, rate + (1 - 4 * rate) * np.arange(size + 1) / size)[:, None]
        for size, x, k in zip(HAPLOIDS, alt, depth, strict=True)
    )
    joint = np.einsum("c,ic,jc->ij", weights / fine.presence, first, second)
    joint[0, 0] = 0
    for pool, size in enumerate(HAPLOIDS):
        chances = joint.sum(axis=1 - pool) / joint.sum()
        mean, low, high = found.frequency[0, pool]
        assert mean == pytest.approx(chances @ np.arange(size + 1) / size, abs=1e-3)
        assert found.carriers[0, pool] == chances.argmax()
        assert found.doubt[0, pool] == pytest.approx(1 - chances.max(), abs=1e-3)
        inside = (low - 1e-6 <= np.arange(size + 1) / size) & (np.arange(size + 1) / size <= high + 1e-6)
        assert chances[inside].sum() > 0.9
