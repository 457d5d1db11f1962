"""One face for all the models, as a run on files sees them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ebcore.alleles.digest import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.models.adaptive.em import Map
from ebcore.models.adaptive.fit import AdaptiveFit, fit_adaptive
from ebcore.models.adaptive.tables import DEFAULT_EVENNESS
from ebcore.models.arrays import Floats
from ebcore.models.base_rates import BaseRates
from ebcore.models.carriers import COMPONENTS, CarrierPrior
from ebcore.models.frequencies import FrequencyModel
from ebcore.models.paper import PaperFit, fit_paper
from ebcore.models.rivals import RivalFit, fit_rival
from ebcore.options import Options


@dataclass(frozen=True)
class Caller:
    fit: AdaptiveFit | PaperFit | RivalFit
    frequencies: FrequencyModel

    @property
    def gives_lfdr(self) -> bool:
        return not isinstance(self.fit, RivalFit)

    def score(self, table: AlleleTable) -> Floats:
        """Local fdrs, or for the paper's rivals p-values."""
        if isinstance(self.fit, AdaptiveFit):
            return self.fit.lfdr(table)
        if isinstance(self.fit, PaperFit):
            return self.fit.lfdr(table.alt, table.depth)
        return self.fit.pvalues(table.alt, table.depth)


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
        fit = fit_adaptive(
            sample,
            stands_for,
            totals,
            haploids,
            is_control,
            has_marks=has_marks,
            error_rate=error_rate,
            parallel_map=parallel_map,
        )
        tables, spectrum = fit.tables, fit.weights["spectrum"][:COMPONENTS]
        return Caller(fit, FrequencyModel(haploids, tables.prior, spectrum, tables.rates, tables.evenness))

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
