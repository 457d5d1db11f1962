"""Hidden copies: every genome has more copies of a stretch that the reference has once, and its reads pile up there.

Where a copy differs, an allele has one share in all pools, and comes with others of the same share. The depth is the
usual one plus the allele's reads, or a multiple of the usual one.
"""

from __future__ import annotations

from types import MappingProxyType

import numpy as np

from ebcore.alleles.table import CONTEXTS, SNV_CONTEXTS
from ebcore.models.adaptive import marks
from ebcore.models.adaptive.alleles import Alleles
from ebcore.models.adaptive.causes._errors import BOTH
from ebcore.models.adaptive.causes.cause import Cause, Causes
from ebcore.models.adaptive.causes.errors import SequencingError
from ebcore.models.adaptive.experiment import Experiment
from ebcore.models.adaptive.grids import ADDED
from ebcore.models.adaptive.marks import LIKE_ANY_READS, Excess, MarkPrior
from ebcore.models.adaptive.terms import Term, Weighing, fixed_mix
from ebcore.models.adaptive.weights import (
    IS_TRANSITION,
    Weight,
    Weights,
    dirichlet_update,
    normalised,
    odds_by_context,
    raised_beyond_chance,
)
from ebcore.models.arrays import Floats, sums_by

# Of a site's reads: from one copy in two hundred to three in four.
_LEVELS = (ADDED >= 0.005) & (ADDED <= 0.75)
_LEAST_DEPTH_OF_COPY = 10.0  # thinner sites are the usual ones in capture data, where they are off target
_LEAST_MAPPED = 0.1  # of one copy's reads
_SPREADS = np.array([0.7, 0.3, 0, 0])  # pools differ only as far as their reads map differently
# A thousandth of the genome is hidden, and differs at one base in thirty, as variants do: mostly by transitions.
_TRANSITION_ODDS, _TRANSVERSION_ODDS, _INDEL_ODDS = 2e-5, 5e-6, 5e-7
_MUTE_RATIO = 2.0  # between two depths' densities: any run has as much, from one flank of its spread to the middle
_SHARE_EVENTS = 10.0


class HiddenCopy(Cause):
    name = "copy"
    marks = MappingProxyType(
        {
            marks.NEAR_END: LIKE_ANY_READS[marks.NEAR_END],
            marks.ACCOMPANIED: MarkPrior(Excess(none=0.02, some=0.08, most=0.25, all=0.65), defines=marks.BOTH_KINDS),
        }
    )

    @classmethod
    def applies(cls, experiment: Experiment) -> bool:
        """A control shows a copy as it does any error. In a tumour or a virus, depth says nothing of the reference."""
        return not experiment.pools.has_controls and bool(experiment.pools.haploids.all())

    def __init__(self, alleles: Alleles, weights: Weights, earlier: Causes) -> None:
        errors = earlier.of(SequencingError)
        self.log_scale, self._context = errors.shared_log_scale, alleles.context
        self._levels = np.ascontiguousarray(errors.added[BOTH][:, _LEVELS])
        depths, kind, depth = alleles.experiment.depths, alleles.kind, alleles.depth
        most_of_copy = np.minimum(depth / 2, alleles.reads / _LEAST_MAPPED)
        of_multiple = depths.top_between(kind, _LEAST_DEPTH_OF_COPY, most_of_copy)
        by_depth = np.maximum(depths.at(kind, depth - alleles.reads), of_multiple) / depths.at(kind, depth)
        # Only what depth says in its favour counts, or where depth says nothing it could claim any linked variants.
        self._by_site = fixed_mix(_SPREADS, errors.spreads[BOTH]) * np.maximum(by_depth - _MUTE_RATIO, 0)

    @classmethod
    def defaults(cls, experiment: Experiment) -> dict[str, Weight]:
        odds = np.full(CONTEXTS, _INDEL_ODDS)
        odds[:SNV_CONTEXTS] = np.where(IS_TRANSITION, _TRANSITION_ODDS, _TRANSVERSION_ODDS)
        return {
            "copy_odds": Weight(odds, ("context",)),
            "copy_shares": Weight(normalised(np.ones(_LEVELS.sum())), ("level",), is_distribution=True),
        }

    def mass(self, weighing: Weighing) -> Term:
        shares = weighing.mix("copy_shares", 0 * self._context, self._levels)
        return weighing.pick("copy_odds", self._context) * shares * self._by_site

    def odds(self, weights: Weights) -> Floats:
        return weights["copy_odds"][self._context]

    def updated(self, counts: Weights, exposure: Floats, defaults: Weights) -> Weights:
        sites, seen = sums_by(self._context, exposure, CONTEXTS), counts["copy_odds"]
        default = raised_beyond_chance(seen, sites, defaults["copy_odds"])  # a draft reference lacks far more
        return {
            "copy_odds": odds_by_context(seen, sites, default),
            "copy_shares": dirichlet_update(counts["copy_shares"], defaults["copy_shares"], _SHARE_EVENTS),
        }
