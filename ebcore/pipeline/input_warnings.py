"""What the totals of a run reveal about its input."""

from __future__ import annotations

from ebcore.counts._pileup import MAX_INDEL_LENGTH
from ebcore.options import Options
from ebcore.pipeline.counted import Counted


def input_warnings(counted: Counted) -> list[str]:
    totals = counted.totals
    if not totals.sites:
        return [
            "No read covers any site, so there is nothing to call. Check the input, the regions, "
            "--min-mapq and --min-baseq."
        ]
    warnings = []
    empty = [pool.name for pool, bases in zip(counted.pools, totals.bases, strict=True) if not bases.any()]
    if empty:
        warnings.append(f"These pools have no usable reads: {', '.join(empty[:10])}{', ...' * (len(empty) > 10)}.")
    # Sites in an ordinary file follow one another, or else mostly show nothing but the reference.
    only_variable = totals.sites_with_alt > 0.9 * totals.sites and totals.isolated_sites > 0.5 * totals.sites
    if counted.format != "alignments" and totals.sites >= 10 and only_variable:
        warnings.append(
            "The input seems to list only sites that vary. The model learns how many sites vary from those that "
            "do not, so the false discovery rate will be higher than stated. Give every covered site."
        )
        return warnings
    # Unrelated sequence differs at three sites in four; no reads that align differ at one in four.
    if totals.sites >= 20 and totals.overturned_sites > 0.25 * totals.sites:
        warnings.append(
            f"Most reads differ from the reference at {totals.overturned_sites / totals.sites:.0%} of sites. "
            "This looks like the wrong reference: give the one that the reads were aligned to."
        )
    return warnings


def indel_notes(options: Options, counted: Counted) -> list[str]:
    if counted.indels:
        return _overlong_notes(counted)
    if not options.indels:
        return []
    if counted.format == "sync":
        return ["A sync file cannot show indels, so only SNVs are called."]
    return [f"--model {options.model} has no model of indels, so only SNVs are called."]


def _overlong_notes(counted: Counted) -> list[str]:
    keys, names = sorted(counted.totals.overlong_gaps), list(counted.contigs)
    if not keys:
        return []
    places = ", ".join(f"{names[key >> 32]}:{(key & 0xFFFFFFFF) + 1}" for key in keys[:5])
    return [
        f"Several reads share a gap of over {MAX_INDEL_LENGTH:,} bases after {places}"
        f"{f' and {len(keys) - 5:,} more places' * (len(keys) > 5)}. ebcore calls none so long; use a caller of "
        "structural variants."
    ]


def control_notes(undecided: int) -> list[str]:
    if not undecided:
        return []
    return [
        f"{undecided:,} likely allele{' was' if undecided == 1 else 's were'} not called, since a control has too few reads "
        "there to rule out inheritance. --near-misses lists them as ThinControl; a deeper control would settle them."
    ]
