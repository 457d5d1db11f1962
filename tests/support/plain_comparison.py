"""The equations of docs/methods.md for one allele, in plain Python. Maxima are searched for, not solved."""

import numpy as np
from scipy.optimize import minimize_scalar, root
from scipy.special import expit, rel_entr


def kl(seen, mean):
    return rel_entr(seen, mean) + rel_entr(1 - seen, 1 - mean)


def groups(alt, depth, sides, pairs, sampling, extra):
    """By group: frequency, size and the fractions of reads and pooling. Then the deviance, its degrees of freedom."""
    cells, deviance, freedom = {}, 0, 0
    for pair, side in set(zip(pairs, sides, strict=True)):
        own = (pairs == pair) & (sides == side) & (depth > 0)
        if not own.any():
            continue
        d, fraction = depth[own].astype(float), alt[own] / depth[own]
        n = 1 / (1 / d + (1 - 1 / d) * (sampling[own] + (1 - sampling[own]) * extra[side]))
        mean, weight = np.average(fraction, weights=n), n / n.sum()
        variances = 1 / n.sum(), (weight**2 / d).sum(), (weight**2 * (1 - 1 / d) * sampling[own]).sum()
        cells[pair, side] = (mean, *variances)
        if 0 < mean < 1:
            roughness = (n / d) ** 2 + (n * (1 - 1 / d) * sampling[own]) ** 2
            deviance += (
                2
                * n
                * kl(fraction, mean)
                / (1 + roughness * (1 + 1 / len(n)) / (6 * np.maximum(n * mean * (1 - mean), 1)))
            ).sum()
            freedom += (1 - 1 / len(n)) * (1 - np.exp(-6 * n * mean * (1 - mean))).sum()
    whole = np.array([[cells[k, 0], cells[k, 1]] for k in set(pairs) if (k, 0) in cells and (k, 1) in cells])
    y, variance, of_reads, of_pooling = whole.transpose(2, 0, 1)
    w = 1 / variance.sum(axis=1)
    frequency = np.average(y, axis=0, weights=w)
    total, reads, pooling = (w**2 @ x / w.sum() ** 2 for x in (variance, of_reads, of_pooling))
    mean = np.average(y, axis=1, weights=1 / variance)
    diversity, size = mean * (1 - mean), 1 / total
    if (varies := diversity > 0).any():
        difference, h, v = np.diff(y)[varies, 0], diversity[varies], w[varies]
        deviance += (v * (difference - h * (v @ difference) / (v @ h)) ** 2 / h).sum()
        freedom += (1 - 1 / len(v)) * (1 - np.exp(-6 * v * h)).sum()
        overall = np.average(frequency, weights=size)
        size = size * max(overall * (1 - overall) / np.average(diversity, weights=w), 1)
    return frequency, size, reads / total, pooling / total, deviance, freedom


def lfdr(facts, background, shifts, prior):
    y, size, of_reads, of_pooling, deviance, freedom = facts
    n = size / (1 + np.maximum(size - 1, 0) * background)
    smoothness = 1 - (of_reads**2 + of_pooling**2) * (n / size) ** 2
    mean = np.average(y, weights=n)
    williams = (n.sum() * (1 / n).sum() - 1) * (1 / (mean * (1 - mean)) - 1) / (6 * n.sum())

    def loss(shift):
        def at(middle):
            p = expit([middle - shift / 2, middle + shift / 2])
            hellinger = 4 * (1 - np.sqrt(y * p) - np.sqrt((1 - y) * (1 - p)))
            return n @ ((1 - smoothness) * kl(y, p) + smoothness * hellinger)

        return minimize_scalar(at, bounds=(-20, 20), method="bounded").fun

    losses = np.array([[loss(shift), loss(-shift)] for shift in (0, *shifts)])
    joint = prior * [
        np.exp(-losses / (c * (1 + c * williams)) - deviance / (2 * c)).mean(axis=1) * c ** (-(freedom + 1) / 2)
        for c in 2.0 ** np.arange(len(prior))
    ]
    return joint[:, 0].sum() / joint.sum()


def regression(alt, depth, sampling, covariance, columns):
    """T2 and T3: the two groups' frequencies and variances, and the scatter."""
    own = depth > 0
    y, x, drift = alt[own] / depth[own], columns.T[own], covariance[np.ix_(own, own)]
    noise = 1 / depth[own] + (1 - 1 / depth[own]) * sampling[own]
    precision, angle = np.linalg.inv(drift + np.diag(noise)), 2 * np.arcsin(np.sqrt(y))
    weights = np.linalg.solve(x.T @ precision @ x, x.T @ precision)
    rest = angle - x @ weights @ angle
    sides = np.maximum([-weights[-1], weights[-1]], 0) / np.abs(weights[-1]).sum() * 2
    contrast = sides[1] - sides[0]
    return sides @ y, sides**2 @ noise + contrast @ drift @ contrast / 2, rest @ precision @ rest


def slope(alt, depth, sampling, covariance, columns):
    """T4, by a search for the root of the quasi-score: the slope, and its standard error."""
    own = depth > 0
    y, x, noise = alt[own] / depth[own], columns.T[own], 1 / depth[own] + (1 - 1 / depth[own]) * sampling[own]

    def weighed(beta):
        p = expit(x @ beta)
        variance = (covariance[np.ix_(own, own)] + np.diag(noise)) * np.sqrt(np.outer(p * (1 - p), p * (1 - p)))
        slopes = x * (p * (1 - p))[:, None]
        return slopes.T @ np.linalg.inv(variance), y - p, slopes

    beta = root(lambda beta: np.matmul(*weighed(beta)[:2]) - beta / 100, np.zeros(len(columns))).x
    left, _, right = weighed(beta)
    return beta[-1], np.linalg.inv(left @ right + np.eye(len(beta)) / 100)[-1, -1] ** 0.5


def fst(alt, depth, haploids, one, other):
    within = between = 0
    for x, d in zip(alt[:, [one, other]].tolist(), depth[:, [one, other]].tolist(), strict=True):
        if min(d) > 1:
            # The chance that two different reads differ, scaled up for those that came from one chromosome.
            within += sum(a * (b - a) / (b * (b - 1)) * n / (n - 1) for a, b, n in zip(x, d, haploids, strict=True))
            between += (x[0] * (d[1] - x[1]) + x[1] * (d[0] - x[0])) / (d[0] * d[1])
    return 1 - within / between
