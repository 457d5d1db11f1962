"""Pools of wild populations as counts of bases, with the true diversity of their chromosomes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

Floats, Ints = NDArray[np.float64], NDArray[np.int64]
SYNC_BASES = "ATCG"
SAMPLE = 20
SWEEP = slice(20_000, 30_000)  # the first pool keeps a twentieth of its variants here
_LOWEST = 1e-3  # the frequency from which the ancestors' alleles are drawn
_ROUGHNESS = 0.7  # the standard deviation of the log of a site's error rate


@dataclass(frozen=True)
class Populations:
    haploids: tuple[int, ...] = (100, 100, 40)  # the second pool has grown, and has many rare alleles of its own
    sites: int = 100_000
    theta: float = 0.005
    drift: float = 0.05
    depth: float = 60
    error_rate: float = 0.003
    is_rough: bool = False  # errors differ from site to site


@dataclass(frozen=True)
class Genomes:
    study: Populations
    carriers: Ints  # sites x pools

    @property
    def frequencies(self) -> Floats:
        return self.carriers / np.array(self.study.haploids)

    def pi(self) -> Floats:
        """Sites x pools, like the next two."""
        sizes = np.array(self.study.haploids)
        return 2 * self.carriers * (sizes - self.carriers) / (sizes * (sizes - 1))

    def in_sample(self, count: int) -> Floats:
        """The chance of so many carriers among SAMPLE chromosomes."""
        chances = [stats.hypergeom.pmf(count, size, np.arange(size + 1), SAMPLE) for size in self.study.haploids]
        return np.column_stack([own[carriers] for own, carriers in zip(chances, self.carriers.T, strict=True)])

    def theta(self) -> Floats:
        return (1 - self.in_sample(0) - self.in_sample(SAMPLE)) / (1 / np.arange(1, SAMPLE)).sum()

    def dxy(self, one: int, other: int) -> Floats:
        first, second = self.frequencies[:, [one, other]].T
        return np.asarray(first + second - 2 * first * second)


def draw_genomes(study: Populations, seed: int) -> Genomes:
    rng, sizes = np.random.default_rng(seed), np.array(study.haploids)
    varies = rng.random(study.sites) < study.theta * -np.log(_LOWEST)
    ancestral, concentration = _LOWEST ** rng.random((varies.sum(), 1)), 1 / study.drift - 1
    drifted = rng.beta(ancestral * concentration, (1 - ancestral) * concentration, (len(ancestral), len(sizes)))
    carriers = np.zeros((study.sites, len(sizes)), np.int64)
    carriers[varies] = rng.binomial(sizes, drifted)
    carriers[SWEEP, 0] *= rng.random(len(carriers[SWEEP])) < 0.05
    if len(sizes) > 1:
        is_new = ~varies & (rng.random(study.sites) < 6 * study.theta)
        carriers[is_new, 1] = np.minimum(rng.zipf(2, is_new.sum()), sizes[1] // 2)
    return Genomes(study, carriers)


def draw_reads(genomes: Genomes, seed: int) -> Ints:
    """Sites x pools x (reference, allele, and the two other bases)."""
    study, rng = genomes.study, np.random.default_rng([seed, 1])
    rates = np.full((study.sites, 1, 4), study.error_rate / 3)
    if study.is_rough:
        rates *= rng.lognormal(-(_ROUGHNESS**2) / 2, _ROUGHNESS, rates.shape)
    true = np.stack([1 - genomes.frequencies, genomes.frequencies, *np.zeros((2, *genomes.carriers.shape))], axis=2)
    chances = true * (1 - rates.sum(axis=2, keepdims=True)) + rates
    return rng.multinomial(rng.poisson(study.depth * rng.gamma(10, 0.1, genomes.carriers.shape)), chances)


def sync_text(reads: Ints, contig: str = "chr1") -> str:
    """The reference is random, and the same in every call."""
    turns = np.random.default_rng(0).integers(4, size=len(reads))
    counts = np.take_along_axis(reads, (np.arange(4) - turns[:, None])[:, None] % 4, axis=2).reshape(len(reads), -1)
    line = f"{contig}\t%d\t%s" + "\t%d:%d:%d:%d:0:0" * reads.shape[1] + "\n"
    return "".join(line % (site + 1, SYNC_BASES[turns[site]], *row) for site, row in enumerate(counts.tolist()))
