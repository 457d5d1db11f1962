"""The parts of a report, whatever form it is written in. All strings are plain text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes

MAX_ROWS = 24  # of a table that is shown at once; so many fit on a page


@dataclass(frozen=True)
class Chart:
    title: str
    draw: Callable[[Axes], None]
    wide: bool = False  # takes a whole row, rather than half


@dataclass(frozen=True)
class Table:
    header: Sequence[str]  # empty for a list of names and values
    rows: Sequence[Sequence[str]]
    widths: Sequence[float]  # shares of the page
    numeric: Sequence[int] = ()  # the columns to align right
    folded: str = ""  # with this label, the table is hidden until opened, and is not in the PDF


@dataclass(frozen=True)
class Section:
    title: str
    paragraphs: Sequence[str]
    charts: Sequence[Chart] = ()
    tables: Sequence[Table] = ()


@dataclass(frozen=True)
class Report:
    title: str
    headline: str
    doubts: Sequence[str]  # warnings that void the FDR, which come before all else
    opening: Sequence[str]
    warnings: Sequence[str]
    sections: Sequence[Section]
    footer: str
