"""Streams a VCF, BCF or sync file as blocks of alleles."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ebcore.errors import InputError
from ebcore.inputs.allele_counts._lines import LineParser, SyncLines
from ebcore.inputs.allele_counts._vcf_lines import VcfLines
from ebcore.inputs.allele_counts.vcf_header import VcfHeader
from ebcore.inputs.bcf import bcf_records
from ebcore.inputs.contigs import is_writable_name, unwritable_name
from ebcore.inputs.opening import ALIGNMENTS, BOM, MAX_LINE_LENGTH, InputFile, cut_short
from ebcore.inputs.sheet_rows import composed
from ebcore.inputs.text._rows import Malformed
from ebcore.inputs.text.columns import ends_a_sync_line, sync_header, sync_layout
from ebcore.wording import some_of

_BLOCK_BYTES = 1 << 21
_CELLS_AT_ONCE = 1 << 16  # of a BCF: records x pools


@dataclass(frozen=True)
class CountBlock:
    """A row for each allele."""

    contig: NDArray[np.int64]
    position: NDArray[np.int64]  # from 1
    spans: NDArray[np.int64]  # the start and end in `allele_text` of REF, a tab and ALT
    allele_text: bytes
    line: NDArray[np.int64]
    allele_hash: NDArray[np.int64]
    alt: NDArray[np.uint32]  # alleles x pools
    depth: NDArray[np.uint32]

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, rows: NDArray[np.bool_]) -> CountBlock:
        return replace(self, **{name: array[rows] for name, array in vars(self).items() if name != "allele_text"})

    def keys(self) -> NDArray[np.int64]:
        """What `refuse_repeats` takes."""
        return np.column_stack([self.contig, self.position, self.allele_hash, self.line])


@dataclass(frozen=True)
class _Records:
    """Whole lines without a header among them."""

    text: bytes
    lines_before: int
    names: tuple[str, ...]  # of the columns, by the latest header
    header_line: int


class CountFile:
    """Contigs are numbered in the order in which the file brings them."""

    def __init__(self, file: InputFile, scratch: str, expected_names: Sequence[str]) -> None:
        """`expected_names` help to tell the header of a sync file, and name its columns if it has none."""
        self.name, self._file = file.name, file
        self.format = {"VCF": "vcf", "sync": "sync"}.get(file.format) or _refuse(file)
        self.header = VcfHeader()
        self.contigs: dict[str, int] = {}
        self.left_out: dict[str, tuple[int, int]] = {}  # by reason: the number of records, and the line of the first
        with file.reading():
            self._is_bcf = file.stream.peek(3).startswith(b"BCF")
        self.line_word = "record" if self._is_bcf else "line"
        self._bcf_fraction: Callable[[], float | None] = lambda: None
        texts = _with_whole_sites(self._decoded(scratch) if self._is_bcf else self._whole_lines())
        self._names: tuple[str, ...] = ()
        if self.format == "sync":
            texts = self._read_sync_layout(texts, expected_names)
        records = self._split_at_headers(texts)
        first = list(islice(records, 1))
        self._records, self.names = chain(first, records), self._names
        if not self.names:
            raise InputError(f"{self.name} has no #CHROM line, so it is cut short. Copy or make it again.")

    def fraction_read(self) -> float | None:
        return self._bcf_fraction() if self._is_bcf else self._file.fraction_read()

    def blocks(self, pools: Sequence[Sequence[str]], map_blocks: Callable[..., Iterator[Any]]) -> Iterator[CountBlock]:
        """The counts of these pools, each the sum of the columns it names. `map_blocks` may parse blocks at once."""
        wanted = [name for names in pools for name in names]
        first_columns = np.cumsum([0, *map(len, pools)])[:-1]

        def parse(records: _Records) -> tuple[LineParser, CountBlock]:
            parser_class = VcfLines if self.format == "vcf" else SyncLines
            parser = parser_class(self._pool_of_column(records, wanted), records.lines_before)
            try:
                rows, counts, allele_text = parser.parse(records.text)
            except Malformed as error:
                raise InputError(f"{self.name}, {self.line_word} {parser.line}: {error}.") from None
            if len(wanted) > len(pools):
                sums = np.add.reduceat(counts, first_columns, axis=2, dtype=np.uint64)
                counts = np.minimum(sums, np.iinfo(np.uint32).max).astype(np.uint32)
            return parser, CountBlock(rows[:, 1], rows[:, 0], rows[:, 2:4], allele_text, *rows[:, 4:].T, *counts)

        for parser, block in map_blocks(parse, self._records):
            if isinstance(parser, VcfLines):
                for reason, (records, line) in parser.left_out.items():
                    earlier, first_line = self.left_out.get(reason, (0, line))
                    self.left_out[reason] = earlier + records, first_line
            numbers = np.array([self._number_of(name) for name in parser.contigs], np.int64)
            yield replace(block, contig=numbers[block.contig])

    def _pool_of_column(self, records: _Records, wanted: Sequence[str]) -> NDArray[np.int32]:
        pools = {name: pool for pool, name in enumerate(wanted)}
        if sorted(name for name in records.names if name in pools) != sorted(wanted):
            raise InputError(
                f"{self.name}, line {records.header_line}: this header has other pools ({some_of(records.names)}) "
                "than the first. Join only files with the same pools."
            )
        return np.array([pools.get(name, -1) for name in records.names], np.int32)

    def _number_of(self, raw_name: bytes) -> int:
        name = raw_name.decode(errors="replace")
        # VCF puts angle brackets around a contig that is not in the reference.
        if name not in self.contigs and not is_writable_name(re.sub(r"^<(.*)>$", r"\1", name)):
            raise InputError(f"{self.name}: {unwritable_name(name[:80])}.")
        return self.contigs.setdefault(name, len(self.contigs))

    def _whole_lines(self) -> Iterator[bytes]:
        stream, text = self._file.stream, b""
        with self._file.reading():
            if self._file.has_bom:
                stream.read(len(BOM))
            while start := stream.read(_BLOCK_BYTES):
                rest = stream.readline(MAX_LINE_LENGTH)
                if len(rest) == MAX_LINE_LENGTH or re.search(rb"\r[^\r\n]", start[: start.find(b"\n")]):
                    raise InputError(
                        f"{self.name} has old Mac line endings, or a line of over {MAX_LINE_LENGTH >> 20} MiB. "
                        "Convert them: tr '\\r' '\\n'"
                    )
                text = start + rest
                last_line = text[text.rfind(b"\n") + 1 :]
                if last_line.strip() and not (self.format == "sync" and ends_a_sync_line(last_line)):
                    raise cut_short(self.name)
                yield text

    def _decoded(self, scratch: str) -> Iterator[bytes]:
        file = self._file
        with bcf_records(file, scratch) as records:
            if file.size and file.compression == "bgzip":
                self._bcf_fraction = lambda: None if records.closed else (records.tell() >> 16) / (file.size or 1)
            yield str(records.header).encode()
            at_once = 1 + _CELLS_AT_ONCE // (1 + len(records.header.samples))
            while text := "".join(map(str, islice(records, at_once))):
                yield text.encode()

    def _read_sync_layout(self, texts: Iterator[bytes], expected_names: Sequence[str]) -> Iterator[bytes]:
        text = next(texts)
        while not re.search(rb"(?m)^[^#\n].*:.*\n", text) and (more := next(texts, None)):  # up to the first counts
            text += more
        lines = text.split(b"\n")
        layout = sync_layout(self.name, lines, expected_names)
        if layout.bare_header is not None:
            lines[layout.bare_header] = b"#"
        if not layout.names and layout.pools != len(expected_names):
            raise InputError(
                f"{self.name} has {layout.pools or 0} pools and no names, and the sheet lists {len(expected_names)}. "
                "Give the sheet a row for each column, in their order; leave the group, time or covariate empty for a "
                "pool that is not compared."
            )
        self._names = tuple(map(composed, layout.names or expected_names))
        return chain([b"\n".join(lines)], texts)

    def _split_at_headers(self, texts: Iterator[bytes]) -> Iterator[_Records]:
        """Files that were joined by `cat` keep their headers, and each may order the pools in its own way."""
        line = header_line = 0
        for text in texts:
            start = 0
            while start < len(text):
                is_comment = text.startswith(b"#", start)
                end = text.find(b"\n" if is_comment else b"\n#", start) + 1 or len(text)
                part, start = text[start:end], end
                if is_comment:
                    line += not self._is_bcf
                    if names := self._read_comment(part, line):
                        self._names, header_line = tuple(map(composed, names)), line
                    continue
                if not part.isspace():
                    if not self._names:
                        raise _no_column_line(self.name, line + 1)
                    yield _Records(part, line, self._names, header_line)
                line += part.count(b"\n")

    def _read_comment(self, raw_line: bytes, number: int) -> tuple[str, ...]:
        """Return the names of the pools, if this line has them."""
        if self.format == "sync":
            return sync_header(self.name, raw_line, len(self._names), self._names)
        line = raw_line.decode(errors="replace").rstrip()
        if line.startswith("##"):
            self.header.read(line)
        if not line.upper().startswith("#CHROM"):
            return ()
        if not line.upper().startswith("#CHROM\t"):
            raise _no_column_line(self.name, number)
        if names := tuple(line.split("\t")[9:]):
            return names
        raise without_counts(self.name)


def _with_whole_sites(texts: Iterator[bytes]) -> Iterator[bytes]:
    """Move the lines of each block's last position to the next block, since a site's records are read together."""
    held = b""
    for text in texts:
        text = held + text
        cut = text.rfind(b"\n", 0, -1) + 1
        if site := re.match(rb"[^#\t\n]+\t\d+\t", text[cut:]):
            while cut and text.startswith(site[0], previous := text.rfind(b"\n", 0, cut - 1) + 1):
                cut = previous
        else:
            cut = len(text)
        held = text[cut:]
        yield text[:cut]
    yield held


def _no_column_line(name: str, line: int) -> InputError:
    return InputError(f"{name}, line {line}: expected #CHROM and the other columns, with tabs.")


def without_counts(name: str) -> InputError:
    return InputError(
        f"{name} has no AD, the reads of each allele in each pool. Call the pools together with a caller that writes "
        "it, such as `ebcore call` or `bcftools mpileup -a AD,DP`."
    )


def _refuse(file: InputFile) -> str:
    if file.format in ALIGNMENTS:
        raise InputError(f"{file.name} holds alignments. Run `ebcore call` on all pools first, and compare its VCF.")
    if file.format == "variant table":
        raise InputError(
            f"{file.name} is a table of variants, as from VariantsToTable. Give the VCF that it came from."
        )
    problem = {"empty": "is empty", "UTF-16 text": "is UTF-16 text; save it as UTF-8"}.get(
        file.format, "is of another kind"
    )
    raise InputError(
        f"{file.name} {problem}. Give a VCF or BCF with AD, such as that of `ebcore call`, or a sync file."
    )
