"""The default model behind the protocol of all models: the fit, with the controls and --min-frequency around it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.table import AlleleTable
from ebcore.calling._sizes import COMPONENTS
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.controls import UNDECIDED, Controls
from ebcore.calling.evidence import FitEvidence
from ebcore.calling.fit import AdaptiveFit, fit_adaptive
from ebcore.calling.frequencies import FrequencyModel
from ebcore.calling.min_frequency import chance_of_rarer
from ebcore.calling.null_sites import draw_null_sites
from ebcore.calling.plain_counts import lfdr_of_counts, training_from_counts
from ebcore.calling.protocol import NEAR_MISS_LFDR, Caller, Map, Mask, ScoredCounts, SiteRates, Training
from ebcore.calling.roles import Roles
from ebcore.options.groups import ModelOptions
from ebcore.stats.arrays import Counts, Floats
from ebcore.stats.fdr import stepup

_MAX_LFDR_TO_REFINE = 0.999  # a local fdr above it is rounded up to 1 anyway


class AdaptiveModel:
    calls_indels = True
    scores_weak_alleles = False
    sample_scale = 1

    def check_design(self, roles: Sequence[Roles]) -> None:
        """It takes any."""

    def fit(
        self, options: ModelOptions, training: Training, parallel_map: Map, advance_to: Callable[[float], None]
    ) -> tuple[Caller, FitEvidence]:
        controls, without_inherited = None, training
        if training.roles.has_controls:
            controls = Controls(training.roles, BaseRates.from_totals(training.totals))
            sample, stands_for, totals = controls.without_inherited(
                training.sample, training.stands_for, training.totals
            )
            without_inherited = replace(training, sample=sample, stands_for=stands_for, totals=totals)
        fit, evidence = fit_adaptive(without_inherited, options, parallel_map, advance_to)
        if controls:
            controls = replace(controls, leak_chance=fit.experiment.leak_chance)
            controls = controls.fitted(training.sample, training.stands_for, fit.lfdr(training.sample))
        return AdaptiveCaller(fit, controls, options), evidence

    def score_counts(self, options: ModelOptions, alt: Counts, depth: Counts, roles: Roles) -> ScoredCounts:
        fit, evidence = fit_adaptive(training_from_counts(alt, depth, roles), options)
        lfdr = lfdr_of_counts(fit, alt, depth)
        called, qvalue = stepup(lfdr, options.fdr, options.max_score)
        return ScoredCounts(called, lfdr, qvalue, fit, evidence)


class AdaptiveCaller(Caller):
    learns_site_rates = True
    fit: AdaptiveFit

    def __init__(self, fit: AdaptiveFit, controls: Controls | None, options: ModelOptions) -> None:
        pools, grid = fit.experiment.pools, fit.experiment.fractions
        # Only replicates show how many templates there were, and a failed one does not.
        templates = np.where(pools.has_replicate, grid.templates, np.inf)
        spectrum, rates = fit.weights["spectrum"][:COMPONENTS], fit.experiment.rates
        super().__init__(
            fit, FrequencyModel(pools.haploids.tolist(), pools.prior, spectrum, rates, grid.evenness, templates)
        )
        self._controls, self._options = controls, options

    def score(self, table: AlleleTable) -> Floats:
        """The chance that an allele is an error, or was inherited, or is rarer than --min-frequency."""
        lfdr = self.fit.lfdr(table)
        if self._controls:
            lfdr += (1 - lfdr) * self._controls.chance(table)
        if self._options.min_frequency:
            rows = np.flatnonzero(lfdr < _MAX_LFDR_TO_REFINE)
            pools, templates = self.fit.experiment.pools, self.fit.experiment.fractions.templates
            rarer = chance_of_rarer(table[rows], self._options.min_frequency, pools, self.frequencies, templates)
            lfdr[rows] += (1 - lfdr[rows]) * rarer
        return lfdr

    def null_sites(self, snvs: AlleleTable, stands_for: Floats) -> SiteRates:
        return draw_null_sites(self.fit, snvs, stands_for)

    def status(self, table: AlleleTable) -> NDArray[np.uint8]:
        return self._controls.status(table) if self._controls else super().status(table)

    def review_withheld(self, table: AlleleTable, status: NDArray[np.uint8], max_lfdr: float) -> tuple[Mask, Mask]:
        """By what the reads say, before the controls are asked whether the allele is new."""
        if not self._controls:
            return super().review_withheld(table, status, max_lfdr)
        lfdr = self.fit.lfdr(table)
        is_near_miss = (lfdr <= max(max_lfdr, NEAR_MISS_LFDR)) | self._controls.is_plainly_inherited(table)
        return is_near_miss, (lfdr <= max_lfdr) & (status == UNDECIDED)

    def learnt_rates(self) -> BaseRates | None:
        return self.fit.experiment.rates if self._options.error_rate is None else None
