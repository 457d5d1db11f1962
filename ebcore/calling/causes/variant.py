"""A variant: some sequenced chromosome carries the allele. Every other cause is part of the null."""

from __future__ import annotations

from types import MappingProxyType

import numpy as np

from ebcore.alleles._layout import CONTEXTS
from ebcore.alleles.table import SNV
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes._carriers import CarrierSum
from ebcore.calling.causes._errors import BOTH
from ebcore.calling.causes._own_rate import OnOwnRate
from ebcore.calling.causes.cause import Cause, Causes
from ebcore.calling.causes.errors import SequencingError
from ebcore.calling.causes.fractions import likelihoods_of, narrowed
from ebcore.calling.causes.library import LibraryErrors
from ebcore.calling.experiment import Experiment
from ebcore.calling.grids import ADDED
from ebcore.calling.read_annotations import LIKE_ANY_READS
from ebcore.calling.terms import Term, Weighing
from ebcore.calling.weights import (
    INDEL_MUTABILITY,
    IS_TRANSITION,
    Weight,
    Weights,
    dirichlet_update,
    normalised,
    odds_by_context,
)
from ebcore.stats.arrays import Floats, sums_by

# Defaults for a species about as diverse as ours: three sites in a thousand vary, two of them by a transition.
_TRANSITION_ODDS, _TRANSVERSION_ODDS, _INDEL_ODDS = 2e-3, 5e-4, 4e-5  # the last for each shape, outside repeats
# The grid of components is too coarse for hundreds of pools, and a common variant must not lose for that. So one more
# component stands for any high frequency, however it is spread over the pools.
_COMMON_CHANCE = 0.01
_MAX_COMMON_FLOOR = 0.9  # so that even pools of one haploid have some rate classes above one carrier

# The variants that the default spectrum is worth: firm where errors of a site's own compete with it.
SPECTRUM_EVENTS, _UNIFORM_SPECTRUM_EVENTS = 20.0, 2.0
# A variant too faint to give this many reads looks like an error, and EM could claim any number of those. So they may
# be only so many times as common as the clear ones imply.
_FAINT_READS, _MAX_FAINT = 3, 3.0


class Variant(Cause):
    name = "variant"
    annotations = MappingProxyType(LIKE_ANY_READS)

    def __init__(self, alleles: Alleles, weights: Weights, earlier: Causes) -> None:
        self._alleles, errors = alleles, earlier.of(SequencingError)
        components, log_scale = component_likelihoods(alleles, weights)
        with np.errstate(divide="ignore"):
            common = errors.shared_log_scale + np.log(
                errors.at_added_rate_classes(BOTH, _common_rate_classes(alleles.experiment))
            )
        self.log_scale = np.maximum(log_scale, common)
        components *= np.exp(log_scale - self.log_scale)[:, None]
        self.components = narrowed(np.column_stack([components, np.exp(common - self.log_scale)]))
        self._is_snv = (alleles.kind == SNV).astype(np.float64)

    @classmethod
    def defaults(cls, experiment: Experiment) -> dict[str, Weight]:
        snvs = np.where(IS_TRANSITION, _TRANSITION_ODDS, _TRANSVERSION_ODDS)
        spectrum = np.append((1 - _COMMON_CHANCE) * experiment.pools.prior.neutral_spectrum, _COMMON_CHANCE)
        return {
            "variant_odds": Weight(np.append(snvs, _INDEL_ODDS * INDEL_MUTABILITY), ("context",)),
            "spectrum": Weight(spectrum, ("component",), is_distribution=True),
        }

    def mass(self, weighing: Weighing) -> Term:
        # Indels have no qualities to tell their rarest variants from errors, so they take the SNVs' spectrum.
        spectrum = weighing.mix("spectrum", 0 * self._alleles.kind, self.components).learnt_from(self._is_snv)
        return weighing.pick("variant_odds", self._alleles.context) * spectrum

    def odds(self, weights: Weights) -> Floats:
        return weights["variant_odds"][self._alleles.context]

    def updated(self, counts: Weights, exposure: Floats, defaults: Weights) -> Weights:
        by_context = sums_by(self._alleles.context, exposure, CONTEXTS)
        return {
            "variant_odds": odds_by_context(counts["variant_odds"], by_context, defaults["variant_odds"]),
            "spectrum": _spectrum_update(counts["spectrum"], defaults["spectrum"], self._alleles.experiment),
        }


def component_likelihoods(alleles: Alleles, weights: Weights) -> tuple[Floats, Floats]:
    """Alleles x components, and the log of each row's scale."""
    experiment, errors = alleles.experiment, LibraryErrors.of(alleles.experiment, weights)
    return likelihoods_of(alleles, lambda reads: OnOwnRate(experiment, CarrierSum(experiment, reads, errors), weights))


def _common_rate_classes(experiment: Experiment) -> Floats:
    """One carrier in every pool, or more. With controls, what all pools share is by definition not a variant."""
    pools = experiment.pools
    is_common = (min(pools.carrier_fraction.mean(), _MAX_COMMON_FLOOR) <= ADDED) & (not pools.has_controls)
    return is_common / max(is_common.sum(), 1)


def _spectrum_update(counts: Floats, neutral: Floats, experiment: Experiment) -> Floats:
    if experiment.uniform:
        return dirichlet_update(counts, neutral, _UNIFORM_SPECTRUM_EVENTS)
    spectrum, prior = dirichlet_update(counts, neutral, SPECTRUM_EVENTS), experiment.pools.prior
    is_faint = np.append(experiment.depth * prior.component_frequencies / prior.presence < _FAINT_READS, False)
    most = _MAX_FAINT * neutral * spectrum[~is_faint].sum() / neutral[~is_faint].sum()
    return normalised(np.where(is_faint, np.minimum(spectrum, most), spectrum))
