"""The tested genes as columns, and as a table."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.comparison.genes import ComparedGenes
from ebcore.outputs.tables import as_text


def gene_columns(genes: ComparedGenes, fdr: float) -> dict[str, NDArray[Any]]:
    return {
        "gene": np.array([gene.name for gene in genes.genes], object),
        "contig": np.array([gene.contig for gene in genes.genes], object),
        "start": np.array([gene.start for gene in genes.genes], np.int64),
        "end": np.array([gene.end for gene in genes.genes], np.int64),
        "alleles": genes.alleles,
        **dict(zip(("copies_a", "copies_b"), genes.copies.T, strict=True)),
        **dict(zip(("ratio", "ratio_low", "ratio_high"), genes.ratio.T, strict=True)),
        "lfdr": genes.lfdr,
        "qvalue": genes.qvalue,
        "called": genes.qvalue <= fdr,
    }


def gene_table(genes: ComparedGenes, fdr: float) -> bytes:
    return as_text(gene_columns(genes, fdr), with_header=True)
