"""Pileups in which a test sets each allele's share of each pool."""

import numpy as np

import ebcore


def call_shares(folder, shares, depth, alt="C", **options):
    """Call a pileup of sites x pools, in which a share of each strand's reads shows `alt` for A."""
    rng = np.random.default_rng(7)
    with (folder / "in.pileup").open("w") as out:
        for position, row in enumerate(
            rng.binomial(depth // 2, shares[..., None] * 0.999 + 3e-4, (*shares.shape, 2)), 1
        ):
            reads = (alt * a + alt.lower() * b + "." * (depth // 2 - a) + "," * (depth // 2 - b) for a, b in row)
            print("c", 2 * position, "A", *(f"{depth}\t{bases}\t{'?' * depth}" for bases in reads), sep="\t", file=out)
    calls = ebcore.call_files(folder / "in.pileup", **options)
    return calls.position // 2 - 1, calls
