"""Measure the bias of the pools' frequencies, and how often their 95% intervals cover. Needs bcftools.

Long indels are the hard case, since an aligner loses some of the reads that carry them.
"""

import tempfile
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

from data_sets import WILD_INDELS, cached, call_variants, folder_of
from reporting import Output, at_least, between, each
from scoring import score_frequencies, score_vcf
from simulators.aligned_reads import ALIGNERS, WildPools, simulate_wild

NAMES = ("wild_indels",)
# Each kind has only some hundred cells, so the targets leave room for chance.
MIN_RATIO, MAX_RATIO = 0.93, 1.07
MIN_COVERAGE = 0.88


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=WILD_INDELS.seed, help="of the set (default: %(default)s)")
    parser.add_argument("--aligner", choices=ALIGNERS, default=WILD_INDELS.aligner, help="(default: %(default)s)")


def measure(names: list[str], options: Namespace) -> Output:
    return each(names, partial(_measure_set, replace(WILD_INDELS, seed=options.seed, aligner=options.aligner)))


def _measure_set(settings: WildPools, name: str) -> Output:
    if settings == WILD_INDELS:
        folder = folder_of(name)
    else:
        folder = cached(f"{name}_{settings.aligner}_{settings.seed}", partial(simulate_wild, settings))
    with tempfile.TemporaryDirectory() as scratch:
        vcf = Path(scratch, "calls.vcf")
        call_variants(folder, f"--haploids {settings.haploids}", vcf)
        indels, scores = score_vcf(vcf, folder)["indels"].found, score_frequencies(vcf, folder, settings.haploids)
    yield f"`{name}` with {settings.aligner}, seed {settings.seed}: {indels.true} true indels and {indels.false} false."
    for kind, score in scores.items():
        yield {
            "Common true calls": kind,
            "Estimated over true frequency": between(score.ratio, MIN_RATIO, MAX_RATIO, ".2f"),
            "Intervals that cover": at_least(score.coverage, MIN_COVERAGE, ".0%"),
        }
