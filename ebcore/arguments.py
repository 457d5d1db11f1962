"""Turns the arrays that the public functions are given into what the models take, or refuses them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcore.errors import OptionError
from ebcore.options.values import check_haploids, items_of
from ebcore.stats.arrays import Counts


def count_tables(alt: ArrayLike, depth: ArrayLike) -> tuple[Counts, Counts]:
    alts, depths = _counts("alt", alt), _counts("depth", depth)
    if alts.shape != depths.shape:
        raise OptionError(f"alt and depth must have the same shape, not {alts.shape} and {depths.shape}")
    _refuse("alt", alts, alts > depths, "more than the depth there; depth counts all reads, those of alt included")
    return (alts[:, None], depths[:, None]) if alts.ndim == 1 else (alts, depths)


def _counts(name: str, values: ArrayLike) -> Counts:
    if np.ma.is_masked(values):
        raise OptionError(f"{name} has masked values; give missing data an alt and a depth of 0")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise OptionError(f"{name} must be an array of numbers with rows of equal length") from error
    if array.dtype.kind not in "iuf":
        raise OptionError(f"{name} must hold counts of reads, not values of type {array.dtype}")
    if array.ndim not in (1, 2) or array.shape[1:] == (0,):
        raise OptionError(f"{name} must be sites x pools, or flat for one pool, not of shape {array.shape}")
    if array.dtype.kind == "f":
        _refuse(name, array, np.isnan(array), "not a count; give missing data an alt and a depth of 0")
        _refuse(name, array, array != np.floor(array), "not a whole number; give counts of reads, not frequencies")
    if array.min(initial=0) < 0:
        _refuse(name, array, array < 0, "but a count cannot be negative")
    if float(array.max(initial=0)) >= 2**32:
        _refuse(name, array, array.astype(np.float64) >= 2**32, f"above the largest count, {2**32 - 1:,}")
    return np.ascontiguousarray(array, np.uint32)


def _refuse(name: str, array: np.ndarray, wrong: NDArray[np.bool_], why: str) -> None:
    if wrong.any():
        place = np.unravel_index(wrong.argmax(), wrong.shape)
        raise OptionError(f"{name}[{', '.join(map(str, place))}] is {array[place]}, {why}")


def pool_sizes(haploids: ArrayLike, pools: int) -> list[int | None]:
    given = np.atleast_1d(np.asarray(haploids, object)).tolist()
    sizes = [None if size == "unknown" else check_haploids(size) for size in given]
    if len(sizes) not in (1, pools):
        raise OptionError(f"haploids has {len(sizes)} values, but the counts (sites x pools) have {pools} pool(s)")
    return sizes if len(sizes) == pools else sizes * pools


def labels_by_pool(name: str, values: Iterable[Any], pools: int) -> list[Any]:
    """A label for each pool; None for a missing one, which pandas gives as NaN."""
    labels = [value.item() if isinstance(value, np.generic) else value for value in items_of(values)]
    if len(labels) != pools:
        raise OptionError(f"{name} has {len(labels)} values, but the counts (alleles x pools) have {pools} pool(s)")
    return [None if str(label) in ("nan", "<NA>") else label for label in labels]
