"""The reference FASTA, in whatever state it comes. Nothing is ever written beside it."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from contextlib import closing, suppress

import numpy as np
import pysam
from numpy.typing import NDArray

from ebcore.counts.genome import encode_bases
from ebcore.errors import InputError
from ebcore.inputs.fasta_index import has_fitting_index
from ebcore.inputs.opening import BOM, InputFile
from ebcore.interrupts import interruptibly
from ebcore.scratch import for_htslib, link_in, scratch_file, writing_scratch

_LINE_LENGTH = 80
_CHECKSUM_BASES = 1 << 22  # read at a time
_SEQUENCE = bytes([*range(65, 91), *range(97, 123), *b"*.-"])
_AS_DNA = bytes.maketrans(b"Uu", b"Tt")
_REMEDY = "Give the reference that the reads were aligned to."
_NOT_FASTA = {"empty": f"is empty. {_REMEDY}", "UTF-16 text": "is UTF-16 text. Save it as UTF-8."}


class Reference:
    """`path` is a file that htslib can open with its index: the user's own, or a link or copy in `scratch`."""

    def __init__(self, path: str, scratch: str) -> None:
        with closing(InputFile(path)) as file:
            self.name = file.name
            if file.format != "FASTA":
                problem = _NOT_FASTA.get(file.format, f"is not a FASTA file: it does not start with '>'. {_REMEDY}")
                raise InputError(f"{file.name} {problem}")
            in_place = file.is_regular and file.compression in (None, "bgzip")
            compressed = in_place and file.compression is not None
            self.path = for_htslib(scratch, os.path.abspath(path)) if in_place else file.save(scratch, decompress=True)
        if not has_fitting_index(self.path, compressed):
            self.path = link_in(scratch, self.path)  # htslib writes its index beside the name that it is given
            with suppress(OSError, ValueError):
                interruptibly(lambda: pysam.FastaFile(self.path).close())
            if not has_fitting_index(self.path, compressed):
                self.path = self._rewrap(scratch)
        with writing_scratch(scratch):
            self._fasta = interruptibly(lambda: pysam.FastaFile(self.path))
        self.lengths: dict[str, int] = dict(zip(self._fasta.references, self._fasta.lengths, strict=True))
        self._checksums: dict[str, str] = {}

    def fetch(self, contig: str, start: int, end: int) -> NDArray[np.uint8]:
        """Base codes; N and the other IUPAC codes are all unknown."""
        return encode_bases(self._letters(contig, start, end).translate(_AS_DNA))

    def checksum(self, contig: str) -> str:
        """As SAM defines its M5 tag."""
        if contig not in self._checksums:
            digest = hashlib.md5(usedforsecurity=False)
            for start in range(0, self.lengths[contig], _CHECKSUM_BASES):
                digest.update(self._letters(contig, start, start + _CHECKSUM_BASES).upper())
            self._checksums[contig] = digest.hexdigest()
        return self._checksums[contig]

    def _letters(self, contig: str, start: int, end: int) -> bytes:
        end = min(end, self.lengths[contig])  # past the longest contig, it would overflow pysam's 32 bits
        try:
            letters = self._fasta.fetch(contig, start, end).encode()
        except (OSError, ValueError):
            letters = b""
        if len(letters) != end - start or letters.translate(None, _SEQUENCE):
            raise InputError(
                f"{self.name}: {contig}:{start + 1}-{end} cannot be read; the file is damaged, or its .fai index "
                "belongs to another file. Run `samtools faidx` on it again."
            )
        return letters

    def close(self) -> None:
        self._fasta.close()

    def _rewrap(self, scratch: str) -> str:
        """Copy a FASTA that cannot be indexed as it is, such as one with ragged lines. Empty sequences are left out."""
        names: dict[bytes, int] = {}  # with their lines
        title, column = b"", 0
        with closing(InputFile(self.path)) as file, scratch_file(scratch) as (out, path):
            file.name = self.name
            for number, line in enumerate(_lines(file), 1):
                place = f"{self.name}, line {number}"
                if line.startswith(b">"):
                    name = _name(line, names, place)
                    names[name], title = number, b">" + name + b"\n"
                    if column:
                        out.write(b"\n")
                    column = 0
                elif bases := b"".join(line.split()):
                    if bases.translate(None, _SEQUENCE):
                        raise InputError(f"{place}: this is not sequence. Mend the FASTA file.")
                    out.write(title)
                    title = b""
                    for start in range(-column, len(bases), _LINE_LENGTH):
                        piece = bases[max(start, 0) : start + _LINE_LENGTH]
                        column = (column + len(piece)) % _LINE_LENGTH
                        out.write(piece)
                        if piece and not column:
                            out.write(b"\n")
            if column:
                out.write(b"\n")
            if not out.tell():
                raise InputError(f"{self.name} holds no sequence. {_REMEDY}")
        return path


def _lines(file: InputFile) -> Iterator[bytes]:
    with file.reading():
        for raw in file.stream:
            for line in raw.removeprefix(BOM).splitlines():
                yield line.strip()


def _name(title: bytes, earlier: dict[bytes, int], place: str) -> bytes:
    name = b"".join(title[1:].split()[:1])
    if not name:
        raise InputError(f"{place}: the sequence has no name. Put one after the '>'.")
    try:
        text = name.decode()
    except UnicodeDecodeError:
        raise InputError(f"{place}: the name is not UTF-8. Rename the sequence with plain letters.") from None
    if name in earlier:
        raise InputError(
            f"{place}: a sequence is named {text!r} on line {earlier[name]} too; a name ends at the first space. "
            "Rename or remove one of them."
        )
    return name
