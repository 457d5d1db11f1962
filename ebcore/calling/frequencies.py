"""Each pool's frequency of a called allele, with a 95% interval, and its number of carriers.

The frequency rests on the pool's own reads. Only the carriers borrow from the other pools.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from ebcore.alleles._layout import DELETED, DEPTH, REF
from ebcore.alleles.table import AlleleTable
from ebcore.calling._frequencies import MISSED_GAP_FRACTION, CarrierPosterior
from ebcore.calling._sizes import ABSENT, FIXED, SEGREGATING
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.carriers import DRIFTS, CarrierPrior
from ebcore.stats.arrays import Floats

# In a larger pool one carrier more or less cannot be seen at any usual depth, so they follow from the frequency.
_MAX_COUNTED_HAPLOIDS = 1000
_Z = 1.96

# Where more reads lack a base than so many times the usual rate, or than this fraction, some molecules truly do.
_MAX_STUTTERS, _MAX_STUTTERED = 5, 0.5

# Where carriers are not counted, reads show an allele if some frequency explains them this much better than errors do.
_SHOWN_ODDS = 100
_SHOWN_FRACTION = 0.25  # or if they are this fraction of the reads, however few: no error is that common
_ERROR_SHAPE = 3.0  # of the beta distribution of a site's error rate, which may well be half or twice the usual one


@dataclass(frozen=True)
class Frequencies:
    """Alleles x pools. A pool without reads has NaN and -1; one of unknown size has -1 carriers."""

    frequency: NDArray[np.float32]  # x 3: the estimate, and the ends of its interval
    carriers: NDArray[np.int32]
    doubt: NDArray[np.float32]  # the chance that `carriers` is not the exact number; NaN if that is not known
    state: NDArray[np.int8]  # ABSENT, SEGREGATING or FIXED

    def __getitem__(self, rows: Any) -> Frequencies:
        return Frequencies(self.frequency[rows], self.carriers[rows], self.doubt[rows], self.state[rows])


class FrequencyModel:
    def __init__(
        self,
        haploids: Sequence[int | None],
        prior: CarrierPrior,
        spectrum: Floats,
        rates: BaseRates,
        evenness: float,
        templates: Floats | float = np.inf,
    ) -> None:
        """`spectrum` holds the components' weights, and `templates` the molecules that each pool's reads come from."""
        self._haploids = np.array([size or 0 for size in haploids], np.int64)
        # What no depth removes of a frequency's variance, over f(1 - f): from the templates, and from uneven pooling.
        self._scatter = 1 / templates + (self._haploids > 2) / (evenness * self._haploids + 1)
        self.is_counted = (self._haploids > 0) & (self._haploids <= _MAX_COUNTED_HAPLOIDS)
        # Half the fitted spectrum and half the neutral one, since the fit is ragged where variants are few.
        prior, spectrum = prior.refined((spectrum + prior.neutral_spectrum) / 2)
        self._spectrum, self.rates, self.evenness = spectrum / prior.presence, rates, evenness
        sizes, size_of_pool = np.unique(self._haploids[self.is_counted], return_inverse=True)
        self._first_row = (np.cumsum(sizes + 1) - sizes - 1)[size_of_pool]
        chances = [_with_outliers(prior.probabilities(size)) for size in sizes]
        self._chances = np.vstack(chances or [np.empty((0, len(spectrum)))])

    def estimate(self, table: AlleleTable, is_likely: NDArray[np.bool_] | bool = True) -> Frequencies:
        """An allele that is unlikely to be there cannot have the prior of a variant, so its reads alone give its
        carriers.
        """
        is_likely = np.broadcast_to(is_likely, len(table))
        if is_likely.all():
            return self._estimate(table, is_likely=True)
        result = _blank(table)
        for rows, are_likely in ((is_likely, True), (~is_likely, False)):
            for name, values in vars(self._estimate(table[rows], are_likely)).items():
                getattr(result, name)[rows] = values
        return result

    def _estimate(self, table: AlleleTable, is_likely: bool) -> Frequencies:
        result, counted, depth = _blank(table), self.is_counted & is_likely, self.informative_reads(table)
        error = base_error_fractions(table, self.rates)
        self._fill_frequencies(table, depth, error, result.frequency)
        if not counted.all():
            result.state[:] = state = _states(table, depth, error, is_likely)
            some = np.clip(np.rint(result.frequency[..., 0] * self._haploids), 1, self._haploids - 1)
            carriers = np.select([state == ABSENT, state == FIXED], [0, self._haploids], some)
            result.carriers[:] = np.where(self._haploids > 0, carriers, -1)
        if counted.any():
            self._posterior().estimate(
                np.ascontiguousarray(table.alleles), table.counts, depth, result.carriers, result.doubt
            )
            carriers = result.carriers[:, counted]
            result.state[:, counted] = np.where(carriers == self._haploids[counted], FIXED, carriers > 0)
        if not is_likely:
            result.doubt[:] = np.nan
        unseen = depth == 0
        result.frequency[unseen], result.carriers[unseen] = np.nan, -1
        return result

    def chance_of_fewer(self, table: AlleleTable, fraction: float, asked: NDArray[np.bool_]) -> Floats:
        """That each of these counted pools has fewer carriers than this fraction, given that the allele varies."""
        sizes = self._haploids[self.is_counted]
        fewest = np.where(asked[self.is_counted], np.ceil(fraction * sizes - 1e-9), sizes + 1).astype(np.int64)
        alleles, depth = np.ascontiguousarray(table.alleles), self.informative_reads(table)
        return self._posterior().chance_of_fewer(alleles, table.counts, depth, fewest)

    def informative_reads(self, table: AlleleTable) -> Floats:
        """Alleles x pools: the depth, less the reads that have lost an SNV's base by a stutter."""
        depth, stutters = table.depth.astype(np.float64), self.rates.stutters
        deleted = table.counts[:, :, 0, DELETED] + table.counts[:, :, 1, DELETED]
        rows = np.flatnonzero(deleted.any(axis=1) & (table.alleles["length"] == 0))
        most = _MAX_STUTTERS * stutters.T[np.minimum(table.alleles["nearby_run"][rows], stutters.shape[1] - 1)]
        depth[rows] -= np.minimum(deleted[rows], np.minimum(most, _MAX_STUTTERED) * depth[rows])
        return depth

    def _posterior(self) -> CarrierPosterior:
        return CarrierPosterior(
            np.flatnonzero(self.is_counted),
            self._haploids[self.is_counted],
            self._first_row,
            self._chances,
            self._spectrum,
            self.rates.by_quality,
            self.rates.mean,
            self.evenness,
        )

    def _fill_frequencies(self, table: AlleleTable, reads: Floats, error: Floats, out: NDArray[np.float32]) -> None:
        """The fraction of the reads and Wilson's interval for it, less what the usual errors explain."""
        depth = np.maximum(reads, 1)
        fraction, width = np.minimum(table.alt / depth, 1), _Z**2 * (1 / depth + self._scatter)
        half_width = np.sqrt(width * (fraction * (1 - fraction) + width / 4))
        low, high = ((fraction + width / 2 + side * half_width) / (1 + width) for side in (-1, 1))
        high[table.alleles["length"] != 0] /= 1 - MISSED_GAP_FRACTION
        for column, value in enumerate((fraction, low, high)):
            out[..., column] = np.clip((value - error) / np.maximum(1 - 4 * error, 0.5), 0, 1)


