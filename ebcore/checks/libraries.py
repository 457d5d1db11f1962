"""Doubts about the errors of a library, which look just like variants unless another library shows them."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.chunk_summary import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.calling.alleles import Alleles
from ebcore.calling.em import Optimum
from ebcore.calling.grids import FractionGrid
from ebcore.calling.mixture import Mixture, default_weights
from ebcore.calling.roles import Roles
from ebcore.checks.doubt import MIN_CALLS, Doubt
from ebcore.stats.arrays import Floats

_MAX_IN_CONTROL = 0.5  # of a tested pool's calls; so many of those could then be false
MIN_RELATIVE_DEPTH = 0.2  # of the deepest tested pool; with less, it cannot show the errors that that one can
# Errors at the limit of detection cannot be ruled out, and PCR gives some templates this many times their due.
_LUCKIEST_TEMPLATE = 5
_PILE = 2  # times the calls of the bands above
_FREQUENCIES = np.array([0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001])


def is_deep_enough(checking: NDArray[np.bool_], pools: Roles, totals: Totals) -> bool:
    depths = totals.bases.sum(axis=(1, 2))
    return bool(checking.any() and depths[checking].sum() >= MIN_RELATIVE_DEPTH * depths[pools.is_tested].max())


def unchecked_pools(pools: Roles, totals: Totals) -> NDArray[np.bool_]:
    """Those of unknown size with neither a control nor a replicate. Those of another sample are no substitute."""
    is_checked = pools.has_replicate | is_deep_enough(pools.shows_library_errors & pools.is_control, pools, totals)
    return pools.is_tested & (pools.haploids == 0) & ~is_checked


def unchecked_libraries(optimum: Optimum, sample: AlleleTable, variants: Floats, totals: Totals) -> Doubt | None:
    pools = optimum.experiment.pools
    is_unchecked = unchecked_pools(pools, totals)
    if not is_unchecked.any():
        return None
    fractions = (sample.alt / np.maximum(sample.depth, 1))[:, is_unchecked].max(axis=1)
    least = _LUCKIEST_TEMPLATE * pools.carrier_fraction[is_unchecked].min()
    floor = max(_above_the_pile(fractions, variants), float(_FREQUENCIES[least <= _FREQUENCIES].min(initial=0.5)))
    return Doubt(
        "unchecked_libraries",
        "In a sample of unknown size with no control or replicate of similar depth, errors made before sequencing "
        f"cannot be told from variants. The false discovery rate can be believed only for calls at {100 * floor:g}% or "
        f"more, which --min-frequency {floor:g} keeps. For rarer ones, sequence a second library of the sample "
        "(--replicates) or a clonal control (--control).",
        floor,
    )


def _above_the_pile(fractions: Floats, variants: Floats) -> float:
    """A population has about as many variants in each decade of frequency, while a library's errors pile up at the low
    end. Go down to the first band with twice the calls of those above, beyond chance, and then one band back up.
    """
    widths = -np.diff(np.log(_FREQUENCIES))
    counts = np.histogram(fractions, _FREQUENCIES[::-1], weights=variants)[0][::-1]
    for band in range(1, len(counts)):
        ratio = _PILE * widths[band] / widths[:band].sum()
        most = ratio * (counts[:band].sum() + 1)
        if counts[band] > most + 2 * np.sqrt(most * (1 + ratio)):  # the count above has its noise too
            return float(_FREQUENCIES[band - 1])
    return 0


def calls_in_control(optimum: Optimum, sample: AlleleTable, stands_for: Floats, calls: float) -> Doubt | None:
    """Score the controls as if they were tested, against the other pools. An individual has variants of its own."""
    experiment, pools = optimum.experiment, optimum.experiment.pools
    if calls < MIN_CALLS or not pools.has_controls or np.isin(pools.haploids[pools.is_control], (1, 2)).any():
        return None
    swapped = replace(pools, is_control=pools.is_tested, sample=np.arange(len(pools.sample)))
    experiment = replace(
        experiment, pools=swapped, fractions=FractionGrid(swapped.prior, experiment.fractions.evenness)
    )
    rows = np.flatnonzero(sample.alt[:, pools.is_control].sum(axis=1) > 1)
    weights = default_weights(experiment) | optimum.weights
    found = stands_for[rows] @ (Mixture(Alleles(sample[rows], experiment), weights).lfdr(weights) < 0.5)
    samples = (pools.is_tested & pools.is_first).sum()
    if found < max(MIN_CALLS, _MAX_IN_CONTROL * calls * pools.is_control.sum() / samples):
        return None
    return Doubt(
        "calls_in_control",
        f"Tested against the other pools, the control would give about {found:,.0f} likely alleles, where they "
        f"give {calls:,.0f}. Unless it has variants of its own, as many of theirs may be false. Check that --control "
        f"names the right pool{'' if pools.has_replicate.any() else '; if so, sequence replicates (--replicates)'}.",
    )
