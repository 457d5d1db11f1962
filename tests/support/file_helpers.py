"""A small study, ways to write its files differently, and ways to run ebcore on them."""

import contextlib
import io
import os
import re
import shutil
import struct
import subprocess
import sys
import time
import zlib
from dataclasses import dataclass
from pathlib import Path

import pysam
import pytest
from simulators.short_reads import Settings, simulate

from ebcore.cli import main

ROOT = Path(__file__).parents[2]
PATIENCE = 120  # seconds; only a hang should ever reach it
STUDY = ("-f", "ref.fa", "--haploids", "20", "--pool-names", "A,B")
POOLS = ("pool1.bam", "pool2.bam")


@dataclass
class Result:
    status: int
    vcf: str
    messages: str

    def __post_init__(self):
        self.messages = without_model_warnings(self.messages)

    @property
    def records(self):
        assert self.status == 0, self.messages
        return records_of(self.vcf)

    @property
    def warnings(self):
        return [line for line in self.messages.splitlines() if line.startswith("ebcore: warning: ")]

    def assert_refused(self, *phrases):
        assert self.status in (1, 2), self.messages
        assert not self.vcf
        assert self.messages.startswith("ebcore: error: ") and self.messages.count("\n") == 1, self.messages
        for phrase in phrases:
            assert phrase in self.messages


def without_model_warnings(messages):
    """The study is small, so that the tests are quick, and the model says so."""
    return re.sub(r"ebcore: warning: .*little to learn from.*\n", "", messages)


def records_of(vcf):
    return [line for line in vcf.splitlines() if not line.startswith("#")]


def call(*arguments):
    """Run `ebcore call` in this process."""
    out = Path("called.vcf")
    with contextlib.redirect_stderr(io.StringIO()) as messages:
        try:
            status = main(["call", "--quiet", "-o", str(out), *map(str, arguments)])
        except SystemExit as stop:
            status = stop.code
    vcf = out.read_text() if out.exists() else ""
    out.unlink(missing_ok=True)
    return Result(status, vcf, messages.getvalue())


def call_with(first, *options):
    """Run the study with another file in place of its first pool."""
    return call(*STUDY, *options, first, "pool2.bam")


@dataclass
class Study:
    folder: Path
    records: list
    sequences: dict


_studies = []


@pytest.fixture
def study(tmp_path_factory, tmp_path, monkeypatch):
    """Work in a copy of the study, and check afterwards that no temporary file is left."""
    folder, scratch = tmp_path / "work", tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    monkeypatch.setenv("REF_PATH", str(tmp_path / "nowhere"))  # older htslibs default to a public server
    monkeypatch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
    if not _studies:
        original = tmp_path_factory.mktemp("study")
        settings = Settings(lengths=(2400, 1200), haploids=(20, 20), depths=(50,), snv_rate=0.015, indel_rate=0.003)
        truth = simulate(settings, original)
        monkeypatch.chdir(original)
        _studies.append(Study(original, call(*STUDY, *POOLS).records, truth.reference))
        assert len(_studies[0].records) > 20
    shutil.copytree(_studies[0].folder, folder)
    monkeypatch.chdir(folder)
    yield Study(folder, _studies[0].records, _studies[0].sequences)
    assert not list(scratch.glob("ebcore*"))
    assert not list(folder.rglob(".ebcore*"))


# Alignments are edited as the lines of SAM.


def sam_of(path):
    with pysam.AlignmentFile(path) as file:
        return str(file.header).splitlines(), [read.to_string() for read in file]


def write_sam(path, header, reads):
    Path(path).write_text("".join(line + "\n" for line in (*header, *reads) if line))
    return path


def write_alignments(path, header, reads, reference="ref.fa", options=()):
    """BAM or CRAM, as the name says."""
    parsed = pysam.AlignmentHeader.from_text("".join(line + "\n" for line in header if line))
    cram = {"reference_filename": reference, "format_options": [option.encode() for option in options]}
    mode, extra = ("wc", cram) if path.endswith(".cram") else ("wb", {})
    with pysam.AlignmentFile(path, mode, header=parsed, **extra) as out:
        for read in reads:
            out.write(pysam.AlignedSegment.fromstring(read, parsed))
    return path


def convert(source, target, **how):
    return (write_sam if target.endswith(".sam") else write_alignments)(target, *sam_of(source), **how)


def bgzf_block(content, level=1):
    packed = zlib.compress(content, level)[2:-4]
    header = bytes.fromhex("1f8b08040000000000ff060042430200") + struct.pack("<H", len(packed) + 25)
    return header + packed + struct.pack("<II", zlib.crc32(content), len(content))


def bgzip(content, block=60_000, level=1):
    blocks = (bgzf_block(content[at : at + block], level) for at in range(0, len(content), block))
    return b"".join(blocks) + bgzf_block(b"")


def fasta(sequences, width=60):
    return "".join(
        f">{name}\n" + "".join(bases[at : at + width] + "\n" for at in range(0, len(bases), width))
        for name, bases in sequences.items()
    )


def make_newer(path):
    """As a copy or a download does to an index, whether it fits or not."""
    os.utime(path, (time.time() + 100,) * 2)


# Processes

EBCORE = (sys.executable, "-m", "ebcore", "call")


def shell(script):
    """Run bash, in which `ebcore` is the command."""
    script = f'ebcore() {{ "$0" -m ebcore "$@"; }}; {script}'
    done = subprocess.run(
        ["bash", "-c", script, sys.executable], capture_output=True, timeout=PATIENCE, stdin=subprocess.DEVNULL
    )
    return Result(done.returncode, done.stdout.decode(), done.stderr.decode())


@contextlib.contextmanager
def started(command, **how):
    with subprocess.Popen(command, **how) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return value


def keys_and_types(value, path=""):
    if isinstance(value, dict):
        yield path, dict
        for key, item in value.items():
            yield from keys_and_types(item, f"{path}.{key}")
    else:
        yield path, type(value)
        for item in value if isinstance(value, list) else ():
            yield from keys_and_types(item, f"{path}[]")
