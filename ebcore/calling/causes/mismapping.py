"""Mismapping: the reads belong to a similar place elsewhere in the reference."""

from __future__ import annotations

from types import MappingProxyType

import numpy as np

from ebcore.calling import read_annotations
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes.misplaced import Misplaced
from ebcore.calling.experiment import Experiment
from ebcore.calling.read_annotations import AnnotationPrior, Excess
from ebcore.calling.weights import NEGLIGIBLE, Weights
from ebcore.stats.arrays import Classes, Floats

# By the least fraction of the site's reads that fit elsewhere about as well.
_ODDS = {0.0: 2e-5, 0.03: 1e-4, 0.1: 3e-4, 0.25: 1e-3, 0.5: 3e-3}
# Where no read is ambiguous, the odds may rise only so far: some aligners lower the MAPQ of every read with a variant.
_MAX_RISE = 10


class Mismapping(Misplaced):
    name = "mismapping"
    max_fraction = 1.0
    annotations = MappingProxyType(
        {
            read_annotations.NEAR_END: AnnotationPrior(Excess(none=0.6, some=0.2, most=0.1, all=0.1)),
            read_annotations.POORLY_PLACED: AnnotationPrior(
                Excess(none=0.05, some=0.1, most=0.25, all=0.6), defines=read_annotations.BOTH_KINDS
            ),
        }
    )

    @classmethod
    def snv_odds(cls, experiment: Experiment) -> Floats:
        odds = np.array(list(_ODDS.values()))
        # Without annotations, only the setting can tell of it.
        return odds if experiment.has_annotations else np.append(NEGLIGIBLE, odds[1:])

    @classmethod
    def limited(cls, weights: Weights, experiment: Experiment) -> Weights:
        odds, default = weights["mismapping_odds"].copy(), cls.defaults(experiment)["mismapping_odds"].default
        odds[:, 0] = np.minimum(odds[:, 0], _MAX_RISE * default[:, 0])
        return {"mismapping_odds": odds}

    def settings(self, alleles: Alleles) -> Classes:
        return np.digitize(alleles.table.alleles["ambiguous_fraction"], list(_ODDS)[1:]).astype(np.uint8)
