"""Marks on an allele's reads, which tell artefacts of alignment from variants.

Each cause has a distribution over the *excess* of each mark: how far its reads have the mark more often than usual.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles import _layout
from ebcore.alleles.table import SNV
from ebcore.models.adaptive._marks import marked_likelihoods
from ebcore.models.adaptive.alleles import Alleles
from ebcore.models.arrays import Floats, Singles


class Excess(NamedTuple):
    none: float
    some: float
    most: float
    all: float


_EXCESS = np.array(Excess(none=0, some=0.35, most=0.7, all=0.95))  # of the reads that would usually lack the mark
_CONCENTRATION = np.array(Excess(none=15.0, some=6, most=6, all=6))  # broad, so that the four join up
_MOST_READS = 24  # more say little, since each level is so broad
_LEAST_USUAL = 0.02  # a site's own reads are too few to show that a mark is rarer than this
_USUAL_CROWDING = 0.05  # errors and variants within 32 bases, on accurate reads


@dataclass(frozen=True)
class MarkPrior:
    snv: Excess
    indel: Excess | None = None  # the same, unless given
    # A mark that defines a cause is not learnt: if it were, an artefact could come to look just like a variant.
    defines: bool = False

    @property
    def by_kind(self) -> Floats:
        return np.array([self.snv, self.indel or self.snv])


@dataclass(frozen=True)
class Mark:
    name: str
    column: int  # in the table's `marks`
    usual_share: Callable[[Alleles], Floats]
    applies: Callable[[Alleles], NDArray[np.bool_]]
    default: MarkPrior  # for a cause that states no other

    def likelihoods(self, alleles: Alleles) -> Singles:
        """Alleles x excesses."""
        reads = np.minimum(alleles.reads, _MOST_READS) * self.applies(alleles) * alleles.experiment.has_marks
        share = np.minimum(alleles.table.alleles["marks"][:, self.column] / np.maximum(alleles.reads, 1), 1)
        marked, usual = (share * reads + 0.5).astype(np.intc), self.usual_share(alleles)
        return marked_likelihoods(marked, reads.astype(np.intc), usual, _EXCESS, _CONCENTRATION)


def _share_at_site(column: int) -> Callable[[Alleles], Floats]:
    return lambda alleles: np.clip(
        alleles.table.alleles["usual_marks"][:, column].astype(np.float64), _LEAST_USUAL, 1 - _LEAST_USUAL
    )


_NOW_AND_THEN = MarkPrior(Excess(none=0.7, some=0.2, most=0.07, all=0.03))

NEAR_END = Mark(
    "near end",
    _layout.NEAR_END,
    usual_share=_share_at_site(_layout.NEAR_END),
    applies=lambda alleles: alleles.kind == SNV,  # a gap near a read's end is not counted at all
    default=_NOW_AND_THEN,
)
POORLY_PLACED = Mark(
    "poorly placed",
    _layout.POORLY_PLACED,
    usual_share=_share_at_site(_layout.POORLY_PLACED),
    applies=lambda alleles: np.ones(len(alleles), bool),
    default=_NOW_AND_THEN,
)
CROWDED = Mark(
    "crowded",
    _layout.CROWDED,
    usual_share=lambda alleles: np.full(len(alleles), _USUAL_CROWDING),
    # Beside an indel, reads are crowded alike whether they missed its gap or carry a variant linked to it.
    applies=lambda alleles: alleles.indel_nearby == 0,
    default=MarkPrior(Excess(none=0.25, some=0.25, most=0.25, all=0.25)),
)

MARKS = (NEAR_END, POORLY_PLACED, CROWDED)

# Molecules that truly have an allele give reads like any others, but that it may be linked to a neighbour. That lowers
# their MAPQ, as does a gap.
LIKE_ANY_READS = {
    NEAR_END: MarkPrior(Excess(none=0.97, some=0.02, most=0.007, all=0.003), defines=True),
    POORLY_PLACED: MarkPrior(
        snv=Excess(none=0.9, some=0.06, most=0.03, all=0.01), indel=Excess(none=0.7, some=0.15, most=0.1, all=0.05)
    ),
    CROWDED: MarkPrior(Excess(none=0.7, some=0.15, most=0.05, all=0.1)),
}
