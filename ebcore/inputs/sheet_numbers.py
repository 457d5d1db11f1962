"""Reads a column of numbers from a sheet, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
from collections.abc import Mapping

from ebcore.errors import InputError

_NUMBER = r"[+-]?(\d+([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,2})?"
_THOUSANDS = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"


def read_numbers(path: str, column: str, cells: Mapping[int, str]) -> list[float]:
    """`cells` are by their lines."""
    texts = {line: cell.replace("\N{MINUS SIGN}", "-") for line, cell in cells.items()}
    for line, text in texts.items():
        if not re.fullmatch(_NUMBER, text, re.ASCII):
            raise InputError(
                f"{path}, line {line}: {column} is {cells[line]!r}, which is not a number. Write it with digits and "
                "no unit, as in 45.5, or empty the cell to leave the pool out."
            )
    numbers = {line: float(text.replace(",", ".")) for line, text in texts.items()}
    for mark in ".,":
        marked = [line for line, text in texts.items() if mark in text]
        if marked and all(re.fullmatch(_THOUSANDS, texts[line]) for line in marked):
            # As decimals they would all be whole, or dwarfed by the numbers without that mark.
            others = max((abs(number) for line, number in numbers.items() if line not in marked), default=0)
            sizes = [abs(numbers[line]) for line in marked]
            if all(size.is_integer() for size in sizes) or others > 10 * max(sizes):
                raise InputError(
                    f"{path}, line {marked[0]}: the {column} {texts[marked[0]]!r} could mean thousands or decimals. "
                    "Write thousands with digits only, and decimals with more or fewer than three places."
                )
    return list(numbers.values())
