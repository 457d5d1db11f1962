"""Misalignment: the aligner missed a gap, and wrote mismatches or another gap in its place."""

from __future__ import annotations

from types import MappingProxyType

import numpy as np

from ebcore.alleles.table import SNV
from ebcore.calling import read_annotations
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes.misplaced import Misplaced
from ebcore.calling.experiment import Experiment
from ebcore.calling.read_annotations import AnnotationPrior, Excess
from ebcore.calling.weights import NEGLIGIBLE
from ebcore.stats.arrays import Classes, Floats

_STUTTERING_RUN, _STUTTERING_REPEAT = 7, 12  # bases; from here on a repeat stutters so often that it acts as an indel
_ODDS = {  # by the indel nearby: without a long repeat, with a homopolymer, and with a tandem repeat
    "none": (2e-5, 2e-3, 2e-3),
    "rare": (1e-3, 5e-3, 5e-3),
    "common": (5e-3, 1e-2, 1e-2),
}
_SPARED_BY_BAQ = 0.1  # samtools masks most misaligned bases when it writes a pileup


class Misalignment(Misplaced):
    name = "misalignment"
    max_fraction = 0.35  # a missed gap misleads only the reads that end near it
    annotations = MappingProxyType(
        {
            read_annotations.NEAR_END: AnnotationPrior(
                snv=Excess(none=0.02, some=0.18, most=0.35, all=0.45),
                # Some aligners break a gap up anywhere in a read, and others force short ones into its end.
                indel=Excess(none=0.6, some=0.1, most=0.1, all=0.2),
                defines=(SNV,),
            ),
            read_annotations.POORLY_PLACED: AnnotationPrior(Excess(none=0.6, some=0.2, most=0.1, all=0.1)),
        }
    )

    @classmethod
    def snv_odds(cls, experiment: Experiment) -> Floats:
        odds = np.array(list(_ODDS.values())).ravel()
        # Without annotations, only the setting can tell of it.
        return odds if experiment.has_annotations else np.append(NEGLIGIBLE, _SPARED_BY_BAQ * odds[1:])

    def settings(self, alleles: Alleles) -> Classes:
        fields = alleles.table.alleles
        repeat = np.select(
            [fields["nearby_run"] >= _STUTTERING_RUN, fields["nearby_repeat"] >= _STUTTERING_REPEAT], [1, 2]
        )
        # Only reads that stutter are misled, so a commoner indel is not their doing. It would look just like a variant.
        stutters = 2 * alleles.experiment.rates.stutters.mean(axis=0)  # both gains and losses
        is_rarer = alleles.reads < stutters.take(fields["nearby_run"], mode="clip") * alleles.depth
        return (3 * alleles.indel_nearby + repeat * ((alleles.kind == SNV) | is_rarer)).astype(np.uint8)
