import pickle

import numpy as np
import pytest
from scipy import stats

from ebcore import UniformPrior
from ebcore.paper.rivals import RIVALS, fit_rival, meta_pvalues, snver_pvalues
from ebcore.simulation import Design, draw


def simes(tails):
    return min(len(tails) * p / rank for rank, p in enumerate(sorted(tails), 1))


def fisher(tails):
    return stats.chi2.sf(-2 * np.log(tails).sum(), 2 * len(tails))


@pytest.mark.parametrize(("test", "combine"), [(snver_pvalues, simes), (meta_pvalues, fisher)])
@pytest.mark.parametrize("pools", [1, 4])
@pytest.mark.parametrize(("mean_depth", "a"), [(2, 0.5), (30, 0.1), (1e6, 1e-4)])
def test_against_scipy(test, combine, pools, mean_depth, a):
    design = Design(UniformPrior(0.5, a), (50_000,) * pools, sites=200, depth=mean_depth)
    alt, depth, *_ = draw(design, np.random.default_rng(1))
    depth[::7, 0] = alt[::7, 0] = 0
    tails = stats.binom.sf(alt.astype(int) - 1, depth, 0.01 / 3)
    expected = [combine(row[reads > 0]) if reads.any() else 1 for row, reads in zip(tails, depth, strict=True)]
    pvalues = test(alt, depth, 0.01)
    assert pvalues == pytest.approx(expected, rel=1e-6, abs=0)
    assert np.array_equal(pvalues[5:9], test(alt[5:9], depth[5:9], 0.01))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("test", RIVALS.values())
def test_extremes(test):
    depth = np.array([[10**6, 10**6], [0, 0], [2**32 - 1, 0]], np.uint32)
    assert test(depth, depth, 0.01).tolist() == [0, 1, 0]
    assert test(depth[:0], depth[:0], 0.01).shape == (0,)


@pytest.mark.parametrize("model", RIVALS)
def test_fit_estimates_the_error_rate_unless_given(model):
    design = Design(UniformPrior(0.02, 0.5), sites=20_000, error_rate=0.004)
    alt, depth, *_ = draw(design, np.random.default_rng(1))
    fit = pickle.loads(pickle.dumps(fit_rival(alt, depth, design.haploids, model=model)))
    assert fit.parameters() == {"model": model, "error_rate": pytest.approx(0.004, rel=0.05)}
    assert fit_rival(alt, depth, design.haploids, model=model, error_rate=0.02).error_rate == 0.02
