"""Write the files of this folder again: python test-data/make.py"""

import sys
from pathlib import Path

FOLDER = Path(__file__).resolve().parent
sys.path.insert(0, str(FOLDER.parent / "benchmarks"))

from simulate_reads import Settings, simulate  # noqa: E402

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


def main() -> None:
    simulate(SETTINGS, FOLDER)
    rows = [f"pool{number}\tpool{number}.bam\t{haploids}\n" for number, haploids in enumerate(SETTINGS.haploids, 1)]
    (FOLDER / "samples.tsv").write_text("name\tpath\thaploids\n" + "".join(rows))


if __name__ == "__main__":
    main()
