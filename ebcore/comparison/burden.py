"""Sums each pool's copies of the rare alleles in each gene: (B1) of docs/methods.md."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

from ebcore.comparison.groups import Design
from ebcore.comparison.sample import Sampled
from ebcore.counts.genome import place_keys
from ebcore.inputs.genes import Stretch
from ebcore.stats.arrays import Counts, Floats

# A pool that has a rare allele mostly has one copy, and its reads scatter like a gamma distribution of this shape.
_CARRIED_COPIES, _CARRIED_SHAPE = 1.2, 3.0
_FIRST_ERROR_RATE, _PRIOR_ERRORS = 3e-4, 1.0  # towards one base, as at Q30; and the errors that this is worth
_EM_STEPS = 30


class GeneMap:
    """Finds the genes of any position. Their borders cut the genome into pieces, each of which is in a set of genes."""

    def __init__(self, stretches: Sequence[Stretch], contigs: Mapping[str, int]) -> None:
        self.genes: dict[str, Stretch] = {}  # by name: all that it spans on its first contig
        for own in stretches:
            known = self.genes.setdefault(own.name, own)
            if own.contig == known.contig:
                self.genes[own.name] = Stretch(
                    own.name, own.contig, min(own.start, known.start), max(own.end, known.end)
                )
        numbers = {name: number for number, name in enumerate(self.genes)}
        rows = [
            (numbers[own.name], contigs[own.contig], own.start, own.end) for own in stretches if own.contig in contigs
        ]
        gene, contig, *ends = np.array(rows, np.int64).reshape(-1, 4).T
        starts, stops = (place_keys(contig, np.minimum(own, 2**32 - 1)) for own in ends)
        self._borders = np.unique([starts, stops])
        first, end = np.searchsorted(self._borders, [starts, stops], "right")
        pieces = np.repeat(end - np.cumsum(end - first), end - first) + np.arange((end - first).sum())
        cells = np.ones(len(pieces), bool), (pieces, np.repeat(gene, end - first))
        self._genes_of_piece = scipy.sparse.csr_matrix(cells, (len(self._borders) + 1, len(numbers)))

    def sums(
        self, contig: NDArray[np.int64], position: NDArray[np.int64], values: Floats
    ) -> tuple[NDArray[np.intp], Floats]:
        """The genes that hold any of these positions, which count from 1; and for each the sum of their values."""
        holds = self._genes_of_piece[np.searchsorted(self._borders, place_keys(contig, position - 1), "right")]
        genes = np.unique(holds.indices)
        return genes, holds[:, genes].T @ values


@dataclass(frozen=True)
class RareAlleles:
    """Turns the reads of rare alleles into copies. Arrays have a value for each pool."""

    haploids: Floats  # 0 for a pool that is left out, or whose size on these contigs is unknown
    sides: NDArray[np.int32]
    error_rates: Floats
    max_frequency: float

    @classmethod
    def learn(cls, design: Design, max_frequency: float, sample: Sampled) -> RareAlleles:
        """Most pools lack any one rare allele, so their reads of it show their errors."""
        haploids = np.divide(
            design.is_used, design.sampling, out=np.zeros(len(design.sides)), where=design.sampling > 0
        )
        sides, alt, depth = design.sides, sample.alt, sample.depth
        rates, carrying = np.full(len(haploids), _FIRST_ERROR_RATE), np.full(len(haploids), 0.5)
        rows, _ = cls(haploids, sides, rates, max_frequency).copies(alt, depth)
        reads, depths = alt[rows].astype(np.float64), depth[rows].astype(np.float64)
        carried = _CARRIED_COPIES * depths / np.maximum(haploids, 1)
        shape = scipy.special.gammaln(reads + _CARRIED_SHAPE) - scipy.special.gammaln(_CARRIED_SHAPE)
        for _ in range(_EM_STEPS):  # a Poisson count of errors, against a negative binomial one
            mean = carried + rates * depths
            log_odds = shape + scipy.special.xlogy(reads, mean / (mean + _CARRIED_SHAPE)) + rates * depths
            log_odds -= _CARRIED_SHAPE * np.log1p(mean / _CARRIED_SHAPE) + scipy.special.xlogy(reads, rates * depths)
            lacks = scipy.special.expit(-log_odds - scipy.special.logit(carrying))
            rates = ((lacks * reads).sum(0) + _PRIOR_ERRORS) / (
                (lacks * depths).sum(0) + _PRIOR_ERRORS / _FIRST_ERROR_RATE
            )
            carrying = ((1 - lacks).sum(axis=0) + 1) / (len(reads) + 2)
        return cls(haploids, sides, rates, max_frequency)

    def copies(self, alt: Counts, depth: Counts) -> tuple[NDArray[np.intp], Floats]:
        """The rows of the rare alleles, and their copies in each pool. A pool without reads is like its group."""
        is_read = (depth > 0) * self.haploids
        copies = (alt / np.maximum(depth, 1) - self.error_rates) * is_read
        for pools in (self.sides == 0, self.sides == 1):
            frequency = copies[:, pools].sum(axis=1) / np.maximum(is_read[:, pools].sum(axis=1), 1)
            copies[:, pools] += np.outer(frequency, self.haploids[pools]) * (depth[:, pools] == 0)
        most = self.max_frequency * self.haploids.sum() + 1e-9
        rows = np.flatnonzero(np.maximum(np.rint(copies.sum(axis=1)), 1) <= most)
        return rows, copies[rows]
