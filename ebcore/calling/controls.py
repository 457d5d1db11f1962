"""Whether a control carries an allele. What a control of one or two haploids carries was inherited, and is not new.

An individual carries an allele in half of its reads or in all, so a few reads tell. A larger control can carry any
fraction, and the adaptive model weighs that. It is only asked here whether it has reads enough to tell anything.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy
from numpy.typing import NDArray

from ebcore.alleles._layout import DEPTH
from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.roles import Roles
from ebcore.stats.arrays import Floats

NEW, CARRIED, UNDECIDED = range(3)

# The reads must favour one answer by this factor. A diploid needs 7 reads for it, and a haploid 2.
_DECISIVE = 100.0
# Beta distributions of an allele's fraction of a carrier's reads: with one copy of two, and with every copy.
_HETEROZYGOUS, _HOMOZYGOUS = (30.0, 30.0), (19.4, 0.6)
# A tumour may leak into its normal: with a variant now and then, or with nearly all if its cells are in that sample.
LEAK_CHANCES = (0.05, 0.9)
MAX_LEAK_FRACTION = 0.25  # of the variant's fraction
# Two rougher judgements come before this one. The candidate scan samples an allele apart if one more read would give a
# control this fraction: among millions of inherited alleles, the few new ones would miss the sample.
MIN_SAMPLED_APART = 0.15
# And where a control has this fraction, the likelihoods leave out the pools that plainly lack the allele.
MIN_TO_SET_POOLS_ASIDE = 0.05
_CONSENSUS_READS = 4  # with fewer, an error can be most of a clone's reads
_ERROR_SHAPE = 1.0  # of the beta distribution of a site's error rate: broad, since this is no test of errors


class _Explanations(NamedTuple):
    """Log likelihoods of one individual's reads."""

    carrying: Floats
    lacking: Floats
    any_fraction: Floats  # as an error of its library may have


