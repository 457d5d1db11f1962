"""A run audits its own fit: where the expected false share must not be taken for a fact, and why."""

from __future__ import annotations

from ebcore.alleles.digest import Totals
from ebcore.models.adaptive.audit.alignment import forced_gaps
from ebcore.models.adaptive.audit.doubt import Doubt
from ebcore.models.adaptive.audit.libraries import calls_in_control, unchecked_libraries
from ebcore.models.adaptive.audit.patterns import PATTERNS, PATTERNS_OF_BASES_AND_PLACES, Called
from ebcore.models.adaptive.causes.misalignment import Misalignment
from ebcore.models.adaptive.causes.variant import Variant
from ebcore.models.adaptive.em import Optimum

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
