"""Learns how the pools' frequencies vary together, through drift, ancestry and uneven pooling: (T1) of the methods."""

from __future__ import annotations

import numpy as np
import scipy

from ebcore.comparison.regression import Regression
from ebcore.comparison.variances import DEFAULT_ALLELES, default_extra
from ebcore.stats.arrays import Counts, Floats

_USUAL_DRIFT = 0.05  # a cell with less noise than this tells hardly more of a distance
_ALLELES_PER_POOL = 3.0  # that the simple model is worth; with fewer true ones, a free matrix would mostly fit chance


def learn_covariance(design: Regression, alt: Counts, depth: Counts, weights: Floats) -> Floats:
    """Of 2 arcsin(root of the frequency), less each cell's own noise. Only differences between pools matter."""
    read_noise = 1 / np.maximum(depth, 1)
    angle, noise = 2 * np.arcsin(np.sqrt(alt * read_noise)), read_noise + (1 - read_noise) * design.sampling
    is_read = np.sqrt(weights)[:, None] * ((depth > 0) & design.is_used)
    cells = is_read / (noise + _USUAL_DRIFT)
    squares = (cells * (angle**2 - noise)).T @ cells
    distances = (squares + squares.T - 2 * (cells * angle).T @ (cells * angle)) / np.maximum(cells.T @ cells, 1e-300)
    alleles = is_read.T @ is_read
    trust = alleles / (alleles + _ALLELES_PER_POOL * design.is_used.sum())
    distances = trust * distances + (1 - trust) * _simple_distances(design, distances, alleles)
    np.fill_diagonal(distances, 0)
    centred = distances - distances.mean(axis=0) - distances.mean(axis=1, keepdims=True) + distances.mean()
    values, vectors = np.linalg.eigh(-centred / 2)
    return np.ascontiguousarray((vectors * np.maximum(values, 0)) @ vectors.T)


def _simple_distances(design: Regression, distances: Floats, alleles: Floats) -> Floats:
    """Each pool has noise of its own, and lines drift steadily from founders that may differ."""
    terms, extra = [np.ones(distances.shape)], default_extra(design.sampling)
    if design.lines:
        times, members = design.values[-1] - design.values[-1, design.is_used].min(), np.array([*design.lines.values()])
        is_apart = ~(members.T @ members)
        terms += [np.where(is_apart, times + times[:, None], np.abs(times - times[:, None])), is_apart * 1.0]
    pairs = np.triu_indices(len(distances), 1)
    roots = np.sqrt(alleles[pairs])
    factors, _ = scipy.optimize.nnls(np.array([term[pairs] * roots for term in terms]).T, distances[pairs] * roots)
    fitted = np.einsum("t,tij->ij", factors, np.array(terms))
    return np.asarray(fitted + (extra + extra[:, None]) * DEFAULT_ALLELES / (alleles + DEFAULT_ALLELES))
