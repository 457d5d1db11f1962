"""Calling from arrays of counts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcore.arguments import count_tables, pool_sizes
from ebcore.calling.fit import AdaptiveFit
from ebcore.calling.plain_counts import call_plain_counts
from ebcore.errors import OptionError
from ebcore.options import MAX_LFDR, Options, check_model_options
from ebcore.paper.prior import UniformPrior
from ebcore.paper.procedure import PaperFit, fit_paper
from ebcore.paper.rivals import RIVALS, RivalFit, fit_rival
from ebcore.stats.arrays import Floats
from ebcore.stats.fdr import benjamini_hochberg, stepup


@dataclass(frozen=True, eq=False, repr=False)
class CountCalls:
    """One value a row. `lfdr` is NaN for snver and meta, which have p-values instead."""

    called: NDArray[np.bool_]
    lfdr: Floats
    qvalue: Floats
    fit: AdaptiveFit | PaperFit | RivalFit

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each fallback that the fit took, in plain words."""
        return self.fit.warnings

    def __repr__(self) -> str:
        parts = [f"{k}={v:.3g}" if isinstance(v, float) else f"{k}={v}" for k, v in self.fit.parameters().items()]
        if self.warnings:
            parts.append(f"{len(self.warnings)} in .warnings")
        return f"<CountCalls: {self.called.sum():,} of {len(self.called):,} called; {', '.join(parts)}>"


def call_counts(
    alt: ArrayLike,
    depth: ArrayLike,
    haploids: ArrayLike | str,
    *,
    fdr: float = Options.fdr,
    max_lfdr: float | None = None,
    model: str = Options.model,
    error_rate: float | None = None,
    estimator: str = Options.estimator,
    prior: UniformPrior | None = None,
) -> CountCalls:
    """Find the sites that vary, at a false discovery rate of `fdr`.

    Args:
        alt: Reads that show the allele, sites x pools; a flat array is one pool. Include the sites that show
            nothing, since the model learns from them. Choose the allele without looking at the counts, or give each
            non-reference base a row.
        depth: All reads, in the same shape.
        haploids: Chromosomes in a pool (20 diploids are 40): one number, or one for each pool. The adaptive
            model also takes "unknown".
        fdr: The fraction of false calls to allow.
        max_lfdr: Never call a site that is more likely than this not to vary. 0.5; 1 for the paper's model.
        model: "adaptive", "paper", or one of the paper's rivals "snver" and "meta".
        error_rate: The chance that a base is read as any other. Estimated unless given.
        estimator: How the paper's prior is estimated: "moments" or "likelihood".
        prior: Use this prior in place of an estimate.

    Raises:
        OptionError: An argument is malformed, out of range, or does not apply to the model.
    """
    check_model_options(model, estimator, fdr, max_lfdr, error_rate)
    if model != "paper" and prior is not None:
        raise OptionError(f"prior applies only to model 'paper', not to {model!r}")
    alts, depths = count_tables(alt, depth)
    sizes = pool_sizes(haploids, alts.shape[1])
    known = [size for size in sizes if size is not None]

    fit: AdaptiveFit | PaperFit
    if model == "adaptive":
        fit, lfdr = call_plain_counts(alts, depths, sizes, error_rate)
    elif len(known) < len(sizes):
        raise OptionError(f"model {model!r} needs haploids as numbers; only model 'adaptive' takes 'unknown'")
    elif model in RIVALS:
        rival = fit_rival(alts, depths, known, model=model, error_rate=error_rate)
        called, qvalue = benjamini_hochberg(rival.pvalues(alts, depths), fdr)
        return CountCalls(called, np.full(len(alts), np.nan), qvalue, rival)
    else:
        fit = fit_paper(alts, depths, known, error_rate=error_rate, estimator=estimator, prior=prior)
        lfdr = fit.lfdr(alts, depths)
    called, qvalue = stepup(lfdr, fdr, max_lfdr or MAX_LFDR[model])
    return CountCalls(called, lfdr, qvalue, fit)
