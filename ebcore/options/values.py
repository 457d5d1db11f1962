"""Checks of single values. Each returns a plain Python value, or raises an error that names the option."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable
from fractions import Fraction
from numbers import Real
from typing import Any

from ebcore.errors import OptionError

# The paper's likelihood keeps a table with a row for each number of carriers; this holds it to 24 MB.
MAX_HAPLOIDS = 1_000_000
# At 3/4 a read shows each base equally often, whatever the pool holds.
MAX_ERROR_RATE = 0.75


def items_of(value: Any) -> list[Any]:
    """A list, from a collection, a single value or None."""
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def check_number(name: str, value: object, high: float = 1, *, closed: bool = False) -> float:
    """A number above 0 and below `high`, or up to `high` if the range is closed there."""
    number = _as_float(value)
    if not (0 < number < high or (closed and number == high)):
        raise OptionError(f"{name} must be above 0 and {'at most' if closed else 'below'} {high:g}, not {value!r}")
    return number


def check_whole(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    number = _as_float(value)
    if not (number.is_integer() and low <= number <= high):
        allowed = f"{low} or more" if high == math.inf else f"from {low} to {high:,}"
        raise OptionError(f"{name} must be a whole number, {allowed}, not {value!r}")
    return value if isinstance(value, int) else int(number)


def check_bases(name: str, value: object, high: float) -> int:
    """A length: a number, or text such as 10000, 10,000, 1e4, 10kb or 0.01 Mb."""
    if not isinstance(value, str):
        return check_whole(name, value, 1, high)
    found = re.fullmatch(
        r"(\d{1,3}(?:[,_ ]\d{3})+|\d*\.?\d+(?:e\+?\d{1,2})?) ?([kmg]?)(?:bp?)?", value.strip().lower(), re.ASCII
    )
    # To half the world, 10.000 is ten thousand.
    if not found or re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", found[0]):
        raise OptionError(f"{name} must be a number of bases such as 10000, 10kb or 1e4, not {value!r}")
    bases = Fraction(re.sub("[,_ ]", "", found[1])) * 1000 ** " kmg".index(found[2] or " ")
    return check_whole(name, int(bases) if bases.denominator == 1 else float(bases), 1, high)


def check_choice(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return str(value)


def check_error_rate(value: object) -> float:
    return check_number("the error rate", value, MAX_ERROR_RATE)


def check_haploids(value: object) -> int:
    return check_whole("haploids (the chromosomes in a pool)", value, high=MAX_HAPLOIDS)


def parse_haploids(text: str) -> int | None:
    """Read a pool size such as '20', '20.0' or '2.0E+01', or None for 'unknown'. Raise ValueError with the reason."""
    text = text.strip()
    if text.casefold() == "unknown":
        return None
    if re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text):
        raise ValueError(f"{text!r} could mean thousands or decimals; write the number with digits only")
    is_number = re.fullmatch(r"[+-]?[0-9]+([.,][0-9]*)?([eE][+-]?[0-9]{1,3})?", text)
    number = float(text.replace(",", ".")) if is_number else math.nan
    if not number.is_integer():
        problem = f"{text!r} is not a plain whole number" if text else "no number"
        raise ValueError(f"{problem}; give the number of chromosomes in the pool (40 for 20 diploids) or 'unknown'")
    if not 1 <= number <= MAX_HAPLOIDS:
        raise ValueError(f"{text!r} is out of range; a pool has from 1 to {MAX_HAPLOIDS:,} haploids")
    return int(number)


def split_sizes(text: str) -> list[str]:
    """The pool sizes of a list with commas. Raise ValueError if the commas seem to part thousands."""
    sizes = [size.strip() for size in text.split(",")]
    if any(len(size) > 1 and size.startswith("0") for size in sizes[1:]):
        raise ValueError("commas separate pools; write thousands with digits only")
    return sizes


def _as_float(value: object) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
