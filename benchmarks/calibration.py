"""Checks the default model's promises on simulated reads, as Markdown. Exits with 1 if one is broken.

python benchmarks/calibration.py [--seed N] [DESIGN...]
"""

import argparse
import logging
import sys
import tempfile
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise, product
from pathlib import Path

import numpy as np
from simulators.amplicons import Amplicons, simulate_amplicons
from simulators.paralogs import add_collapsed_paralogs
from simulators.long_reads import ACCURATE, NOISY, SHORT, VERY_NOISY, LongReads, simulate_long_reads
from simulators.short_reads import Planted, Settings, simulate

import ebcore
from ebcore import simulation
from ebcore.outputs.file_calls import FileCalls

RATE_CLASSES = (0.01, 0.05, 0.1)
LFDR_BINS = (0, 0.001, 0.01, 0.05, 0.2, 0.5, 0.8)

USUAL = Settings(
    snv_rate=0.02,
    indel_rate=0.002,
    quality=35,
    strand_hotspot_rate=0.002,
    homopolymer_error=0.002,
    fraction_concentration=10,
)
DESIGNS = {
    "4 pools of 40, 50x": replace(USUAL, lengths=(200_000,), haploids=(40,) * 4, depths=(50,)),
    "1 pool of 100, 100x": replace(USUAL, lengths=(300_000,), haploids=(100,), depths=(100,)),
    "unequal: 4 to 200, 10x to 200x": replace(
        USUAL, lengths=(100_000,), haploids=(4, 20, 60, 200), depths=(30, 10, 80, 200)
    ),
    "3 pools of 200, 600x, errors on both strands": replace(
        USUAL, lengths=(30_000,), haploids=(200,) * 3, depths=(600,), hotspot_rate=0.02, hotspot_error=0.002
    ),
    "5 sloppy pools of 20, 100x": replace(
        USUAL, lengths=(80_000,), haploids=(20,) * 5, depths=(100,), fraction_concentration=2
    ),
    "30 individuals, 3x": replace(USUAL, lengths=(150_000,), haploids=(2,) * 30, depths=(3,), fraction_concentration=0),
    "200 pools of 10, 10x": replace(USUAL, lengths=(20_000,), haploids=(10,) * 200, depths=(10,)),
    "one-strand amplicons, 3 pools of 50, 200x": replace(
        USUAL, lengths=(60_000,), haploids=(50,) * 3, depths=(200,), amplicon=True, strand_hotspot_rate=0
    ),
    "one gene: 2 pools of 40, 100x, 3 kb": replace(USUAL, lengths=(3_000,), haploids=(40,) * 2, depths=(100,)),
    "collapsed paralogs of 5%, 4 pools of 40, 50x": replace(
        USUAL, lengths=(200_000,), haploids=(40,) * 4, depths=(50,)
    ),
    "collapsed paralogs of 5%, 1 pool of 100, 60x": replace(USUAL, lengths=(300_000,), haploids=(100,), depths=(60,)),
    "virus of unknown size, 2,000x": replace(
        USUAL, lengths=(15_000,), haploids=(400,), depths=(2000,), fraction_concentration=0
    ),
    "tumour of unknown size at 80x, normal at 30x": replace(
        USUAL,
        lengths=(400_000,),
        haploids=(100, 2),
        depths=(80, 30),
        snv_rate=0,
        indel_rate=0,
        fraction_concentration=0,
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


def tumour_variants(settings: Settings) -> tuple[Planted, ...]:
    """One site in 400 varies. Two thirds are inherited, and the rest are in 2 to 50% of the tumour's chromosomes."""
    rng = np.random.default_rng(settings.seed)
    kinds = [lambda: (50, 1), lambda: (100, 2), lambda: (round(2 * 25 ** rng.random()), 0)]
    positions = range(400, settings.lengths[0] - 400, 400)
    return tuple(Planted("chr1", position, "snv", kinds[rng.integers(3)]()) for position in positions)


@dataclass
class Measured:
    variants: int
    lfdr: np.ndarray
    qvalue: np.ndarray
    is_false: np.ndarray
    # Over the pools with reads, of the true calls at the default level:
    coverage: float | None = None
    error: float = 0
    raw_error: float = 0


def measure(name: str, settings: Settings) -> Measured:
    has_normal = "normal" in name
    haploids = ["unknown" if "unknown" in name and size > 2 else size for size in settings.haploids]
    if has_normal:
        settings = replace(settings, planted=tumour_variants(settings))
    with tempfile.TemporaryDirectory() as folder:
        simulated = simulate(settings, folder)
        variants = simulated.variants
        if "collapsed paralogs" in name:
            add_collapsed_paralogs(settings, simulated, Path(folder), 0.05)
        bams = [Path(folder, f"pool{number + 1}.bam") for number in range(len(settings.haploids))]
        calls = ebcore.call_files(
            bams,
            reference=Path(folder, "ref.fa"),
            haploids=haploids,
            control=["pool2"] * has_normal,
            fdr=0.9,
            max_lfdr=0.99,
        )
    truth = {(v.contig, v.position, v.ref, v.alt): v.carriers for v in variants if not (has_normal and v.carriers[1])}
    alleles = list(
        zip(calls.contig.tolist(), calls.position.tolist(), calls.ref.tolist(), calls.alt.tolist(), strict=True)
    )
    is_false = np.array([allele not in truth for allele in alleles])

    rows = np.flatnonzero(~is_false & (calls.qvalue <= 0.05) & (calls.lfdr <= 0.5))
    seen = calls.depth[rows] > 0
    true = (np.array([truth[alleles[row]] for row in rows]) / settings.haploids)[seen]
    inside = (calls.frequency_low[rows][seen] - 1e-6 <= true) & (true <= calls.frequency_high[rows][seen] + 1e-6)
    raw = calls.alt_reads[rows][seen] / calls.depth[rows][seen]
    error, raw_error = (np.sqrt(np.mean((guess - true) ** 2)) for guess in (calls.frequency[rows][seen], raw))
    if "collapsed paralogs" in name:  # their reads dilute the variants there
        return Measured(len(truth), calls.lfdr, calls.qvalue, is_false)
    return Measured(len(truth), calls.lfdr, calls.qvalue, is_false, inside.mean(), error, raw_error)


def measure_libraries(settings: Amplicons) -> Measured:
    names = [f"pool{number + 1}" for number in range(len(settings.templates))]
    with tempfile.TemporaryDirectory() as folder:
        truth = simulate_amplicons(settings, folder)
        calls = ebcore.call_files(
            [Path(folder, f"{name}.bam") for name in names],
            reference=Path(folder, "ref.fa"),
            primers=Path(folder, "primers.bed"),
            haploids="unknown",
            fdr=0.9,
            max_lfdr=0.99,
            **{"control": names[-1]} if settings.controls else {"replicates": names},
        )
    return against_snvs(calls, truth)


def measure_long_reads(settings: LongReads) -> Measured:
    with tempfile.TemporaryDirectory() as folder:
        truth = simulate_long_reads(settings, folder)
        bams, reference = sorted(Path(folder).glob("*.bam")), Path(folder, "ref.fa")
        calls = ebcore.call_files(bams, reference=reference, haploids=settings.haploids, fdr=0.9, max_lfdr=0.99)
    return against_snvs(calls, truth)


def against_snvs(calls: FileCalls, truth: Collection[tuple[int, str]]) -> Measured:
    alleles = zip(calls.position.tolist(), calls.ref.tolist(), calls.alt.tolist(), strict=True)
    is_false = np.array([len(ref) > 1 or (position, alt) not in truth for position, ref, alt in alleles])
    return Measured(len(truth), calls.lfdr, calls.qvalue, is_false)


def beyond_chance(false: float, expected: float) -> bool:
    """More than a fifth and three standard deviations above what was promised."""
    return false > 1.2 * expected + 3 * np.sqrt(expected + 1)


def print_rate_classes(results: dict[str, Measured]) -> list[str]:
    broken = []
    print("| Design | Variants | Default: true, false fraction |", *(f"At {level:.0%} |" for level in RATE_CLASSES))
    print("|---" * (3 + len(RATE_CLASSES)) + "|")
    for name, result in results.items():
        cells = []
        for level, most in ((0.05, 0.5), *((level, 1) for level in RATE_CLASSES)):
            false = result.is_false[(result.qvalue <= level) & (result.lfdr <= most)]
            cells.append(f"{(~false).sum():,}, {false.mean():.1%} |")
            if beyond_chance(false.sum(), level * len(false)):
                broken.append(f"{name}: false fraction at {level:.0%}")
        print(f"| {name} | {result.variants:,} |", *cells)
    return broken


def print_bins(results: dict[str, Measured]) -> list[str]:
    broken = []
    lfdr, is_false = (np.concatenate([getattr(r, name) for r in results.values()]) for name in ("lfdr", "is_false"))
    print("\n| Local fdr | Alleles | Expected false | Found false |\n|---|---|---|---|")
    for low, high in pairwise(LFDR_BINS):
        rows = (low < lfdr) & (lfdr <= high)
        print(f"| {low} to {high} | {rows.sum():,} | {lfdr[rows].sum():,.1f} | {is_false[rows].sum():,} |")
        if beyond_chance(is_false[rows].sum(), lfdr[rows].sum()):
            broken.append(f"local fdr from {low} to {high}")
    return broken


def print_frequencies(results: dict[str, Measured]) -> list[str]:
    broken = []
    print("\n| Design | Intervals that cover | RMS error | Of the raw read fraction |\n|---|---|---|---|")
    for name, result in results.items():
        if result.coverage is None:  # a library's interval is of its own molecules, and not of its sample's
            continue
        print(f"| {name} | {result.coverage:.1%} | {result.error:.4f} | {result.raw_error:.4f} |")
        # An individual has three possible frequencies, and mostly one is near certain: no interval can cover less.
        highest = 0.98 if max(DESIGNS[name].haploids) > 2 else 1
        # At a great depth the two estimates are all but the same, so their errors are compared to within 1%.
        if not 0.92 <= result.coverage <= highest or result.error > 1.01 * result.raw_error:
            broken.append(f"{name}: frequencies")
    return broken


def print_papers_design(seed: int) -> list[str]:
    """On the counts of the paper's own simulation, where its oracle cannot be beaten."""
    broken = []
    print("\n| pi1 | a | Oracle: true calls | Adaptive | Share | Its false fraction |\n|---|---|---|---|---|---|")
    for pi1, a in product((0.01, 0.007, 0.004, 0.001), (0.01, 0.02)):
        design = simulation.Design(ebcore.UniformPrior(pi1, a))
        replicates = 3 if pi1 > 0.001 else 8  # the last rows have few calls
        pileups = simulation.simulate(
            design, ("oracle", "adaptive"), replicates=replicates, seed=seed, estimate_error_rate=True
        )
        oracle, adaptive = (np.mean(pileup.calls) - np.mean(pileup.false_calls) for pileup in pileups.values())
        false, calls = sum(pileups["adaptive"].false_calls), sum(pileups["adaptive"].calls)
        print(
            f"| {pi1:.1%} | {a} | {oracle:,.1f} | {adaptive:,.1f} | {adaptive / oracle:.1%} | {false / calls:.1%} |",
            flush=True,
        )
        if adaptive < 0.95 * oracle or beyond_chance(false, 0.05 * calls):
            broken.append(f"the paper's design at pi1 = {pi1}, a = {a}")
    return broken


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("designs", nargs="*", metavar="DESIGN", help="run those whose names contain this; or 'paper'")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    logging.disable(logging.WARNING)
    results = {
        name: measure(name, replace(settings, seed=1000 * args.seed + number))
        for number, (name, settings) in enumerate(DESIGNS.items())
        if not args.designs or any(part in name for part in args.designs)
    }
    results |= {
        name: measure_libraries(replace(settings, seed=1000 * args.seed + number))
        for number, (name, settings) in enumerate(LIBRARY_DESIGNS.items(), 100)
        if not args.designs or any(part in name for part in args.designs)
    }
    results |= {
        name: measure_long_reads(replace(settings, seed=1000 * args.seed + number))
        for number, (name, settings) in enumerate(LONG_READ_DESIGNS.items(), 200)
        if not args.designs or any(part in name for part in args.designs)
    }
    broken = print_rate_classes(results) + print_bins(results) + print_frequencies(results) if results else []
    if not args.designs or "paper" in args.designs:
        broken += print_papers_design(args.seed)
    print("\nBroken: " + "; ".join(broken) if broken else "\nEvery promise held.")
    return bool(broken)


if __name__ == "__main__":
    sys.exit(main())
