import dataclasses
import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

from ebcore import OptionError, UniformPrior
from ebcore.options.groups import ESTIMATORS
from ebcore.paper._loops import LikelihoodRatio
from ebcore.paper.procedure import fit_paper
from ebcore.simulation import Design, draw


def counts(values):
    return np.array(values, np.uint32, ndmin=2)


def sample(pi1=0.05, a=0.2, sites=40_000, seed=1, **design):
    return draw(Design(UniformPrior(pi1, a), sites=sites, **design), np.random.default_rng(seed))[:2]


def read_rates(size, eps):
    fraction = np.arange(size + 1) / size
    return fraction * (1 - eps) + (1 - fraction) * eps / 3


def test_lfdr_is_the_papers_integral():
    pi1, a, eps, sizes = 0.01, 0.3, 0.02, [1, 2, 20]
    alt, depth = counts([[0, 0, 0], [1, 0, 3], [0, 4, 1]]), counts([[5, 9, 30], [7, 0, 25], [1, 12, 40]])

    def density(theta, x, k, size):
        return stats.binom.pmf(x, k, read_rates(size, eps)) @ stats.binom.pmf(np.arange(size + 1), size, theta) / a

    expected = []
    for xs, ks in zip(alt, depth, strict=True):
        null = (1 - pi1) * stats.binom.pmf(xs, ks, eps / 3).prod()
        pools = [integrate.quad(density, 0, a, cell)[0] for cell in zip(xs, ks, sizes, strict=True)]
        expected.append(null / (null + pi1 * np.prod(pools)))
    fit = fit_paper(alt, depth, sizes, error_rate=eps, prior=UniformPrior(pi1, a))
    assert fit.lfdr(alt, depth) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("size", [1, 2, 20, 5000])
