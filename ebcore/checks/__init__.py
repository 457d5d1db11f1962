"""Every warning of a run. `CHECKS` lists them all; docs/troubleshooting.md explains each to users.

A check is a function that takes some evidence and yields a sentence or two for each thing that is amiss.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from ebcore.calling.evidence import FitEvidence
from ebcore.checks import comparison, diversity, fit, inputs, libraries, patterns, pool_size, primers
from ebcore.checks.comparison import ComparedInput, FittedComparison, GeneEvidence, ScannedWindows
from ebcore.checks.diversity import SurveyedPools
from ebcore.checks.inputs import CountedInput
from ebcore.checks.libraries import FrequencyLimit
from ebcore.paper.models import Fallbacks


@dataclass(frozen=True)
class Check:
    find: Callable[[Any], Iterable[str | FrequencyLimit]]
    evidence: type  # what `find` takes
    voids_fdr: bool = False  # the expected false fraction must then not be taken for a fact

    @property
    def name(self) -> str:
        """The heading of its entry in the manual. Stored summaries have the names of those that void the FDR."""
        return self.find.__name__


@dataclass(frozen=True)
class RunWarning:
    name: str
    message: str  # the likely cause, and the remedy
    voids_fdr: bool
    above_frequency: float | None = None  # the FDR still holds for calls at this frequency or more


CHECKS = (
    # The reads
    Check(inputs.no_reads, CountedInput),
    Check(inputs.empty_pools, CountedInput),
    Check(inputs.wrong_reference, CountedInput, voids_fdr=True),
    Check(inputs.checksum_mismatch, CountedInput),
    Check(inputs.stale_index, CountedInput),
    Check(inputs.unreadable_first_reads, CountedInput),
    Check(inputs.merged_samples, CountedInput),
    Check(inputs.mixed_platforms, CountedInput),
    Check(inputs.only_variable_sites, CountedInput),
    Check(inputs.phred64, CountedInput),
    Check(inputs.missing_reference_bases, CountedInput),
    Check(inputs.disputed_reference_bases, CountedInput),
    Check(inputs.unknown_contig, CountedInput),
    Check(inputs.unused_scheduler, CountedInput),
    Check(inputs.unusable_sites, CountedInput),
    Check(inputs.no_indels, CountedInput),
    Check(inputs.overlong_gaps, CountedInput),
    Check(inputs.thin_control, CountedInput),
    Check(primers.wrong_primer_scheme, CountedInput),
    Check(primers.variants_under_primers, CountedInput),
    # The fit of `call`
    Check(fit.few_sites, FitEvidence),
    Check(fit.carriers_as_rare_as_errors, FitEvidence),
    Check(fit.one_strand, FitEvidence),
    Check(fit.contaminated_control, FitEvidence),
    Check(pool_size.wrong_pool_size, FitEvidence),
    Check(fit.standing_variation, FitEvidence),
    Check(fit.misplaced_reads, FitEvidence),
    Check(fit.low_mapq_at_long_indels, FitEvidence),
    Check(fit.fallback_estimate, Fallbacks),
    Check(libraries.common_library_errors, FitEvidence),
    Check(libraries.shallow_replicate, FitEvidence),
    Check(libraries.unchecked_libraries, FitEvidence, voids_fdr=True),
    Check(libraries.calls_in_control, FitEvidence, voids_fdr=True),
    Check(patterns.forced_gaps, FitEvidence, voids_fdr=True),
    Check(patterns.too_many_variants, FitEvidence, voids_fdr=True),
    Check(patterns.too_many_indels, FitEvidence, voids_fdr=True),
    Check(patterns.thin_calls, FitEvidence, voids_fdr=True),
    Check(patterns.calls_in_repeats, FitEvidence, voids_fdr=True),
    Check(patterns.calls_at_read_ends, FitEvidence, voids_fdr=True),
    Check(patterns.clustered_calls, FitEvidence, voids_fdr=True),
    Check(patterns.one_substitution, FitEvidence, voids_fdr=True),
    # `compare`
    Check(comparison.records_left_out, ComparedInput),
    Check(comparison.alleles_without_counts, ComparedInput),
    Check(comparison.pools_without_values, ComparedInput),
    Check(comparison.other_sizes_on_a_contig, ComparedInput),
    Check(comparison.unknown_compared_contig, ComparedInput),
    Check(comparison.unused_pairs, FittedComparison),
    Check(comparison.groups_differ_everywhere, FittedComparison),
    Check(comparison.background_taken_for_signal, FittedComparison, voids_fdr=True),
    Check(comparison.lines_moved_together, FittedComparison),
    Check(comparison.heavy_drift, FittedComparison),
    Check(comparison.copied_pools, FittedComparison),
    Check(comparison.mislabelled_pools, FittedComparison),
    Check(comparison.pools_without_reads, FittedComparison),
    Check(comparison.few_common_alleles, FittedComparison),
    Check(comparison.no_markers, ScannedWindows),
    Check(comparison.window_too_wide, ScannedWindows),
    Check(comparison.windows_on_one_contig, ScannedWindows),
    Check(comparison.uneven_bulks, ScannedWindows),
    Check(comparison.few_genes, GeneEvidence),
    Check(comparison.genes_off_the_input, GeneEvidence),
    # `diversity`
    Check(diversity.thin_reads, SurveyedPools),
    Check(diversity.small_sample, SurveyedPools),
    Check(diversity.same_pool_twice, SurveyedPools),
    Check(diversity.foreign_alleles, SurveyedPools),
)
# The other checks of a fit concern indels, controls or the threshold of calls, which diversity does not have.
FIT_CHECKS_OF_DIVERSITY = frozenset(
    check.__name__
    for check in (
        pool_size.wrong_pool_size,
        fit.misplaced_reads,
        patterns.too_many_variants,
        patterns.calls_at_read_ends,
        patterns.clustered_calls,
    )
)


def run_checks(evidence: object, prefix: str = "") -> list[RunWarning]:
    """Run the checks that take this kind of evidence. Each message gets the prefix."""
    warnings = []
    for check in CHECKS:
        if isinstance(evidence, check.evidence):
            for found in check.find(evidence):
                message, frequency = found if isinstance(found, FrequencyLimit) else (found, None)
                message = f"{prefix}{message} (See {check.name} in docs/troubleshooting.md.)"
                warnings.append(RunWarning(check.name, message, check.voids_fdr, frequency))
    return warnings


def gravest_first(warnings: Iterable[RunWarning]) -> tuple[RunWarning, ...]:
    return tuple(sorted(warnings, key=lambda warning: not warning.voids_fdr))


def messages_of(warnings: Iterable[RunWarning]) -> tuple[str, ...]:
    return tuple(warning.message for warning in warnings)
