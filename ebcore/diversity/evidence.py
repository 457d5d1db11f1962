"""What the model of `call` says of each allele, and the patterns of reads that the spectra are fitted to."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ebcore.alleles._layout import REF
from ebcore.alleles.table import AlleleTable
from ebcore.alleles.window_depths import CLASS_COUNTS, class_of
from ebcore.calling.causes.errors import SequencingError
from ebcore.calling.causes.variant import Variant
from ebcore.calling.fit import MIN_UNCHECKED_READS, AdaptiveFit
from ebcore.inputs.windows import Ints
from ebcore.stats.arrays import Counts, Floats

# An allele is *shown* in a pool if it has more reads than errors mostly give. Of any other, only that fact is used,
# since the number of alleles with a read or two says more about the error rate than about variants.
_MIN_SHOWN = 2
# Errors at twice the usual rate would be shown at one site in a thousand, as seldom as a species like ours varies.
_RAISED_RATE, _ERRORS_SHOWN = 2.0, 1 / 3000
_LOG_ODDS = np.arange(-6, 12.5, 0.5)  # of a variant against errors. An allele below the first could never count.
WEIGHT_STEPS = 256  # weights are whole numbers, so that their sums do not depend on the chunks
_PRIVATE_RATIO, _PRIVATE_READS = 0.1, 5  # the other pools have a tenth of the frequency, and would have shown it
_PATTERN_SHAPE = (len(CLASS_COUNTS), len(CLASS_COUNTS), 2, 2, len(_LOG_ODDS))
PATTERNS = int(np.prod(_PATTERN_SHAPE))


class Patterns(NamedTuple):
    """What a pool shows of an allele, in classes."""

    alt: Ints
    depth: Ints
    is_private: NDArray[np.bool_]
    odds: Floats

    @classmethod
    def of(cls, codes: Ints) -> Patterns:
        depth, minor, is_major, is_private, odds = np.unravel_index(codes, _PATTERN_SHAPE)
        alt = np.where(is_major, CLASS_COUNTS[depth] - CLASS_COUNTS[minor], CLASS_COUNTS[minor])
        return cls(alt, CLASS_COUNTS[depth], is_private > 0, np.exp(_LOG_ODDS[odds]))


@dataclass(frozen=True)
class Evidence:
    """A row for each SNV that may be a variant."""

    keys: Ints
    alt: Counts  # alleles x pools
    depth: Counts
    odds: NDArray[np.intp]  # its class in _LOG_ODDS
    weight: Ints  # of WEIGHT_STEPS: the chance that its reads are neither misplaced nor of a paralog

    @classmethod
    def of(cls, table: AlleleTable, fit: AdaptiveFit) -> Evidence:
        rows = np.flatnonzero(table.alt.sum(axis=1) >= _MIN_SHOWN)
        posterior = fit.posterior(table[rows])
        variant, error = (posterior[cause.name] + 1e-300 for cause in (Variant, SequencingError))
        is_kept = variant >= np.exp(_LOG_ODDS[0])
        table, variant, error = table[rows[is_kept]], variant[is_kept], error[is_kept]
        # The commonest allele is set against the reference alone, so that two alleles count as one difference.
        alt, depth, ref = table.alt, table.depth, table.counts[..., REF].sum(axis=2, dtype=np.uint32)
        depth = np.maximum(np.where(2 * alt + ref > depth, np.minimum(alt + ref, depth), depth), alt)
        odds = np.searchsorted((_LOG_ODDS[1:] + _LOG_ODDS[:-1]) / 2, np.log(variant) - np.log(error))
        return cls(table.keys, alt, depth, odds, np.rint(WEIGHT_STEPS * (variant + error)).astype(np.int64))

    @property
    def chance(self) -> Floats:
        """That the allele varies."""
        return np.asarray(self.weight / WEIGHT_STEPS * scipy.special.expit(_LOG_ODDS[self.odds]))

    def shown(self, least_shown: Ints) -> list[tuple[NDArray[np.intp], Ints]]:
        """For each pool, the rows that it shows and their patterns. `least_shown` is pools x classes of depth."""
        all_alt, all_depth, found = self.alt.sum(axis=1, dtype=np.int64), self.depth.sum(axis=1, dtype=np.int64), []
        for pool, least in enumerate(least_shown):
            rows = np.flatnonzero(self.alt[:, pool] >= _MIN_SHOWN)
            fraction, depth = self.alt[rows, pool] / self.depth[rows, pool], class_of(self.depth[rows, pool])
            alt = np.rint(fraction * CLASS_COUNTS[depth]).astype(np.int64)
            others = CLASS_COUNTS[depth] - alt
            others *= others >= least[depth]  # so few reads of the reference may be errors too
            due = fraction * (all_depth[rows] - self.depth[rows, pool])
            is_private = (all_alt[rows] - self.alt[rows, pool] <= _PRIVATE_RATIO * due) & (due >= _PRIVATE_READS)
            parts = depth, class_of(np.minimum(alt, others)), alt > others, is_private, self.odds[rows]
            is_shown = alt >= least[depth]
            found.append((rows[is_shown], np.ravel_multi_index(parts, _PATTERN_SHAPE)[is_shown]))
        return found


def least_shown(fit: AdaptiveFit, error_rates: Floats) -> Ints:
    """Pools x classes of depth: (W1) of docs/methods.md. The rates are towards one base."""
    means = _RAISED_RATE * error_rates[:, None] * CLASS_COUNTS[1:]
    reads = np.ceil(np.nan_to_num(scipy.special.pdtrik(1 - _ERRORS_SHOWN, means))).astype(np.int64) + 1
    floors = np.where(fit.is_unchecked, MIN_UNCHECKED_READS, _MIN_SHOWN)[:, None]
    return np.column_stack([floors, np.maximum(reads, floors)])
