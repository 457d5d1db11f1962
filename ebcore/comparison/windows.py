"""Scans a cross for loci, in windows of markers.

Either parent's allele may be the counted one, so a window averages squared differences. That removes the noise of the
reads, but not that of the draw of individuals, which linked markers share. Its variance is learnt from other contigs.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import scipy
from numpy.typing import NDArray

from ebcore.comparison.groups import Groups
from ebcore.stats.arrays import Floats

Ints = NDArray[np.int64]

_HALF_WINDOW_STEPS = 4  # a window is a bin and this many on each side, so it moves in ninths
# A marker of a cross is at 25% or more overall, even in a backcross. Far rarer alleles are errors, and only dilute.
_MIN_FREQUENCY = 0.1
_MEDIAN_CHI_SQUARE = 0.4549
# A fall of 1.5 LOD from the top holds the locus 95% of the time on a dense map (Dupuis and Siegmund 1999).
_SUPPORT_DROP = 1.5 * 2 * np.log(10)
# Lander and Kruglyak's suggestive level, passed by chance once a scan. Two loci must not hide each other as noise.
_SUGGESTIVE = 1 - np.exp(-1)
# However unevenly bulks are mixed, that adds no more noise than drawing so few chromosomes would: six plants.
MIN_EFFECTIVE_HAPLOIDS = 12
_KNOWN = 1e6  # degrees of freedom, for a scale that is taken as given
_MARKERS, _WEIGHT, _SQUARES, _READ_NOISE, _READ_NOISE_SQUARES, _DRAW = range(6)


@dataclass(frozen=True)
class Bins:
    """Sums over the markers of each ninth of a window, in order."""

    keys: Ints  # the contig, above 32 bits of the bin
    sums: Floats

    @classmethod
    def of(cls, groups: Groups, contig: NDArray[np.integer], position: Ints, window: int, background: float) -> Bins:
        mean = groups.frequency.mean(axis=1)
        is_marker = np.minimum(mean, 1 - mean) >= _MIN_FREQUENCY
        markers, mean = groups[is_marker], mean[is_marker]
        read_noise = (markers.read_fraction / markers.size).sum(axis=1)
        # The mean's own noise takes a quarter of that off the diversity.
        square = np.diff(markers.frequency)[:, 0] ** 2 / (mean * (1 - mean)) * (1 - read_noise / 4)
        draw = ((1 - markers.read_fraction) / markers.size).sum(axis=1) / np.maximum(1 - read_noise / 2, 0.5)
        weight = (1 / markers.with_background(background).size).sum(axis=1) ** -2
        terms = [np.ones(len(mean)), weight, weight * square, weight * read_noise, (weight * read_noise) ** 2]
        keys = contig[is_marker].astype(np.int64) << 32 | np.maximum(position[is_marker] - 1, 0) // _step(window)
        return cls.joined([cls(keys, np.column_stack([*terms, weight * draw]))])

    @classmethod
    def joined(cls, parts: list[Bins]) -> Bins:
        keys, places = np.unique(np.concatenate([part.keys for part in parts]), return_inverse=True)
        columns = np.concatenate([part.sums for part in parts]).T
        return cls(keys, np.column_stack([np.bincount(places, column, len(keys)) for column in columns]))


@dataclass(frozen=True)
class Peak:
    contig: int
    start: int  # as in BED
    end: int
    summit: int
    score: float
    pvalue: float  # genome-wide


@dataclass(frozen=True)
class Scan:
    """A row for each window whose middle bin has a marker."""

    contig: Ints
    middle: Ints
    score: Floats  # the size of a standard normal deviate, under the null
    threshold: float
    peaks: list[Peak]
    is_learnt: bool  # whether other contigs gave the variance of the draw
    inflation: float  # that variance, over what the pools' sizes give; NaN if they are unknown


class _Windows:
    def __init__(self, bins: Bins) -> None:
        running = np.vstack([np.zeros(bins.sums.shape[1]), np.cumsum(bins.sums, axis=0)])
        first, end = np.searchsorted(bins.keys, [bins.keys - _HALF_WINDOW_STEPS, bins.keys + _HALF_WINDOW_STEPS + 1])
        sums = np.maximum(running[end] - running[first], 1e-300).T
        self.contig, self.bin = bins.keys >> 32, bins.keys & 0xFFFFFFFF
        self.square, self.read_noise = sums[_SQUARES] / sums[_WEIGHT], sums[_READ_NOISE] / sums[_WEIGHT]
        self.markers = np.clip(sums[_READ_NOISE] ** 2 / sums[_READ_NOISE_SQUARES], 1, sums[_MARKERS])  # in effect
        # What the pools' sizes give, which may differ between contigs.
        stated, weights = (np.bincount(self.contig, bins.sums[:, column])[self.contig] for column in (_DRAW, _WEIGHT))
        self.stated_draw = np.maximum(stated / weights, 0)
        self.draw = self.square - self.read_noise
        typical = np.maximum(np.median(self.draw), self.stated_draw)
        self.weight = (typical + self.read_noise / np.sqrt(self.markers)) ** -2

    def scores(self, draw: Floats | float) -> Floats:
        """Under the null, `square` is a x chi2(1) + b x chi2(k). Its tail is Barndorff-Nielsen's saddlepoint."""
        b, k = self.read_noise / self.markers, self.markers - 1
        a = draw + b
        q = np.maximum(self.square, 1e-6 * a)
        middle = q * (a + b) - a * b * (k + 1)
        rest = q - a - b * k
        root = np.sqrt(np.maximum(middle**2 - 4 * q * a * b * rest, 0))
        s = np.where(middle > 0, 2 * rest / np.abs(middle + root + 1e-300), (middle - root) / (2 * q * a * b))
        u, v = 1 / np.maximum(1 - a * s, 1e-12), 1 / np.maximum(1 - b * s, 1e-12)
        w = np.sign(s) * np.sqrt(np.maximum(s * q - np.log(u) - k * np.log(v), 1e-8))
        spread = np.abs(s) * np.sqrt(((a * u) ** 2 + k * (b * v) ** 2) / 2)
        is_central = np.abs(w) < 0.01  # where the correction is 0 / 0, and tends to a sixth of a chi2(1)'s skewness
        w = np.where(is_central, 1, w)
        deviate = np.where(is_central, 8**0.5 / 6, w + np.log(np.maximum(spread, 1e-300) / np.abs(w)) / w)
        return np.asarray(-scipy.special.ndtri_exp(scipy.special.log_ndtr(-deviate) - np.log(2)))

    def draw_from_others(self, is_null: NDArray[np.bool_]) -> Floats:
        """For each window, the stated draw and the mean excess over that in the null windows of the other contigs."""
        weights, sums = (np.bincount(self.contig, self.weight * is_null * x) for x in (1, self.draw - self.stated_draw))
        others = weights.sum() - weights
        # The only null contig has none but itself to learn from.
        means = np.divide(
            sums.sum() - sums,
            others,
            out=np.full(len(sums), sums.sum() / weights.sum()),
            where=others > 1e-9 * weights.sum(),
        )
        return self.stated_draw + np.maximum(means[self.contig], 0)

    def freedom(self, is_null: NDArray[np.bool_]) -> float:
        """How many independent draws the null windows are worth, from their correlation along contigs."""
        contig, weight = self.contig[is_null], self.weight[is_null]
        centred = weight * (self.draw[is_null] - np.average(self.draw[is_null], weights=weight))
        covariance = float((centred**2).sum())
        for lag in range(1, min(len(centred), 1000)):
            product = float((centred[lag:] * centred[:-lag] * (contig[lag:] == contig[:-lag])).sum())
            if product <= 0:
                break
            covariance += 2 * product
        return max(len(centred) * float((centred**2).sum()) / max(covariance, 1e-300), len(np.unique(contig)), 2)


