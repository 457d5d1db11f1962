"""Patterns among the calls that no population would give. They show that the model has taken errors for variants."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ebcore.alleles._layout import SNV_CONTEXTS
from ebcore.alleles.table import TRANSITIONS
from ebcore.calling.causes.misalignment import Misalignment
from ebcore.calling.evidence import MIN_CALLS, FitEvidence
from ebcore.calling.protocol import Mask
from ebcore.counts._pileup import NEAR_END
from ebcore.counts.genome import BASES

# For each called indel. If a tenth as many again go unnoticed and are called, they use up the usual target FDR.
_MAX_FORCED_GAPS = 0.5
_MAX_DIVERSITY = 0.05  # Watterson's theta: five times that of flies, and passed by a handful of species
_MAX_INDELS = 0.4  # of the calls; most species have one or two in ten
# A shallow pool rightly gives calls of few reads, but at high fractions.
_THIN_READS, _THIN_FRACTION, _MAX_THIN = 2, 0.1, 1 / 3
_MIN_HOMOPOLYMER, _MAX_CROWDING = 5, 2.0  # mutations are only a little commoner beside a homopolymer
_AT_ENDS = 0.8  # of a site's reads; where ends fall at random, even 36-base reads give under 0.6
# Damage reaches few of a site's molecules. Of a population's SNVs, a transition and its complement make 30 to 50%, and
# a transversion 5 to 15%.
_DAMAGE_FRACTION, _MAX_OF_A_TRANSITION, _MAX_OF_A_TRANSVERSION = 0.2, 0.7, 0.35
# So many SNVs in a row are a cluster if they lie within these bases, and are this many times as dense as the run's.
_CLUSTER_SNVS, _CLUSTER_BASES, _CLUSTER_FOLD = 10, 200, 10
_CLUSTER_FRACTION = 0.3  # of the reads; commoner ones are of a haplotype, or a paralog, that is truly there
_MAX_CLUSTERED = 0.2  # of the SNVs; even our MHC holds only a hundredth of a genome's


def forced_gaps(fit: FitEvidence) -> Iterator[str]:
    """An aligner may write short gaps where a read has one long one."""
    fields, reads = fit.sample.alleles, fit.sample.alt.sum(axis=1)
    # Halfway from the site's usual fraction to all.
    max_near_end = reads * (1 + fields["usual_annotations"][:, NEAR_END]) / 2
    is_at_ends = ~fit.is_snv & (reads > 1) & (fields["annotations"][:, NEAR_END] > max_near_end)
    found = float(fit.stands_for @ (is_at_ends * fit.optimum.posterior[Misalignment.name]))
    calls = fit.count(~fit.is_snv)
    if min(found, calls) >= MIN_CALLS and found - 2 * found**0.5 >= _MAX_FORCED_GAPS * calls:
        yield (
            f"The aligner forced gaps into the ends of reads at about {found:,.0f} places, against {calls:,.0f} indels "
            "that are called. It does so where it cannot write a long indel, and some of those gaps and the bases "
            "beside them will be among the calls. Align the reads with bwa or minimap2."
        )


def too_many_variants(fit: FitEvidence) -> Iterator[str]:
    pools, found = fit.pools, fit.count(fit.is_segregating_snv)
    harmonic = np.log(pools.sizes[pools.is_tested & pools.is_first].sum()) + np.euler_gamma
    if found >= max(MIN_CALLS, _MAX_DIVERSITY * harmonic * fit.sites):
        yield (
            f"There are {100 * found / fit.sites:.0f} SNVs in 100 sites, more than nearly any population has. Errors "
            "may have been taken for variants: check for contamination, and give all sites "
            "rather than only those that vary."
        )


def too_many_indels(fit: FitEvidence) -> Iterator[str]:
    if fraction := fit.excess(~fit.is_snv, True, _MAX_INDELS):
        remedy = (
            "deepen the control" if fit.pools.has_controls else "add a control that was sequenced alike (--control)"
        )
        yield (
            f"{fraction:.0%} of the likely alleles are indels, where most species have 10 to 20%. Stutter may have "
            f"been taken for variants. Rely on the SNVs, or {remedy}."
        )


def thin_calls(fit: FitEvidence) -> Iterator[str]:
    reads = fit.sample.alt[:, fit.pools.is_tested].sum(axis=1)
    is_thin = (reads <= _THIN_READS) & (fit.fractions.max(axis=1) < _THIN_FRACTION)
    if fraction := fit.excess(is_thin, True, _MAX_THIN):
        yield (
            f"{fraction:.0%} of the calls rest on one or two reads among many. Damaged molecules give "
            "such reads, at any base quality. Check --haploids, or keep to higher "
            "frequencies (--min-frequency)."
        )


def calls_in_repeats(fit: FitEvidence) -> Iterator[str]:
    is_beside = fit.sample.alleles["nearby_run"] >= _MIN_HOMOPOLYMER
    if fraction := _crowded_into(fit, is_beside):
        further = "" if fit.pools.has_controls else ", or add a control"
        yield (
            f"{fraction:.0%} of the SNVs lie beside homopolymers, against {_fraction_of_sites(fit, is_beside):.0%} of "
            "all alleles. Stutter or misaligned reads may have been taken for variants. Leave the repeats out "
            f"(--regions-file){further}."
        )


def calls_at_read_ends(fit: FitEvidence) -> Iterator[str]:
    is_at_ends = fit.sample.alleles["usual_annotations"][:, NEAR_END] >= _AT_ENDS
    if fit.training.has_annotations and (fraction := _crowded_into(fit, is_at_ends)):
        yield (
            f"{fraction:.0%} of the SNVs lie where nearly all reads end. Their last bases may belong elsewhere: align "
            "RNA with an aligner that splices, give the --primers of amplicons, and trim adapters."
        )


def clustered_calls(fit: FitEvidence) -> Iterator[str]:
    """The sample is thinner than the calls of a large genome, so there only the densest clusters show."""
    if fit.training.is_bare:
        return
    is_rare = fit.is_snv & (fit.fractions.max(axis=1) < _CLUSTER_FRACTION)
    rows, keys = np.flatnonzero(fit.is_called & is_rare), fit.sample.keys
    rows, steps = rows[np.argsort(keys[rows], kind="stable")], _CLUSTER_SNVS - 1
    widest = min(_CLUSTER_BASES, steps * fit.sites / max(fit.is_called.sum(), 1) / _CLUSTER_FOLD)
    firsts = np.flatnonzero(keys[rows[steps:]] - keys[rows[:-steps]] <= widest)
    is_clustered = np.zeros(len(keys), bool)
    is_clustered[rows[firsts[:, None] + np.arange(_CLUSTER_SNVS)]] = True
    if fraction := fit.excess(is_clustered, fit.is_segregating_snv, _MAX_CLUSTERED):
        yield (
            f"{fraction:.0%} of the SNVs are rare ones in dense clusters. A few reads that belong elsewhere, or were "
            "split or forced across a long gap, can make all of one. Look at the reads there, and leave such places "
            "out (--regions-file). Align long reads with minimap2."
        )


def one_substitution(fit: FitEvidence) -> Iterator[str]:
    if fit.training.is_bare:
        return
    contexts = fit.sample.alleles["context"]
    is_rare = fit.is_snv & (fit.fractions.max(axis=1) < _DAMAGE_FRACTION)
    for context in range(SNV_CONTEXTS // 2):
        limit = _MAX_OF_A_TRANSITION if context in TRANSITIONS else _MAX_OF_A_TRANSVERSION
        if fraction := fit.excess(np.isin(contexts, (context, SNV_CONTEXTS - 1 - context)), is_rare, limit):
            yield (
                f"{fraction:.0%} of the rare SNVs are {BASES[context // 4]}>{BASES[context % 4]} or its complement. "
                "Unless a mutagen explains that, it is damage to the DNA or editing of RNA. Sequence replicates "
                "(--replicates), or keep to higher frequencies (--min-frequency)."
            )
            return


def _fraction_of_sites(fit: FitEvidence, chosen: Mask) -> float:
    snvs = fit.stands_for * fit.is_snv
    return float(snvs @ chosen / max(snvs.sum(), 1))


def _crowded_into(fit: FitEvidence, chosen: Mask) -> float:
    """The fraction of the called SNVs at these sites, if it is far above that of all sites; otherwise 0."""
    # Where such sites are rare, even a tenfold excess is few of the calls.
    return fit.excess(chosen, fit.is_snv, min(_MAX_CROWDING * _fraction_of_sites(fit, chosen) + 0.1, 1))
