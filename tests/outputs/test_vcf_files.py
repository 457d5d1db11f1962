"""The VCF in its three forms, as other tools read it."""

import gzip
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pysam
import pysam.bcftools
import pytest
from file_helpers import PATIENCE, POOLS, STUDY, call, records_of, shell, study

import ebcore
from ebcore.options.groups import MODELS

__all__ = ["study"]

# In a process of its own, since htslib prints some warnings only once, and past pysam.
BCFTOOLS = """
import sys, pysam.bcftools as bcftools
for name in sys.argv[1:]:
    for tool, options in ((bcftools.view, ["-Ob"]), (bcftools.norm, ["-c", "e", "-f", "ref.fa"]), (bcftools.stats, [])):
        tool(*options, name)
        print(tool.get_messages())
"""


def assert_bcftools_accepts(*names):
    done = subprocess.run([sys.executable, "-c", BCFTOOLS, *names], capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, done.stderr) == (0, "")
    lines = [line for line in done.stdout.splitlines() if line.strip() not in ("", "[]")]
    assert len(lines) == len(names), lines
    for line in lines:  # nothing was split, realigned or skipped
        assert set(line.split()[-1].split("/")[1:]) == {"0"}, line


def viewed(*arguments):
    return pysam.bcftools.view("-H", *arguments).splitlines()


@pytest.mark.parametrize(
    "options",
    [
        *(f"--model {model} --near-misses --fdr 0.001 --haploids 20" for model in MODELS),
        "--haploids 1,2",
        "--haploids unknown,20 --control pool2",
        "--haploids 20 -q 255",
    ],
)
def test_three_forms_hold_the_same_records(study, options):
    names = ["x.vcf", "x.vcf.gz", "x.bcf"]
    for name in names:
        assert call("-f", "ref.fa", *options.split(), "-o", name, *POOLS).status == 0
    assert sorted(map(str, Path().glob("x.*"))) == sorted([*names, "x.vcf.gz.tbi", "x.bcf.csi"])
    assert gzip.decompress(Path("x.vcf.gz").read_bytes()) == Path("x.vcf").read_bytes()
    records = viewed("x.vcf")
    assert bool(records) != ("-q" in options)
    assert viewed("x.bcf") == records
    for name in names[1:]:
        assert viewed("-r", "chr2", name) == [record for record in records if record.startswith("chr2")]
        assert viewed("-r", "chr1:500-1500", name) == viewed("-t", "chr1:500-1500", "--targets-overlap", "1", "x.vcf")
    assert_bcftools_accepts(*names)


def test_near_misses_add_to_the_calls(study):
    strict = (*STUDY, "--max-lfdr", "1e-6", *POOLS)
    records = call("--near-misses", *strict).records
    assert [record for record in records if "\tPASS\t" in record] == call(*strict).records
    assert any("\tMaxLFDR\t" in record for record in records)


AWKWARD = ["a b", "-dash", "é 中", "q\"uo'te", "<a=b,c>;#$x", "back\\slash", "data:x", "a##idx##b"]


def test_awkward_file_names(study):
    outputs = []
    for number, name in enumerate(AWKWARD):
        shutil.copy("pool1.bam", f"{name}.bam")
        shutil.copy("ref.fa", f"{name}.fa")
        if number % 2:
            shutil.copy("pool1.bam.bai", f"{name}.bam.bai")
            shutil.copy("ref.fa.fai", f"{name}.fa.fai")
        output = name.replace("##idx##", "") + (".bcf", ".vcf.gz")[number % 2]
        result = call(f"--reference={name}.fa", "--haploids", 20, f"--output={output}", "--", f"{name}.bam", POOLS[1])
        assert (result.status, result.messages) == (0, "")
        outputs.append(shutil.copy(output, f"out{number}"))
        with pysam.VariantFile(outputs[-1]) as vcf:
            assert list(vcf.header.samples) == [name, "pool2"]
            assert len(list(vcf)) == len(study.records)
    assert_bcftools_accepts(*outputs)


