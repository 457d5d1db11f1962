"""Reproduces Table 1 and the ROC comparison of Zhao, Wang and Wei (2013) as Markdown. Exits with 1 on a missed target.

python benchmarks/paper_table.py [--calls N] [--seed N]
"""

import argparse
import math
import sys
import time
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit
from tqdm import tqdm

from ebcore.paper.prior import UniformPrior
from ebcore.paper.procedure import fit_paper
from ebcore.paper.rivals import RIVALS
from ebcore.simulation import Design, MethodResults, Sample, add_variants, draw_errors
from ebcore.stats.arrays import Floats
from ebcore.stats.fdr import bh_qvalues, stepup_qvalues

RATE_CLASS = 0.05
MILLION = 1_000_000
PAPER_REPLICATES = 100
MIN_REPLICATES = 5  # enough for a standard error
METHODS = ("oracle", "moments", "likelihood", "snver", "meta")

# (pi1, a, millions of sites): the paper's calls, false calls and FDR for the oracle, emBayes (moments) and SNVer.
PAPER = {
    (0.01, 0.01, 1): ((541, 27, 0.05), (467, 20, 0.039), (277, 3.3, 0.012)),
    (0.01, 0.01, 2): ((1088, 55, 0.05), (1058, 52, 0.049), (563, 6.7, 0.012)),
    (0.01, 0.02, 1): ((1467, 74, 0.05), (1464, 73, 0.05), (850, 11, 0.013)),
    (0.01, 0.02, 2): ((2943, 147, 0.05), (2931, 144, 0.049), (1702, 22, 0.013)),
    (0.007, 0.01, 1): ((341, 17, 0.049), (295, 12, 0.038), (178, 2.2, 0.012)),
    (0.007, 0.01, 2): ((682, 33, 0.049), (632, 28, 0.042), (351, 4.2, 0.012)),
    (0.007, 0.02, 1): ((962, 48, 0.05), (959, 48, 0.05), (533, 6.6, 0.012)),
    (0.007, 0.02, 2): ((1931, 97, 0.05), (1917, 94, 0.049), (1063, 13, 0.012)),
    (0.004, 0.01, 1): ((160, 7.4, 0.046), (132, 4.3, 0.029), (83, 0.9, 0.010)),
    (0.004, 0.01, 2): ((325, 16, 0.049), (292, 12, 0.04), (170, 2.1, 0.012)),
    (0.004, 0.02, 1): ((487, 24, 0.049), (470, 22, 0.047), (257, 3.1, 0.012)),
    (0.004, 0.02, 2): ((985, 49, 0.05), (971, 48, 0.049), (520, 6.2, 0.012)),
    (0.001, 0.01, 1): ((26, 1.4, 0.051), (22, 1.1, 0.041), (13, 0.14, 0.01)),
    (0.001, 0.01, 2): ((55, 2.4, 0.044), (44, 1.8, 0.032), (26, 0.18, 0.0068)),
    (0.001, 0.02, 1): ((88, 4.4, 0.05), (73, 3, 0.036), (45, 0.6, 0.013)),
    (0.001, 0.02, 2): ((177, 8.3, 0.047), (153, 6, 0.035), (90, 0.91, 0.0099)),
}
PAPER_METHODS = ("oracle", "moments", "snver")
# The one point of its ROC curves that the paper gives in figures: true calls at pi1 = 0.1% and an FDR of 0.1.
PAPER_ROC = {(0.001, 0.1): {"oracle": 98, "moments": 98, "snver": 80, "meta": 81}}
ROC_RANKS = np.arange(1, 10_001)
ROC_RATE_CLASSES = (0.05, 0.1, 0.2)


