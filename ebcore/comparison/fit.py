"""Fits the model of two groups to a sample of alleles, and scores any allele with it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ebcore.comparison.groups import Design, Groups
from ebcore.comparison.mixture import Mixture, error_at_one_half
from ebcore.comparison.scored import Z95, Scored
from ebcore.comparison.variances import default_extra, learn_background, learn_extra
from ebcore.stats.arrays import Counts, Floats

_ROUNDS = 2


@dataclass(frozen=True)
class ComparisonFit:
    design: Design
    extra: Floats  # by group
    learnt_background: float  # whether or not the null has it
    is_empirical: bool
    mixture: Mixture

    @property
    def background(self) -> float:
        return self.learnt_background * self.is_empirical

    @property
    def unexplained(self) -> float:
        """The background, where it may be the pools' own noise: a group of one pool cannot show that."""
        return 0.0 if self.design.replicated.all() else self.background

    def effective_sizes(self) -> Floats:
        """Infinite for a pool of unknown size that shows no noise beyond its reads'; NaN for one that is left out."""
        alone = self.unexplained * ~self.design.replicated.any()
        with np.errstate(divide="ignore"):
            sizes = 1 / self.design.excess(self.extra + (1 - self.extra) * alone)
        return np.where(self.design.sides < 0, np.nan, sizes)

    def sum_up(self, alt: Counts, depth: Counts) -> Groups:
        return self.design.sum_up(alt, depth, self.extra)

    def score(self, alt: Counts, depth: Counts) -> Scored:
        """The effect is the second group's frequency less the first's."""
        groups = self.sum_up(alt, depth)
        under_null = groups.with_background(self.background)
        posterior = self.mixture.posterior(under_null)
        effect = _newcombe(groups.frequency, groups.with_background(self.unexplained).size / posterior.noise[:, None])
        return Scored(self.design.by_group(depth), groups.frequency, effect, under_null.scores(), posterior.lfdr)


def fit_comparison(design: Design, alt: Counts, depth: Counts, is_empirical: bool) -> ComparisonFit:
    """The variances are learnt again once the mixture has shown which alleles are shifted or noisy."""
    common = design.is_common(alt, depth)
    typical = common if common.any() else ~common
    is_plain = is_quiet = np.ones(len(alt))
    # Where a group has no replicates, its unevenness is part of the background.
    usual_background = float(default_extra(design.sampling[design.is_used]).mean() * (~design.replicated).mean())
    for _ in range(_ROUNDS):
        extra = learn_extra(design, alt[typical], depth[typical], (is_quiet * common)[typical])
        groups = design.sum_up(alt, depth, extra)
        background = learn_background(groups[typical], (is_plain * common)[typical], usual_background)
        under_null = groups.with_background(background * is_empirical)
        mixture = Mixture.learn(under_null, error_at_one_half(under_null[typical]))
        posterior = mixture.posterior(under_null)
        # A null from the replicates would explain the background away as shifts.
        is_quiet = posterior.by_noise[:, 0]
        is_plain = posterior.unshifted[:, 0] if is_empirical else is_quiet
    return ComparisonFit(design, extra, background, is_empirical, mixture)


def _newcombe(frequency: Floats, size: Floats) -> Floats:
    """A difference and its interval, from Wilson's intervals of its two terms."""
    pull = Z95**2 / size
    centre = (frequency + pull / 2) / (1 + pull)
    half_width = np.sqrt(pull * frequency * (1 - frequency) + pull**2 / 4) / (1 + pull)
    below, above = frequency - centre + half_width, centre + half_width - frequency
    difference = np.round(frequency[:, 1] - frequency[:, 0], 12)  # equal frequencies may differ in their last bit
    return np.column_stack(
        [
            difference,
            difference - np.hypot(below[:, 1], above[:, 0]),
            difference + np.hypot(above[:, 1], below[:, 0]),
        ]
    )
