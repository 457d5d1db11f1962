"""`ebcore simulate`: how many variants a planned study would find, and how many of its calls would be false."""

import sys
from statistics import fmean, stdev

from ebcore.errors import OptionError
from ebcore.options.commands import SimulateOptions
from ebcore.options.groups import SimulatedAnalysis
from ebcore.paper.prior import UniformPrior
from ebcore.simulation import METHODS, Design, MethodResults, simulate

_LEGEND = """\
FDR is the fraction of calls that are false. Power is the fraction of varying sites that are called; 'of carried'
counts only those with a carrier in some pool, which are all that more reads could reveal. +- is a standard error."""


def print_simulation(options: SimulateOptions) -> None:
    study, analysis = options.study, options.analysis
    sizes = tuple(size for size in study.haploids if size)
    if len(sizes) == 1:
        sizes *= study.pools or len(Design.haploids)
    prior = UniformPrior(study.variant_share, study.max_frequency)
    design = Design(prior, sizes, study.sites, study.depth, study.depth_shape, study.error_rate)
    try:
        by_method = simulate(
            design,
            analysis.methods or list(METHODS),
            replicates=analysis.replicates,
            seed=analysis.seed,
            fdr=analysis.fdr,
            estimate_error_rate=analysis.estimate_error_rate,
        )
    except MemoryError:
        raise OptionError(f"{study.sites:,} sites x {len(sizes):,} pools do not fit in memory; lower --sites") from None
    _print_design(design, analysis)
    _print_results(by_method)


def _print_design(design: Design, analysis: SimulatedAnalysis) -> None:
    sizes = design.haploids if len(set(design.haploids)) > 1 else design.haploids[:1]
    print(
        f"Study:     {len(design.haploids)} pool(s) of {', '.join(map(str, sizes))} haploids, {design.sites:,} sites, "
        f"depth {design.depth:g} a pool, error rate {design.error_rate:g}\n"
        f"Variants:  {100 * design.prior.pi1:g}% of sites, at frequencies from 0 to {design.prior.a:g}\n"
        f"Analysis:  FDR {analysis.fdr:g}, error rate {'estimated' if analysis.estimate_error_rate else 'known'}, "
        f"mean of {analysis.replicates} replicate(s), seed {analysis.seed}\n"
    )


def _print_results(by_method: dict[str, MethodResults]) -> None:
    def mean(values: list[int] | list[float], digits: int) -> str:
        error = f" +- {stdev(values) / len(values) ** 0.5:.{digits}f}" if len(values) > 1 else ""
        return f"{fmean(values):.{digits}f}{error}"

    line = "{:<10} {:>18} {:>12} {:>16} {:>8} {:>11}".format
    print(line("method", "calls", "false calls", "FDR", "power", "of carried"))
    for method, results in by_method.items():
        powers = f"{fmean(results.power):.1%}", f"{fmean(results.power_carried):.1%}"
        print(line(method, mean(results.calls, 1), f"{fmean(results.false_calls):.1f}", mean(results.fdr, 3), *powers))
    print(f"\n{_LEGEND}", flush=True)
    for method, results in by_method.items():
        if warned := [warnings for warnings in results.warnings if warnings]:
            print(f"warning: {method}, in {len(warned)} replicate(s), such as: {' '.join(warned[0])}", file=sys.stderr)
