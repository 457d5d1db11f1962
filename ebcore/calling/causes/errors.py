"""Sequencing error: the base rate, or a rate class of the site's own, on each strand apart or on both together."""

from __future__ import annotations

from types import MappingProxyType

import numpy as np

from ebcore.alleles._layout import CONTEXTS, SNV_CONTEXTS
from ebcore.alleles.table import CONTEXTS_OF_KIND, INDEL, SNV
from ebcore.calling import read_annotations
from ebcore.calling._reads import Reads
from ebcore.calling._sizes import ORDINARY, RATE_CLASSES
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes._errors import BOTH, FORWARD, REVERSE, TRACKS, ErrorRateClasses
from ebcore.calling.causes.cause import Cause, Causes
from ebcore.calling.experiment import Experiment
from ebcore.calling.grids import (
    ADDED,
    ADDED_RATE_CLASSES,
    COMMON_SPREADS,
    MULTIPLE_RATE_CLASSES,
    MULTIPLES,
    PLAIN_RATE_CLASSES,
    RAISED_MULTIPLES,
    SPREAD_SHAPES,
    rate_class_rates,
)
from ebcore.calling.read_annotations import AnnotationPrior, Excess
from ebcore.calling.terms import Term, Weighing, fixed_mix
from ebcore.calling.weights import (
    INDEL_MUTABILITY,
    NEGLIGIBLE,
    Weight,
    Weights,
    dirichlet_update,
    normalised,
    ratio_beyond_chance,
)
from ebcore.stats.arrays import Classes, Floats, Singles, shrunk_ratio, sums_by

# Defaults: round figures for short reads. The keys of the first three are multiples of the base rate.
_STRAND_MULTIPLES = {0.25: 0.02, 0.5: 0.08, 1: 0.8, 2: 0.08, 4: 0.01, 9: 1e-3, 20: 1e-4}
_SHARED_SNV_MULTIPLES = {0.25: 0.01, 0.5: 0.01, 1: 0.01, 2: 0.01, 4: 1e-3, 9: 1e-4, 20: 1e-5}
# Slippage is a property of the repeat, so both strands share it, and it differs much from one repeat to the next.
_SHARED_INDEL_MULTIPLES = {0.25: 0.2, 0.5: 0.2, 1: 0.2, 2: 0.2, 4: 0.05, 9: 0.01, 20: 2e-3}
# The chance of an added rate above 1%. Motifs that mislead a sequencer do so on one strand, and seldom make gaps.
_STRAND_ABOVE_1_PERCENT = {SNV: 1e-3, INDEL: 1e-3 / 100}
_SHARED_ABOVE_1_PERCENT = {SNV: 1e-3 / 30, INDEL: 1e-3 / 300}
_STRAND_SPREADS = {"none": 0.6, "slight": 0.25, "wide": 0.12, "whole": 0.03}
# On both strands of one pool alone, an error would look just like a variant. So that spread is never learnt.
_SHARED_SPREADS = {"none": 0.6, "slight": 0.3, "wide": 0.1, "whole": NEGLIGIBLE}
_IS_WHOLE = np.array([name == "whole" for name in SPREAD_SHAPES])

# The events that a default is worth: a rate class's overall rate may be anything, and contexts differ from it less.
_RATE_CLASS_EVENTS, _CONTEXT_EVENTS, _SPREAD_EVENTS = 0.5, 5.0, 20.0
_CLEAN_EVENTS = 2.0
_NEIGHBOURHOOD = 5  # added rate classes: from a third of a rate class's rate to three times that
# Over neighbouring added rate classes; left alone, the fit would leave holes between spikes.
_SMOOTHING = (0.1, 0.8, 0.1)
# Shared errors are capped above this part of one carrier's fraction, and this multiple of the base rate.
_CAP_FROM_CARRIER, _CAP_FROM_BASE_RATE = 0.25, 2.5
_CAP_DECAY = 0.3  # from one capped rate class to the next: about as 1 / rate^2
_THINNEST_STRAND = 0.05  # of a site's reads; with fewer, it is as good as unread
_MILDLY_RAISED = slice(ORDINARY + 1, ORDINARY + 2)  # up to twice the base rate