def _blank(table: AlleleTable) -> Frequencies:
    shape = table.counts.shape[:2]
    return Frequencies(
        np.zeros((*shape, 3), np.float32),
        np.zeros(shape, np.int32),
        np.ones(shape, np.float32),
        np.zeros(shape, np.int8),
    )


def base_error_fractions(table: AlleleTable, rates: BaseRates) -> Floats:
    """Alleles x pools: the fraction of the reads that ordinary errors would give the allele."""
    by_strand = rates.mean[:, :, table.alleles["context"]].transpose(2, 0, 1)
    return (table.counts[..., DEPTH] * by_strand).sum(axis=2) / np.maximum(table.depth, 1)


def _states(table: AlleleTable, depth: Floats, error: Floats, is_called: bool) -> NDArray[np.intp]:
    """A few misread bases make no pool a carrier, and no fixed allele one that segregates."""
    alt = table.alt.astype(np.float64)
    odds = _log_odds_of_allele(alt, depth, error)
    is_shown = (odds > np.log(_SHOWN_ODDS)) | (alt >= _SHOWN_FRACTION * depth)
    is_shown |= is_called & (odds == odds.max(axis=1, keepdims=True))  # the pool that shows a called allele best has it
    ref, others = table.counts[..., REF].sum(axis=2, dtype=np.float64), depth - alt
    missed = MISSED_GAP_FRACTION * (table.alleles["length"][:, None] != 0)
    against = np.maximum(  # any of three bases can be misread for it, and the reference is one of them
        _log_odds_of_allele(ref, depth, error + missed), _log_odds_of_allele(others, depth, 3 * error + missed)
    )
    is_mixed = (against > np.log(_SHOWN_ODDS)) | (others >= _SHOWN_FRACTION * depth)
    return np.where(is_shown & (alt > 0), np.where(is_mixed, SEGREGATING, FIXED), ABSENT)


def _log_odds_of_allele(reads: Floats, depth: Floats, error: Floats) -> Floats:
    """The likelihood of the reads if any frequency is as likely as another, over that if they are errors."""
    rest = _ERROR_SHAPE * (1 - error) / np.maximum(error, 1e-12)
    as_errors = scipy.special.betaln(reads + _ERROR_SHAPE, depth - reads + rest) - scipy.special.betaln(
        _ERROR_SHAPE, rest
    )
    return np.where(reads > 0, scipy.special.betaln(reads + 1, depth - reads + 1) - as_errors, -np.inf)


def _with_outliers(chances: Floats) -> Floats:
    """One pool in fifty may stray far from the others, as under selection, and must not be drawn back to them."""
    strayed = np.repeat(chances[:, len(DRIFTS) - 1 :: len(DRIFTS)], len(DRIFTS), axis=1)
    return 0.98 * chances + 0.02 * strayed
