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

# Like the built-in, but free to use threads.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

# Each round computes the likelihoods at the present base rates, and then takes this many EM steps on the weights.
_ROUNDS = (6, 10, 24)
_BLOCK = 2048  # rows to a task; fixed, so that sums are added in one order whatever the threads
_EVENNESS_ALLELES = 1000


def blocks_of(size: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, max(size, 1), _BLOCK)]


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
    stranded: bool
    fits_snv_rates: bool
    fits_evenness: bool
    parallel_map: Map

    def run(self, tables: Tables, uniform: bool = False) -> Optimum:
        blocks, stands_for = blocks_of(len(self.sample)), self.stands_for
        weights = WeightFitter(tables, self.stranded, uniform).start()
        for number, steps in enumerate(_ROUNDS):
            evidence = list(self.parallel_map(partial(evidence_of, tables, weights), (self.sample[b] for b in blocks)))
            alleles = count_alleles(self.sample.alleles["context"], np.vstack(list(map(settings, evidence))), stands_for)
            fitter, before = WeightFitter(tables, self.stranded, uniform), weights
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
        sums = self.parallel_map(lambda part: expected_counts(*part, weights).reshape(1).view(np.float64), parts)
        return np.sum(list(sums), axis=0).view(weights.dtype).reshape(())

    def _with_best_evenness(self, tables: Tables, weights: Weights, lfdr: Floats) -> Tables:
        """Keep the present evenness, unless another raises the likelihood by more than twice its noise."""
        rows = np.flatnonzero((self.sample.alleles["length"] == 0) & (lfdr < 0.9999))
        rows = rows[:: len(rows) // _EVENNESS_ALLELES + 1]
        table, lfdr = self.sample[rows], lfdr[rows]

        def variant_logs(choice: Tables) -> Floats:
            return Likelihood(choice, weights).variant_logs(table.alleles, table.counts)

        choices = [tables.with_evenness(evenness) for evenness in EVENNESS_CHOICES]
        logs = np.array(list(self.parallel_map(variant_logs, choices)))
        changes = np.clip(logs - logs[EVENNESS_CHOICES.index(tables.evenness)], -20, 20)
        gains = self.stands_for[rows] * np.log(lfdr + (1 - lfdr) * np.exp(changes))
        margins = gains.sum(axis=1) - 2 * np.sqrt((gains**2).sum(axis=1))
        return choices[margins.argmax()] if margins.max() > 1e-6 else tables
