"""The window scan, on simulated F2 bulks."""

import numpy as np
import pytest
from scipy import stats

from ebcore.comparison.groups import Design
from ebcore.comparison.windows import Bins, _Windows, scan

CONTIGS, MARKERS, SPACING, WINDOW = 8, 200, 100_000, 1_500_000
CONTIG, POSITION = np.repeat(np.arange(CONTIGS), MARKERS), np.tile(1 + SPACING * np.arange(MARKERS), CONTIGS)


def scanned(seed, loci=(), kept=1.0, haploids=80, depth=30, contigs=CONTIGS, share=0.85):
    """Each locus is a contig and a marker, at which one bulk has that share of an allele and the other the rest."""
    rng = np.random.default_rng(seed)
    strands = np.logical_xor.accumulate(rng.random((2, 80, CONTIGS, MARKERS)) < 1 / MARKERS, axis=-1)
    strands ^= rng.random((2, 80, CONTIGS, 1)) < 0.5
    for contig, marker in loci:
        wanted = rng.random((2, 80)) < [[1 - share], [share]]
        strands[:, :, contig] ^= (strands[:, :, contig, marker] ^ wanted)[..., None]
    fraction = np.einsum("bh,bhm->mb", rng.dirichlet(np.full(80, 2), 2), strands.reshape(2, 80, -1)).clip(0, 1)
    fraction = np.where(rng.random((len(fraction), 1)) < 0.5, fraction, 1 - fraction)  # REF is either parent
    reads = (1 + rng.poisson(depth, fraction.shape)).astype(np.uint32)
    design = Design(np.array([0, 1], np.int32), np.zeros(2, np.int32), np.full(2, 1 / haploids))
    groups, rows = (
        design.sum_up(rng.binomial(reads, fraction).astype(np.uint32), reads, np.zeros(2)),
        (rng.random(len(fraction)) < kept) & (contigs > CONTIG),
    )
    return scan(
        Bins.of(groups[rows], CONTIG[rows], POSITION[rows], WINDOW, 0), WINDOW, np.full(CONTIGS, POSITION.max()), 0.05
    )


@pytest.mark.parametrize("how", [{}, {"kept": 0.05}, {"haploids": 10_000}, {"depth": 3}])
def test_few_runs_without_a_locus_have_a_peak(how):
    assert sum(bool(scanned(seed, **how).peaks) for seed in range(60)) <= 7  # 5% of 60 passes 7 once in a hundred


@pytest.mark.parametrize("kept", [1, 0.15])
def test_two_loci_are_found_each_inside_one_interval(kept):
    loci, held, widths = [(1, 60), (5, 150)], 0, []
    for seed in range(20):
        peaks = scanned(seed, loci, kept).peaks
        assert len({peak.contig for peak in peaks}) == len(peaks)
        held += sum(p.contig == c and p.start < 1 + SPACING * m <= p.end for p in peaks for c, m in loci)
        widths += [peak.end - peak.start for peak in peaks]
    assert held >= 32 and np.mean(widths) < POSITION.max() / 2


@pytest.mark.parametrize(("contigs", "linked"), [(5, (0, 2, 4)), (3, (0, 2)), (3, (0, 1, 2))])
def test_strong_loci_on_most_contigs_are_found(contigs, linked):
    found = [
        {peak.contig for peak in scanned(seed, [(own, 100) for own in linked], contigs=contigs, share=0.95).peaks}
        for seed in range(10)
    ]
    assert found.count(set(linked)) >= 9


@pytest.mark.parametrize("contigs", [3, 5])
def test_few_uneven_bulks_of_few_contigs_have_a_peak(contigs):
    assert sum(bool(scanned(seed, haploids=10_000, contigs=contigs).peaks) for seed in range(60)) <= 7


@pytest.mark.parametrize(("markers", "draw"), [(1, 0.03), (3, 0.01), (40, 0.04), (40, 0.001)])
def test_a_score_has_the_tail_of_the_two_chi_squares(markers, draw):
    noise, rng = 0.1, np.random.default_rng(1)
    null = (draw + noise / markers) * rng.chisquare(1, 400_000) + noise / markers * rng.gamma(
        (markers - 1) / 2, 2, 400_000
    )
    for tail in (0.1, 0.01, 0.001):
        sums = markers * np.array([[1, 1, np.quantile(null, 1 - tail), noise, noise**2, draw]])
        score = _Windows(Bins(np.zeros(1, np.int64), sums)).scores(draw)[0]
        assert score == pytest.approx(stats.norm.isf(tail / 2), abs=0.06)
