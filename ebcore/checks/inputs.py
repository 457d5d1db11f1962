"""What the files of a run, and the totals of their counts, reveal about the input."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.counts._pileup import MAX_INDEL_LENGTH
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.facts import InputFacts
from ebcore.options.commands import CallOptions, ReadingCommand
from ebcore.wording import counted, some_of

# As the SAM specification names them. The first make gaps hundreds of times as often.
_STUTTERING_PLATFORMS = frozenset({"IONTORRENT", "LS454", "ONT", "PACBIO", "ULTIMA"})
_STEADY_PLATFORMS = frozenset({"DNBSEQ", "ELEMENT", "ILLUMINA", "SINGULAR"})
# Unrelated sequence differs at three sites in four; no reads that align differ at one in four.
_MAX_OVERTURNED, _MIN_SITES_TO_JUDGE_REFERENCE = 0.25, 20
# Sites in an ordinary file follow one another, or else mostly show nothing but the reference.
_MAX_WITH_ALT, _MAX_ISOLATED, _MIN_SITES_TO_JUDGE_LIST = 0.9, 0.5, 10
_MAX_PLACES = 5  # that a message names


@dataclass(frozen=True)
class CountedInput:
    options: ReadingCommand
    facts: InputFacts
    totals: Totals
    calls_indels: bool
    contigs_with_own_sizes: list[str]
    undecided: int = 0  # likely alleles that are lost for want of control reads
    calls: Iterable[AlleleTable] = ()  # without their counts; they are fetched only if a check reads them


def no_reads(run: CountedInput) -> Iterator[str]:
    if not run.totals.sites:
        yield (
            "No read covers any site, so there is nothing to call. Check the input, the regions, "
            "--min-mapq and --min-baseq."
        )


def empty_pools(run: CountedInput) -> Iterator[str]:
    empty = [pool.name for pool, bases in zip(run.facts.pools, run.totals.bases, strict=True) if not bases.any()]
    if empty and run.totals.sites:
        yield f"These pools have no usable reads: {some_of(empty, str)}."


def wrong_reference(run: CountedInput) -> Iterator[str]:
    sites, overturned = run.totals.sites, run.totals.overturned_sites
    if sites >= _MIN_SITES_TO_JUDGE_REFERENCE and overturned > _MAX_OVERTURNED * sites and not is_list_of_variants(run):
        yield (
            f"Most reads differ from the reference at {overturned / sites:.0%} of sites. "
            "This looks like the wrong reference: give the one that the reads were aligned to."
        )


def checksum_mismatch(run: CountedInput) -> Iterator[str]:
    for opened in run.facts.opened:
        if opened.mismatched_contig is not None:
            yield (
                f"{opened.file.name} was made with another reference: the M5 checksum of {opened.mismatched_contig!r} "
                f"does not fit {run.facts.reference_name}. Unless you have masked that, give the FASTA that it was "
                "aligned to."
            )


def stale_index(run: CountedInput) -> Iterator[str]:
    for located in run.facts.located:
        if located.stale_index is not None:
            yield f"{located.stale_index} does not fit {located.file.name}, and was ignored. Index the file again."


def unreadable_first_reads(run: CountedInput) -> Iterator[str]:
    for located in run.facts.located:
        if not located.has_first_reads:
            yield (
                f"The first reads of {located.file.name} cannot be read, so --min-baseq was not fitted to it, and "
                "unmarked duplicates count. Check the file."
            )


def merged_samples(run: CountedInput) -> Iterator[str]:
    mixed = [opened for opened in run.facts.opened if len(opened.sample_names) > 1]
    if mixed and not run.options.design.by_sample:
        samples = mixed[0].sample_names
        others = f", and so it is with {len(mixed) - 1:,} more files" if len(mixed) > 1 else ""
        yield (
            f"{mixed[0].file.name} has {len(samples):,} samples ({some_of(samples)}), which count as one pool{others}. "
            "To keep them apart, add --by-sample."
        )


def mixed_platforms(run: CountedInput) -> Iterator[str]:
    files = dict(zip(run.facts.paths, run.facts.opened, strict=False))
    # Asked of the whole run first, or thousands of samples in one file would each look through all its read groups.
    if not (run.calls_indels and _are_unlike({name for file in files.values() for name in file.platforms.values()})):
        return
    for pool in run.facts.pools:
        platforms = {
            platform
            for file in (files[path] for path in pool.paths)
            for group, platform in file.platforms.items()
            if platform and (not run.options.design.by_sample or file.samples[group] == pool.name)
        }
        if _are_unlike(platforms):
            yield (
                f"Pool {pool.name!r} has reads of {some_of(sorted(platforms))}. One set of error rates is learnt for "
                "each pool, so many of its indels may be false. Give each platform as a pool of its own."
            )
            return


def only_variable_sites(run: CountedInput) -> Iterator[str]:
    if is_list_of_variants(run):
        yield (
            "The input seems to list only sites that vary. The model learns how many sites vary from those that "
            "do not, so the false discovery rate will be higher than stated. Give every covered site."
        )


def phred64(run: CountedInput) -> Iterator[str]:
    if (text := run.facts.text) and text.layout.looks_like_phred64:
        yield (
            f"The qualities in {text.file.name} look like Phred+64 (Illumina before 1.8) but are read as Phred+33, so "
            "poor bases may pass for good ones. If they are, make the pileup with `samtools mpileup -6`."
        )


def missing_reference_bases(run: CountedInput) -> Iterator[str]:
    if (text := run.facts.text) and text.guessed_bases:
        yield (
            f"{text.file.name} gives no reference base at {text.guessed_bases:,} sites, so REF there is the commonest "
            "base, and fixed differences and deletions go unseen. Give the FASTA with -f."
        )


def disputed_reference_bases(run: CountedInput) -> Iterator[str]:
    if (text := run.facts.text) and text.disputed_bases:
        yield (
            f"The reference base in {text.file.name} differs from {run.facts.reference_name} at "
            f"{text.disputed_bases:,} of {text.rows:,} sites. REF follows the FASTA: check that it is the right "
            "reference."
        )


def unknown_contig(run: CountedInput) -> Iterator[str]:
    """With a reference, such a name is refused before anything is read."""
    if text := run.facts.text:
        known = run.facts.contigs
        yield from first_unknown_contig("The regions name contig", run.facts.regions, known, text.file.name)
        yield from first_unknown_contig("--contig-haploids names", run.contigs_with_own_sizes, known, text.file.name)


def first_unknown_contig(opening: str, named: Iterable[str], known: Iterable[str], file: str) -> Iterator[str]:
    known = dict.fromkeys(known)
    for name in [name for name in named if name not in known][:1]:
        yield f"{opening} {name!r}, which {file} does not have. {name_hint(name, known)}".strip()


def unused_scheduler(run: CountedInput) -> Iterator[str]:
    if (text := run.facts.text) and run.options.execution.scheduler is not None:
        yield f"{text.file.name} can only be read from start to end, so the Dask scheduler is not used."


def unusable_sites(run: CountedInput) -> Iterator[str]:
    if run.facts.sites:
        yield from run.facts.sites.faults()


def no_indels(run: CountedInput) -> Iterator[str]:
    if isinstance(run.options, CallOptions) and run.options.model.indels and not run.calls_indels:
        if run.facts.format == "sync":
            yield "A sync file cannot show indels, so only SNVs are called."
        else:
            yield f"--model {run.options.model.model} has no model of indels, so only SNVs are called."


def overlong_gaps(run: CountedInput) -> Iterator[str]:
    keys, names = sorted(run.totals.overlong_gaps), list(run.facts.contigs)
    if keys and run.calls_indels:
        places = ", ".join(f"{names[key >> 32]}:{(key & 0xFFFFFFFF) + 1}" for key in keys[:_MAX_PLACES])
        if len(keys) > _MAX_PLACES:
            places += f" and {len(keys) - _MAX_PLACES:,} more places"
        yield (
            f"Several reads share a gap of over {MAX_INDEL_LENGTH:,} bases after {places}. ebcore calls none so long; "
            "use a caller of structural variants."
        )


def thin_control(run: CountedInput) -> Iterator[str]:
    if run.undecided:
        yield (
            f"{counted(run.undecided, 'likely allele was', 'likely alleles were')} not called, since a control cannot "
            "rule out inheritance: it has too few reads there, or shows the allele more often than contamination "
            "explains. --near-misses lists them as ThinControl."
        )


def is_list_of_variants(run: CountedInput) -> bool:
    totals = run.totals
    return (
        run.facts.text is not None
        and totals.sites >= _MIN_SITES_TO_JUDGE_LIST
        and totals.sites_with_alt > _MAX_WITH_ALT * totals.sites
        and totals.isolated_sites > _MAX_ISOLATED * totals.sites
    )


def _are_unlike(platforms: set[str]) -> bool:
    return bool(platforms & _STUTTERING_PLATFORMS and platforms & _STEADY_PLATFORMS)
