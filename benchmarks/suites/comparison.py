"""Measure `ebcore compare`: its calibration, its power beside an oracle, and its calls and peaks on real pools."""

import csv
import gzip
import tempfile
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from commands import quoted, run
from data_sets import folder_of
from numpy.random import Generator
from reporting import Figure, Output, Row, at_least, at_most, each
from scipy import stats
from scoring import FDR, TARGET_FDRS, Tally, coverage, tally
from simulators.common import Floats
from simulators.groups import (
    Bulks,
    Counts,
    OracleStudy,
    Study,
    draw,
    draw_bulks,
    draw_dropouts,
    draw_with_oracle,
    plant_differences,
    sample_sheet,
    sync_text,
)

import ebcore
from ebcore.stats.fdr import benjamini_hochberg, stepup

CALIBRATION_DESIGNS = {
    "3 against 3": Study((3, 3), 60, (50, 50)),
    "12 small pools against 8": Study((12, 8), 20, (25, 25), shift=1.5),
    "One against one": Study((1, 1), 200, (150, 150)),
    "Deep: 1,000 haploids at 2,000x": Study((3, 3), 1000, (2000, 2000), shift=0.5),
    "Shallow, a fifth of the cells empty": Study((6, 6), 50, (8, 8), shift=3, empty=0.2),
    "Other ancestry": Study(ancestry=0.01),
    "One founder against 8 lines": Study((1, 8), 400, (200, 60), drift=0.05),
    "6 lines, each with its own founder": Study((6, 6), drift=0.03, pairs_apart=0.1),
    "10 matched pairs": Study((10, 10), 40, (30, 30), shift=1.5, pairs_apart=0.15, empty=0.05),
}
CALIBRATION_SEEDS = 4  # for over a thousand calls in each design
MIN_COVERAGE = 0.93  # of 95% intervals, with room for chance

CASES = OracleStudy(shifts=(0.5, 1, 1.5, 2))
ORACLE_DESIGNS = {
    "Cases and controls": CASES,
    "Evolve and resequence": OracleStudy(pools=5, fraction=0.02, selection=(0.05, 0.1, 0.2)),
    "One pool against one": OracleStudy(pools=1, haploids=40, depths=(200, 200), shifts=(1, 2, 3, 4)),
    "60x against 6x": OracleStudy(depths=(60, 6), shifts=(1, 2, 3, 4)),
    "Noisy libraries": replace(CASES, noisy=0.03),
    "Groups of other ancestry": replace(CASES, ancestry=0.01),
}
POWER_SEEDS = 3  # for some hundreds of calls in each design
# The targets from here on are floors under release 0.2.0, so that a simpler design has room.
MIN_FRACTION_OF_ORACLE, MAX_FALSE_FRACTION = 0.85, 0.08
DROPOUTS_MIN_TRUE, DROPOUTS_MAX_FALSE_FRACTION = 600, 0.09
FLIES_MIN_TRUE, YEAST_MIN_TRUE = 350, 155
MIN_LOCI_FOUND, MIN_LOCI_COVERED, MAX_PEAK_MEGABASES, MAX_FALSE_CHROMOSOMES = 0.75, 0.85, 9, 0.1

FLIES_HAPLOIDS = 1000  # a guess, since the source does not say
YEAST_LINES, YEAST_SPLITS = 12, 8  # the lines had one treatment, so any split of them is a null
BULK_RUNS = 40  # a run has one locus, so it takes many to measure a fraction
MARKER_SPACING, BULK_WINDOW = 50_000, 2_000_000  # 25 Mb a chromosome, as in a crop, and 40 markers a window
BRASSICA_CONTIG, BRASSICA_LOCUS = "scaffoldA07", 26_000_000  # by the source's plots, and a scan of these counts
MEGABASE = 1_000_000


class Peak(NamedTuple):
    contig: str
    start: int
    end: int


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, help="the first seed of each part (default: that of its targets)")


def measure(names: list[str], options: Namespace) -> Output:
    seed = {} if options.seed is None else {"seed": options.seed}
    return each(names, lambda name: PARTS[name](**seed))


# Calibration


def _calibration(name: str, seed: int = 301) -> Output:
    study, rivals = CALIBRATION_DESIGNS[name], {"Fisher, false at 5%": _fisher, "CMH": _cmh}
    ours: dict[float, Tally] = defaultdict(Tally)
    theirs: dict[str, Tally] = defaultdict(Tally)
    intervals = []
    for offset in range(CALIBRATION_SEEDS):
        data = draw(study, seed + offset)
        result = ebcore.compare_counts(data.alt, data.depth, study.haploids, data.groups, pairs=data.pairs)
        for target_fdr in TARGET_FDRS:
            ours[target_fdr] += tally(result.qvalue <= target_fdr, data.differs)
        for column, test in rivals.items():
            theirs[column] += tally(benjamini_hochberg(test(data), FDR)[0], data.differs)
        shifted = data.differs & ~np.isnan(result.lfdr)
        intervals.append(np.stack([data.difference, result.difference_low, result.difference_high])[:, shifted])
    row: Row = {"Design": name, f"True at {FDR:.0%}": f"{ours[FDR].true / CALIBRATION_SEEDS:.0f}"}
    for target_fdr, found in ours.items():
        # A fifth above the target FDR, and two standard errors of the count.
        allowed = 1.2 * target_fdr + 2 * np.sqrt(target_fdr / max(found.calls, 1))
        row[f"False at {target_fdr:.0%}"] = at_most(found.false_fraction, allowed, ".1%")
    row["Covered"] = at_least(coverage(*np.hstack(intervals)), MIN_COVERAGE, ".0%")
    yield row | {column: f"{found.false_fraction:.0%}" for column, found in theirs.items()}


