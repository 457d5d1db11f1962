"""Turns the arrays that the public functions are given into what the models take, or refuses them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ebcore.comparison.regression import Regression
from ebcore.errors import OptionError
from ebcore.inputs.groups import checked_lines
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


def check_one_study(
    groups: Any, pairs: Any, time: Any, lines: Any, covariate: Any, adjust: Any, outliers: bool, null: str
) -> None:
    kinds = {"groups": groups, "time": time, "covariate": covariate, "outliers": outliers or None}
    chosen = [name for name, value in kinds.items() if value is not None]
    if len(chosen) != 1:
        raise OptionError(f"give one of groups, time, covariate and outliers, not {' and '.join(chosen) or 'none'}")
    further = {"pairs": pairs, "null": None if null == "empirical" else null, "lines": lines, "adjust": adjust}
    for (name, value), kind in zip(further.items(), ("groups", "groups", "time", "covariate"), strict=True):
        if value is not None and kind not in chosen:
            raise OptionError(f"{name} applies to {kind}, and not to {chosen[0]}")


def two_groups(
    groups: Iterable[Any], pairs: Iterable[Any] | None, pools: int
) -> tuple[tuple[Any, ...], list[int], list[str]]:
    """The two labels, and each pool's side and pair."""
    labels = _labels_by_pool("groups", groups, pools)
    distinct = tuple(dict.fromkeys(labels))
    if len(distinct) != 2 or None in distinct:
        raise OptionError(f"groups must give each pool one of two labels, not {list(distinct[:10])}")
    return distinct, [distinct.index(label) for label in labels], _names_by_pool("pairs", pairs, pools)


def regression_of(
    time: ArrayLike | None,
    lines: Iterable[Any] | None,
    covariate: ArrayLike | None,
    adjust: ArrayLike | None,
    sizes: list[int | None],
) -> Regression:
    columns: dict[str, list[float]] = {}
    for name, values in {"adjust": adjust, "covariate": covariate, "time": time}.items():
        found = [] if values is None else _columns(name, values, len(sizes))
        if len(found) > 1 and name != "adjust":
            raise OptionError(f"{name} must have one number for each pool, and not {len(found)}")
        columns |= {f"{name} {number}" if len(found) > 1 else name: own for number, own in enumerate(found)}
    if time is None:
        return Regression.of(columns, sizes)
    places = [f"lines[{pool}]" for pool in range(len(sizes))]
    try:
        named = checked_lines(_names_by_pool("lines", lines, len(sizes)), columns["time"], places)
    except ValueError as error:
        raise OptionError(str(error)) from None
    return Regression.of(columns, sizes, named)


def _columns(name: str, values: ArrayLike, pools: int) -> list[list[float]]:
    """From one column, a list of columns, or a table with a row for each pool."""
    try:
        table = np.atleast_2d(np.asarray(values, np.float64))
    except (TypeError, ValueError) as error:
        raise OptionError(f"{name} must hold numbers, one for each pool") from error
    if table.ndim != 2 or pools not in table.shape:
        raise OptionError(f"{name} has the shape {np.shape(values)}, but the counts have {pools} pool(s)")
    if not np.isfinite(table).all():
        raise OptionError(f"{name} has a missing or infinite number; leave that pool out of the counts")
    return list((table if table.shape[1] == pools else table.T).tolist())


def _names_by_pool(name: str, values: Iterable[Any] | None, pools: int) -> list[str]:
    """Empty for a pool without one."""
    labels = [None] * pools if values is None else _labels_by_pool(name, values, pools)
    return ["" if label is None else str(label) for label in labels]


def _labels_by_pool(name: str, values: Iterable[Any], pools: int) -> list[Any]:
    """A label for each pool; None for a missing one, which pandas gives as NaN."""
    labels = [value.item() if isinstance(value, np.generic) else value for value in items_of(values)]
    if len(labels) != pools:
        raise OptionError(f"{name} has {len(labels)} values, but the counts (alleles x pools) have {pools} pool(s)")
    return [None if str(label) in ("nan", "<NA>") else label for label in labels]
