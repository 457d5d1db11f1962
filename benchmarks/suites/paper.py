"""Reproduce Table 1 and the ROC comparison of Zhao, Wang and Wei (2013). All rows take about 13 minutes."""

import math
from argparse import ArgumentParser, Namespace
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from reporting import Figure, Output, Row, at_least, at_most
from scipy.special import stdtrit
from scoring import FDR
from simulators.common import Floats
from tqdm import tqdm

from ebcore import UniformPrior
from ebcore.paper.procedure import fit_paper
from ebcore.paper.rivals import RIVALS
from ebcore.simulation import Design, MethodResults, Sample, add_variants, draw_errors
from ebcore.stats.fdr import bh_qvalues, stepup_qvalues

MILLION = 1_000_000
PAPER_REPLICATES = 100  # behind each of the paper's figures
MIN_REPLICATES = 5  # enough for a standard error
MODELS = ("oracle", "moments", "likelihood")  # the paper's model, with the true prior and with each estimator
TITLES = {"oracle": "Oracle", "moments": "Moments", "likelihood": "Likelihood", "snver": "SNVer", "meta": "META"}
MAX_FDR = 1.1 * FDR  # the estimators hold the target FDR only as the sites grow many
MAX_ORACLE_GAP = 0.05  # from the paper's calls, since the paper does not give the shape of its depths
MIN_FRACTION_OF_ORACLE = 0.97  # estimating the prior should cost next to nothing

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
ROC_RANKS = np.arange(1, 10_001)  # longer than any list of calls within these FDRs
ROC_TARGET_FDRS = (0.05, 0.1, 0.2)  # around the paper's one point
KEYS = {f"pi1={pi1},a={a},{millions}M": (pi1, a, millions) for pi1, a, millions in PAPER}
NAMES = tuple(KEYS)
LABEL = "pi1, a, sites"


@dataclass
class Setting:
    """One row of Table 1, with its results so far."""

    design: Design
    paper: dict[str, tuple[float, float, float]]
    replicates: int
    by_method: dict[str, MethodResults] = field(default_factory=lambda: defaultdict(MethodResults))
    expected_fdr: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    curves: dict[str, list[Floats]] = field(default_factory=lambda: defaultdict(list))

    @property
    def label(self) -> str:
        return f"{self.design.prior.pi1:.1%}, {self.design.prior.a}, {self.design.sites // MILLION}M"

    @property
    def in_roc(self) -> bool:
        return self.design.sites == MILLION and self.design.prior.a == 0.02

    def score(self, method: str, sample: Sample, scores: Floats, oracle_lfdr: Floats) -> None:
        # Only the cut-off is needed, which is quicker than a q-value for every site.
        values, counts = np.unique(scores, return_counts=True)
        qvalues = bh_qvalues(values, counts, len(scores)) if method in RIVALS else stepup_qvalues(values, counts)
        called = scores <= values[qvalues <= FDR].max(initial=-1)
        self.by_method[method].add(sample, called, ())
        # The fraction of false calls to expect from these counts. It has the same mean as the counted one, but not
        # its binomial noise, which at these replicates is about the whole margin from 0.05 to the target.
        self.expected_fdr[method].append(oracle_lfdr[called].sum() / max(called.sum(), 1))
        if self.in_roc:
            # True calls among the best k sites. Interpolation spreads ties evenly.
            top = len(ROC_RANKS)
            true = np.searchsorted(np.sort(scores[sample.varies]), values[:top], side="right")
            self.curves[method].append(np.interp(ROC_RANKS, np.r_[0, np.cumsum(counts[:top])], np.r_[0, true]))

    def true_calls(self, method: str) -> Floats:
        return np.subtract(self.by_method[method].calls, self.by_method[method].false_calls)

    def fraction_of_oracle(self) -> float:
        return self.true_calls("likelihood").sum() / self.true_calls("oracle").sum()

    def roc(self, method: str, target_fdr: float) -> float:
        """Return the mean true calls in the longest list whose mean fraction of false calls is within the target."""
        true = np.mean(self.curves[method], axis=0)
        return true[1 - true / ROC_RANKS <= target_fdr].max(initial=0)


def _replicate(rows: list[Setting], rng: np.random.Generator) -> None:
    """Add a replicate to each row. The rows share the reads of sites that do not vary, and so their p-values."""
    largest = max((row.design for row in rows), key=lambda design: design.sites)
    errors, depth = draw_errors(largest, rng)
    null_pvalues = {"snver": RIVALS["snver"](errors, depth, largest.error_rate)}
    if any(row.in_roc for row in rows):
        null_pvalues["meta"] = RIVALS["meta"](errors[:MILLION], depth[:MILLION], largest.error_rate)
    for row in rows:
        design = row.design
        sample = add_variants(design, errors[: design.sites], depth[: design.sites], rng)
        scores = {}
        for method in MODELS:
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


