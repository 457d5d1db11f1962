"""Simulate the read counts of two groups of pools, with the alleles that truly differ.

draw               a study of any layout: unequal groups, pairs, drift, empty cells
draw_with_oracle   a study on a grid of frequencies, for which the best possible test can be computed
draw_dropouts      libraries in which sites drop out, as in RAD-seq
draw_bulks         the two tails of an F2, with linked markers
plant_differences  real counts, with differences added
"""

import functools
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy import stats
from scipy.special import expit, logit

from simulators.common import Flags, Floats, Integers

_ERROR_RATE = 0.001  # a base quality of 30


@dataclass(frozen=True)
class Counts:
    alt: Integers  # sites x pools
    depth: Integers
    groups: Integers  # 0 or 1, for each pool
    differs: Flags  # for each site


def sync_text(alt: Integers, depth: Integers, first_position: int = 1, contig: str = "chr1", step: int = 1) -> str:
    """Return counts in the sync format. A is the reference, and T the other allele."""
    layout = f"{contig}\t%d\tA" + "\t%d:%d:0:0:0:0" * alt.shape[1] + "\n"
    cells = np.stack([depth - alt, alt], axis=2).reshape(len(alt), -1).tolist()
    return "".join(layout % (first_position + step * number, *row) for number, row in enumerate(cells))


def sample_sheet(groups: Integers, haploids: int | str) -> str:
    """Return the sample sheet that goes with `sync_text`."""
    rows = [f"pool{number}\t{'ab'[group]}\t{haploids}\n" for number, group in enumerate(groups, 1)]
    return "name\tgroup\thaploids\n" + "".join(rows)


# A study of any layout

_GENERATIONS_OF_DRIFT = 10  # enough for alleles to be lost, as they are in a small population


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
class Drawn(Counts):
    pairs: Integers | None
    difference: Floats  # between the populations that the groups' pools stand for


def drifted(rng: Generator, frequency: Floats, fst: float) -> Floats:
    """Let frequencies drift by binomial sampling, in a population of the size that gives this Fst."""
    if not fst:
        return frequency
    size = round(_GENERATIONS_OF_DRIFT / fst)
    for _ in range(_GENERATIONS_OF_DRIFT):
        frequency = rng.binomial(size, frequency) / size
    return frequency


def draw(study: Study, seed: int) -> Drawn:
    """Draw the counts of a study."""
    rng, groups = np.random.default_rng(seed), np.repeat([0, 1], study.pools)
    pairs = np.concatenate([np.arange(count) for count in study.pools]) if study.pairs_apart else None
    start = rng.beta(0.5, 1.0, study.sites).clip(0.01, 0.99)
    differs = rng.random(study.sites) < study.fraction
    frequency = drifted(rng, np.tile(start[:, None], 2), study.ancestry)[:, groups]
    if pairs is not None:
        frequency = drifted(rng, np.tile(start[:, None], study.pools[0]), study.pairs_apart)[:, pairs]
    shifts = differs * rng.normal(0, study.shift, study.sites)
    frequency = expit(logit(frequency) + shifts[:, None] * groups)
    difference = frequency[:, groups == 1].mean(axis=1) - frequency[:, groups == 0].mean(axis=1)
    frequency[:, groups == 1] = drifted(rng, frequency[:, groups == 1], study.drift)

    depths = np.array(study.depths)[groups]
    return Drawn(
        *sequenced(rng, frequency, study.haploids, depths, study.evenness, study.empty),
        groups,
        differs,
        pairs,
        difference,
    )


def sequenced(
    rng: Generator, frequency: Floats, haploids: int, depths: Floats, evenness: float, empty: float
) -> tuple[Integers, Integers]:
    """Draw a pool from each population, and its reads of the allele and in all. `frequency` is sites x pools."""
    carriers = rng.binomial(haploids, frequency)
    dna, other = rng.gamma(evenness * carriers), rng.gamma(evenness * (haploids - carriers))
    depth = rng.poisson(depths * rng.gamma(8, 1 / 8, (len(frequency), 1)))
    depth *= rng.random(depth.shape) >= empty
    return rng.binomial(depth, _ERROR_RATE + (1 - 2 * _ERROR_RATE) * dna / (dna + other)), depth


