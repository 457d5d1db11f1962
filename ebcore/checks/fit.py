"""Says where the data cannot support the stated false discovery rate or the frequencies, or where variants are lost."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ebcore.alleles._candidate_scan import ERROR_LIKE_FRACTION
from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.calling.causes.misalignment import Misalignment
from ebcore.calling.causes.mismapping import Mismapping
from ebcore.calling.controls import LEAK_CHANCES, MAX_LEAK_FRACTION
from ebcore.calling.experiment import Experiment, Pools
from ebcore.calling.roles import Roles
from ebcore.checks.doubt import MIN_CALLS
from ebcore.checks.libraries import MIN_RELATIVE_DEPTH, is_deep_enough
from ebcore.checks.patterns import Called
from ebcore.stats.arrays import Floats, weighted_median

_LONG_INDEL = 10  # bases; from here on a gap costs a read as much as several wrong bases
_COMMON_FRACTION, _CLEAR_READS = 0.15, 6  # such an SNV is no sequencing error, and a user would expect its call
_MAX_STANDING = 0.1  # of the calls; twice the usual target FDR
_MIN_LOST = 5  # a virus may have no more variants than that
_MAX_REFUSED = 0.1  # for each that is called
_TOLERABLE_LOSS = 0.05  # of an allele's reads: less than its frequency's own error, at usual depths


def fit_warnings(totals: Totals, experiment: Experiment, error_rate: float) -> tuple[str, ...]:
    warnings = []
    if not totals.sites:
        return ()
    # Errors that matter strike about one site in a thousand, so fewer sites show too few of them.
    if totals.sites < 5000:
        warnings.append(
            f"Only {totals.sites:,} sites have reads, which is little to learn from. The fit leans on its defaults, "
            "and the false discovery rate is approximate. Include more sites if you have them."
        )
    pools = experiment.pools
    largest = int(pools.haploids[pools.is_tested].max())
    if largest * error_rate / 3 > 0.2:
        warnings.append(
            f"One carrier among {largest:,} haploids gives {1 / largest:.2%} of the reads, which is near the error "
            f"rate of {error_rate / 3:.2%} towards each base. Single carriers cannot be told from errors."
        )
    if not experiment.stranded and not is_deep_enough(pools.is_control, pools, totals):
        warnings.append(
            "The input shows one strand or none at nearly every site, so an error of one strand cannot be told from "
            "a variant as frequent. The false discovery rate may be higher than stated."
        )
    if experiment.leak_chance > LEAK_CHANCES[0]:
        warnings.append(
            "A control has a little of most variants, as a normal does that is contaminated with its tumour. That is "
            f"allowed for, up to {MAX_LEAK_FRACTION:.0%} of a variant's fraction; where it has more, the variant is lost. If the "
            "control is an ancestor, those variants are not new but have only become commoner."
        )
    return tuple(warnings)


def size_warnings(
    sample: AlleleTable, reads: Floats, depth: Floats, errors: Floats, variants: Floats
) -> tuple[str, ...]:
    """Sequencers seldom misread a tenth of both strands.

    `reads` and `depth` are by strand. Each row stands for so many `errors` and `variants`.
    """
    is_frequent = (sample.alleles["length"] == 0) & (reads >= 0.1 * depth).all(axis=1) & (reads.sum(axis=1) >= 6)
    refused = errors[is_frequent].sum()
    if refused < max(10, variants[is_frequent].sum()):
        return ()
    return (
        f"About {refused:,.0f} alleles with a tenth of the reads or more were taken for errors, since they fit no "
        "whole number of carriers. Check --haploids; for a mixed or contaminated sample, give 'unknown'.",
    )


def ancestor_warnings(called: Called) -> tuple[str, ...]:
    """Drift moves a population's alleles far more than an error's rate differs between pools."""
    alt, depth = (reads[:, called.pools.is_population] for reads in (called.sample.alt, called.sample.depth))
    is_standing = np.asarray((alt > 1 + ERROR_LIKE_FRACTION * depth).any(axis=1))
    if not (fraction := called.excess(is_standing, True, _MAX_STANDING)):
        return ()
    return (
        f"{fraction:.0%} of the likely alleles are in the control too, and have only become commoner. The false discovery "
        "rate does not count those as false. To test changes of frequency, call without --control and use "
        "`ebcore compare`.",
    )


def library_warnings(called: Called, chances: Floats) -> tuple[str, ...]:
    """Only a library of a handful of molecules has common errors. `chances` are of such an error, by allele."""
    pools, sample = called.pools, called.sample
    is_clone = pools.is_control & (pools.haploids == 0)  # its common errors make the samples' alleles suspect too
    is_clear = sample.alt >= np.maximum(_COMMON_FRACTION * sample.depth, _CLEAR_READS)
    is_common = is_clear[:, pools.is_tested | is_clone].any(axis=1)
    lost = called.stands_for @ (chances * is_common)
    if lost < max(_MIN_LOST, called.count(is_common & called.is_segregating_snv)):
        return ()
    causes = {
        "A control of unknown size is taken for a clone; if it has variants of its own, give it any large size with "
        "--haploids": is_clone.any(),
        "Check that the replicates are of one sample": pools.has_replicate.any(),
        "Check --haploids; for a mixed or mosaic sample, give 'unknown'": pools.haploids.any(),
    }
    return (
        f"About {lost:,.0f} alleles with {_COMMON_FRACTION:.0%} of a library's reads or more were taken for its errors. "
        f"That is right only if it began from a handful of molecules. {'. '.join(filter(causes.get, causes))}.",
    )


def replicate_warnings(roles: Roles, pools: Pools, depths: Floats) -> tuple[str, ...]:
    """`roles` are as the user gave them, and `pools` as the fit took them. `depths` are the typical ones."""
    warnings: dict[str, str] = {}
    for libraries in roles.libraries_of_samples(roles.has_replicate & roles.is_tested):
        second, deepest = np.sort(depths[libraries])[-2:]
        if second < MIN_RELATIVE_DEPTH * deepest:
            cost = (
                "Alleles too rare to show in that one cannot be confirmed, and many are not called"
                if pools.has_replicate[libraries[0]]
                else "That is too little to check it, so it was called alone, and its own errors may be among the calls"
            )
            fact = f"A library of depth {deepest:,.0f} has no replicate deeper than {second:,.0f}"
            warnings.setdefault(cost, f"{fact}. {cost}.")
    return tuple(warnings.values())


def misplaced_warnings(called: Called, posterior: Mapping[str, Floats]) -> tuple[str, ...]:
    """On a distant reference, true variants come with the very signs of reads in the wrong place."""
    reads = called.sample.alt[:, called.pools.is_tested].sum(axis=1)
    is_clear = called.is_segregating_snv & (called.fractions.max(axis=1) >= _COMMON_FRACTION) & (reads >= _CLEAR_READS)
    causes = {
        Mismapping.name: "reads that belong elsewhere. Many may be true if the reference is distant and the aligner "
        "lowers MAPQ for each difference, as bowtie2 does. Then align with bwa or minimap2. If MAPQ is high there, "
        "check --haploids",
        Misalignment.name: "reads that were misaligned at an indel. Many may be true if the reference is distant"
        + (". Give the alignments rather than a pileup, so that they can be realigned" * (not called.has_annotations)),
    }
    calls = called.count(is_clear)
    return tuple(
        f"About {refused:,.0f} common SNVs, against {calls:,.0f} that are called, were put down to {cause}."
        for name, cause in causes.items()
        if (refused := called.stands_for @ (posterior[name] * is_clear)) >= max(MIN_CALLS, _MAX_REFUSED * calls)
    )


def long_indel_warnings(called: Called) -> tuple[str, ...]:
    """Some aligners lower a read's MAPQ for a long gap. Repeats lower it at SNVs just as well."""
    sample, fields = called.sample, called.sample.alleles
    is_snv, is_long = called.is_called & called.is_snv, np.abs(fields["length"]) >= _LONG_INDEL
    if not is_snv.any():
        return ()
    doubted = fields["ambiguous_fraction"] * sample.depth.sum(axis=1) / np.maximum(sample.alt.sum(axis=1), 1)
    usual = weighted_median(doubted[is_snv], called.stands_for[is_snv])
    if not (fraction := called.excess(doubted > usual + _TOLERABLE_LOSS, is_long, 0.5)):
        return ()
    return (
        f"At {fraction:.0%} of the indels of {_LONG_INDEL} bases or more, the aligner doubted more reads than at SNVs. It "
        "likely gave their carriers' reads a low MAPQ, so their frequencies are too low. Count those reads with "
        "--min-mapq 0, or align with bwa or minimap2.",
    )
