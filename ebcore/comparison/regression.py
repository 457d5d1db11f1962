"""The design of a time series, of a covariate, or of a scan for outliers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison._regression import regress
from ebcore.comparison.groups import AnyDesign, Mask, sampling_of
from ebcore.comparison.scored import Unfit
from ebcore.stats.arrays import Counts, Floats
from ebcore.wording import counted, some_of

_MIN_OUTLIER_POOLS = 3  # two are two groups
_UNEXPLAINED = 1e-6  # of a column's variance; less than that is the rounding of its numbers


@dataclass(frozen=True)
class Regression(AnyDesign):
    names: tuple[str, ...]  # of the columns to adjust for, and last of the one to test; none for outliers
    values: Floats  # columns x pools
    sampling: Floats
    lines: Mapping[str, Mask]  # the pools of each, with its founder; only a time series has any
    is_left_out: Mask

    @classmethod
    def of(
        cls, columns: Mapping[str, Sequence[float]], haploids: Sequence[int | None], lines: Sequence[str] = ()
    ) -> Regression:
        """A time series gives each pool's line, which is empty for a founder of all."""
        labels = np.array(lines, object)
        members = {name: (labels == name) | (labels == "") for name in dict.fromkeys(lines) if name}
        values = np.array(list(columns.values()), np.float64).reshape(len(columns), len(haploids))
        design = cls(tuple(columns), values, sampling_of(haploids), members, np.zeros(len(haploids), bool))
        design.check()
        return design

    @property
    def is_used(self) -> Mask:
        return ~self.is_left_out

    @cached_property
    def columns(self) -> Floats:
        """A constant, and then each column in standard deviations."""
        used = self.values[:, self.is_used]
        standard = (self.values - used.mean(axis=1, keepdims=True)) / used.std(axis=1, keepdims=True)
        return np.vstack([np.ones(len(self.sampling)), standard])

    def check(self) -> None:
        pools = int(self.is_used.sum())
        # Two times of a line are a study, since drift is all that can part them. Wild pools must show their scatter.
        needed = len(self.names) + 1 if self.lines else max(len(self.names) + 2, _MIN_OUTLIER_POOLS)
        if pools < needed:
            remedy = "Add pools, or adjust for less" if len(self.names) > 1 else "Add pools"
            groups = ", or compare these two as groups" if pools == 2 else ""
            raise Unfit(
                f"this design needs at least {needed} pools, and has {counted(pools, 'pool')}. {remedy}{groups}"
            )
        for name, values in zip(self.names, self.values[:, self.is_used], strict=True):
            if values.min() == values.max():
                raise Unfit(f"{name!r} is {values[0]:g} in every pool. Choose a column whose values differ")
        residuals = np.linalg.qr(self.columns[:, self.is_used].T)[1].diagonal()[1:] ** 2 / pools
        for number in np.flatnonzero(residuals < _UNEXPLAINED).tolist():
            raise Unfit(
                f"{self.names[number]!r} follows wholly from {some_of(self.names[:number])}, so their effects cannot "
                "be told apart. Adjust for less, or add pools in which they differ"
            )

    def without(self, copies: dict[int, int], is_unread: Mask) -> Regression:
        """A founder that was copied belongs to the lines of its copies too."""
        is_left_out, lines = is_unread.copy(), {name: members.copy() for name, members in self.lines.items()}
        for pool, first in copies.items():
            is_left_out[pool] = True
            for members in lines.values():
                members[first] |= members[pool]
        design = replace(self, lines={name: own & ~is_left_out for name, own in lines.items()}, is_left_out=is_left_out)
        design.check()
        return design

    def has_reads_where_needed(self, depth: Counts) -> Mask:
        """In two pools, and in enough that no column is constant or follows from the others."""
        has_reads = (depth > 0) & self.is_used
        pools = np.count_nonzero(has_reads, axis=1)
        is_enough = pools >= 2
        rows = np.flatnonzero(is_enough & (pools < self.is_used.sum()))
        products = np.einsum("ap,pij->aij", has_reads[rows], np.einsum("ip,jp->pij", self.columns, self.columns))
        is_enough[rows] = np.linalg.eigvalsh(products)[:, 0] > _UNEXPLAINED / 2
        return np.asarray(is_enough)

    def regress(self, alt: Counts, depth: Counts, covariance: Floats, with_slopes: bool = False) -> NDArray[np.void]:
        """`_regression.pyx` says what each field is."""
        return regress(alt, depth, np.flatnonzero(self.is_used), self.sampling, covariance, self.columns, with_slopes)
