"""Pipes, terminals and closed streams."""

import contextlib
import fcntl
import os
import pty
import re
import signal
import struct
import subprocess
import termios
from pathlib import Path
from types import SimpleNamespace

import pytest
from file_helpers import (
    EBCORE,
    PATIENCE,
    POOLS,
    STUDY,
    convert,
    records_of,
    shell,
    started,
    study,
    without_model_warnings,
)

from ebcore.pipeline.progress import Progress

__all__ = ["study"]

CALL = "ebcore call " + " ".join(STUDY)


def test_every_input_on_a_pipe(study):
    convert("pool2.bam", "x.cram")
    result = shell("cat pool1.bam | ebcore call --quiet --haploids 20 -f <(gzip <ref.fa) - <(cat x.cram)")
    assert result.records == study.records
    assert "FORMAT\tpool1\tpool2\n" in result.vcf
    assert not result.messages


def test_named_pipe_and_redirected_file(study):
    convert("pool1.bam", "x.sam")
    os.mkfifo("fifo")
    assert shell(f"gzip <x.sam >fifo & {CALL} -o >(cat) fifo /dev/stdin <pool2.bam").records == study.records


def test_truncated_on_a_pipe(study):
    Path("x.bam").write_bytes(Path("pool1.bam").read_bytes()[:-28])
    shell(f"cat x.bam | {CALL} --quiet - pool2.bam").assert_refused("standard input is truncated")


def test_standard_output_sent_to_another_output(study):
    shell(f"{CALL} --table x.tsv pool1.bam pool2.bam >x.tsv").assert_refused("would overwrite the file of --output")


def test_closed_standard_streams(study):
    assert shell(f"{CALL} pool1.bam pool2.bam 2>&- <&-").records == study.records
    assert shell(f"{CALL} -o x.vcf pool1.bam pool2.bam >&-").status == 0
    assert records_of(Path("x.vcf").read_text()) == study.records
    shell(f"{CALL} --quiet pool1.bam pool2.bam >&-").assert_refused("cannot write standard output")


def test_closed_pipe(study):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*EBCORE, *STUDY, "--quiet", "--summary", "x.tsv", *POOLS]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, timeout=PATIENCE)
    os.close(writer)
    assert (done.returncode, without_model_warnings(done.stderr.decode())) == (-signal.SIGPIPE, "")
    assert not Path("x.tsv").exists()


def on_a_terminal(*options, size=(24, 80)):
    ours, theirs = pty.openpty()
    fcntl.ioctl(theirs, termios.TIOCSWINSZ, struct.pack("4H", *size, 0, 0))
    shown = b""
    with started([*EBCORE, *STUDY, "-o", "x.vcf", *options, *POOLS], stderr=theirs) as process:
        os.close(theirs)
        with contextlib.suppress(OSError):  # how Linux says that the other end is closed
            while block := os.read(ours, 4096):
                shown += block
        assert process.wait(PATIENCE) == 0
    os.close(ours)
    return without_model_warnings(shown.decode())


@pytest.mark.parametrize("size", [(24, 80), (0, 0)], ids=["sized", "of unknown size"])
def test_bar_on_a_terminal(study, monkeypatch, size):
    monkeypatch.setenv("TQDM_MININTERVAL", "0")
    shown = on_a_terminal("--chunk-size", "500", "--model", "paper", size=size)
    assert re.search(r"counting 2 pools +\d+% \|.+\| \d\d:\d\d, \d\d:\d\d left", shown)
    assert len(re.findall(r"[\r\n]ebcore: warning: --model paper has no model of indels", shown)) == 1
    assert re.search(r"[\r\n]ebcore: called \d+ SNVs", shown)


def test_quiet_on_a_terminal(study):
    assert on_a_terminal("--quiet") == ""


def test_plain_lines_elsewhere(study):
    result = shell(f"{CALL} --chunk-size 100 -t 2 --model paper pool1.bam pool2.bam")
    lines = result.messages.split("\n")[:-1]
    assert "\r" not in result.messages
    assert all(line.startswith("ebcore: ") for line in lines)
    assert len(set(lines)) == len(lines) < 12
    assert "ebcore: counting 2 pools ..." in lines and lines[-1].startswith("ebcore: called ")
    assert sum("no model of indels" in line for line in result.warnings) == 1


def test_a_long_stage_gets_a_line_for_each_tenth(monkeypatch, capsys):
    monkeypatch.setattr("ebcore.pipeline.progress._SECONDS_BETWEEN_LINES", -1)
    done = 0
    monkeypatch.setattr("ebcore.pipeline.progress.time", SimpleNamespace(monotonic=lambda: 0.6 * done))
    progress = Progress(True)
    progress.start("counting")
    for done in range(1000):
        progress.advance_to(done / 1000)
    assert capsys.readouterr().err.splitlines()[1:] == [
        f"ebcore: counting: {n}0%, about 0:0{10 - n}:00 left" for n in range(1, 10)
    ]
