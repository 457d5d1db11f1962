"""Simulate the read counts of time series, of wild populations and of genes, with what truly has an effect."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import expit, logit

from simulators.common import Flags, Floats, Integers
from simulators.groups import drifted, sequenced


@dataclass(frozen=True)
class Drawn:
    alt: Integers  # sites x pools
    depth: Integers
    arguments: dict[str, Any]  # of `compare_counts`
    effect: Floats  # by site; 0 for none
    start: Floats  # the ancestor's frequency


@dataclass(frozen=True)
class Sites:
    sites: int = 10_000
    fraction: float = 0.03  # of the sites, that have an effect
    haploids: int = 80
    depth: float = 60
    empty: float = 0.0  # the fraction of cells without reads

    def draw(self, rng: Generator, size: float) -> tuple[Floats, Floats]:
        """Each site's first frequency, and its effect: from half this size to twice it, either way."""
        signed = size * 2 ** rng.uniform(-1, 1, self.sites) * rng.choice([-1, 1], self.sites)
        return rng.beta(0.5, 0.7, self.sites).clip(0.01, 0.99), signed * (rng.random(self.sites) < self.fraction)

    def read(self, rng: Generator, frequency: Floats) -> tuple[Integers, Integers]:
        return sequenced(rng, frequency, self.haploids, np.full(frequency.shape[1], self.depth), 3, self.empty)


@dataclass(frozen=True)
class Lines(Sites):
    sizes: tuple[int, ...] = (400,) * 4  # in chromosomes
    times: tuple[int, ...] = (0, 10, 25, 50)
    selection: float = 0.08
    has_one_founder: bool = False


def draw_lines(study: Lines, seed: int) -> Drawn:
    """Wright-Fisher lines, in which selection adds to an allele's log odds in each generation."""
    rng = np.random.default_rng(seed)
    start, selection = study.draw(rng, study.selection)
    pools: list[tuple[str | None, int, Floats]] = [(None, 0, start)] if study.has_one_founder else []
    for number, size in enumerate(study.sizes, 1):
        frequency = start
        for time in range(study.times[-1] + 1):
            if time in study.times and (time or not study.has_one_founder):
                pools.append((f"L{number}", time, frequency))
            frequency = rng.binomial(size, expit(logit(frequency) + selection)) / size
    lines, times, frequencies = zip(*pools, strict=True)
    arguments = {"haploids": study.haploids, "time": times, "lines": lines}
    return Drawn(*study.read(rng, np.column_stack(frequencies)), arguments, selection, start)


@dataclass(frozen=True)
class Wild(Sites):
    pools: int = 18
    regions: int = 3  # whose pools share some of their drift, and lie at similar latitudes
    drift: float = 0.04  # of a region from the ancestor, and again of a pool from its region
    slope: float = 0.2  # in log odds for a degree
    follow_altitude: float = 0.0  # the fraction of the sites that do, which have no effect
    has_outliers: bool = False  # then a site's effect is in a quarter of the pools, and follows nothing


def draw_wild(study: Wild, seed: int) -> Drawn:
    rng, region = np.random.default_rng(seed), np.arange(study.pools) % study.regions
    start, slope = study.draw(rng, study.slope)
    regions = drifted(rng, np.tile(start[:, None], study.regions), study.drift)
    log_odds = logit(drifted(rng, regions[:, region], study.drift))
    north = 4 * (region - region.mean()) + rng.normal(0, 4, study.pools)
    arguments: dict[str, Any] = {"haploids": study.haploids}
    if study.has_outliers:
        log_odds += 15 * slope[:, None] * (rng.random(log_odds.shape).argsort(axis=1) < study.pools // 4)
        arguments["outliers"] = True
    else:
        log_odds += np.outer(slope, north)
        arguments["covariate"] = np.round(45 + north, 2)
    if study.follow_altitude:
        high = north + rng.normal(0, 5, study.pools)
        log_odds += np.outer(study.slope * (rng.random(study.sites) < study.follow_altitude), high)
        arguments["adjust"] = np.round(1000 + 50 * high)
    return Drawn(*study.read(rng, expit(log_odds)), arguments, slope, start)


@dataclass(frozen=True)
class Genes:
    genes: int = 200
    pools: int = 4  # in each group
    haploids: int = 100
    depths: tuple[float, float] = (800, 800)
    error_rates: tuple[float, float] = (5e-4, 5e-4)  # towards one base
    alleles: float = 15  # rare ones in the usual gene
    risky: int = 10  # the first genes, in which the second group has more
    added: int = 30  # copies


GENE_LENGTH = 1000
_CALLED_READS = 4  # an allele is listed if some pool has so many reads more than its errors, as a caller would want


def draw_genes(study: Genes, seed: int) -> tuple[Integers, Integers, Integers, Flags]:
    """The positions from 1, the reads and the depths of the alleles that a caller would list; and the risky genes."""
    rng, groups = np.random.default_rng(seed), np.repeat([0, 1], study.pools)
    counts = rng.poisson(rng.gamma(3, study.alleles / 3, study.genes))
    copies = [rng.poisson(rng.exponential(1 / len(groups), (count, 1)), (count, len(groups))) for count in counts]
    for gene in range(study.risky):
        added = np.eye(len(groups), dtype=int)[study.pools + rng.integers(study.pools, size=study.added)]
        copies[gene] = np.vstack([copies[gene], added])
    position = np.concatenate([1 + gene * GENE_LENGTH + np.arange(len(own)) for gene, own in enumerate(copies)])
    fraction = rng.gamma(4 * np.vstack(copies)) / (4 * study.haploids)
    depth = rng.poisson(np.array(study.depths)[groups] * rng.gamma(10, 0.1, (len(position), 1)))
    errors = np.array(study.error_rates)[groups]
    alt = rng.binomial(depth, np.minimum(fraction + errors, 1))
    is_listed = (alt >= errors * depth + _CALLED_READS).any(axis=1)
    return position[is_listed], alt[is_listed], depth[is_listed], np.arange(study.genes) < study.risky


def write_genes(study: Genes, seed: int) -> tuple[dict[str, str], Flags]:
    """The texts of counts.sync, samples.tsv and genes.bed; and the risky genes."""
    position, alt, depth, is_risky = draw_genes(study, seed)
    cells = (
        "\t".join(f"{d - x}:{x}:0:0:0:0" for x, d in zip(*row, strict=True)) for row in zip(alt, depth, strict=True)
    )
    pools = (f"p{n}\t{('controls', 'cases')[n // study.pools]}\t{study.haploids}\n" for n in range(2 * study.pools))
    texts = {
        "counts.sync": "".join(f"chr1\t{place}\tA\t{row}\n" for place, row in zip(position, cells, strict=True)),
        "samples.tsv": "name\tgroup\thaploids\n" + "".join(pools),
        "genes.bed": "".join(f"chr1\t{n * GENE_LENGTH}\t{(n + 1) * GENE_LENGTH}\tg{n}\n" for n in range(study.genes)),
    }
    return texts, is_risky
