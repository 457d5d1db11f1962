"""The sums from which the error rates are fitted, against NumPy."""

import numpy as np
import pytest

from ebcore.alleles._layout import ALT, CONTEXTS, DEPTH, SNV_CONTEXTS
from ebcore.alleles.table import AlleleTable
from ebcore.calling._sums import hotspot_sums, ordinary_sums, strand_sums


@pytest.mark.parametrize("size, pools, depth", [(0, 2, 30), (300, 1, 30), (300, 7, 8), (50, 9, 1_000_000_000)])
def test_sums_over_a_sample(size, pools, depth):
    rng = np.random.default_rng(pools)
    table, weights = AlleleTable.zeros(size, pools), rng.exponential(1, size) * (rng.random(size) < 0.8)
    contexts = table.alleles["context"] = rng.integers(0, CONTEXTS, size)
    depths = table.counts[..., DEPTH] = rng.integers(0, depth, (size, pools, 2))
    by_quality = table.counts[..., ALT:] = rng.binomial(
        depths[..., None] // 4, rng.choice([0.01, 0.5], (size, 1, 2, 1)), (size, pools, 2, 4)
    )
    reads, in_context = by_quality.sum(axis=3), np.eye(CONTEXTS)[contexts] * weights[:, None]
    all_reads, all_depths = reads.sum(axis=1), depths.sum(axis=1)
    snv_terms = (weights * (contexts < SNV_CONTEXTS))[:, None] * reads.sum(axis=2)
    hotspot = (all_reads >= np.maximum(0.1 * all_depths, 3)) / (1 + all_reads / 20)
    rates = rng.uniform(0, 0.25, (pools, 2, CONTEXTS))
    errors = depths * rates[..., contexts].transpose(2, 0, 1)
    excess = np.maximum(all_reads - errors.sum(axis=1), 0) / np.maximum((depths - errors).sum(axis=1), 1e-9)
    fair = errors + excess[:, None] * (depths - errors)
    expected = (
        all_reads,
        all_depths,
        np.einsum("ac,aps->cps", in_context, depths),
        np.einsum("ac,apsq->cq", in_context, by_quality),
        snv_terms.sum(axis=0),
        (snv_terms**2).sum(axis=0),
        np.einsum("ac,as,aps->cp", in_context, hotspot, reads),
        np.einsum("ac,as,aps->cp", in_context, hotspot * all_reads / np.maximum(fair.sum(axis=1), 1e-9), fair),
    )
    found = (*strand_sums(table), *ordinary_sums(table, weights), *hotspot_sums(table, weights, rates, 0.1, 3))
    for ours, plain in zip(found, expected, strict=True):
        np.testing.assert_allclose(ours, plain, rtol=1e-10)
