"""The weights of the mixture: their layout, their defaults, and the limits that the fit keeps them within."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import CONTEXTS, SNV_CONTEXTS
from ebcore.models.adaptive._mixture import WEIGHTS_BYTES
from ebcore.models.adaptive._updates import WeightFitter
from ebcore.models.adaptive.experiment import Tables
from ebcore.models.adaptive.grids import ADDED, LEVELS, MULTIPLES, level_rates
from ebcore.models.arrays import Floats
from ebcore.models.carriers import COMPONENTS, DRIFTS

SETTINGS = 6
ERROR, VARIANT, MISALIGNED, MISMAPPED = range(4)
POORLY_PLACED = 1  # the second of the marks; see `alleles.table.ALLELE`

# A first axis of 2 is for SNVs and indels, but in "spread". Odds are against errors that arise on each strand apart.
WEIGHTS = np.dtype(
    [
        ("strand", "f8", (CONTEXTS, LEVELS)),  # P(error level) on one strand, by the context as it is sequenced
        ("shared", "f8", (CONTEXTS, LEVELS)),  # the odds of a level that both strands share
        ("spread", "f8", (2, 2, 4)),  # P(so much spread over pools), for the two above and for mild and hot rates
        ("variant", "f8", CONTEXTS),  # the odds of a variant
        ("spectrum", "f8", COMPONENTS + 1),  # P(component | variant)
        ("artefact", "f8", (2, 2, SETTINGS)),  # the odds of misalignment and of mismapping, in each setting
        ("marks", "f8", (2, 4, 3, 4)),  # P(excess of a mark | cause)
    ]
)
assert WEIGHTS.itemsize == WEIGHTS_BYTES, "this layout and that of model.pxd have come apart"
Weights = NDArray[Any]

_KINDS = (slice(0, SNV_CONTEXTS), slice(SNV_CONTEXTS, CONTEXTS))
_IS_TRANSITION = np.isin(np.arange(SNV_CONTEXTS), (2, 7, 8, 13))
# Contexts whose odds of a variant are learnt together: transversions, transitions, and each class of repeat.
_GROUPS = np.append(_IS_TRANSITION, np.arange(CONTEXTS - SNV_CONTEXTS) // 4).astype(np.uint8)
_TINY = 1e-30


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


def weight_fitter(tables: Tables, stranded: bool, uniform: bool, depth: float) -> WeightFitter:
    """With `uniform`, no site has an error rate of its own. `depth` is that of a typical site, without the controls."""
    # An error that both strands and all pools share looks like a variant. Unless controls tell the two apart,
    # such errors are taken to be ever rarer as their rate nears and passes that of one carrier.
    base = tables.rates.mean.mean(axis=(0, 1))
    limit = np.maximum(tables.least_frequency.mean() / 4, 2.5 * base)
    is_capped = (level_rates(base) > limit[:, None]) & (not tables.is_control.any())
    is_capped[:, [0, len(MULTIPLES)]] = False  # each starts a ladder
    reads = depth * np.repeat(tables.prior.frequencies, len(DRIFTS)) / tables.presence
    is_faint = np.append(reads < 3, False) & (not uniform)
    return WeightFitter(default_weights(tables), _GROUPS, is_capped, is_faint, stranded, uniform)


def count_alleles(contexts: NDArray[np.uint8], settings: NDArray[np.intp], stands_for: Floats) -> Floats:
    """Contexts x settings x settings. The alleles of one cell have the same prior odds."""
    shape = (CONTEXTS, SETTINGS, SETTINGS)
    cells = np.ravel_multi_index((contexts, *settings.T), shape)
    return np.bincount(cells, stands_for, np.prod(shape)).reshape(shape).astype(np.float64)
