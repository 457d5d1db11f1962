"""The weights of the mixture: their defaults, and the M step that moves them towards the data.

Every weight has a gamma or Dirichlet prior at its default, worth a few events. A large input overrules it, and a
small one leans on it.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import CONTEXTS, SNV_CONTEXTS
from ebcore.models.adaptive._mixture import WEIGHTS_BYTES
from ebcore.models.adaptive.grids import ADDED, LEVELS, MULTIPLES, ORDINARY, level_rates
from ebcore.models.adaptive.tables import Tables
from ebcore.models.arrays import Floats
from ebcore.models.base_rates import shrunk_ratio
from ebcore.models.carriers import COMPONENTS, DRIFTS

SETTINGS = 6
ERROR, VARIANT, MISALIGNED, MISMAPPED = range(4)
NEAR_END, POORLY_PLACED, CROWDED = range(3)

# A first axis of 2 is for SNVs and indels, but in "spread". Odds are against errors that arise on each strand apart.
WEIGHTS = np.dtype(
    [
        ("strand", "f8", (CONTEXTS, LEVELS)),  # P(error level) on one strand, by the context as it is sequenced
        ("shared", "f8", (CONTEXTS, LEVELS)),  # the odds of a level that both strands share
        ("spread", "f8", (2, 2, 4)),  # P(so much spread over pools), for the two above and for mild and hot rates
        ("variant", "f8", CONTEXTS),  # the odds of a variant
        ("spectrum", "f8", (2, COMPONENTS + 1)),  # P(component | variant)
        ("artefact", "f8", (2, 2, SETTINGS)),  # the odds of misalignment and of mismapping, in each setting
        ("marks", "f8", (2, 4, 3, 4)),  # P(excess of a mark | cause)
    ]
)
assert WEIGHTS.itemsize == WEIGHTS_BYTES, "this layout and that of model.pxd have come apart"
Weights = NDArray[Any]

_KINDS = (slice(0, SNV_CONTEXTS), slice(SNV_CONTEXTS, CONTEXTS))
_IS_TRANSITION = np.isin(np.arange(SNV_CONTEXTS), (2, 7, 8, 13))
_TINY = 1e-30
_DECAY = 0.3  # from one capped level to the next: about as 1 / rate^2
# These are never learnt: if they were, an artefact could come to look just like a variant.
_DEFINING_MARKS = ((VARIANT, NEAR_END), (MISALIGNED, NEAR_END), (MISMAPPED, POORLY_PLACED))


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
    weights["spread"] = [[[0.6, 0.25, 0.12, 0.03]], [[0.6, 0.3, 0.1, _TINY]]]
    # Three sites in a thousand vary, with twice as many transitions as transversions. Long repeats often do.
    weights["variant"][_KINDS[0]] = np.where(_IS_TRANSITION, 2e-3, 5e-4)
    weights["variant"][_KINDS[1]] = np.repeat([4e-5, 2e-4, 1e-3, 4e-3, 2e-2, 5e-2, 4e-3, 5e-2], 4)
    weights["spectrum"] = [*0.99 * tables.prior.neutral_spectrum, 0.01]
    # Misalignment: no indel nearby, a rare one, a common one; each without and with a long homopolymer.
    # Mismapping: by the share of ambiguous reads. Without marks on the reads, only the setting can tell of either.
    weights["artefact"][0] = [[2e-5, 2e-3, 1e-3, 5e-3, 5e-3, 1e-2], [2e-5, 1e-4, 3e-4, 1e-3, 3e-3, _TINY]]
    weights["artefact"][1] = weights["artefact"][0] / 20
    if not tables.has_marks:
        weights["artefact"][:, 0] /= 10  # samtools masks most misaligned bases when it writes a pileup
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
    """The M step. With `uniform`, no site has an error rate of its own."""

    def __init__(self, tables: Tables, stranded: bool, uniform: bool, depth: float) -> None:
        """`depth` is that of a typical site, over all pools but the controls."""
        self._defaults, self._stranded, self._uniform = default_weights(tables), stranded, uniform
        # An error that both strands and all pools share looks like a variant. Unless controls tell the two apart,
        # such errors are taken to be ever rarer as their rate nears and passes that of one carrier.
        base = tables.rates.mean.mean(axis=(0, 1))
        limit = np.maximum(tables.least_frequency.mean() / 4, 2.5 * base)
        self._is_capped = (level_rates(base) > limit[:, None]) & (not tables.is_control.any())
        self._is_capped[:, [0, len(MULTIPLES)]] = False  # each starts a ladder
        reads = depth * np.repeat(tables.prior.frequencies, len(DRIFTS)) / tables.presence
        self._is_faint = np.append(reads < 3, False) & (not uniform)

    def start(self) -> Weights:
        return self._constrained(self._defaults.copy())

    def update(self, weights: Weights, counts: Weights, alleles: Floats) -> Weights:
        """`counts` are the E step's, and `alleles` is from `count_alleles`."""
        new, defaults = np.zeros((), WEIGHTS), self._defaults
        exposure = alleles / total_odds(weights)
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
        # Indels have no qualities to tell their rarest variants from errors, so they take the spectrum of the SNVs.
        new["spectrum"] = self._spectrum(counts["spectrum"][0])
        new["marks"] = _dirichlet(counts["marks"], defaults["marks"], 30)
        for cause, mark in _DEFINING_MARKS:
            new["marks"][:, cause, mark] = defaults["marks"][:, cause, mark]
        return self._constrained(new)

    def _spectrum(self, counts: Floats) -> Floats:
        """A variant too faint to give three reads looks like an error, and EM could claim any number of those.

        So where errors of a site's own compete, the prior is firm, and faint variants may be no more than three times
        as common as the clear ones imply.
        """
        neutral, faint = self._defaults["spectrum"][0], self._is_faint
        spectrum = _dirichlet(counts, neutral, 2 if self._uniform else 20)
        most = 3 * neutral * spectrum[~faint].sum() / neutral[~faint].sum()
        spectrum = np.where(faint, np.minimum(spectrum, most), spectrum)
        return spectrum / spectrum.sum()

    def _variant_odds(self, kind: int, variants: Floats, exposure: Floats) -> Floats:
        """The defaults, scaled to the data: overall, then by transition or by repeat class, then by context."""
        odds: Floats = self._defaults["variant"][_KINDS[kind]]
        odds = odds * shrunk_ratio(variants.sum(), (odds * exposure).sum(), 0.5)
        groups = np.arange(len(odds)) // 4 if kind else _IS_TRANSITION.astype(int)
        odds = odds * shrunk_ratio(np.bincount(groups, variants), np.bincount(groups, odds * exposure), 4.0)[groups]
        return odds * shrunk_ratio(variants, odds * exposure, 10.0)

    def _constrained(self, weights: Weights) -> Weights:
        if not self._stranded:  # then every error of a site's own is a shared one
            weights["strand"] = np.where(np.arange(LEVELS) == ORDINARY, 1, _TINY)
        # Where no read is ambiguous, mismapping stays rare. Some aligners lower the MAPQ of every read with a variant.
        weights["artefact"][:, 1, 0] = np.minimum(
            weights["artefact"][:, 1, 0], 10 * self._defaults["artefact"][:, 1, 0]
        )
        shared = weights["shared"]
        for level in np.flatnonzero(self._is_capped.any(axis=0)):
            np.minimum(
                shared[:, level], _DECAY * shared[:, level - 1], out=shared[:, level], where=self._is_capped[:, level]
            )
        weights["shared"] = _TINY if self._uniform else np.maximum(shared, _TINY)
        return weights