class SequencingError(Cause):
    name = "error"
    # A read that errs once is likely to err again nearby.
    annotations = MappingProxyType(
        {read_annotations.CROWDED: AnnotationPrior(Excess(none=0.4, some=0.3, most=0.2, all=0.1))}
    )

    def __init__(self, alleles: Alleles, weights: Weights, earlier: Causes) -> None:
        # Tracks x alleles, and then x rate classes or x spreads. The likelihood at an added rate is `added[track]`
        # times a mix of `spreads[track]`, which must never be left out, since even "no spread" is not scaled to 1.
        # For the track of BOTH strands it is in units of exp(shared_log_scale). `log_scale` is that of `mass`.
        self.multiples, self.added, self.spreads, self._spreads_of_multiples = by_rate_class = [
            np.empty((TRACKS, len(alleles), width), np.float32)
            for width in (len(MULTIPLES), len(ADDED), len(SPREAD_SHAPES), len(SPREAD_SHAPES))
        ]
        log_scale, is_hotspot = np.empty((TRACKS, len(alleles))), np.empty((TRACKS, len(alleles)), np.uint8)

        def fill(reads: Reads, rows: slice) -> None:
            parts = [part[:, rows] for part in by_rate_class]
            ErrorRateClasses(alleles.experiment, reads).fill(*parts, log_scale[:, rows], is_hotspot[:, rows])

        alleles.in_parts(fill)
        # Pools may share their stutters and yet misread different words, so each kind has spreads of its own.
        self._spread_rows = 2 * alleles.kind + is_hotspot
        forward, reverse, both = log_scale
        self.shared_log_scale, self.log_scale = both, np.maximum(forward + reverse, both)
        self.apart_scale, self.shared_scale = np.exp(forward + reverse - self.log_scale), np.exp(both - self.log_scale)
        self._has_controls = alleles.experiment.pools.has_controls
        # On one strand alone, an error of that strand is the same thing as a variant, unless a control tells.
        thinner = np.minimum(*alleles.depth_by_strand.T)
        teaches = (thinner >= _THINNEST_STRAND * alleles.depth) | self._has_controls
        self._teaches_strands = teaches.astype(np.float64)
        self._contexts = {FORWARD: alleles.context, REVERSE: as_reversed(alleles.context), BOTH: alleles.context}

    @classmethod
    def defaults(cls, experiment: Experiment) -> dict[str, Weight]:
        tail = ADDED**-0.5 * (1 - ADDED)  # added rates thin out about as 1 / sqrt(rate)
        tail /= tail[ADDED > 0.01].sum()
        strand, shared = np.empty((2, CONTEXTS, RATE_CLASSES))
        for kind, multiples in ((SNV, _SHARED_SNV_MULTIPLES), (INDEL, _SHARED_INDEL_MULTIPLES)):
            rows = CONTEXTS_OF_KIND[kind]
            strand[rows] = [*(_STRAND_MULTIPLES[key] for key in MULTIPLES), *tail * _STRAND_ABOVE_1_PERCENT[kind]]
            shared[rows] = [*(multiples[key] for key in MULTIPLES), *tail * _SHARED_ABOVE_1_PERCENT[kind]]
        if experiment.pools.has_controls:  # then a true indel that they have too is of this cause
            shared[CONTEXTS_OF_KIND[INDEL], ADDED_RATE_CLASSES] *= INDEL_MUTABILITY[:, None]
        return {
            "strand_rate_classes": Weight(
                normalised(strand), ("context as sequenced", "rate_class"), is_distribution=True
            ),
            "shared_rate_classes": Weight(shared, ("context", "rate_class")),
            **{
                name: Weight(
                    np.tile([chances[key] for key in SPREAD_SHAPES], (2, 2, 1)),
                    ("kind", "is a hotspot", "spread"),
                    True,
                )
                for name, chances in (("strand_spreads", _STRAND_SPREADS), ("shared_spreads", _SHARED_SPREADS))
            },
        }

    @classmethod
    def limited(cls, weights: Weights, experiment: Experiment) -> Weights:
        strand, shared = weights["strand_rate_classes"], weights["shared_rate_classes"].copy()
        if not experiment.stranded:  # then every error of a site's own is a shared one
            strand = np.tile(np.where(np.arange(RATE_CLASSES) == ORDINARY, 1, NEGLIGIBLE), (CONTEXTS, 1))
        is_capped = _capped_rate_classes(experiment)
        for rate_class in np.flatnonzero(is_capped.any(axis=0)).tolist():
            own = shared[:, rate_class]
            np.minimum(own, _CAP_DECAY * shared[:, rate_class - 1], out=own, where=is_capped[:, rate_class])
        return {
            "strand_rate_classes": strand,
            "shared_rate_classes": np.maximum(shared * (not experiment.uniform), NEGLIGIBLE),
            "shared_spreads": normalised(np.where(_IS_WHOLE, NEGLIGIBLE, weights["shared_spreads"])),
        }

    def mass(self, weighing: Weighing) -> Term:
        forward, reverse, both = (self._track_mass(weighing, track) for track in (FORWARD, REVERSE, BOTH))
        return (forward * reverse).learnt_from(self._teaches_strands) * self.apart_scale + both * self.shared_scale

    def odds(self, weights: Weights) -> Floats:
        return 1 + weights["shared_rate_classes"].sum(axis=1)[self._contexts[BOTH]]

    def updated(self, counts: Weights, exposure: Floats, defaults: Weights) -> Weights:
        strands, sites = counts["strand_rate_classes"].sum(axis=1), sums_by(self._contexts[BOTH], exposure, CONTEXTS)
        shared = _lowered_if_clean(counts["shared_rate_classes"], sites, defaults["shared_rate_classes"])
        shared = _raised_if_dirty(counts["shared_rate_classes"], sites, shared)
        if not self._has_controls:  # such errors might then be variants, and prove only that the run is not clean
            shared = np.minimum(shared, defaults["shared_rate_classes"])
        apart = _raised_if_dirty(counts["strand_rate_classes"], strands, defaults["strand_rate_classes"])
        return {
            "strand_rate_classes": normalised(_rate_class_update(counts["strand_rate_classes"], strands, apart)),
            "shared_rate_classes": _rate_class_update(counts["shared_rate_classes"], sites, shared),
            **{
                name: dirichlet_update(counts[name], defaults[name], _SPREAD_EVENTS)
                for name in ("strand_spreads", "shared_spreads")
            },
        }

    def mild_fraction(self, weights: Weights) -> Floats:
        """Of each allele's mass, the part at rate classes near the base rate."""
        weighing = Weighing(weights)
        forward, reverse, both = (self._at_multiples(weighing, track, _MILDLY_RAISED).value for track in range(TRACKS))
        mild = forward * reverse * self.apart_scale + both * self.shared_scale
        return np.minimum(mild / np.maximum(self.mass(weighing).value, 1e-300), 1)

    def at_added_rate_classes(self, track: int, chances: Floats) -> Floats:
        """A track's likelihood if some other cause adds a rate to all pools, with these chances of each rate class."""
        return fixed_mix(chances, self.added[track]) * fixed_mix(COMMON_SPREADS, self.spreads[track])

    def _track_mass(self, weighing: Weighing, track: int) -> Term:
        added = self._mix_rate_classes(weighing, track, ADDED_RATE_CLASSES) * self._mix_spreads(
            weighing, track, self.spreads
        )
        return self._at_multiples(weighing, track, RAISED_MULTIPLES) + added

    def _at_multiples(self, weighing: Weighing, track: int, raised: slice) -> Term:
        spread = self._mix_spreads(weighing, track, self._spreads_of_multiples)
        return (
            self._mix_rate_classes(weighing, track, PLAIN_RATE_CLASSES)
            + self._mix_rate_classes(weighing, track, raised) * spread
        )

    def _mix_spreads(self, weighing: Weighing, track: int, gains: Singles) -> Term:
        name = "shared_spreads" if track == BOTH else "strand_spreads"
        return weighing.mix(name, self._spread_rows[track], gains[track])

    def _mix_rate_classes(self, weighing: Weighing, track: int, part: slice) -> Term:
        name = "shared_rate_classes" if track == BOTH else "strand_rate_classes"
        likelihoods = self.added[track] if part == ADDED_RATE_CLASSES else self.multiples[track, :, part]
        return weighing.mix(name, self._contexts[track], likelihoods, part)


