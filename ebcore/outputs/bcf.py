"""Encodes the text of a VCF as BCF, a block at a time, so that blocks can be encoded apart and joined."""

from __future__ import annotations

import gzip
import re
import struct
import tempfile
from contextlib import closing
from pathlib import Path

import pysam

from ebcore.scratch import writing_scratch

_CONTIG = re.compile(rb"^##contig=<ID=([^,>]+).*\n", re.M)
_MAGIC_BYTES = 5


class BcfEncoder:
    def __init__(self, header: bytes) -> None:
        self.header = b"".join(_encoded(header))
        self._numbers = {name: number for number, name in enumerate(_CONTIG.findall(header))}
        self._other_lines = _CONTIG.sub(b"", header)

    def records(self, text: bytes, contigs: list[bytes]) -> bytes:
        """The header needs only the contigs of these records, of what may be a million, if it gives their numbers."""
        if not text:
            return b""
        first, _, rest = self._other_lines.partition(b"\n")
        lines = [b"##contig=<ID=%s,IDX=%d>" % (name, self._numbers[name]) for name in contigs]
        return _encoded(b"\n".join([first, *lines, rest]) + text)[1]


def _encoded(vcf: bytes) -> tuple[bytes, bytes]:
    """The header and the records, uncompressed. htslib reads and writes only files."""
    with writing_scratch(f"{tempfile.gettempdir()}/"), tempfile.TemporaryDirectory(prefix="ebcore-") as folder:
        source, target = Path(folder, "text"), Path(folder, "binary")
        source.write_bytes(vcf)
        with (
            closing(pysam.VariantFile(str(source))) as text,
            closing(pysam.VariantFile(str(target), "wb0", header=text.header)) as binary,
        ):
            for record in text:
                binary.write(record)
        content = gzip.decompress(target.read_bytes())
    end = _MAGIC_BYTES + 4 + struct.unpack_from("<I", content, _MAGIC_BYTES)[0]
    return content[:end], content[end:]
