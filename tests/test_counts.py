import subprocess
import sys

import numpy as np
import pytest

import ebcore
from ebcore.simulation import Design, draw

PRIOR = ebcore.UniformPrior(pi1=0.05, a=0.2)
ALT, DEPTH, VARIES, _ = draw(Design(PRIOR, sites=20_000), np.random.default_rng(1))


@pytest.mark.parametrize(
    "options", [{"model": "paper"}, {"model": "paper", "prior": PRIOR}, {"model": "snver"}, {"model": "meta"}], ids=str
)
def test_finds_the_variants(options):
    result = ebcore.call_counts(ALT, DEPTH, 20, **options)
    assert result.called[VARIES].mean() > 0.8
    assert 1 - VARIES[result.called].mean() < 0.07
    assert np.array_equal(result.called, result.qvalue <= 0.05)
    assert np.isnan(result.lfdr).all() == (options["model"] != "paper")
    assert result.warnings == ()
    assert f"{result.called.sum():,} of 20,000 called" in repr(result)


def test_max_lfdr():
    loose, strict = (ebcore.call_counts(ALT, DEPTH, 20, model="paper", max_lfdr=cap) for cap in (None, 0.2))
    assert loose.lfdr[loose.called].max() > 0.5
    assert np.array_equal(strict.called, loose.called & (loose.lfdr <= 0.2))


@pytest.mark.parametrize(
    "convert", [np.ndarray.tolist, np.asfortranarray, np.float32, np.uint8, lambda x: x.astype(object)]
)
def test_any_array_of_counts_will_do(convert):
    alt, depth = ALT[:500], DEPTH[:500]
    found = ebcore.call_counts(convert(alt), convert(depth), np.full(5, 20.0))
    assert np.array_equal(found.lfdr, ebcore.call_counts(alt, depth, 20).lfdr)


def test_flat_input_is_one_pool():
    flat = ebcore.call_counts(ALT[:, 0], DEPTH[:, 0], 20)
    assert np.array_equal(flat.lfdr, ebcore.call_counts(ALT[:, :1], DEPTH[:, :1], [20]).lfdr)


@pytest.mark.parametrize("model", ["paper", "snver", "meta"])
@pytest.mark.parametrize("nothing", [[], [[0, 0]]])
def test_no_reads(model, nothing):
    result = ebcore.call_counts(nothing, nothing, 20, model=model)
    assert not result.called.any()
    assert result.warnings
    assert "warnings" in repr(result)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"alt": [[0, -1]]}, r"alt\[0, 1\] is -1, but a count cannot be negative"),
        ({"alt": [[0.5, 1]]}, "not a whole number"),
        ({"alt": [[np.nan, 1]]}, "missing data"),
        ({"alt": [[None, 1]]}, "missing data"),
        ({"alt": np.ma.array([[0, 1]], mask=[[0, 1]])}, "masked"),
        ({"alt": [[0, 10]]}, "more than the depth"),
        ({"alt": [0, 1]}, "same shape"),
        ({"alt": [[0, 1], [1]]}, "equal length"),
        ({"alt": [["0", "1"]]}, "counts of reads"),
        ({"alt": [[True, False]]}, "counts of reads"),
        ({"alt": 1}, "sites x pools"),
        ({"alt": [[[0, 1]]]}, "sites x pools"),
        ({"alt": [[]], "depth": [[]]}, "sites x pools"),
        ({"depth": [[9, 2**32]]}, "largest count"),
        ({"depth": [[9, 2**80]]}, "largest count"),
        ({"depth": [[9, np.inf]]}, "largest count"),
        *(({"haploids": bad}, "haploids") for bad in (0, 2.5, None, "20", True, 10**9, [], [2, 2, 2], [[2, 2]])),
        *(({"fdr": bad}, "fdr") for bad in (0, 1, 5, np.nan, None)),
        *(({"error_rate": bad}, "error_rate") for bad in (0, 0.75, "0.01")),
        ({"max_lfdr": 0}, "max_lfdr"),
        ({"model": "best"}, "paper, snver, meta"),
        ({"estimator": "em"}, "moments, likelihood"),
        ({"prior": (0.01, 0.02)}, "UniformPrior"),
        ({"model": "snver", "prior": PRIOR}, "only to model 'paper'"),
        ({"model": "meta", "max_lfdr": 0.5}, "no local fdr"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(ebcore.OptionError, match=message):
        ebcore.call_counts(**{"alt": [[0, 1]], "depth": [[9, 9]], "haploids": 20, "model": "paper"} | change)


def test_public_names():
    assert all(hasattr(ebcore, name) and name in dir(ebcore) for name in ebcore.__all__)
    assert not hasattr(ebcore, "missing")


def test_heavy_libraries_load_late():
    script = """
import sys, ebcore, ebcore.cli
assert "numpy" not in sys.modules
import ebcore.pipeline.call, ebcore.pipeline.compare
assert not {"scipy.special", "scipy.optimize"} & set(sys.modules)
for model in ("paper", "meta"):
    ebcore.call_counts([0, 9], [30, 30], 1, model=model)
assert "scipy.stats" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_rows_without_bases_or_places_draw_no_doubt_about_those():
    fractions = np.where(np.arange(20_000) < 200, 0.1, 0.001)[:, None]
    alt = np.random.default_rng(0).binomial(100, fractions, (20_000, 3))
    calls = ebcore.call_counts(alt, np.full_like(alt, 100), 20)
    assert calls.called.sum() >= 195
    assert not [warning for warning in calls.warnings if "cluster" in warning or "complement" in warning]
