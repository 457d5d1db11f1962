"""Writes a report in the form that its file's name asks for."""

from __future__ import annotations

from dataclasses import replace

from ebcore.outputs.destinations import Destination
from ebcore.outputs.report.document import Report
from ebcore.outputs.report.html import render_html
from ebcore.outputs.report.pdf import render_pdf
from ebcore.outputs.report.style import report_style
from ebcore.wording import reworded


def write_report(report: Report, destination: Destination) -> None:
    render = render_pdf if destination.name.lower().endswith(".pdf") else render_html
    report = replace(report, doubts=[*map(reworded, report.doubts)], warnings=[*map(reworded, report.warnings)])
    with report_style():
        content = render(report)
    destination.write(content)
