"""Whether the reads contradict a pool's size. Its rarest alleles should have the reads of one carrier."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np
import scipy

from ebcore.calling.evidence import FitEvidence
from ebcore.calling.frequencies import base_error_fractions
from ebcore.calling.grids import DIPLOID_EVENNESS, EVENNESS_CHOICES
from ebcore.stats.arrays import Floats

_SIZES = 3  # the commonest are checked; a slip is mostly made for all pools alike
_MIN_READS, _OVER_ERRORS = 4, 10  # of an SNV that is looked at, and its multiple of the base rate
_FAINTEST, _COMMONEST = 0.2, 3.0  # in stated carriers; the fractions of commoner alleles run together
_MAX_CARRIER_READS = 50  # deeper counts are scaled down to this, which tells half a carrier from one at a glance
_DEPTH_STEP = 1.15  # depths are rounded to its powers, so that alleles share a table
_SLOPES = (0, 1, 2)  # the number of alleles falls with their carriers to this power; 1 is neutral
_ARTEFACTS = 0.2  # of the alleles, which may have any fraction
# Twice the size must be a thousand times as likely. Among thousands of alleles, any small misfit would make it so.
_MIN_GAIN, _MIN_GAIN_PER_ALLELE = 7.0, 0.02


def wrong_pool_size(fit: FitEvidence) -> Iterator[str]:
    pools = fit.pools
    sizes = Counter(pools.haploids[pools.is_tested & (pools.haploids > 0)].tolist())
    wrong = [size for size, _ in sizes.most_common(_SIZES) if _fits_twice_the_size(fit, size)]
    if wrong:
        yield (
            f"With {wrong[0]:,} haploids, one carrier has {100 / wrong[0]:.3g}% of a pool's reads. But many clear "
            "alleles have far fewer, and fit no whole number of carriers, so rare ones are lost. Check --haploids: it "
            "counts genome copies, so 10 diploid individuals are 20. For a mixed or contaminated sample, give "
            "'unknown'."
        )


def _fits_twice_the_size(fit: FitEvidence, size: int) -> bool:
    """Each size gets the evenness of pooling and the slope that suit it best."""
    alt, depth, weights = _clear_alleles(fit, size)
    stated, twice = (
        max(_log_likelihoods(alt, depth, weights, size, true_size), default=0) for true_size in (size, 2 * size)
    )
    return bool(twice - stated > max(_MIN_GAIN, _MIN_GAIN_PER_ALLELE * weights.sum()))


def _clear_alleles(fit: FitEvidence, size: int) -> tuple[Floats, Floats, Floats]:
    """The reads, depths and weights of the SNVs that a pool of this size shows on all the strands that it reads."""
    sample, experiment = fit.sample, fit.optimum.experiment
    alt, depth = sample.alt.astype(np.float64), np.maximum(sample.depth, 1.0)
    errors = base_error_fractions(sample, experiment.rates) * depth
    is_clear = fit.is_snv[:, None] & fit.pools.is_tested & (fit.pools.haploids == size)
    is_clear &= (alt >= _MIN_READS) & (_OVER_ERRORS * errors <= _FAINTEST * depth / size)
    is_clear &= sample.alt_by_strand.all(axis=2) | (not experiment.stranded)
    alt, depth, weights = alt[is_clear], depth[is_clear], fit.stands_for[np.nonzero(is_clear)[0]]
    rounded = np.rint(
        _DEPTH_STEP ** np.rint(np.log(np.minimum(depth, _MAX_CARRIER_READS * size)) / np.log(_DEPTH_STEP))
    )
    alt = np.rint(alt * rounded / depth)
    fewest, most = _window(rounded, size)
    is_kept = (fewest <= alt) & (alt <= most)
    weights = weights[is_kept]
    # A sampled allele stands for many, but tells no more than one.
    return alt[is_kept], rounded[is_kept], weights * weights.sum() / max((weights**2).sum(), 1)


def _window(depth: Floats, size: int) -> tuple[Floats, Floats]:
    return np.maximum(np.ceil(_FAINTEST * depth / size), _MIN_READS), np.floor(min(_COMMONEST / size, 1) * depth)


def _log_likelihoods(alt: Floats, depth: Floats, weights: Floats, size: int, true_size: int) -> Iterator[float]:
    """For each evenness and slope, given that an allele's reads lie within the window."""
    if not len(alt):
        return
    depths, row = np.unique(depth, return_inverse=True)
    (fewest, most), total = _window(depths[:, None], size), depths[:, None, None]
    reads = np.arange(1, most.max() + 1)
    is_inside, shown = (fewest <= reads) & (reads <= most), np.minimum(reads[:, None], total)
    carriers = np.arange(1, min(3 * _COMMONEST * true_size / size, true_size) + 1, dtype=np.float64)
    fractions = np.minimum(carriers / true_size, 0.99)
    choose = -np.log1p(total) - scipy.special.betaln(shown + 1, total - shown + 1)
    artefacts = is_inside / reads / (is_inside / reads).sum(axis=1, keepdims=True)
    for evenness in EVENNESS_CHOICES if true_size > 2 else (DIPLOID_EVENNESS,):
        a, b = evenness * true_size * fractions, evenness * true_size * (1 - fractions)
        by_carriers = np.exp(choose + scipy.special.betaln(shown + a, total - shown + b) - scipy.special.betaln(a, b))
        for slope in _SLOPES:
            chances = np.einsum("drc,c->dr", by_carriers, carriers**-slope) * is_inside + 1e-300
            chances = (1 - _ARTEFACTS) * chances / chances.sum(axis=1, keepdims=True) + _ARTEFACTS * artefacts
            yield float((weights * np.log(chances[row, alt.astype(int) - 1])).sum())
