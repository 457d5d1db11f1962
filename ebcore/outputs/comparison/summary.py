"""The summary of a comparison: its settings, fit, pools, peaks and warnings, as JSON."""

from __future__ import annotations

from typing import Any

from ebcore.checks import messages_of
from ebcore.comparison.fit import ComparisonFit
from ebcore.comparison.genes import ComparedGenes
from ebcore.comparison.regression_fit import OutlierFit
from ebcore.outputs.comparison.genes import gene_columns
from ebcore.outputs.comparison.outcome import ComparisonOutcome
from ebcore.outputs.summary import call_counts_of, json_number, opening_keys

_FORMAT_VERSION = 1  # under the same rule as that of `call`


def summarise(outcome: ComparisonOutcome) -> dict[str, Any]:
    comparer, fit = outcome.comparer, outcome.comparer.fit
    return {
        **opening_keys(_FORMAT_VERSION, outcome.options, outcome.input_format),
        "study": outcome.options.study.kind,
        "groups": list(outcome.groups),
        "paired": isinstance(fit, ComparisonFit) and fit.design.is_paired,
        "alleles": {
            "tested": outcome.tested,
            **call_counts_of(outcome.called, outcome.expected_false),
            "untested": vars(outcome.untested),
        },
        "trust": {"level_holds": not outcome.doubts, "doubts": list(outcome.doubts)},
        "fit": {
            "null": outcome.options.test.null,
            "background": fit.learnt_background if isinstance(fit, ComparisonFit) else None,
            "inflation": json_number(comparer.inflation),
            "share_differing": fit.outlier_fraction if isinstance(fit, OutlierFit) else fit.mixture.shifted_fraction,
            "share_noisy": None if isinstance(fit, OutlierFit) else fit.mixture.weights.noisy_fraction,
        },
        "pools": [
            {
                "name": pool.name,
                "group": pool.group or None,
                "pair": pool.pair or None,
                "line": pool.line or None,
                "values": dict(zip(outcome.options.study.columns, pool.values, strict=True)),
                "haploids": pool.haploids,
                "libraries": list(pool.libraries),
                "effective_haploids": json_number(size),
                "mean_depth": json_number(depth),
                "sits_with_other_group": number in comparer.misplaced,
                "copy_of": outcome.pools[comparer.copies[number]].name if number in comparer.copies else None,
            }
            for number, (pool, size, depth) in enumerate(
                zip(outcome.pools, comparer.effective_haploids(), comparer.mean_depths, strict=True)
            )
        ],
        "lines": [{"name": name, "effective_size": json_number(size)} for name, size in comparer.line_sizes.items()],
        "fst": [[json_number(value) for value in row] for row in outcome.fst],
        "windows": outcome.scan and {"threshold": outcome.scan.threshold, "peaks": peaks_of(outcome)},
        "genes": outcome.genes and _genes(outcome, outcome.genes),
        "warnings": list(messages_of(outcome.warnings)),
    }


def peaks_of(outcome: ComparisonOutcome) -> list[dict[str, Any]]:
    return [
        vars(peak) | {"contig": outcome.contigs[peak.contig]} for peak in (outcome.scan.peaks if outcome.scan else ())
    ]


def _genes(outcome: ComparisonOutcome, genes: ComparedGenes) -> dict[str, Any]:
    called, columns = outcome.called_genes, gene_columns(genes, outcome.options.test.fdr)
    rows = zip(*(values[called].tolist() for values in columns.values()), strict=True)
    return {
        "listed": len(genes.genes),
        "tested": int(genes.is_tested.sum()),
        **call_counts_of(len(called), float(genes.lfdr[called].sum())),
        "usual_ratio": json_number(genes.usual_ratio),
        "dispersion": json_number(genes.dispersion),
        "calls": [dict(zip(columns, row, strict=True)) for row in rows],
    }
