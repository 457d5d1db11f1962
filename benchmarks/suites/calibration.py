"""Check the default model's promises on simulated reads: its FDR, its local fdr and its intervals."""

import logging
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise, product
from pathlib import Path
from typing import Any

import numpy as np
from reporting import Figure, Output, Row, at_least, at_most
from scoring import FDR, TARGET_FDRS, Allele, Tally, coverage, tally
from simulators.amplicons import Amplicons, simulate_amplicons
from simulators.common import Flags, Floats
from simulators.long_reads import ACCURATE, NOISY, SHORT, VERY_NOISY, LongReads, simulate_long_reads
from simulators.paralogs import add_collapsed_paralogs
from simulators.short_reads import Planted, Settings, simulate

import ebcore
from ebcore import simulation

DEFAULT_MAX_LFDR = 0.5  # ebcore's own
LFDR_BINS = (0, 0.001, 0.01, 0.05, 0.2, 0.5, 0.8)  # finer where most calls lie
LENIENT = {"fdr": 0.9, "max_lfdr": 0.99}  # so that one run has the alleles of every target FDR and bin
MIN_COVERAGE, MAX_COVERAGE = 0.92, 0.98  # of 95% intervals; seeds differ by about a point
MAX_ERROR_RATIO = 1.01  # to the raw read fraction's, which differs only by the errors' reads
MIN_FRACTION_OF_ORACLE = 0.95  # the oracle is told the prior and the error rate, so it cannot be matched
ROUNDING = 1e-6  # of frequencies in single precision
TUMOUR_SPACING = 400  # bases between variants, so that no read holds two


@dataclass(frozen=True)
class ShortReads:
    settings: Settings
    paralogs: float = 0  # the fraction of the reference with collapsed paralogs
    has_unknown_size: bool = False  # whether ebcore is not told the first pool's size
    is_tumour: bool = False  # whether the second pool is the first one's normal


USUAL = Settings(
    snv_rate=0.02,
    indel_rate=0.002,
    quality=35,
    strand_hotspot_rate=0.002,
    homopolymer_error=0.002,
    fraction_concentration=10,
)


def _usual(length: int, haploids: tuple[int, ...], depths: tuple[float, ...], **changes: Any) -> Settings:
    return replace(USUAL, lengths=(length,), haploids=haploids, depths=depths, **changes)


SHORT_READ_DESIGNS = {
    "4 pools of 40, 50x": ShortReads(_usual(200_000, (40,) * 4, (50,))),
    "1 pool of 100, 100x": ShortReads(_usual(300_000, (100,), (100,))),
    "unequal: 4 to 200, 10x to 200x": ShortReads(_usual(100_000, (4, 20, 60, 200), (30, 10, 80, 200))),
    "3 pools of 200, 600x, errors on both strands": ShortReads(
        _usual(30_000, (200,) * 3, (600,), hotspot_rate=0.02, hotspot_error=0.002)
    ),
    "5 sloppy pools of 20, 100x": ShortReads(_usual(80_000, (20,) * 5, (100,), fraction_concentration=2)),
    "30 individuals, 3x": ShortReads(_usual(150_000, (2,) * 30, (3,), fraction_concentration=0)),
    "200 pools of 10, 10x": ShortReads(_usual(20_000, (10,) * 200, (10,))),
    "one-strand amplicons, 3 pools of 50, 200x": ShortReads(
        _usual(60_000, (50,) * 3, (200,), amplicon=True, strand_hotspot_rate=0)
    ),
    "one gene: 2 pools of 40, 100x, 3 kb": ShortReads(_usual(3_000, (40,) * 2, (100,))),
    "collapsed paralogs of 5%, 4 pools of 40, 50x": ShortReads(_usual(200_000, (40,) * 4, (50,)), paralogs=0.05),
    "collapsed paralogs of 5%, 1 pool of 100, 60x": ShortReads(_usual(300_000, (100,), (60,)), paralogs=0.05),
    "virus of unknown size, 2,000x": ShortReads(
        _usual(15_000, (400,), (2000,), fraction_concentration=0), has_unknown_size=True
    ),
    "tumour of unknown size at 80x, normal at 30x": ShortReads(
        _usual(400_000, (100, 2), (80, 30), snv_rate=0, indel_rate=0, fraction_concentration=0),
        has_unknown_size=True,
        is_tumour=True,
    ),
    "unmarked duplicates of 40%, 1 pool of 40, 80x": ShortReads(
        _usual(200_000, (40,), (80,), fragment_mean=150, fragment_sd=30, copies=1 / 0.6, miscopied=1e-4)
    ),
}
# Viruses with errors of their libraries. Variants lie from 0.5% to 50%, so that many are as rare as those errors.
LIBRARY_DESIGNS = {
    "2 replicates of 60 templates": Amplicons(templates=(60, 60)),
    "2 replicates of 400 templates": Amplicons(),
    "3 replicates of 100 to 5,000 templates": Amplicons(templates=(100, 800, 5000)),
    "a control, 60 templates": Amplicons(templates=(60, 60), controls=1),
    "a control, 400 templates": Amplicons(controls=1),
    "a control, 5,000 templates": Amplicons(templates=(5000, 5000), controls=1),
}
LONG_READ_DESIGNS = {
    "long reads, 0.2% errors, 1 pool of 10, 60x": LongReads(length=300_000, platforms=(ACCURATE,)),
    "long reads, 2% errors, 1 pool of 10, 60x": LongReads(length=300_000),
    "long reads, 2% errors, 1 pool of 10, 60x, 5 kb": LongReads(length=5000),
    "long reads, 10% errors, 2 pools of 10, 60x": LongReads(length=200_000, platforms=(VERY_NOISY,) * 2),
    "long reads of 2% and 10% errors with short ones": LongReads(length=200_000, platforms=(NOISY, VERY_NOISY, SHORT)),
}
PAPERS_DESIGN = "the paper's simulation"
NAMES = (*SHORT_READ_DESIGNS, *LIBRARY_DESIGNS, *LONG_READ_DESIGNS, PAPERS_DESIGN)


