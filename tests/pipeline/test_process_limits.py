"""Full disks, signals and few open files."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pysam
import pytest
from file_helpers import (
    EBCORE,
    PATIENCE,
    POOLS,
    STUDY,
    bgzip,
    call,
    convert,
    sam_of,
    shell,
    started,
    study,
    wait_until,
    without_model_warnings,
    write_alignments,
)

__all__ = ["study"]

# Runs the command under ever higher limits on the size of a file, so that each file in turn is the one to fail.
FILLING = """
import os, resource, sys
from ebcore.cli import main
limit = 64
while True:
    resource.setrlimit(resource.RLIMIT_FSIZE, (limit, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    if main(["call", "--quiet", *sys.argv[2:], "-o", sys.argv[1]]) == 0:
        break
    assert open(sys.argv[1]).read() == "old"
    limit *= 2
"""


@pytest.mark.parametrize(
    ("output", "inputs"),
    [("x.vcf", ["x.sam", "pool2.bam"]), ("x.vcf.gz", ["x.cram", "pool2.bam"]), ("x.bcf", POOLS)],
)
def test_full_disk(study, output, inputs):
    convert("pool1.bam", "x.sam")
    convert("pool1.bam", "x.cram")
    Path("x.fa").write_bytes(bgzip(Path("ref.fa").read_bytes(), 100))
    arguments = [*STUDY, "-f", "x.fa", "--model", "snver", "--no-indels", *inputs]
    assert call(*arguments, "-o", "whole" + output).status == 0
    Path(output).write_text("old")
    command = [sys.executable, "-B", "-c", FILLING, output, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 0, done.stderr
    errors = [line for line in done.stderr.splitlines() if not line.startswith("ebcore: warning: ")]
    assert errors and all(line.startswith("ebcore: error: cannot write ") and "room" in line for line in errors), errors
    for whole in Path().glob("whole*"):
        assert Path(whole.name.removeprefix("whole")).read_bytes() == whole.read_bytes()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_full_disk_under_standard_output_or_bcf(study):
    command = f"ebcore call --quiet {' '.join(STUDY + POOLS)}"
    shell(f"{command} >/dev/full").assert_refused("cannot write standard output: No space left")
    os.symlink("/dev/full", "x.bcf")
    shell(f"{command} -o x.bcf").assert_refused("cannot write x.bcf")


@pytest.mark.parametrize(
    ("number", "stage"),
    [(signal.SIGINT, "reading"), (signal.SIGHUP, "reading"), (signal.SIGINT, "writing"), (signal.SIGTERM, "writing")],
)
def test_signals(study, number, stage):
    """The run is held up by a pipe that never ends, or by one that nobody opens."""
    Path("x.vcf.gz").write_text("old")
    os.mkfifo("fifo")
    command = [*EBCORE, *STUDY, "--quiet", "-t", "2", "-o", "x.vcf.gz", "--summary", "fifo", "-", "pool2.bam"]

    def heed():  # a test run in the background has inherited SIG_IGN
        signal.signal(number, signal.SIG_DFL)

    with started(command, stdin=subprocess.PIPE, stderr=subprocess.PIPE, preexec_fn=heed) as process:
        process.stdin.write(Path("pool1.bam").read_bytes())
        process.stdin.flush()
        if stage == "reading":
            wait_until(lambda: list(Path(os.environ["TMPDIR"]).glob("ebcore*/*")))
        else:
            process.stdin.close()
            wait_until(lambda: sum(path.stat().st_size > 0 for path in Path().glob(".ebcore*")) == 2)
        process.send_signal(number)
        assert process.wait(PATIENCE) == -number
        assert without_model_warnings(process.stderr.read().decode()) == ""
    assert Path("x.vcf.gz").read_text() == "old"
    assert not Path("x.vcf.gz.tbi").exists()


SWALLOWING = """
import contextlib, signal, time
import ebcore.cli, ebcore.pipeline.call

def load(*_):
    with contextlib.suppress(BaseException):
        signal.raise_signal(signal.SIGTERM)
    signal.raise_signal(signal.SIGTERM)
    time.sleep(3600)

ebcore.pipeline.call.fit_groups = load
ebcore.cli.run()
"""


def test_a_second_signal_ends_the_run_if_a_library_swallowed_the_first(study):
    with started([sys.executable, "-c", SWALLOWING, "call", *STUDY, "--quiet", "-o", "x.vcf", *POOLS]) as process:
        assert process.wait(PATIENCE) == -signal.SIGTERM
    assert not [*Path().glob("x.vcf"), *Path().glob(".ebcore*")]


@pytest.mark.parametrize(("kind", "index"), [("bam", "bai"), ("cram", "crai")])
def test_a_thousand_pools_with_1024_open_files(study, kind, index):
    header, reads = sam_of("pool1.bam")
    pysam.index(write_alignments(f"x.{kind}", header, reads[:60]))
    for number in range(1000):
        shutil.copy(f"x.{kind}", f"p{number}.{kind}")
        if number % 10:
            shutil.copy(f"x.{kind}.{index}", f"p{number}.{kind}.{index}")
    options = "-f ref.fa --haploids 20 --model snver --error-rate 0.001 --chunk-size 100 -r chr1:1-300 -t 3"
    records = shell(f"ulimit -n 1024; ebcore call {options} p[0-9]*.{kind}").records
    assert records
    for record in records:
        depths = [cell.split(":")[1:3] for cell in record.split("\t")[9:]]
        assert depths == depths[:1] * 1000