def as_reversed(contexts: Classes) -> Classes:
    """The reverse strand reads the complement of a substitution."""
    return np.where(contexts < SNV_CONTEXTS, SNV_CONTEXTS - 1 - contexts % SNV_CONTEXTS, contexts).astype(np.uint8)


def _capped_rate_classes(experiment: Experiment) -> np.ndarray:
    """An error that both strands and all pools share looks like a variant. Unless controls tell the two apart, such
    errors are taken to be ever rarer as their rate nears and passes that of one carrier.
    """
    base = experiment.rates.mean.mean(axis=(0, 1))
    limit = np.maximum(_CAP_FROM_CARRIER * experiment.pools.carrier_fraction.mean(), _CAP_FROM_BASE_RATE * base)
    is_capped = (rate_class_rates(base) > limit[:, None]) & (not experiment.pools.has_controls)
    is_capped[:, [MULTIPLE_RATE_CLASSES.start, ADDED_RATE_CLASSES.start]] = False  # each starts a ladder
    return is_capped


def _lowered_if_clean(counts: Floats, exposure: Floats, default: Floats) -> Floats:
    """Hotspot errors are too rare for a small genome to show their absence. But they are the tail of the differences
    between sites, so a run with fewer mild ones than the default expects is taken to have as much fewer hotspot ones.
    """
    lowered, is_own = default.copy(), np.arange(RATE_CLASSES) > ORDINARY
    for rows in CONTEXTS_OF_KIND:
        expected = (default[rows] * exposure[rows, None])[:, is_own].sum()
        lowered[rows, is_own] *= np.minimum(shrunk_ratio(counts[rows, is_own].sum(), expected, _CLEAN_EVENTS), 1)
    return lowered


