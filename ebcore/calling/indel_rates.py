"""The rates at which reads stutter, for any platform: (R1) of docs/methods.md.

Long repeats are few, and often truly vary. But on every platform the rate rises with the repeat's length, towards one
ceiling. So each class starts from where the class before it lies on the way from Illumina's rates to that ceiling.
"""

from __future__ import annotations

import numpy as np

from ebcore.alleles._layout import SNV_CONTEXTS, SOURCE
from ebcore.alleles.table import REPEAT_NAMES, SHAPE_NAMES, AlleleTable
from ebcore.stats.arrays import Classes, Floats, shrunk_ratio

# For one unit, in round figures for Illumina libraries made with PCR; and the class that each starts from.
_CLASSES = {
    "no repeat": (5e-6, None),
    "homopolymer of 2": (1e-5, "no repeat"),
    "homopolymer of 3-4": (2e-5, "homopolymer of 2"),
    "homopolymer of 5-6": (1e-4, "homopolymer of 3-4"),
    "homopolymer of 7-8": (5e-4, "homopolymer of 5-6"),
    "homopolymer of 9-11": (3e-3, "homopolymer of 7-8"),
    "homopolymer of 12-15": (1.5e-2, "homopolymer of 9-11"),
    "homopolymer of 16+": (5e-2, "homopolymer of 12-15"),
    "tandem repeat of 8-15": (3e-4, "homopolymer of 3-4"),
    "tandem repeat of 16+": (1e-2, "tandem repeat of 8-15"),
}
_BY_SHAPE = np.array([0.1 if "longer" in name else 1 for name in SHAPE_NAMES])
_DEFAULTS = np.array([_CLASSES[name][0] * _BY_SHAPE for name in REPEAT_NAMES])
DEFAULT_RATES = _DEFAULTS.ravel()

_CEILING = 0.2  # the lengths on either side of the true one, and that itself, must share the reads
_FIRST_ERRORS, _CLASS_ERRORS, _POOL_ERRORS = 0.5, 2.0, 5.0  # that a starting rate is worth
_SITE_ERRORS = 3.0  # sites differ so much that one tells no more than about this many errors would
_MAX_SOURCE = 0.25  # of the reads; with more of an allele that errs into it, a site says little of its base rate


def indel_rates(table: AlleleTable, weights: Floats) -> Floats:
    """Pools x indel contexts."""
    rows = np.flatnonzero(table.alleles["context"] >= SNV_CONTEXTS)
    table, weights = table[rows], weights[rows]
    alt, depth = table.alt.astype(np.float64), table.depth.astype(np.float64)
    weights = weights * (table.counts[..., SOURCE].sum(axis=(1, 2)) <= _MAX_SOURCE * depth.sum(axis=1))
    repeats, shapes = np.divmod(table.alleles["context"] - SNV_CONTEXTS, len(SHAPE_NAMES))
    overall, by_pool = _DEFAULTS.copy(), np.empty((*_DEFAULTS.shape, depth.shape[1]))
    for repeat, name in enumerate(REPEAT_NAMES):
        before, own = REPEAT_NAMES.index(_CLASSES[name][1] or name), np.flatnonzero(repeats == repeat)
        sites, reads = (shapes[own], weights[own]), (alt[own], depth[own])
        start = _along(overall[before], _DEFAULTS[before], _DEFAULTS[repeat])[:, None]
        pooled = (each.sum(axis=1, keepdims=True) for each in reads)
        rates = _fitted(start, *sites, *pooled, events=_CLASS_ERRORS if repeat else _FIRST_ERRORS)
        overall[repeat] = rates[:, 0]
        # A pool of another platform stands as far from the others as it did in the class before.
        starts = _along(by_pool[before], overall[before, :, None], rates) if repeat else rates
        by_pool[repeat] = _fitted(starts, *sites, *reads, events=_POOL_ERRORS)
    return by_pool.reshape(-1, depth.shape[1]).T


def _along(rate: Floats, usual: Floats, next_usual: Floats) -> Floats:
    """The rate that has come as far from `next_usual` towards the ceiling, in logs, as `rate` has from `usual`."""
    distances = np.log(np.minimum([usual, next_usual], 0.9 * _CEILING) / _CEILING)
    left = np.clip(np.log(rate / _CEILING) / distances[0], 0, None)
    return np.where(left < 1, _CEILING * np.exp(distances[1] * left), rate * next_usual / usual)


def _fitted(start: Floats, shapes: Classes, weights: Floats, alt: Floats, depth: Floats, *, events: float) -> Floats:
    """Shapes x columns. A start may be wrong a thousandfold, so what chance cannot explain is believed."""
    rate, by_shape = start, (np.arange(len(SHAPE_NAMES))[:, None] == shapes) * weights
    for _ in range(2):
        worth = 1 / (1 + depth * rate[shapes] / _SITE_ERRORS)
        seen, exposure = (np.einsum("sa,ac->sc", by_shape, worth * reads) for reads in (alt, depth))
        beyond_chance = (seen - 2 * np.sqrt(seen) - 1) / np.maximum(exposure, 1)
        rate = np.maximum(start * shrunk_ratio(seen, start * exposure, events), beyond_chance)
    return np.minimum(rate, _CEILING)
