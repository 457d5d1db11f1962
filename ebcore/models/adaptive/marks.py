"""Marks on an allele's reads and its site, which tell artefacts from variants.

Each cause has a distribution over the *excess* of each mark: how far its reads have the mark more often than usual.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles import _layout
from ebcore.alleles._neighbours import FEWEST_FOR_COMPANY
from ebcore.alleles._survey import FIXED_SHARE
from ebcore.alleles.table import KINDS, SNV
from ebcore.models.adaptive._marks import MarkedAlleles, marked_likelihoods
from ebcore.models.adaptive.alleles import Alleles
from ebcore.models.adaptive.weights import NEGLIGIBLE
from ebcore.models.arrays import Floats, Singles
from ebcore.record import record


class Excess(NamedTuple):
    none: float
    some: float
    most: float
    all: float


BOTH_KINDS = tuple(KINDS)
_EXCESS = np.array(Excess(none=0, some=0.35, most=0.7, all=0.95))  # of the reads that would usually lack the mark
_CONCENTRATION = np.array(Excess(none=15.0, some=6, most=6, all=6))  # broad, so that the four join up
_MOST_READS = 24  # more say little, since each level is so broad
_LEAST_USUAL = 0.02  # a site's own reads are too few to show that a mark is rarer than this
_FEWEST_SWAPPED = 2  # reads; one read with two errors is no pattern
_COMPANY_SHARE = 0.15  # from which an allele could be that of a hidden copy
_USUAL_CROWDING = 0.05  # errors and variants within 32 bases, on accurate reads


@record
class MarkPrior:
    snv: Excess
    indel: Excess | None = None  # the same, unless given
    # A mark that defines a cause is not learnt: if it were, an artefact could come to look just like a variant.
    defines: tuple[int, ...] = ()  # the kinds of allele for which it does

    @property
    def by_kind(self) -> Floats:
        return np.array([self.snv, self.indel or self.snv])


@record
class Mark:
    name: str
    applies: Callable[[Alleles], NDArray[np.bool_]]
    by_excess: Callable[[Alleles, NDArray[np.bool_]], Singles]  # alleles x excesses; read only where it applies
    default: MarkPrior  # for a cause that states no other
    is_sparse: bool = False  # it applies to so few alleles that it must be learnt from those alone


def _on_reads(column: int, usual_share: Callable[[Alleles], Floats]) -> Callable[..., Singles]:
    """A mark that each read has or lacks. `column` is its place in the table's `marks`."""

    def by_excess(alleles: Alleles, applies: NDArray[np.bool_]) -> Singles:
        reads = np.minimum(alleles.reads, _MOST_READS) * applies
        share = np.minimum(alleles.table.alleles["marks"][:, column] / np.maximum(alleles.reads, 1), 1)
        marked = (share * reads + 0.5).astype(np.intc)
        return marked_likelihoods(marked, reads.astype(np.intc), usual_share(alleles), _EXCESS, _CONCENTRATION)

    return by_excess


def _on_site(field: str, steps: tuple[int, int, int]) -> Callable[..., Singles]:
    """A mark whose excess can be read off: a field of the table, cut at these steps."""

    def by_excess(alleles: Alleles, applies: NDArray[np.bool_]) -> Singles:
        return np.eye(len(_EXCESS), dtype=np.float32)[np.digitize(alleles.table.alleles[field], steps)]

    return by_excess


def _has_marked_reads(alleles: Alleles) -> NDArray[np.bool_]:
    return (alleles.reads > 0) & alleles.experiment.has_marks


def _may_be_swapped(alleles: Alleles) -> NDArray[np.bool_]:
    """A control shows such errors where they are, which says more."""
    return (alleles.kind == SNV) & (alleles.reads >= _FEWEST_SWAPPED) & (not alleles.experiment.pools.has_controls)


def _may_be_accompanied(alleles: Alleles) -> NDArray[np.bool_]:
    """Fixed differences accompany one another, and would teach that all variants do."""
    is_common = alleles.reads >= np.maximum(FEWEST_FOR_COMPANY, _COMPANY_SHARE * alleles.depth)
    return (alleles.kind == SNV) & is_common & (alleles.reads < FIXED_SHARE * alleles.depth)


