"""Fixed differences may outnumber the alleles that segregate by far, and must teach nothing false about them."""

import numpy as np
from share_pileups import call_shares


def test_a_few_polymorphisms_among_many_fixed_differences(tmp_path):
    shares = np.zeros((60_000, 2))
    shares[1::3], shares[::3000] = 1, 0.4
    rows, calls = call_shares(tmp_path, shares, 40, haploids=40)
    assert rows.tolist() == np.flatnonzero(shares[:, 0]).tolist()
    assert calls.lfdr[rows % 3 == 0].max() < 0.005


def test_what_one_pool_alone_has_fixed_makes_no_rare_alleles_of_errors(tmp_path):
    shares = np.full((20_000, 4), 0.0007)
    shares[np.arange(0, 20_000, 10), np.arange(2000) % 4] = 1
    rows, calls = call_shares(tmp_path, shares, 50, haploids=40)
    assert np.isin(np.arange(0, 20_000, 10), rows).all()
    assert len(rows) - 2000 <= 10
    assert calls.frequency[rows % 10 == 0].max(axis=1).mean() > 0.99
