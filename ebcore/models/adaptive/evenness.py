"""Learns how evenly the haploids of a pool share its DNA, by trying each of a few values."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ebcore.alleles.table import AlleleTable
from ebcore.models.adaptive.alleles import Alleles, Map
from ebcore.models.adaptive.causes.variant import SPECTRUM_EVENTS, component_likelihoods
from ebcore.models.adaptive.experiment import Experiment
from ebcore.models.adaptive.grids import EVENNESS_CHOICES, ShareGrid
from ebcore.models.adaptive.weights import NEGLIGIBLE, Weights, dirichlet_update
from ebcore.models.arrays import Floats
from ebcore.models.carriers import COMPONENTS

_MOST_ALLELES = 1000  # that are tried: enough to tell the choices apart
_HIGHEST_LFDR = 0.99  # an allele that is surely no variant says nothing of pooling
_SPECTRUM_STEPS = 12
_LEAST_GAIN = 2.0  # in the log likelihood: sevenfold


def with_best_evenness(
    experiment: Experiment, weights: Weights, sample: AlleleTable, stands_for: Floats, lfdr: Floats, parallel_map: Map
) -> Experiment:
    """Keep the present evenness, unless another raises the likelihood clearly, beyond the sample's noise."""
    rows = np.flatnonzero((sample.alleles["length"] == 0) & (lfdr < _HIGHEST_LFDR))
    rows = rows[:: len(rows) // _MOST_ALLELES + 1]
    table, lfdr, stands_for, spectrum = sample[rows], lfdr[rows], stands_for[rows], weights["spectrum"][:COMPONENTS]
    choices = [replace(experiment, shares=ShareGrid(experiment.pools.prior, choice)) for choice in EVENNESS_CHOICES]
    likelihoods = list(parallel_map(lambda choice: component_likelihoods(Alleles(table, choice), weights), choices))
    now = EVENNESS_CHOICES.index(experiment.shares.evenness)
    present = likelihoods[now][1] + np.log(np.einsum("ac,c->a", likelihoods[now][0], spectrum) + 1e-300)

    def support(components: Floats, log_scale: Floats) -> Floats:
        """Each row's log likelihood, with the spectrum refitted: drift has taken up some of the unevenness."""
        components = components * ((1 - lfdr) * np.exp(np.clip(log_scale - present, -30, 30)))[:, None]
        refitted = spectrum
        for _ in range(_SPECTRUM_STEPS):
            totals = lfdr + np.einsum("ac,c->a", components, refitted) + NEGLIGIBLE
            counts = refitted * np.einsum("ac,a->c", components, stands_for / totals)
            refitted = dirichlet_update(counts, spectrum, SPECTRUM_EVENTS)
        return stands_for * np.log(totals)

    gains = np.array([support(*choice) for choice in likelihoods])
    gains -= gains[now]
    margins = gains.sum(axis=1) - np.sqrt((gains**2 * (1 - 1 / stands_for)).sum(axis=1)) - _LEAST_GAIN
    return choices[margins.argmax()] if margins.max() > 0 else experiment
