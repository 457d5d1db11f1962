"""The grids that stand in for continuous distributions, and the tables that the likelihood kernel reads."""

from __future__ import annotations

from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from ebcore.calling._sizes import ADDED_STEPS, FRACTION_STEPS, MULTIPLE_STEPS, ORDINARY, RATE_CLASSES, SPREADS
from ebcore.calling.base_rates import RATE_LADDER
from ebcore.calling.carriers import CarrierPrior, logistic
from ebcore.stats.arrays import Floats, Singles

# A site's error rate is one of 32 rate classes. The first are multiples of the base rate, and so fall mostly on bases
# of low quality. The rest add a rate of their own, whatever the quality, in steps of about 1.8 in the odds.
MULTIPLES = np.array([0.25, 0.5, 1, 2, 4, 9, 20])
ADDED = logistic(np.linspace(-10, 4.4, ADDED_STEPS))
MULTIPLE_RATE_CLASSES, ADDED_RATE_CLASSES = slice(0, len(MULTIPLES)), slice(len(MULTIPLES), None)
PLAIN_RATE_CLASSES, RAISED_MULTIPLES = slice(0, ORDINARY + 1), slice(ORDINARY + 1, len(MULTIPLES))
RATE_CLASS_MULTIPLES = np.concatenate([MULTIPLES, np.ones(len(ADDED))])
RATE_CLASS_ADDED = np.concatenate([np.zeros(len(MULTIPLES)), ADDED])
# A rate class is a gamma distribution of this shape, wide enough to meet its neighbours at any depth. The ordinary
# rate class alone is sharp, so that data with one error rate everywhere lose nothing by the others.
RATE_CLASS_SHAPES = np.where(np.arange(RATE_CLASSES) == ORDINARY, 5000.0, 8.0)
# The rate that multiples approach. A read can go wrong in two ways at least, and neither is likelier than being right.
MAX_MULTIPLE = 1 / 3

# How far a raised rate differs between pools, as the shape of a gamma factor for each.
SPREAD_SHAPES = {"none": np.inf, "slight": 20.0, "wide": 3.0, "whole": 0.4}
# For reads that are in the wrong place, or truly there: the same cause acts on all pools, and never on one alone.
COMMON_SPREADS = np.array([0.4, 0.3, 0.3, 0.0])
assert (len(MULTIPLES), len(SPREAD_SHAPES), MULTIPLES[ORDINARY]) == (MULTIPLE_STEPS, SPREADS, 1)

# The grid of fractions runs from a sixth of one carrier's due, as uneven pooling can leave it, and at least from 5%; up
# to 99.3%, which no depth tells from fixed once errors are counted.
_SLOPPIEST_FRACTION, _MAX_FIRST_LOGIT, _MAX_LOGIT = 1 / 6, -3.0, 5.0
# Even a fixed allele loses reads, to errors and to gaps that the aligner misses: up to a fifth, ever more rarely.
_FIXED_FROM_LOGIT, _FIXED_SLOPE = 1.5, 1.5
_UNSEEN_DEPTHS, _UNSEEN_ROWS = (
    (16, 256),
    2048,
)  # the table's depths for each pool size, and in all: it must stay in cache
# Of the Dirichlet distribution of the haploids' fractions of a pool's reads: from sloppy pipetting to perfect.
EVENNESS_CHOICES = (2.0, 4.0, 10.0, 30.0, 1000.0)
DEFAULT_EVENNESS = 10.0  # shares of DNA that vary by about 30%, as careful pooling achieves
# An individual's two chromosomes are even, but for the aligner's bias towards the reference.
DIPLOID_EVENNESS = 30.0
# The molecules that a library starts from, in effect. Their draw makes a true allele's fraction differ between
# replicates.
TEMPLATE_CHOICES, DEFAULT_TEMPLATES = (20.0, 60.0, 200.0, 600.0, 2000.0, 20_000.0), 200.0
# A library's fraction is never less certain than if so many templates had the allele. With fewer, a variant could be
# missing from a replicate, and would be the very same thing as an error of the other library.
_MIN_COPIES = 3.0


class StrandBias(NamedTuple):
    """How far reads may favour one strand: a beta distribution of its part, mild or strong, or else none."""

    concentrations: tuple[float, float]
    chances: tuple[float, float]


