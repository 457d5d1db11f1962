"""`ebcore call`."""

from __future__ import annotations

import argparse

from ebcore.cli.shared import Once, add_regions, chosen, names, set_defaults
from ebcore.inputs.pools import parse_haploids
from ebcore.options import ESTIMATORS, MODELS, Options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "ebcore call [-f REF.fa] --haploids N[,N...]|unknown [options] INPUT..."
    parser.epilog = "example: ebcore call -f ref.fa --haploids 40 -o calls.vcf.gz --report report.html pool*.bam"
    set_defaults(parser, Options)

    add = parser.add_argument_group("input").add_argument
    add(
        "inputs",
        nargs="*",
        metavar="INPUT",
        help="sorted BAM, CRAM or SAM files, one for each pool; or one pileup or sync file; - is standard input",
    )
    add("-f", "--reference", metavar="FASTA", help="the reference; optional for a pileup or sync file")
    add(
        "--haploids",
        action=Once,
        type=_pool_sizes,
        metavar="N[,N...]",
        help="chromosomes in each pool (20 diploid flies are 40): one number for all, or one for each; "
        "'unknown' for tumours, viruses and mitochondria",
    )
    add(
        "--contig-haploids",
        action="append",
        metavar="CONTIG=N[,N...]",
        help="other pool sizes on one contig, as in X=30,40, Y=10,0 or chrM=unknown; may be repeated",
    )
    add(
        "--by-sample",
        action="store_true",
        help="a pool for each sample (SM) of the read groups, in the order of the headers, and not for each file",
    )
    add(
        "--samples",
        action=Once,
        metavar="SHEET",
        help="a table with the columns name, path, haploids and optionally control and replicate_of, in place of "
        "INPUT and --haploids; rows with one name are one pool",
    )
    add("--pool-names", type=names, metavar="A,B", help="names for the pools (default: the files' names)")
    add(
        "--control",
        action="append",
        metavar="NAME",
        help="this pool (a matched normal, clone or ancestor) shows each site's errors; "
        "alleles that it has as often as the others are not called; may be repeated",
    )
    add(
        "--replicates",
        action="append",
        type=lambda text: tuple(names(text)),
        metavar="A,B[,C]",
        help="these pools are libraries of one sample, so an allele that they disagree on is an error; "
        "repeat it for each sample",
    )
    add("--primers", action=Once, metavar="BED", help="amplicon primers; bases that came from one do not count")
    add_regions(add, "call")
    add(
        "-q",
        "--min-mapq",
        type=int,
        metavar="N",
        help="skip reads of lower mapping quality (default: %(default)s, which spares those that bowtie2 doubted for "
        "a gap alone)",
    )
    add(
        "-Q",
        "--min-baseq",
        type=int,
        metavar="N",
        help="skip bases of lower quality (default: %(default)s, which is lowered for a file of noisy reads)",
    )

    add = parser.add_argument_group("calling").add_argument
    add(
        "--fdr",
        type=float,
        metavar="FRACTION",
        help="false discovery rate: the fraction of the calls that may be false (default: %(default)s)",
    )
    add(
        "--max-lfdr",
        type=float,
        metavar="P",
        help="highest local false discovery rate: never call an allele that is more likely than this to be false "
        "(default: 0.5; 1 for --model paper)",
    )
    add(
        "--min-frequency",
        type=float,
        metavar="FRACTION",
        help="only an allele at this fraction or more in some pool counts as a variant; the level holds for those",
    )
    add("--no-indels", dest="indels", action="store_false", help="call single-base changes only")
    add(
        "--model",
        choices=MODELS,
        help="adaptive (the default) learns how errors differ from site to site; the others assume one error rate "
        "everywhere, make too many false calls on real reads, and are here for comparison: paper learns how "
        "common variants are (Zhao, Wang and Wei 2013); snver and meta test each pool alone and combine the p-values",
    )
    add(
        "--estimator",
        choices=ESTIMATORS,
        help="how --model paper learns the number and frequency of variants: moments (the default) is quicker, "
        "likelihood is steadier",
    )
    add(
        "--error-rate",
        type=float,
        metavar="RATE",
        help="the chance that a base is misread (default: learnt from the data)",
    )

    add = parser.add_argument_group("output").add_argument
    add(
        "-o",
        "--output",
        default="-",
        metavar="FILE",
        help="the calls, as .vcf, or as .vcf.gz or .bcf with an index (default: VCF on standard output)",
    )
    add("--near-misses", action="store_true", help="add alleles that were nearly called, with a FILTER that says why")
    add(
        "--sites",
        action=Once,
        metavar="VCF",
        help="give a record for each of these alleles, whether or not it is called",
    )
    add("--mnv", action="store_true", help="give one record for SNVs up to two bases apart on the same molecules")
    add("--table", metavar="TSV", help="also write a table with a row for each call in each pool")
    add("--sync", metavar="FILE", help="also write the called SNVs for PoPoolation2, poolfstat or grenedalf")
    add("--sync-all-sites", action="store_true", help="give --sync every covered site, as estimates of diversity need")
    add("--summary", metavar="JSON", help="also write what the model learnt, the numbers of calls and the warnings")
    add("--report", metavar="HTML|PDF", help="also write a report with plots: a PDF if it ends in .pdf, or else HTML")

    add = parser.add_argument_group("running (none of these changes the calls)").add_argument
    add("-t", "--threads", type=int, metavar="N", help="processor cores to use (default: %(default)s)")
    add("--scheduler", metavar="ADDRESS", help="do the work on the workers of this Dask scheduler")
    add(
        "--chunk-size",
        metavar="BASES",
        help="how much of the genome a thread takes at a time; less saves memory (default: by the number of pools)",
    )
    add("--quiet", action="store_true", help="show warnings and errors only, and no progress")


def run(args: argparse.Namespace) -> None:
    options = Options(**chosen(args, Options))
    from ebcore.pipeline.run import run as run_pipeline  # late, so that --help and mistakes need no NumPy

    run_pipeline(options, show_progress=not args.quiet)


def _pool_sizes(text: str) -> list[int | None]:
    sizes = text.split(",")
    if any(size.strip().startswith("0") for size in sizes[1:]):
        raise argparse.ArgumentTypeError(f"commas in {text!r} separate pools; write thousands with digits only")
    try:
        return [parse_haploids(size) for size in sizes]
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
