"""Alleles that are fixed in one pool must teach nothing false about rare ones."""

import numpy as np
from fraction_pileups import call_fractions


def test_what_one_pool_alone_has_fixed_makes_no_rare_alleles_of_errors(tmp_path):
    fractions = np.full((20_000, 4), 0.0007)
    fractions[np.arange(0, 20_000, 10), np.arange(2000) % 4] = 1
    rows, calls = call_fractions(tmp_path, fractions, 50, haploids=40)
    assert np.isin(np.arange(0, 20_000, 10), rows).all()
    assert len(rows) - 2000 <= 10
    assert calls.frequency[rows % 10 == 0].max(axis=1).mean() > 0.99
