"""Maximises the adaptive model's marginal likelihood over a weighted sample of alleles."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import AlleleTable
from ebcore.models.adaptive._likelihood import Likelihood
from ebcore.models.adaptive._mixture import EVIDENCE_BYTES, expected_counts, posterior, settings
from ebcore.models.adaptive.grids import EVENNESS_CHOICES
from ebcore.models.adaptive.tables import Tables
from ebcore.models.adaptive.weights import WeightFitter, Weights, count_alleles, extrapolated, total_odds
from ebcore.models.arrays import Floats
from ebcore.models.carriers import COMPONENTS

# Like the built-in, but free to use threads.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

# Each round computes the likelihoods at the present base rates, and then takes this many EM steps on the weights.
_ROUNDS = (6, 10, 24)
_TASKS = 4  # parts of the sample; fixed, so that sums are added in one order whatever the threads
_BLOCK = 2048  # rows that are scored at a time
_EVENNESS_ALLELES, _EVENNESS_STEPS = 1000, 12


def blocks_of(size: int, rows: int = _BLOCK) -> list[slice]:
    return [slice(start, start + rows) for start in range(0, max(size, 1), rows)]


def evidence_of(tables: Tables, weights: Weights, table: AlleleTable) -> NDArray[np.uint8]:
    evidence = np.empty((len(table), EVIDENCE_BYTES), np.uint8)
    Likelihood(tables, weights).fill(np.ascontiguousarray(table.alleles), table.counts, evidence)
    return evidence


@dataclass(frozen=True)
class Optimum:
    tables: Tables
    weights: Weights
    lfdr: Floats  # of the sample
    errors: Floats  # by row of the sample: the chance that its reads are errors of sequencing
    log_likelihood: float


@dataclass(frozen=True)
class Maximiser:
    sample: AlleleTable
    stands_for: Floats
    depth: float  # of a typical site, over all pools but the controls
    stranded: bool
    fits_snv_rates: bool
    fits_evenness: bool
    parallel_map: Map

    def run(self, tables: Tables, uniform: bool = False) -> Optimum:
        blocks, stands_for = blocks_of(len(self.sample), len(self.sample) // _TASKS + 1), self.stands_for
        weights = WeightFitter(tables, self.stranded, uniform, self.depth).start()
        for number, steps in enumerate(_ROUNDS):
            evidence = list(self.parallel_map(partial(evidence_of, tables, weights), (self.sample[b] for b in blocks)))
            alleles = count_alleles(
                self.sample.alleles["context"], np.vstack(list(map(settings, evidence))), stands_for
            )
            fitter, before = WeightFitter(tables, self.stranded, uniform, self.depth), weights
            parts = [(part, stands_for[rows]) for part, rows in zip(evidence, blocks, strict=True)]
            for step in range(steps):
                ahead = extrapolated(before, weights, step / (step + 3))
                before, weights = weights, fitter.update(ahead, self._expected_counts(parts, ahead), alleles)
            lfdr, ordinary, hot, log_odds = np.hstack([posterior(part, weights) for part in evidence])
            if number == len(_ROUNDS) - 2 and self.fits_evenness:
                tables = self._with_best_evenness(tables, weights, lfdr)
            if number < len(_ROUNDS) - 1:
                rates = tables.rates.refitted(self.sample, stands_for * ordinary, stands_for * hot, self.fits_snv_rates)
                tables = tables.with_rates(rates)
        log_likelihood = (stands_for * log_odds).sum() - (alleles * np.log(total_odds(weights))).sum()
        return Optimum(tables, weights, lfdr, ordinary + hot, float(log_likelihood))

    def _expected_counts(self, parts: list[tuple[NDArray[np.uint8], Floats]], weights: Weights) -> Weights:
        sums = self.parallel_map(
            lambda part: expected_counts(part[0], part[1], weights).reshape(1).view(np.float64), parts
        )
        return np.sum(list(sums), axis=0).view(weights.dtype).reshape(())

    def _with_best_evenness(self, tables: Tables, weights: Weights, lfdr: Floats) -> Tables:
        """Keep the present evenness, unless another raises the likelihood sevenfold, beyond the sample's noise."""
        rows = np.flatnonzero((self.sample.alleles["length"] == 0) & (lfdr < 0.99))
        rows = rows[:: len(rows) // _EVENNESS_ALLELES + 1]
        table, lfdr, stands_for = self.sample[rows], lfdr[rows], self.stands_for[rows]
        spectrum = weights["spectrum"][0, :COMPONENTS]
        components, logs = Likelihood(tables, weights).as_variants(table.alleles, table.counts)
        present = logs + np.log(np.einsum("ac,c->a", components, spectrum) + 1e-300)

        def support(choice: Tables) -> Floats:
            """Each row's log likelihood, with the spectrum refitted: drift has taken up some of the unevenness."""
            components, logs = Likelihood(choice, weights).as_variants(table.alleles, table.counts)
            components *= ((1 - lfdr) * np.exp(np.clip(logs - present, -30, 30)))[:, None]
            refitted = spectrum
            for _ in range(_EVENNESS_STEPS):
                totals = lfdr + np.einsum("ac,c->a", components, refitted) + 1e-30
                counts = refitted * np.einsum("ac,a->c", components, stands_for / totals) + 20 * spectrum
                refitted = counts / counts.sum()
            return stands_for * np.log(totals)

        choices = [tables.with_evenness(evenness) for evenness in EVENNESS_CHOICES]
        gains = np.array(list(self.parallel_map(support, choices)))
        gains -= gains[EVENNESS_CHOICES.index(tables.evenness)]
        margins = gains.sum(axis=1) - np.sqrt((gains**2 * (1 - 1 / stands_for)).sum(axis=1)) - 2
        return choices[margins.argmax()] if margins.max() > 0 else tables