def _fisher(data: Counts) -> Floats:
    """Return the p-values of Fisher's test on each group's summed reads: twice the smaller tail."""
    alt, first = data.alt[:, data.groups == 0].sum(axis=1), data.depth[:, data.groups == 0].sum(axis=1)
    law = stats.hypergeom(data.depth.sum(axis=1), data.alt.sum(axis=1), first)
    return np.nan_to_num(np.minimum(2 * np.minimum(law.cdf(alt), law.sf(alt - 1)), 1), nan=1)


def _cmh(data: Counts) -> Floats:
    """Return the p-values of the Cochran-Mantel-Haenszel test on reads, as in PoPoolation2.

    The pools are paired in order, and those of the smaller group are used again.
    """
    first, second = (np.flatnonzero(data.groups == side) for side in (0, 1))
    first, second = (np.resize(pools, max(len(first), len(second))) for pools in (first, second))
    reads, carriers = data.depth[:, first] + data.depth[:, second], data.alt[:, first] + data.alt[:, second]
    fraction = carriers / np.maximum(reads, 1)
    excess = (data.alt[:, first] - data.depth[:, first] * fraction).sum(axis=1)
    variance = data.depth[:, first] * data.depth[:, second] * fraction * (1 - fraction) / np.maximum(reads - 1, 1)
    return stats.chi2.sf(np.maximum(np.abs(excess) - 0.5, 0) ** 2 / np.maximum(variance.sum(axis=1), 1e-12), 1)


# The command


def _compare(folder: Path, sync: str, window: int | None = None) -> tuple[list[int], list[Peak]]:
    """Compare the groups of the folder's samples.tsv. Return the called positions and, with a window, the peaks."""
    with tempfile.TemporaryDirectory() as scratch:
        table, bed = Path(scratch, "out.tsv"), Path(scratch, "peaks.bed")
        scan = f"--window {window} --peaks {quoted(bed)}" if window else ""
        run(f"ebcore compare {sync} --samples samples.tsv --fdr {FDR} -o {quoted(table)} {scan}", folder)
        with table.open() as lines:
            called = [int(row["position"]) for row in csv.DictReader(lines, delimiter="\t") if row["called"] == "1"]
        rows = [line.split("\t") for line in bed.read_text().splitlines() if line[0] != "#"] if window else []
    return called, [Peak(contig, int(start), int(end)) for contig, start, end, *_ in rows]


def _compare_text(sync: str, sheet: str, window: int | None = None) -> tuple[list[int], list[Peak]]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in.sync").write_text(sync)
        Path(folder, "samples.tsv").write_text(sheet)
        return _compare(Path(folder), "in.sync", window)


def _tally_calls(data: Counts, haploids: int | str) -> Tally:
    called, _ = _compare_text(sync_text(data.alt, data.depth), sample_sheet(data.groups, haploids))
    return tally(np.isin(np.arange(len(data.alt)) + 1, called), data.differs)


# Power


def _beside_oracle(name: str, seed: int = 1) -> Output:
    study, found, best = ORACLE_DESIGNS[name], Tally(), Tally()
    for offset in range(POWER_SEEDS):
        data = draw_with_oracle(study, seed + offset)
        found += _tally_calls(data, study.haploids)
        best += tally(stepup(data.oracle_lfdr, FDR)[0], data.differs)
    yield {
        f"Design, at {FDR:.0%}": name,
        "True": f"{found.true:,}",
        "Of the oracle's true calls": at_least(found.true / best.true, MIN_FRACTION_OF_ORACLE, ".0%"),
        "False fraction": at_most(found.false_fraction, MAX_FALSE_FRACTION, ".1%"),
    }


def _dropouts(seed: int = 1) -> Output:
    found = sum((_tally_calls(draw_dropouts(seed + offset), "unknown") for offset in range(POWER_SEEDS)), Tally())
    yield {
        "Data": "Simulated dropouts",
        "True": at_least(found.true, DROPOUTS_MIN_TRUE),
        "False fraction": at_most(found.false_fraction, DROPOUTS_MAX_FALSE_FRACTION, ".1%"),
    }


# Real replicates


def _flies(seed: int = 1) -> Output:
    splits = [[f"F0_R{first}", f"F0_R{second}"] for first, second in ((1, 2), (1, 3), (2, 3))]
    yield _split_replicates("fly_er", splits, FLIES_HAPLOIDS, FLIES_MIN_TRUE, np.random.default_rng(seed))


