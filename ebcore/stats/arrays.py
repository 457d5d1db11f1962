"""The arrays that the models take, and the collapse of many counts into the few that differ."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.uint32]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Classes = NDArray[np.uint8]


def sums_by(classes: NDArray[np.integer], values: Floats, size: int) -> Floats:
    return np.bincount(classes, values, size).astype(np.float64)


def shrunk_ratio(seen: NDArray[Any] | float, expected: NDArray[Any] | float, prior_events: float) -> Floats:
    """Seen over expected, drawn towards 1 as by a gamma prior worth `prior_events`."""
    return np.asarray((seen + prior_events) / (expected + prior_events))


def weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values, kind="stable")
    running = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(running, running[-1] / 2)]])


def distinct_counts(alt: Counts, depth: Counts) -> tuple[Counts, Counts, NDArray[np.intp]]:
    """The distinct (alt, depth) pairs of two flat arrays, and the place of each input pair among them."""
    stride = int(alt.max(initial=0)) + 1
    keys = depth.astype(np.uint64) * np.uint64(stride) + alt
    if int(keys.max(initial=0)) < keys.size:
        # A table no larger than the input saves the sort.
        slots = keys.view(np.int64)
        seen = np.bincount(slots) > 0
        keys, places = np.flatnonzero(seen).astype(np.uint64), (np.cumsum(seen) - 1)[slots]
    else:
        keys, places = np.unique(keys, return_inverse=True)
    depths, alts = np.divmod(keys, np.uint64(stride))
    return alts.astype(np.uint32), depths.astype(np.uint32), places


def draw_rows(rng: np.random.Generator, weights: Floats, size: int) -> NDArray[np.intp]:
    """Rows in proportion to the weights, at even steps, which adds less noise than independent draws."""
    ends = np.cumsum(weights)
    return rng.permutation(np.searchsorted(ends, (np.arange(size) + 0.5) / size * ends[-1]))


def leading_components(covariance: Floats) -> tuple[Floats, Floats]:
    """Each row's place on the first two principal components, and the fractions of the variance that they hold."""
    values, vectors = np.linalg.eigh(covariance)
    values, vectors = np.maximum(values[::-1], 0), vectors[:, ::-1][:, :2]
    vectors = vectors * np.where(vectors[0] > 0, -1, 1)  # a sign is arbitrary, and must not vary between machines
    return vectors * np.sqrt(values[:2]), values[:2] / max(values.sum(), 1e-300)
