"""What a time series shows of its lines: how fast each drifts, and whether all have moved together."""

from __future__ import annotations

import numpy as np
import scipy

from ebcore.comparison.regression import Regression
from ebcore.comparison.relatedness import fst_matrix
from ebcore.stats.arrays import Counts, Floats

_MIN_DIVERSITY_LEFT = 1e-3  # of a line's; where none is left, drift can only be said to be fast


def effective_sizes(design: Regression, alt: Counts, depth: Counts, weights: Floats) -> dict[str, float]:
    """In chromosomes: (T5) of docs/methods.md. Infinite for a line that shows no drift, and NaN if it cannot."""
    fst, times = fst_matrix(alt, depth, design.sampling, weights), design.values[-1]
    noise = design.sampling + 1 / np.maximum(depth.mean(axis=0), 1)
    is_later = (times[:, None] < times) & np.isfinite(fst)
    line, early, late = np.nonzero([is_later & np.outer(own, own) for own in design.lines.values()])
    sizes = np.full(len(design.lines), np.nan)
    if len(line):
        known, column = np.unique(line, return_inverse=True)
        terms = np.column_stack(
            [np.eye(len(known))[column] * (times[late] - times[early])[:, None], np.ones(len(line))]
        )
        if np.linalg.matrix_rank(terms) <= len(known):  # end points alone cannot tell the pools' noise from drift
            terms = terms[:, :-1]
        lost = -np.log(np.maximum(1 - 2 * fst[early, late], _MIN_DIVERSITY_LEFT))
        sureness = 1 / (np.maximum(lost, 0) + noise[early] + noise[late])
        rates, _ = scipy.optimize.nnls(terms * sureness[:, None], lost * sureness)
        with np.errstate(divide="ignore"):
            sizes[known] = 1 / rates[: len(known)]
    return dict(zip(design.lines, sizes.tolist(), strict=True))


def shared_inflation(design: Regression, covariance: Floats, depth: Counts) -> float:
    """The variance of the lines' mean slope, over what it would be if they drifted apart. NaN for a single line."""
    times, members = design.values[-1], np.array([*design.lines.values()])
    is_own = members.sum(axis=0) == 1
    slopes = []
    for pools in members:
        # A shared founder's noise is in all its lines, so it stays out where it can.
        pools = pools & is_own if len(set(times[pools & is_own])) > 1 else pools
        if len(set(times[pools])) > 1:
            centred = (times - times[pools].mean()) * pools
            slopes.append(centred / np.abs(centred).sum())
    if len(slopes) < 2:
        return np.nan
    products = np.array(slopes) @ covariance @ np.transpose(slopes)
    noise = (np.mean(slopes, axis=0) ** 2 * (design.sampling + 1 / np.maximum(depth.mean(axis=0), 1))).sum()
    shared = products[~np.eye(len(slopes), dtype=bool)].mean()
    return float((products.mean() + noise) / (products.mean() - shared + noise))