@dataclass(frozen=True)
class Controls:
    roles: Roles
    rates: BaseRates
    leak_chance: float = LEAK_CHANCES[0]
    odds: float = 1.0  # that a true allele was inherited, before the controls' reads are seen

    def fitted(self, sample: AlleleTable, stands_for: Floats, lfdr: Floats) -> Controls:
        """Learn the odds from the alleles that the controls leave in no doubt."""
        ratios = self._log_ratios(sample)
        inherited = stands_for[self._is_shared(sample, ratios)].sum()
        new = (stands_for * (1 - lfdr))[ratios < -np.log(_DECISIVE)].sum()
        return replace(self, odds=float((inherited + 1) / (new + 1)))

    def without_inherited(
        self, sample: AlleleTable, stands_for: Floats, totals: Totals
    ) -> tuple[AlleleTable, Floats, Totals]:
        """Leave out a control's own alleles, which would be learnt as errors; and the sites where it cannot show them,
        where they would be learnt as new.
        """
        is_read, snvs = ~self._is_unread(sample), stands_for * (sample.alleles["length"] == 0)
        if (snvs * is_read).any():
            depths = sample.depth.sum(axis=1)
            of_sites, of_bases = (
                (weights * is_read).sum() / max(weights.sum(), 1) for weights in (snvs, snvs * depths)
            )
            bases, errors = (np.rint(counts * of_bases).astype(np.int64) for counts in (totals.bases, totals.errors))
            totals = replace(totals, sites=round(totals.sites * of_sites), bases=bases, errors=errors)
        else:  # nothing can be called, but the rates are still reported
            is_read[:] = True
        rows = is_read & ~self._is_genotype(sample)
        return sample[rows], stands_for[rows], totals

    def chance(self, table: AlleleTable) -> Floats:
        """That an individual among the controls carries the allele, if it is a true one."""
        if not self._individuals:
            return np.zeros(len(table))
        return 1 / (1 + np.exp(np.clip(-self._log_ratios(table) - np.log(self.odds), -700, 700)))

    def status(self, table: AlleleTable) -> NDArray[np.uint8]:
        """NEW, CARRIED or UNDECIDED."""
        if self._individuals:
            ratios = self._log_ratios(table)
            is_carried = (ratios > 0) & table.alt[:, np.concatenate(self._individuals)].any(axis=1)
            is_undecided = ratios > -np.log(_DECISIVE)
        else:
            depth = table.depth[:, self.roles.is_control].sum(axis=1, dtype=np.float64)
            is_carried, is_undecided = np.zeros(len(table), bool), _is_too_few(depth, _HETEROZYGOUS)
        reasons = [is_carried | self._is_consensus(table), is_undecided]
        return np.select(reasons, [CARRIED, UNDECIDED], NEW).astype(np.uint8)

    def is_plainly_inherited(self, table: AlleleTable) -> NDArray[np.bool_]:
        return self._is_shared(table, self._log_ratios(table)) | self._is_consensus(table)

    def _is_genotype(self, table: AlleleTable) -> NDArray[np.bool_]:
        """Of a control, even if the other pools have lost it, as a tumour does with a chromosome."""
        found = self._is_consensus(table)
        # A control of unknown size may be an individual too, and a library's errors do not heap up at one half.
        for own in self._explanations(table, self.roles.is_individual_control | self.roles.is_clone):
            found |= own.carrying > np.maximum(own.lacking + np.log(_DECISIVE), own.any_fraction - np.log(_DECISIVE))
        return found | (self._is_in_tested(table) & (self._log_ratios(table) > 0))

    def _is_unread(self, table: AlleleTable) -> NDArray[np.bool_]:
        """An individual has too few reads to rule out any allele here, so all that it passed on would seem new."""
        found, depths = np.zeros(len(table), bool), table.depth.astype(np.float64)
        for pools in self._individuals:
            fractions = _HETEROZYGOUS if self.roles.haploids[pools[0]] == 2 else _HOMOZYGOUS
            found |= _is_too_few(depths[:, pools].sum(axis=1), fractions)
        return found

    def _is_consensus(self, table: AlleleTable) -> NDArray[np.bool_]:
        """In most reads of a clone, which may be of another strain than the reference."""
        alt, depth = table.alt[:, self.roles.is_clone], table.depth[:, self.roles.is_clone]
        return np.asarray(((alt > depth // 2) & (alt >= _CONSENSUS_READS)).any(axis=1))

    def _is_shared(self, table: AlleleTable, ratios: Floats) -> NDArray[np.bool_]:
        return (ratios > np.log(_DECISIVE)) & self._is_in_tested(table)

    def _is_in_tested(self, table: AlleleTable) -> NDArray[np.bool_]:
        return np.asarray(table.alt[:, self.roles.is_tested].sum(axis=1) > 1)

    @property
    def _individuals(self) -> list[NDArray[np.intp]]:
        """The libraries of each."""
        return self.roles.libraries_of_samples(self.roles.is_individual_control)

    def _log_ratios(self, table: AlleleTable) -> Floats:
        """How much better carrying explains a control's reads than not carrying; for the likeliest carrier."""
        ratios = [own.carrying - own.lacking for own in self._explanations(table, self.roles.is_individual_control)]
        return np.max([np.full(len(table), -np.inf), *ratios], axis=0)

    def _explanations(self, table: AlleleTable, controls: NDArray[np.bool_]) -> Iterator[_Explanations]:
        alts, depths = table.alt.astype(np.float64), table.depth.astype(np.float64)
        tested_fraction = (alts / np.maximum(depths, 1))[:, self.roles.is_tested].max(axis=1)
        for pools in self.roles.libraries_of_samples(controls):
            alt, depth = alts[:, pools].sum(axis=1), depths[:, pools].sum(axis=1)
            carrying = _log_beta_binomial(alt, depth, *_HOMOZYGOUS)
            if self.roles.haploids[pools[0]] != 1:  # a rare allele is seldom there twice
                carrying = np.logaddexp(
                    np.log(0.9) + _log_beta_binomial(alt, depth, *_HETEROZYGOUS), np.log(0.1) + carrying
                )
            rates = self.rates.mean[pools][..., table.alleles["context"]].transpose(2, 0, 1)
            error = np.average(rates, axis=(1, 2), weights=table.counts[..., DEPTH][:, pools] + 1e-9)
            leak = error + MAX_LEAK_FRACTION / 4 * tested_fraction  # a mean that puts 98% of leaks below the most
            lacking = np.logaddexp(
                np.log1p(-self.leak_chance) + _log_beta_binomial(alt, depth, _ERROR_SHAPE, _ERROR_SHAPE / error),
                np.log(self.leak_chance) + _log_beta_binomial(alt, depth, _ERROR_SHAPE, _ERROR_SHAPE / leak),
            )
            yield _Explanations(carrying, lacking, _log_beta_binomial(alt, depth, 1, 1))


def _is_too_few(depth: Floats, fractions: tuple[float, float]) -> NDArray[np.bool_]:
    """Even if none of these reads shows the allele, a carrier is not ruled out."""
    return np.asarray(_log_beta_binomial(0 * depth, depth, *fractions) > -np.log(_DECISIVE))


def _log_beta_binomial(alt: Floats, depth: Floats, a: float | Floats, b: float | Floats) -> Floats:
    """Without the binomial coefficient."""
    return np.asarray(scipy.special.betaln(alt + a, depth - alt + b) - scipy.special.betaln(a, b))