@dataclass(frozen=True)
class _Extremes:
    """The chance that the scan passes a score anywhere: at a contig's start, or by crossing it (Rice; Worsley)."""

    contigs: int
    path: float  # the summed standard deviations of the steps between windows
    windows: int
    freedom: float

    @classmethod
    def of(cls, keys: Ints, score: Floats, is_null: NDArray[np.bool_], freedom: float) -> _Extremes:
        """Crossings come in clumps, which must count once: so a step goes half a window ahead."""
        contig, ahead = keys >> 32, np.minimum(np.searchsorted(keys, keys + _HALF_WINDOW_STEPS), len(keys) - 1)
        rows = np.flatnonzero((contig[ahead] == contig) & (ahead > np.arange(len(keys))))
        fractions = 1 / (ahead[rows] - rows)
        # Low scores are mostly the reads' noise, and cross nothing, so steps count by the height that they are at.
        weights = fractions * is_null[rows] * (score[ahead[rows]] + score[rows]) ** 2
        step = np.average(np.abs(score[ahead[rows]] - score[rows]), weights=weights) if weights.any() else 1.0
        return cls(len(np.unique(contig)), float(np.sqrt(np.pi / 2) * step * fractions.sum()), len(keys), freedom)

    def chance(self, score: float) -> float:
        single = 2 * scipy.special.stdtr(self.freedom, -score)
        crossings = self.path / np.pi * np.exp(-(self.freedom - 1) / 2 * np.log1p(score**2 / self.freedom))
        return float(-np.expm1(-min(self.contigs * single + crossings, self.windows * single)))

    def threshold(self, target: float) -> float:
        return (
            float(scipy.optimize.brentq(lambda score: self.chance(score) - target, 0, 1e9))
            if self.chance(0) > target
            else 0.0
        )


