"""Time series, covariates and outliers: against their plain version, and against planted truth."""

from dataclasses import replace

import numpy as np
import plain_comparison as plain
import pytest
from simulators.designs import Lines, Wild, draw_lines, draw_wild

import ebcore
from ebcore.comparison.covariance import learn_covariance
from ebcore.comparison.regression import Regression

LINES, WILD = Lines(sites=6000, fraction=0.06), Wild(sites=6000, fraction=0.06, pools=12, slope=0.3)
STUDIES = {
    "lines": LINES,
    "one founder": replace(LINES, sizes=(200, 400, 800), has_one_founder=True, empty=0.1),
    "latitude": WILD,
    "adjusted": replace(WILD, pools=24, follow_altitude=0.05, empty=0.05),
    "outliers": replace(WILD, has_outliers=True),
}


def compared(study, seed=1):
    data = (draw_lines if isinstance(study, Lines) else draw_wild)(study, seed)
    return data, ebcore.compare_counts(data.alt, data.depth, **data.arguments)


def test_the_kernel_follows_the_equations():
    rng = np.random.default_rng(1)
    design = Regression.of({"a": rng.normal(size=9), "b": rng.normal(size=9)}, [None, *range(40, 48)])
    covariance = np.cov(rng.normal(0, 0.2, (9, 12)))
    depth = rng.poisson(60, (40, 9)).astype(np.uint32) * (rng.random((40, 9)) > 0.15)
    alt = rng.binomial(depth, rng.beta(5, 7, depth.shape)).astype(np.uint32)
    for facts, *counts in zip(design.regress(alt, depth, covariance, with_slopes=True), alt, depth, strict=True):
        given = (*counts, design.sampling, covariance, design.columns)
        frequency, variance, scatter = plain.regression(*given)
        assert facts["frequency"] == pytest.approx(frequency)
        assert facts["read_noise"] + facts["pool_noise"] + facts["drift"] / 2 == pytest.approx(variance)
        assert (facts["scatter"], facts["freedom"]) == pytest.approx((scatter, np.count_nonzero(counts[1]) - 3))
        assert (facts["slope"], facts["slope_error"]) == pytest.approx(plain.slope(*given), abs=0.01)


def test_the_covariance_is_that_of_the_drift():
    rng, true = np.random.default_rng(2), 0.01 * np.array([[3, 2, 0, 0], [2, 3, 0, 0], [0, 0, 1, 0], [0, 0, 0, 4]])
    depth = (rng.poisson([30, 200, 80, 80], (40_000, 4)) * (rng.random((40_000, 4)) > 0.2)).astype(np.uint32)
    fraction = np.sin((np.pi / 2 + rng.multivariate_normal(np.zeros(4), true, 40_000)) / 2) ** 2
    alt = rng.binomial(depth, rng.binomial(100, fraction) / 100).astype(np.uint32)
    centring = np.eye(4) - 1 / 4
    found = learn_covariance(Regression.of({}, [100] * 4), alt, depth, np.ones(len(alt)))
    assert found == pytest.approx(centring @ true @ centring, abs=0.002)


@pytest.mark.parametrize("name", STUDIES)
def test_the_level_holds_and_effects_are_right(name):
    data, found = compared(STUDIES[name])
    assert found.called.sum() > 100 and (data.effect[found.called] == 0).mean() < 0.09
    assert not found.warnings
    rows = (data.effect != 0) & (np.abs(data.start - 0.5) < 0.4)
    if name == "outliers":
        assert np.nanmedian(found.effect[data.effect == 0]) == pytest.approx(1, abs=0.25)
        assert (found.effect_low[found.called] > 1).all()
    else:
        assert np.median(found.effect[rows] / data.effect[rows]) == pytest.approx(1, abs=0.15)
        assert ((found.effect_low <= data.effect) & (data.effect <= found.effect_high))[rows].mean() > 0.85
    assert list(found.lines.values()) == pytest.approx(getattr(STUDIES[name], "sizes", []), rel=0.2)


@pytest.mark.parametrize("name", STUDIES)
def test_studies_without_an_effect_give_no_calls(name):
    assert compared(replace(STUDIES[name], sites=3000, fraction=0), 2)[1].called.sum() <= 1


def test_what_follows_another_column_is_called_unless_that_is_adjusted_for():
    data = draw_wild(replace(WILD, pools=16, follow_altitude=0.05, empty=0.05, fraction=0), 3)
    assert ebcore.compare_counts(data.alt, data.depth, **data.arguments | {"adjust": None}).called.sum() > 30


def test_selection_everywhere_and_heavy_drift_are_pointed_out():
    assert "moved the whole genome" in compared(replace(LINES, sites=3000, fraction=1, selection=0.02))[1].warnings[0]
    assert "Drift has fixed" in " ".join(compared(replace(LINES, sites=3000, sizes=(40,) * 3))[1].warnings)


def test_a_copied_founder_is_the_founder_of_all_its_lines():
    data, once = compared(replace(LINES, sites=3000, sizes=(300, 300), has_one_founder=True))
    columns = [0, 1, 2, 3, 0, 4, 5, 6]
    times, lines = np.array(data.arguments["time"])[columns], ["L1"] * 4 + ["L2"] * 4
    copied = ebcore.compare_counts(data.alt[:, columns], data.depth[:, columns], 80, time=times, lines=lines)
    assert copied.lines == pytest.approx(once.lines, rel=0.02) and (copied.called != once.called).sum() <= 2


def test_a_few_alleles_of_a_virus_over_time():
    rng, times = np.random.default_rng(4), np.array([0, 3, 7, 14, 28])
    fraction = np.vstack([1 / (1 + 50 * np.exp(-0.25 * times)), np.tile(rng.uniform(0.02, 0.4, (14, 1)), 5)])
    found = ebcore.compare_counts(
        rng.binomial(2000, rng.binomial(500, fraction) / 500), np.full((15, 5), 2000), "unknown", time=times
    )
    assert found.called.tolist() == [True] + [False] * 14 and found.effect_low[0] < 0.25 < found.effect_high[0]


def test_an_allele_whose_pools_with_reads_all_have_one_value_is_not_tested():
    alt, depth = np.full((3, 4), 9), np.full((3, 4), 20)
    alt[1, 2:] = depth[1, 2:] = alt[2, 1:] = depth[2, 1:] = 0
    found = ebcore.compare_counts(alt, depth, 20, covariate=[1, 1, 2, 3])
    assert np.isnan(found.lfdr).tolist() == [False, True, True] and not hasattr(found, "difference")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"time": [0, 1, 2]}, "has the shape"),
        ({"time": [0, 1, 2, np.nan]}, "missing or infinite"),
        ({"time": list("abcd")}, "must hold numbers"),
        ({"time": [0, 0, 1, 1]}, r"lines\[1\]: two pools have the time 0"),
        ({"time": [0, 1, 2, 3], "null": "replicates"}, "null applies to groups"),
        ({"covariate": [1, 2, 3, 5], "adjust": [[1, 0, 0, 1], [1, 5, 2, 2]]}, "needs at least 5 pools"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ebcore.OptionError, match=message):
        ebcore.compare_counts(np.full((10, 4), 5), np.full((10, 4), 10), 20, **arguments)