def count_alleles(contexts: NDArray[np.uint8], settings: NDArray[np.intp], stands_for: Floats) -> Floats:
    """Contexts x settings x settings. The alleles of one cell have the same prior odds."""
    shape = (CONTEXTS, SETTINGS, SETTINGS)
    cells = np.ravel_multi_index((contexts, *settings.T), shape)
    return np.bincount(cells, stands_for, np.prod(shape)).reshape(shape).astype(np.float64)


def total_odds(weights: Weights) -> Floats:
    """For each cell of `count_alleles`, the sum that turns its odds into probabilities."""
    misaligned, mismapped = weights["artefact"][(np.arange(CONTEXTS) >= SNV_CONTEXTS).astype(int)].transpose(1, 0, 2)
    odds = 1 + weights["shared"].sum(axis=1) + weights["variant"]
    return odds[:, None, None] + misaligned[:, :, None] + mismapped[:, None, :]


def extrapolated(before: Weights, now: Weights, momentum: float) -> Weights:
    """Nesterov's look ahead, in logs. EM alone crawls where two weights explain the same alleles."""
    old, new = before.reshape(1).view(np.float64), now.reshape(1).view(np.float64)
    ahead = (new * np.clip(new / old, 0.5, 2) ** momentum).view(WEIGHTS).reshape(())
    for name in ("strand", "spread", "spectrum", "marks"):
        ahead[name] /= ahead[name].sum(axis=-1, keepdims=True)
    return ahead


def _shrink(counts: Floats, exposure: Floats, defaults: Floats) -> Floats:
    """Rates by context and level, drawn towards the level's rate over all contexts, and that towards its default."""
    seen, expected = _smoothed(counts.sum(axis=0)), _smoothed((defaults * exposure).sum(axis=0)) + _TINY
    # A default may be wrong a thousandfold, which a gamma prior denies: believe what chance cannot explain.
    pooled = defaults * np.maximum(shrunk_ratio(seen, expected, 0.5), (seen - np.sqrt(seen) - 1) / expected)
    return pooled * shrunk_ratio(counts, pooled * exposure, 5.0)


def _smoothed(by_level: Floats) -> Floats:
    """Share a little with the neighbouring added levels. Left alone, the fit would leave holes between spikes."""
    added = by_level[len(MULTIPLES) :]
    padded = np.concatenate([added[:1], added, added[-1:]])
    return np.concatenate([by_level[: len(MULTIPLES)], 0.8 * added + 0.1 * (padded[:-2] + padded[2:])])


def _dirichlet(counts: Floats, defaults: Floats, prior_events: float) -> Floats:
    weights = counts + prior_events * defaults
    return weights / weights.sum(axis=-1, keepdims=True)
