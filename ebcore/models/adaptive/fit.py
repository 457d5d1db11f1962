"""Fits the adaptive model to a weighted sample of alleles, and scores alleles with the result."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.digest import Totals
from ebcore.alleles.table import DEPTH, SNV_CONTEXTS, AlleleTable
from ebcore.models.adaptive._likelihood import Likelihood
from ebcore.models.adaptive._mixture import EVIDENCE_BYTES, expected_counts, posterior, settings
from ebcore.models.adaptive.grids import EVENNESS_CHOICES
from ebcore.models.adaptive.tables import DEFAULT_EVENNESS, Tables
from ebcore.models.adaptive.weights import WeightFitter, Weights
from ebcore.models.arrays import Floats
from ebcore.models.base_rates import BaseRates

# Like the built-in, but free to use threads.
Map = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]

# Each round computes the likelihoods at the present base rates, and then takes this many EM steps on the weights.
_ROUNDS = (6, 10, 24)
_BLOCK = 2048  # rows to a task; fixed, so that sums are added in one order whatever the threads
_MOST_HAPLOIDS = 10_000  # one carrier among more is below any sequencer's error
_EVENNESS_ALLELES = 500


@dataclass(frozen=True, repr=False)
class AdaptiveFit:
    tables: Tables
    weights: Weights
    error_rate: float  # the chance that a base at an ordinary site is read as any other
    snvs_per_site: float
    indels_per_site: float
    warnings: tuple[str, ...]

    def lfdr(self, table: AlleleTable) -> Floats:
        """Threads may share one fit."""
        blocks = [table[rows] for rows in _blocks(len(table))]
        scores = [posterior(_evidence(self.tables, self.weights, block), self.weights)[0] for block in blocks]
        return np.concatenate(scores) if scores else np.empty(0)

    def parameters(self) -> dict[str, str | float]:
        return {
            "model": "adaptive",
            "error_rate": self.error_rate,
            "snvs_per_site": self.snvs_per_site,
            "indels_per_site": self.indels_per_site,
            "evenness": self.tables.evenness,
        }

    def __repr__(self) -> str:
        return f"AdaptiveFit(error_rate={self.error_rate:.3g}, snvs_per_site={self.snvs_per_site:.3g})"


def fit_adaptive(
    sample: AlleleTable,
    stands_for: Floats,
    totals: Totals,
    haploids: Sequence[int | None],
    is_control: Sequence[bool],
    *,
    has_marks: bool,
    error_rate: float | None = None,
    parallel_map: Map = map,
) -> AdaptiveFit:
    rates = BaseRates.from_totals(totals) if error_rate is None else BaseRates.flat(len(haploids), error_rate / 3)
    sizes = [min(size or _size_for_unknown(rates.snv_rate(totals)), _MOST_HAPLOIDS) for size in haploids]
    tables = Tables(sizes, is_control, rates, has_marks)
    stranded = _is_stranded(sample, stands_for)
    blocks = _blocks(len(sample))
    contexts = sample.alleles["context"]
    weights = WeightFitter(tables, contexts[:0], np.zeros((0, 2), np.intp), stands_for[:0], stranded).start()

    for number, steps in enumerate(_ROUNDS):
        evidence = list(parallel_map(lambda rows: _evidence(tables, weights, sample[rows]), blocks))  # noqa: B023
        fitter = WeightFitter(tables, contexts, np.vstack([settings(part) for part in evidence]), stands_for, stranded)
        for _ in range(steps):
            weights = fitter.update(weights, _expected_counts(evidence, blocks, stands_for, weights, parallel_map))
        lfdr, ordinary, hot = np.hstack([posterior(part, weights) for part in evidence])
        if number < len(_ROUNDS) - 1:
            rates = tables.rates.refitted(sample, stands_for * ordinary, stands_for * hot, error_rate is None)
            tables = tables.with_rates(rates)
        if number == 0 and any(size and size > 2 for size in haploids):
            tables = _fit_evenness(tables, weights, sample[lfdr < 0.01], parallel_map)

    variants = np.bincount(contexts >= SNV_CONTEXTS, stands_for * (1 - lfdr), 2) / max(totals.sites, 1)
    fitted_rate = tables.rates.snv_rate(totals)
    warnings = _warnings(totals, haploids, tables, fitted_rate, stranded)
    return AdaptiveFit(tables, weights, fitted_rate, float(variants[0]), float(variants[1]), warnings)


def _blocks(size: int) -> list[slice]:
    return [slice(start, start + _BLOCK) for start in range(0, max(size, 1), _BLOCK)]


def _evidence(tables: Tables, weights: Weights, table: AlleleTable) -> NDArray[np.uint8]:
    evidence = np.empty((len(table), EVIDENCE_BYTES), np.uint8)
    Likelihood(tables, weights).fill(np.ascontiguousarray(table.alleles), table.counts, evidence)
    return evidence


def _expected_counts(
    evidence: list[NDArray[np.uint8]], blocks: list[slice], stands_for: Floats, weights: Weights, parallel_map: Map
) -> Weights:
    parts = parallel_map(lambda i: expected_counts(evidence[i], stands_for[blocks[i]], weights), range(len(blocks)))
    return np.sum([part.reshape(1).view(np.float64) for part in parts], axis=0).view(weights.dtype).reshape(())


def _size_for_unknown(error_rate: float) -> int:
    """Without a pool size, the least frequency of a variant is ten times the rate of errors towards one base."""
    return max(round(0.3 / error_rate), 20)


def _is_stranded(sample: AlleleTable, stands_for: Floats) -> bool:
    """Whether enough sites are read on both strands to learn what errors of one strand look like."""
    forward, reverse = sample.counts[..., DEPTH].sum(axis=1, dtype=np.float64).T
    return bool((stands_for * np.minimum(forward, reverse)).sum() > 0.05 * (stands_for * (forward + reverse)).sum())


def _fit_evenness(tables: Tables, weights: Weights, variants: AlleleTable, parallel_map: Map) -> Tables:
    """The evenness of the pools that explains the surest SNVs best."""
    variants = variants[variants.alleles["length"] == 0]
    variants = variants[np.argsort(variants.alleles["key"])[:_EVENNESS_ALLELES]]

    def support(choice: Tables) -> float:
        logs = Likelihood(choice, weights).variant_logs(variants.alleles, variants.counts)
        return float(logs.sum()) + 2 * (choice.evenness == DEFAULT_EVENNESS)  # the default, unless the data object

    choices = [tables.with_evenness(evenness) for evenness in EVENNESS_CHOICES]
    return choices[int(np.argmax(list(parallel_map(support, choices))))]


def _warnings(
    totals: Totals, haploids: Sequence[int | None], tables: Tables, error_rate: float, stranded: bool
) -> tuple[str, ...]:
    warnings = []
    if not totals.sites:
        return ()
    # Errors that matter strike about one site in a thousand, so fewer sites show too few of them.
    if totals.sites < 5000:
        warnings.append(
            f"Only {totals.sites:,} sites have reads, which is little to learn from. The fit leans on its defaults, "
            "and the false discovery rate is approximate. Include more sites if you have them."
        )
    has_controls = tables.is_control.any()
    tested = [size for size, control in zip(haploids, tables.is_control, strict=True) if not control]
    largest = max(size or 0 for size in tested)
    if largest * error_rate / 3 > 0.2:
        warnings.append(
            f"One carrier among {largest:,} haploids gives {1 / largest:.2%} of the reads, which is near the error "
            f"rate of {error_rate / 3:.2%} towards each base. Single carriers cannot be told from errors."
        )
    if None in tested and not has_controls:
        warnings.append(
            "With an unknown pool size and no control, an error that strikes both strands of a site cannot be told "
            f"from a variant. Calls above {tables.least_frequency.min():.2%} may hold more false ones than stated."
        )
    if not stranded and not has_controls:
        warnings.append(
            "The input shows one strand or none at nearly every site, so an error of one strand cannot be told from "
            "a variant as frequent. The false discovery rate may be higher than stated."
        )
    return tuple(warnings)