# A study with an oracle. Each step is a matrix of transition chances on a grid, so the likelihood is exact.

_POPULATION = 500  # haploids; the grid has a point for each number of carriers
_FREQUENCIES = np.arange(_POPULATION + 1) / _POPULATION
_DNA_FRACTIONS = np.arange(401) / 400  # of an allele in a pool; finer than any depth here can resolve
_UNMOVED = np.eye(len(_FREQUENCIES))
_GENERATIONS_OF_SELECTION = 30  # usual in evolve-and-resequence studies of flies
_MIN_FREQUENCY = 0.009  # of the minor allele in the population; studies filter out rarer ones
_MIN_READS = 2  # of each allele over all pools, or the site would not be in a table of variants
_NOISY_LIBRARY_SIZE = 9  # a noisy site scatters as if each library were made of this many molecules
_NEGLIGIBLE = 1e-28  # smaller chances are set to 0, since denormal numbers are very slow
_SITES_PER_BATCH = 500  # keeps the oracle's tables in the processor's cache


@dataclass(frozen=True)
class OracleStudy:
    pools: int = 4  # in each group
    haploids: int = 100
    depths: tuple[float, float] = (80, 80)
    sites: int = 50_000
    fraction: float = 0.01  # of the sites, that differ by one of `shifts` or `selection`
    shifts: tuple[float, ...] = ()  # in log odds, either way
    selection: tuple[float, ...] = ()  # coefficients, for or against the allele
    evenness: float = 2.0  # the Dirichlet parameter of the chromosomes' fractions of a pool
    ancestry: float = 0.0  # Fst of the second group, from the first
    noisy: float = 0.0  # the fraction of sites with extra noise in each library


@dataclass(frozen=True)
class OracleCounts(Counts):
    oracle_lfdr: Floats


@dataclass(frozen=True)
class _State:
    """One way for a site's frequency to move from the first group to the second."""

    prior: float
    common_move: Floats  # of the whole group
    own_move: Floats  # of each of its pools


@dataclass(frozen=True)
class _Model:
    spectrum: Floats  # of the first group's frequency
    states: list[_State]  # the first is the null
    libraries: list[tuple[float, Floats]]  # a prior, and the move from a frequency to a fraction of the DNA


def draw_with_oracle(study: OracleStudy, seed: int) -> OracleCounts:
    """Draw the counts of a study, with each site's local fdr under the true model."""
    rng, model, groups = np.random.default_rng(seed), _model(study), np.repeat([0, 1], study.pools)
    states = rng.choice(len(model.states), study.sites, p=[state.prior for state in model.states])
    start = rng.choice(len(_FREQUENCIES), study.sites, p=model.spectrum)
    libraries = rng.choice(len(model.libraries), study.sites, p=[prior for prior, _ in model.libraries])
    depth = np.maximum(1, rng.poisson(np.array(study.depths)[groups] * rng.gamma(20, 1 / 20, (study.sites, 1))))
    dna = np.zeros(depth.shape, int)
    for state_number, state in enumerate(model.states):
        for library_number, (_, to_dna) in enumerate(model.libraries):
            rows = (states == state_number) & (libraries == library_number)
            origins = start[rows], _step(rng, state.common_move, start[rows])
            moves = to_dna, state.own_move @ to_dna
            for pool, group in enumerate(groups):
                dna[rows, pool] = _step(rng, moves[group], origins[group])
    read_chances = _DNA_FRACTIONS * (1 - 2 * _ERROR_RATE) + _ERROR_RATE
    alt = rng.binomial(depth, read_chances[dna])
    kept = np.minimum(alt.sum(axis=1), (depth - alt).sum(axis=1)) >= _MIN_READS
    counts = Counts(alt[kept], depth[kept], groups, states[kept] > 0)
    return OracleCounts(**vars(counts), oracle_lfdr=_oracle_lfdr(model, counts, read_chances))


