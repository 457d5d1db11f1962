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
from ebcore.models.adaptive._mixture import EVIDENCE_BYTES, posterior, settings
from ebcore.models.adaptive._steps import EmSteps
from ebcore.models.adaptive._updates import log_total_odds, with_refitted_spectrum
from ebcore.models.adaptive.experiment import Tables
from ebcore.models.adaptive.grids import EVENNESS_CHOICES
from ebcore.models.adaptive.weights import Weights, count_alleles, weight_fitter
from ebcore.models.arrays import Floats
from ebcore.models.carriers import COMPONENTS

# Like the built-in, but free to use threads.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

# Each round computes the likelihoods at the present base rates, and then takes this many EM steps on the weights.
_ROUNDS = (6, 10, 24)
_PARTS = 32  # of the sample, as tasks; many, since its strong alleles take far longer than the others
_SHORT_TASKS = 8  # for passes of a few milliseconds, where more threads would mostly wait
_EVENNESS_ALLELES, _EVENNESS_STEPS = 1000, 12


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
        stands_for = self.stands_for
        weights = weight_fitter(tables, self.stranded, uniform, self.depth).start()
        for number, count in enumerate(_ROUNDS):
            evidence = self._evidence(tables, weights)
            alleles = count_alleles(self.sample.alleles["context"], settings(evidence), stands_for)
            fitter = weight_fitter(tables, self.stranded, uniform, self.depth)
            steps = EmSteps(fitter, weights, evidence, stands_for, alleles, count)
            list(self.parallel_map(EmSteps.work, [steps] * _SHORT_TASKS))
            weights = steps.weights
            chances = self.parallel_map(partial(posterior, weights=weights), np.array_split(evidence, _SHORT_TASKS))
            lfdr, ordinary, hot, log_odds = np.hstack(list(chances))
            if number == len(_ROUNDS) - 2 and self.fits_evenness:
                tables = self._with_best_evenness(tables, weights, lfdr)
            if number < len(_ROUNDS) - 1:
                rates = tables.rates.refitted(self.sample, stands_for * ordinary, stands_for * hot, self.fits_snv_rates)
                tables = tables.with_rates(rates)
        log_likelihood = (stands_for * log_odds).sum() - log_total_odds(weights, alleles)
        return Optimum(tables, weights, lfdr, ordinary + hot, float(log_likelihood))

    def _evidence(self, tables: Tables, weights: Weights) -> NDArray[np.uint8]:
        evidence = np.empty((len(self.sample), EVIDENCE_BYTES), np.uint8)

        def fill(rows: slice) -> None:
            Likelihood(tables, weights).fill(self.sample.alleles[rows], self.sample.counts[rows], evidence[rows])

        size = len(evidence) // _PARTS + 1
        list(self.parallel_map(fill, (slice(start, start + size) for start in range(0, len(evidence), size))))
        return evidence

    def _with_best_evenness(self, tables: Tables, weights: Weights, lfdr: Floats) -> Tables:
        """Keep the present evenness, unless another raises the likelihood sevenfold, beyond the sample's noise."""
        rows = np.flatnonzero((self.sample.alleles["length"] == 0) & (lfdr < 0.99))
        rows = rows[:: len(rows) // _EVENNESS_ALLELES + 1]
        table, lfdr, stands_for = self.sample[rows], lfdr[rows], self.stands_for[rows]
        spectrum = weights["spectrum"][:COMPONENTS]

        def as_variants(evenness: float) -> tuple[Floats, Floats]:
            return Likelihood(tables.with_evenness(evenness), weights).as_variants(table.alleles, table.counts)

        choices = list(self.parallel_map(as_variants, EVENNESS_CHOICES))
        components, logs = choices[EVENNESS_CHOICES.index(tables.evenness)]
        present = logs + np.log(np.einsum("ac,c->a", components, spectrum) + 1e-300)

        def support(choice: tuple[Floats, Floats]) -> Floats:
            """Each row's log likelihood, with the spectrum refitted: drift has taken up some of the unevenness."""
            components, logs = choice
            components *= ((1 - lfdr) * np.exp(np.clip(logs - present, -30, 30)))[:, None]
            return stands_for * np.log(with_refitted_spectrum(components, lfdr, stands_for, spectrum, _EVENNESS_STEPS))

        gains = np.array(list(self.parallel_map(support, choices)))
        gains -= gains[EVENNESS_CHOICES.index(tables.evenness)]
        margins = gains.sum(axis=1) - np.sqrt((gains**2 * (1 - 1 / stands_for)).sum(axis=1)) - 2
        return tables.with_evenness(EVENNESS_CHOICES[margins.argmax()]) if margins.max() > 0 else tables
