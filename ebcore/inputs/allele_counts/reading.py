"""Streams a VCF, BCF or sync file as blocks of alleles."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.errors import InputError
from ebcore.inputs.allele_counts._lines import LineParser, SyncLines, VcfLines
from ebcore.inputs.bcf import bcf_records
from ebcore.inputs.contigs import is_writable_name, unwritable_name
from ebcore.inputs.opening import ALIGNMENTS, BOM, InputFile
from ebcore.inputs.text._rows import Malformed
from ebcore.inputs.text.columns import sync_layout
from ebcore.inputs.user_tables.pools import parse_haploids

_BLOCK_BYTES = 1 << 21
_CELLS_AT_ONCE = 1 << 16  # of a BCF: records x pools
_LONGEST_LINE = 256 << 20
# Writers that give the alleles of one site several records. The DP of others may count reads that show no allele.
_PARTS_SITES = re.compile(r"##source=ebcore |##bcftools_normCommand=.* (-m|--multiallelics)[ =]*-")


@dataclass(frozen=True)
class CountBlock:
    """A row for each allele."""

    contig: NDArray[np.int64]
    position: NDArray[np.int64]  # from 1
    spans: NDArray[np.int64]  # the start and end in `spellings` of REF, a tab and ALT
    spellings: bytes
    alt: NDArray[np.uint32]  # alleles x pools
    depth: NDArray[np.uint32]

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, rows: NDArray[np.bool_]) -> CountBlock:
        return CountBlock(
            self.contig[rows], self.position[rows], self.spans[rows], self.spellings, self.alt[rows], self.depth[rows]
        )


class CountFile:
    """Contigs are numbered in the order in which the file brings them."""

    def __init__(self, file: InputFile, scratch: str) -> None:
        self.name, self._file = file.name, file
        self.format = {"VCF": "vcf", "sync": "sync"}.get(file.format) or _refuse(file)
        self.columns = 0
        self.names: tuple[str, ...] = ()  # of the columns; a sync file may have none
        self.haploids: dict[str, int | None] = {}  # from the header of ebcore's own VCF
        self.lengths: dict[str, int] = {}
        self.contigs: dict[str, int] = {}
        self.filtered = self.without_counts = 0  # records
        self.special_contigs: list[str] = []  # on which that header gives the pools other sizes
        self._lines_read, self._parts_sites = 0, False
        with file.reading():
            self._is_bcf = file.stream.peek(3).startswith(b"BCF")
        self._texts = self._decoded(scratch) if self._is_bcf else self._whole_lines()
        if self.format == "vcf":
            self._read_vcf_header()
        else:
            self._read_sync_header()

    def fraction_read(self) -> float | None:
        return self._bcf_fraction() if self._is_bcf else self._file.fraction_read()

    def blocks(self, columns: list[int], map_blocks: Callable[..., Iterator[Any]]) -> Iterator[CountBlock]:
        """The counts of these columns. `map_blocks` may parse several blocks at once."""
        place_of = np.full(self.columns, -1, np.int32)
        place_of[columns] = np.arange(len(columns))

        def parse(text: bytes) -> tuple[LineParser, CountBlock | Malformed]:
            parser = (VcfLines if self.format == "vcf" else SyncLines)(place_of)
            parser.uses_dp = self._parts_sites
            try:
                rows, counts, spellings = parser.parse(text)
            except Malformed as error:
                return parser, error
            return parser, CountBlock(rows[:, 1], rows[:, 0], rows[:, 2:], spellings, counts[0], counts[1])

        for parser, block in map_blocks(parse, self._texts):
            self._lines_read += parser.line
            if isinstance(block, Malformed):
                raise InputError(f"{self.name}, {'record' if self._is_bcf else 'line'} {self._lines_read}: {block}.")
            self.filtered += parser.filtered
            self.without_counts += parser.without_counts
            numbers = np.array([self._number_of(name) for name in parser.contigs], np.int64)
            yield replace(block, contig=numbers[block.contig])

    def _number_of(self, raw_name: bytes) -> int:
        name = raw_name.decode(errors="replace")
        if name not in self.contigs and not is_writable_name(name):
            raise InputError(f"{self.name}: {unwritable_name(name[:80])}.")
        return self.contigs.setdefault(name, len(self.contigs))

    def _whole_lines(self) -> Iterator[bytes]:
        stream = self._file.stream
        with self._file.reading():
            stream.read(len(BOM) * self._file.has_bom)
            while text := stream.read(_BLOCK_BYTES):
                rest = stream.readline(_LONGEST_LINE)
                if len(rest) == _LONGEST_LINE or re.search(rb"\r[^\r\n]", text[: text.find(b"\n")]):
                    raise InputError(
                        f"{self.name} has old Mac line endings, or a line of over {_LONGEST_LINE >> 20} MiB. "
                        "Convert them: tr '\\r' '\\n'"
                    )
                yield text + rest

    def _decoded(self, scratch: str) -> Iterator[bytes]:
        file = self._file
        with bcf_records(file, scratch) as records:
            if file.size and file.compression:
                self._bcf_fraction = lambda: None if records.closed else (records.tell() >> 16) / (file.size or 1)
            yield str(records.header).encode()
            at_once = 1 + _CELLS_AT_ONCE // (1 + len(records.header.samples))
            while text := "".join(map(str, islice(records, at_once))):
                yield text.encode()

    _bcf_fraction: Callable[[], float | None] = staticmethod(lambda: None)

    def _read_vcf_header(self) -> None:
        sizes, keys = "", set[str]()
        for text in self._texts:
            lines = io.BytesIO(text)
            for raw_line in lines:
                self._lines_read += not self._is_bcf
                line = raw_line.decode(errors="replace").rstrip()
                if line and not line.startswith("##"):
                    self._texts = chain([lines.read()], self._texts)
                    return self._read_column_names(line, sizes, keys)
                if found := re.match(r"##contig=<ID=([^,>]+).*?,length=(\d{1,10})[,>]", line):
                    self.lengths[found[1]] = int(found[2])
                keys.update(re.findall(r"^##FORMAT=<ID=(\w+)", line))
                self.special_contigs += re.findall(r"^##ebcoreContigHaploids=\s*(.*?)\s*=[^=]*$", line)
                self._parts_sites |= bool(_PARTS_SITES.match(line))
                # bcftools can drop or reorder columns, and leaves a line of its own; the sizes may then be others'.
                if line.startswith("##ebcoreHaploids="):
                    sizes = line.partition("=")[2]
                elif re.match(r"##bcftools_(merge|\w+Command=.* (-[a-zA-Z]*[sS]|--samples))", line):
                    sizes = sizes if len(set(sizes.split(","))) == 1 and "_merge" not in line else ""
        raise InputError(f"{self.name} has no #CHROM line, so it is cut short. Copy or make it again.")

    def _read_column_names(self, line: str, sizes: str, keys: set[str]) -> None:
        if not line.startswith("#CHROM\t"):
            raise InputError(f"{self.name}, line {self._lines_read}: expected #CHROM and the other columns, with tabs.")
        self.names = tuple(line.split("\t")[9:])
        self.columns = len(self.names)
        if not self.names or (keys and keys.isdisjoint({"AD", "AO"})):
            raise without_counts(self.name)
        with suppress(ValueError):
            stated = [parse_haploids(size) for size in sizes.split(",")]
            self.haploids = dict(
                zip(self.names, stated[:1] * self.columns if len(set(stated)) == 1 else stated, strict=True)
            )

    def _read_sync_header(self) -> None:
        text = next(self._texts)
        lines = text.split(b"\n", 1000)
        layout = sync_layout(self.name, lines[:1000])
        if layout.bare_header is not None:
            lines[layout.bare_header] = b"#"
        self.names, self.columns = layout.names, layout.pools or 0
        self._texts = chain([b"\n".join(lines)], self._texts)


def without_counts(name: str) -> InputError:
    return InputError(
        f"{name} has no AD, the reads of each allele in each pool. Call the pools together with a caller that writes "
        "it, such as `ebcore call` or `bcftools mpileup -a AD`."
    )


def _refuse(file: InputFile) -> str:
    if file.format in ALIGNMENTS:
        raise InputError(f"{file.name} holds alignments. Run `ebcore call` on all pools first, and compare its VCF.")
    problem = {"empty": "is empty", "UTF-16 text": "is UTF-16 text; save it as UTF-8"}.get(
        file.format, "is of another kind"
    )
    raise InputError(f"{file.name} {problem}. Give a VCF or BCF with AD, or a sync file.")