# A variant's reads have a mild bias, now and then or often. A few have a total one, as where an amplicon's mates end,
# for a gap or a clip moves that end in one haplotype. Many do where the two strands come from different amplicons.
STRAND_BIASES = (StrandBias((60, 1), (0.09, 0.01)), StrandBias((20, 1), (0.37, 0.03)), StrandBias((15, 1), (0.3, 0.1)))
# A miscopied molecule belongs to one amplicon, so its reads may be at least as biased as any variant's.
LIBRARY_STRAND_BIAS = STRAND_BIASES[-1]


def rate_class_rates(base: Floats) -> Floats:
    """The error rate at each rate class, for each base rate."""
    capacity = np.minimum(base[..., None] / MAX_MULTIPLE, 1)
    return (
        base[..., None] * RATE_CLASS_MULTIPLES / (1 + (RATE_CLASS_MULTIPLES - 1) * capacity) * (1 - RATE_CLASS_ADDED)
        + RATE_CLASS_ADDED
    )


@cache
def rate_class_logs() -> Floats:
    return np.log(rate_class_rates(RATE_LADDER))


class FractionGrid:
    """The fraction of a pool's DNA that carries the allele: none, and then even steps in the log odds."""

    def __init__(
        self, prior: CarrierPrior, evenness: float = DEFAULT_EVENNESS, templates: float = DEFAULT_TEMPLATES
    ) -> None:
        self._prior, self.evenness, self.templates = prior, evenness, templates
        lowest = min(np.log(_SLOPPIEST_FRACTION / max(prior.haploids)), _MAX_FIRST_LOGIT)
        self.logits = np.linspace(lowest, _MAX_LOGIT, FRACTION_STEPS - 1)
        self.fractions = np.append(0.0, logistic(self.logits))
        self.alt_logs = _alt_logs(tuple(self.fractions))
        self.other_logs = np.log1p(-self.fractions)
        self.chances = self._chances()
        self.unseen = self._unseen()

    def given_carriers(self, size: int) -> Floats:
        """P(fraction | carriers), a beta distribution: (size + 1) x fractions."""
        fraction = np.arange(1, size)[:, None] / size
        # No narrower than half a step of the grid, or it would fall between two points.
        widest = (2 / (self.logits[1] - self.logits[0])) ** 2 / (fraction * (1 - fraction))
        concentration = np.minimum((self.evenness if size > 2 else DIPLOID_EVENNESS) * size, widest)
        logs = concentration * (fraction * np.log(self.fractions[1:]) + (1 - fraction) * self.other_logs[1:])
        chances = np.zeros((size + 1, FRACTION_STEPS))
        chances[0, 0] = 1
        chances[1:size, 1:] = np.exp(logs - logs.max(axis=1, keepdims=True))
        chances[size, 1:] = np.exp(_FIXED_SLOPE * self.logits) * (self.logits > _FIXED_FROM_LOGIT)
        return chances / chances.sum(axis=1, keepdims=True)

    @cached_property
    def given_sample(self) -> Floats:
        """P(a library's fraction | its sample's): fractions x fractions."""
        fraction = self.fractions[1:, None]
        concentration = np.maximum(self.templates, _MIN_COPIES / np.minimum(fraction, 1 - fraction))
        logs = concentration * (fraction * np.log(self.fractions[1:]) + (1 - fraction) * self.other_logs[1:])
        chances = np.eye(FRACTION_STEPS)
        chances[1:, 1:] = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -100))
        return chances / chances.sum(axis=1, keepdims=True)

    def _chances(self) -> Singles:
        """P(fraction | component): designs of pools x fractions x components."""
        prior = self._prior
        chances = [
            np.einsum("ns,nc->sc", self.given_carriers(size), prior.probabilities(size, is_drawn))
            for size, is_drawn in prior.designs
        ]
        return np.maximum(chances, 1e-24).astype(np.float32)  # the floor keeps products from going subnormal

    def _unseen(self) -> Floats:
        """P(carriers, but no read of them | component), for the commonest case: designs x low depths x components."""
        missed = np.exp(
            np.arange(np.clip(_UNSEEN_ROWS // len(self.chances), *_UNSEEN_DEPTHS))[:, None] * self.other_logs[1:]
        )
        return np.ascontiguousarray(np.einsum("ds,psc->pdc", missed, self.chances[:, 1:].astype(np.float64)))


@lru_cache(1)
def _alt_logs(fractions: tuple[float, ...]) -> Floats:
    """The log chance that a read shows the allele: steps of the rate ladder x fractions."""
    return np.log(np.array(fractions) + RATE_LADDER[:, None] * (1 - np.array(fractions)))
