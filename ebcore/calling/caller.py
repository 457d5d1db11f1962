"""One face for all the models, as a run on files sees them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.calling._sizes import COMPONENTS
from ebcore.calling.alleles import Map
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.carriers import CarrierPrior
from ebcore.calling.controls import NEW, Inheritance
from ebcore.calling.fit import AdaptiveFit, fit_adaptive
from ebcore.calling.frequencies import FrequencyModel
from ebcore.calling.grids import DEFAULT_EVENNESS
from ebcore.calling.min_frequency import chance_of_rarer
from ebcore.calling.roles import Roles
from ebcore.checks import Doubt
from ebcore.options import Options
from ebcore.paper.procedure import PaperFit, fit_paper
from ebcore.paper.rivals import RivalFit, fit_rival
from ebcore.stats.arrays import Floats

_MAX_LFDR_TO_REFINE = 0.999  # a local fdr above it is rounded up to 1 anyway


@dataclass(frozen=True)
class Caller:
    fit: AdaptiveFit | PaperFit | RivalFit
    frequencies: FrequencyModel
    inheritance: Inheritance | None = None  # with controls
    min_frequency: float | None = None

    @property
    def gives_lfdr(self) -> bool:
        return not isinstance(self.fit, RivalFit)

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        """Why the expected false fraction is no fact. A doubt of rare calls ends where those are not asked for."""
        doubts = self.fit.doubts if isinstance(self.fit, AdaptiveFit) else ()
        return tuple(doubt for doubt in doubts if (doubt.above_frequency or 1) > (self.min_frequency or 0))

    def score(self, table: AlleleTable) -> Floats:
        """Local fdrs, or for the paper's rivals p-values."""
        if isinstance(self.fit, AdaptiveFit):
            lfdr = self.fit.lfdr(table)
            if self.inheritance:
                lfdr += (1 - lfdr) * self.inheritance.chance(table)
            if self.min_frequency:
                rows = np.flatnonzero(lfdr < _MAX_LFDR_TO_REFINE)
                pools, templates = self.fit.experiment.pools, self.fit.experiment.fractions.templates
                rarer = chance_of_rarer(table[rows], self.min_frequency, pools, self.frequencies, templates)
                lfdr[rows] += (1 - lfdr[rows]) * rarer
            return lfdr
        if isinstance(self.fit, PaperFit):
            return self.fit.lfdr(table.alt, table.depth)
        return self.fit.pvalues(table.alt, table.depth)

    def status(self, table: AlleleTable) -> NDArray[np.uint8]:
        """Only a NEW allele can be called, whatever its score."""
        return self.inheritance.status(table) if self.inheritance else np.full(len(table), NEW, np.uint8)

    def calls(self, table: AlleleTable, threshold: float) -> NDArray[np.bool_]:
        return (self.score(table) <= threshold) & (self.status(table) == NEW) & table.alt.any(axis=1)


def fit_caller(
    options: Options,
    sample: AlleleTable,
    stands_for: Floats,
    totals: Totals,
    roles: Roles,
    has_annotations: bool,
    parallel_map: Map,
    advance_to: Callable[[float], None],
) -> Caller:
    error_rate, haploids = options.error_rate, roles.haploids.tolist()
    if options.model == "adaptive":
        inheritance = Inheritance(roles, BaseRates.from_totals(totals)) if roles.has_controls else None
        counted = sample, stands_for, totals
        fit = fit_adaptive(
            *(_without_inherited(inheritance, *counted) if inheritance else counted),
            roles,
            has_annotations=has_annotations,
            min_mapq=options.min_mapq,
            error_rate=error_rate,
            parallel_map=parallel_map,
            advance_to=advance_to,
        )
        given, spectrum = fit.experiment, fit.weights["spectrum"][:COMPONENTS]
        if inheritance:
            inheritance = replace(inheritance, leak_chance=given.leak_chance)
            inheritance = inheritance.fitted(sample, stands_for, fit.lfdr(sample))
        # Only replicates show how many templates there were, and a failed one does not.
        templates = np.where(given.pools.has_replicate, given.fractions.templates, np.inf)
        frequencies = FrequencyModel(
            haploids, given.pools.prior, spectrum, given.rates, given.fractions.evenness, templates
        )
        return Caller(fit, frequencies, inheritance, options.min_frequency)

    counts = sample.alt, sample.depth, haploids
    simple: PaperFit | RivalFit
    if options.model == "paper":
        simple = fit_paper(*counts, weights=stands_for, error_rate=error_rate, estimator=options.estimator)
    else:
        simple = fit_rival(*counts, model=options.model, weights=stands_for, error_rate=error_rate)
    # The paper's prior stops at a frequency of `a`, so it would misjudge every common variant.
    prior = CarrierPrior(haploids)
    rates = BaseRates.flat(len(haploids), simple.error_rate / 3)
    return Caller(simple, FrequencyModel(haploids, prior, prior.neutral_spectrum, rates, DEFAULT_EVENNESS))


def _without_inherited(
    inheritance: Inheritance, sample: AlleleTable, stands_for: Floats, totals: Totals
) -> tuple[AlleleTable, Floats, Totals]:
    """Leave out a control's own alleles, which would be learnt as errors; and the sites where it cannot show them,
    where they would be learnt as new.
    """
    is_read, snvs = ~inheritance.is_unread(sample), stands_for * (sample.alleles["length"] == 0)
    if (snvs * is_read).any():
        depths = sample.depth.sum(axis=1)
        of_sites, of_bases = ((weights * is_read).sum() / max(weights.sum(), 1) for weights in (snvs, snvs * depths))
        bases, errors = (np.rint(counts * of_bases).astype(np.int64) for counts in (totals.bases, totals.errors))
        totals = replace(totals, sites=round(totals.sites * of_sites), bases=bases, errors=errors)
    else:  # nothing can be called, but the rates are still reported
        is_read[:] = True
    rows = is_read & ~inheritance.is_genotype(sample)
    return sample[rows], stands_for[rows], totals
