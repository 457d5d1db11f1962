"""The summary of `ebcore diversity`: the figures of the whole genome, as JSON."""

from __future__ import annotations

from typing import Any

from ebcore.checks import messages_of
from ebcore.diversity.genome_wide import STATISTICS, GenomeWide
from ebcore.outputs.diversity.outcome import DiversityOutcome
from ebcore.outputs.summary import json_number, opening_keys
from ebcore.stats.arrays import Floats

_FORMAT_VERSION = 1  # under the same rule as that of `call`


def summarise(outcome: DiversityOutcome) -> dict[str, Any]:
    genome = outcome.genome
    places, fractions = genome.principal_components()
    return {
        **opening_keys(_FORMAT_VERSION, outcome.options, outcome.input_format),
        "sample_size": outcome.sample_size,
        "trust": {"doubts": [{"name": doubt.name, "message": doubt.message} for doubt in outcome.doubts]},
        "pools": [
            {"name": pool.name, "haploids": pool.haploids, **_figures(genome, number)}
            for number, pool in enumerate(outcome.pools)
        ],
        "dxy": _matrix(genome.dxy),
        "fst": _matrix(genome.fst),
        "principal_components": {"coordinates": _matrix(places), "variance_fractions": [*map(json_number, fractions)]},
        "warnings": list(messages_of(outcome.warnings)),
    }


def _figures(genome: GenomeWide, pool: int) -> dict[str, float | None]:
    whole = genome.diversity
    figures = {"sites": int(whole.sites[pool]), "mean_depth": json_number(whole.depth[pool])}
    for name in STATISTICS:
        values = getattr(whole, name)[pool], *genome.intervals[name][:, pool]
        figures |= zip((name, f"{name}_low", f"{name}_high"), map(json_number, values), strict=True)
    return figures


def _matrix(values: Floats) -> list[list[float | None]]:
    return [[json_number(value) for value in row] for row in values.tolist()]
