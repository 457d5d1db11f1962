"""Measure `ebcore compare --genes` on simulated cases and controls."""

import logging
import tempfile
from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from reporting import Output, at_most, each
from scoring import Tally, tally
from simulators.designs import Genes, write_genes

import ebcore

UNEQUAL = Genes(depths=(250, 800), error_rates=(1.5e-3, 5e-4))
DESIGNS = {
    "200 genes, 4 pools a group": Genes(),
    "The same, controls shallow and noisy": UNEQUAL,
    "20 genes": Genes(genes=20, risky=2),
    "20 genes, controls shallow and noisy": replace(UNEQUAL, genes=20, risky=2),
    "One pool a group": Genes(pools=1, haploids=400, depths=(3200, 3200), error_rates=(2e-4, 2e-4)),
    "One pool a group, 20 genes": Genes(20, 1, 400, (3200, 3200), (2e-4, 2e-4), risky=2),
    "3 genes, controls shallow and noisy": replace(UNEQUAL, genes=3, risky=1),
}
NAMES = tuple(DESIGNS)
RUNS = 40
MAX_FALSE_FRACTION = 0.1  # 5%, and two standard errors of some dozens of calls


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1, help="the first seed (default: %(default)s)")


def measure(names: list[str], options: Namespace) -> Output:
    logging.disable(logging.WARNING)
    return each(names, lambda name: _design(name, options.seed))


def _run(study: Genes, seed: int) -> Tally:
    texts, is_risky = write_genes(study, seed)
    with tempfile.TemporaryDirectory() as folder:
        counts, samples, genes = paths = [Path(folder, name) for name in texts]
        for path in paths:
            path.write_text(texts[path.name])
        return tally(ebcore.compare_files(counts, samples, genes=genes).genes["called"], is_risky)


def _design(name: str, first_seed: int) -> Output:
    study, seeds = DESIGNS[name], range(first_seed, first_seed + RUNS)
    found = sum((_run(study, seed) for seed in seeds), Tally())
    in_null = sum(bool(_run(replace(study, risky=0), seed + RUNS).calls) for seed in seeds)
    yield {
        "Design": name,
        "Risk genes found": f"{found.true / (RUNS * study.risky):.0%}",
        "False": at_most(found.false_fraction, MAX_FALSE_FRACTION, ".1%"),
        f"Of {RUNS} runs without any, those with a call": str(in_null),
    }
