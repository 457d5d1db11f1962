import numpy as np
import pytest

from ebcore.stats.fdr import benjamini_hochberg, bh_qvalues, stepup, stepup_qvalues


def tied(seed):
    return np.round(np.random.default_rng(seed).random(300) ** 4, 2)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("level", [0.011, 0.053, 0.9])
def test_stepup_calls_the_largest_set_within_the_level(seed, level):
    lfdr = tied(seed)
    called, qvalues = stepup(lfdr, level)
    assert qvalues == pytest.approx([lfdr[lfdr <= value].mean() for value in lfdr])
    assert np.array_equal(called, lfdr <= max(value for value in lfdr if lfdr[lfdr <= value].mean() <= level))


def test_ties_are_left_together():
    assert stepup(np.array([0.0, 0.09, 0.09, 0.09]), 0.05)[0].tolist() == [True, False, False, False]


def test_ties_exactly_at_the_level_are_called():
    assert stepup(np.full(3, 0.05), 0.05)[0].all()


def test_max_lfdr_keeps_likely_errors_out():
    lfdr = np.array([0.0] * 99 + [0.9])
    assert stepup(lfdr, 0.05)[0].sum() == 100
    assert stepup(lfdr, 0.05, max_lfdr=0.5)[0].sum() == 99


@pytest.mark.parametrize("seed", range(5))
def test_bh_follows_its_definition(seed):
    p = np.r_[tied(seed), np.ones(50)]
    expected = [min(len(p) * t / (p <= t).sum() for t in np.unique(p[p >= value])) for value in p]
    called, qvalues = benjamini_hochberg(p, 0.05)
    assert qvalues == pytest.approx(expected)
    assert np.array_equal(called, qvalues <= 0.05)


def test_omitted_tests_count_as_ones():
    assert bh_qvalues([0.001, 0.5], [2, 3], 100) == pytest.approx(bh_qvalues([0.001, 0.5, 1], [2, 3, 95], 100)[:2])


def test_empty_bins_change_nothing():
    values, counts = np.array([0.0, 0.001, 0.01, 0.02, 0.3, 0.4]), np.array([0, 0, 4, 0, 2, 0])
    full = counts > 0
    assert stepup_qvalues(values, counts)[full] == pytest.approx(stepup_qvalues(values[full], counts[full]))
    assert bh_qvalues(values, counts, 9)[full] == pytest.approx(bh_qvalues(values[full], counts[full], 9))


@pytest.mark.parametrize("rule", [stepup, benjamini_hochberg])
def test_no_items(rule):
    assert [len(part) for part in rule(np.empty(0), 0.05)] == [0, 0]