def _share_at_site(column: int) -> Callable[[Alleles], Floats]:
    return lambda alleles: np.clip(
        alleles.table.alleles["usual_marks"][:, column].astype(np.float64), _LEAST_USUAL, 1 - _LEAST_USUAL
    )


def _usual_crowding(alleles: Alleles) -> Floats:
    """Among the reads without the allele, those that an SNV nearby must crowd: on a distant strain, all."""
    own = alleles.reads / np.maximum(alleles.depth, 1)
    beyond_own = np.maximum(alleles.table.alleles["nearby_snv_share"] - own, 0)
    return np.minimum((beyond_own + _USUAL_CROWDING) / (1 - own + _USUAL_CROWDING), 1 - _LEAST_USUAL)


_NOW_AND_THEN = MarkPrior(Excess(none=0.7, some=0.2, most=0.07, all=0.03))

NEAR_END = Mark(
    "near end",
    applies=_has_marked_reads,
    by_excess=_on_reads(_layout.NEAR_END, _share_at_site(_layout.NEAR_END)),
    default=_NOW_AND_THEN,
)
POORLY_PLACED = Mark(
    "poorly placed",
    applies=_has_marked_reads,
    by_excess=_on_reads(_layout.POORLY_PLACED, _share_at_site(_layout.POORLY_PLACED)),
    default=_NOW_AND_THEN,
)
CROWDED = Mark(
    "crowded",
    # Beside an indel, reads are crowded alike whether they missed its gap or carry a variant linked to it.
    applies=lambda alleles: _has_marked_reads(alleles) & (alleles.indel_nearby == 0),
    by_excess=_on_reads(_layout.CROWDED, _usual_crowding),
    default=MarkPrior(Excess(none=0.25, some=0.25, most=0.25, all=0.25)),
)
# Two neighbouring bases change places, as a nanopore makes them do. A variant that does is one in some hundreds.
SWAPPED = Mark(
    "swapped",
    applies=_may_be_swapped,
    by_excess=_on_site("swapped", (1, 1, 1)),
    default=MarkPrior(Excess(none=0.997, some=NEGLIGIBLE, most=NEGLIGIBLE, all=0.003)),
    is_sparse=True,
)
# No other SNV nearby has its share of the reads, or one, or two or three, or more.
ACCOMPANIED = Mark(
    "accompanied",
    applies=_may_be_accompanied,
    by_excess=_on_site("companions", (1, 2, 4)),
    default=MarkPrior(Excess(none=0.6, some=0.2, most=0.12, all=0.08)),
    is_sparse=True,
)

MARKS = (NEAR_END, POORLY_PLACED, CROWDED, SWAPPED, ACCOMPANIED)


def marked(alleles: Alleles) -> MarkedAlleles:
    applies = np.array([mark.applies(alleles) for mark in MARKS])
    likelihoods = np.array([mark.by_excess(alleles, rows) for mark, rows in zip(MARKS, applies, strict=True)])
    return MarkedAlleles(alleles.kind, likelihoods, applies, [mark.is_sparse for mark in MARKS])


# Molecules that truly have an allele give reads like any others, but that it may be linked to a neighbour. That lowers
# their MAPQ, as does a gap.
LIKE_ANY_READS = {
    NEAR_END: MarkPrior(Excess(none=0.97, some=0.02, most=0.007, all=0.003), defines=BOTH_KINDS),
    POORLY_PLACED: MarkPrior(
        snv=Excess(none=0.9, some=0.06, most=0.03, all=0.01), indel=Excess(none=0.7, some=0.15, most=0.1, all=0.05)
    ),
    SWAPPED: replace(SWAPPED.default, defines=BOTH_KINDS),
    # If it were learnt, clusters of misplaced reads would teach that variants come crowded.
    CROWDED: MarkPrior(Excess(none=0.7, some=0.15, most=0.05, all=0.1), defines=BOTH_KINDS),
}
