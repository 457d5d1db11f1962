"""`ebcore compare`."""

from __future__ import annotations

import argparse

from ebcore.cli.shared import Once, add_regions, chosen, names, set_defaults
from ebcore.options import NULLS, CompareOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "ebcore compare INPUT --samples SHEET [options]"
    parser.epilog = "example: ebcore compare calls.vcf.gz --samples groups.tsv -o differences.tsv --report report.html"
    set_defaults(parser, CompareOptions)

    add = parser.add_argument_group("input").add_argument
    add("input", metavar="INPUT", help="a VCF or BCF with AD, from any caller, or a sync file; - is standard input")
    add(
        "--samples",
        action=Once,
        required=True,
        metavar="SHEET",
        help="a table with the columns name, group, haploids (which ebcore's own VCF has already) and optionally pair; "
        "for a sync file without a header, its rows name the columns in order",
    )
    add(
        "--groups",
        action=Once,
        type=names,
        metavar="A,B",
        help="the two groups; differences are B less A (default: the sheet's two, in its order)",
    )
    add_regions(add, "compare")

    add = parser.add_argument_group("testing").add_argument
    add(
        "--fdr",
        type=float,
        metavar="FRACTION",
        help="the fraction of the called alleles that may be false, and the chance of any false peak (default: "
        "%(default)s)",
    )
    add(
        "--null",
        choices=NULLS,
        help="empirical (the default) calls what stands out from the differences that the groups have everywhere; "
        "replicates calls whatever the scatter within the groups does not explain",
    )
    add("--window", metavar="BASES", help="for a cross: also scan for loci, in windows of this width, as in 500kb")

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", default="-", metavar="TSV", help="a row for each tested allele (default: standard output)")
    add("--peaks", metavar="BED", help="also write the interval that holds each locus; needs --window")
    add(
        "--summary", metavar="JSON", help="also write what the model learnt, the pools' FST, the peaks and the warnings"
    )
    add("--report", metavar="HTML|PDF", help="also write a report with plots: a PDF if it ends in .pdf, or else HTML")

    add = parser.add_argument_group("running (none of these changes the results)").add_argument
    add("-t", "--threads", type=int, metavar="N", help="processor cores to use (default: %(default)s)")
    add("--quiet", action="store_true", help="show warnings and errors only, and no progress")


def run(args: argparse.Namespace) -> None:
    options = CompareOptions(**chosen(args, CompareOptions))
    from ebcore.pipeline.comparing import compare  # late, so that --help and mistakes need no NumPy

    compare(options, show_progress=not args.quiet)
