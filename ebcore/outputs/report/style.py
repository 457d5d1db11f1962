"""The look of the charts, and their place on a figure."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from ebcore.outputs.report.document import Chart

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
BLUE, SKY, ORANGE, RED = "#0072b2", "#56b4e9", "#e69f00", "#d55e00"
INK, GREY, RULE = "#1f2933", "#66717d", "#dfe3e8"

WIDTH, CHART_HEIGHT = 7.0, 2.3  # inches

_SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",  # comes with matplotlib
    "font.size": 7.5,
    "text.parse_math": False,  # a $ in a name is a $
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.fontsize": 7,
    "savefig.dpi": 200,  # for the charts whose many points are drawn as an image
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}
_LOCK = threading.Lock()


@contextmanager
def report_style() -> Iterator[None]:
    """Matplotlib's settings are global: borrow them, one thread at a time, and hand them back as they were."""
    with _LOCK, matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()  # or the user's matplotlibrc would change the file
        matplotlib.rcParams.update(_SETTINGS)
        # A browser has fonts of its own, and the PDF spells such letters out.
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing|Matplotlib currently does not support")
        yield


def width_of(chart: Chart) -> float:
    return WIDTH if chart.wide else WIDTH / 2


def place(chart: Chart, figure: Figure, left: float = 0, bottom: float = 0) -> None:
    """Draw a chart with its corner so many inches from the figure's."""
    across, up = figure.get_size_inches()
    figure.text(left / across, (bottom + CHART_HEIGHT - 0.16) / up, chart.title, size=8, weight="bold")
    box = (left + 0.6) / across, (bottom + 0.48) / up, (width_of(chart) - 0.8) / across, (CHART_HEIGHT - 0.92) / up
    chart.draw(figure.add_axes(box))
