"""Experiments and alleles that reach every branch of the adaptive model."""

import numpy as np

from ebcore.alleles._layout import ALT, CONTEXTS, DELETED, DEPTH, TOUCHING
from ebcore.alleles.table import MOTIF_NAMES, AlleleTable
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.depths import DepthSpread
from ebcore.calling.experiment import Experiment, Pools
from ebcore.calling.grids import FractionGrid
from ebcore.calling.mixture import declared_weights
from ebcore.calling.weights import normalised
from ebcore.counts._pileup import NO_QUALITY


def experiment_of(
    haploids, controls=0, sample=None, unknown=False, rates=None, has_annotations=True, depth=100, **flags
):
    """The last pools are the controls. With `unknown`, the sizes are not the user's but the model's."""
    sizes, numbers = np.array(haploids), np.arange(len(haploids))
    pools = Pools(sizes * (not unknown), numbers >= len(sizes) - controls, np.array(sample or numbers), sizes)
    rates = rates or BaseRates.flat(len(haploids), 0.002)
    # Half of the depths of `random_table`, so that many of its alleles could be those of a collapsed paralog.
    depths = DepthSpread.of(np.array([8.0, 40, 600, 9, 45, 500]) * len(sizes), np.repeat([0, 1], 3), np.ones(6))
    return Experiment(
        pools, rates, FractionGrid(pools.prior), depth, depths, has_annotations, **{"stranded": True} | flags
    )


def random_rates(rng, pools):
    exact = rng.lognormal(0, 0.5, (pools, 2, CONTEXTS, 4)) * [0.008, 0.002, 0.0005, 0.0001]
    proneness, motifs = rng.lognormal(0, 0.3, (CONTEXTS, pools)), rng.lognormal(0, 0.5, (pools, len(MOTIF_NAMES)))
    return BaseRates(exact, rng.dirichlet([3] * 4, pools), proneness, motifs)


def random_weights(rng, experiment, spread=1.0):
    weights = {}
    for name, weight in declared_weights(experiment).items():
        values = weight.default * rng.lognormal(0, spread, weight.default.shape)
        weights[name] = normalised(values) if weight.is_distribution else values
    return weights


def random_table(rng, size, pools):
    table = AlleleTable.zeros(size, pools)
    alleles, shape = table.alleles, (size, pools, 2)
    alleles["context"] = np.where(
        rng.random(size) < 0.7, rng.choice([1, 2, 7, 11], size), rng.integers(16, CONTEXTS, size)
    )
    alleles["ambiguous_fraction"], alleles["nearby_indel_fraction"] = rng.beta(0.2, 1, (2, size))
    alleles["nearby_run"], alleles["usual_annotations"] = rng.integers(1, 10, size), rng.beta(1, 5, (size, 2))
    depth = table.counts[..., DEPTH] = rng.poisson(rng.choice([8, 40, 600], (size, 1, 1)), shape) * (
        rng.random(shape) > 0.05
    )
    # A rate for the site, which may spare some pools and one strand.
    rate = rng.choice([0.003, 0.02, 0.1, 0.4, 0.97], (size, 1, 1))
    rate = (
        rate * rng.choice([1, 1, 1, 0.1, 0.003], (size, pools, 1)) * rng.choice([1, 1, 1, 1, 0.5, 0.02], (size, 1, 2))
    )
    rate[: size // 8] = 0.5  # as a collapsed paralog would give
    alt = rng.binomial(depth, rate)
    table.counts[..., ALT:] = rng.multinomial(alt, [0.1, 0.2, 0.3, 0.4])
    table.counts[..., DELETED] = rng.binomial(depth - alt, rng.choice([0, 0, 0.8], (size, 1, 1)))
    alleles["annotations"] = rng.binomial(alt.sum(axis=(1, 2))[:, None], rng.choice([0.05, 0.1, 0.9], (size, 3)))
    is_snv = alleles["context"] < 16
    alleles["length"], alleles["motif"] = ~is_snv, rng.integers(len(MOTIF_NAMES), size=size)
    alleles["swapped"], alleles["companions"] = rng.random(size) < 0.2, rng.poisson(1.5, size)
    alleles["stutter"], alleles["source"] = rng.integers(16, CONTEXTS, (2, size)) * ~is_snv
    alleles["stutter"][::2] = 0  # no other length of a repeat
    alleles["nearby_repeat"], alleles["nearby_snv_fraction"] = rng.integers(2, 16, size), rng.beta(0.2, 0.4, size)
    table.counts[..., TOUCHING] = rng.binomial(depth, rng.choice([0, 0, 0.1, 0.9], (size, pools, 1)))
    return table


def table_of(alt, depth):
    """Arrays of alleles x pools x strands, of one substitution and one quality."""
    table = AlleleTable.zeros(*np.shape(alt)[:2])
    table.alleles["context"] = 1
    table.counts[..., DEPTH], table.counts[..., ALT + NO_QUALITY] = depth, alt
    return table
