"""Signs that a pool is not what it is said to be: the same as another, or mixed with something foreign."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ebcore.alleles.window_depths import MIN_PAIR_DEPTH
from ebcore.diversity.evidence import Evidence, Patterns
from ebcore.diversity.spectrum import Spectrum, posterior
from ebcore.stats.arrays import Floats

_COMMON = 0.1  # the frequency, in two pools together, from which an allele helps to tell them apart
_MIN_COMMON = 50  # such alleles, below which their standard error cannot be trusted
# Of the variance between two draws from one population. Siblings have a half, and one DNA mixed twice a quarter or
# less.
_SAME = 1 / 3
_SURE = 4.0  # standard errors, which chance does not reach among thousands of pairs
_HEAP_WIDTH = 1.6  # the factor on each side of a frequency, within which uneven pooling leaves its alleles
_MIN_HEAP_CARRIERS = 2.5  # the alleles of one or two carriers are the most in any population
_MIN_HEAP_ALLELES, _MIN_HEAP_FRACTION = 30, 0.1  # the last of all alleles that the pool shows
_HEAP_RATIO = 2.0  # over all its other private alleles
_EM_STEPS = 200


@dataclass(frozen=True)
class Heap:
    frequency: float
    alleles: float


def same_pools(evidence: Evidence, sampling: Floats) -> list[tuple[int, int]]:
    """The pairs that differ by little more than their reads do. `sampling` is 1 / haploids, or 0 if that is unknown."""
    rows = evidence.chance > 0.5
    depth = np.maximum(evidence.depth[rows], MIN_PAIR_DEPTH)
    frequency = evidence.alt[rows] / depth
    mean = frequency.mean(axis=1, keepdims=True)
    is_used = (evidence.depth[rows] >= MIN_PAIR_DEPTH) & (np.minimum(mean, 1 - mean) >= _COMMON)
    # Each pool's part of the squared difference: the noise of its reads, and what a draw of its size would add.
    noise = frequency * (1 - frequency) / (depth - 1)
    drawn = sampling * noise * depth / np.maximum(1 - sampling, 0.5)
    found = []
    for pool in range(len(sampling) - 1):
        own, later = slice(pool, pool + 1), slice(pool + 1, None)
        both = is_used[:, own] & is_used[:, later]
        seen = both * ((frequency[:, own] - frequency[:, later]) ** 2 - noise[:, own] - noise[:, later])
        due, count = both * (drawn[:, own] + drawn[:, later]), both.sum(axis=0)
        lack = (due - seen).sum(axis=0)
        error = np.sqrt(np.maximum(((due - seen) ** 2).sum(axis=0) - lack**2 / np.maximum(count, 1), 0))
        is_same = (count >= _MIN_COMMON) & (lack > _SURE * error) & (seen.sum(axis=0) <= _SAME * due.sum(axis=0))
        found += [(pool, pool + 1 + int(other)) for other in np.flatnonzero(is_same)]
    return found


def private_heap(spectrum: Spectrum, patterns: Patterns, counts: Floats) -> Heap | None:
    """The spectrum of the pool's private alleles is fitted without smoothness, which would flatten a heap."""
    carriers, odds = spectrum.carriers, spectrum.carriers.odds(patterns)
    counts = counts * posterior(odds, spectrum.prior)[:, :-1].sum(axis=1)
    least = max(_MIN_HEAP_ALLELES, _MIN_HEAP_FRACTION * counts.sum())
    odds, counts = odds[patterns.is_private], counts[patterns.is_private]
    if counts.sum() < least:
        return None
    exposure, prior = np.einsum("k,kn->n", spectrum.sites, spectrum.chance_shown) + 1e-9, spectrum.prior
    for _ in range(_EM_STEPS):
        shown = prior * np.einsum("p,pn->n", counts / (np.einsum("pn,n->p", odds, prior) + 1e-300), odds)
        prior = shown / exposure
    is_near = np.abs(np.log(carriers.numbers[:, None] / carriers.numbers)) <= np.log(_HEAP_WIDTH)
    in_heap = is_near[np.argmax((is_near * shown).sum(axis=1))]
    number, alleles = float(np.average(carriers.numbers, weights=shown * in_heap)), float(shown[in_heap].sum())
    # Where the rarest alleles are not shown, the next ones look like a heap. But they do not hold most of the copies.
    stands_out = all(
        own[in_heap].sum() > _HEAP_RATIO * own[~in_heap].sum() for own in (shown, prior * carriers.numbers)
    )
    return (
        Heap(number / carriers.size, alleles)
        if stands_out and _MIN_HEAP_CARRIERS <= number <= carriers.size - _MIN_HEAP_CARRIERS and alleles >= least
        else None
    )
