"""Pileups in which a test sets each allele's fraction of each pool."""

import numpy as np

import ebcore


def call_fractions(folder, fractions, depth, alt="C", **options):
    """Call a pileup of sites x pools, in which a fraction of each strand's reads shows `alt` for A."""
    halves = np.broadcast_to(depth, fractions.shape[1]) // 2
    counts = np.random.default_rng(7).binomial(
        halves[:, None], fractions[..., None] * 0.999 + 3e-4, (*fractions.shape, 2)
    )
    with (folder / "in.pileup").open("w") as out:
        for position, row in enumerate(counts, 1):
            reads = (
                (alt * a).ljust(half, ".") + (alt.lower() * b).ljust(half, ",")
                for (a, b), half in zip(row, halves, strict=True)
            )
            columns = (f"{len(bases)}\t{bases}\t{'?' * len(bases)}" for bases in reads)
            print("c", 2 * position, "A", *columns, sep="\t", file=out)
    calls = ebcore.call_files(folder / "in.pileup", **options)
    return calls.position // 2 - 1, calls
