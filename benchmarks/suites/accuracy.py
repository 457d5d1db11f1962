"""Count the true and false calls of `ebcore call` on real and simulated sets. Needs bcftools.

The targets are floors, a few percent under release 0.2.0, so that a simpler design has room. They allow more than 5%
of false calls where the truth is incomplete or the calls are few. They hold for these very sets, so there is no --seed.
"""

import tempfile
from argparse import Namespace
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from data_sets import call_variants, folder_of
from reporting import Output, at_least, at_most, each
from scoring import FDR, score_vcf

FALSE_CALLS_BY_CHANCE = 1  # allowed on any set, however few its calls


class Target(NamedTuple):
    min_true: int
    max_false_fraction: float = FDR


@dataclass(frozen=True)
class Case:
    options: str
    snvs: Target | None = None
    indels: Target | None = None
    both: Target | None = None


UNKNOWN = "--haploids unknown"
NO_CALLS = Target(0, 0.0)
CASES = {
    # Pools of short reads
    "giab_mix": Case("--haploids 10", Target(242), Target(32, 0.15)),
    "ceu_pools": Case("--haploids 22", Target(475, 0.13)),
    "shallow": Case("--haploids 20", Target(3740), Target(390)),
    "deep": Case("--haploids 100", Target(415), Target(38)),
    "null": Case("--haploids 40", NO_CALLS, NO_CALLS),
    "individuals": Case("--haploids 2", Target(1660), Target(154)),
    "wild": Case("--haploids 80", Target(4850), Target(410)),
    "wild_indels": Case("--haploids 40", Target(1470), Target(500)),
    # Deep samples of unknown size
    "hiv_mix": Case(f"{UNKNOWN} --pool-names test,control --control control", Target(88, 0.12)),
    "lpa_clones": Case(UNKNOWN, Target(83, 0.13)),
    "twist_trimmed": Case(f"{UNKNOWN} --control pool1", both=Target(4, 0.5)),
    "twist_raw": Case(f"{UNKNOWN} --primers primers.bed --control pool1", both=Target(4, 0.5)),
    "libraries": Case(f"{UNKNOWN} --primers primers.bed --replicates pool1,pool2", Target(143)),
    # Long reads
    "hifi_one": Case("--haploids 40", Target(223), both=Target(252)),
    "hifi_skew": Case("--haploids 5", Target(217), both=Target(243)),
    "ont_r10_one": Case("--haploids 40", Target(119, 0.06), both=Target(126, 0.07)),
    "ont_r10_skew": Case("--haploids 5", Target(119, 0.06), both=Target(126, 0.07)),
    "ecoli_clr": Case("--haploids 40", both=NO_CALLS),
}
NAMES = tuple(CASES)


def measure(names: list[str], options: Namespace) -> Output:
    return each(names, _measure_set)


def _measure_set(name: str) -> Output:
    case, folder = CASES[name], folder_of(name)
    with tempfile.TemporaryDirectory() as scratch:
        vcf = Path(scratch, "calls.vcf")
        call_variants(folder, case.options, vcf)
        scores = score_vcf(vcf, folder)
    for kind, target in {"SNVs": case.snvs, "indels": case.indels, "all": case.both}.items():
        if target is None:
            continue
        variants, found = scores[kind]
        false_fraction = at_most(found.false_fraction, target.max_false_fraction, ".1%")
        if not false_fraction.is_met and found.false <= FALSE_CALLS_BY_CHANCE:
            false_fraction = replace(false_fraction, target=f"{false_fraction.target}, or one call", is_met=True)
        yield {
            "Set": f"`{name}`, {kind}",
            "Variants": f"{variants:,}",
            "True": at_least(found.true, target.min_true),
            "False": f"{found.false:,}",
            "False fraction": false_fraction,
        }
