"""Errors of one library: copying and early PCR cycles change molecules, which both mates of a pair then show.

Such an allele is just like a variant of that pool alone. So it is a cause only where a control or replicates show how
many a library has, and at what fractions.
"""

from __future__ import annotations

from dataclasses import dataclass
from types import MappingProxyType

import numpy as np

from ebcore.alleles._layout import CONTEXTS
from ebcore.alleles.table import CONTEXTS_OF_KIND, KINDS, REPEAT_NAMES, SHAPE_NAMES, SNV
from ebcore.calling._sizes import FRACTION_STEPS
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes._library import FirstHit
from ebcore.calling.causes._own_rate import OnOwnRate
from ebcore.calling.causes.cause import Cause, Causes
from ebcore.calling.causes.errors import SequencingError
from ebcore.calling.causes.fractions import likelihoods_of, narrowed
from ebcore.calling.experiment import Experiment
from ebcore.calling.read_annotations import LIKE_ANY_READS
from ebcore.calling.terms import Term, Weighing
from ebcore.calling.weights import (
    IS_TRANSITION,
    NEGLIGIBLE,
    Weight,
    Weights,
    dirichlet_update,
    normalised,
    odds_by_context,
    raised_beyond_chance,
)
from ebcore.stats.arrays import Floats, shrunk_ratio, sums_by

_BANDS = 16  # of the fraction, each a bump three steps of the grid wide
# The default odds of an error at 1% or more, in one library. They decide only where the control is too shallow to
# tell, as a tumour's normal is. So they are those of DNA and a proofreading polymerase: one base in a million miscopied
# in each of 100 molecules, mostly by a transition. A polymerase stutters more often the longer the repeat.
_TRANSITION_ODDS, _TRANSVERSION_ODDS = 7e-5, 1.5e-5
_INDEL_ODDS = dict(zip(REPEAT_NAMES, (1e-6, 2e-6, 1e-5, 1e-4, 4e-4, 1e-3, 2e-3, 2e-3, 1e-4, 1e-3), strict=True))
_QUOTED_FRACTION = 0.01
_FAINTEST_READS = 2  # a band that gives fewer is left to sequencing error, from which nothing could tell it
_CLEAR_READS = (
    5  # in a band that gives fewer, one library's errors may pass for its sequencing errors and another's not
)
_SPECTRUM_EVENTS = 5.0  # that the default is worth; few, since the number of templates may be anything
# Libraries that were made alike still differ twofold, and a control's few dozen errors give only a rough count. Where
# variants lie among a library's errors they hide any excess, so it is taken to have at least this many times as many,
# unless it has too few alleles for that.
_FACTOR_EVENTS, _MIN_FACTOR = 2.0, 1.5
# The errors that a library without any rare allele is still allowed. Jeffreys' prior would give it a half. But such a
# library most likely has many templates, and then it cannot have a common error at all.
_UNSEEN_ERRORS = 0.1
_COUNTING_STEPS = 12  # of EM; each halves the doubt about a band in which half of the errors can be seen
_MAX_LOG_RATIO = 200  # beyond any doubt, and far from overflow


@dataclass(frozen=True)
class LibraryErrors:
    """The weights, as the kernels take them."""

    bands: Floats  # P(share | band)
    by_fraction: Floats  # the odds: contexts x fractions
    by_pool: Floats  # a factor on those; 0 for a pool without such errors

    @classmethod
    def of(cls, experiment: Experiment, weights: Weights) -> LibraryErrors:
        pools, bands = experiment.pools, _bands()
        if not LibraryError.applies(experiment):
            return cls(bands, np.zeros((CONTEXTS, FRACTION_STEPS)), np.zeros(len(pools.sizes)))
        spectra = np.einsum("kb,bu->ku", weights["library_spectrum"], bands)
        by_fraction = weights["library_odds"][:, None] * spectra[(np.arange(CONTEXTS) >= len(IS_TRANSITION)) * 1]
        by_pool = np.where(pools.shows_library_errors, 1, weights["unchecked_factor"][0]) * ~pools.is_population
        return cls(bands, by_fraction, by_pool)


