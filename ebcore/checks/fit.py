"""Where the data cannot support the stated false discovery rate or the frequencies, or where variants are lost."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ebcore.alleles._candidate_scan import ERROR_LIKE_FRACTION
from ebcore.calling.causes.misalignment import Misalignment
from ebcore.calling.causes.mismapping import Mismapping
from ebcore.calling.controls import LEAK_CHANCES, MAX_LEAK_FRACTION
from ebcore.calling.evidence import MIN_CALLS, FitEvidence
from ebcore.counts._pileup import LONG_INDEL
from ebcore.paper.models import Fallbacks
from ebcore.stats.arrays import weighted_median

COMMON_FRACTION, CLEAR_READS = 0.15, 6  # such an SNV is no sequencing error, and a user would expect its call
_MIN_SITES = 5000  # errors that matter strike about one site in a thousand, so fewer sites show too few of them
_MAX_ERRORS_PER_CARRIER = 0.2  # reads of errors towards one base, for each read of a single carrier
_MAX_STANDING = 0.1  # of the calls; twice the usual target FDR
_MAX_REFUSED = 0.1  # for each that is called
_TOLERABLE_LOSS = 0.05  # of an allele's reads: less than its frequency's own error, at usual depths


def few_sites(fit: FitEvidence) -> Iterator[str]:
    if fit.sites < _MIN_SITES:
        yield (
            f"Only {fit.sites:,} sites have reads, which is little to learn from. The fit leans on its defaults, "
            "and the false discovery rate is approximate. Include more sites if you have them."
        )


def carriers_as_rare_as_errors(fit: FitEvidence) -> Iterator[str]:
    largest, rate = int(fit.pools.haploids[fit.pools.is_tested].max()), fit.error_rate / 3
    if largest * rate > _MAX_ERRORS_PER_CARRIER:
        yield (
            f"One carrier among {largest:,} haploids gives {1 / largest:.2%} of the reads, which is near the error "
            f"rate of {rate:.2%} towards each base. Single carriers cannot be told from errors."
        )


def one_strand(fit: FitEvidence) -> Iterator[str]:
    if not fit.optimum.experiment.stranded and not fit.pools.can_check(fit.pools.is_control, fit.training.totals):
        yield (
            "The input shows one strand or none at nearly every site, so an error of one strand cannot be told from "
            "a variant as frequent. The false discovery rate may be higher than stated."
        )


def contaminated_control(fit: FitEvidence) -> Iterator[str]:
    if fit.optimum.experiment.leak_chance > LEAK_CHANCES[0]:
        yield (
            "Most variants also appear at a low frequency in a control, as when a normal has tumour cells. That is "
            f"allowed for, up to {MAX_LEAK_FRACTION:.0%} of a variant's frequency; where it has more, the variant is "
            "lost. If the control is an ancestor, those variants are not new but have only become commoner."
        )


def standing_variation(fit: FitEvidence) -> Iterator[str]:
    """Drift moves a population's alleles far more than an error's rate differs between pools."""
    alt, depth = (reads[:, fit.pools.is_population] for reads in (fit.sample.alt, fit.sample.depth))
    is_standing = np.asarray((alt > 1 + ERROR_LIKE_FRACTION * depth).any(axis=1))
    if fraction := fit.excess(is_standing, True, _MAX_STANDING):
        yield (
            f"{fraction:.0%} of the likely alleles are in the control too, and have only become commoner. The false "
            "discovery rate does not count those as false. To test changes of frequency, call without --control and "
            "use `ebcore compare`."
        )


def misplaced_reads(fit: FitEvidence) -> Iterator[str]:
    """On a distant reference, true variants come with the very signs of reads in the wrong place."""
    reads = fit.sample.alt[:, fit.pools.is_tested].sum(axis=1)
    is_clear = fit.is_segregating_snv & (fit.fractions.max(axis=1) >= COMMON_FRACTION) & (reads >= CLEAR_READS)
    causes = {
        Mismapping.name: "reads that belong elsewhere. Many may be true if the reference is distant and the aligner "
        "lowers MAPQ for each difference, as bowtie2 does. Then align with bwa or minimap2. If MAPQ is high there, "
        "check --haploids",
        Misalignment.name: "reads that were misaligned at an indel. Many may be true if the reference is distant",
    }
    if not fit.training.has_annotations:
        causes[Misalignment.name] += ". Give the alignments rather than a pileup, so that they can be realigned"
    calls = fit.count(is_clear)
    for name, cause in causes.items():
        refused = fit.stands_for @ (fit.optimum.posterior[name] * is_clear)
        if refused >= max(MIN_CALLS, _MAX_REFUSED * calls):
            yield f"About {refused:,.0f} common SNVs, against {calls:,.0f} that are called, were put down to {cause}."


def low_mapq_at_long_indels(fit: FitEvidence) -> Iterator[str]:
    """Some aligners lower a read's MAPQ for a long gap. Repeats lower it at SNVs just as well."""
    sample, fields = fit.sample, fit.sample.alleles
    is_snv, is_long = fit.is_called & fit.is_snv, np.abs(fields["length"]) >= LONG_INDEL
    if not (fit.training.min_mapq and is_snv.any()):
        return
    doubted = fields["ambiguous_fraction"] * sample.depth.sum(axis=1) / np.maximum(sample.alt.sum(axis=1), 1)
    usual = weighted_median(doubted[is_snv], fit.stands_for[is_snv])
    if fraction := fit.excess(doubted > usual + _TOLERABLE_LOSS, is_long, 0.5):
        yield (
            f"At {fraction:.0%} of the indels of {LONG_INDEL} bases or more, the aligner doubted more reads than at "
            "SNVs. It likely gave their carriers' reads a low MAPQ, so their frequencies are too low. Count those "
            "reads with --min-mapq 0, or align with bwa or minimap2."
        )


def fallback_estimate(fallbacks: Fallbacks) -> Iterator[str]:
    yield from fallbacks.sentences
