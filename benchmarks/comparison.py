"""Measure `ebcore compare`: python benchmarks/comparison.py calibration [FIRST_SEED] | speed

Prints Markdown, and exits 1 where a figure misses its bound.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import stats
from simulators.groups import Drawn, Floats, Study, draw, sync_text

import ebcore
from ebcore.stats.fdr import benjamini_hochberg

RATE_CLASSES, SEEDS = (0.01, 0.05, 0.1), 4
DESIGNS = {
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


def fisher(data: Drawn) -> Floats:
    """On each group's summed reads; twice the smaller tail."""
    alt, first = data.alt[:, data.groups == 0].sum(axis=1), data.depth[:, data.groups == 0].sum(axis=1)
    law = stats.hypergeom(data.depth.sum(axis=1), data.alt.sum(axis=1), first)
    return np.nan_to_num(np.minimum(2 * np.minimum(law.cdf(alt), law.sf(alt - 1)), 1), nan=1)


def cmh(data: Drawn) -> Floats:
    """On reads, as in PoPoolation2. The pools are paired in order, and those of the smaller group are used again."""
    first, second = (np.flatnonzero(data.groups == side) for side in (0, 1))
    first, second = (np.resize(pools, max(len(first), len(second))) for pools in (first, second))
    reads, carriers = data.depth[:, first] + data.depth[:, second], data.alt[:, first] + data.alt[:, second]
    fraction = carriers / np.maximum(reads, 1)
    excess = (data.alt[:, first] - data.depth[:, first] * fraction).sum(axis=1)
    variance = data.depth[:, first] * data.depth[:, second] * fraction * (1 - fraction) / np.maximum(reads - 1, 1)
    return stats.chi2.sf(np.maximum(np.abs(excess) - 0.5, 0) ** 2 / np.maximum(variance.sum(axis=1), 1e-12), 1)


def calibration(first_seed: str = "301") -> bool:
    print("| Design | True at 5% | False at 1% | 5% | 10% | Covered | Fisher, false at 5% | CMH |\n" + "|---" * 8 + "|")
    is_met = True
    for name, study in DESIGNS.items():
        counts: dict[object, Floats] = defaultdict(lambda: np.zeros(2))  # true and false; or covered and not
        for seed in range(int(first_seed), int(first_seed) + SEEDS):
            data = draw(study, seed)
            found = ebcore.compare_counts(data.alt, data.depth, study.haploids, data.groups, pairs=data.pairs)
            calls: dict[object, np.ndarray] = {level: found.qvalue <= level for level in RATE_CLASSES}
            calls |= {test: benjamini_hochberg(test(data), 0.05)[0] for test in (fisher, cmh)}
            for key, called in calls.items():
                counts[key] += (called & data.differs).sum(), (called & ~data.differs).sum()
            inside = (found.difference_low <= data.difference) & (data.difference <= found.difference_high)
            shifted = data.differs & ~np.isnan(found.lfdr)
            counts["interval"] += inside[shifted].sum(), (~inside[shifted]).sum()
        fractions = {key: pair[1] / max(pair.sum(), 1) for key, pair in counts.items()}
        # A fifth above the level, and two standard errors of the count.
        is_met &= all(
            fractions[level] <= 1.2 * level + 2 * np.sqrt(level / counts[level].sum()) for level in RATE_CLASSES
        )
        is_met &= fractions["interval"] <= 0.07
        cells = [*(f"{fractions[level]:.1%}" for level in RATE_CLASSES), f"{1 - fractions['interval']:.0%}"]
        cells += [f"{fractions[test]:.0%}" for test in (fisher, cmh)]
        print(f"| {name} | {counts[0.05][0] / SEEDS:.0f} | {' | '.join(cells)} |", flush=True)
    return is_met


def speed() -> bool:
    """Five million alleles in 20 pools, with every output, on one thread."""
    study = replace(Study((10, 10)), sites=25_000)  # small, since a child's peak memory starts from its parent's
    with tempfile.TemporaryDirectory() as folder:
        with open(f"{folder}/in.sync", "w") as sync:
            for seed in range(4):
                data = draw(study, seed)
                text = sync_text(data.alt, data.depth, contig="@")
                sync.writelines(text.replace("@", f"chr{seed}_{copy}") for copy in range(51))
        rows = [f"pool{number}\t{group}\t{study.haploids}\n" for number, group in enumerate(data.groups)]
        Path(folder, "sheet.tsv").write_text("name\tgroup\thaploids\n" + "".join(rows))
        options = (
            "in.sync --samples sheet.tsv -o out.tsv --window 5000 --peaks out.bed --summary out.json --report out.html"
        )
        start = time.perf_counter()
        process = subprocess.Popen([sys.executable, "-m", "ebcore", "compare", *options.split()], cwd=folder)
        _, status, usage = os.wait4(process.pid, 0)
        seconds, megabytes = time.perf_counter() - start, usage.ru_maxrss / 1024
    print(f"{seconds:.0f} s and {megabytes:.0f} MB; the bounds are 180 s and 500 MB")
    return not status and seconds < 180 and megabytes < 500


if __name__ == "__main__":
    parts = {"calibration": calibration, "speed": speed}
    sys.exit(not parts[sys.argv[1]](*sys.argv[2:]) if sys.argv[1:2] and sys.argv[1] in parts else __doc__)
