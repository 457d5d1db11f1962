"""The errors of a library, which look just like variants unless another library shows them."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ebcore.calling.alleles import Alleles
from ebcore.calling.causes.library import LibraryError
from ebcore.calling.causes.variant import Variant
from ebcore.calling.evidence import MIN_CALLS, FitEvidence
from ebcore.calling.grids import FractionGrid
from ebcore.calling.mixture import Mixture, default_weights
from ebcore.calling.roles import MIN_RELATIVE_DEPTH
from ebcore.checks.fit import CLEAR_READS, COMMON_FRACTION
from ebcore.stats.arrays import Floats

_MIN_LOST = 5  # a virus may have no more variants than that
_MAX_IN_CONTROL = 0.5  # of a tested pool's calls; so many of those could then be false
# Errors at the limit of detection cannot be ruled out, and PCR gives some templates this many times their due.
_LUCKIEST_TEMPLATE = 5
_PILE = 2  # times the calls of the bands above
_BAND_EDGES = np.array([0.5, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 0.0005, 0.0002, 0.0001])


class FrequencyLimit(NamedTuple):
    """A finding that voids the FDR only for calls below a frequency."""

    message: str
    frequency: float


def common_library_errors(fit: FitEvidence) -> Iterator[str]:
    """Only a library of a handful of molecules has common errors."""
    pools, sample = fit.pools, fit.sample
    if LibraryError.name not in fit.optimum.posterior:
        return
    is_clear = sample.alt >= np.maximum(COMMON_FRACTION * sample.depth, CLEAR_READS)
    is_common = is_clear[:, pools.is_tested].any(axis=1)
    lost = fit.stands_for @ (fit.optimum.posterior[LibraryError.name] * is_common)
    if lost < max(_MIN_LOST, fit.count(is_common & fit.is_segregating_snv)):
        return
    remedies = []
    if pools.has_replicate.any():
        remedies.append("Check that the replicates are of one sample.")
    if pools.has_controls:
        remedies.append(
            "If a control is a population with variants of its own, give it any large size with --haploids."
        )
    if pools.haploids[pools.is_tested].any():
        remedies.append("Check --haploids; for a mixed or mosaic sample, give 'unknown'.")
    yield (
        f"About {lost:,.0f} alleles with {COMMON_FRACTION:.0%} of a library's reads or more were taken for its errors. "
        f"That is right only if it began from a handful of molecules. {' '.join(remedies)}"
    )


def shallow_replicate(fit: FitEvidence) -> Iterator[str]:
    given, by_cost = fit.training.roles, dict[str, str]()
    for libraries in given.libraries_of_samples(given.has_replicate & given.is_tested):
        second, deepest = np.sort(fit.typical_depths[libraries])[-2:]
        if second < MIN_RELATIVE_DEPTH * deepest:
            cost = (
                "Alleles too rare to show in that one cannot be confirmed, and many are not called"
                if fit.pools.has_replicate[libraries[0]]
                else "That is too little to check it, so it was called alone, and its own errors may be among the calls"
            )
            fact = f"A library of depth {deepest:,.0f} has no replicate deeper than {second:,.0f}"
            by_cost.setdefault(cost, f"{fact}. {cost}.")
    yield from by_cost.values()


def unchecked_libraries(fit: FitEvidence) -> Iterator[FrequencyLimit]:
    is_unchecked = fit.pools.is_unchecked(fit.training.totals)
    if not is_unchecked.any():
        return
    fractions = (fit.sample.alt / np.maximum(fit.sample.depth, 1))[:, is_unchecked].max(axis=1)
    detectable = _LUCKIEST_TEMPLATE * fit.pools.carrier_fraction[is_unchecked].min()
    floor = max(
        _above_the_pile(fractions, fit.stands_for * fit.optimum.posterior[Variant.name]),
        float(_BAND_EDGES[detectable <= _BAND_EDGES].min(initial=0.5)),
    )
    if floor > (fit.min_frequency or 0):
        yield FrequencyLimit(
            "In a sample of unknown size with no control or replicate of similar depth, errors made before sequencing "
            "cannot be told from variants. The false discovery rate can be believed only for calls at "
            f"{100 * floor:g}% or more, which --min-frequency {floor:g} keeps. For rarer ones, sequence a second "
            "library of the sample (--replicates) or a clonal control (--control).",
            floor,
        )


def _above_the_pile(fractions: Floats, variants: Floats) -> float:
    """The frequency above which a library's errors stop.

    A population has about as many variants in each decade of frequency, while those errors pile up at the low end. So
    go down to the first band with twice the calls of those above, beyond chance, and then one band back up.
    """
    widths = -np.diff(np.log(_BAND_EDGES))
    counts = np.histogram(fractions, _BAND_EDGES[::-1], weights=variants)[0][::-1]
    for band in range(1, len(counts)):
        ratio = _PILE * widths[band] / widths[:band].sum()
        limit = ratio * (counts[:band].sum() + 1)
        if counts[band] > limit + 2 * np.sqrt(limit * (1 + ratio)):  # the count above has its noise too
            return float(_BAND_EDGES[band - 1])
    return 0


def calls_in_control(fit: FitEvidence) -> Iterator[str]:
    """Score the controls as if they were tested, against the other pools. An individual has variants of its own."""
    experiment, pools, calls = fit.optimum.experiment, fit.pools, fit.count(True)
    if calls < MIN_CALLS or not pools.has_controls or pools.is_individual_control.any():
        return
    swapped = replace(pools, is_control=pools.is_tested, sample=np.arange(len(pools.sample)))
    experiment = replace(
        experiment, pools=swapped, fractions=FractionGrid(swapped.prior, experiment.fractions.evenness)
    )
    rows = np.flatnonzero(fit.sample.alt[:, pools.is_control].sum(axis=1) > 1)
    weights = default_weights(experiment) | fit.optimum.weights
    found = fit.stands_for[rows] @ (Mixture(Alleles(fit.sample[rows], experiment), weights).lfdr(weights) < 0.5)
    samples = (pools.is_tested & pools.is_first).sum()
    if found >= max(MIN_CALLS, _MAX_IN_CONTROL * calls * pools.is_control.sum() / samples):
        further = "" if pools.has_replicate.any() else "; if so, sequence replicates (--replicates)"
        yield (
            f"Tested against the other pools, the control would give about {found:,.0f} likely alleles, where they "
            f"give {calls:,.0f}. Unless it has variants of its own, as many of theirs may be false. Check that "
            f"--control names the right pool{further}."
        )