def _model(study: OracleStudy) -> _Model:
    is_common = np.minimum(_FREQUENCIES, 1 - _FREQUENCIES) >= _MIN_FREQUENCY
    spectrum = np.zeros(len(_FREQUENCIES))
    spectrum[is_common] = 1 / (_FREQUENCIES * (1 - _FREQUENCIES))[is_common]

    apart = _scattered(_FREQUENCIES, 1 / study.ancestry - 1) if study.ancestry else _UNMOVED
    moves = [(_shifted(sign * shift) @ apart, _UNMOVED) for shift in study.shifts for sign in (1, -1)]
    moves += [(_UNMOVED, _evolved(either)) for gain in study.selection for either in (gain, 1 / (1 + gain) - 1)]
    states = [_State(1 - study.fraction, apart, _evolved(0) if study.selection else _UNMOVED)]
    states += [_State(study.fraction / len(moves), *move) for move in moves]

    carriers = np.arange(study.haploids + 1)
    to_carriers = stats.binom.pmf(carriers, study.haploids, _FREQUENCIES[:, None])
    to_dna = to_carriers @ _beta_rows(
        carriers * study.evenness, (study.haploids - carriers) * study.evenness, _DNA_FRACTIONS
    )
    libraries = [(1 - study.noisy, to_dna)]
    if study.noisy:
        libraries.append((study.noisy, to_dna @ _scattered(_DNA_FRACTIONS, _NOISY_LIBRARY_SIZE)))
    return _Model(spectrum / spectrum.sum(), states, libraries)


def _flushed(chances: Floats) -> Floats:
    return np.where(chances < _NEGLIGIBLE, 0, chances)


def _shifted(log_odds: float) -> Floats:
    return _UNMOVED[np.rint(expit(logit(_FREQUENCIES) + log_odds) * _POPULATION).astype(int)]


@functools.cache
def _evolved(selection: float) -> Floats:
    """Return the move of a Wright-Fisher population under selection."""
    expected = _FREQUENCIES * (1 + selection) / (1 + selection * _FREQUENCIES)
    generation = _flushed(stats.binom.pmf(np.arange(_POPULATION + 1), _POPULATION, expected[:, None]))
    move = _UNMOVED
    for _ in range(_GENERATIONS_OF_SELECTION):
        move = _flushed(move @ generation)
    return move


def _beta_rows(a: Floats, b: Floats, grid: Floats) -> Floats:
    """Return a beta distribution on the grid for each pair of parameters."""
    edges, above_zero = np.r_[0, (grid[1:] + grid[:-1]) / 2, 1], 1e-9
    return np.diff(stats.beta.cdf(edges, a[:, None] + above_zero, b[:, None] + above_zero), axis=1)


def _scattered(grid: Floats, concentration: float) -> Floats:
    return _beta_rows(grid * concentration, (1 - grid) * concentration, grid)


def _step(rng: Generator, move: Floats, origins: Integers) -> Integers:
    """Draw where each of these points of the grid moves to."""
    ends = np.zeros(len(origins), int)
    for origin in np.unique(origins):
        rows = origins == origin
        ends[rows] = rng.choice(move.shape[1], rows.sum(), p=move[origin] / move[origin].sum())
    return ends


