"""Comparing groups of pools, from files or from arrays of counts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ebcore.arguments import Path, count_tables, items_of, optional_path, path_of, pool_sizes
from ebcore.comparison.comparer import Comparer, Unfit, design_of
from ebcore.comparison.fit import is_common
from ebcore.comparison.sample import Sampler
from ebcore.errors import OptionError
from ebcore.options import CompareOptions
from ebcore.outputs.comparison.results import ArraySink, CountComparison, FileComparison
from ebcore.pipeline.comparing import compare
from ebcore.stats.fdr import stepup

_ROWS_AT_ONCE = 50_000  # bounds the memory that the likelihoods take


def compare_files(
    input: Path,
    samples: Path,
    *,
    groups: str | Iterable[str] = (),
    fdr: float = CompareOptions.fdr,
    null: str = CompareOptions.null,
    window: int | None = None,
    regions: str | Iterable[str] = (),
    regions_file: Path | None = None,
    threads: int = CompareOptions.threads,
    output: Path | None = None,
    peaks: Path | None = None,
    summary: Path | None = None,
    report: Path | None = None,
    progress: bool = False,
) -> FileComparison:
    """Do what `ebcore compare` does, and return the tested alleles as arrays.

    Each argument means what the command's option of the same name does; see `ebcore compare --help`. The differences:

    Args:
        input: A VCF or BCF with AD, or a sync file.
        groups: The names of the two groups, if the sheet has more. Differences are the second less the first.
        output: Where to write the table; "-" is standard output. Without it, none is written.
        progress: Show progress on standard error. Warnings always go to the logger "ebcore".

    Raises:
        EbcoreError: An option, an input or an output is at fault. No output file is then changed.
    """
    options = CompareOptions(
        input=path_of("input", input),
        samples=path_of("samples", samples),
        groups=tuple(groups.split(",") if isinstance(groups, str) else map(str, items_of(groups))),
        fdr=fdr,
        null=null,
        window=window,
        regions=tuple(map(str, items_of(regions))),
        regions_file=optional_path("regions_file", regions_file),
        threads=threads,
        output=optional_path("output", output),
        peaks=optional_path("peaks", peaks),
        summary=optional_path("summary", summary),
        report=optional_path("report", report),
    )
    arrays = ArraySink()
    return arrays.result(compare(options, progress, [arrays]))


def compare_counts(
    alt: ArrayLike,
    depth: ArrayLike,
    haploids: ArrayLike | str,
    groups: Iterable[Any],
    *,
    pairs: Iterable[Any] | None = None,
    fdr: float = CompareOptions.fdr,
    null: str = CompareOptions.null,
) -> CountComparison:
    """Find the alleles that differ between two groups of pools, at a false discovery rate of `fdr`.

    Args:
        alt: Reads that show the allele, alleles x pools. Give all variants, since the null is learnt from them.
        depth: All reads, in the same shape. Missing data has an `alt` and a `depth` of 0.
        haploids: Chromosomes in a pool (20 diploids are 40) or "unknown": one value, or one for each pool.
        groups: For each pool, one of two labels. The label of the first pool is the first group.
        pairs: For each pool, a label that it shares with its partner in the other group, or None.
        fdr: The fraction of false calls to allow.
        null: "empirical", or "replicates" to take the null from the scatter within the groups alone.

    Raises:
        OptionError: An argument is malformed or out of range, or there are too few alleles to learn from.
    """
    CompareOptions(fdr=fdr, null=null)
    alts, depths = count_tables(alt, depth)
    count = alts.shape[1]
    labels, partners = (
        _labels("groups", groups, count),
        _labels("pairs", [None] * count if pairs is None else pairs, count),
    )
    distinct = list(dict.fromkeys(labels))
    if len(distinct) != 2 or None in distinct:
        raise OptionError(f"groups must give each pool one of two labels, not {distinct[:10]}")
    names = [f"pool {number}" for number in range(count)]
    sides, families = [distinct.index(label) for label in labels], ["" if p is None else str(p) for p in partners]
    design, warnings = design_of(names, sides, families, pool_sizes(haploids, count))

    tested = np.flatnonzero(design.can_test(alts, depths))
    blocks, sampler = np.array_split(tested, 1 + len(tested) // _ROWS_AT_ONCE), Sampler(count)
    for rows in blocks:
        sampler.add(alts[rows], depths[rows], is_common(design, alts[rows], depths[rows]))
    try:
        comparer = Comparer.of(design, names, sampler.finish(), null)
    except Unfit as error:
        raise OptionError(str(error)) from None
    frequency, interval, (lfdr, qvalue) = *np.full((2, len(alts), 2), np.nan), np.full((2, len(alts)), np.nan)
    for rows in blocks:
        found = comparer.fit.differences(alts[rows], depths[rows])
        frequency[rows], interval[rows], lfdr[rows] = found.groups.frequency, found.interval, found.lfdr
    qvalue[tested] = stepup(lfdr[tested], fdr)[1]
    return CountComparison(
        depth=comparer.fit.design.by_group(depths),
        frequency=frequency,
        difference=np.diff(frequency)[:, 0],
        difference_low=interval[:, 0],
        difference_high=interval[:, 1],
        lfdr=lfdr,
        qvalue=qvalue,
        called=qvalue <= fdr,
        groups=(distinct[0], distinct[1]),
        effective_haploids=comparer.fit.effective_sizes(),
        warnings=(*comparer.warnings, *warnings),
    )


def _labels(name: str, values: Iterable[Any], pools: int) -> list[Any]:
    """None for a missing one, which pandas gives as NaN."""
    labels = [value.item() if isinstance(value, np.generic) else value for value in items_of(values)]
    if len(labels) != pools:
        raise OptionError(f"{name} has {len(labels)} values, but the counts (alleles x pools) have {pools} pool(s)")
    return [None if str(label) in ("nan", "<NA>") else label for label in labels]
