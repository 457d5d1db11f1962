"""Patterns among the calls that no population would give. They show that the model has taken errors for variants."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles._candidate_scan import FIXED_FRACTION
from ebcore.alleles._layout import SNV_CONTEXTS
from ebcore.alleles.table import TRANSITIONS, AlleleTable
from ebcore.calling.experiment import Pools
from ebcore.checks.doubt import MIN_CALLS, Doubt
from ebcore.counts._pileup import NEAR_END
from ebcore.counts.genome import BASES
from ebcore.stats.arrays import Floats

_MAX_DIVERSITY = 0.05  # Watterson's theta: five times that of flies, and passed by a handful of species
_MAX_INDELS = 0.4  # of the calls; most species have one or two in ten
_THIN_READS, _THIN_FRACTION, _MAX_THIN = (
    2,
    0.1,
    1 / 3,
)  # a shallow pool rightly gives calls of few reads, at high fractions
_MIN_HOMOPOLYMER, _MAX_CROWDING = 5, 2.0  # mutations are only a little commoner beside a homopolymer
_AT_ENDS = 0.8  # of a site's reads; where ends fall at random, even 36-base reads give under 0.6
# Damage reaches few of a site's molecules. Of a population's SNVs, a transition and its complement make 30 to 50%, and
# a transversion 5 to 15%.
_DAMAGE_FRACTION, _MAX_OF_A_TRANSITION, _MAX_OF_A_TRANSVERSION = 0.2, 0.7, 0.35
# So many SNVs in a row are a cluster if they lie within these bases, and are this many times as dense as the run's.
_CLUSTER_SNVS, _CLUSTER_BASES, _CLUSTER_FOLD = 10, 200, 10
_CLUSTER_FRACTION = 0.3  # of the reads; commoner ones are of a haplotype, or a copy, that is truly there
_MAX_CLUSTERED = 0.2  # of the SNVs; even our MHC holds only a hundredth of a genome's

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Called:
    """The sample of the fit, and which of its alleles are likelier to vary than not."""

    sample: AlleleTable
    stands_for: Floats
    is_called: Mask
    pools: Pools
    sites: int
    has_annotations: bool

    @cached_property
    def is_snv(self) -> Mask:
        return self.sample.alleles["context"] < SNV_CONTEXTS

    @cached_property
    def is_segregating_snv(self) -> Mask:
        return self.is_snv & (self.fractions.min(axis=1) < FIXED_FRACTION)

    @cached_property
    def fractions(self) -> Floats:
        """Alleles x tested pools."""
        return (self.sample.alt / np.maximum(self.sample.depth, 1))[:, self.pools.is_tested]

    def count(self, chosen: Mask | bool) -> float:
        return float(self.stands_for @ (self.is_called & chosen))

    def excess(self, chosen: Mask, among: Mask | bool, most: float) -> float:
        """The suspects' fraction of those calls, if it is over `most` by two standard errors; otherwise 0."""
        found, calls = self.count(chosen & among), self.count(among)
        variance = most * (1 - most) * float(self.stands_for**2 @ (self.is_called & among))
        return found / calls if found >= MIN_CALLS and found > most * calls + 2 * np.sqrt(variance) else 0

    def fraction_of_sites(self, chosen: Mask) -> float:
        snvs = self.stands_for * self.is_snv
        return float(snvs @ chosen / max(snvs.sum(), 1))

    def crowded_into(self, chosen: Mask) -> float:
        """The fraction of the called SNVs at these sites, if it is far above that of all sites; otherwise 0."""
        # Where such sites are rare, even a tenfold excess is few of the calls.
        return self.excess(chosen, self.is_snv, min(_MAX_CROWDING * self.fraction_of_sites(chosen) + 0.1, 1))


def _too_many_variants(called: Called) -> Doubt | None:
    pools, found = called.pools, called.count(called.is_segregating_snv)
    harmonic = np.log(pools.sizes[pools.is_tested & pools.is_first].sum()) + np.euler_gamma
    if found < max(MIN_CALLS, _MAX_DIVERSITY * harmonic * called.sites):
        return None
    return Doubt(
        "too_many_variants",
        f"There are {100 * found / called.sites:.0f} SNVs in 100 sites, more than nearly any population has. Errors "
        "may have been taken for variants: mark PCR duplicates, check for contamination, and give all sites rather "
        "than only those that vary.",
    )