@pytest.mark.parametrize("a", [1e-4, 0.02, 1.0])
@pytest.mark.parametrize("depth", [1, 30, 2047, 2048, 1_000_000])
def test_log_ratio_is_the_full_sum(size, a, depth):
    eps = 0.003
    alts = np.unique(np.minimum([0, 1, 63, 64, depth // 1000, depth // 830, depth // 3, depth], depth))
    masses = stats.binom.logpmf(np.arange(1, size + 2), size + 1, a)
    with np.errstate(invalid="ignore"):
        prior = np.logaddexp.accumulate(masses[::-1])[::-1] - np.log(a * (size + 1))
    terms = prior + stats.binom.logpmf(alts[:, None], depth, read_rates(size, eps))
    expected = special.logsumexp(terms, axis=1) - stats.binom.logpmf(alts, depth, eps / 3)
    found = LikelihoodRatio([size], a, eps).log(counts(alts).T.copy(), np.full((len(alts), 1), depth, np.uint32))
    assert found == pytest.approx(expected, rel=1e-9, abs=1e-7)


def test_moments_are_the_papers_formulas():
    alt, depth = sample(depth=100)
    x, k, eps, size = alt.astype(float), depth.astype(float), 0.01, 20
    assert k.min() > 1
    m1 = np.mean(x / k - eps / 3)
    top = x**2 - k**2 * eps**2 / 9 - k * eps / 3 * (1 - eps / 3) - k * (1 - 2 * eps / 3) * m1 - k**2 * 2 * eps / 3 * m1
    m2 = np.mean(top / ((k**2 - k) * (1 - 4 * eps / 3) ** 2))
    a = 3 * (size * (1 - 4 * eps / 3) * m2 - m1) / (2 * m1 * (size - 1))
    fit = fit_paper(alt, depth, [size] * 5, error_rate=eps)
    assert (fit.a, fit.pi1) == pytest.approx((a, 2 * m1 / ((1 - 4 * eps / 3) * a)), rel=1e-8)


def test_likelihood_estimate_is_the_maximum():
    alt, depth = sample(sites=4000)

    def loss(point):
        pi1, a = special.expit(point)
        ratios = LikelihoodRatio([20] * 5, a, 0.01).log(alt, depth)
        return -np.logaddexp(np.log1p(-pi1), np.log(pi1) + ratios).sum() - np.log1p(-pi1)

    best = optimize.minimize(loss, [-2, -2], method="Nelder-Mead")
    fit = fit_paper(alt, depth, [20] * 5, error_rate=0.01, estimator="likelihood")
    assert [fit.pi1, fit.a] == pytest.approx(special.expit(best.x), rel=0.01)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    "design",
    [
        {"haploids": (20,) * 5},
        {"haploids": (2,) * 8, "depth": 15, "sites": 200_000},
        {"haploids": (1, 4, 60, 4)},
        {"haploids": (40,), "sites": 200_000},
        {"haploids": (3000, 2000), "depth": 1e6, "sites": 5000},
    ],
    ids=str,
)
def test_estimates_recover_the_truth(design, estimator):
    fit = fit_paper(*sample(**design), design["haploids"], estimator=estimator)
    assert (fit.estimator, fit.warnings) == (estimator, ())
    assert (fit.pi1, fit.a) == pytest.approx((0.05, 0.2), rel=0.2)
    assert fit.error_rate == pytest.approx(0.01, rel=0.04)


@pytest.mark.parametrize("mean_depth", [30, 5000])
def test_error_rate_ignores_common_and_fixed_variants(mean_depth):
    alt, depth = sample(0.002, 0.05, error_rate=0.001, depth=mean_depth)
    alt[:200], alt[200:400] = depth[:200], depth[200:400] // 3
    assert 3 * alt.sum() / depth.sum() > 0.02
    assert fit_paper(alt, depth, [20] * 5).error_rate == pytest.approx(0.001, rel=0.07)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_weight_stands_for_repeated_rows(estimator):
    alt, depth = sample(sites=3000)
    repeats = np.random.default_rng(2).integers(0, 4, len(alt))
    weighted = fit_paper(alt, depth, [20] * 5, weights=repeats.astype(float), estimator=estimator)
    repeated = fit_paper(alt.repeat(repeats, 0), depth.repeat(repeats, 0), [20] * 5, estimator=estimator)
    for name in ("pi1", "a", "error_rate"):
        assert getattr(weighted, name) == pytest.approx(getattr(repeated, name), rel=1e-4)


def test_negative_estimates_become_the_papers_constants():
    depth = np.full((1000, 1), 30, np.uint32)
    too_even = fit_paper(np.ones_like(depth), depth, [20], error_rate=0.01)
    assert (too_even.pi1, too_even.a, len(too_even.warnings)) == (0.001, 0.01, 2)


def test_fixed_variants_cut_a_to_one():
    alt, depth = sample(sites=2000, pi1=1e-6)
    alt[:100] = depth[:100]
    fit = fit_paper(alt, depth, [20] * 5, error_rate=0.01)
    assert (fit.a, fit.pi1) == pytest.approx((1, 0.1), rel=0.05)
    assert "1 is used instead" in fit.warnings[0]


@pytest.mark.parametrize(("alt", "depth", "size"), [(30, 30, 20), (3, 30, 1), (0, 1, 20)])
def test_where_moments_fail_the_likelihood_takes_over(alt, depth, size):
    fit = fit_paper(counts([[alt]] * 50), counts([[depth]] * 50), [size], error_rate=0.01)
    assert fit.estimator == "likelihood"
    assert "likelihood estimator is used" in fit.warnings[0]
    assert 0 < fit.pi1 < 1


def test_likelihood_finds_nothing_in_small_inputs_without_variants():
    for seed in range(20):
        alt, depth = sample(pi1=1e-9, sites=50, seed=seed)
        fit = fit_paper(alt, depth, [20] * 5, error_rate=0.01, estimator="likelihood")
        assert fit.lfdr(alt, depth).min() > 0.05


@pytest.mark.parametrize(
    ("options", "words"), [({"sites": 50}, "fewer than 100"), ({"pi1": 0.95, "a": 1, "sites": 2000}, "Half of")]
)
def test_a_weak_error_estimate_is_flagged(options, words):
    assert words in fit_paper(*sample(**options), [20] * 5).warnings[0]


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("rows", [0, 3])
def test_no_reads(rows, estimator):
    nothing = np.zeros((rows, 2), np.uint32)
    fit = fit_paper(nothing, nothing, [20, 10], estimator=estimator)
    assert len(fit.warnings) == 2
    assert fit.lfdr(nothing, nothing) == pytest.approx([1 - fit.pi1] * rows)


def test_blocks_threads_and_pickles_give_the_same_bits():
    alt, depth = sample(sites=5000, haploids=(20, 7, 20))
    fit = fit_paper(alt, depth, [20, 7, 20])
    copy = pickle.loads(pickle.dumps(fit))
    with ThreadPoolExecutor(4) as threads:
        blocks = list(threads.map(copy.lfdr, np.array_split(alt, 97), np.array_split(depth, 97)))
    assert copy == fit
    assert np.array_equal(np.concatenate(blocks), fit.lfdr(alt, depth))
    assert json.loads(json.dumps(fit.parameters()))["pi1"] == fit.pi1
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.a = 1
    with pytest.raises(ValueError, match="3 columns"):
        fit.lfdr(counts([1]), counts([2]))


@pytest.mark.parametrize(("pi1", "a"), [(0, 0.1), (1, 0.1), (0.1, 0), (0.1, 1.1), (np.nan, 0.1), ("0.1", 0.1)])
def test_bad_prior(pi1, a):
    with pytest.raises(OptionError):
        UniformPrior(pi1, a)