@dataclass
class Row:
    design: Design
    paper: dict[str, tuple[float, float, float]]
    replicates: int
    by_method: dict[str, MethodResults] = field(default_factory=lambda: defaultdict(MethodResults))
    expected_fdr: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    curves: dict[str, list[Floats]] = field(default_factory=lambda: defaultdict(list))

    @property
    def label(self) -> str:
        return f"{self.design.prior.pi1:.1%} | {self.design.prior.a} | {self.design.sites // MILLION}M"

    @property
    def in_roc(self) -> bool:
        return self.design.sites == MILLION and self.design.prior.a == 0.02

    def score(self, method: str, sample: Sample, scores: Floats, oracle_lfdr: Floats) -> None:
        # Only the cut-off is needed, which is quicker than a q-value for every site.
        values, counts = np.unique(scores, return_counts=True)
        qvalues = bh_qvalues(values, counts, len(scores)) if method in RIVALS else stepup_qvalues(values, counts)
        called = scores <= values[qvalues <= RATE_CLASS].max(initial=-1)
        self.by_method[method].add(sample, called, ())
        # The fraction of false calls to expect from these counts. It has the same mean as the counted share, but not
        # its binomial noise, which at these replicates is about the whole margin from 0.05 to the target.
        self.expected_fdr[method].append(oracle_lfdr[called].sum() / max(called.sum(), 1))
        if self.in_roc:
            # True calls among the best k sites. Interpolation shares out ties.
            top = len(ROC_RANKS)
            true = np.searchsorted(np.sort(scores[sample.varies]), values[:top], side="right")
            self.curves[method].append(np.interp(ROC_RANKS, np.r_[0, np.cumsum(counts[:top])], np.r_[0, true]))

    def true_calls(self, method: str) -> Floats:
        return np.subtract(self.by_method[method].calls, self.by_method[method].false_calls)

    def fraction_of_oracle(self) -> float:
        return self.true_calls("likelihood").sum() / self.true_calls("oracle").sum()

    def roc(self, method: str, level: float) -> float:
        """Mean true calls in the longest list whose mean fraction of false calls is within the level."""
        true = np.mean(self.curves[method], axis=0)
        return true[1 - true / ROC_RANKS <= level].max(initial=0)


def replicate(rows: list[Row], rng: np.random.Generator) -> None:
    """One replicate of each row. The rows share the reads of sites that do not vary, and so their p-values."""
    largest = max((row.design for row in rows), key=lambda design: design.sites)
    errors, depth = draw_errors(largest, rng)
    null_pvalues = {"snver": RIVALS["snver"](errors, depth, largest.error_rate)}
    if any(row.in_roc for row in rows):
        null_pvalues["meta"] = RIVALS["meta"](errors[:MILLION], depth[:MILLION], largest.error_rate)
    for row in rows:
        design = row.design
        sample = add_variants(design, errors[: design.sites], depth[: design.sites], rng)
        scores = {}
        for method in ("oracle", "moments", "likelihood"):
            options = {"prior": design.prior} if method == "oracle" else {"estimator": method}
            fit = fit_paper(sample.alt, sample.depth, design.haploids, error_rate=design.error_rate, **options)
            scores[method] = fit.lfdr(sample.alt, sample.depth)
        # As in the paper, META is in the ROC comparison only.
        for name in RIVALS if row.in_roc else ["snver"]:
            varying = sample.alt[sample.varies], sample.depth[sample.varies]
            scores[name] = null_pvalues[name][: design.sites].copy()
            scores[name][sample.varies] = RIVALS[name](*varying, design.error_rate)
        for method, values in scores.items():
            row.score(method, sample, values, scores["oracle"])


def standard_error(values: list[float]) -> float:
    return float(np.std(values, ddof=1)) / math.sqrt(len(values))


def print_table(header: list[str], lines: list[list[str]]) -> None:
    for cells in (header, ["---"] * len(header), *lines):
        print("|", " | ".join(cells), "|")
    print()


