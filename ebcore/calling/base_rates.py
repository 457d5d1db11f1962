"""The error rate of an ordinary site, by pool, strand, context and base quality."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._layout import CONTEXTS, DEPTH, SNV_CONTEXTS
from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import MOTIF_NAMES, REPEAT_NAMES, SHAPE_NAMES, AlleleTable
from ebcore.calling._sums import hotspot_sums, ordinary_sums
from ebcore.calling.indel_rates import DEFAULT_RATES, indel_rates
from ebcore.counts._pileup import NO_QUALITY, QUALITY_CLASSES
from ebcore.stats.arrays import Floats, shrunk_ratio

# Rates lie on a ladder of 128 steps to a doubling, so that the kernels can look up their logarithms.
STEPS_PER_OCTAVE = 128
RATE_STEPS = 24 * STEPS_PER_OCTAVE
RATE_LADDER = 2 ** (-(np.arange(RATE_STEPS) + 1) / STEPS_PER_OCTAVE)

# Defaults, which a few dozen errors outweigh. SNVs: what the middle of each quality class states, over three bases.
_STATED_RATES = 10 ** (-np.array([16, 24, 31, 38]) / 10) / 3
_RUN_CLASSES = (2, 3, 5, 7, 9, 12, 16)  # the shortest homopolymer of each of REPEAT_NAMES after the first
_ONE_UNIT = [number for number, name in enumerate(SHAPE_NAMES) if "one unit" in name]
_PRIOR_ERRORS = 5.0
MAX_RATE = 0.25

# An error is a hotspot from this rate up, where it comes from the sequence or its alignment more than from chemistry.
HOTSPOT_RATE, HOTSPOT_READS = 0.02, 4

IS_SUBSTITUTION = np.arange(SNV_CONTEXTS) % 5 != 0
# A substitution and its complement are one kind, and all indels another.
_KIND_OF_CONTEXT = np.array(
    [min(c, SNV_CONTEXTS - 1 - c) if c < SNV_CONTEXTS else SNV_CONTEXTS for c in range(CONTEXTS)]
)


@dataclass(frozen=True)
class BaseRates:
    exact: Floats  # pools x strands x contexts x quality classes
    quality_fractions: Floats  # pools x quality classes
    proneness: Floats  # contexts x pools, around 1: to hotspot errors
    motifs: Floats  # pools x motifs, around 1: a factor on the rate of an SNV

    @classmethod
    def flat(cls, pools: int, rate: float) -> BaseRates:
        """One rate towards each other base, whatever the quality."""
        exact = np.full((pools, 2, CONTEXTS, QUALITY_CLASSES), rate)
        exact[:, :, SNV_CONTEXTS:] = DEFAULT_RATES[:, None]
        return cls(exact, np.tile(np.eye(QUALITY_CLASSES)[NO_QUALITY], (pools, 1)), *_no_differences(pools))

    @classmethod
    def from_totals(cls, totals: Totals) -> BaseRates:
        """A first estimate from the alleles that look like errors, each level of detail shrunk to the one before.

        Indels keep their defaults.
        """
        pooled_fractions = (totals.qualities.sum(axis=0) + 0.25) / (totals.qualities.sum() + 1)
        fractions = (totals.qualities + pooled_fractions) / (totals.qualities.sum(axis=1, keepdims=True) + 1)
        bases = np.repeat(totals.bases, 4, axis=2) * IS_SUBSTITUTION
        exposure, errors = bases[..., None] * fractions[:, None, None], totals.errors
        rates = np.tile(_STATED_RATES, (*bases.shape, 1))
        # Overall; by quality; by pool; by pool and quality; by strand and context; with quality; with pool.
        for axes in ((0, 1, 2, 3), (0, 1, 2), (1, 2, 3), (1, 2), (0, 3), (0,), (3,)):
            strength = 0.5 if len(axes) == 4 else _PRIOR_ERRORS
            rates *= shrunk_ratio(
                errors.sum(axes, keepdims=True), (rates * exposure).sum(axes, keepdims=True), strength
            )

        exact = np.empty((len(bases), 2, CONTEXTS, QUALITY_CLASSES))
        exact[:, :, :SNV_CONTEXTS] = rates
        exact[:, :, SNV_CONTEXTS:] = DEFAULT_RATES[:, None]
        return cls(exact, fractions, *_no_differences(len(bases)))

    def refitted(self, table: AlleleTable, ordinary: Floats, hotspot: Floats, snvs_too: bool = True) -> BaseRates:
        """Match the rates to a sample. A row stands for so many alleles with `ordinary` errors, and with `hotspot`
        ones.
        """
        exposure, seen, snv_reads, snv_squares = ordinary_sums(table, ordinary)
        expected = np.einsum("cps,pscq,pq->cq", exposure, self.by_quality, self.quality_fractions)

        exact, motifs = self.with_indels(table, ordinary).exact, self.motifs
        if snvs_too:
            snvs = slice(0, SNV_CONTEXTS)
            exact[:, :, snvs] *= shrunk_ratio(seen[snvs].sum(axis=0), expected[snvs].sum(axis=0), _PRIOR_ERRORS)
            exact[:, :, snvs] *= self._pool_corrections(exposure, snv_reads, snv_squares)[:, None, None, None]
            motifs = self._motif_factors(table, ordinary)
        return BaseRates(exact, self.quality_fractions, _proneness(table, hotspot, self.mean), motifs)

    def with_indels(self, table: AlleleTable, weights: Floats) -> BaseRates:
        """Take the rates of indels from a sample, in which a row stands for so many alleles with ordinary errors."""
        exact = self.by_quality.copy()
        exact[:, :, SNV_CONTEXTS:] = indel_rates(table, weights)[:, None, :, None]
        return replace(self, exact=exact)

    def _motif_factors(self, table: AlleleTable, weights: Floats) -> Floats:
        """How much each motif raises the rate, as far as that is beyond the sample's noise: overall, then by pool."""
        rows = np.flatnonzero(table.alleles["context"] < SNV_CONTEXTS)
        table, weights = table[rows], weights[rows, None]
        by_strand = self.mean[:, :, table.alleles["context"]]
        seen, expected = table.alt.astype(np.float64), np.einsum("aps,psa->ap", table.counts[..., DEPTH], by_strand)
        expected *= shrunk_ratio((weights * seen).sum(axis=0), (weights * expected).sum(axis=0), _PRIOR_ERRORS)
        factors = np.ones_like(self.motifs)
        for motif in range(len(MOTIF_NAMES)):
            own = table.alleles["motif"] == motif
            overall = _ratio_beyond_noise(
                weights[own], *(reads[own].sum(1, keepdims=True) for reads in (seen, expected))
            )
            factors[:, motif] = overall * _ratio_beyond_noise(weights[own], seen[own], overall * expected[own])
        return factors

    def _pool_corrections(self, exposure: Floats, seen: Floats, squares: Floats) -> Floats:
        """Rare variants inflate the totals of a deep pool. Undo what the sample shows of that, beyond its noise."""
        expected = np.einsum("cps,psc->p", exposure[:SNV_CONTEXTS], self.mean[..., :SNV_CONTEXTS])
        logs = np.log(shrunk_ratio(seen, expected * seen.sum() / max(expected.sum(), 1e-30), _PRIOR_ERRORS))
        return _less_noise(logs, np.sqrt(squares + 1) / (seen + 1))

    @cached_property
    def steps(self) -> NDArray[np.int16]:
        """Each rate's place on RATE_LADDER."""
        rates = np.clip(self.exact, RATE_LADDER[-1], MAX_RATE)
        return (np.rint(-np.log2(rates) * STEPS_PER_OCTAVE) - 1).astype(np.int16)

    @cached_property
    def by_quality(self) -> Floats:
        return RATE_LADDER[self.steps]

    @cached_property
    def mean(self) -> Floats:
        """Pools x strands x contexts."""
        return np.einsum("pscq,pq->psc", self.by_quality, self.quality_fractions)

    @cached_property
    def misreads(self) -> Floats:
        """By pool, the chance that a base is read as any other."""
        return self._misreads_of(np.ones((1, 2, 4)))

    @cached_property
    def stutters(self) -> Floats:
        """Pools x lengths of a homopolymer: the chance that a read gains one base in it, or loses one, on average.

        Each has the rate of a run that is one longer, as a variant beside it may make it.
        """
        by_class = self.mean[..., SNV_CONTEXTS:].reshape(len(self.mean), 2, len(REPEAT_NAMES), len(SHAPE_NAMES))
        classes = np.digitize(np.arange(_RUN_CLASSES[-1]) + 1, _RUN_CLASSES)
        return np.ascontiguousarray(by_class[..., _ONE_UNIT].mean(axis=(1, 3))[:, classes])

    def snv_rates_by_pool(self, totals: Totals) -> Floats:
        """The same, over the bases that were read."""
        return self._misreads_of(totals.bases.astype(np.float64) + 1e-9)

    def _misreads_of(self, bases: Floats) -> Floats:
        """`bases` are pools x strands x reference bases."""
        errors = self.mean[..., :SNV_CONTEXTS] * np.repeat(bases, 4, axis=2) * IS_SUBSTITUTION
        return errors.sum(axis=(1, 2)) / bases.sum(axis=(1, 2))

    def snv_rate(self, totals: Totals) -> float:
        return float(np.average(self.snv_rates_by_pool(totals), weights=totals.bases.sum(axis=(1, 2)) + 1e-9))