@dataclass(frozen=True)
class Measured:
    variants: int
    lfdr: Floats
    qvalue: Floats
    is_true: Flags
    frequencies: Row | None = None


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1, help="(default: %(default)s)")


def measure(names: list[str], options: Namespace) -> Output:
    logging.disable(logging.WARNING)
    results = {}
    families = (SHORT_READ_DESIGNS, _short_reads), (LIBRARY_DESIGNS, _libraries), (LONG_READ_DESIGNS, _long_reads)
    for family, (designs, measure_design) in enumerate(families):
        # A design's seed does not depend on which others are run.
        for seed, (name, design) in enumerate(designs.items(), 1000 * options.seed + 100 * family):
            if name in names:
                with tempfile.TemporaryDirectory() as folder:
                    results[name] = measure_design(design, seed, Path(folder))
                yield {"Design": name, **_false_fractions(results[name])}
    if results:
        yield from _lfdr_bins(list(results.values()))
    yield from ({"Design": name, **result.frequencies} for name, result in results.items() if result.frequencies)
    if PAPERS_DESIGN in names:
        yield from _papers_design(options.seed)


def _call(folder: Path, pools: int, **options: Any) -> Any:
    bams = [folder / f"pool{number + 1}.bam" for number in range(pools)]
    return ebcore.call_files(bams, reference=folder / "ref.fa", **LENIENT, **options)


def _alleles(calls: Any) -> list[Allele]:
    return list(map(Allele, calls.contig.tolist(), calls.position.tolist(), calls.ref.tolist(), calls.alt.tolist()))


def _tumour_variants(settings: Settings) -> tuple[Planted, ...]:
    """Draw variants of which two thirds are inherited, and the rest are in 2 to 50% of the tumour's chromosomes."""
    rng = np.random.default_rng(settings.seed)
    kinds = [lambda: (50, 1), lambda: (100, 2), lambda: (round(2 * 25 ** rng.random()), 0)]
    positions = range(TUMOUR_SPACING, settings.lengths[0] - TUMOUR_SPACING, TUMOUR_SPACING)
    return tuple(Planted("chr1", position, "snv", kinds[rng.integers(3)]()) for position in positions)


def _short_reads(design: ShortReads, seed: int, folder: Path) -> Measured:
    settings = replace(design.settings, seed=seed)
    if design.is_tumour:
        settings = replace(settings, planted=_tumour_variants(settings))
    simulated = simulate(settings, folder)
    if design.paralogs:
        add_collapsed_paralogs(settings, simulated, folder, design.paralogs)
    haploids = ["unknown", *settings.haploids[1:]] if design.has_unknown_size else list(settings.haploids)
    calls = _call(folder, len(haploids), haploids=haploids, control=["pool2"] if design.is_tumour else [])
    truth = {
        Allele(variant.contig, variant.position, variant.ref, variant.alt): variant.carriers
        for variant in simulated.variants
        if not (design.is_tumour and variant.carriers[1])
    }
    is_true = np.array([allele in truth for allele in _alleles(calls)], bool)
    # The reads of paralogs dilute the variants there, so their frequencies are not judged.
    frequencies = None if design.paralogs else _frequencies(calls, is_true, truth, settings.haploids)
    return Measured(len(truth), calls.lfdr, calls.qvalue, is_true, frequencies)


def _libraries(design: Amplicons, seed: int, folder: Path) -> Measured:
    """Score the calls alone: a library's interval is of its own molecules, and not of its sample's."""
    truth = simulate_amplicons(replace(design, seed=seed), folder)
    names = [f"pool{number + 1}" for number in range(len(design.templates))]
    roles = {"control": names[-1]} if design.controls else {"replicates": names}
    return _against_snvs(_call(folder, len(names), primers=folder / "primers.bed", haploids="unknown", **roles), truth)


