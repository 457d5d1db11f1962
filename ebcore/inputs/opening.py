"""Opens an input file or pipe, and tells its format and compression from its content."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import os
import re
import select
import stat
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from ebcore.errors import InputError
from ebcore.scratch import scratch_file

ALIGNMENTS = ("BAM", "CRAM", "SAM")
MAX_LINE_LENGTH = 256 << 20  # of a pileup, sync file or VCF
BOM = b"\xef\xbb\xbf"

_HEAD_BYTES = 1 << 16
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
_COMPRESSIONS = {
    # BGZF allows further subfields beside BC. htslib cannot seek in such a file, so it counts as plain gzip.
    "bgzip": rb"\x1f\x8b\x08\x04.{6}\x06\x00BC",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
}
# The first match counts. What is none of these is read as pileup, whose parser says what is wrong with it.
_FORMATS = {
    "empty": rb"\s*\Z",
    "BAM": rb"BAM\x01",
    "CRAM": rb"CRAM[\x01-\x04]",
    "SAM": rb"@(HD|SQ|RG|PG|CO)\t",
    "FASTA": rb"\s*>",
    "FASTQ": rb"@",
    "VCF": rb"\s*(##fileformat=VCF|(##[^\n]*\n)*#CHROM\tPOS\tID\tREF\tALT)|BCF\x02",
    "variant table": rb'(?i)\s*"?#?CHROM["\s,;]+POS["\s,;]+(\w+["\s,;]+)?REF["\s,;]+ALT\b',
    "index": rb"(BAI|CSI|TBI)\x01",
    "UTF-16 text": rb"\xff\xfe|\xfe\xff",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "spreadsheet": rb"PK\x03\x04|\xd0\xcf\x11\xe0",
    "rich text": rb"\{\\rtf",
    "binary": rb"[^\0]*\0",
    "headerless SAM": rb"[^\t\n]+\t\d+\t[^\t\n]+\t\d+\t\d+\t(\*|(\d+[MIDNSHP=X])+)\t[^\t\n]+\t\d+\t-?\d+\t",
    "sync": rb"((#[^\n]*|[ \t\r]*)\n)*([^\n]*\n\s*)?\S+[ \t]+\S+[ \t]+\S+[ \t]+(-[ \t]+)*[\d.]+(:[\d.]+){2,}(\s|\Z)"
    rb"|(?i:#?chr\w*\s+pos\w*\s+r)",
}


class _Rejoined(io.RawIOBase):
    """A stream with its first bytes, which were taken for a look, put back."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        self._head, self._rest = io.BytesIO(head), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._head.readinto(buffer) or self._rest.readinto(buffer)  # type: ignore[attr-defined]


