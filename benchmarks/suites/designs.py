"""Measure `ebcore compare` on simulated time series, covariates and outliers."""

import logging
from argparse import ArgumentParser, Namespace
from dataclasses import replace

import numpy as np
from reporting import Output, at_most, each
from scoring import Tally, coverage, tally
from simulators.designs import Drawn, Lines, Wild, draw_lines, draw_wild

import ebcore

DESIGNS: dict[str, Lines | Wild] = {
    "4 lines at 4 times": Lines(),
    "6 unequal lines from one founder, empty cells": Lines(sizes=(150, 250, 400) * 2, has_one_founder=True, empty=0.1),
    "1 line": Lines(sizes=(1000,)),
    "4 lines, 40 alleles": Lines(sites=40, fraction=0.1, depth=500, selection=0.12),
    "Latitude, 18 pools": Wild(),
    "Latitude, adjusted for altitude": Wild(pools=24, follow_altitude=0.03),
    "Latitude, 30 pools, 500 alleles": Wild(pools=30, sites=500),
    "Outliers, 16 pools": Wild(pools=16, has_outliers=True),
}
NAMES = tuple(DESIGNS)
SITES, MAX_RUNS = 30_000, 40  # in all runs of a design, for some hundreds of calls
MAX_FALSE_FRACTION = 0.08  # 5%, and two standard errors of so many


def add_options(parser: ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1, help="the first seed (default: %(default)s)")


def measure(names: list[str], options: Namespace) -> Output:
    logging.disable(logging.WARNING)
    return each(names, lambda name: _design(name, options.seed))


def _draw(study: Lines | Wild, seed: int) -> Drawn:
    return draw_lines(study, seed) if isinstance(study, Lines) else draw_wild(study, seed)


def _design(name: str, first_seed: int) -> Output:
    study, found, in_null, effects, sizes = DESIGNS[name], Tally(), 0, [], []
    seeds = range(first_seed, first_seed + min(SITES // study.sites, MAX_RUNS))
    for seed in seeds:
        data, null = _draw(study, seed), _draw(replace(study, fraction=0), seed + MAX_RUNS)
        result = ebcore.compare_counts(data.alt, data.depth, **data.arguments)
        found += tally(result.called, data.effect != 0)
        in_null += ebcore.compare_counts(null.alt, null.depth, **null.arguments).called.sum()
        rows = (data.effect != 0) & (np.abs(data.start - 0.5) < 0.4) & ~np.isnan(result.lfdr)
        effects.append(np.stack([data.effect, result.effect_low, result.effect_high, result.effect])[:, rows])
        sizes += list(np.divide(list(result.lines.values()), getattr(study, "sizes", ())))
    true, low, high, estimate = np.hstack(effects)
    has_slopes = not getattr(study, "has_outliers", False)
    yield {
        "Design": name,
        "Runs": str(len(seeds)),
        "True": f"{found.true:,}",
        "False": at_most(found.false_fraction, MAX_FALSE_FRACTION, ".1%"),
        "Calls without any effect": str(in_null),
        "Effect over the truth, covered": f"{np.median(estimate / true):.2f}, {coverage(true, low, high):.0%}"
        if has_slopes
        else "",
        "Size over the truth": f"{np.median(sizes):.2f}" if sizes else "",
    }