def _raised_if_dirty(counts: Floats, exposure: Floats, default: Floats) -> Floats:
    """Two or three errors in a class cannot overrule a default that is far too low. Its neighbours' errors can."""
    raised = default.copy()
    for rows in CONTEXTS_OF_KIND:
        seen, expected = (
            np.convolve(events[:, ADDED_RATE_CLASSES].sum(axis=0), np.ones(_NEIGHBOURHOOD), "same")
            for events in (counts[rows], default[rows] * exposure[rows, None])
        )
        raised[rows, ADDED_RATE_CLASSES] *= np.maximum(ratio_beyond_chance(seen, expected), 1)
    return raised


def _rate_class_update(counts: Floats, exposure: Floats, default: Floats) -> Floats:
    """Rates by context and class, drawn towards the class's rate over the contexts, and that towards its
    default.
    """
    rates = np.empty_like(default)
    for rows in CONTEXTS_OF_KIND:
        seen = _smoothed(counts[rows].sum(axis=0))
        expected = _smoothed((default[rows] * exposure[rows, None]).sum(axis=0))
        factor = np.maximum(shrunk_ratio(seen, expected, _RATE_CLASS_EVENTS), ratio_beyond_chance(seen, expected))
        pooled = default[rows] * factor
        rates[rows] = pooled * shrunk_ratio(counts[rows], pooled * exposure[rows, None], _CONTEXT_EVENTS)
    return rates


def _smoothed(by_rate_class: Floats) -> Floats:
    added = by_rate_class[ADDED_RATE_CLASSES]
    padded = np.concatenate([added[:1], added, added[-1:]])
    return np.concatenate([by_rate_class[MULTIPLE_RATE_CLASSES], np.convolve(padded, _SMOOTHING, "valid")])
