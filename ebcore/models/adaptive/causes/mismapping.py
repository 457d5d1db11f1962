"""Mismapping: the reads belong to a similar place elsewhere in the reference."""

from __future__ import annotations

from types import MappingProxyType

import numpy as np

from ebcore.models.adaptive import marks
from ebcore.models.adaptive.alleles import Alleles
from ebcore.models.adaptive.causes.misplaced import Misplaced
from ebcore.models.adaptive.experiment import Experiment
from ebcore.models.adaptive.marks import Excess, MarkPrior
from ebcore.models.adaptive.weights import NEGLIGIBLE, Weights
from ebcore.models.arrays import Classes, Floats

# By the least share of the site's reads that fit elsewhere about as well.
_ODDS = {0.0: 2e-5, 0.03: 1e-4, 0.1: 3e-4, 0.25: 1e-3, 0.5: 3e-3}
# Where no read is ambiguous, the odds may rise only so far: some aligners lower the MAPQ of every read with a variant.
_MOST_RISE = 10


class Mismapping(Misplaced):
    name = "mismapping"
    highest_share = 1.0
    marks = MappingProxyType(
        {
            marks.NEAR_END: MarkPrior(Excess(none=0.6, some=0.2, most=0.1, all=0.1)),
            marks.POORLY_PLACED: MarkPrior(Excess(none=0.05, some=0.1, most=0.25, all=0.6), defines=marks.BOTH_KINDS),
        }
    )

    @classmethod
    def snv_odds(cls, experiment: Experiment) -> Floats:
        odds = np.array(list(_ODDS.values()))
        # Without marks, only the setting can tell of it.
        return odds if experiment.has_marks else np.append(NEGLIGIBLE, odds[1:])

    @classmethod
    def limited(cls, weights: Weights, experiment: Experiment) -> Weights:
        odds, default = weights["mismapping_odds"].copy(), cls.defaults(experiment)["mismapping_odds"].default
        odds[:, 0] = np.minimum(odds[:, 0], _MOST_RISE * default[:, 0])
        return {"mismapping_odds": odds}

    def settings(self, alleles: Alleles) -> Classes:
        return np.digitize(alleles.table.alleles["ambiguous_share"], list(_ODDS)[1:]).astype(np.uint8)
