"""Checks of a fitted model: whether its null matches the reads, what it has the power to call, and odd pools."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from ebcore.alleles._layout import ALT, DEPTH, REF
from ebcore.alleles.table import TRANSITIONS, AlleleTable
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.protocol import Caller
from ebcore.stats.arrays import Floats, draw_rows, sums_by

_MIN_TRIALS, _MAX_TRIALS, _TRIAL_CELLS = 200, 1000, 50_000
OUTLIER_FOLD = 2.0


@dataclass(frozen=True)
class NullCheck:
    """Numbers of possible SNVs, by their reads in all pools together."""

    edges: NDArray[np.int64]  # the fewest reads in each bin; the last bin has no end
    observed: Floats
    uncalled: Floats
    predicted: Floats  # by sequencing errors alone, for as many alleles as were not called


def check_null(caller: Caller, snvs: AlleleTable, stands_for: Floats, is_called: NDArray[np.bool_]) -> NullCheck:
    """`snvs` is a weighted sample of all possible SNVs, and must not be empty."""
    reads = snvs.alt.sum(axis=1, dtype=np.int64)
    edges = _read_bins(max(int(reads.max()), 5))
    bins = np.searchsorted(edges, reads, side="right") - 1
    observed, uncalled = (sums_by(bins, fraction * stands_for, len(edges)) for fraction in (1, ~is_called))
    depth, rate, weight = caller.null_sites(snvs, stands_for)
    at_least = np.array([np.average(_binomial_tail(edge, depth, rate), weights=weight) for edge in edges])
    return NullCheck(edges, observed, uncalled, np.maximum(-np.diff(at_least, append=0), 0) * uncalled.sum())


def _read_bins(most: int) -> NDArray[np.int64]:
    """Single counts up to 3, then two bins to a doubling."""
    edges = np.array([0, 1, *(start << shift for shift in range(40) for start in (2, 3))])
    return edges[edges <= most]


def _binomial_tail(least: int, depth: NDArray[np.int64], rate: Floats) -> Floats:
    if least == 0:
        return np.ones(len(depth))
    return np.where(depth >= least, scipy.special.betainc(least, np.maximum(depth - least + 1.0, 1), rate), 0)


class PowerTrials:
    """Plants an SNV in one pool at sites of this run, and counts how often the fitted caller calls it."""

    def __init__(
        self,
        caller: Caller,
        threshold: float,
        snvs: AlleleTable,
        stands_for: Floats,
        rates: BaseRates,
        pools: Sequence[int],
    ) -> None:
        """Scores up to `threshold` are calls. Each trial puts the variant in one of `pools`."""
        self._caller, self._threshold, self._rates = caller, threshold, rates
        self._evenness = caller.frequencies.evenness
        self.trials = int(np.clip(_TRIAL_CELLS // snvs.counts.shape[1], _MIN_TRIALS, _MAX_TRIALS))
        # Two transitions for each transversion, as in most species.
        weights = stands_for * np.where(np.isin(snvs.alleles["context"], TRANSITIONS), 4, 1)
        self._sites = snvs[draw_rows(np.random.default_rng(0), weights, self.trials)]
        self._pools = np.asarray(pools)[np.arange(self.trials) * len(pools) // self.trials]

    def of_carriers(self, carriers: int, haploids: Sequence[int | None], depth_factor: float = 1) -> float:
        rng = np.random.default_rng(1)
        sizes = np.array([size or 0 for size in haploids])[self._pools]
        # Individuals give unequal amounts of DNA, but one individual's two chromosomes do not.
        uneven = rng.beta(self._evenness * carriers, self._evenness * np.maximum(sizes - carriers, 1))
        return self._power(
            rng, np.where(sizes > max(carriers, 2), uneven, np.minimum(carriers / sizes, 1)), depth_factor
        )

    def of_frequency(self, frequency: float, depth_factor: float = 1) -> float:
        return self._power(np.random.default_rng(1), np.full(self.trials, frequency), depth_factor)

    def _power(self, rng: np.random.Generator, fractions: Floats, depth_factor: float) -> float:
        table = AlleleTable(self._sites.alleles.copy(), np.zeros_like(self._sites.counts))
        scaled = self._sites.counts[..., DEPTH] * float(depth_factor)
        depth = np.minimum(scaled + rng.random(scaled.shape), 2**31 - 1).astype(np.int64)
        by_quality = rng.multinomial(depth, self._rates.quality_fractions[:, None, :])
        chance = self._rates.by_quality[:, :, table.alleles["context"]].transpose(2, 0, 1, 3).copy()
        carrying = np.arange(self.trials), self._pools
        chance[carrying] += fractions[:, None, None] * (1 - chance[carrying])
        alt = rng.binomial(by_quality, np.minimum(chance, 1))
        table.counts[..., DEPTH], table.counts[..., REF], table.counts[..., ALT:] = depth, depth - alt.sum(axis=3), alt
        # A true variant's reads are annotated no more often than the other reads at its site.
        usual = np.clip(table.alleles["usual_annotations"], 0, 1)
        table.alleles["annotations"] = 0
        table.alleles["annotations"][:, :2] = rng.binomial(alt.sum(axis=(1, 2, 3))[:, None], usual)
        return float(np.mean(self._caller.calls(table, self._threshold)))


def outliers(values: Floats) -> NDArray[np.int64]:
    """1 for a value far above the others, -1 far below, else 0. Values that are not positive take no part.

    Far is both twofold and 3.5 robust standard deviations from the median, so that neither a tight group nor a
    wide one is full of outliers.
    """
    result, known = np.zeros(len(values), np.int64), values > 0
    if known.sum() >= 3:
        gaps = np.log(values[known]) - np.median(np.log(values[known]))
        limit = max(np.log(OUTLIER_FOLD), 3.5 * 1.4826 * np.median(np.abs(gaps)))
        result[known] = np.sign(gaps) * (np.abs(gaps) > limit)
    return result
