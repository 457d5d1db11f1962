import numpy as np
import pytest

from ebcore import OptionError, UniformPrior
from ebcore.cli import main
from ebcore.simulation import METHODS, Design, draw, simulate


def run(line):
    assert main(["simulate", "--debug", "--sites", "2000", "--replicates", "2", *line.split()]) == 0


def test_draw_follows_the_design():
    sample = draw(Design(UniformPrior(0.3, 0.1), (4, 30), sites=200_000), np.random.default_rng(1))
    assert (sample.depth.mean(), sample.depth.var()) == pytest.approx((30, 30**2 / 6.3), rel=0.02)
    assert sample.varies.mean() == pytest.approx(0.3, rel=0.02)
    for rows, rate in ((~sample.carried, 0.01 / 3), (sample.varies, 0.05 * 0.99 + 0.95 * 0.01 / 3)):
        assert sample.alt[rows].sum(0) / sample.depth[rows].sum(0) == pytest.approx([rate] * 2, rel=0.04)
    missed = np.prod([(1 - 0.9 ** (n + 1)) / (0.1 * (n + 1)) for n in (4, 30)])
    assert sample.carried[sample.varies].mean() == pytest.approx(1 - missed, rel=0.02)


@pytest.mark.parametrize("estimate", [False, True])
def test_the_papers_findings_hold(estimate):
    design = Design(UniformPrior(0.1, 0.02), sites=50_000)
    by_method = simulate(design, replicates=3, seed=1, estimate_error_rate=estimate)
    power = {method: np.mean(results.power) for method, results in by_method.items()}
    for method in ("oracle", "moments", "likelihood"):
        assert np.mean(by_method[method].fdr) == pytest.approx(0.05, abs=0.012)
        assert power[method] == pytest.approx(power["oracle"], rel=0.05)
    assert power["oracle"] > 1.4 * power["snver"] > 1.4 * power["meta"]


def test_command_prints_every_method_and_obeys_the_seed(capsys):
    outputs = []
    for seed in (1, 1, 2):
        run(f"--haploids 10,40 --variant-share 0.1 --max-frequency 0.3 --seed {seed}")
        outputs.append(capsys.readouterr().out.split("\n\n"))
    assert "2 pool(s) of 10, 40 haploids" in outputs[0][0]
    assert [line.split()[0] for line in outputs[0][1].splitlines()] == ["method", *METHODS]
    assert outputs[0][1] == outputs[1][1] != outputs[2][1]


def test_command_reports_fallbacks(capsys):
    run("--haploids 1 --pools 3 --methods moments --replicates 1")
    assert "likelihood estimator is used" in capsys.readouterr().err


@pytest.mark.parametrize(
    "line",
    [
        "--pools 0",
        "--pools 3 --haploids 2,2",
        "--haploids 0",
        "--depth nan",
        "--depth-shape 0",
        "--sites 0",
        "--error-rate 1",
        "--pi1 1",
        "-a 2",
        "--fdr 5",
        "--methods best",
        "--replicates 0",
        "--seed -1",
    ],
)
def test_bad_options(line):
    with pytest.raises(OptionError):
        run(line)
