"""The figures of the whole genome, with intervals from resampled blocks."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ebcore.alleles.window_depths import BLOCK_TILES
from ebcore.diversity.survey import FIELDS, PAIR_FIELDS, SITES, Diversity, Sums, Survey
from ebcore.stats.arrays import Floats, leading_components

_BLOCKS = 100  # each gathers stretches from all over the genome
_STRETCHES = 1000  # in a large genome; each is then far longer than linkage reaches
_MIN_BLOCKS = 5  # with fewer, resampling says nothing
_DRAWS, _SEED = 400, 1
STATISTICS = ("pi", "theta", "tajima_d")


@dataclass(frozen=True)
class GenomeWide:
    diversity: Diversity  # with a value for each pool
    intervals: dict[str, Floats]  # for each of STATISTICS: 2 x pools
    spectra: Floats  # pools x carriers in the sample, from 1: alleles for each site
    dxy: Floats  # pools x pools; NaN if no output needs it
    fst: Floats

    def principal_components(self) -> tuple[Floats, Floats]:
        """Each pool's place on the first two, and their fractions of the variance. Distances are net divergences."""
        distances = self.dxy * np.where(np.isnan(self.fst), 1, self.fst)  # a haploid has no diversity to take off
        is_known = np.isfinite(distances)
        distances = np.where(is_known, distances, distances[is_known].sum() / max(is_known.sum(), 1))
        np.fill_diagonal(distances, 0)
        centred = distances - distances.mean(axis=0) - distances.mean(axis=1, keepdims=True) + distances.mean()
        return leading_components(-centred / 2)


class Blocks:
    """Adds up the tiles of a run as they come."""

    def __init__(self, survey: Survey, sites: int) -> None:
        pools = len(survey.spectra)
        self._survey, self._tiles_in_stretch = survey, 1 + sites // (_STRETCHES * BLOCK_TILES.width)
        self._sums = np.zeros((_BLOCKS, pools, FIELDS), np.int64)
        self._pairs = np.zeros((pools, pools, PAIR_FIELDS), np.int64)
        self._last, self._stretches = -1, -1

    def add(self, tiles: Sums) -> None:
        has_reads = tiles.pools[..., SITES].any(axis=1)
        contigs, numbers = np.divmod(tiles.numbers[has_reads], 1 << 32)
        stretches = np.append(self._last, (contigs << 32) + numbers // self._tiles_in_stretch)
        counted = self._stretches + np.cumsum(np.diff(stretches, prepend=self._last) > 0)
        np.add.at(self._sums, counted[1:] % _BLOCKS, tiles.pools[has_reads])
        self._last, self._stretches = stretches[-1], counted[-1]
        if tiles.pairs.size:
            self._pairs += tiles.pairs[0]

    def finish(self) -> GenomeWide:
        survey, sums = self._survey, self._sums[: self._stretches + 1]
        whole, pools = survey.diversity(sums.sum(axis=0)), len(survey.spectra)
        intervals = {name: np.full((2, pools), np.nan) for name in STATISTICS}
        if len(sums) >= _MIN_BLOCKS:
            draws = np.random.default_rng(_SEED).multinomial(len(sums), np.full(len(sums), 1 / len(sums)), _DRAWS)
            drawn = survey.diversity(np.einsum("db,bpf->dpf", draws, sums))
            intervals = {name: np.quantile(getattr(drawn, name), (0.025, 0.975), axis=0) for name in STATISTICS}
        spectra = [
            np.einsum("n,nc->c", own.alleles, own.carriers.in_sample(survey.sample_size)) for own in survey.spectra
        ]
        per_site = np.array(spectra) / np.where(np.isnan(whole.theta), np.nan, whole.sites)[:, None]
        pairs = survey.divergence(whole.pi, self._pairs)
        return GenomeWide(whole, intervals, per_site, _square(pairs.dxy, whole.pi), _square(pairs.fst, 0 * whole.pi))


def _square(by_pair: Floats, diagonal: Floats) -> Floats:
    matrix, (first, second) = np.diag(diagonal), np.triu_indices(len(diagonal), 1)
    matrix[first, second] = matrix[second, first] = by_pair
    return matrix
