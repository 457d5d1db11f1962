"""Draws counts from the paper's model and scores each method against the truth."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ebcore.api import call_counts
from ebcore.options.values import check_choice, check_error_rate, check_haploids, check_number, check_whole
from ebcore.paper.prior import UniformPrior
from ebcore.stats.arrays import Counts

# Counts drawn at a time, so that the temporary arrays stay in the cache.
BLOCK = 2**14


@dataclass(frozen=True)
class Design:
    """A study. The defaults are the paper's."""

    prior: UniformPrior
    haploids: tuple[int, ...] = (20,) * 5
    sites: int = 1_000_000
    depth: float = 30
    # The paper gives only the mean of its gamma distribution of depths. This shape agrees with its table.
    depth_shape: float = 6.3
    error_rate: float = 0.01

    def __post_init__(self) -> None:
        check_whole("the number of pools", len(self.haploids))
        for size in self.haploids:
            check_haploids(size)
        check_whole("the number of sites", self.sites)
        # This leaves the tail of the depths ample room in 32 bits.
        check_number("the depth", self.depth, 1e7, closed=True)
        check_number("the shape of the depths", self.depth_shape, np.inf)
        check_error_rate(self.error_rate)


class Sample(NamedTuple):
    alt: Counts
    depth: Counts
    varies: NDArray[np.bool_]
    carried: NDArray[np.bool_]  # a site can vary in the population and yet have no carrier in any pool


# What each method passes to call_counts.
METHODS: dict[str, Callable[[Design], dict[str, Any]]] = {
    "oracle": lambda design: {"model": "paper", "prior": design.prior, "error_rate": design.error_rate},
    "moments": lambda _: {"model": "paper", "estimator": "moments"},
    "likelihood": lambda _: {"model": "paper", "estimator": "likelihood"},
    "adaptive": lambda _: {"model": "adaptive"},
    "snver": lambda _: {"model": "snver"},
    "meta": lambda _: {"model": "meta"},
}


@dataclass
class MethodResults:
    """One method's results, with one entry a replicate."""

    calls: list[int] = field(default_factory=list)
    false_calls: list[int] = field(default_factory=list)
    fdr: list[float] = field(default_factory=list)
    power: list[float] = field(default_factory=list)
    power_carried: list[float] = field(default_factory=list)
    warnings: list[tuple[str, ...]] = field(default_factory=list)

    def add(self, sample: Sample, called: NDArray[np.bool_], warnings: tuple[str, ...]) -> None:
        calls, true = int(called.sum()), int(sample.varies[called].sum())
        self.calls.append(calls)
        self.false_calls.append(calls - true)
        self.fdr.append((calls - true) / max(calls, 1))
        self.power.append(true / max(int(sample.varies.sum()), 1))
        self.power_carried.append(int(sample.carried[called].sum()) / max(int(sample.carried.sum()), 1))
        self.warnings.append(warnings)


def draw(design: Design, rng: np.random.Generator) -> Sample:
    """One replicate of the study."""
    return add_variants(design, *draw_errors(design, rng), rng)


def draw_errors(design: Design, rng: np.random.Generator) -> tuple[Counts, Counts]:
    """Alt and depth of sites that do not vary."""
    pools, miscall = len(design.haploids), design.error_rate / 3
    alt, depth = np.zeros((2, design.sites * pools), np.uint32)
    for start in range(0, len(alt), BLOCK):
        size = min(BLOCK, len(alt) - start)
        reads = np.rint(rng.gamma(design.depth_shape, design.depth / design.depth_shape, size)).clip(max=2**32 - 1)
        # Most pools show no error. Drawing the place of the first leaves the slow binomial to those that do.
        first = np.floor(rng.standard_exponential(size) / -np.log1p(-miscall)) + 1
        hit = np.flatnonzero(first <= reads)
        alt[start + hit] = 1 + rng.binomial((reads[hit] - first[hit]).astype(np.int64), miscall)
        depth[start : start + size] = reads
    return alt.reshape(-1, pools), depth.reshape(-1, pools)


def add_variants(design: Design, errors: Counts, depth: Counts, rng: np.random.Generator) -> Sample:
    """Let some of the sites vary, and draw their reads anew."""
    alt, miscall = errors.copy(), design.error_rate / 3
    varies = rng.random(design.sites) < design.prior.pi1
    haploids = np.array(design.haploids)
    carriers = rng.binomial(haploids, rng.uniform(0, design.prior.a, (int(varies.sum()), len(haploids))))
    alt[varies] = rng.binomial(depth[varies], miscall + (1 - 4 * miscall) * carriers / haploids)
    carried = varies.copy()
    carried[varies] = carriers.any(axis=1)
    return Sample(alt, depth, varies, carried)


def simulate(
    design: Design,
    methods: Sequence[str] = tuple(METHODS),
    *,
    replicates: int,
    seed: int,
    fdr: float = 0.05,
    estimate_error_rate: bool = False,
) -> dict[str, MethodResults]:
    """Score the methods on the same counts. As in the paper they know the error rate, unless told to estimate it."""
    for method in methods:
        check_choice("each method", method, METHODS)
    check_number("the false discovery rate", fdr)
    rng = np.random.default_rng(check_whole("the seed", seed, low=0))
    shared: dict[str, Any] = {"fdr": fdr, "error_rate": None if estimate_error_rate else design.error_rate}
    by_method = {method: MethodResults() for method in methods}
    for _ in range(check_whole("the number of replicates", replicates)):
        sample = draw(design, rng)
        for method, results in by_method.items():
            result = call_counts(sample.alt, sample.depth, design.haploids, **shared | METHODS[method](design))
            results.add(sample, result.called, result.warnings)
    return by_method