def _no_differences(pools: int) -> tuple[Floats, Floats]:
    return np.ones((CONTEXTS, pools)), np.ones((pools, len(MOTIF_NAMES)))


def _less_noise(logs: Floats, noise: Floats) -> Floats:
    """Factors, moved two standard errors towards 1."""
    return np.exp(np.sign(logs) * np.maximum(np.abs(logs) - 2 * noise, 0))


def _ratio_beyond_noise(weights: Floats, seen: Floats, expected: Floats) -> Floats:
    """By column, over the rows of a weighted sample."""
    totals = (weights * seen).sum(axis=0), (weights * expected).sum(axis=0)
    ratio = shrunk_ratio(*totals, _PRIOR_ERRORS)
    variance = ((weights * (seen - ratio * expected)) ** 2).sum(axis=0)
    return _less_noise(np.log(ratio), np.sqrt(variance + 1) / (totals[0] + 1))


def _proneness(table: AlleleTable, hotspot: Floats, rates: Floats) -> Floats:
    """Each pool's part of the reads of hotspot errors, over its fair part: overall, then by kind."""
    reads, fair_parts = hotspot_sums(table, hotspot * (hotspot > 0.01), rates, HOTSPOT_RATE, HOTSPOT_READS)
    seen, expected = np.zeros((2, CONTEXTS, table.counts.shape[1]))
    np.add.at(seen, _KIND_OF_CONTEXT, reads)
    np.add.at(expected, _KIND_OF_CONTEXT, fair_parts)
    overall = shrunk_ratio(seen.sum(axis=0), expected.sum(axis=0), 50.0)
    return (overall * shrunk_ratio(seen, overall * expected, 50.0))[_KIND_OF_CONTEXT]
