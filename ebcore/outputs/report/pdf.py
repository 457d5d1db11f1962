"""Lays a report out on A4 pages. Lengths are in inches, and sizes of type in points."""

from __future__ import annotations

import io
from collections.abc import Sequence
from functools import cache
from typing import Any

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.patches import Rectangle
from matplotlib.text import Text
from matplotlib.textpath import text_to_path

from ebcore.outputs.report.document import Chart, Report, Section, Table
from ebcore.outputs.report.style import CHART_HEIGHT, GREY, RED, RULE, WIDTH, place, width_of
from ebcore.wording import printable

_PAGE = (8.27, 11.69)
_LEFT, _TOP, _BOTTOM = (_PAGE[0] - WIDTH) / 2, _PAGE[1] - 0.65, 0.75
_BODY, _SMALL = 8.5, 7.5
_GAP, _HEADING, _PADDING = 0.07, 0.42, 0.06


def render_pdf(report: Report) -> bytes:
    pages = _Pages()
    pages.paragraph(report.title, 10, "bold", color=GREY)
    pages.paragraph(report.headline, 13, "bold")
    for doubt in report.doubts:
        pages.warning(f"Warning. {doubt}")
    for paragraph in report.opening:
        pages.paragraph(paragraph, 9.5)
    for warning in report.warnings:
        pages.warning(f"Warning. {warning}")
    for section in report.sections:
        pages.section(section)

    out = io.BytesIO()
    with PdfPages(out, metadata={"Title": report.title, "Creator": report.footer, "CreationDate": None}) as file:
        for number, figure in enumerate(pages.figures, 1):
            footer = f"{report.footer}  ·  page {number} of {len(pages.figures)}"
            figure.text(0.5, 0.45 / _PAGE[1], footer, size=7, color=GREY, ha="center")
            for text in figure.findobj(Text):  # the names in charts
                text.set_text("\n".join(map(_drawable, text.get_text().split("\n"))))
            file.savefig(figure)
    return out.getvalue()


class _Pages:
    """Fills pages from the top down."""

    def __init__(self) -> None:
        self.figures: list[Figure] = []
        self._y = 0.0

    def section(self, section: Section) -> None:
        # Words stay on the page of the charts that they explain.
        words = sum(len(_wrapped(text, WIDTH, _BODY)) * _leading(_BODY) + _GAP for text in section.paragraphs)
        self._need(_HEADING + words + (CHART_HEIGHT if section.charts else 1.0 * bool(section.tables)))
        self._box(_LEFT, self._y - 0.1, WIDTH, 0.007, RULE)
        self._write(_LEFT, self._y - 0.17, [section.title], 11, weight="bold")
        self._y -= _HEADING
        for paragraph in section.paragraphs:
            self.paragraph(paragraph, _BODY)
        self._charts(section.charts)
        for table in section.tables:
            if not table.folded:
                self._table(table)

    def paragraph(self, text: str, size: float, weight: str = "normal", **look: Any) -> None:
        for line in _wrapped(text, WIDTH, size, weight):
            self._need(_leading(size))
            self._write(_LEFT, self._y, [line], size, weight=weight, **look)
            self._y -= _leading(size)
        self._y -= _GAP

    def warning(self, text: str) -> None:
        lines = _wrapped(text, WIDTH - 0.25, _BODY)
        height = len(lines) * _leading(_BODY) + 2 * _PADDING
        self._need(height)
        self._box(_LEFT, self._y, WIDTH, height, "#fdf3e7")
        self._box(_LEFT, self._y, 0.04, height, RED)
        self._write(_LEFT + 0.14, self._y - _PADDING, lines, _BODY)
        self._y -= height + _GAP

    def _charts(self, charts: Sequence[Chart]) -> None:
        used = WIDTH
        for chart in charts:
            if used + width_of(chart) > WIDTH:
                self._need(CHART_HEIGHT)
                self._y, used = self._y - CHART_HEIGHT, 0
            place(chart, self.figures[-1], _LEFT + used, self._y)
            used += width_of(chart)

    def _table(self, table: Table) -> None:
        for number, row in enumerate([table.header, *table.rows]):
            if not row:
                continue
            weight = "normal" if number else "bold"
            widths = [fraction * WIDTH for fraction in table.widths]
            cells = [
                _wrapped(cell, width - 2 * _PADDING, _SMALL, weight) for cell, width in zip(row, widths, strict=True)
            ]
            height = max(map(len, cells)) * _leading(_SMALL) + 0.04
            self._need(height if number else 3 * height)
            for column, lines in enumerate(cells):
                right = column in table.numeric
                x = _LEFT + sum(widths[: column + right]) + (-_PADDING if right else _PADDING)
                self._write(x, self._y - 0.02, lines, _SMALL, weight=weight, ha="right" if right else "left")
            self._y -= height
            self._box(_LEFT, self._y, WIDTH, 0.005, RULE)
        self._y -= 2 * _GAP

    def _need(self, height: float) -> None:
        if self._y - height < _BOTTOM:
            self.figures.append(Figure(figsize=_PAGE))
            self._y = _TOP

    def _write(self, x: float, top: float, lines: Sequence[str], size: float, **look: Any) -> None:
        for number, line in enumerate(lines):
            baseline = top - number * _leading(size) - 1.05 * size / 72
            self.figures[-1].text(x / _PAGE[0], baseline / _PAGE[1], line, size=size, **look)

    def _box(self, x: float, top: float, width: float, height: float, colour: str) -> None:
        corner = x / _PAGE[0], (top - height) / _PAGE[1]
        self.figures[-1].add_artist(Rectangle(corner, width / _PAGE[0], height / _PAGE[1], facecolor=colour, zorder=0))


def _leading(size: float) -> float:
    return 1.42 * size / 72


def _wrapped(text: str, width: float, size: float, weight: str = "normal") -> list[str]:
    """Break at spaces, or within a word that is longer than a line."""
    lines, line, capacity = [], "", width * 72 / size
    used = 0.0
    for letter in _drawable(text):
        line, used = line + letter, used + _advance(letter, weight)
        if used > capacity and len(line) > 1:
            head, _, tail = line.rpartition(" ")
            head, line = (head, tail) if head else (line[:-1], letter)
            lines.append(head)
            used = sum(_advance(kept, weight) for kept in line)
    return [*lines, line] if line or not lines else lines


@cache
def _advance(letter: str, weight: str) -> float:
    """In ems. Between two bars, since a letter alone is measured without the space around it."""
    font = FontProperties(weight=weight, size=100)
    around, bars = (text_to_path.get_text_width_height_descent(text, font, False)[0] for text in (f"|{letter}|", "||"))
    return (around - bars) / 100


def _drawable(text: str) -> str:
    """A letter that the font lacks is given by its code, so that two names never become the same row of boxes."""
    return "".join(letter if _has_glyph(letter) else ascii(letter)[1:-1] for letter in printable(text))


@cache
def _has_glyph(letter: str) -> bool:
    return bool(get_font(findfont(FontProperties())).get_char_index(ord(letter)))
