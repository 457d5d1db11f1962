"""Annotations of an allele's reads and its site, which tell artefacts from variants.

Each cause has a distribution over the *excess* of each annotation: how far its reads have the annotation more often
than usual.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._candidate_scan import FIXED_FRACTION
from ebcore.alleles._neighbours import MIN_COMPANION_READS
from ebcore.alleles.table import KINDS, SNV
from ebcore.calling._read_annotations import AnnotatedAlleles, annotation_likelihoods
from ebcore.calling.alleles import Alleles
from ebcore.calling.weights import NEGLIGIBLE
from ebcore.counts import _pileup
from ebcore.stats.arrays import Floats, Singles


class Excess(NamedTuple):
    none: float
    some: float
    most: float
    all: float


BOTH_KINDS = tuple(KINDS)
_EXCESS = np.array(Excess(none=0, some=0.35, most=0.7, all=0.95))  # of the reads that would usually lack the annotation
_CONCENTRATION = np.array(Excess(none=15.0, some=6, most=6, all=6))  # broad, so that the four join up
_MAX_READS = 24  # more say little, since each level is so broad
_MIN_USUAL = 0.02  # a site's own reads are too few to show that an annotation is rarer than this
_MIN_SWAPPED = 2  # reads; one read with two errors is no pattern
_COMPANION_FRACTION = 0.15  # from which an allele could be that of a collapsed paralog
_USUAL_CROWDING = 0.05  # errors and variants within 32 bases, on accurate reads


@dataclass(frozen=True)
class AnnotationPrior:
    snv: Excess
    indel: Excess | None = None  # the same, unless given
    # An annotation that defines a cause is not learnt: if it were, an artefact could come to look just like a variant.
    defines: tuple[int, ...] = ()  # the kinds of allele for which it does

    @property
    def by_kind(self) -> Floats:
        return np.array([self.snv, self.indel or self.snv])


@dataclass(frozen=True)
class Annotation:
    name: str
    applies: Callable[[Alleles], NDArray[np.bool_]]
    by_excess: Callable[[Alleles, NDArray[np.bool_]], Singles]  # alleles x excesses; read only where it applies
    default: AnnotationPrior  # for a cause that states no other
    is_sparse: bool = False  # it applies to so few alleles that it must be learnt from those alone


def _on_reads(column: int, usual_fraction: Callable[[Alleles], Floats]) -> Callable[..., Singles]:
    """An annotation that each read has or lacks. `column` is its place in the table's `annotations`."""

    def by_excess(alleles: Alleles, applies: NDArray[np.bool_]) -> Singles:
        reads = np.minimum(alleles.reads, _MAX_READS) * applies
        fraction = np.minimum(alleles.table.alleles["annotations"][:, column] / np.maximum(alleles.reads, 1), 1)
        annotated = (fraction * reads + 0.5).astype(np.intc)
        return annotation_likelihoods(
            annotated, reads.astype(np.intc), usual_fraction(alleles), _EXCESS, _CONCENTRATION
        )

    return by_excess


def _on_site(field: str, steps: tuple[int, int, int]) -> Callable[..., Singles]:
    """An annotation whose excess can be read off: a field of the table, cut at these steps."""

    def by_excess(alleles: Alleles, applies: NDArray[np.bool_]) -> Singles:
        return np.eye(len(_EXCESS), dtype=np.float32)[np.digitize(alleles.table.alleles[field], steps)]

    return by_excess


def _has_annotated_reads(alleles: Alleles) -> NDArray[np.bool_]:
    return (alleles.reads > 0) & alleles.experiment.has_annotations


def _may_be_swapped(alleles: Alleles) -> NDArray[np.bool_]:
    """A control shows such errors where they are, which says more."""
    return (alleles.kind == SNV) & (alleles.reads >= _MIN_SWAPPED) & (not alleles.experiment.pools.has_controls)


def _may_be_accompanied(alleles: Alleles) -> NDArray[np.bool_]:
    """Fixed differences accompany one another, and would teach that all variants do."""
    is_common = alleles.reads >= np.maximum(MIN_COMPANION_READS, _COMPANION_FRACTION * alleles.depth)
    return (alleles.kind == SNV) & is_common & (alleles.reads < FIXED_FRACTION * alleles.depth)


