"""Misalignment: the aligner missed a gap, and wrote mismatches or another gap in its place."""

from __future__ import annotations

from types import MappingProxyType

import numpy as np

from ebcore.alleles.table import SNV
from ebcore.models.adaptive import marks
from ebcore.models.adaptive.alleles import Alleles
from ebcore.models.adaptive.causes.misplaced import Misplaced
from ebcore.models.adaptive.experiment import Experiment
from ebcore.models.adaptive.marks import Excess, MarkPrior
from ebcore.models.adaptive.weights import NEGLIGIBLE
from ebcore.models.arrays import Classes, Floats

_LONG_RUN, _LONG_REPEAT = 7, 12  # bases; from here on a repeat slips so often that it acts as an indel
_ODDS = {  # by the indel nearby: without a long repeat, with a homopolymer, and with a tandem repeat
    "none": (2e-5, 2e-3, 2e-3),
    "rare": (1e-3, 5e-3, 5e-3),
    "common": (5e-3, 1e-2, 1e-2),
}
_SPARED_BY_BAQ = 0.1  # samtools masks most misaligned bases when it writes a pileup


class Misalignment(Misplaced):
    name = "misalignment"
    highest_share = 0.35  # a missed gap misleads only the reads that end near it
    marks = MappingProxyType(
        {
            marks.NEAR_END: MarkPrior(
                snv=Excess(none=0.02, some=0.18, most=0.35, all=0.45),
                # Some aligners break a gap up anywhere in a read, and others force short ones into its end.
                indel=Excess(none=0.6, some=0.1, most=0.1, all=0.2),
                defines=(SNV,),
            ),
            marks.POORLY_PLACED: MarkPrior(Excess(none=0.6, some=0.2, most=0.1, all=0.1)),
        }
    )

    @classmethod
    def snv_odds(cls, experiment: Experiment) -> Floats:
        odds = np.array(list(_ODDS.values())).ravel()
        # Without marks, only the setting can tell of it.
        return odds if experiment.has_marks else np.append(NEGLIGIBLE, _SPARED_BY_BAQ * odds[1:])

    def settings(self, alleles: Alleles) -> Classes:
        fields = alleles.table.alleles
        repeat = np.select([fields["nearby_run"] >= _LONG_RUN, fields["nearby_repeat"] >= _LONG_REPEAT], [1, 2])
        # Only reads that slip are misled, so a commoner indel is not their doing. It would look just like a variant.
        slips = 2 * alleles.experiment.rates.slips.mean(axis=0)  # both gains and losses
        is_rarer = alleles.reads < slips.take(fields["nearby_run"], mode="clip") * alleles.depth
        return (3 * alleles.indel_nearby + repeat * ((alleles.kind == SNV) | is_rarer)).astype(np.uint8)