class LibraryError(Cause):
    name = "library"
    # Or a sample's errors, whose reads its variants crowd, would look unlike a clone's, and pass for variants.
    annotations, annotations_like = MappingProxyType(LIKE_ANY_READS), "variant"

    @classmethod
    def applies(cls, experiment: Experiment) -> bool:
        return bool(experiment.pools.shows_library_errors.any())

    def __init__(self, alleles: Alleles, weights: Weights, earlier: Causes) -> None:
        experiment, pools = alleles.experiment, alleles.experiment.pools
        errors = LibraryErrors.of(experiment, weights)
        if pools.has_controls:
            # Where no control is hit, they show the site's own rate, just as they do for a variant.
            hit, self.log_scale = likelihoods_of(
                alleles,
                lambda reads: OnOwnRate(experiment, FirstHit(experiment, reads, errors, pools.is_tested), weights),
            )
            controls = pools.is_control & pools.shows_library_errors
            own, own_log = likelihoods_of(alleles, lambda reads: FirstHit(experiment, reads, errors, controls))
            top = np.maximum(self.log_scale, own_log)
            hit = hit * np.exp(self.log_scale - top)[:, None] + own * np.exp(own_log - top)[:, None]
            self.log_scale = top
        else:
            hit, self.log_scale = likelihoods_of(
                alleles, lambda reads: FirstHit(experiment, reads, errors, pools.is_tested)
            )
        self._alleles = alleles
        self._in_checked, self._in_unchecked = narrowed(hit[:, :_BANDS]), narrowed(hit[:, _BANDS : 2 * _BANDS])
        self._weights, self._sequencing = weights, earlier.of(SequencingError)
        self._own_snvs: Floats | None = None
        self._checked = int(pools.shows_library_errors.sum())
        self._unchecked = int((pools.is_tested & ~pools.shows_library_errors).sum())

    @classmethod
    def defaults(cls, experiment: Experiment) -> dict[str, Weight]:
        """A change in one of T templates has a fraction of 1/T, and one that comes a cycle later is half as common and
        twice as likely. So the errors above a fraction thin out as 1/fraction. But none is commoner than 1/T, and few
        libraries have under a hundred templates, so above 1% they thin out as the square of that.
        """
        fractions = np.einsum("bu,u->b", _bands(), experiment.fractions.fractions)
        tail = (1 - fractions) / np.maximum(fractions, _QUOTED_FRACTION) ** 2
        tail *= min(_QUOTED_FRACTION / fractions[0], 1) / tail[fractions >= _QUOTED_FRACTION].sum()
        tail = np.where(_reads_by_band(experiment) >= _FAINTEST_READS, tail, NEGLIGIBLE)
        snvs = np.where(IS_TRANSITION, _TRANSITION_ODDS, _TRANSVERSION_ODDS)
        odds = np.append(snvs, np.repeat(list(_INDEL_ODDS.values()), len(SHAPE_NAMES))) * tail.sum()
        return {
            "library_odds": Weight(odds, ("context",)),
            "library_spectrum": Weight(
                np.tile(normalised(tail), (len(KINDS), 1)), ("kind", "band"), is_distribution=True
            ),
            # A library that cannot show its errors may have more than those that can.
            "unchecked_factor": Weight(np.array([_MIN_FACTOR]), ("one",)),
        }

    def mass(self, weighing: Weighing) -> Term:
        """The libraries that cannot show their errors teach nothing but their own factor, or variants would."""
        context, kind = self._alleles.context, self._alleles.kind
        odds = weighing.pick("library_odds", context)
        checked, unchecked = (
            odds * weighing.mix("library_spectrum", kind, bands) for bands in (self._in_checked, self._in_unchecked)
        )
        return checked + weighing.pick("unchecked_factor", 0 * kind) * unchecked.value

    def odds(self, weights: Weights) -> Floats:
        libraries = self._checked + self._unchecked * weights["unchecked_factor"]
        return weights["library_odds"][self._alleles.context] * libraries

    def updated(self, counts: Weights, exposure: Floats, defaults: Weights) -> Weights:
        sites = sums_by(self._alleles.context, exposure, CONTEXTS)
        seen = counts["library_odds"]
        # Reverse transcription errs a hundred times as often as the default allows.
        default = raised_beyond_chance(seen, self._checked * sites, defaults["library_odds"])
        odds = odds_by_context(seen, self._checked * sites, default)
        factor = shrunk_ratio(counts["unchecked_factor"], self._unchecked * (odds * sites).sum(), _FACTOR_EVENTS)
        spectrum = dirichlet_update(counts["library_spectrum"], defaults["library_spectrum"], _SPECTRUM_EVENTS)
        if self._own_snvs is None:  # once for each round, since the exposure hardly changes
            self._own_snvs = self._snvs_by_band(exposure)
        # Up to any fraction, the unchecked libraries can have no more errors than they have alleles.
        is_clear = _reads_by_band(self._alleles.experiment) >= _CLEAR_READS
        own = np.cumsum(self._own_snvs * is_clear)
        expected = self._unchecked * (odds * sites)[CONTEXTS_OF_KIND[SNV]].sum() * np.cumsum(spectrum[SNV] * is_clear)
        limits = (own + 2 * np.sqrt(own) + _UNSEEN_ERRORS) / (expected + _UNSEEN_ERRORS / _MIN_FACTOR)
        return {
            "library_odds": odds,
            "library_spectrum": spectrum,
            "unchecked_factor": np.minimum(np.maximum(factor, _MIN_FACTOR), limits.min()),
        }

    def _snvs_by_band(self, exposure: Floats) -> Floats:
        """The changes of the unchecked libraries that are no sequencing errors, whether they are variants or not."""
        weights, is_snv = self._weights, self._alleles.kind == SNV
        sequencing = self._sequencing.log_scale + np.log(self._sequencing.mass(Weighing(weights)).value + 1e-300)
        odds, exposure = weights["library_odds"][self._alleles.context[is_snv]], exposure[is_snv]
        scale = odds * np.exp(np.minimum(self.log_scale - sequencing, _MAX_LOG_RATIO))[is_snv]
        ratios, all_bands = scale[:, None] * self._in_unchecked[is_snv], self._unchecked * (exposure * odds).sum()
        spectrum = _MIN_FACTOR * weights["library_spectrum"][SNV]
        for _ in range(_COUNTING_STEPS):
            totals = 1 + np.einsum("ab,b->a", ratios, spectrum)
            spectrum = spectrum * np.einsum("ab,a->b", ratios, exposure / totals) / (all_bands + NEGLIGIBLE)
        return spectrum * all_bands


def _reads_by_band(experiment: Experiment) -> Floats:
    """That an error gives in a tested pool."""
    depth = experiment.depth / experiment.pools.is_tested.sum()
    return np.einsum("bu,u->b", _bands(), experiment.fractions.fractions) * max(depth, 2 * _FAINTEST_READS)


def _bands() -> Floats:
    """Bumps that overlap, so that a smooth spectrum is a smooth mix of them."""
    centres, step = np.linspace(1, FRACTION_STEPS - 1, _BANDS, retstep=True)
    bumps = np.exp(-2 * ((np.arange(FRACTION_STEPS) - centres[:, None]) / step) ** 2)
    bumps[:, 0] = 0
    return normalised(np.where(bumps > 1e-6, bumps, 0))
