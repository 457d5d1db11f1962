"""A run audits its own fit: where the expected false share must not be taken for a fact, and why."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ebcore.alleles.digest import Totals
from ebcore.alleles.table import AlleleTable
from ebcore.models.adaptive.causes.variant import Variant
from ebcore.models.adaptive.em import Optimum
from ebcore.models.arrays import Floats
from ebcore.models.roles import Roles

_SHALLOWEST_WITNESS = 0.2  # of the deepest tested pool; with less, it cannot show the errors that that one can
# Errors at the limit of detection cannot be ruled out, and PCR gives some templates this many times their due.
_LUCKIEST_TEMPLATE = 5
_FREQUENCIES = np.array([0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001])


@dataclass(frozen=True)
class Doubt:
    name: str  # for programs; it stays the same from release to release
    message: str  # the likely cause, and the remedy
    above_frequency: float | None = None  # calls at this frequency or more are not in doubt


def audit(optimum: Optimum, sample: AlleleTable, stands_for: Floats, totals: Totals) -> tuple[Doubt, ...]:
    if not totals.sites:
        return ()
    variants = stands_for * optimum.posterior[Variant.name]
    doubt = _unchecked_libraries(optimum, sample, variants, totals)
    return (doubt,) if doubt else ()


def is_deep_enough(witnesses: NDArray[np.bool_], pools: Roles, totals: Totals) -> bool:
    depths = totals.bases.sum(axis=(1, 2))
    return bool(witnesses.any() and depths[witnesses].sum() >= _SHALLOWEST_WITNESS * depths[pools.is_tested].max())


def unchecked_pools(pools: Roles, totals: Totals) -> NDArray[np.bool_]:
    """Those of unknown size, in a run with neither a control nor replicates to show a library's errors."""
    is_checked = pools.has_replicate | is_deep_enough(pools.shows_library_errors, pools, totals)
    return pools.is_tested & (pools.haploids == 0) & ~is_checked


def _unchecked_libraries(optimum: Optimum, sample: AlleleTable, variants: Floats, totals: Totals) -> Doubt | None:
    pools = optimum.experiment.pools
    is_unchecked = unchecked_pools(pools, totals)
    if not is_unchecked.any():
        return None
    shares = (sample.alt / np.maximum(sample.depth, 1))[:, is_unchecked].max(axis=1)
    least = _LUCKIEST_TEMPLATE * pools.least_frequency[is_unchecked].min()
    floor = max(_above_the_pile(shares, variants), float(_FREQUENCIES[least <= _FREQUENCIES].min(initial=0.5)))
    return Doubt(
        "unchecked_libraries",
        "With an unknown pool size, and no control of similar depth or replicates, errors made before sequencing "
        f"cannot be told from variants. The false discovery rate can be believed only for calls at {100 * floor:g}% or "
        f"more, which --min-frequency {floor:g} keeps. For rarer ones, sequence a second library of the sample "
        "(--replicates) or a clonal control (--control).",
        floor,
    )


def _above_the_pile(shares: Floats, variants: Floats) -> float:
    """A population has about as many variants in each decade of frequency, while a library's errors pile up at the low
    end. Go down to the first band with twice the calls of those above, beyond chance, and then one band back up.
    """
    widths = -np.diff(np.log(_FREQUENCIES))
    counts = np.histogram(shares, _FREQUENCIES[::-1], weights=variants)[0][::-1]
    for band in range(1, len(counts)):
        expected = (counts[:band].sum() + 1) / widths[:band].sum() * widths[band]
        if counts[band] > 2 * expected + 3 * np.sqrt(expected):
            return float(_FREQUENCIES[band - 1])
    return 0
