"""A run audits its own fit: where the expected false fraction must not be taken for a fact, and why."""

from __future__ import annotations

from ebcore.alleles.chunk_summary import Totals
from ebcore.calling.causes.misalignment import Misalignment
from ebcore.calling.causes.variant import Variant
from ebcore.calling.em import Optimum
from ebcore.checks.alignment import forced_gaps
from ebcore.checks.doubt import Doubt
from ebcore.checks.libraries import calls_in_control, unchecked_libraries
from ebcore.checks.patterns import PATTERNS, PATTERNS_OF_BASES_AND_PLACES, Called

__all__ = ["Called", "Doubt", "audit"]


def audit(optimum: Optimum, called: Called, totals: Totals, is_bare: bool) -> tuple[Doubt, ...]:
    if not totals.sites:
        return ()
    sample, stands_for, varies = called.sample, called.stands_for, optimum.posterior[Variant.name]
    doubts = [
        unchecked_libraries(optimum, sample, stands_for * varies, totals),
        calls_in_control(optimum, sample, stands_for, called.count(True)),
        forced_gaps(called, optimum.posterior[Misalignment.name]),
        *(pattern(called) for pattern in PATTERNS),
        *(pattern(called) for pattern in PATTERNS_OF_BASES_AND_PLACES if not is_bare),
    ]
    return tuple(doubt for doubt in doubts if doubt)