def _yeast(seed: int = 1) -> Output:
    rng, lines = np.random.default_rng(seed), [f"G540_R{number + 1}" for number in range(YEAST_LINES)]
    splits = [rng.permutation(lines).tolist() for _ in range(YEAST_SPLITS)]
    yield _split_replicates("yeast_er", splits, "unknown", YEAST_MIN_TRUE, np.random.default_rng(seed))


def _split_replicates(name: str, splits: list[list[str]], haploids: int | str, min_true: int, rng: Generator) -> Row:
    """Compare the two halves of each list of replicates: as they are, and with planted differences."""
    null, planted = Tally(), Tally()
    for pools in splits:
        data = _real_counts(folder_of(name), pools)
        null += _tally_calls(data, haploids)
        planted += _tally_calls(plant_differences(data, rng), haploids)
    return {
        "Real replicates": f"`{name}`, {len(splits)} splits",
        "Calls as they are": at_most(null.calls, len(splits)),
        "True, with planted differences": at_least(planted.true, min_true),
        "False fraction": at_most(planted.false_fraction, MAX_FALSE_FRACTION, ".1%"),
    }


def _real_counts(folder: Path, pools: Sequence[str]) -> Counts:
    """Read the two commonest bases of each site in these pools, whose halves are the groups."""
    names = [line.split("\t")[0] for line in (folder / "samples.tsv").read_text().splitlines()[1:]]
    with gzip.open(folder / "pools.sync.gz", "rt") as sync:
        rows = [line.split()[3:] for line in sync]
    bases = np.array([[row[names.index(pool)].split(":")[:4] for pool in pools] for row in rows], int)
    common = np.take_along_axis(bases, np.argsort(-bases.sum(axis=1), axis=1)[:, None, :2], axis=2)
    return Counts(common[..., 1], common.sum(axis=2), np.repeat([0, 1], len(pools) // 2), np.zeros(len(rows), bool))


# Peaks


def _simulated_bulks(seed: int = 0) -> Output:
    bulks, found, covered, false, bases = Bulks(), 0, 0, 0, 0
    for offset in range(BULK_RUNS):
        data = draw_bulks(bulks, seed + offset)
        chromosomes = zip(np.split(data.alt, bulks.chromosomes), np.split(data.depth, bulks.chromosomes), strict=True)
        sync = "".join(
            sync_text(alt, depth, contig=f"c{number}", step=MARKER_SPACING)
            for number, (alt, depth) in enumerate(chromosomes)
        )
        _, peaks = _compare_text(sync, sample_sheet(data.groups, 2 * bulks.plants_per_bulk), BULK_WINDOW)
        linked, locus = [peak for peak in peaks if peak.contig == "c0"], 1 + MARKER_SPACING * data.differs.argmax()
        found += bool(linked)
        covered += any(peak.start <= locus <= peak.end for peak in linked)
        false += len(linked) < len(peaks)
        bases += sum(peak.end - peak.start for peak in linked)
    yield {
        "Data": f"Simulated F2 bulks, {BULK_RUNS} runs",
        "Locus found": at_least(found / BULK_RUNS, MIN_LOCI_FOUND, ".0%"),
        "Of those, inside a peak": at_least(covered / max(found, 1), MIN_LOCI_COVERED, ".0%"),
        "Mean width, Mb": at_most(bases / MEGABASE / max(found, 1), MAX_PEAK_MEGABASES, ".1f"),
        "Runs with a false chromosome": at_most(false / BULK_RUNS, MAX_FALSE_CHROMOSOMES, ".0%"),
    }


def _real_bulks(seed: int = 0) -> Output:
    """Look for a known locus. Nothing is drawn, so the seed has no effect."""
    _, peaks = _compare(folder_of("brassica_bulks"), "pools.sync.gz", window=MEGABASE)
    is_alone = all(peak.contig == BRASSICA_CONTIG for peak in peaks)
    is_near = any(peak.start - MEGABASE <= BRASSICA_LOCUS <= peak.end + MEGABASE for peak in peaks)
    text = ", ".join(f"{contig}:{start / MEGABASE:.1f}-{end / MEGABASE:.1f} Mb" for contig, start, end in peaks)
    target = f"{BRASSICA_CONTIG} alone, within 1 Mb of {BRASSICA_LOCUS:,}"
    yield {"Data": "`brassica_bulks`", "Peaks": Figure(text or "none", target, is_alone and is_near)}


PARTS: dict[str, Callable[..., Output]] = {
    **{f"calibration: {name}": partial(_calibration, name) for name in CALIBRATION_DESIGNS},
    **{f"oracle: {name}": partial(_beside_oracle, name) for name in ORACLE_DESIGNS},
    "dropouts": _dropouts,
    "replicates: fly_er": _flies,
    "replicates: yeast_er": _yeast,
    "peaks: F2 bulks": _simulated_bulks,
    "peaks: brassica_bulks": _real_bulks,
}
NAMES = tuple(PARTS)
