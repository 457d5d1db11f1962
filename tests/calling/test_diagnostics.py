"""The checks of a fitted model, against cases whose answers are known."""

from pathlib import Path

import numpy as np
import pytest
from scipy.stats import binom
from simulators.short_reads import Settings, simulate

from ebcore.alleles._layout import ALT, DEPTH, SNV_CONTEXTS
from ebcore.alleles.table import AlleleTable
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.diagnostics import PowerTrials, check_null, outliers
from ebcore.counts._pileup import NO_QUALITY
from ebcore.options.commands import CallOptions
from ebcore.paper.models import RivalCaller
from ebcore.paper.rivals import RivalFit
from ebcore.pipeline.call import call

DATA = Path(__file__).parents[2] / "test-data"


def sites(alt, depth):
    """SNVs in one pool, read on one strand."""
    table = AlleleTable.zeros(len(alt), 1)
    table.alleles["context"] = 1
    table.counts[:, 0, 0, DEPTH], table.counts[:, 0, 0, ALT + NO_QUALITY] = depth, alt
    return table


def sampled_snvs(outcome):
    rows = outcome.main.sample.alleles["context"] < SNV_CONTEXTS
    return outcome.main.sample[rows], outcome.main.stands_for[rows]


def test_null_of_one_error_rate_is_binomial():
    table, weights = sites([0, 1, 5, 30], [100, 100, 200, 100]), np.array([700.0, 200, 100, 1])
    check = check_null(
        RivalCaller(RivalFit("snver", 0.03), [20]), table, weights, np.array([False, False, False, True])
    )
    assert list(check.edges) == [0, 1, 2, 3, 4, 6, 8, 12, 16, 24]
    assert list(check.observed) == [700, 200, 0, 0, 100, 0, 0, 0, 0, 1]
    assert list(check.observed - check.uncalled) == [0] * 9 + [1]
    chances = (901 * binom.pmf(np.arange(201), 100, 0.01) + 100 * binom.pmf(np.arange(201), 200, 0.01)) / 1001
    assert check.predicted == pytest.approx(1000 * np.add.reduceat(chances, check.edges))


def test_adaptive_null_follows_hotspots_that_one_rate_misses(tmp_path):
    simulate(Settings(lengths=(10_000,), depths=(150,), snv_rate=0, indel_rate=0, strand_hotspot_rate=0.02), tmp_path)
    checks = {}
    for model in ("adaptive", "paper"):
        inputs = {"inputs": (str(tmp_path / "pool1.bam"),), "reference": str(tmp_path / "ref.fa"), "haploids": (20,)}
        outcome = call(CallOptions.of({**inputs, "model": model}))
        snvs, stands_for = sampled_snvs(outcome)
        checks[model] = check_null(outcome.caller, snvs, stands_for, np.zeros(len(snvs), bool))
    adaptive, paper = checks.values()
    assert adaptive.observed.sum() == pytest.approx(3 * outcome.totals.sites)
    assert adaptive.predicted[:2] == pytest.approx(adaptive.observed[:2], rel=0.2)
    assert adaptive.predicted[4:].sum() == pytest.approx(adaptive.observed[4:].sum(), rel=0.5)
    assert paper.predicted[4:].sum() < paper.observed[4:].sum() / 5


@pytest.mark.parametrize("factor", [0.5, 1, 2])
def test_power_of_a_binomial_test_is_its_exact_power(factor):
    rates, depth = BaseRates.flat(1, 2**-10), int(100 * factor)
    caller = RivalCaller(RivalFit("snver", 3 * 2**-10), [20])
    trials = PowerTrials(caller, 1e-5, sites([0], 100), np.ones(1), rates, [0])
    fewest = np.argmax(binom.sf(np.arange(50) - 1, depth, 2**-10) <= 1e-5)
    assert trials.of_frequency(0.04, factor) == pytest.approx(binom.sf(fewest - 1, depth, 0.041), abs=0.05)


def test_power_rises_with_carriers_and_depth_and_repeats():
    outcome = call(CallOptions.of({"samples": DATA / "samples.tsv", "reference": DATA / "ref.fa"}))
    trials = PowerTrials(outcome.caller, 0.5, *sampled_snvs(outcome), outcome.caller.fit.experiment.rates, [0, 1, 2])
    sizes = [20] * 3
    single = trials.of_carriers(1, sizes)
    assert trials.of_carriers(1, sizes, 0.25) < single < trials.of_carriers(1, sizes, 4)
    assert single < trials.of_carriers(2, sizes) < trials.of_carriers(20, sizes)
    assert trials.of_carriers(20, sizes) > 0.95
    assert trials.of_frequency(0) < 0.01
    assert trials.of_carriers(1, sizes) == single


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([50, 52, 48, 10, 200], [0, 0, 0, -1, 1]),
        ([50, 50, 50, 80], [0, 0, 0, 0]),  # a tight group
        ([10, 20, 40, 80, 160], [0, 0, 0, 0, 0]),  # a wide one
        ([5, 500], [0, 0]),
        ([0, np.nan, 50, 50, 5], [0, 0, 0, 0, -1]),
    ],
)
def test_outliers(values, expected):
    assert list(outliers(np.array(values, float))) == expected
