"""What every cause of an allele's reads must provide."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import ClassVar, TypeVar

from ebcore.calling.alleles import Alleles
from ebcore.calling.experiment import Experiment
from ebcore.calling.read_annotations import Annotation, AnnotationPrior
from ebcore.calling.terms import Term, Weighing
from ebcore.calling.weights import Weight, Weights
from ebcore.stats.arrays import Floats

SomeCause = TypeVar("SomeCause", bound="Cause")


class Cause(ABC):
    """An instance holds the likelihoods of a table of alleles. They are computed once, and weighed in many EM steps."""

    name: ClassVar[str]  # its key in a posterior
    # The priors of the read annotations, where they differ from each annotation's default.
    annotations: ClassVar[Mapping[Annotation, AnnotationPrior]] = MappingProxyType({})
    # Or the name of another cause, whose weights of the annotations this one shares.
    annotations_like: ClassVar[str | None] = None
    log_scale: Floats  # by allele: `mass` is in units of its exponential

    @abstractmethod
    def __init__(self, alleles: Alleles, weights: Weights, earlier: Causes) -> None:
        """`weights` are those of the round before, and `earlier` holds the causes ahead of this one in the list."""

    @classmethod
    def applies(cls, experiment: Experiment) -> bool:
        """A cause that the data could not tell from a variant is left out."""
        return True

    @classmethod
    @abstractmethod
    def defaults(cls, experiment: Experiment) -> dict[str, Weight]:
        """The cause's own weights, by names that no other cause uses."""

    @classmethod
    def limited(cls, weights: Weights, experiment: Experiment) -> Weights:
        """Those of its weights that must be kept within bounds, kept within them."""
        return {}

    @abstractmethod
    def mass(self, weighing: Weighing) -> Term:
        """The prior odds times the likelihood of each allele's counts."""

    @abstractmethod
    def odds(self, weights: Weights) -> Floats:
        """The prior odds alone."""

    @abstractmethod
    def updated(self, counts: Weights, exposure: Floats, defaults: Weights) -> Weights:
        """The M step: return its new weights, by name. `counts` holds the alleles that each weight accounted for.

        `exposure` is by allele: the number that it stands for, over the odds of all causes. Summed and times a weight,
        it is the number of alleles that the weight should account for.
        """


class Causes(list[Cause]):
    def of(self, kind: type[SomeCause]) -> SomeCause:
        return next(cause for cause in self if isinstance(cause, kind))
