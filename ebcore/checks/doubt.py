"""A reason not to take the expected false fraction for a fact."""

from __future__ import annotations

from dataclasses import dataclass

MIN_CALLS = 20  # of a suspect kind; fewer make no pattern


@dataclass(frozen=True)
class Doubt:
    name: str  # for programs; it stays the same from release to release
    message: str  # the likely cause, and the remedy
    above_frequency: float | None = None  # calls at this frequency or more are not in doubt
