"""Learns one pool's spectrum: how many alleles a site has with each number of carriers. See (W3) of docs/methods.md."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy

from ebcore.diversity.carriers import Carriers
from ebcore.diversity.evidence import Patterns
from ebcore.inputs.windows import Ints
from ebcore.stats.arrays import Floats

# The spectrum is the neutral 1/k times a curve, with a knot at each doubling of the odds. From one knot to the next,
# the log of the curve may well change by 0.7, as after strong growth; but its slope changes slowly.
_KNOT_SPACING, _USUAL_SLOPE, _USUAL_BEND = np.log(2), 0.7, 0.2
_USUAL_THETA, _THETA_SPREAD = 1e-3, 5.0  # in logs, and so wide that it only keeps a pool without alleles finite
_MAX_ALLELES = 20_000  # that the reads are worth against the curve's smoothness, since no error model is exact
_LOG_LIMITS = (-25.0, 0.0)


@dataclass(frozen=True)
class Spectrum:
    carriers: Carriers
    sites: Ints  # by class of depth
    chance_shown: Floats  # classes of depth x numbers of carriers
    prior: Floats  # by number of carriers: the alleles at a site
    alleles: Floats  # the same: their expected count over all sites, given the reads

    @classmethod
    def learn(cls, carriers: Carriers, sites: Ints, patterns: Patterns, counts: Floats) -> Spectrum:
        """`counts` says how many alleles show each pattern."""
        chance, classes = np.zeros((len(sites), len(carriers.numbers))), np.flatnonzero(sites[1:]) + 1
        chance[classes] = carriers.chance_shown(classes)
        odds, exposure = carriers.odds(patterns), np.einsum("k,kn->n", sites, chance)
        prior = _likeliest(carriers, odds, counts, exposure)
        shown = np.einsum("p,pn->n", counts, posterior(odds, prior))
        return cls(carriers, sites, chance, prior, shown + prior * (sites[1:].sum() - exposure))


def posterior(odds: Floats, prior: Floats) -> Floats:
    """Patterns x numbers of carriers. The rest is the chance of none."""
    joint = odds * prior
    return np.asarray(joint / (1 + joint.sum(axis=1, keepdims=True)))


def _likeliest(carriers: Carriers, odds: Floats, counts: Floats, exposure: Floats) -> Floats:
    basis, penalty = _curve(carriers)
    neutral, trust = carriers.widths / carriers.numbers, min(_MAX_ALLELES / max(counts.sum(), 1), 1)
    neutral[-1] = 1  # a distant reference gives any number of fixed differences
    usual = np.full(basis.shape[1], np.log(_USUAL_THETA))

    def loss(logs: Floats) -> tuple[float, Floats]:
        prior = neutral * np.exp(np.einsum("nb,b->n", basis, logs))
        totals, pull = 1 + np.einsum("pn,n->p", odds, prior), np.einsum("ab,b->a", penalty, logs - usual)
        gain = (counts * np.log(totals)).sum() - (prior * exposure).sum()
        surplus = prior * (np.einsum("p,pn->n", counts / totals, odds) - exposure)
        return (pull * (logs - usual)).sum() / 2 - trust * gain, pull - trust * np.einsum("n,nb->b", surplus, basis)

    start = np.clip(np.log((counts.sum() + 1) / ((neutral * exposure).sum() + 1)), *_LOG_LIMITS) + 0 * usual
    found = scipy.optimize.minimize(
        loss, start, jac=True, method="L-BFGS-B", bounds=[_LOG_LIMITS] * len(start), options={"ftol": 1e-11}
    )
    return np.asarray(neutral * np.exp(np.einsum("nb,b->n", basis, found.x)))


def _curve(carriers: Carriers) -> tuple[Floats, Floats]:
    """Numbers x parameters, and the precision of their prior. The last is for the alleles that the pool has fixed."""
    log_odds = scipy.special.logit(carriers.frequencies[:-1])
    reach = np.ceil(np.abs(log_odds).max(initial=0) / _KNOT_SPACING)
    knots = np.arange(-reach, reach + 1) * _KNOT_SPACING
    hats = np.maximum(1 - np.abs(log_odds[:, None] - knots) / _KNOT_SPACING, 0)
    slopes = np.diff(np.eye(len(knots) + 1)[:-1], axis=0)
    bends = np.diff(slopes, axis=0)
    levels = np.diag(np.append(np.full(len(knots), 1 / len(knots)), 1)) / _THETA_SPREAD**2
    penalty = slopes.T @ slopes / _USUAL_SLOPE**2 + bends.T @ bends / _USUAL_BEND**2 + levels
    return scipy.linalg.block_diag(hats, 1.0)[-len(carriers.numbers) :], penalty
