"""Runs the workflows that users saved with earlier releases, on a Galaxy that has only the present tools."""

import re

from galaxy_server import Galaxy
from history import History, require
from layout import CROSS, FIXTURES, TEST_DATA

# What each output must hold. The frequencies and the locus are those that were planted.
POOLED = {
    "Variants": "##ebcoreHaploids=20,20\n",
    "Frequencies": r"chr1\t250\tT\tC(\t\S+){3}\tnorth(\t\d+){3}\t0\.[45].*\n.*\tsouth(\t\d+){3}\t0\.[12]",
    "Report": "^%PDF",
}
PEAK = r"^chr2\t[6-9]\d\d\t1[0-3]\d\d\t"
EXPECTED = {
    "pooled_variants_0.1.0": POOLED,
    "pooled_variants_0.2.0": POOLED,
    "amplicon_replicates_0.2.0": {"Variants": r"--replicates a,b --primers (?s:.*)\nvirus\t457\t\.\tA\tG\t"},
    "pool_comparison_0.2.0": {"Differences": r"\nchr2\t1000\t.*\t1\tfirst\n", "Peaks": PEAK, "Report": "^%PDF"},
    "two_generations_0.2.0": {
        "Differences": r"\nchr2\t1000\t.*\t1\tshort\n",
        "Peaks": PEAK,
        "Summary": "--groups tall,short .*--region chr4 --fdr 0.1 --null replicates --window 400",
    },
}


def check(galaxy: Galaxy) -> None:
    history = History(galaxy, "Earlier releases")
    pooled = {
        "Pools": history.collect("Pools", {"north": TEST_DATA / "pool1.bam", "south": TEST_DATA / "pool2.bam"}),
        "Reference genome": history.upload(TEST_DATA / "ref.fa"),
        "Individuals in each pool": 10,
    }
    amplicons = {
        "Libraries": history.collect("Libraries", {"a": TEST_DATA / "library1.bam", "b": TEST_DATA / "library2.bam"}),
        "Reference genome": history.upload(TEST_DATA / "virus.fa"),
        "Primers": history.upload(TEST_DATA / "primers.bed", file_type="bed"),
    }
    cross = {
        f"{which} group": history.collect(bulk, {f"{bulk}{n}": CROSS / f"{bulk}{n}.bam" for n in (1, 2)})
        for which, bulk in (("First", "short"), ("Second", "tall"))
    } | {"Reference genome": history.upload(CROSS / "ref.fa"), "Individuals in each pool": 50, "Window": 400}
    stored = {"Variants": FIXTURES / "calls_0.2.0.vcf", "Sheet": FIXTURES / "sheet_0.2.0.tsv"}
    inputs = pooled, pooled, amplicons, cross, {name: history.upload(path) for name, path in stored.items()}
    for (name, patterns), own in zip(EXPECTED.items(), inputs, strict=True):
        outputs = history.run_workflow(FIXTURES / f"{name}.gxwf.yml", own)
        for label, pattern in patterns.items():
            is_right = label in outputs and re.search(pattern, history.text_of(outputs[label]))
            require(is_right, f"{name} did not give what it asked for in {label}.")
        print(f"{name} gave what it asked for.", flush=True)
