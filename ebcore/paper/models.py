"""The paper's model and its rivals, behind the protocol of all models."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ebcore.alleles.table import AlleleTable
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.carriers import CarrierPrior
from ebcore.calling.frequencies import FrequencyModel
from ebcore.calling.grids import DEFAULT_EVENNESS
from ebcore.calling.protocol import Caller, Fit, Map, Mask, ScoredCounts, SiteRates, Training
from ebcore.calling.roles import Roles
from ebcore.errors import OptionError
from ebcore.options.groups import ModelOptions
from ebcore.paper.prior import UniformPrior
from ebcore.paper.procedure import PaperFit, fit_paper
from ebcore.paper.rivals import RivalFit, fit_rival
from ebcore.stats.arrays import Counts, Floats, sums_by
from ebcore.stats.fdr import benjamini_hochberg, stepup
from ebcore.stats.ranking import Ranking

_NEAR_MISS_QVALUE = 0.5
_OTHER_BASES = 3  # each is a test at each site, and gets an equal part of the errors


@dataclass(frozen=True)
class Fallbacks:
    """The evidence of these fits: a sentence for each estimate that they could not make as planned."""

    sentences: tuple[str, ...]


class _OneRateModel(ABC):
    calls_indels = False
    scores_weak_alleles = True
    sample_scale = 100  # the paper's moments are small differences of large sums
    name: str

    def check_design(self, roles: Sequence[Roles]) -> None:
        if len(roles) > 1:
            raise OptionError(
                f"--contig-haploids does not apply to --model {self.name}. Choose the default model, or do without it."
            )
        if roles[0].has_controls or roles[0].has_replicate.any() or not roles[0].haploids.all():
            raise OptionError(
                f"model {self.name!r} needs pools of known size, and takes no control or replicates. Only model "
                "'adaptive' takes those, or haploids that are 'unknown'."
            )

    def fit(
        self, options: ModelOptions, training: Training, parallel_map: Map, advance_to: Callable[[float], None]
    ) -> tuple[Caller, Fallbacks]:
        sample, haploids = training.sample, training.roles.haploids.tolist()
        caller = self._fit(options, sample.alt, sample.depth, haploids, training.stands_for)
        return caller, Fallbacks(caller.fit.warnings)

    @abstractmethod
    def _fit(
        self, options: ModelOptions, alt: Counts, depth: Counts, haploids: list[int], weights: Floats | None
    ) -> PaperCaller | RivalCaller: ...


class PaperModel(_OneRateModel):
    name = "paper"

    def __init__(self, prior: UniformPrior | None = None) -> None:
        """A `prior` takes the place of an estimate."""
        self._prior = prior

    def score_counts(self, options: ModelOptions, alt: Counts, depth: Counts, roles: Roles) -> ScoredCounts:
        fit = self._fit_paper(options, alt, depth, roles.haploids.tolist(), None)
        lfdr = fit.lfdr(alt, depth)
        called, qvalue = stepup(lfdr, options.fdr, options.max_score)
        return ScoredCounts(called, lfdr, qvalue, fit, Fallbacks(fit.warnings))

    def _fit(
        self, options: ModelOptions, alt: Counts, depth: Counts, haploids: list[int], weights: Floats | None
    ) -> PaperCaller:
        return PaperCaller(self._fit_paper(options, alt, depth, haploids, weights), haploids)

    def _fit_paper(
        self, options: ModelOptions, alt: Counts, depth: Counts, haploids: list[int], weights: Floats | None
    ) -> PaperFit:
        rate, estimator = options.error_rate, options.estimator
        return fit_paper(alt, depth, haploids, weights=weights, error_rate=rate, estimator=estimator, prior=self._prior)


class RivalModel(_OneRateModel):
    def __init__(self, name: str) -> None:
        self.name = name

    def score_counts(self, options: ModelOptions, alt: Counts, depth: Counts, roles: Roles) -> ScoredCounts:
        fit = fit_rival(alt, depth, roles.haploids.tolist(), model=self.name, error_rate=options.error_rate)
        called, qvalue = benjamini_hochberg(fit.pvalues(alt, depth), options.fdr)
        return ScoredCounts(called, np.full(len(alt), np.nan), qvalue, fit, Fallbacks(fit.warnings))

    def _fit(
        self, options: ModelOptions, alt: Counts, depth: Counts, haploids: list[int], weights: Floats | None
    ) -> RivalCaller:
        fit = fit_rival(alt, depth, haploids, model=self.name, weights=weights, error_rate=options.error_rate)
        return RivalCaller(fit, haploids)


class _OneRateCaller(Caller):
    def __init__(self, fit: Fit, haploids: list[int]) -> None:
        # The paper's prior stops at a frequency of `a`, so it would misjudge every common variant.
        prior, rates = CarrierPrior(haploids), BaseRates.flat(len(haploids), fit.error_rate / _OTHER_BASES)
        super().__init__(fit, FrequencyModel(haploids, prior, prior.neutral_spectrum, rates, DEFAULT_EVENNESS))

    def null_sites(self, snvs: AlleleTable, stands_for: Floats) -> SiteRates:
        depth, places = np.unique(snvs.depth.sum(axis=1, dtype=np.int64), return_inverse=True)
        rate = np.full(len(depth), self.fit.error_rate / _OTHER_BASES)
        return SiteRates(depth, rate, sums_by(places, stands_for, len(depth)))


class PaperCaller(_OneRateCaller):
    fit: PaperFit

    def score(self, table: AlleleTable) -> Floats:
        return self.fit.lfdr(table.alt, table.depth)


class RivalCaller(_OneRateCaller):
    gives_lfdr = False
    fit: RivalFit

    def score(self, table: AlleleTable) -> Floats:
        return self.fit.pvalues(table.alt, table.depth)

    def qvalues(self, ranking: Ranking, sites: int) -> Floats:
        return ranking.bh_qvalues(_OTHER_BASES * sites)

    def is_near_miss(self, qvalues: Floats) -> Mask:
        return qvalues <= _NEAR_MISS_QVALUE
