"""A doubt about the aligner, which may write short gaps where a read has one long one."""

from __future__ import annotations

from ebcore.alleles._layout import SNV_CONTEXTS
from ebcore.checks.doubt import MIN_CALLS, Doubt
from ebcore.checks.patterns import Called
from ebcore.counts._pileup import NEAR_END
from ebcore.stats.arrays import Floats

# For each called indel. If a tenth as many again go unnoticed and are called, they use up the usual target FDR.
_MAX_UNCLIPPED = 0.5


def forced_gaps(called: Called, misaligned: Floats) -> Doubt | None:
    """`misaligned` is the chance of that cause, by row of the sample."""
    fields, reads = called.sample.alleles, called.sample.alt.sum(axis=1)
    max_near_end = (
        reads * (1 + fields["usual_annotations"][:, NEAR_END]) / 2
    )  # halfway from the site's usual fraction to all
    is_unclipped = (
        (fields["context"] >= SNV_CONTEXTS) & (reads > 1) & (fields["annotations"][:, NEAR_END] > max_near_end)
    )
    found, calls = float(called.stands_for @ (is_unclipped * misaligned)), called.count(~called.is_snv)
    if min(found, calls) < MIN_CALLS or found - 2 * found**0.5 < _MAX_UNCLIPPED * calls:
        return None
    return Doubt(
        "forced_gaps",
        f"The aligner forced gaps into the ends of reads at about {found:,.0f} places, against {calls:,.0f} indels "
        "that are called. It does so where it cannot write a long indel, and some of those gaps and the bases beside "
        "them will be among the calls. Align the reads with bwa or minimap2.",
    )
