"""The weights of the mixture: their defaults, and the M step that moves them towards the data.

Every weight has a gamma or Dirichlet prior at its default, worth a few events. A large input overrules it, and a
small one leans on it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import CONTEXTS, SNV_CONTEXTS
from ebcore.models.adaptive.grids import ADDED, LEVELS, MULTIPLES, level_rates
from ebcore.models.adaptive.tables import Tables
from ebcore.models.arrays import Floats
from ebcore.models.base_rates import shrunk_ratio
from ebcore.models.carriers import COMPONENTS

SETTINGS = 6
ERROR, VARIANT, MISALIGNED, MISMAPPED = range(4)
NEAR_END, POORLY_PLACED, CROWDED = range(3)

# A first axis of 2 is for SNVs and indels, but in "spread". Odds are against errors that arise on each strand apart.
WEIGHTS = np.dtype(
    [
        ("strand", "f8", (CONTEXTS, LEVELS)),  # P(error level) on one strand, by the context as it is sequenced
        ("shared", "f8", (CONTEXTS, LEVELS)),  # the odds of a level that both strands share
        ("spread", "f8", (2, 4)),  # P(an added rate differs so much between pools), for each of the two above
        ("variant", "f8", CONTEXTS),  # the odds of a variant
        ("spectrum", "f8", (2, COMPONENTS + 1)),  # P(component | variant)
        ("artefact", "f8", (2, 2, SETTINGS)),  # the odds of misalignment and of mismapping, in each setting
        ("marks", "f8", (2, 4, 3, 4)),  # P(excess of a mark | cause)
    ]
)
Weights = NDArray[Any]

_KINDS = (slice(0, SNV_CONTEXTS), slice(SNV_CONTEXTS, CONTEXTS))
_IS_TRANSITION = np.isin(np.arange(SNV_CONTEXTS), (2, 7, 8, 13))
_TINY = 1e-30
# These are never learnt: if they were, an artefact could come to look just like a variant.
_DEFINING_MARKS = ((VARIANT, NEAR_END), (VARIANT, POORLY_PLACED), (MISALIGNED, NEAR_END), (MISMAPPED, POORLY_PLACED))


def default_weights(tables: Tables) -> Weights:
    """Round figures for short reads of a species about as diverse as ours."""
    weights = np.zeros((), WEIGHTS)
    # One strand in a thousand has an added rate above 1%, and the tail thins about as 1 / sqrt(rate).
    tail = ADDED**-0.5 * (1 - ADDED)
    tail *= 1e-3 / tail[ADDED > 0.01].sum()
    weights["strand"][_KINDS[0]] = [0.02, 0.08, 0.8, 0.08, 0.01, 1e-3, 1e-4, *tail]
    weights["strand"][_KINDS[1]] = [0.02, 0.08, 0.8, 0.08, 0.01, 1e-3, 1e-4, *tail / 100]
    weights["strand"] /= weights["strand"].sum(axis=1, keepdims=True)
    weights["shared"][_KINDS[0]] = [0.01, 0.01, 0.01, 0.01, 1e-3, 1e-4, 1e-5, *tail / 30]
    # Slippage is a property of the repeat, so both strands share it, and it differs much from one to the next.
    weights["shared"][_KINDS[1]] = [0.2, 0.2, 0.2, 0.2, 0.05, 0.01, 2e-3, *tail / 300]
    weights["spread"] = [[0.6, 0.25, 0.12, 0.03], [0.6, 0.3, 0.1, _TINY]]
    # Three sites in a thousand vary, with twice as many transitions as transversions. Long repeats often do.
    weights["variant"][_KINDS[0]] = np.where(_IS_TRANSITION, 2e-3, 5e-4)
    weights["variant"][_KINDS[1]] = np.repeat([4e-5, 2e-4, 1e-3, 4e-3, 2e-2, 5e-2, 4e-3, 5e-2], 4)
    weights["spectrum"] = [*0.99 * tables.prior.neutral_spectrum, 0.01]
    # Misalignment: no indel nearby, a rare one, a common one; each without and with a long homopolymer.
    # Mismapping: by the share of ambiguous reads. Without marks on the reads, only the setting can tell of either.
    weights["artefact"][0] = [[2e-5, 2e-3, 1e-3, 5e-3, 5e-3, 1e-2], [2e-5, 1e-4, 3e-4, 1e-3, 3e-3, _TINY]]
    weights["artefact"][1] = weights["artefact"][0] / 20
    if not tables.has_marks:
        weights["artefact"][:, :, 0] = _TINY
    none, some = [0.97, 0.02, 0.007, 0.003], [0.25, 0.25, 0.25, 0.25]
    weights["marks"][:, ERROR] = [[0.7, 0.2, 0.07, 0.03], [0.7, 0.2, 0.07, 0.03], [0.4, 0.3, 0.2, 0.1]]
    # A variant's reads are like any others, but that it may be linked to a neighbour, which lowers their MAPQ too.
    weights["marks"][:, VARIANT] = [none, [0.9, 0.06, 0.03, 0.01], [0.7, 0.15, 0.05, 0.1]]
    weights["marks"][1, VARIANT, POORLY_PLACED] = [0.7, 0.15, 0.1, 0.05]  # and so does a gap
    weights["marks"][:, MISALIGNED] = [[0.02, 0.18, 0.35, 0.45], [0.6, 0.2, 0.1, 0.1], some]
    weights["marks"][:, MISMAPPED] = [[0.6, 0.2, 0.1, 0.1], [0.05, 0.1, 0.25, 0.6], some]
    return weights


class WeightFitter:
    """The M step, for one sample."""

    def __init__(
        self,
        tables: Tables,
        contexts: NDArray[np.uint8],
        settings: NDArray[np.intp],
        stands_for: Floats,
        stranded: bool,
    ) -> None:
        self._defaults = default_weights(tables)
        self._stranded = stranded
        # Alleles with the same context and settings have the same prior odds, so they are counted together.
        cells = np.ravel_multi_index((contexts, *settings.T), (CONTEXTS, SETTINGS, SETTINGS))
        self._alleles = np.bincount(cells, stands_for, CONTEXTS * SETTINGS**2).reshape(CONTEXTS, SETTINGS, SETTINGS)
        self.set_rates(tables)

    def set_rates(self, tables: Tables) -> None:
        """An error that both strands and all pools share looks like a variant. Unless controls tell the two apart,
        such errors are taken to be ever rarer as their rate nears and passes that of one carrier."""
        base = tables.rates.mean.mean(axis=(0, 1))
        limit = np.maximum(tables.least_frequency.mean() / 4, 2.5 * base)
        self._is_capped = (level_rates(base) > limit[:, None]) & (not tables.is_control.any())

    def start(self) -> Weights:
        weights = self._defaults.copy()
        self._constrain(weights)
        return weights

    def update(self, weights: Weights, counts: Weights) -> Weights:
        new, defaults = np.zeros((), WEIGHTS), self._defaults
        kind_of = (np.arange(CONTEXTS) >= SNV_CONTEXTS).astype(int)
        misaligned, mismapped = weights["artefact"][kind_of].transpose(1, 0, 2)
        odds = (1 + weights["shared"].sum(axis=1) + weights["variant"])[:, None, None]
        exposure = self._alleles / (odds + misaligned[:, :, None] + mismapped[:, None, :])
        by_context = exposure.sum(axis=(1, 2))

        for kind, contexts in enumerate(_KINDS):
            strands = counts["strand"][contexts].sum(axis=1, keepdims=True)
            new["strand"][contexts] = _shrink(counts["strand"][contexts], strands, defaults["strand"][contexts])
            new["shared"][contexts] = _shrink(
                counts["shared"][contexts], by_context[contexts, None], defaults["shared"][contexts]
            )
            new["variant"][contexts] = self._variant_odds(kind, counts["variant"][contexts], by_context[contexts])
            for cause, other_axis in enumerate((2, 1)):
                default = defaults["artefact"][kind, cause]
                expected = default * exposure[contexts].sum(axis=(0, other_axis))
                new["artefact"][kind, cause] = default * shrunk_ratio(counts["artefact"][kind, cause], expected, 1.0)
        new["strand"] /= new["strand"].sum(axis=1, keepdims=True)
        new["spread"] = _dirichlet(counts["spread"], defaults["spread"], 20)
        new["spectrum"][0] = _dirichlet(counts["spectrum"][0], defaults["spectrum"][0], 20)
        new["spectrum"][1] = _dirichlet(counts["spectrum"][1], new["spectrum"][0], 100)
        new["marks"] = _dirichlet(counts["marks"], defaults["marks"], 30)
        for cause, mark in _DEFINING_MARKS:
            new["marks"][:, cause, mark] = defaults["marks"][:, cause, mark]
        self._constrain(new)
        return new

    def _variant_odds(self, kind: int, variants: Floats, exposure: Floats) -> Floats:
        """The defaults, scaled to the data: overall, then by transition or by repeat class, then by context."""
        odds = self._defaults["variant"][_KINDS[kind]].copy()
        size = len(odds)
        for groups, prior_events in (
            (np.zeros(size, int), 0.5),
            (np.arange(size) // 4 if kind else _IS_TRANSITION, 4.0),
        ):
            groups = groups.astype(int)
            odds *= shrunk_ratio(np.bincount(groups, variants), np.bincount(groups, odds * exposure), prior_events)[
                groups
            ]
        return odds * shrunk_ratio(variants, odds * exposure, 10.0)

    def _constrain(self, weights: Weights) -> None:
        if not self._stranded:  # then all errors are shared ones
            weights["strand"] = np.where(MULTIPLES.tolist() + [0] * len(ADDED) == np.ones(LEVELS), 1, _TINY)
        shared = weights["shared"]
        for level in range(1, LEVELS):
            if level != len(MULTIPLES):
                capped = self._is_capped[:, level]
                shared[capped, level] = np.minimum(shared[capped, level], _DECAY * shared[capped, level - 1])
        np.maximum(shared, _TINY, out=shared)


_DECAY = 0.3


def _shrink(counts: Floats, exposure: Floats, defaults: Floats) -> Floats:
    """Rates by context and level, drawn towards the level's rate over all contexts, and that towards its default."""
    pooled = defaults * shrunk_ratio(counts.sum(axis=0), (defaults * exposure).sum(axis=0), 0.5)
    return pooled * shrunk_ratio(counts, pooled * exposure, 5.0)


def _dirichlet(counts: Floats, defaults: Floats, prior_events: float) -> Floats:
    weights = counts + prior_events * defaults
    return weights / weights.sum(axis=-1, keepdims=True)
