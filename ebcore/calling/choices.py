"""Learns how a variant's reads scatter, by trying a few values: over haploids, libraries, strands and controls."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ebcore.alleles.table import AlleleTable
from ebcore.calling._sizes import COMPONENTS
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes.variant import SPECTRUM_EVENTS, component_likelihoods
from ebcore.calling.controls import LEAK_CHANCES
from ebcore.calling.experiment import Experiment
from ebcore.calling.grids import EVENNESS_CHOICES, STRAND_BIASES, TEMPLATE_CHOICES, FractionGrid
from ebcore.calling.protocol import Map
from ebcore.calling.weights import NEGLIGIBLE, Weights, dirichlet_update
from ebcore.stats.arrays import Floats

_MAX_LFDR = 0.99  # an allele that is surely an error says nothing of how variants scatter
_FAINT_READS = 2  # in any pool; with no more, it may be no error but a variant that was hardly read
_MAX_LIKELY, _MAX_FAINT = 2000, 400  # alleles that are tried; each tells the choices apart by about 0.005 in logs
_SUREST_LOG = 30  # no single allele may favour one choice by more
_SPECTRUM_STEPS = 12
_MIN_GAIN = 2.0  # in the log likelihood: sevenfold
_MIN_GAIN_OF_LEAK = 10.0  # each variant that leaks gains up to 3, and one or two make no contamination


def with_best_choices(
    experiment: Experiment, weights: Weights, sample: AlleleTable, stands_for: Floats, lfdr: Floats, parallel_map: Map
) -> Experiment:
    is_snv, is_likely = sample.alleles["length"] == 0, lfdr < _MAX_LFDR
    # The more variants scatter, the more of them give too few reads to be seen. Leaving those out would favour less.
    is_faint = ~is_likely & (sample.alt.max(axis=1) <= _FAINT_READS)
    strides = np.zeros(len(sample))
    for is_own, most in ((is_likely, _MAX_LIKELY), (is_faint, _MAX_FAINT)):
        own = np.flatnonzero(is_snv & is_own)
        stride = len(own) // most + 1
        strides[own[::stride]] = stride
    rows, stands_for = np.flatnonzero(strides), stands_for * strides
    table, stands_for, lfdr = sample[rows], stands_for[rows], lfdr[rows]
    for rivals_of, min_gain in (
        (_other_evennesses, _MIN_GAIN),
        (_other_templates, _MIN_GAIN),
        (_other_strand_biases, _MIN_GAIN),
        (_other_leaks, _MIN_GAIN_OF_LEAK),
    ):
        if rivals := rivals_of(experiment):
            choices = [experiment, *rivals]
            gains = _gains(choices, weights, table, stands_for, lfdr, parallel_map)
            if gains.max() > min_gain:
                experiment = choices[gains.argmax()]
    return experiment


def _other_evennesses(experiment: Experiment) -> list[Experiment]:
    grid, pools = experiment.fractions, experiment.pools
    choices = [choice for choice in EVENNESS_CHOICES if choice != grid.evenness and (pools.haploids > 2).any()]
    return [replace(experiment, fractions=FractionGrid(pools.prior, choice, grid.templates)) for choice in choices]


def _other_templates(experiment: Experiment) -> list[Experiment]:
    grid, pools = experiment.fractions, experiment.pools
    choices = [choice for choice in TEMPLATE_CHOICES if choice != grid.templates and pools.has_replicate.any()]
    return [replace(experiment, fractions=FractionGrid(pools.prior, grid.evenness, choice)) for choice in choices]


def _other_strand_biases(experiment: Experiment) -> list[Experiment]:
    return [
        replace(experiment, strand_bias=strand_bias)
        for strand_bias in STRAND_BIASES
        if strand_bias != experiment.strand_bias and experiment.stranded
    ]


def _other_leaks(experiment: Experiment) -> list[Experiment]:
    """What has drifted up from a population would pass for a leak into it."""
    may_leak = experiment.pools.has_controls and not experiment.pools.is_population.any()
    chances = [chance for chance in LEAK_CHANCES if chance != experiment.leak_chance and may_leak]
    return [replace(experiment, leak_chance=chance) for chance in chances]


def _gains(
    choices: list[Experiment], weights: Weights, table: AlleleTable, stands_for: Floats, lfdr: Floats, parallel_map: Map
) -> Floats:
    """By how much each raises the log likelihood of the first, beyond the sample's noise."""
    spectrum = weights["spectrum"][:COMPONENTS]
    likelihoods = list(parallel_map(lambda choice: component_likelihoods(Alleles(table, choice), weights), choices))
    present = likelihoods[0][1] + np.log(np.einsum("ac,c->a", likelihoods[0][0], spectrum) + 1e-300)

    def support(components: Floats, log_scale: Floats) -> Floats:
        """Each row's log likelihood, with the spectrum refitted: drift has taken up some of the unevenness."""
        components = (
            components * ((1 - lfdr) * np.exp(np.clip(log_scale - present, -_SUREST_LOG, _SUREST_LOG)))[:, None]
        )
        refitted = spectrum
        for _ in range(_SPECTRUM_STEPS):
            totals = lfdr + np.einsum("ac,c->a", components, refitted) + NEGLIGIBLE
            counts = refitted * np.einsum("ac,a->c", components, stands_for / totals)
            refitted = dirichlet_update(counts, spectrum, SPECTRUM_EVENTS)
        return stands_for * np.log(totals)

    gains = np.array([support(*choice) for choice in likelihoods])
    gains -= gains[0]
    return gains.sum(axis=1) - np.sqrt((gains**2 * (1 - 1 / stands_for)).sum(axis=1))