def _long_reads(design: LongReads, seed: int, folder: Path) -> Measured:
    truth = simulate_long_reads(replace(design, seed=seed), folder)
    return _against_snvs(_call(folder, len(design.platforms), haploids=design.haploids), truth)


def _against_snvs(calls: Any, truth: Collection[tuple[int, str]]) -> Measured:
    is_true = [len(allele.ref) == 1 and (allele.position, allele.alt) in truth for allele in _alleles(calls)]
    return Measured(len(truth), calls.lfdr, calls.qvalue, np.array(is_true, bool))


def _max_false(expected: float) -> float:
    """Allow a fifth and three standard deviations more than was promised."""
    return 1.2 * expected + 3 * np.sqrt(expected + 1)


def _false_fraction(found: Tally, target_fdr: float) -> Figure:
    allowed = _max_false(target_fdr * found.calls) / max(found.calls, 1)
    return at_most(found.false_fraction, min(allowed, 1), ".1%")


def _false_fractions(result: Measured) -> Row:
    row: Row = {"Variants": f"{result.variants:,}"}
    columns = {"Default: true, false fraction": (FDR, DEFAULT_MAX_LFDR)}
    columns |= {f"At {target_fdr:.0%}": (target_fdr, 1) for target_fdr in TARGET_FDRS}
    for column, (target_fdr, max_lfdr) in columns.items():
        found = tally((result.qvalue <= target_fdr) & (result.lfdr <= max_lfdr), result.is_true)
        figure = _false_fraction(found, target_fdr)
        row[column] = replace(figure, text=f"{found.true:,}, {figure.text}")
    return row


def _lfdr_bins(results: list[Measured]) -> Output:
    lfdr = np.concatenate([result.lfdr for result in results])
    is_true = np.concatenate([result.is_true for result in results])
    for low, high in pairwise(LFDR_BINS):
        rows = (low < lfdr) & (lfdr <= high)
        found, expected = tally(rows, is_true), lfdr[rows].sum()
        yield {
            "Local fdr": f"{low} to {high}",
            "Alleles": f"{found.calls:,}",
            "Expected false": f"{expected:,.1f}",
            "Found false": at_most(found.false, int(_max_false(expected))),
        }


def _frequencies(calls: Any, is_true: Flags, truth: dict[Allele, tuple[int, ...]], haploids: tuple[int, ...]) -> Row:
    """Judge the frequencies of the true calls at the defaults, in the pools with reads."""
    rows, alleles = np.flatnonzero(is_true & (calls.qvalue <= FDR) & (calls.lfdr <= DEFAULT_MAX_LFDR)), _alleles(calls)
    has_reads = calls.depth[rows] > 0
    true = (np.array([truth[alleles[row]] for row in rows]) / haploids)[has_reads]
    estimate, low, high, alt, depth = (
        column[rows][has_reads]
        for column in (calls.frequency, calls.frequency_low, calls.frequency_high, calls.alt_reads, calls.depth)
    )
    error, raw_error = (np.sqrt(np.mean((guess - true) ** 2)) for guess in (estimate, alt / depth))
    varies = (true > 0) & (true < 1)  # the interval of an absent or fixed allele can hardly miss, however narrow
    return {
        "Intervals that cover": at_least(coverage(true, low, high, ROUNDING), MIN_COVERAGE, ".1%"),
        "Where it segregates": at_most(
            coverage(true[varies], low[varies], high[varies], ROUNDING), MAX_COVERAGE, ".1%"
        ),
        "RMS error": at_most(error, MAX_ERROR_RATIO * raw_error, ".4f"),
        "Of the raw read fraction": f"{raw_error:.4f}",
    }


def _papers_design(seed: int) -> Output:
    """Compare the default model with the oracle, on the counts of the paper's own simulation."""
    for pi1, a in product((0.01, 0.007, 0.004, 0.001), (0.01, 0.02)):
        design = simulation.Design(ebcore.UniformPrior(pi1, a))
        replicates = 3 if pi1 > 0.001 else 8  # the last rows have few calls
        results = simulation.simulate(
            design, ("oracle", "adaptive"), replicates=replicates, seed=seed, estimate_error_rate=True
        )
        oracle, adaptive = (
            Tally(sum(result.calls) - sum(result.false_calls), sum(result.false_calls)) for result in results.values()
        )
        yield {
            "pi1, a": f"{pi1:.1%}, {a}",
            "Oracle: true calls": f"{oracle.true / replicates:,.1f}",
            "Adaptive": f"{adaptive.true / replicates:,.1f}",
            "Fraction": at_least(adaptive.true / oracle.true, MIN_FRACTION_OF_ORACLE, ".1%"),
            "Its false fraction": _false_fraction(adaptive, FDR),
        }
