"""What the rest of ebcore knows of a model of `call`: the default one, the paper's, or one of the paper's rivals."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.calling.base_rates import BaseRates
from ebcore.calling.controls import NEW
from ebcore.calling.frequencies import FrequencyModel
from ebcore.calling.roles import Roles
from ebcore.options.groups import ModelOptions
from ebcore.stats.arrays import Counts, Floats
from ebcore.stats.ranking import SCORES, Ranking

# An uncalled allele is a near miss up to this local fdr.
NEAR_MISS_LFDR = 0.9

Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # like the built-in, but free to use threads
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Training:
    """What a model is fitted to."""

    sample: AlleleTable
    stands_for: Floats  # the number of alleles that each row of the sample stands for
    totals: Totals
    roles: Roles
    has_annotations: bool = False  # alignments have, and text has not
    min_mapq: int = 0  # of the reads that were counted
    is_bare: bool = False  # the rows are mere counts: one for each site, with no base and no place


class Fit(Protocol):
    """The public face of a fitted model."""

    @property
    def error_rate(self) -> float: ...

    def parameters(self) -> dict[str, str | float]: ...


class SiteRates(NamedTuple):
    """A weighted sample of sites under the null."""

    depth: NDArray[np.int64]
    rate: Floats  # of errors towards one base
    weight: Floats


class Caller(ABC):
    """A fitted model, as the passes of a run and its outputs use it. It is sent to workers, and threads share it."""

    gives_lfdr: ClassVar[bool] = True  # or else its scores are p-values
    learns_site_rates: ClassVar[bool] = False  # or else it has one error rate for all sites

    def __init__(self, fit: Fit, frequencies: FrequencyModel) -> None:
        self.fit, self.frequencies = fit, frequencies

    @abstractmethod
    def score(self, table: AlleleTable) -> Floats:
        """Each allele's local fdr, or its p-value."""

    @abstractmethod
    def null_sites(self, snvs: AlleleTable, stands_for: Floats) -> SiteRates:
        """The error rates that the model expects at the sites of a weighted sample of SNVs."""

    def status(self, table: AlleleTable) -> NDArray[np.uint8]:
        """What the controls say of each allele. Only a NEW one can be called, whatever its score."""
        return np.full(len(table), NEW, np.uint8)

    def review_withheld(self, table: AlleleTable, status: NDArray[np.uint8], max_lfdr: float) -> tuple[Mask, Mask]:
        """For alleles that are not NEW: which are near misses, and which are lost for want of control reads."""
        return np.zeros(len(table), bool), np.zeros(len(table), bool)

    def learnt_rates(self) -> BaseRates | None:
        """The base rates of each pool, if the model learnt any."""
        return None

    def qvalues(self, ranking: Ranking, sites: int) -> Floats:
        """For each of SCORES."""
        return ranking.stepup_qvalues()

    def is_near_miss(self, qvalues: Floats) -> Mask:
        """For each of SCORES."""
        return SCORES <= NEAR_MISS_LFDR

    def calls(self, table: AlleleTable, threshold: float) -> Mask:
        return (self.score(table) <= threshold) & (self.status(table) == NEW) & table.alt.any(axis=1)


class ScoredCounts(NamedTuple):
    """A value for each row of counts."""

    called: Mask
    lfdr: Floats  # NaN for a model that gives p-values
    qvalue: Floats
    fit: Fit
    evidence: object


class Model(Protocol):
    """A model before it is fitted. Each fit comes with its evidence, which is for `ebcore.checks` alone."""

    calls_indels: bool
    scores_weak_alleles: bool  # it needs every allele that has a read, and not only the candidates
    sample_scale: int  # times the usual sample

    def check_design(self, roles: Sequence[Roles]) -> None:
        """Raise OptionError if the model cannot take these pools. There are roles for each ploidy group."""

    def fit(
        self, options: ModelOptions, training: Training, parallel_map: Map, advance_to: Callable[[float], None]
    ) -> tuple[Caller, object]:
        """The caller and the evidence. `advance_to` hears what fraction of the work is done."""

    def score_counts(self, options: ModelOptions, alt: Counts, depth: Counts, roles: Roles) -> ScoredCounts:
        """Fit arrays of counts, and score all their rows."""
