"""Fits the adaptive model to a weighted sample of alleles, and scores alleles with the result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._layout import SNV_CONTEXTS
from ebcore.alleles.table import AlleleTable
from ebcore.calling._sums import strand_sums
from ebcore.calling.alleles import Alleles
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.causes.errors import SequencingError
from ebcore.calling.causes.variant import Variant
from ebcore.calling.depths import DepthSpread
from ebcore.calling.em import Maximiser
from ebcore.calling.evidence import FitEvidence
from ebcore.calling.experiment import Experiment, Pools
from ebcore.calling.grids import EVENNESS_CHOICES, FractionGrid
from ebcore.calling.mixture import Mixture
from ebcore.calling.protocol import Map, Training
from ebcore.calling.roles import MIN_RELATIVE_DEPTH, Roles
from ebcore.calling.starting_rates import starting_rates
from ebcore.calling.weights import Weights
from ebcore.options.groups import ModelOptions
from ebcore.stats.arrays import Floats

_BLOCK = 2048  # rows that are scored at a time
MIN_UNCHECKED_READS = 3
_MIN_CHECKING_READS = 10  # a replicate with fewer can hardly confirm even a majority
_MAX_HAPLOIDS = 10_000  # one carrier among more is below any sequencer's error
# One carrier of a pool of unknown size is this many times as common as errors towards one base, and gives these reads.
_CARRIER_OVER_ERROR, _CARRIER_READS, _MIN_UNKNOWN = 10, 2, 10
_MIN_STRANDED = 0.05  # of all reads, those on a site's thinner strand
_SITES_TO_JUDGE_UNIFORMITY = 50_000  # by the defaults, several of them would have a hotspot error
# A round guess at the error-rate classes that counts can tell apart; Akaike charges 1 for each.
_FREE_RATE_CLASSES = 10.0


@dataclass(frozen=True, repr=False)
class AdaptiveFit:
    experiment: Experiment
    weights: Weights
    error_rate: float  # the chance that a base is read as any other, over all sites
    snvs_per_site: float
    indels_per_site: float
    is_unchecked: NDArray[np.bool_]  # by pool: nothing can tell its library's errors from variants

    def lfdr(self, table: AlleleTable) -> Floats:
        """Threads may share one fit."""
        lfdr = np.concatenate([mixture.lfdr(self.weights) for mixture in self._mixtures(table)])
        return np.where(self._is_too_thin(table), 1, lfdr) if self.is_unchecked.any() else lfdr

    def posterior(self, table: AlleleTable) -> dict[str, Floats]:
        """The probability of each cause, by its name."""
        parts = [mixture.posterior(self.weights) for mixture in self._mixtures(table)]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _mixtures(self, table: AlleleTable) -> Iterator[Mixture]:
        for start in range(0, max(len(table), 1), _BLOCK):
            yield Mixture(Alleles(table[start : start + _BLOCK], self.experiment), self.weights)

    def _is_too_thin(self, table: AlleleTable) -> NDArray[np.bool_]:
        """One miscopied molecule gives a read or two, and nothing shows how many of those these pools have."""
        alt, is_unchecked = table.alt, self.is_unchecked
        is_thin = (alt[:, is_unchecked] < MIN_UNCHECKED_READS).all(axis=1) & alt[:, is_unchecked].any(axis=1)
        return is_thin & (alt[:, ~is_unchecked].sum(axis=1) < MIN_UNCHECKED_READS)

    def parameters(self) -> dict[str, str | float]:
        has_replicates = self.experiment.pools.has_replicate.any()
        return {
            "model": "adaptive",
            "error_rate": self.error_rate,
            "snvs_per_site": self.snvs_per_site,
            "indels_per_site": self.indels_per_site,
            "evenness": self.experiment.fractions.evenness,
            **({"templates": self.experiment.fractions.templates} if has_replicates else {}),
        }

    def __repr__(self) -> str:
        return f"AdaptiveFit(error_rate={self.error_rate:.3g}, snvs_per_site={self.snvs_per_site:.3g})"


def fit_adaptive(
    training: Training,
    options: ModelOptions,
    parallel_map: Map = map,
    advance_to: Callable[[float], None] = lambda _: None,
) -> tuple[AdaptiveFit, FitEvidence]:
    sample, stands_for, totals, roles = training.sample, training.stands_for, training.totals, training.roles
    error_rate = options.error_rate
    rates = BaseRates.from_totals(totals) if error_rate is None else BaseRates.flat(len(roles.haploids), error_rate / 3)
    reads, depth = strand_sums(sample)
    rates = starting_rates(rates, sample, stands_for, reads.sum(axis=1), depth.sum(axis=1), error_rate is None)
    depths = _typical_depths(sample, stands_for)
    pools = _pools(roles, depths, rates.snv_rate(totals))
    stranded = _is_stranded(depth, stands_for)
    spread = DepthSpread.of(depth.sum(axis=1), (sample.alleles["length"] != 0).view(np.uint8), stands_for)
    typical = depths[pools.is_tested].sum()
    experiment = Experiment(
        pools, rates, FractionGrid(pools.prior), typical, spread, training.has_annotations, stranded
    )
    maximiser = Maximiser(sample, stands_for, error_rate is None, parallel_map, advance_to)
    best = maximiser.run(experiment)
    if (
        not stranded
        and not (roles.has_controls or roles.has_replicate.any())
        and totals.sites >= _SITES_TO_JUDGE_UNIFORMITY
    ):
        # Without strands, rare errors of a site's own are hard to tell from rare variants, so their weights stay
        # near the defaults and cost calls. If a large input shows no sign of them, the paper's simpler world holds.
        even = FractionGrid(pools.prior, max(EVENNESS_CHOICES))
        uniform = maximiser.run(replace(best.experiment, fractions=even, uniform=True))
        if uniform.log_likelihood > best.log_likelihood - _FREE_RATE_CLASSES:
            best = uniform

    errors, variants = (stands_for * best.posterior[cause.name] for cause in (SequencingError, Variant))
    is_indel = sample.alleles["context"] >= SNV_CONTEXTS
    snvs, indels = (np.bincount(is_indel, variants, 2) / max(totals.sites, 1)).tolist()
    misread = (errors * reads.sum(axis=1))[~is_indel].sum()
    fitted_rate = (float(misread) + 1e-3) / (int(totals.bases.sum()) + 1) * (3 if training.is_bare else 1)
    fitted_rate = error_rate or fitted_rate
    fit = AdaptiveFit(best.experiment, best.weights, fitted_rate, snvs, indels, pools.is_unchecked(totals))
    return fit, FitEvidence(training, best, fitted_rate, depths, options.min_frequency)


def _typical_depths(sample: AlleleTable, stands_for: Floats) -> Floats:
    """By pool, the depth where the average read lies: that of the targets, whatever stray reads cover elsewhere."""
    depth = sample.depth.astype(np.float64)
    return np.einsum("a,ap,ap->p", stands_for, depth, depth) / np.maximum(np.einsum("a,ap->p", stands_for, depth), 1)


def _pools(roles: Roles, depths: Floats, error_rate: float) -> Pools:
    """A sample is seen as finely as two of its libraries see it. If only one has reads to speak of, it stands alone."""
    unknown = np.array([_size_for_unknown(error_rate, depth) for depth in depths])
    sizes, sample = np.minimum(np.where(roles.haploids, roles.haploids, unknown), _MAX_HAPLOIDS), roles.sample.copy()
    for libraries in roles.libraries_of_samples(roles.has_replicate):
        second = libraries[np.argsort(depths[libraries], kind="stable")[-2]]
        if depths[second] < min(_MIN_CHECKING_READS, MIN_RELATIVE_DEPTH * depths[libraries].max()):
            sample[libraries] = libraries
        else:
            sizes[libraries] = sizes[second]
    return Pools(roles.haploids, roles.is_control, sample, sizes)


def _size_for_unknown(error_rate: float, depth: float) -> int:
    return max(round(min(3 / _CARRIER_OVER_ERROR / error_rate, depth / _CARRIER_READS)), _MIN_UNKNOWN)


def _is_stranded(depth: Floats, stands_for: Floats) -> bool:
    """Whether enough sites are read on both strands to learn what errors of one strand look like."""
    forward, reverse = depth.T
    return bool(
        (stands_for * np.minimum(forward, reverse)).sum() > _MIN_STRANDED * (stands_for * (forward + reverse)).sum()
    )
