"""`ebcore simulate`: how many variants a planned study would find, and how many of its calls would be false."""

import argparse
import sys
from statistics import fmean, stdev
from typing import TYPE_CHECKING

from ebcore.errors import OptionError

if TYPE_CHECKING:
    from ebcore.simulation import Design

DEFAULT_POOLS = 5

LEGEND = """\
FDR is the fraction of calls that are false. Power is the fraction of varying sites that are called; 'of carried' counts
only those with a carrier in some pool, which are all that more reads could reveal. +- is a standard error."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    study = parser.add_argument_group("the study")
    study.add_argument(
        "--pools",
        type=int,
        metavar="M",
        help=f"number of pools (default: one for each size if --haploids lists several, else {DEFAULT_POOLS})",
    )
    study.add_argument(
        "--haploids",
        type=_sizes,
        default="20",
        metavar="N[,N...]",
        help="chromosomes in a pool, so 20 diploid flies are 40: one number for all, or one for each "
        "(default: %(default)s)",
    )
    study.add_argument(
        "--depth", type=float, default=30, metavar="READS", help="mean reads at a site in a pool (default: %(default)s)"
    )
    study.add_argument(
        "--depth-shape",
        type=float,
        default=6.3,
        metavar="SHAPE",
        help="evenness of coverage, where higher is more even: the standard deviation of depth is its mean over the "
        "square root of this (default: %(default)s)",
    )
    study.add_argument("--sites", default=1_000_000, metavar="COUNT", help="positions sequenced (default: %(default)s)")
    study.add_argument(
        "--error-rate",
        type=float,
        default=0.01,
        metavar="RATE",
        help="chance that a base is read as any other (default: %(default)s)",
    )

    variants = parser.add_argument_group("the variants")
    variants.add_argument(
        "--variant-share",
        "--pi1",
        type=float,
        default=0.01,
        metavar="FRACTION",
        help="share of sites that vary in the population (default: %(default)s)",
    )
    variants.add_argument(
        "--max-frequency",
        "-a",
        type=float,
        default=0.02,
        metavar="FREQ",
        help="at a varying site, each pool's allele frequency is drawn evenly from 0 to this (default: %(default)s)",
    )

    analysis = parser.add_argument_group("the analysis")
    analysis.add_argument(
        "--fdr",
        type=float,
        default=0.05,
        metavar="FRACTION",
        help="share of false calls to allow (default: %(default)s)",
    )
    analysis.add_argument(
        "--methods",
        metavar="NAME[,NAME...]",
        help="callers to compare (default: all). adaptive is what `ebcore call` uses, and learns how errors differ "
        "from site to site. The others assume one error rate: oracle is told how common the variants are, and is "
        "the best possible; moments and likelihood learn that from the reads, the first faster and the second more "
        "precisely; snver and meta test each pool alone and combine the p-values",
    )
    analysis.add_argument(
        "--estimate-error-rate",
        action="store_true",
        help="make the callers, except the oracle, learn the error rate from the reads, as they do on real data",
    )
    analysis.add_argument(
        "--replicates", type=int, default=5, metavar="COUNT", help="studies to draw and average (default: %(default)s)"
    )
    analysis.add_argument("--seed", type=int, default=1, help="equal seeds give equal results (default: %(default)s)")


def run(args: argparse.Namespace) -> None:
    from ebcore.option_checks import check_bases, check_number, check_whole
    from ebcore.paper.prior import UniformPrior
    from ebcore.simulation import METHODS, Design, simulate

    sizes, args.sites = args.haploids, check_bases("--sites", args.sites, 1 << 62)
    if len(sizes) == 1:
        sizes *= DEFAULT_POOLS if args.pools is None else check_whole("--pools", args.pools)
    elif args.pools not in (None, len(sizes)):
        raise OptionError(f"--haploids lists {len(sizes)} pools, but --pools is {args.pools}; leave out --pools")
    prior = UniformPrior(
        check_number("--variant-share", args.variant_share),
        check_number("--max-frequency", args.max_frequency, closed=True),
    )
    design = Design(prior, sizes, args.sites, args.depth, args.depth_shape, args.error_rate)
    try:
        by_method = simulate(
            design,
            list(METHODS) if args.methods is None else args.methods.split(","),
            replicates=args.replicates,
            seed=args.seed,
            fdr=args.fdr,
            estimate_error_rate=args.estimate_error_rate,
        )
    except MemoryError:
        raise OptionError(f"{args.sites:,} sites x {len(sizes):,} pools do not fit in memory; lower --sites") from None
    _print_design(design, args)
    _print_results(by_method)


def _sizes(text: str) -> tuple[int, ...]:
    try:
        return tuple(int(size) for size in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected whole numbers such as 40 or 40,40,24, not {text!r}") from None


def _print_design(design: "Design", args: argparse.Namespace) -> None:
    sizes = design.haploids if len(set(design.haploids)) > 1 else design.haploids[:1]
    print(
        f"Study:     {len(design.haploids)} pool(s) of {', '.join(map(str, sizes))} haploids, {design.sites:,} sites, "
        f"depth {design.depth:g} a pool, error rate {design.error_rate:g}\n"
        f"Variants:  {100 * design.prior.pi1:g}% of sites, at frequencies from 0 to {design.prior.a:g}\n"
        f"Analysis:  FDR {args.fdr:g}, error rate {'estimated' if args.estimate_error_rate else 'known'}, "
        f"mean of {args.replicates} replicate(s), seed {args.seed}\n"
    )


def _print_results(by_method: "dict[str, MethodResults]") -> None:
    def mean(values: list[int] | list[float], digits: int) -> str:
        error = f" +- {stdev(values) / len(values) ** 0.5:.{digits}f}" if len(values) > 1 else ""
        return f"{fmean(values):.{digits}f}{error}"

    line = "{:<10} {:>18} {:>12} {:>16} {:>8} {:>11}".format
    print(line("method", "calls", "false calls", "FDR", "power", "of carried"))
    for method, results in by_method.items():
        powers = f"{fmean(results.power):.1%}", f"{fmean(results.power_carried):.1%}"
        print(line(method, mean(results.calls, 1), f"{fmean(results.false_calls):.1f}", mean(results.fdr, 3), *powers))
    print(f"\n{LEGEND}", flush=True)
    for method, results in by_method.items():
        if warned := [warnings for warnings in results.warnings if warnings]:
            print(f"warning: {method}, in {len(warned)} replicate(s), such as: {' '.join(warned[0])}", file=sys.stderr)
