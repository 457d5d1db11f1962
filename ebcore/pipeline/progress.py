"""Tells the user how far a run has come."""

from __future__ import annotations

import os
import sys
import time
from datetime import timedelta
from typing import Any

from tqdm import tqdm

_SECONDS_BETWEEN_LINES = 30


class Progress:
    """A bar on a terminal, a few plain lines elsewhere, or nothing."""

    def __init__(self, shown: bool) -> None:
        self._shown = shown
        self._bar: Any = None

    def start(self, stage: str, measured: bool = True) -> None:
        self.close()
        self._stage, self._last_tenth = stage, 0
        self._started = self._last_line = time.monotonic()
        if self._shown and measured and sys.stderr.isatty():
            layout = "{desc} {percentage:3.0f}% |{bar}| {elapsed}, {remaining} left"
            # Containers and batch systems give terminals of size 0, on which tqdm would draw nothing.
            columns, rows = os.get_terminal_size(2) if os.isatty(2) else (0, 0)
            size = {} if columns and rows else {"ncols": 79, "nrows": 24}
            self._bar = tqdm(total=1.0, desc=stage, bar_format=layout, leave=False, smoothing=0.05, **size)
        else:
            self.say(f"{stage} ...")

    def advance_to(self, fraction: float | None) -> None:
        if fraction is None:
            return
        if self._bar is not None:
            self._bar.update(max(min(fraction, 1) - self._bar.n, 0))
        elif int(10 * fraction) > self._last_tenth and time.monotonic() > self._last_line + _SECONDS_BETWEEN_LINES:
            self._last_line, self._last_tenth = time.monotonic(), int(10 * fraction)
            left = timedelta(seconds=round((self._last_line - self._started) * max(1 / fraction - 1, 0)))
            self.say(f"{self._stage}: {fraction:.0%}, about {left} left")

    def say(self, line: str) -> None:
        if self._shown:
            print(f"ebcore: {line}", file=sys.stderr)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None
