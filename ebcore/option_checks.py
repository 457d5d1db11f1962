"""Checks of single options, with messages that name the option and its range."""

import math
import re
from collections.abc import Collection
from fractions import Fraction
from numbers import Real

from ebcore.errors import OptionError

# The paper's likelihood keeps a table with a row for each number of carriers; this holds it to 24 MB.
MAX_HAPLOIDS = 1_000_000


def check_number(name: str, value: object, high: float = 1, *, closed: bool = False) -> float:
    """A number above 0 and below `high`, or up to `high` if the range is closed there."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (0 < number < high or (closed and number == high)):
        raise OptionError(f"{name} must be above 0 and {'at most' if closed else 'below'} {high:g}, not {value!r}")
    return number


def check_whole(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    """A whole number from `low` to `high`."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (number.is_integer() and low <= number <= high):
        span = f"{low} or more" if high == math.inf else f"from {low} to {high:,}"
        raise OptionError(f"{name} must be a whole number, {span}, not {value!r}")
    return value if isinstance(value, int) else int(number)


def check_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise OptionError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def check_error_rate(value: object) -> float:
    # At 3/4 a read shows each base equally often, whatever the pool holds.
    return check_number("the error rate", value, 0.75)


def check_haploids(value: object) -> int:
    return check_whole("haploids (the chromosomes in a pool)", value, high=MAX_HAPLOIDS)


def check_bases(name: str, value: object, high: int) -> int:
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
