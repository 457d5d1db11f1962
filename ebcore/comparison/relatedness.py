"""How the pools relate to each other, whatever their groups are said to be."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison.groups import Design
from ebcore.stats.arrays import Counts, Floats, leading_components

# Linked alleles are not independent, so errors are judged from this many stretches of the input.
_STRETCHES = 20
_MIN_COPIED_ALLELES = 5
_CLEAR = 4.0  # standard errors; with 19 degrees of freedom, chance passes this for one pool in 2,600


def fst_matrix(alt: Counts, depth: Counts, sampling: Floats, stands_for: Floats) -> Floats:
    """One minus the diversity within two pools over that between them; NaN where it cannot be told."""
    is_read = depth > 1
    fraction = alt / np.maximum(depth, 1) * is_read
    other = (1 - fraction) * is_read
    with np.errstate(divide="ignore", invalid="ignore"):
        within = (fraction * other * depth / np.maximum(depth - 1.0, 1)).T @ (is_read * stands_for[:, None])
        within /= np.where(sampling < 1, 1 - sampling, np.nan)[:, None]
        between = fraction.T @ (other * stands_for[:, None])
        fst = 1 - (within + within.T) / (between + between.T)
    np.fill_diagonal(fst, 0)
    return np.asarray(fst)


def principal_components(alt: Counts, depth: Counts) -> tuple[Floats, Floats]:
    """Each pool's place on the first two, and the fraction of the variance that they hold."""
    scaled = _standardised(alt, depth)
    return leading_components(scaled.T @ scaled / len(scaled))


def misplaced_pools(design: Design, alt: Counts, depth: Counts) -> NDArray[np.intp]:
    """Those that lie clearly past the midpoint between their group's other pools and the other group.

    Distance alone would not do: an evolved line is nearer to the founders than to any other line. The measure here is
    a product of differences between distinct pools, in which each pool's own noise and drift cancel.
    """
    if len(alt) < _STRETCHES:
        return np.zeros(0, np.intp)
    scaled, is_read = _standardised(alt, depth), (depth > 0).astype(np.float64)
    parts = zip(np.array_split(scaled, _STRETCHES), np.array_split(is_read, _STRETCHES), strict=True)
    offsets, gaps = np.array([_offsets(design, *part) for part in parts]).transpose(1, 0, 2)
    with np.errstate(invalid="ignore"):
        is_clear = [x.mean(axis=0) > _CLEAR * x.std(axis=0, ddof=1) / np.sqrt(_STRETCHES) for x in (offsets, gaps)]
    return np.flatnonzero(is_clear[0] & is_clear[1])


def _offsets(design: Design, scaled: Floats, is_read: Floats) -> Floats:
    """For each pool: how far it lies past the midpoint, and the squared gap between the groups without it."""
    families = design.pairs if design.is_paired else np.arange(len(design.pairs))
    to_side = [_distances(scaled, is_read, design.sides == side, families) for side in (0, 1)]
    result = np.full((2, len(families)), np.nan)
    for side in (0, 1):
        own, other = design.sides == side, design.sides == 1 - side
        to_own, to_other = to_side[side][:, own], to_side[1 - side][:, own]
        among_other = to_side[1 - side][:, other].sum(axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            within = np.divide(*(to_own.sum(axis=1, keepdims=True) - 2 * to_own))
            between = np.divide(*(to_other.sum(axis=1, keepdims=True) - to_other))
            gap = between - (within + np.divide(*among_other)) / 2
            result[:, own] = (np.divide(*to_own) + between - np.divide(*to_other) - within - gap) / 2, gap
    return np.where(np.isfinite(result), result, np.nan)


def _distances(scaled: Floats, is_read: Floats, targets: NDArray[np.bool_], families: NDArray[np.integer]) -> Floats:
    """For each pool, the sum of its squared differences from the target pools outside its family, and their number.

    Expanding the square leaves sums over the targets, so the work does not grow with the square of the pools.
    """
    moments = np.array([is_read, scaled, scaled**2]).T * targets[:, None, None]  # pools x alleles x 3
    by_family = np.zeros((families.max() + 1, *moments.shape[1:]))
    np.add.at(by_family, families, moments)
    count, total, squares = (moments.sum(axis=0) - by_family[families]).T
    return np.array([is_read * (scaled**2 * count - 2 * scaled * total + squares), is_read * count]).sum(axis=1)


def copied_pools(sides: NDArray[np.int32], alt: Counts, depth: Counts) -> dict[int, int]:
    """Each pool whose counts are those of an earlier one of its group, with that one."""
    copies, firsts = {}, dict[bytes, int]()
    # A few reads of a few alleles may be equal by chance.
    for pool in np.flatnonzero(np.count_nonzero(alt, axis=0) >= _MIN_COPIED_ALLELES).tolist():
        first = firsts.setdefault(sides[pool].tobytes() + alt[:, pool].tobytes() + depth[:, pool].tobytes(), pool)
        if first != pool:
            copies[pool] = first
    return copies


def _standardised(alt: Counts, depth: Counts) -> Floats:
    """Frequencies less their mean over the pools, in standard deviations of one chromosome; 0 without reads."""
    fraction, is_read = alt / np.maximum(depth, 1), depth > 0
    mean = fraction.sum(axis=1, keepdims=True) / np.maximum(is_read.sum(axis=1, keepdims=True), 1)
    return np.asarray((fraction - mean) * is_read / np.sqrt(np.maximum(mean * (1 - mean), 1e-12)))
