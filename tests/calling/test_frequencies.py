"""Carriers against their posterior, by brute force; and frequencies, which borrow nothing."""

import numpy as np
import pytest
from plain_model import carrier_chances
from random_alleles import table_of
from scipy.stats import binom, binomtest

from ebcore.alleles._layout import DELETED, SNV_CONTEXTS
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.carriers import DRIFTS, CarrierPrior
from ebcore.calling.frequencies import FrequencyModel
from ebcore.calling.min_frequency import chance_of_rarer
from ebcore.calling.roles import Roles

CONTEXT = 1
HAPLOIDS = (4, 6)


def with_outliers(chances):
    by_drift = chances.reshape(len(chances), -1, len(DRIFTS))
    return (0.98 * by_drift + 0.02 * by_drift[..., -1:]).reshape(chances.shape)


def random_counts(seed):
    rng = np.random.default_rng(seed)
    depth = rng.integers(5, 60, 2)
    return rng.binomial(depth, rng.choice([0.002, 0.05, 0.3, 0.95], 2)), depth


def on_one_strand(alt, depth):
    return table_of([[[x, 0] for x in alt]], [[[k, 0] for k in depth]])


@pytest.mark.parametrize("seed", range(10))
def test_carriers_are_the_mode_of_their_posterior(seed):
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
    for pool in range(len(HAPLOIDS)):
        chances = joint.sum(axis=1 - pool) / joint.sum()
        assert found.carriers[0, pool] == chances.argmax()
        assert found.doubt[0, pool] == pytest.approx(1 - chances.max(), abs=1e-3)


@pytest.mark.parametrize("others", [0, 50, 100])
@pytest.mark.parametrize("haploids", [2, 10, None])
def test_a_frequency_and_its_interval_are_those_of_the_pools_own_reads(haploids, others):
    prior, table = CarrierPrior([haploids or 20] * 4), on_one_strand([7, others, others, others], [100] * 4)
    model = FrequencyModel([haploids] * 4, prior, prior.neutral_spectrum, BaseRates.flat(4, 0.002), evenness=1e9)
    rate = model.rates.mean[0, 0, CONTEXT]
    expected = (np.array([0.07, *binomtest(7, 100).proportion_ci(method="wilson")]) - rate) / (1 - 4 * rate)
    assert model.estimate(table).frequency[0, 0] == pytest.approx(expected, abs=1e-4)


def test_frequencies_are_unbiased_and_their_intervals_allow_for_uneven_pooling():
    rng, prior, rates = np.random.default_rng(1), CarrierPrior([20]), BaseRates.flat(1, 0.004)
    fractions, rate = rng.beta(4 * 5, 4 * 15, 4000), rates.mean[0, 0, CONTEXT]
    alt = rng.binomial(500, rate + (1 - 4 * rate) * fractions)
    table = table_of(np.stack([alt, 0 * alt], axis=1)[:, None], [[[500, 0]]] * len(alt))
    found = FrequencyModel([20], prior, prior.neutral_spectrum, rates, evenness=4).estimate(table).frequency[:, 0]
    assert found[:, 0].mean() == pytest.approx(0.25, abs=0.002)
    assert 0.94 <= np.mean((found[:, 1] <= 0.25) & (found[:, 2] >= 0.25)) <= 0.96


@pytest.mark.parametrize("depth", [60, 100, 130])
def test_a_faint_allele_goes_to_the_pool_that_shows_it(depth):
    """Each pool fits no carrier far better than one, by more than a difference of two doubles could resolve."""
    rates, prior, table = BaseRates.flat(3, 0.001), CarrierPrior([2] * 3), on_one_strand([0, 6, 0], [depth] * 3)
    model = FrequencyModel([2] * 3, prior, prior.neutral_spectrum, rates, evenness=10)
    assert model.estimate(table).carriers.tolist() == [[0, 1, 0]]
    chances = [model.chance_of_fewer(table, fraction, np.ones(3, bool))[0] for fraction in (0.05, 0.6)]
    assert chances == pytest.approx([0, 1], abs=1e-6)


@pytest.mark.parametrize("haploids", [20, None])
@pytest.mark.parametrize(("stutters", "frequency"), [(0.03, 1), (1e-5, 0.9)])
def test_reads_that_lack_the_base_count_against_an_snv_only_if_they_are_no_stutters(haploids, stutters, frequency):
    rates, prior, table = BaseRates.flat(1, 1e-4), CarrierPrior([20]), on_one_strand([900], [1000])
    rates.exact[:, :, SNV_CONTEXTS:], table.counts[0, 0, 0, DELETED] = stutters, 100
    found = FrequencyModel([haploids], prior, prior.neutral_spectrum, rates, evenness=1e9).estimate(table)
    assert found.frequency[0, 0, 0] == pytest.approx(frequency, abs=0.005)


@pytest.mark.parametrize(("stutters", "chance"), [(0.05, 0), (1e-5, 1)])
def test_the_least_frequency_leaves_stuttered_reads_out_as_the_frequency_does(stutters, chance):
    rates, prior, table = BaseRates.flat(1, 1e-4), CarrierPrior([20]), on_one_strand([9000], [100_000])
    rates.exact[:, :, SNV_CONTEXTS:], table.counts[0, 0, 0, DELETED] = stutters, 20_000
    model = FrequencyModel([None], prior, prior.neutral_spectrum, rates, evenness=1e9)
    assert chance_of_rarer(table, 0.1, Roles.of([None]), model, 200) == pytest.approx(chance, abs=1e-6)
