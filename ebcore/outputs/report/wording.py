"""Numbers and names, written for a reader."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ebcore.wording import printable


def rounded(value: float, digits: int = 3) -> str:
    """To so many significant digits, without an exponent."""
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def percent(fraction: float, digits: int = 2) -> str:
    return rounded(100 * fraction, digits) + "%"


def compact(value: float) -> str:
    """For an axis: 2,500, 25k, 2.5M."""
    for least, unit, letter in ((1e9, 1e9, "G"), (1e6, 1e6, "M"), (1e4, 1e3, "k")):
        if value >= least:
            return rounded(value / unit) + letter
    return rounded(value)


def shortened(name: str, most: int) -> str:
    """Cut in the middle, since the names of a study often differ only at their ends."""
    name = printable(name)
    return name if len(name) <= most else name[: (most - 1) // 2] + "…" + name[-(most // 2) :]


def listed(names: Sequence[str], most: int = 6) -> str:
    shown = ", ".join(shortened(name, 120) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
