"""Lays a report out as one HTML file, with no script and nothing to fetch."""

from __future__ import annotations

import io
import re
from html import escape

import matplotlib
from matplotlib.figure import Figure

from ebcore.outputs.report.document import Chart, Report, Section, Table
from ebcore.outputs.report.style import BLUE, CHART_HEIGHT, GREY, INK, RED, RULE, place, width_of
from ebcore.wording import printable

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"
_CSS = f"""
body {{ font: 16px/1.5 system-ui, sans-serif; color: {INK}; background: white; max-width: 56rem; margin: 2rem auto;
  padding: 0 1rem; overflow-wrap: anywhere }}
h1 {{ font-size: 1rem; color: {GREY}; margin: 0 }}
h2 {{ font-size: 1.25rem; margin: 2rem 0 0; padding-top: 1rem; border-top: 1px solid {RULE} }}
p {{ margin: .6rem 0 }}
a, summary {{ color: {BLUE}; cursor: pointer }}
nav {{ display: flex; flex-wrap: wrap; gap: .1rem 1.2rem; font-size: .875rem; margin-top: 1.2rem }}
.headline {{ font-size: 1.4rem; font-weight: 600; line-height: 1.25 }}
.warning {{ background: #fdf3e7; border-left: 4px solid {RED}; padding: .5rem .8rem }}
.charts {{ display: flex; flex-wrap: wrap; margin-top: 1rem; overflow-x: auto }}
.charts svg {{ flex: 1 1 50%; min-width: 18rem; max-width: 28rem; height: auto }}
.charts svg.wide {{ flex-basis: 100%; min-width: 36rem; max-width: none }}
svg text {{ font-family: inherit !important }}
section {{ overflow-x: auto }}
table {{ border-collapse: collapse; width: 100%; min-width: 32rem; font-size: .875rem; margin: .6rem 0 }}
th, td {{ text-align: left; vertical-align: top; padding: .2rem .5rem; border-bottom: 1px solid {RULE} }}
.number {{ text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }}
footer {{ color: {GREY}; font-size: .875rem; margin-top: 2rem }}
@media print {{ nav {{ display: none }} section {{ break-inside: avoid }} }}
"""


def render_html(report: Report) -> bytes:
    links = (f'<a href="#{_anchor(section.title)}">{_text(section.title)}</a>' for section in report.sections)
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',  # or browsers ask the server for one
        f"<title>{_text(report.title)}</title>\n<style>{_CSS}</style>\n</head>\n<body>\n<header>",
        f'<h1>{_text(report.title)}</h1>\n<p class="headline">{_text(report.headline)}</p>',
        *map(_warning, report.doubts),
        *(f"<p>{_text(paragraph)}</p>" for paragraph in report.opening),
        *map(_warning, report.warnings),
        f"<nav>{' '.join(links)}</nav>\n</header>\n<main>",
        *map(_section, report.sections),
        f"</main>\n<footer>{_text(report.footer)}</footer>\n</body>\n</html>\n",
    ]
    return "\n".join(lines).encode()


def _warning(text: str) -> str:
    return f'<p class="warning"><strong>Warning.</strong> {_text(text)}</p>'


def _section(section: Section) -> str:
    lines = [f'<section id="{_anchor(section.title)}">\n<h2>{_text(section.title)}</h2>']
    lines += [f"<p>{_text(paragraph)}</p>" for paragraph in section.paragraphs]
    if section.charts:
        lines += ['<div class="charts">', *map(_svg, section.charts), "</div>"]
    return "\n".join([*lines, *map(_table, section.tables), "</section>"])


def _svg(chart: Chart) -> str:
    figure, out = Figure(figsize=(width_of(chart), CHART_HEIGHT)), io.StringIO()
    place(chart, figure)
    # Ids are random without a salt, and would clash between charts with the same one.
    with matplotlib.rc_context({"svg.hashsalt": chart.title}):
        figure.savefig(out, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    drawing = out.getvalue().partition("<svg")[2].partition(">")[2]
    drawing = re.sub(r"\s*\n\s*", " ", re.sub(r'<g id="[^"]*"', "<g", drawing))
    box = f"0 0 {72 * width_of(chart):g} {72 * CHART_HEIGHT:g}"
    kind = "wide" if chart.wide else "half"
    return f'<svg class="{kind}" viewBox="{box}" role="img" aria-label="{_text(chart.title)}">{drawing}'


def _table(table: Table) -> str:
    def row(cells: list[str], tag: str) -> str:
        kinds = [' class="number"' if column in table.numeric else "" for column in range(len(cells))]
        return "".join(f"<{tag}{kind}>{_text(cell)}</{tag}>" for kind, cell in zip(kinds, cells, strict=True))

    lines = ["<table>", *(f'<col style="width: {width:.0%}">' for width in table.widths)]
    if table.header:
        lines.append(f"<tr>{row(list(table.header), 'th')}</tr>")
    text = "\n".join([*lines, *(f"<tr>{row(list(cells), 'td')}</tr>" for cells in table.rows), "</table>"])
    return f"<details><summary>{_text(table.folded)}</summary>\n{text}</details>" if table.folded else text


def _anchor(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower())


def _text(text: str) -> str:
    return escape(printable(text))