def scan(bins: Bins, window: int, ends: Ints, target: float) -> Scan:
    """`ends` has each contig's length, or its last position."""
    windows = _Windows(bins)
    contig, everywhere = windows.contig, np.ones(len(bins.keys), bool)
    # A first look, with a scale that a locus cannot move far, finds the contigs that must not teach the null.
    is_learnt = len(np.unique(contig)) > 1
    has_sizes = bool(windows.stated_draw.any())
    ceiling = windows.stated_draw + (2 / MIN_EFFECTIVE_HAPLOIDS if has_sizes else np.inf)
    rough = np.median(windows.draw) / _MEDIAN_CHI_SQUARE if is_learnt or not has_sizes else 0
    draw = np.clip(rough, windows.stated_draw, ceiling)
    score = windows.scores(draw)
    extremes = _Extremes.of(bins.keys, score, everywhere, _KNOWN)
    if is_learnt:
        is_null = ~np.isin(contig, contig[score > extremes.threshold(max(target, _SUGGESTIVE))])
        if not is_null.any():
            is_null = everywhere
        draw = windows.draw_from_others(is_null)
        score = windows.scores(draw)
        extremes = _Extremes.of(bins.keys, score, is_null, windows.freedom(is_null))
        # Few contigs without a locus leave the draw so uncertain that its ceiling may be the milder test.
        at_most = replace(extremes, freedom=_KNOWN)
        if has_sizes and np.median(ceiling / draw) * at_most.threshold(target) ** 2 < extremes.threshold(target) ** 2:
            score, extremes = windows.scores(ceiling), at_most
    threshold, step = extremes.threshold(target), _step(window)
    middle = np.minimum(windows.bin * step + step // 2 + 1, ends[contig])
    # The reads make a score uncertain by about this much, whatever the draw was.
    mean_noise = windows.read_noise / windows.markers
    blur = score * np.sqrt(mean_noise / np.maximum(windows.draw, mean_noise))
    peaks = []
    for number in np.unique(contig[score > threshold]).tolist():
        own = slice(*np.searchsorted(contig, [number, number + 1]))
        places = np.concatenate([[0], middle[own], [ends[number]]])
        for top, first, last in _summits(score[own], blur[own], threshold):
            # The locus may lie anywhere short of the next window that speaks against it.
            start, end, height = int(places[first]), int(places[last + 2]), float(score[own][top])
            peaks.append(Peak(number, start, end, int(places[top + 1]), height, extremes.chance(height)))
    inflation = float(draw.sum() / windows.stated_draw.sum()) if has_sizes else np.nan
    return Scan(contig, middle, score, threshold, peaks, is_learnt, inflation)


def _summits(score: Floats, blur: Floats, threshold: float) -> list[tuple[int, int, int]]:
    """Each summit's window, and the first and last of its interval.

    A locus lifts its whole contig, so a further summit must rise by the threshold from the valley that parts them.
    """
    summits, spans = [], [(0, len(score))]
    while spans:
        first, end = spans.pop()
        top = first + int(score[first:end].argmax())
        left, right = top - _slope(score[first : top + 1][::-1], threshold), top + _slope(score[top:end], threshold)
        least = np.sqrt(max(score[top] ** 2 - _SUPPORT_DROP, 0))
        inside = left + np.flatnonzero(score[left : right + 1] + np.hypot(blur[left : right + 1], blur[top]) >= least)
        summits.append((top, int(inside[0]), int(inside[-1])))
        spans += [(low, high) for low, high in ((first, left), (right + 1, end)) if low < high]
    return sorted(summits)


def _slope(score: Floats, threshold: float) -> int:
    """How far the summit at the start reaches: to the valley before the next one, or to the end."""
    rises = np.flatnonzero(score - np.minimum.accumulate(score) > threshold)
    return int(score[: rises[0]].argmin()) if len(rises) else len(score) - 1


def _step(window: int) -> int:
    return max(window // (2 * _HALF_WINDOW_STEPS + 1), 1)