def _fraction_at_site(column: int) -> Callable[[Alleles], Floats]:
    return lambda alleles: np.clip(
        alleles.table.alleles["usual_annotations"][:, column].astype(np.float64), _MIN_USUAL, 1 - _MIN_USUAL
    )


def _usual_crowding(alleles: Alleles) -> Floats:
    """Among the reads without the allele, those that an SNV nearby must crowd: on a distant strain, all."""
    own = alleles.reads / np.maximum(alleles.depth, 1)
    beyond_own = np.maximum(alleles.table.alleles["nearby_snv_fraction"] - own, 0)
    return np.minimum((beyond_own + _USUAL_CROWDING) / (1 - own + _USUAL_CROWDING), 1 - _MIN_USUAL)


_NOW_AND_THEN = AnnotationPrior(Excess(none=0.7, some=0.2, most=0.07, all=0.03))

NEAR_END = Annotation(
    "near end",
    applies=_has_annotated_reads,
    by_excess=_on_reads(_pileup.NEAR_END, _fraction_at_site(_pileup.NEAR_END)),
    default=_NOW_AND_THEN,
)
POORLY_PLACED = Annotation(
    "poorly placed",
    applies=_has_annotated_reads,
    by_excess=_on_reads(_pileup.POORLY_PLACED, _fraction_at_site(_pileup.POORLY_PLACED)),
    default=_NOW_AND_THEN,
)
CROWDED = Annotation(
    "crowded",
    # Beside an indel, reads are crowded alike whether they missed its gap or carry a variant linked to it.
    applies=lambda alleles: _has_annotated_reads(alleles) & (alleles.indel_nearby == 0),
    by_excess=_on_reads(_pileup.CROWDED, _usual_crowding),
    default=AnnotationPrior(Excess(none=0.25, some=0.25, most=0.25, all=0.25)),
)
# Two neighbouring bases change places, as a nanopore makes them do. A variant that does is one in some hundreds.
SWAPPED = Annotation(
    "swapped",
    applies=_may_be_swapped,
    by_excess=_on_site("swapped", (1, 1, 1)),
    default=AnnotationPrior(Excess(none=0.997, some=NEGLIGIBLE, most=NEGLIGIBLE, all=0.003)),
    is_sparse=True,
)
# No other SNV nearby has its fraction of the reads, or one, or two or three, or more.
ACCOMPANIED = Annotation(
    "accompanied",
    applies=_may_be_accompanied,
    by_excess=_on_site("companions", (1, 2, 4)),
    default=AnnotationPrior(Excess(none=0.6, some=0.2, most=0.12, all=0.08)),
    is_sparse=True,
)

ANNOTATIONS = (NEAR_END, POORLY_PLACED, CROWDED, SWAPPED, ACCOMPANIED)


def annotated(alleles: Alleles) -> AnnotatedAlleles:
    applies = np.array([annotation.applies(alleles) for annotation in ANNOTATIONS])
    likelihoods = np.array(
        [annotation.by_excess(alleles, rows) for annotation, rows in zip(ANNOTATIONS, applies, strict=True)]
    )
    return AnnotatedAlleles(alleles.kind, likelihoods, applies, [annotation.is_sparse for annotation in ANNOTATIONS])


# Molecules that truly have an allele give reads like any others, but that it may be linked to a neighbour. That lowers
# their MAPQ, as does a gap.
LIKE_ANY_READS = {
    NEAR_END: AnnotationPrior(Excess(none=0.97, some=0.02, most=0.007, all=0.003), defines=BOTH_KINDS),
    POORLY_PLACED: AnnotationPrior(
        snv=Excess(none=0.9, some=0.06, most=0.03, all=0.01), indel=Excess(none=0.7, some=0.15, most=0.1, all=0.05)
    ),
    SWAPPED: replace(SWAPPED.default, defines=BOTH_KINDS),
    # If it were learnt, clusters of misplaced reads would teach that variants come crowded.
    CROWDED: AnnotationPrior(Excess(none=0.7, some=0.15, most=0.05, all=0.1), defines=BOTH_KINDS),
}
