"""Collapsed paralogs: every genome has more copies of a stretch that the reference has once, and its reads pile up
there.

Where a copy differs, an allele has one fraction in all pools, and comes with others of the same fraction. The depth is
the usual one plus the allele's reads, or a multiple of the usual one.
"""

from __future__ import annotations

from types import MappingProxyType

import numpy as np

from ebcore.alleles._layout import CONTEXTS, SNV_CONTEXTS
from ebcore.calling import read_annotations
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes._errors import BOTH
from ebcore.calling.causes.cause import Cause, Causes
from ebcore.calling.causes.errors import SequencingError
from ebcore.calling.experiment import Experiment
from ebcore.calling.grids import ADDED
from ebcore.calling.read_annotations import LIKE_ANY_READS, AnnotationPrior, Excess
from ebcore.calling.terms import Term, Weighing, fixed_mix
from ebcore.calling.weights import (
    IS_TRANSITION,
    Weight,
    Weights,
    dirichlet_update,
    normalised,
    odds_by_context,
    raised_beyond_chance,
)
from ebcore.stats.arrays import Floats, sums_by

# Of a site's reads: from one copy in two hundred to three in four.
_RATE_CLASSES = (ADDED >= 0.005) & (ADDED <= 0.75)
_MIN_PARALOG_DEPTH = 10.0  # thinner sites are the usual ones in capture data, where they are off target
_MIN_MAPPED = 0.1  # of one copy's reads
_SPREADS = np.array([0.7, 0.3, 0, 0])  # pools differ only as far as their reads map differently
# A thousandth of the genome is hidden, and differs at one base in thirty, as variants do: mostly by transitions.
_TRANSITION_ODDS, _TRANSVERSION_ODDS, _INDEL_ODDS = 2e-5, 5e-6, 5e-7
# One depth must be more than this many times as usual as another to be evidence, since ordinary depths differ so much.
_MIN_DEPTH_EVIDENCE = 2.0
_FRACTION_EVENTS = 10.0


class CollapsedParalog(Cause):
    name = "paralog"
    annotations = MappingProxyType(
        {
            read_annotations.NEAR_END: LIKE_ANY_READS[read_annotations.NEAR_END],
            read_annotations.ACCOMPANIED: AnnotationPrior(
                Excess(none=0.02, some=0.08, most=0.25, all=0.65), defines=read_annotations.BOTH_KINDS
            ),
        }
    )

    @classmethod
    def applies(cls, experiment: Experiment) -> bool:
        """A control shows a copy as it does any error. In a tumour or a virus, depth says nothing of the reference."""
        return not experiment.pools.has_controls and bool(experiment.pools.haploids.all())

    def __init__(self, alleles: Alleles, weights: Weights, earlier: Causes) -> None:
        errors = earlier.of(SequencingError)
        self.log_scale, self._context = errors.shared_log_scale, alleles.context
        self._rate_classes = np.ascontiguousarray(errors.added[BOTH][:, _RATE_CLASSES])
        depths, kind, depth = alleles.experiment.depths, alleles.kind, alleles.depth
        max_paralog_depth = np.minimum(depth / 2, alleles.reads / _MIN_MAPPED)
        of_multiple = depths.top_between(kind, _MIN_PARALOG_DEPTH, max_paralog_depth)
        by_depth = np.maximum(depths.at(kind, depth - alleles.reads), of_multiple) / depths.at(kind, depth)
        # Only what depth says in its favour counts, or where depth says nothing it could claim any linked variants.
        self._by_site = fixed_mix(_SPREADS, errors.spreads[BOTH]) * np.maximum(by_depth - _MIN_DEPTH_EVIDENCE, 0)

    @classmethod
    def defaults(cls, experiment: Experiment) -> dict[str, Weight]:
        odds = np.full(CONTEXTS, _INDEL_ODDS)
        odds[:SNV_CONTEXTS] = np.where(IS_TRANSITION, _TRANSITION_ODDS, _TRANSVERSION_ODDS)
        return {
            "paralog_odds": Weight(odds, ("context",)),
            "paralog_fractions": Weight(
                normalised(np.ones(_RATE_CLASSES.sum())), ("rate_class",), is_distribution=True
            ),
        }

    def mass(self, weighing: Weighing) -> Term:
        fractions = weighing.mix("paralog_fractions", np.zeros_like(self._context), self._rate_classes)
        return weighing.pick("paralog_odds", self._context) * fractions * self._by_site

    def odds(self, weights: Weights) -> Floats:
        return weights["paralog_odds"][self._context]

    def updated(self, counts: Weights, exposure: Floats, defaults: Weights) -> Weights:
        sites, seen = sums_by(self._context, exposure, CONTEXTS), counts["paralog_odds"]
        default = raised_beyond_chance(seen, sites, defaults["paralog_odds"])  # a draft reference lacks far more
        return {
            "paralog_odds": odds_by_context(seen, sites, default),
            "paralog_fractions": dirichlet_update(
                counts["paralog_fractions"], defaults["paralog_fractions"], _FRACTION_EVENTS
            ),
        }
