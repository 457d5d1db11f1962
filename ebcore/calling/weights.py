"""What the fit learns: named arrays of weights, and the ways in which the M step draws them to their defaults.

Every weight has a gamma or Dirichlet prior at its default, worth a few events. A large input overrules it, and a
small one leans on it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ebcore.alleles._layout import CONTEXTS, SNV_CONTEXTS
from ebcore.alleles.table import CONTEXTS_OF_KIND, REPEAT_NAMES, SHAPE_NAMES, TRANSITIONS
from ebcore.stats.arrays import Floats, shrunk_ratio

Weights = dict[str, Floats]

NEGLIGIBLE = 1e-30  # in place of a weight of 0, from which EM could not return

IS_TRANSITION = np.isin(np.arange(SNV_CONTEXTS), TRANSITIONS)
# How much more often a repeat varies in length than other sequence does, in round figures for our species.
_MUTABILITY = {
    "no repeat": 1,
    "homopolymer of 2": 1,
    "homopolymer of 3-4": 5,
    "homopolymer of 5-6": 25,
    "homopolymer of 7-8": 100,
    "homopolymer of 9-11": 500,
    "homopolymer of 12-15": 1250,
    "homopolymer of 16+": 1250,
    "tandem repeat of 8-15": 100,
    "tandem repeat of 16+": 1250,
}
INDEL_MUTABILITY = np.repeat([_MUTABILITY[name] for name in REPEAT_NAMES], len(SHAPE_NAMES))  # by indel context
# Contexts that are alike: transversions, transitions, and each class of repeat.
_FAMILIES = np.append(IS_TRANSITION, np.arange(CONTEXTS - SNV_CONTEXTS) // len(SHAPE_NAMES)).astype(np.intp)
# Repeats of more than two bases mutate by slippage, so the rate of other indels says little of theirs.
_MECHANISMS = (np.arange(CONTEXTS) >= SNV_CONTEXTS + 2 * len(SHAPE_NAMES)).astype(np.intp)
# The events that a default is worth. The overall rate may be anything, and the finer a class, the firmer its ratio.
_OVERALL_EVENTS, _FAMILY_EVENTS, _CONTEXT_EVENTS = 0.5, 4.0, 10.0


@dataclass(frozen=True)
class Weight:
    default: Floats
    axes: tuple[str, ...]
    # Over its last axis. Otherwise it holds odds against the baseline cause: independent errors on each strand.
    is_distribution: bool = False

    def __post_init__(self) -> None:
        assert self.default.ndim == len(self.axes), self.axes


def normalised(values: ArrayLike) -> Floats:
    array = np.asarray(values, np.float64)
    return array / array.sum(axis=-1, keepdims=True)


def dirichlet_update(counts: Floats, default: Floats, prior_events: float) -> Floats:
    return normalised(counts + prior_events * default)


def ratio_beyond_chance(seen: Floats, expected: Floats) -> Floats:
    """A default may be wrong a thousandfold, which a gamma prior denies. This is what chance cannot explain."""
    return (seen - np.sqrt(seen) - 1) / (expected + NEGLIGIBLE)


def raised_beyond_chance(counts: Floats, exposure: Floats, default: Floats) -> Floats:
    """Default odds by context, raised for SNVs and for indels to what the counts prove."""
    odds = default.copy()
    for rows in CONTEXTS_OF_KIND:
        odds[rows] *= np.maximum(ratio_beyond_chance(counts[rows].sum(), (default[rows] * exposure[rows]).sum()), 1)
    return odds


def odds_by_context(counts: Floats, exposure: Floats, default: Floats) -> Floats:
    """For SNVs and for indels, the default odds scaled to the counts: by mechanism, by family, and by context."""
    odds = default.copy()
    for rows in CONTEXTS_OF_KIND:
        own = np.arange(len(odds[rows]), dtype=np.intp)
        steps = (_MECHANISMS[rows], _OVERALL_EVENTS), (_FAMILIES[rows], _FAMILY_EVENTS), (own, _CONTEXT_EVENTS)
        for classes, events in steps:
            seen, expected = np.bincount(classes, counts[rows]), np.bincount(classes, odds[rows] * exposure[rows])
            odds[rows] *= shrunk_ratio(seen, expected, events).take(classes)
    return odds