def test_files_of_one_name_in_two_folders(study):
    os.mkdir("b")
    shutil.copy("pool2.bam", "b/pool1.bam")
    assert "FORMAT\tpool1.bam\tb/pool1.bam\n" in call("-f", "ref.fa", "--haploids", 20, "pool1.bam", "b/pool1.bam").vcf


@pytest.mark.parametrize("name", ["x.vcf", "x.vcf.gz", "x.bcf"])
def test_equal_runs_give_equal_bytes(study, name):
    for folder, options in (("a", ()), ("b", ("-t", 3, "--chunk-size", 400))):
        os.mkdir(folder)
        assert call(*STUDY, *options, "-o", f"{folder}/{name}", *POOLS).status == 0
    first, second = ({path.name: path.read_bytes() for path in Path(folder).iterdir()} for folder in "ab")
    assert first == second


@pytest.mark.parametrize("model", ["adaptive", "paper"])
def test_call_files_does_what_the_command_does(study, model):
    result = call(*STUDY, "--model", model, *POOLS)
    calls = ebcore.call_files(
        map(Path, POOLS), reference=Path("ref.fa"), haploids=20, pool_names=["A", "B"], model=model, output="x.vcf"
    )
    assert Path("x.vcf").read_text() == result.vcf
    rows = [record.split("\t") for record in result.records]
    assert [(row[0], int(row[1])) for row in rows for _ in row[4].split(",")] == list(
        zip(calls.contig, calls.position, strict=True)
    )


def test_the_headers_command_repeats_the_run(study):
    odd = os.fsdecode(b"it's\ttwo\n\\caf\xe9.bam")
    os.rename("pool1.bam", "-one.bam")
    os.rename("pool2.bam", odd)
    Path("my regions.bed").write_text("chr2\t0\t900\n")
    options = "--haploids 20,unknown --pool-names=-a,$b --control=-a --fdr 0.125 --max-lfdr 0.4 --error-rate 0.003"
    options += " -r chr1:1-2,000 -q 7 -Q 22 --no-indels --near-misses"
    first = call("-f", "ref.fa", "-R", "my regions.bed", *options.split(), "--", "-one.bam", odd)
    assert first.records
    command = next(line for line in first.vcf.splitlines() if line.startswith("##ebcoreCommand="))
    assert shell(command.partition("=")[2]).vcf == first.vcf


def test_an_output_keeps_its_link_and_permissions(study):
    Path("real.vcf").write_text("old")
    os.chmod("real.vcf", 0o640)
    os.symlink("real.vcf", "link.vcf")
    assert call(*STUDY, "-o", "link.vcf", *POOLS).status == 0
    assert os.path.islink("link.vcf")
    assert records_of(Path("real.vcf").read_text()) == study.records
    assert stat.S_IMODE(os.stat("real.vcf").st_mode) == 0o640


def test_existing_files_survive_a_failed_run(study):
    names = ["x.vcf.gz", "x.vcf.gz.tbi", "x.vcf.gz.csi", "x.tsv"]
    for name in names:
        Path(name).write_text("old")
    outputs = ("-o", "x.vcf.gz", "--sync", "x.tsv")
    call(*STUDY, *outputs, "pool1.bam", "truth.vcf").assert_refused("truth.vcf")
    if os.path.exists("/dev/full"):  # the last output fails, when the others are whole
        call(*STUDY, *outputs, "--summary", "/dev/full", *POOLS).assert_refused("/dev/full", "No space left")
    assert [Path(name).read_text() for name in names] == ["old"] * 4


def test_the_header_names_the_reference(study):
    assert "\n##reference=ref.fa\n" in call(*STUDY, *POOLS).vcf
    path = Path(shutil.copy("ref.fa", "a <b>.fa")).absolute()
    assert f"\n##reference={path.as_uri()}\n" in call(*STUDY, "-f", path, *POOLS).vcf