def _oracle_lfdr(model: _Model, counts: Counts, read_chances: Floats) -> Floats:
    # Few pairs of counts are distinct, so each pair's likelihood is computed once.
    base = counts.depth.max() + 1
    pairs, index = np.unique(counts.alt * base + counts.depth, return_inverse=True)
    by_dna = _flushed(stats.binom.pmf(pairs[:, None] // base, pairs[:, None] % base, read_chances))
    first, second = (index.reshape(counts.alt.shape)[:, counts.groups == group] for group in (0, 1))
    posterior = np.zeros((len(first), len(model.states)))
    for library_prior, to_dna in model.libraries:
        by_frequency = _flushed(by_dna @ _flushed(to_dna).T)
        for number, state in enumerate(model.states):
            by_origin, common_move = _flushed(by_frequency @ _flushed(state.own_move).T), _flushed(state.common_move)
            for start in range(0, len(first), _SITES_PER_BATCH):
                rows = slice(start, start + _SITES_PER_BATCH)
                of_first, of_second = by_frequency[first[rows]].prod(axis=1), by_origin[second[rows]].prod(axis=1)
                if state.common_move is not _UNMOVED:
                    of_second = of_second @ common_move.T
                posterior[rows, number] += library_prior * state.prior * ((of_first * of_second) @ model.spectrum)
    return posterior[:, 0] / posterior.sum(axis=1)


# Special designs


def draw_dropouts(seed: int, sites: int = 8000, pools: int = 4, fraction: float = 0.05, noisy: float = 0.1) -> Counts:
    """Draw counts with many empty cells. A `noisy` site drops out of more libraries, and scatters in the others."""
    rng, groups = np.random.default_rng(seed), np.repeat([0, 1], pools)
    differs, is_noisy = rng.random(sites) < fraction, rng.random((sites, 1)) < noisy
    scatter, chance_of_reads = np.where(is_noisy, 1, 0.25), np.where(is_noisy, 0.3, 0.6)
    log_odds = logit(rng.uniform(0.1, 0.9, (sites, 1))) + rng.choice((-2, 2), (sites, 1)) * differs[:, None] * groups
    log_odds += rng.normal(0, scatter, log_odds.shape)
    depth = rng.poisson(120, log_odds.shape) * (rng.random(log_odds.shape) < chance_of_reads)
    return Counts(rng.binomial(depth, expit(log_odds)), depth, groups, differs)


@dataclass(frozen=True)
class Bulks:
    plants: int = 300
    plants_per_bulk: int = 30
    chromosomes: int = 10  # of 100 cM each
    markers: int = 500  # on each chromosome
    explained: float = 0.2  # the fraction of the trait's variance that is due to the locus
    evenness: float = 4.0  # the Dirichlet parameter of the plants' fractions of a bulk
    depth: float = 30


def draw_bulks(bulks: Bulks, seed: int) -> Counts:
    """Draw the two tails of an F2. Only the locus, which is on the first chromosome, is marked as differing."""
    rng, gametes = np.random.default_rng(seed), (bulks.plants, 2, bulks.chromosomes)
    switches = rng.random((*gametes, bulks.markers)) < 1 / bulks.markers
    switches[..., 0] = rng.random(gametes) < 0.5
    genotypes = np.logical_xor.accumulate(switches, axis=-1).sum(axis=1).reshape(bulks.plants, -1) / 2
    margin = bulks.markers // 10  # so that the peak has two sides
    locus = rng.integers(margin, bulks.markers - margin)
    # A genotype of 0, 1/2 or 1 has a variance of 1/8.
    trait = genotypes[:, locus] * np.sqrt(8 * bulks.explained)
    order = np.argsort(trait + rng.normal(0, np.sqrt(1 - bulks.explained), bulks.plants))
    tails = order[: bulks.plants_per_bulk], order[-bulks.plants_per_bulk :]
    dna = np.stack([rng.dirichlet(np.full(len(tail), bulks.evenness)) @ genotypes[tail] for tail in tails], axis=1)
    # Either parent's allele may be the counted one.
    dna = np.where(rng.random((len(dna), 1)) < 0.5, dna, 1 - dna).clip(0, 1)
    depth = rng.poisson(bulks.depth, dna.shape) + 1
    return Counts(rng.binomial(depth, dna), depth, np.array([0, 1]), np.arange(len(dna)) == locus)


def plant_differences(counts: Counts, rng: Generator, fraction: float = 0.05, shift: float = 2.0) -> Counts:
    """Thin the reads of one allele in one group, by `shift` in log odds, at a `fraction` of the sites."""
    sites, kept = len(counts.alt), np.exp(-shift)
    differs = rng.random(sites) < fraction
    is_thinned = differs[:, None] & (counts.groups == rng.integers(2, size=(sites, 1)))
    thins_alt = rng.random((sites, 1)) < 0.5
    alt, ref = counts.alt, counts.depth - counts.alt
    alt = np.where(is_thinned & thins_alt, rng.binomial(alt, kept), alt)
    ref = np.where(is_thinned & ~thins_alt, rng.binomial(ref, kept), ref)
    return Counts(alt, alt + ref, counts.groups, differs)
