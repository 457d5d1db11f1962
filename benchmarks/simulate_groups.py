"""Simulate the read counts of two groups of pools, with the alleles that truly differ."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.special import expit, logit

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Study:
    pools: tuple[int, int] = (4, 4)
    haploids: int = 100
    depths: tuple[float, float] = (80, 80)
    sites: int = 40_000
    fraction: float = 0.03  # of the sites, that are shifted
    shift: float = 2.0  # the standard deviation of a shift, in log odds
    evenness: float = 3.0  # the Dirichlet parameter of the chromosomes' fractions of a pool
    drift: float = 0.0  # Fst of each pool of the second group, from where it started
    pairs_apart: float = 0.0  # Fst of the population that the two pools of a pair share
    ancestry: float = 0.0  # Fst of each group, from their common ancestor
    empty: float = 0.0  # the fraction of cells without reads


@dataclass(frozen=True)
class Drawn:
    alt: Integers
    depth: Integers
    groups: Integers
    pairs: Integers | None
    differs: NDArray[np.bool_]
    difference: Floats  # between the populations that the groups' pools stand for


def _strayed(rng: Generator, frequency: Floats, fst: float) -> Floats:
    """Ten rounds of binomial sampling, as in a small population."""
    for _ in range(10 if fst else 0):
        frequency = rng.binomial(round(10 / fst), frequency) / round(10 / fst)
    return frequency


def draw(study: Study, seed: int) -> Drawn:
    rng, groups = np.random.default_rng(seed), np.repeat([0, 1], study.pools)
    pairs = np.concatenate([np.arange(count) for count in study.pools]) if study.pairs_apart else None
    start = rng.beta(0.5, 1.0, study.sites).clip(0.01, 0.99)
    differs = rng.random(study.sites) < study.fraction
    frequency = _strayed(rng, np.tile(start[:, None], 2), study.ancestry)[:, groups]
    if pairs is not None:
        frequency = _strayed(rng, np.tile(start[:, None], study.pools[0]), study.pairs_apart)[:, pairs]
    shifts = differs * rng.normal(0, study.shift, study.sites)
    frequency = expit(logit(frequency) + shifts[:, None] * groups)
    difference = frequency[:, groups == 1].mean(axis=1) - frequency[:, groups == 0].mean(axis=1)
    frequency[:, groups == 1] = _strayed(rng, frequency[:, groups == 1], study.drift)

    carriers = rng.binomial(study.haploids, frequency)
    dna, other = rng.gamma(study.evenness * carriers), rng.gamma(study.evenness * (study.haploids - carriers))
    depth = rng.poisson(np.array(study.depths)[groups] * rng.gamma(8, 1 / 8, (study.sites, 1)))
    depth *= rng.random(depth.shape) >= study.empty
    return Drawn(rng.binomial(depth, 0.001 + 0.998 * dna / (dna + other)), depth, groups, pairs, differs, difference)


def sync_text(alt: Integers, depth: Integers, first_position: int = 1, contig: str = "chr1") -> str:
    """A is the reference, and T the other allele."""
    layout = f"{contig}\t%d\tA" + "\t%d:%d:0:0:0:0" * alt.shape[1] + "\n"
    cells = np.stack([depth - alt, alt], axis=2).reshape(len(alt), -1).tolist()
    return "".join(layout % (position, *row) for position, row in enumerate(cells, first_position))
