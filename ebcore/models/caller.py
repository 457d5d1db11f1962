"""One face for all the models, as a run on files sees them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.digest import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.models.adaptive.alleles import Map
from ebcore.models.adaptive.fit import AdaptiveFit, fit_adaptive
from ebcore.models.adaptive.grids import DEFAULT_EVENNESS
from ebcore.models.arrays import Floats
from ebcore.models.base_rates import BaseRates
from ebcore.models.carriers import COMPONENTS, CarrierPrior
from ebcore.models.frequencies import FrequencyModel
from ebcore.models.inheritance import NEW, Inheritance
from ebcore.models.paper.procedure import PaperFit, fit_paper
from ebcore.models.paper.rivals import RivalFit, fit_rival
from ebcore.options import Options


@dataclass(frozen=True)
class Caller:
    fit: AdaptiveFit | PaperFit | RivalFit
    frequencies: FrequencyModel
    inheritance: Inheritance | None = None  # with controls

    @property
    def gives_lfdr(self) -> bool:
        return not isinstance(self.fit, RivalFit)

    def score(self, table: AlleleTable) -> Floats:
        """Local fdrs, or for the paper's rivals p-values."""
        if isinstance(self.fit, AdaptiveFit):
            lfdr = self.fit.lfdr(table)
            return lfdr + (1 - lfdr) * self.inheritance.chance(table) if self.inheritance else lfdr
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
    haploids: Sequence[int | None],
    is_control: Sequence[bool],
    has_marks: bool,
    parallel_map: Map,
) -> Caller:
    error_rate = options.error_rate
    if options.model == "adaptive":
        inheritance = Inheritance(haploids, is_control, BaseRates.from_totals(totals)) if any(is_control) else None
        # Inherited alleles would be learnt as errors, and as errors that differ wholly between pools.
        rows = ~inheritance.is_plainly_inherited(sample) if inheritance else slice(None)
        fit = fit_adaptive(
            sample[rows],
            stands_for[rows],
            totals,
            haploids,
            is_control,
            has_marks=has_marks,
            error_rate=error_rate,
            parallel_map=parallel_map,
        )
        given, spectrum = fit.experiment, fit.weights["spectrum"][:COMPONENTS]
        if inheritance:
            inheritance = inheritance.fitted(sample, stands_for, fit.lfdr(sample))
        frequencies = FrequencyModel(haploids, given.pools.prior, spectrum, given.rates, given.shares.evenness)
        return Caller(fit, frequencies, inheritance)

    sizes = [size for size in haploids if size]
    counts = sample.alt, sample.depth, sizes
    simple: PaperFit | RivalFit
    if options.model == "paper":
        simple = fit_paper(*counts, weights=stands_for, error_rate=error_rate, estimator=options.estimator)
    else:
        simple = fit_rival(*counts, model=options.model, weights=stands_for, error_rate=error_rate)
    # The paper's prior stops at a frequency of `a`, so it would misjudge every common variant.
    prior = CarrierPrior(sizes)
    rates = BaseRates.flat(len(sizes), simple.error_rate / 3)
    return Caller(simple, FrequencyModel(sizes, prior, prior.neutral_spectrum, rates, DEFAULT_EVENNESS))
