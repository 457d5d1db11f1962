"""The summary of a comparison: its settings, fit, pools, peaks and warnings, as JSON."""

from __future__ import annotations

from typing import Any

import numpy as np

from ebcore.checks import messages_of
from ebcore.outputs.comparison.outcome import ComparisonOutcome
from ebcore.outputs.summary import call_counts_of, json_settings
from ebcore.version import __version__

_FORMAT_VERSION = 1  # under the same rule as that of `call`


def summarise(outcome: ComparisonOutcome) -> dict[str, Any]:
    comparer, fit = outcome.comparer, outcome.comparer.fit
    return {
        "format_version": _FORMAT_VERSION,
        "ebcore_version": __version__,
        "command": outcome.options.command(),
        "settings": json_settings(outcome.options.settings()),
        "input_format": outcome.input_format,
        "groups": list(outcome.groups),
        "paired": fit.design.is_paired,
        "alleles": {
            "tested": outcome.tested,
            **call_counts_of(outcome.called, outcome.expected_false),
            "untested": vars(outcome.untested),
        },
        "trust": {"level_holds": not outcome.doubts, "doubts": list(outcome.doubts)},
        "fit": {
            "null": outcome.options.test.null,
            "background": fit.learnt_background,
            "inflation": _number(comparer.inflation),
            "share_differing": float(fit.prior[:, 1:].sum()),
            "share_noisy": float(fit.prior[1:].sum()),
        },
        "pools": [
            {
                "name": pool.name,
                "group": pool.group,
                "pair": pool.pair or None,
                "haploids": pool.haploids,
                "libraries": list(pool.libraries),
                "effective_haploids": _number(size),
                "mean_depth": _number(depth),
                "sits_with_other_group": number in comparer.misplaced,
                "copy_of": outcome.pools[comparer.copies[number]].name if number in comparer.copies else None,
            }
            for number, (pool, size, depth) in enumerate(
                zip(outcome.pools, fit.effective_sizes(), outcome.mean_depths, strict=True)
            )
        ],
        "fst": [[_number(value) for value in row] for row in outcome.fst],
        "windows": outcome.scan and {"threshold": outcome.scan.threshold, "peaks": peaks_of(outcome)},
        "warnings": list(messages_of(outcome.warnings)),
    }


def peaks_of(outcome: ComparisonOutcome) -> list[dict[str, Any]]:
    return [
        vars(peak) | {"contig": outcome.contigs[peak.contig]} for peak in (outcome.scan.peaks if outcome.scan else ())
    ]


def _number(value: float) -> float | None:
    """To seven digits, since the last ones of a matrix product differ between processors."""
    return float(f"{value:.7g}") if np.isfinite(value) else None