def print_results(rows: list[Row]) -> None:
    def ours(row: Row, method: str) -> str:
        results = row.by_method[method]
        return f"{np.mean(results.calls):.0f} / {np.mean(results.false_calls):.1f} / {np.mean(results.fdr):.3f}"

    def both(row: Row, method: str) -> str:
        return "{} | {} / {} / {:.3f}".format(ours(row, method), *row.paper[method])

    print("Mean calls / false calls / FDR, beside the paper's:\n")
    print_table(
        ["pi1", "a", "Sites", "Replicates", "Oracle", "Paper", "Moments", "Paper", "SNVer", "Paper"],
        [[row.label, str(row.replicates), *(both(row, method) for method in PAPER_METHODS)] for row in rows],
    )
    print("The likelihood estimator, and the expected FDR of oracle / moments / likelihood:\n")
    print_table(
        ["pi1", "a", "Sites", "Likelihood", "Standard error of FDR", "Share of oracle's true calls", "Expected FDR"],
        [
            [
                row.label,
                ours(row, "likelihood"),
                f"{standard_error(row.by_method['likelihood'].fdr):.4f}",
                f"{row.fraction_of_oracle():.1%}",
                " / ".join(f"{np.mean(row.expected_fdr[method]):.3f}" for method in METHODS[:3]),
            ]
            for row in rows
        ],
    )
    print("ROC: mean true calls at equal realised FDR, for a = 0.02 and 1M sites; the paper's in brackets:\n")
    lines = []
    for row in (row for row in rows if row.in_roc):
        for level in ROC_RATE_CLASSES:
            paper = PAPER_ROC.get((row.design.prior.pi1, level), {})
            cells = [f"{row.roc(m, level):.0f}" + (f" ({paper[m]})" if m in paper else "") for m in METHODS]
            lines.append([f"{row.design.prior.pi1:.1%}", str(level), *cells])
    print_table(["pi1", "FDR", "Oracle", "Moments", "Likelihood", "SNVer", "META"], lines)


def misses(row: Row) -> list[str]:
    found = []
    calls, expected = row.by_method["oracle"].calls, row.paper["oracle"][0]
    # A 95% interval of the difference: the paper's figure is a mean of replicates too.
    quantile = stdtrit(row.replicates - 1, 0.975)
    noise = quantile * standard_error(calls) * math.sqrt(1 + row.replicates / PAPER_REPLICATES)
    if abs(np.mean(calls) - expected) > max(0.05 * expected, noise):
        found.append(f"the oracle makes {np.mean(calls):.1f} calls, not within 5% or {noise:.1f} of {expected}")
    for method, results in row.by_method.items():
        counted, error, fdr = np.mean(results.fdr), standard_error(results.fdr), np.mean(row.expected_fdr[method])
        if fdr > 0.055 or counted - 2 * error > 0.055:
            found.append(f"the FDR of {method} is above 0.055: expected {fdr:.4f}, counted {counted:.4f} ± {error:.4f}")
    if row.fraction_of_oracle() < 0.97:
        found.append(f"likelihood makes {row.fraction_of_oracle():.1%} of the oracle's true calls, below 97%")
    for level in ROC_RATE_CLASSES if row.in_roc else ():
        if min(row.roc(m, level) for m in ("moments", "likelihood")) <= max(row.roc(m, level) for m in RIVALS):
            found.append(f"a rival ranks as well as the paper's model at an FDR of {level}")
    return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--calls",
        type=int,
        default=8000,
        help="repeat each row until about this many calls are made, so that all FDRs are about equally precise; "
        f"at least {MIN_REPLICATES} and at most the paper's {PAPER_REPLICATES} times (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()

    rows = [
        Row(
            Design(UniformPrior(pi1, a), sites=millions * MILLION),
            dict(zip(PAPER_METHODS, figures, strict=True)),
            min(max(math.ceil(args.calls / figures[0][0]), MIN_REPLICATES), PAPER_REPLICATES),
        )
        for (pi1, a, millions), figures in PAPER.items()
    ]
    rng = np.random.default_rng(args.seed)
    for done in tqdm(range(max(row.replicates for row in rows)), unit="replicate", disable=None):
        replicate([row for row in rows if done < row.replicates], rng)

    print_results(rows)
    missed = [f"Missed at {row.label.replace(' |', ',')}: {miss}." for row in rows for miss in misses(row)]
    print("\n".join(missed) or "Every target is met.")
    print(f"Seed {args.seed}; {time.process_time():.0f} s of CPU time.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
