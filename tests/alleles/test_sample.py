"""The bounded sample and the histogram of scores stand in faithfully for all the alleles."""

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from ebcore.alleles._candidate_scan import STRATA
from ebcore.alleles.sample import Sample, sample_quota
from ebcore.alleles.table import AlleleTable
from ebcore.stats.ranking import SCORES, Ranking, ranks_of


@pytest.mark.parametrize("parts", [1, 7, 400])
def test_the_sample_holds_each_stratums_lowest_keys_however_they_arrive(parts):
    rng = np.random.default_rng(parts)
    table = AlleleTable.zeros(5000, 1)
    table.alleles["key"] = rng.permutation(5000)
    table.alleles["stratum"] = strata = rng.choice([1, 2, 70], 5000, p=[0.9, 0.098, 0.002])
    sample = Sample(1, np.full(STRATA, 50))
    for rows in np.array_split(np.arange(5000), parts):
        sample.add(table[rows])
    kept, stands_for = sample.finish(np.bincount(strata, minlength=STRATA))
    for stratum in (1, 2, 70):
        rows = kept.alleles["stratum"] == stratum
        assert kept.alleles["key"][rows].tolist() == sorted(table.alleles["key"][strata == stratum])[:50]
        assert stands_for[rows].sum() == pytest.approx((strata == stratum).sum())


@pytest.mark.parametrize("seed", range(5))
def test_of_equal_keys_the_first_positions_are_kept_with_their_counts(seed):
    rng = np.random.default_rng(seed)
    table = AlleleTable.zeros(300, 2)
    table.alleles["key"] = keys = rng.integers(0, 8, 300)
    table.alleles["position"] = table.counts[:, 1, 1, -1] = np.arange(300)
    sample = Sample(2, np.full(STRATA, 50))
    for rows in np.array_split(rng.permutation(300), 9):
        sample.add(table[rows])
    kept, _ = sample.finish(np.full(STRATA, 300))
    expected = np.argsort(keys, kind="stable")[:50].tolist()
    assert kept.alleles["position"].tolist() == kept.counts[:, 1, 1, -1].tolist() == expected


@pytest.mark.parametrize("pools", [1, 100, 10_000])
def test_the_samples_size_is_bounded(pools):
    quota = sample_quota(pools, scale=100)
    assert quota.min() >= 1
    assert quota.sum() * AlleleTable.zeros(1, pools).counts.nbytes < 128 << 20


def test_scores_are_rounded_up_by_a_percent_at_most():
    scores = 10 ** np.random.default_rng(1).uniform(-29, 0, 10_000)
    ratios = SCORES[ranks_of(scores)] / scores
    assert ratios.min() >= 1
    assert ratios.max() <= 1.01
    assert SCORES[ranks_of(np.array([0, 0.05, 0.5, 1]))].tolist() == pytest.approx(
        [1e-30, 0.05, 0.5, 1], rel=1e-12, abs=0
    )


def test_the_histogram_gives_the_q_values_of_a_full_sort():
    rng = np.random.default_rng(2)
    ranks = ranks_of(rng.beta(0.2, 0.5, 3000))
    ranking, scores = Ranking(), SCORES[ranks]
    ranking.add(ranks, rng.random(3000) < 0.1)
    assert ranking.stepup_qvalues()[ranks] == pytest.approx([scores[scores <= score].mean() for score in scores])
    everything = np.append(scores, np.ones(7000))
    assert ranking.bh_qvalues(10_000)[ranks] == pytest.approx(false_discovery_control(everything)[:3000])
