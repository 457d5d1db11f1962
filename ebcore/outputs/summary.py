"""The summary of a run: its settings, fit, counts and warnings, as JSON."""

from __future__ import annotations

import json
import math
from typing import Any

from ebcore.calling.base_rates import BaseRates
from ebcore.checks import messages_of
from ebcore.options.declaring import Command
from ebcore.outputs.outcome import Outcome
from ebcore.version import __version__

# Keys may be added within a version. Renaming one, removing one or changing its meaning needs a new version.
FORMAT_VERSION = 1


def summarise(outcome: Outcome) -> dict[str, Any]:
    totals, calls, false = outcome.totals, outcome.calls_by_kind, outcome.false_by_kind
    kinds = {"all": slice(0, 2), "snv": slice(0, 1), "indel": slice(1, 2)}
    depths = totals.bases.sum(axis=(1, 2)) / max(totals.sites, 1)
    error_rates = observed_rates(outcome).snv_rates_by_pool(totals)
    return {
        **opening_keys(FORMAT_VERSION, outcome.options, outcome.input_format),
        "sites": totals.sites,
        "calls": {
            name: call_counts_of(int(calls[kind].sum()), None if false is None else float(false[kind].sum()))
            for name, kind in kinds.items()
        },
        "trust": {
            "level_holds": not outcome.doubts,
            "doubts": [{"name": doubt.name, "message": doubt.message} for doubt in outcome.doubts],
            "holds_above_frequency": outcome.holds_above,
        },
        "fit": outcome.caller.fit.parameters(),
        "contig_fits": [
            {
                "contigs": list(own.contigs),
                "haploids": list(own.haploids),
                "sites": own.totals.sites,
                "fit": own.caller.fit.parameters(),
            }
            for own in outcome.ploidy_groups[1:]
        ],
        "pools": [
            {
                "name": pool.name,
                "haploids": pool.haploids,
                "control": pool.control,
                "replicate_of": pool.sample,
                "min_baseq": min_baseq,
                "mean_depth": float(depth),
                "error_rate": float(error_rate) if depth else None,
                "duplicate_fraction": duplicates,
            }
            for pool, min_baseq, depth, error_rate, duplicates in zip(
                outcome.pools, outcome.facts.min_baseqs, depths, error_rates, totals.duplicate_fractions, strict=True
            )
        ],
        "warnings": list(messages_of(outcome.warnings)),
    }


def observed_rates(outcome: Outcome) -> BaseRates:
    """The rates that the model learnt. Where one rate stands for all pools, theirs come from the totals."""
    return outcome.caller.learnt_rates() or BaseRates.from_totals(outcome.totals)


def opening_keys(format_version: int, options: Command, input_format: str) -> dict[str, Any]:
    """Of the summary of any command."""
    return {
        "format_version": format_version,
        "ebcore_version": __version__,
        "command": options.command(),
        "settings": {name: _with_lists(value) for name, value in options.settings().items()},
        "input_format": input_format,
    }


def _with_lists(value: Any) -> Any:
    return [_with_lists(item) for item in value] if isinstance(value, tuple) else value


def call_counts_of(called: int, false: float | None) -> dict[str, float | None]:
    fraction = false / called if called and false is not None else None
    return {"called": called, "expected_false": false, "expected_false_share": fraction}


def json_number(value: float) -> float | None:
    """To seven digits, since the last ones of a matrix product differ between processors."""
    return float(f"{value:.7g}") if math.isfinite(value) else None


def as_json(summary: dict[str, Any]) -> bytes:
    return json.dumps(summary, indent=2, allow_nan=False).encode() + b"\n"
