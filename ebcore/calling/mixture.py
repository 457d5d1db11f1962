"""Weighs the causes of each allele against one another: the local fdr, and one step of EM."""

from __future__ import annotations

from functools import cache, reduce
from operator import add

import numpy as np

from ebcore.alleles.table import KINDS
from ebcore.calling.alleles import Alleles
from ebcore.calling.causes.cause import Cause, Causes
from ebcore.calling.causes.errors import SequencingError
from ebcore.calling.causes.library import LibraryError
from ebcore.calling.causes.misalignment import Misalignment
from ebcore.calling.causes.mismapping import Mismapping
from ebcore.calling.causes.paralogs import CollapsedParalog
from ebcore.calling.causes.variant import Variant
from ebcore.calling.experiment import Experiment
from ebcore.calling.read_annotations import ANNOTATIONS, Annotation, AnnotationPrior, annotated
from ebcore.calling.terms import Weighing
from ebcore.calling.weights import Weight, Weights, dirichlet_update
from ebcore.stats.arrays import Floats

# A cause may build on the likelihoods of those before it.
CAUSES: tuple[type[Cause], ...] = (SequencingError, LibraryError, Variant, Misalignment, Mismapping, CollapsedParalog)

# The events that an annotation's default is worth: enough that a few odd alleles cannot redefine a cause.
_ANNOTATION_EVENTS = 30.0
_MIN_LOG = -300  # a floor on one cause's scale against another's, which keeps products from going subnormal
_FLOOR = 1e-300  # added to the null's mass, so that an allele that no cause explains is not called


def causes_of(experiment: Experiment) -> list[type[Cause]]:
    return [cause for cause in CAUSES if cause.applies(experiment)]


def declared_weights(experiment: Experiment) -> dict[str, Weight]:
    declared: dict[str, Weight] = {}
    for cause in causes_of(experiment):
        declared |= cause.defaults(experiment)
        for name, _, prior in _annotation_weights(cause):
            declared[name] = Weight(prior.by_kind, ("kind", "excess"), is_distribution=True)
    return declared


def default_weights(experiment: Experiment) -> Weights:
    return {name: weight.default for name, weight in declared_weights(experiment).items()}


def within_limits(weights: Weights, experiment: Experiment) -> Weights:
    for cause in causes_of(experiment):
        weights = weights | cause.limited(weights, experiment)
    return weights


@cache
def _annotation_weights(cause: type[Cause]) -> list[tuple[str, Annotation, AnnotationPrior]]:
    return [
        (
            f"{cause.annotations_like or cause.name} {annotation.name}",
            annotation,
            cause.annotations.get(annotation, annotation.default),
        )
        for annotation in ANNOTATIONS
    ]


class Mixture:
    """The likelihoods of a table of alleles under every cause."""

    def __init__(self, alleles: Alleles, weights: Weights) -> None:
        self.alleles, self.causes = alleles, Causes()
        for cause in causes_of(alleles.experiment):
            self.causes.append(cause(alleles, weights, self.causes))
        self._annotations = annotated(alleles)
        self._annotation_names = [[name for name, _, _ in _annotation_weights(type(cause))] for cause in self.causes]
        log_scales = np.array([cause.log_scale for cause in self.causes])
        self._log_scale = log_scales.max(axis=0)
        self._scales = np.exp(np.maximum(log_scales - self._log_scale, _MIN_LOG))

    def posterior(self, weights: Weights) -> dict[str, Floats]:
        """The probability of each cause, by its name."""
        masses = self._masses(weights)
        total = sum(masses.values()) + _FLOOR
        return {name: mass / total for name, mass in masses.items()}

    def lfdr(self, weights: Weights) -> Floats:
        masses = self._masses(weights)
        variant = masses.pop(Variant.name)
        null = sum(masses.values()) + _FLOOR
        return null / (null + variant)

    def log_likelihood(self, weights: Weights) -> Floats:
        """By allele."""
        total = sum(self._masses(weights).values()) + _FLOOR
        return self._log_scale + np.log(total / self._total_odds(weights))

    def expected_counts(self, weights: Weights, stands_for: Floats) -> Weights:
        """The E step: the number of alleles that each weight accounts for."""
        weighing, of_annotations = Weighing(weights), self._weights_of_annotations(weights)
        terms, factors = [cause.mass(weighing) for cause in self.causes], self._annotations.products(of_annotations)
        factors *= self._scales
        masses = np.array([term.value for term in terms])
        factors *= stands_for / (np.einsum("ca,ca->a", factors, masses) + _FLOOR)
        for term, own in zip(terms, factors, strict=True):
            term.credit(own)
        masses *= factors
        for names, gradients in zip(
            self._annotation_names, self._annotations.gradient(of_annotations, masses), strict=True
        ):
            for name, gradient in zip(names, gradients, strict=True):
                weighing.gradient[name] += gradient
        return {name: weights[name] * gradient for name, gradient in weighing.gradient.items()}

    def em_step(self, weights: Weights, stands_for: Floats, defaults: Weights) -> Weights:
        counts, exposure = self.expected_counts(weights, stands_for), stands_for / self._total_odds(weights)
        updated = dict(defaults)
        for cause in self.causes:
            updated |= cause.updated(counts, exposure, defaults)
        annotations = {name: prior for cause in self.causes for name, _, prior in _annotation_weights(type(cause))}
        seen, usual = (np.array([values[name] for name in annotations]) for values in (counts, defaults))
        seen[np.array([[kind in prior.defines for kind in KINDS] for prior in annotations.values()])] = 0
        updated.update(zip(annotations, dirichlet_update(seen, usual, _ANNOTATION_EVENTS), strict=True))
        return within_limits(updated, self.alleles.experiment)

    def _masses(self, weights: Weights) -> dict[str, Floats]:
        weighing, factors = (
            Weighing(weights),
            self._annotations.products(self._weights_of_annotations(weights)) * self._scales,
        )
        return {cause.name: cause.mass(weighing).value * own for cause, own in zip(self.causes, factors, strict=True)}

    def _weights_of_annotations(self, weights: Weights) -> Floats:
        return np.array([[weights[name] for name in names] for names in self._annotation_names])

    def _total_odds(self, weights: Weights) -> Floats:
        return reduce(add, (cause.odds(weights) for cause in self.causes))
