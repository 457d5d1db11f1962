"""The fitted pools of one ploidy group. They turn a chunk into sums by window, and sums into statistics."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ebcore.alleles.window_depths import MIN_PAIR_DEPTH, WindowDepths
from ebcore.diversity.evidence import WEIGHT_STEPS, Evidence, Patterns
from ebcore.diversity.spectrum import Spectrum, posterior
from ebcore.diversity.statistics import ratio, tajima_d
from ebcore.inputs.windows import Ints
from ebcore.stats.arrays import Floats, shrunk_ratio

# What a window sums for each pool. The last four are of rare and of common alleles.
SITES, READS, SHOWN_WORTH = 0, 1, slice(2, 4)
SHOWN, EXPECTED_SHOWN, UNSHOWN_PI, UNSHOWN_THETA = (slice(start, start + 2) for start in (4, 6, 8, 10))
FIELDS = 12
# And for each two pools, over the sites that both cover: their number, the squared differences of the frequencies, and
# the first pool's heterozygosity.
PAIR_FIELDS = 3
# Fractions are summed as whole numbers of these units, so that no sum depends on the chunks.
_UNIT, _FREQUENCY_UNIT = 2.0**-30, 2.0**-14
_RARE = 0.1  # a frequency; sweeps and growth change the alleles below it against those above
# In alleles. A window's level is as uncertain as it is large, and its rare alleles differ from that level by about
# half.
_LEVEL_PRIOR, _BAND_PRIOR = 1.0, 4.0


@dataclass(frozen=True)
class Sums:
    numbers: Ints  # of the windows, as in `WindowDepths`
    pools: Ints  # windows x pools x FIELDS
    pairs: Ints  # windows x pools x pools x PAIR_FIELDS; without any pool if pairs are not wanted


@dataclass(frozen=True)
class Diversity:
    """Windows x pools, for each covered site. NaN where that cannot be known."""

    sites: Ints
    depth: Floats
    pi: Floats
    theta: Floats
    tajima_d: Floats


@dataclass(frozen=True)
class Divergence:
    """Windows x pairs."""

    sites: Ints
    dxy: Floats
    fst: Floats


class Survey:
    def __init__(self, spectra: Sequence[Spectrum], sample_size: int, evenness: float) -> None:
        self.spectra, self.sample_size = spectra, sample_size
        self.least_shown = np.array([own.carriers.least_shown for own in spectra])
        sizes = np.array([own.carriers.size if own.carriers.is_counted else np.inf for own in spectra])
        self.sampling, self.has_pi, self.has_theta = 1 / sizes, sizes > 1, sizes >= sample_size
        self._unevenness = (sizes > 2) / (evenness * sizes + 1)
        self._shown_worth, self._by_depth = zip(*map(self._tables, spectra), strict=True)

    def _tables(self, spectrum: Spectrum) -> tuple[Floats, Ints]:
        """What a shown allele adds, by its carriers; and what a site adds, by its depth."""
        carriers, shown = spectrum.carriers, spectrum.prior * spectrum.chance_shown
        worth = carriers.worth(self.sample_size)
        bands = np.column_stack([carriers.frequencies < _RARE, carriers.frequencies >= _RARE]) * (worth[:, :1] > 0)
        unshown = [np.einsum("kn,nb->kb", (spectrum.prior - shown) * own, bands) for own in worth.T]
        by_depth = np.rint(np.hstack([np.einsum("kn,nb->kb", shown, bands), *unshown]) / _UNIT).astype(np.int64)
        by_depth[0] = 0
        return np.hstack([worth, bands]), by_depth

    def sum_up(self, evidence: Evidence, depths: WindowDepths) -> tuple[Sums, Sums]:
        """The sums of the windows, and of the tiles. The pairs of all tiles are in one row."""
        sums = np.empty((len(depths.numbers), len(self.spectra), FIELDS), np.int64)
        sums[..., READS] = depths.reads
        for pool, (rows, codes) in enumerate(evidence.shown(self.least_shown)):
            spectrum, (distinct, which) = self.spectra[pool], np.unique(codes, return_inverse=True)
            chances = posterior(spectrum.carriers.odds(Patterns.of(distinct)), spectrum.prior)
            values = np.einsum("pn,nf->pf", chances, self._shown_worth[pool])[which]
            values = np.rint(values * evidence.weight[rows, None] / WEIGHT_STEPS / _UNIT).astype(np.int64)
            running = np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0)
            first, end = np.searchsorted(evidence.keys[rows], depths.bounds).T
            sums[:, pool, SHOWN_WORTH.start : SHOWN.stop] = running[end] - running[first]
            sums[:, pool, EXPECTED_SHOWN.start :] = depths.sites[pool] @ self._by_depth[pool]
            sums[:, pool, SITES] = depths.sites[pool] @ np.minimum(np.arange(depths.sites[pool].shape[1]), 1)

        windows, whole = depths.windows, np.zeros((0, 0, PAIR_FIELDS), np.int64)
        by_window = np.zeros((windows, *whole.shape), np.int64)
        if len(depths.shared_sites):
            ranges = [(0, len(evidence.keys)), *np.searchsorted(evidence.keys, depths.bounds).tolist()]
            moments = _Moments(evidence)
            products = [moments.by_pair(slice(*own)) for own in ranges[: len(depths.shared_sites)]]
            pairs = np.concatenate([depths.shared_sites[..., None], np.array(products)], axis=-1)
            whole, by_window = pairs[0], pairs[1:] if len(pairs) > 1 else by_window
        tiles = Sums(depths.numbers[windows:], sums[windows:], whole[None])
        return Sums(depths.numbers[:windows], sums[:windows], by_window), tiles

    def diversity(self, sums: Ints) -> Diversity:
        """The alleles that a window does not show follow those that it does: (W4) of docs/methods.md."""
        sites, values = sums[..., SITES], sums * _UNIT
        shown, expected = values[..., SHOWN], values[..., EXPECTED_SHOWN]
        level = shrunk_ratio(shown.sum(axis=-1, keepdims=True), expected.sum(axis=-1, keepdims=True), _LEVEL_PRIOR)
        levels = level * shrunk_ratio(shown, level * expected, _BAND_PRIOR)
        unshown = np.stack([(levels * values[..., own]).sum(axis=-1) for own in (UNSHOWN_PI, UNSHOWN_THETA)], axis=-1)
        totals = values[..., SHOWN_WORTH] + unshown
        pi, theta = ratio(totals[..., 0], sites * self.has_pi), ratio(totals[..., 1], sites * self.has_theta)
        return Diversity(sites, ratio(sums[..., READS], sites), pi, theta, tajima_d(pi, theta, sites, self.sample_size))

    def divergence(self, pi: Floats, sums: Ints) -> Divergence:
        """(W5). `pi` is that of the same windows."""
        first, second = np.triu_indices(sums.shape[-2], 1)
        sites = sums[..., first, second, 0]
        squares, seen = (ratio(sums[..., field], sums[..., 0]) * _FREQUENCY_UNIT**2 for field in (1, 2))
        dxy, within = squares[..., first, second], np.zeros(sites.shape)
        for own, other in ((first, second), (second, first)):
            # The sites that both pools cover may be more diverse than the pool's own, or less.
            in_dna = (1 - self.sampling[own]) * (1 - self._unevenness[own])
            shared_pi = np.maximum(pi[..., own] + ratio(seen[..., own, other] - seen[..., own, own], in_dna), 0)
            dxy, within = dxy + np.nan_to_num(shared_pi) * in_dna / 2, within + shared_pi / 2
        return Divergence(sites, np.maximum(dxy, 0), 1 - ratio(within, dxy))


class _Moments:
    """Unbiased estimates of frequencies and their squares. They are whole numbers, so BLAS adds them up exactly."""

    def __init__(self, evidence: Evidence) -> None:
        alt, depth = evidence.alt.astype(np.float64), np.maximum(evidence.depth, MIN_PAIR_DEPTH)
        self._is_read = (evidence.depth >= MIN_PAIR_DEPTH).astype(np.float64)
        scale = self._is_read * np.sqrt(evidence.chance)[:, None] / _FREQUENCY_UNIT
        self._firsts = np.rint(scale * alt / depth)
        self._squares = np.rint(self._firsts**2 - scale**2 * alt * (depth - alt) / depth**2.0 / (depth - 1))
        self._unlike = np.rint(2 * scale**2 * alt * (depth - alt) / depth / (depth - 1))

    def by_pair(self, rows: slice) -> Ints:
        """The last two of PAIR_FIELDS."""
        firsts, is_read = self._firsts[rows], self._is_read[rows]
        squares, unlike = self._squares[rows].T @ is_read, self._unlike[rows].T @ is_read
        return np.stack([squares + squares.T - 2 * firsts.T @ firsts, unlike], axis=-1).astype(np.int64)