def _standard_error(values: list[float]) -> float:
    return float(np.std(values, ddof=1)) / math.sqrt(len(values))


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1, help="(default: %(default)s)")
    parser.add_argument(
        "--calls",
        type=int,
        default=8000,
        help="repeat each row until about this many calls are made, so that all FDRs are about equally precise; "
        f"at least {MIN_REPLICATES} and at most the paper's {PAPER_REPLICATES} times (default: %(default)s)",
    )


def measure(names: list[str], options: Namespace) -> Output:
    rows = []
    for name in names:
        pi1, a, millions = KEYS[name]
        paper = dict(zip(PAPER_METHODS, PAPER[pi1, a, millions], strict=True))
        replicates = min(max(math.ceil(options.calls / paper["oracle"][0]), MIN_REPLICATES), PAPER_REPLICATES)
        rows.append(Setting(Design(UniformPrior(pi1, a), sites=millions * MILLION), paper, replicates))
    rng = np.random.default_rng(options.seed)
    for done in tqdm(range(max(row.replicates for row in rows)), unit="replicate", disable=None):
        _replicate([row for row in rows if done < row.replicates], rng)

    yield "Mean calls / false calls / FDR, beside the paper's:"
    yield from map(_beside_paper, rows)
    yield "The likelihood estimator, and the expected FDR of oracle / moments / likelihood:"
    yield from map(_likelihood_and_fdr, rows)
    if roc_rows := [row for row in rows if row.in_roc]:
        yield "ROC: mean true calls at equal realised FDR, for a = 0.02 and 1M sites:"
        yield from (_roc(row, target_fdr) for row in roc_rows for target_fdr in ROC_TARGET_FDRS)


def _means(results: MethodResults) -> str:
    return f"{np.mean(results.calls):.0f} / {np.mean(results.false_calls):.1f} / {np.mean(results.fdr):.3f}"


def _beside_paper(row: Setting) -> Row:
    cells: Row = {LABEL: row.label, "Replicates": str(row.replicates)}
    for method, (calls, false_calls, fdr) in row.paper.items():
        cells[TITLES[method]] = _oracle_calls(row) if method == "oracle" else _means(row.by_method[method])
        cells[f"{TITLES[method]}, paper"] = f"{calls} / {false_calls} / {fdr:.3f}"
    return cells


def _oracle_calls(row: Setting) -> Figure:
    results, expected = row.by_method["oracle"], row.paper["oracle"][0]
    # A 95% interval of the difference: the paper's figure is a mean of replicates too.
    quantile = stdtrit(row.replicates - 1, 0.975)
    noise = quantile * _standard_error(results.calls) * math.sqrt(1 + row.replicates / PAPER_REPLICATES)
    allowed = max(MAX_ORACLE_GAP * expected, noise)
    return Figure(
        _means(results), f"{expected} ± {allowed:.0f} calls", abs(np.mean(results.calls) - expected) <= allowed
    )


def _likelihood_and_fdr(row: Setting) -> Row:
    expected = {method: np.mean(fdrs) for method, fdrs in row.expected_fdr.items()}
    of_models = [expected.pop(method) for method in MODELS]
    counted = max(np.mean(results.fdr) - 2 * _standard_error(results.fdr) for results in row.by_method.values())
    return {
        LABEL: row.label,
        "Likelihood": _means(row.by_method["likelihood"]),
        "Standard error of FDR": f"{_standard_error(row.by_method['likelihood'].fdr):.4f}",
        "Fraction of oracle's true calls": at_least(row.fraction_of_oracle(), MIN_FRACTION_OF_ORACLE, ".1%"),
        "Expected FDR": Figure(
            " / ".join(f"{fdr:.3f}" for fdr in of_models), f"≤ {MAX_FDR:.3f}", max(of_models) <= MAX_FDR
        ),
        "Highest of a rival": at_most(max(expected.values()), MAX_FDR, ".3f"),
        "Highest counted FDR, less two standard errors": at_most(counted, MAX_FDR, ".3f"),
    }


def _roc(row: Setting, target_fdr: float) -> Row:
    paper = PAPER_ROC.get((row.design.prior.pi1, target_fdr), {})
    best_rival = max(row.roc(method, target_fdr) for method in RIVALS)
    cells: Row = {"pi1, FDR": f"{row.design.prior.pi1:.1%}, {target_fdr}"}
    for method, title in TITLES.items():
        true = row.roc(method, target_fdr)
        text = f"{true:.0f}, paper {paper[method]}" if method in paper else f"{true:.0f}"
        is_estimator = method in MODELS and method != "oracle"
        cells[title] = Figure(text, f"> {best_rival:.0f}", true > best_rival) if is_estimator else text
    return cells