def _too_many_indels(called: Called) -> Doubt | None:
    if not (fraction := called.excess(~called.is_snv, True, _MAX_INDELS)):
        return None
    remedy = "deepen the control" if called.pools.has_controls else "add a control that was sequenced alike (--control)"
    return Doubt(
        "too_many_indels",
        f"{fraction:.0%} of the likely alleles are indels, where most species have 10 to 20%. Stuttered reads may have been "
        f"taken for variants. Rely on the SNVs, or {remedy}.",
    )


def _thin_calls(called: Called) -> Doubt | None:
    reads = called.sample.alt[:, called.pools.is_tested].sum(axis=1)
    if not (
        fraction := called.excess(
            (reads <= _THIN_READS) & (called.fractions.max(axis=1) < _THIN_FRACTION), True, _MAX_THIN
        )
    ):
        return None
    return Doubt(
        "thin_calls",
        f"{fraction:.0%} of the calls rest on one or two reads among many. Damaged or duplicated molecules give such "
        "reads, at any base quality. Mark PCR duplicates, and check --haploids; or keep to higher frequencies "
        "(--min-frequency).",
    )


def _calls_at_read_ends(called: Called) -> Doubt | None:
    is_at_ends = called.sample.alleles["usual_annotations"][:, NEAR_END] >= _AT_ENDS
    if not called.has_annotations or not (fraction := called.crowded_into(is_at_ends)):
        return None
    return Doubt(
        "calls_at_read_ends",
        f"{fraction:.0%} of the SNVs lie where nearly all reads end. Their last bases may belong elsewhere: align RNA "
        "with an aligner that splices, give the --primers of amplicons, and trim adapters.",
    )


def _calls_in_repeats(called: Called) -> Doubt | None:
    is_beside = called.sample.alleles["nearby_run"] >= _MIN_HOMOPOLYMER
    if not (fraction := called.crowded_into(is_beside)):
        return None
    return Doubt(
        "calls_in_repeats",
        f"{fraction:.0%} of the SNVs lie beside homopolymers, against {called.fraction_of_sites(is_beside):.0%} of all "
        "alleles. Stuttered or misaligned reads may have been taken for variants. Leave the repeats out "
        f"(--regions-file){'' if called.pools.has_controls else ', or add a control'}.",
    )


def _clustered_calls(called: Called) -> Doubt | None:
    """The sample is thinner than the calls of a large genome, so there only the densest clusters show."""
    is_rare = called.is_snv & (called.fractions.max(axis=1) < _CLUSTER_FRACTION)
    rows, keys = np.flatnonzero(called.is_called & is_rare), called.sample.keys
    rows, steps = rows[np.argsort(keys[rows], kind="stable")], _CLUSTER_SNVS - 1
    widest = min(_CLUSTER_BASES, steps * called.sites / max(called.is_called.sum(), 1) / _CLUSTER_FOLD)
    firsts = np.flatnonzero(keys[rows[steps:]] - keys[rows[:-steps]] <= widest)
    is_clustered = np.zeros(len(keys), bool)
    is_clustered[rows[firsts[:, None] + np.arange(_CLUSTER_SNVS)]] = True
    if not (fraction := called.excess(is_clustered, called.is_segregating_snv, _MAX_CLUSTERED)):
        return None
    return Doubt(
        "clustered_calls",
        f"{fraction:.0%} of the SNVs are rare ones in dense clusters. A few reads that belong elsewhere, or were split "
        "or forced across a long gap, can make all of one. Look at the reads there, and leave such places out "
        "(--regions-file). Align long reads with minimap2.",
    )


def _one_substitution(called: Called) -> Doubt | None:
    contexts = called.sample.alleles["context"]
    is_rare = called.is_snv & (called.fractions.max(axis=1) < _DAMAGE_FRACTION)
    for context in range(SNV_CONTEXTS // 2):
        most = _MAX_OF_A_TRANSITION if context in TRANSITIONS else _MAX_OF_A_TRANSVERSION
        if fraction := called.excess(np.isin(contexts, (context, SNV_CONTEXTS - 1 - context)), is_rare, most):
            return Doubt(
                "one_substitution",
                f"{fraction:.0%} of the rare SNVs are {BASES[context // 4]}>{BASES[context % 4]} or its complement. "
                "Unless a mutagen explains that, it is damage to the DNA or editing of RNA. Sequence replicates "
                "(--replicates), or keep to higher frequencies (--min-frequency).",
            )
    return None


PATTERNS = (
    _too_many_variants,
    _too_many_indels,
    _thin_calls,
    _calls_in_repeats,
    _calls_at_read_ends,
)
PATTERNS_OF_BASES_AND_PLACES = (_clustered_calls, _one_substitution)
