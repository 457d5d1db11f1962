"""The compiled score against the plain version of docs/methods.md."""

from dataclasses import replace
from itertools import product

import numpy as np
import plain_model
import pytest
from random_alleles import experiment_of, random_rates, random_table, random_weights, table_of
from scipy.special import comb, xlogy

from ebcore.calling._sizes import RATE_CLASSES
from ebcore.calling.alleles import Alleles
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.causes.errors import SequencingError
from ebcore.calling.depths import DepthSpread
from ebcore.calling.grids import STRAND_BIASES
from ebcore.calling.mixture import Mixture, causes_of, default_weights, within_limits
from ebcore.calling.terms import Weighing

DESIGNS = {
    "one pool": {"haploids": [40]},
    "unequal pools": {"haploids": [4, 6, 100]},
    "individuals": {"haploids": [2, 2, 1]},
    "no annotations": {"haploids": [20, 20], "has_annotations": False},
    "a control": {"haploids": [200, 2], "controls": 1},
    "a contaminated control": {"haploids": [200, 2], "controls": 1, "leak_chance": 0.9},
    "two controls": {"haploids": [20, 30, 20, 50], "controls": 2},
    "a clone": {"haploids": [100, 60, 100], "controls": 1, "unknown": True},
    "replicates": {"haploids": [100, 30, 100, 100], "sample": [0, 1, 0, 0], "strand_bias": STRAND_BIASES[2]},
    "replicates and a clone": {"haploids": [50, 50, 50], "sample": [0, 0, 2], "controls": 1, "unknown": True},
}


@pytest.mark.parametrize("design", DESIGNS)
def test_the_posterior_of_every_cause(design):
    rng, pools = np.random.default_rng(list(design.encode())), len(DESIGNS[design]["haploids"])
    experiment = experiment_of(**DESIGNS[design], rates=random_rates(rng, pools))
    table, weights = random_table(rng, 90, pools), random_weights(rng, experiment)
    found = Mixture(Alleles(table, experiment), weights).posterior(weights)
    plain = [plain_model.posterior(experiment, weights, *row) for row in zip(table.alleles, table.counts, strict=True)]
    assert list(plain[0]) == [cause.name for cause in causes_of(experiment)]
    for cause in found:
        expected = np.array([row[cause] for row in plain])
        assert (expected > 1e-6).sum() >= 5, f"these alleles hardly try {cause}"
        # The kernels use Stirling's formula and Laplace's method, which are good to a few percent.
        np.testing.assert_allclose(found[cause], expected, rtol=0.1, atol=1e-12, err_msg=cause)


@pytest.mark.parametrize("pools", [1, 3, 400])
@pytest.mark.parametrize("depth", [1, 1000, 100_000_000])
def test_extreme_counts_give_the_plain_verdict(pools, depth):
    experiment = experiment_of([20] * pools, has_annotations=False, depth=2 * depth * pools)
    usual = DepthSpread.of(np.array([2.0 * depth * pools]), np.zeros(1, int), np.ones(1))  # or it may be a copy
    experiment = replace(experiment, depths=usual)
    weights = within_limits(default_weights(experiment), experiment)
    fractions = np.array([0, 0.002, 0.5, 1])[:, None, None] * np.ones((pools, 2))
    lfdr = Mixture(Alleles(table_of(np.rint(fractions * depth), depth), experiment), weights).lfdr(weights)
    assert ((lfdr >= 0) & (lfdr <= 1)).all()
    assert lfdr[:2].min() > 0.99
    assert depth == 1 or lfdr[2:].max() < 0.01


@pytest.mark.parametrize("noisy", [0.003, 0.03, 0.1])
@pytest.mark.parametrize("depths", [(200, 200), (60, 900), (900, 60)])
def test_errors_never_fit_unlike_pools_better_than_their_own_shares_do(noisy, depths):
    rates, depths = BaseRates.flat(2, 3e-4), np.array(depths)
    experiment = experiment_of(
        [10, 10], rates=replace(rates, exact=rates.exact * np.array([noisy / 3e-4, 1])[:, None, None, None])
    )
    alt = np.minimum(list(product([0, 1, 3, 10, 25, 50], repeat=2)), depths // 2)
    table, weights = table_of(alt[..., None] * [1, 1], depths[:, None]), default_weights(experiment)
    errors = Mixture(Alleles(table, experiment), weights).causes.of(SequencingError)
    found = errors.log_scale + np.log(errors.mass(Weighing(weights)).value / errors.odds(weights))
    best = 2 * (xlogy(alt, alt / depths) + xlogy(depths - alt, 1 - alt / depths)).sum(axis=1)
    assert (found - best).max() <= 0


@pytest.mark.parametrize("rate_class", [4, 17], ids=["a multiple", "an added rate"])
def test_a_spread_only_moves_probability_between_unlike_pools(rate_class):
    rates, depth = BaseRates.flat(2, 0.001), 60
    rates = replace(
        rates, exact=rates.exact * np.array([30, 1])[:, None, None, None], proneness=rates.proneness * [2, 0.1]
    )
    experiment = experiment_of([10, 10], rates=rates)
    alt = np.indices((depth // 2 + 1,) * 2).reshape(2, -1).T
    table = table_of(alt[..., None] * [1, 0], np.array([depth, 0]))
    weights = default_weights(experiment)
    weights["strand_rate_classes"] = np.tile(np.eye(RATE_CLASSES)[rate_class], (len(weights["strand_rate_classes"]), 1))
    weights["shared_rate_classes"][:] = 0
    errors, totals = Mixture(Alleles(table, experiment), weights).causes.of(SequencingError), []
    for spread in np.eye(4):
        weights["strand_spreads"][:] = spread
        totals.append(np.exp(errors.log_scale) * errors.mass(Weighing(weights)).value @ comb(depth, alt).prod(axis=1))
    assert totals[1:] == pytest.approx([totals[0]] * 3, rel=1 / 3)  # the spreads treat binomial counts as Poisson
