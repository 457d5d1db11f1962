"""Draws the error rates of sites from a fitted null, for the report's check of the fit."""

from __future__ import annotations

import numpy as np

from ebcore.alleles._layout import DEPTH
from ebcore.alleles.table import AlleleTable
from ebcore.calling._sizes import RATE_CLASSES
from ebcore.calling.causes.errors import as_reversed
from ebcore.calling.fit import AdaptiveFit
from ebcore.calling.grids import RATE_CLASS_SHAPES, rate_class_rates
from ebcore.calling.protocol import SiteRates
from ebcore.stats.arrays import Floats, draw_rows

_NULL_DRAWS = 12_000


def draw_null_sites(fit: AdaptiveFit, snvs: AlleleTable, stands_for: Floats) -> SiteRates:
    """Depths and error rates of sites under the null, with weights: the rare rate classes are drawn far too often."""
    rng = np.random.default_rng(0)
    contexts = snvs.alleles["context"]
    depths = snvs.counts[..., DEPTH].sum(axis=1, dtype=np.int64)
    errors = np.zeros(depths.shape)
    for context in np.unique(contexts):
        own = contexts == context
        errors[own] = np.einsum("aps,ps->as", snvs.counts[own, :, :, DEPTH], fit.experiment.rates.mean[..., context])
    rows = draw_rows(rng, stands_for, _NULL_DRAWS)
    contexts, depths, errors = contexts[rows], depths[rows], errors[rows]
    depth = depths.sum(axis=1)

    apart, apart_weight = np.zeros(len(rows)), np.ones(len(rows))
    for strand, sequenced in enumerate((contexts, as_reversed(contexts))):
        base = errors[:, strand] / np.maximum(depths[:, strand], 1)
        rate, weight = _draw_rates(rng, base, fit.weights["strand_rate_classes"][sequenced])
        apart += rate * depths[:, strand] / np.maximum(depth, 1)
        apart_weight *= weight
    shared, shared_weight = _draw_rates(
        rng, errors.sum(axis=1) / np.maximum(depth, 1), fit.weights["shared_rate_classes"][contexts]
    )
    odds = 1 + fit.weights["shared_rate_classes"][contexts].sum(axis=1)
    rates = np.minimum(np.append(apart, shared), 1)
    return SiteRates(np.tile(depth, 2), rates, np.append(apart_weight / odds, shared_weight / odds))


def _draw_rates(rng: np.random.Generator, base: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """For each row of `masses` (sites x rate classes): an error rate, and its importance weight."""
    proposal = 0.6 * masses / masses.sum(axis=1, keepdims=True) + 0.4 / RATE_CLASSES
    rate_classes = (proposal.cumsum(axis=1)[:, :-1] < rng.random((len(base), 1))).sum(axis=1)
    chosen = np.arange(len(base)), rate_classes
    mean, shape = np.clip(rate_class_rates(base)[chosen], 1e-12, 1 - 1e-9), RATE_CLASS_SHAPES[rate_classes]
    return rng.beta(shape / (1 - mean), shape / mean), masses[chosen] / proposal[chosen]
