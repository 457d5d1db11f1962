"""Sums and products of the weights, which know their own gradient.

The number of alleles that a weight accounts for is that weight times the gradient of the log likelihood. So a cause
only writes down its mass with these terms, and the E step follows.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ebcore.calling._terms import add_gradient, weighted_sums
from ebcore.calling.weights import Weights
from ebcore.stats.arrays import Classes, Floats, Singles


@dataclass(frozen=True)
class Term:
    value: Floats  # by allele
    credit: Callable[[Floats], None]  # given factors, adds the gradient of sum(factors * value) to the weighing's

    def __add__(self, other: Term) -> Term:
        def credit(factors: Floats) -> None:
            self.credit(factors)
            other.credit(factors)

        return Term(self.value + other.value, credit)

    def __mul__(self, other: Term | Floats) -> Term:
        if not isinstance(other, Term):
            return Term(self.value * other, lambda factors: self.credit(factors * other))

        def credit(factors: Floats) -> None:
            self.credit(factors * other.value)
            other.credit(factors * self.value)

        return Term(self.value * other.value, credit)

    def learnt_from(self, alleles: Floats) -> Term:
        """The same term, whose weights hear only of the alleles with a 1."""
        return Term(self.value, lambda factors: self.credit(factors * alleles))


class Weighing:
    """Makes terms from one set of weights. An allele's `row` counts over all axes of a weight but those summed over."""

    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        self.gradient = {name: np.zeros(weight.shape) for name, weight in weights.items()}

    def pick(self, name: str, rows: Classes) -> Term:
        """Each allele's own weight."""
        gradient = self.gradient[name].reshape(-1)

        def credit(factors: Floats) -> None:
            gradient[:] += np.bincount(rows, factors, len(gradient))

        return Term(self.weights[name].take(rows), credit)

    def mix(self, name: str, rows: Classes, likelihoods: Singles, part: slice = slice(None)) -> Term:
        """The likelihoods, summed by the last axis of a weight; or by the part of that axis that they are of."""
        width = self.weights[name].shape[-1]
        weights, gradient = (arrays[name].reshape(-1, width)[:, part] for arrays in (self.weights, self.gradient))
        return Term(
            weighted_sums(weights, rows, likelihoods),
            lambda factors: add_gradient(gradient, rows, likelihoods, factors),
        )


def fixed_mix(weights: ArrayLike, likelihoods: Singles) -> Floats:
    """The likelihoods, summed by weights that are not learnt."""
    return weighted_sums(np.array([weights], np.float64), np.zeros(len(likelihoods), np.uint8), likelihoods)