class _Pipe(io.RawIOBase):
    """Waits in short spells: Python acts on a signal that comes between two reads only when the second returns."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._poll = descriptor, select.poll()
        self._poll.register(descriptor, select.POLLIN)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        while not self._poll.poll(200):
            pass
        return os.readv(self._descriptor, [buffer])


class InputFile:
    """Open from the start, since a pipe can be opened only once. `stream` yields the decompressed content."""

    def __init__(self, path: str) -> None:
        self.name = "standard input" if path == "-" else path
        self.path = os.path.realpath(path)
        if re.match(r"[a-z][a-z0-9+]+://", path) and not os.path.exists(path):
            raise InputError(f"{path}: ebcore reads local files only. Download it first.")
        with self.reading():
            self._raw = open(sys.stdin.fileno() if path == "-" else path, "rb", closefd=path != "-")  # noqa: SIM115
        try:
            with self.reading():
                self._look(path)
        except BaseException:
            self.close()
            raise

    def _look(self, path: str) -> None:
        status = os.fstat(self._raw.fileno())
        self.is_regular = path != "-" and stat.S_ISREG(status.st_mode) and os.path.exists(self.path)
        self.size = status.st_size if self.is_regular else None
        may_stall = not stat.S_ISREG(status.st_mode)
        start = self._peel(io.BufferedReader(_Pipe(self._raw.fileno()), _HEAD_BYTES) if may_stall else self._raw)
        if self.compression and _compression_of(start):  # such as reads.bam.gz
            self.is_regular = False
            start = self._peel(self.stream)
        self.has_bom, start = start.startswith(BOM), start.removeprefix(BOM)
        self.format = next((name for name, magic in _FORMATS.items() if re.match(magic, start)), "pileup")

    def _peel(self, packed: IO[bytes]) -> bytes:
        """Set `stream` to undo one layer of compression, and return its first bytes."""
        head = packed.read(_HEAD_BYTES)
        self.compression = _compression_of(head)
        if _has_end_marker(head) and self.is_regular and self.size:
            tail = os.pread(self._raw.fileno(), len(_BGZF_END), max(self.size - len(_BGZF_END), 0))
            if tail != _BGZF_END:
                raise EOFError
        recorder = _Recorder(head, packed)
        start: bytes = _decompressing(io.BufferedReader(recorder), self.compression).read(_HEAD_BYTES)
        self._undecompressed = io.BufferedReader(_Rejoined(bytes(recorder.seen), packed))
        self.stream = _decompressing(self._undecompressed, self.compression)
        return start

    def fraction_read(self) -> float | None:
        return self._raw.tell() / self.size if self.size else None

    def save(self, folder: str, *, decompress: bool) -> str:
        """Copy the content to a new file in `folder`, in place of reading `stream`."""
        source = self.stream if decompress else self._undecompressed
        if decompress and self.has_bom:
            source.read(len(BOM))
        with scratch_file(folder) as (out, path):
            while True:
                with self.reading():
                    block = source.read(1 << 20)
                if not block:
                    return path
                out.write(block)

    def close(self) -> None:
        self._raw.close()

    @contextmanager
    def reading(self) -> Iterator[None]:
        """Turn whatever goes wrong in reading or decompressing into a message."""
        try:
            yield
        except EOFError:
            raise truncated(self.name) from None
        except Exception as error:
            if isinstance(error, OSError) and error.errno:
                raise InputError(
                    f"{self.name}: cannot be read ({error.strerror}). Check the path and its permissions."
                ) from None
            if isinstance(error, OSError | zlib.error | lzma.LZMAError):
                raise InputError(f"{self.name} is damaged ({error}). Copy or make it again.") from None
            raise


class _Recorder(_Rejoined):
    """Keeps what it passes on, since a decompressor may need more than the head to yield its first bytes."""

    def __init__(self, head: bytes, rest: IO[bytes]) -> None:
        super().__init__(head, rest)
        self.seen = bytearray(head)

    def readinto(self, buffer: Any) -> int:
        from_head = self._head.tell() < len(self._head.getbuffer())
        size = super().readinto(buffer)
        if not from_head:
            self.seen += buffer[:size]
        return size


def _compression_of(head: bytes) -> str | None:
    return next((name for name, magic in _COMPRESSIONS.items() if re.match(magic, head, re.S)), None)


def _has_end_marker(head: bytes) -> bool:
    """BGZF has one, whichever of its subfields is BC."""
    return (
        head.startswith(b"\x1f\x8b\x08\x04") and b"BC\x02\x00" in head[12 : 12 + int.from_bytes(head[10:12], "little")]
    )


def _decompressing(stream: IO[bytes], compression: str | None) -> Any:
    if compression is None:
        return stream
    openers: dict[str, Callable[..., Any]] = {"bzip2": bz2.open, "xz": lzma.open}
    return openers.get(compression, gzip.open)(stream)


def truncated(name: str) -> InputError:
    return InputError(f"{name} is truncated: it stops before its end marker. Copy or make it again.")


def cut_short(name: str) -> InputError:
    return InputError(
        f"{name} seems cut short: its last line has no line ending. Copy or make it again. If you know that it is "
        "whole, add the ending: echo >> FILE"
    )
