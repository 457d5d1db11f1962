"""Measure `ebcore diversity` on simulated pools, beside the formulas with a minimum count."""

import logging
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np
from reporting import Output, each
from scipy import stats
from simulators.populations import Floats, Ints, Populations, draw_genomes, draw_reads, sync_text

import ebcore

DESIGNS = {
    "20x, 0.1% errors": Populations(depth=20, error_rate=0.001),
    "60x, 0.3%": Populations(),
    "60x, 0.3%, rough": Populations(is_rough=True),
    "60x, 1%, rough": Populations(error_rate=0.01, is_rough=True),
    "200x, 0.5%, rough": Populations(depth=200, error_rate=0.005, is_rough=True),
    "60x, 0.3%, rough, a fifth as diverse": Populations(is_rough=True, theta=0.001),
}
NAMES = tuple(DESIGNS)
SEEDS = 3
PLAIN, GROWN = 2, 1  # pools


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1, help="the first seed (default: %(default)s)")


def measure(names: list[str], options: Namespace) -> Output:
    logging.disable(logging.WARNING)
    return each(names, lambda name: _design(name, options.seed))


def with_minimum_count(reads: Ints, haploids: int, least: int) -> Floats:
    """Pi and theta of one pool by Kofler et al. (2011), as in PoPoolation."""
    reads = np.where(reads >= least, reads, 0)
    depths, sums, carriers = reads.sum(axis=1), np.zeros(2), np.arange(1, haploids)
    varies = np.count_nonzero(reads, axis=1) > 1
    for depth in np.unique(depths[varies]):
        counts, own = np.arange(least, depth - least + 1), reads[varies & (depths == depth)]
        neutral = (stats.binom.pmf(counts[:, None], depth, carriers / haploids) / carriers).sum(axis=1)
        unlike = (depth**2 - (own**2).sum(axis=1)).sum() / (2 * counts * (depth - counts) * neutral).sum()
        sums += unlike, len(own) / neutral.sum()
    return sums / np.count_nonzero(depths >= 2 * least)


def _design(name: str, first_seed: int) -> Output:
    study, ratios, fst_errors = DESIGNS[name], [], []
    for seed in range(first_seed, first_seed + SEEDS):
        genomes = draw_genomes(study, seed)
        reads, true = draw_reads(genomes, seed), np.column_stack([genomes.pi().mean(0), genomes.theta().mean(0)])
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "all.sync").write_text(sync_text(reads))
            summary = ebcore.diversity_files(Path(folder, "all.sync"), haploids=study.haploids).summary
        found = [[[pool["pi"], pool["theta"]] for pool in summary["pools"]]]
        found += [[with_minimum_count(reads[:, n], size, b) for n, size in enumerate(study.haploids)] for b in (2, 4)]
        ratios.append(np.array(found) / true)
        true_fst = 1 - true[[PLAIN, GROWN], 0].mean() / genomes.dxy(PLAIN, GROWN).mean()
        fst_errors.append(summary["fst"][PLAIN][GROWN] - true_fst)
    cells = {
        f"{method}: {kind}": "{:+.0%}, {:+.0%}".format(*errors[pool])
        for method, errors in zip(("ebcore", "Count of 2", "Count of 4"), np.mean(ratios, axis=0) - 1, strict=True)
        for kind, pool in (("steady", PLAIN), ("grown", GROWN))
    }
    yield {"Reads": name, **cells, "ebcore: FST": f"{np.mean(fst_errors):+.3f}"}
