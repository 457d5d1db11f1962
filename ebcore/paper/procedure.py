"""The empirical Bayes model of Zhao, Wang and Wei (2013): fit it to counts, then give each allele its local fdr."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ebcore.errors import OptionError
from ebcore.options.groups import ESTIMATORS
from ebcore.options.values import check_choice, check_haploids
from ebcore.paper._loops import LikelihoodRatio, null_posterior
from ebcore.paper.error_rate import resolve_error_rate
from ebcore.paper.prior import FALLBACK, UniformPrior, likelihood_prior, moment_prior
from ebcore.stats.arrays import Counts, Floats


@dataclass(frozen=True)
class PaperFit:
    """The fitted model. `estimator` is what gave pi1 and a: moments, likelihood, given or constants."""

    pi1: float
    a: float
    error_rate: float
    haploids: tuple[int, ...]
    estimator: str
    warnings: tuple[str, ...] = ()
    _ratio: LikelihoodRatio = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_ratio", LikelihoodRatio(self.haploids, self.a, self.error_rate))

    def lfdr(self, alt: Counts, depth: Counts) -> Floats:
        """The posterior probability that each row does not vary. Threads may share one fit."""
        return null_posterior(self._ratio.log(alt, depth), self.pi1)

    def parameters(self) -> dict[str, str | float]:
        return {
            "model": "paper",
            "estimator": self.estimator,
            "pi1": self.pi1,
            "a": self.a,
            "error_rate": self.error_rate,
        }


def fit_paper(
    alt: Counts,
    depth: Counts,
    haploids: Sequence[int],
    *,
    weights: Floats | None = None,
    error_rate: float | None = None,
    estimator: str = "moments",
    prior: UniformPrior | None = None,
) -> PaperFit:
    """Estimate whichever of the error rate and the prior is not given.

    `alt` and `depth` are C-contiguous, alleles x pools. A row of weight w stands for w such rows.
    """
    check_choice("the estimator", estimator, ESTIMATORS)
    if prior is not None and not isinstance(prior, UniformPrior):
        raise OptionError(f"prior must be an ebcore.UniformPrior, not {prior!r}")
    sizes = tuple(check_haploids(size) for size in haploids)
    weights = np.ones(len(alt)) if weights is None else np.ascontiguousarray(weights, np.float64)
    error_rate, warnings = resolve_error_rate(alt, depth, sizes, weights, error_rate)

    if prior is not None:
        estimator = "given"
    elif not (depth.any() and weights.any()):
        prior, estimator = FALLBACK, "constants"
        warnings.append(f"There are no reads to fit; the paper's constants pi1 = {prior.pi1}, a = {prior.a} are used.")
    elif estimator == "moments":
        prior, notes = moment_prior(alt, depth, sizes, weights, error_rate)
        warnings += notes if prior else [f"{note} The likelihood estimator is used instead." for note in notes]
    if prior is None:
        estimator = "likelihood"
        prior, notes = likelihood_prior(alt, depth, sizes, weights, error_rate)
        warnings += notes
    return PaperFit(prior.pi1, prior.a, error_rate, sizes, estimator, tuple(warnings))
