"""Write the files of this folder again: python test-data/make.py"""

import sys
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).resolve().parent
sys.path.insert(0, str(FOLDER.parent / "benchmarks"))

from simulators.short_reads import Planted, Settings, simulate  # noqa: E402

SETTINGS = Settings(
    seed=1,
    lengths=(8000, 4000),
    haploids=(20, 20, 20),
    depths=(60,),
    snv_rate=0.0085,
    indel_rate=0.001,
    strand_hotspot_rate=0.00025,
    hotspot_rate=0.00015,
    homopolymer_error=0.002,
)


CROSS_POOLS = {"short1": "short", "short2": "short", "tall1": "tall", "tall2": "tall"}
CROSS_HAPLOIDS, CROSS_LENGTHS, MARKER_SPACING = 100, (2000,) * 6, 80
LOCUS = ("chr2", 1000)


def cross_markers() -> tuple[Planted, ...]:
    """Tall plants have one parent's allele at LOCUS 9 times in 10, short ones once. The two ends are unlinked to it."""
    rng, markers = np.random.default_rng(1), []
    favoured = np.array([[0.9 if group == "tall" else 0.1] for group in CROSS_POOLS.values()])
    for number, length in enumerate(CROSS_LENGTHS, 1):
        positions = np.arange(120, length - 100, MARKER_SPACING)
        crossovers = rng.random((len(CROSS_POOLS), CROSS_HAPLOIDS, len(positions))) < 2 * MARKER_SPACING / length
        strands = np.logical_xor.accumulate(crossovers, axis=2)
        at_locus = rng.random(strands.shape[:2]) < (favoured if f"chr{number}" == LOCUS[0] else 0.5)
        carriers = (strands ^ (strands[..., np.searchsorted(positions, LOCUS[1])] ^ at_locus)[..., None]).sum(axis=1)
        carriers = np.where(
            rng.random(len(positions)) < 0.5, carriers, CROSS_HAPLOIDS - carriers
        )  # REF is either parent
        for position, own in zip(positions.tolist(), carriers.T.tolist(), strict=True):
            markers.append(Planted(f"chr{number}", position, "snv", tuple(own)))
    return tuple(markers)


def write_cross(folder: Path) -> None:
    haploids = (CROSS_HAPLOIDS,) * len(CROSS_POOLS)
    settings = Settings(2, CROSS_LENGTHS, haploids, (40,), snv_rate=0, indel_rate=0, planted=cross_markers())
    simulate(settings, folder)
    for number, name in enumerate(CROSS_POOLS, 1):
        for suffix in (".bam", ".bam.bai"):
            (folder / f"pool{number}{suffix}").replace(folder / f"{name}{suffix}")
    rows = [f"{name}\t{name}.bam\t{CROSS_HAPLOIDS}\t{group}\n" for name, group in CROSS_POOLS.items()]
    (folder / "samples.tsv").write_text("name\tpath\thaploids\tgroup\n" + "".join(rows))


def main() -> None:
    write_cross(FOLDER / "cross")
    simulate(SETTINGS, FOLDER)
    rows = [f"pool{number}\tpool{number}.bam\t{haploids}\n" for number, haploids in enumerate(SETTINGS.haploids, 1)]
    (FOLDER / "samples.tsv").write_text("name\tpath\thaploids\n" + "".join(rows))


if __name__ == "__main__":
    main()
