"""The reference FASTA, in whatever state it comes. Nothing is ever written beside it."""

from __future__ import annotations

import os
import re
import tempfile
from contextlib import closing

import numpy as np
import pysam
from numpy.typing import NDArray

from ebcore.alleles.table import encode_bases
from ebcore.errors import InputError
from ebcore.inputs.files import BOM, InputFile, scratch_file, writing_scratch
from ebcore.inputs.patience import interruptibly

_LINE_LENGTH = 80


class Reference:
    """`path` is a file that htslib can open with its index: the user's own, or a link or copy in `scratch`."""

    def __init__(self, path: str, scratch: str) -> None:
        self.name = path
        with closing(InputFile(path)) as file:
            if file.format != "FASTA":
                raise InputError(
                    f"{file.name} is not a FASTA file: it does not start with '>'. "
                    "Give the reference that the reads were aligned to."
                )
            if file.is_regular and file.compression in (None, "bgzip"):
                self.path = os.path.abspath(path)
                if not _has_fitting_index(self.path, file.compression is not None):
                    self.path = _link(file.path, scratch)
            else:
                self.path = file.save(scratch, decompress=True)
        try:
            self._fasta = interruptibly(lambda: pysam.FastaFile(self.path))
        except (OSError, ValueError):
            self.path = self._rewrap(scratch)
            with writing_scratch(scratch):
                self._fasta = interruptibly(lambda: pysam.FastaFile(self.path))
        self.lengths: dict[str, int] = dict(zip(self._fasta.references, self._fasta.lengths, strict=True))

    def fetch(self, contig: str, start: int, end: int) -> NDArray[np.uint8]:
        """Base codes; N and the other IUPAC codes are all unknown."""
        try:
            letters = self._fasta.fetch(contig, start, end).encode()
        except (OSError, ValueError):
            letters = b""
        if len(letters) != min(end, self.lengths[contig]) - start or b">" in letters:
            raise InputError(
                f"{self.name}: {contig}:{start + 1}-{end} cannot be read; the file is damaged, or its .fai index "
                "belongs to another file. Run `samtools faidx` on it again."
            )
        return encode_bases(letters)

    def close(self) -> None:
        self._fasta.close()

    def _rewrap(self, scratch: str) -> str:
        """Copy a FASTA that cannot be indexed as it is: one with ragged or blank lines, or a byte-order mark."""
        with closing(InputFile(self.path)) as file, scratch_file(scratch) as (out, path):
            file.name, column, number = self.name, 0, 0
            while True:
                with file.reading():
                    raw = file.stream.readline()
                if not raw:
                    out.write(b"\n" * bool(column))
                    return path
                for line in raw.removeprefix(BOM).splitlines():
                    number += 1
                    if line.lstrip().startswith(b">"):
                        out.write(b"\n" * bool(column) + line.strip() + b"\n")
                        column = 0
                        continue
                    bases = b"".join(line.split())
                    if re.search(rb"[^A-Za-z*.-]", bases):
                        raise InputError(f"{self.name}, line {number}: this is not sequence. Mend the FASTA file.")
                    for start in range(-column, len(bases), _LINE_LENGTH):
                        piece = bases[max(start, 0) : start + _LINE_LENGTH]
                        column = (column + len(piece)) % _LINE_LENGTH
                        out.write(piece + b"\n" * bool(piece and not column))


def _has_fitting_index(path: str, compressed: bool) -> bool:
    """A stale index would yield wrong bases in silence, so any doubt means a new one."""
    try:
        indexes = [path + ".fai", *[path + ".gzi"] * compressed]
        # A copy or a checkout writes the files a moment apart, in either order.
        if any(os.path.getmtime(index) < os.path.getmtime(path) - 2 for index in indexes):
            return False
        if compressed:
            return True
        with open(path + ".fai", "rb") as index:
            length, offset, bases, width = map(int, index.readlines()[-1].split(b"\t")[1:5])
        with open(path, "rb") as fasta:
            fasta.seek(offset - 1)
            starts_a_line = fasta.read(1) == b"\n"
            fasta.seek(offset + (length - 1) // bases * width + (length - 1) % bases)
            return starts_a_line and len(fasta.read(256).strip()) == 1
    except (OSError, ValueError, IndexError, ZeroDivisionError):
        return False


def _link(path: str, scratch: str) -> str:
    """htslib writes its index beside the name that it is given."""
    with writing_scratch(scratch):
        link = os.path.join(tempfile.mkdtemp(dir=scratch), "reference.fa")
        os.symlink(path, link)
    return link
