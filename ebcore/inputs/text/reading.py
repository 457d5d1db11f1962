"""Streams a pileup or sync file into pileup counts."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from ebcore.counts._pileup import MARGIN, PileupCounts
from ebcore.errors import InputError
from ebcore.inputs.contigs import is_writable_name, name_hint, unwritable_name
from ebcore.inputs.fasta import Reference
from ebcore.inputs.opening import BOM, MAX_LINE_LENGTH, InputFile, cut_short
from ebcore.inputs.regions import Regions
from ebcore.inputs.text._mpileup import PileupParser
from ebcore.inputs.text._rows import Malformed, RowParser
from ebcore.inputs.text._sync import SyncParser
from ebcore.inputs.text.columns import ends_a_sync_line, pileup_layout, sync_header, sync_layout

_BLOCK_BYTES = 1 << 20
_NO_END = 1 << 62
_LAYOUT_LINES = 100
_PREAMBLE = re.compile(rb"(?:(?:#[^\n]*|[ \t\r]*)\n)*")
_REFERENCE_WINDOW = 1 << 14


class TextCounts:
    """Contigs are numbered in the order in which the file brings them."""

    def __init__(self, file: InputFile, reference: Reference | None) -> None:
        self.file, self.reference = file, reference
        self.contigs: dict[str, int] = {}
        self.rows = self.guessed_bases = self.disputed_bases = 0  # once all is read
        self.reached = 0, 0  # the contig and the position before which all is in the pileups so far
        self._ploidy_group: int | None = None
        self._text = bytearray()
        self._ended = False
        self._line_without_ending = b""
        self._lines_read = 0
        while not self._ended and not self._shows_layout():
            self._read_block()
        self._text = self._text.removeprefix(BOM)
        lines = bytes(self._text).split(b"\n", self._preamble_lines() + _LAYOUT_LINES)[:-1]
        if lines and b"\r" in lines[0].rstrip():
            raise InputError(f"{file.name} has old Mac line endings. Convert them: tr '\\r' '\\n'")
        self.layout = (sync_layout if file.format == "sync" else pileup_layout)(file.name, lines)
        if self.layout.bare_header is not None:
            self._text.insert(sum(len(line) + 1 for line in lines[: self.layout.bare_header]), ord("#"))

    def pileups(
        self,
        pools: int,
        rows: int,
        regions: Regions,
        min_baseq: int,
        ploidy_group_of: Callable[[str], tuple[int, Collection[int]]] = lambda _: (0, ()),
    ) -> Iterator[PileupCounts]:
        """Yield one `PileupCounts` again and again, each time with the next `rows` sites marked as tested.

        `ploidy_group_of` a contig gives a number, which all contigs of a pileup share, and the pools that lack it.
        """
        self._ploidy_group_of, self._pools = ploidy_group_of, pools
        pileup = PileupCounts(pools, rows + 2 * MARGIN)
        parser = self._parser(pileup, min_baseq)
        first_untested = 0
        while True:
            try:
                del self._text[: parser.feed(self._text, 0)]
            except Malformed as error:
                raise InputError(f"{self.file.name}, line {parser.line}: {error}.") from None
            self._lines_read = parser.line
            full = pileup.rows == pileup.capacity
            if not (full or self._ended or parser.is_at_border):
                self._read_block()
                continue
            margin = MARGIN if full else 0  # rows that wait for what follows them
            self._choose_tested(pileup, first_untested, pileup.rows - margin, regions)
            if pileup.rows:
                last = pileup.rows - margin - 1
                self.reached = int(pileup.contigs[last]), int(pileup.positions[last]) + 1 if full else _NO_END
            yield pileup
            if not (full or parser.is_at_border):
                break
            pileup.keep_last(2 * margin)
            first_untested, parser.is_at_border = margin, False
        if self._line_without_ending.strip() and not self._is_whole(self._line_without_ending):
            raise cut_short(self.file.name)
        self.rows, self.guessed_bases, self.disputed_bases = (
            parser.rows_seen,
            parser.guessed_bases,
            parser.disputed_bases,
        )

    def _parser(self, pileup: PileupCounts, min_baseq: int) -> RowParser:
        fetch = self._fetch_reference if self.reference else None
        if self.file.format == "sync":
            return SyncParser(pileup, self._start_contig, fetch, self._order_of_header)
        layout = self.layout
        return PileupParser(pileup, self._start_contig, fetch, layout.leading_columns, layout.extra_columns, min_baseq)

    def _preamble_lines(self) -> int:
        """The comments and empty lines before the first row."""
        preamble = _PREAMBLE.match(self._text)
        return preamble[0].count(b"\n") if preamble else 0

    def _shows_layout(self) -> bool:
        """Whether enough rows have been read to tell the columns."""
        rows = self._text.count(b"\n") - self._preamble_lines()
        return rows >= _LAYOUT_LINES or (rows > 1 and len(self._text) > 16 * _BLOCK_BYTES)

    def _order_of_header(self, comment: bytes) -> list[int] | None:
        """Files that were joined by `cat` keep their headers, and each may order the pools in its own way."""
        first = self.layout.names
        names = sync_header(self.file.name, comment, self._pools, first)
        if not names:
            return None
        if not first:
            raise Malformed("it names the pools, but the rows above it have no header; add theirs")
        if names == first:
            return list(range(len(names)))
        if sorted(names) != sorted(set(first)):
            raise Malformed("this header has other pools than the first; join only files with the same pools")
        pools = {name: pool for pool, name in enumerate(first)}
        return [pools[name] for name in names]

    def _read_block(self) -> None:
        unfinished = len(self._text) - self._text.rfind(b"\n") - 1
        if unfinished > MAX_LINE_LENGTH:
            line = self._lines_read + self._text.count(b"\n") + 1
            raise InputError(
                f"{self.file.name}, line {line}: it is longer than {MAX_LINE_LENGTH >> 20} MiB, the limit. "
                "Give the BAM files in place of the pileup."
            )
        with self.file.reading():
            block = self.file.stream.read(max(_BLOCK_BYTES, min(unfinished, MAX_LINE_LENGTH + 1 - unfinished)))
        self._ended = not block
        if self._ended and unfinished:
            self._line_without_ending = bytes(self._text[-unfinished:])
            self._text += b"\n"
        self._text += block

    def _is_whole(self, last_line: bytes) -> bool:
        """For a line without its ending. A pileup's last pool must have a quality for each read."""
        if self.file.format == "sync":
            return ends_a_sync_line(last_line)
        *_, depth, _, qualities = b"", b"", *last_line.rstrip(b"\r ").split(b"\t")
        has_all_qualities = (depth, qualities) == (b"0", b"*") or depth == b"%d" % len(qualities)
        return last_line.startswith(b"#") or (has_all_qualities and not self.layout.extra_columns)

    def _start_contig(self, raw_name: bytes) -> tuple[int, int, bytes, bool]:
        name = self._contig = raw_name.decode(errors="replace")
        if name in self.contigs:
            raise Malformed(f"contig {name!r} comes a second time; sort the file (sort -k1,1 -k2,2n)")
        if not is_writable_name(name):
            raise Malformed(unwritable_name(name[:80]))
        if self.reference and name not in self.reference.lengths:
            hint = name_hint(name, self.reference.lengths) or "Give the reference that the reads were aligned to."
            raise Malformed(f"contig {name!r} is not in {self.reference.name}. {hint[:-1]}")
        self.contigs[name] = len(self.contigs)
        earlier, (self._ploidy_group, absent) = self._ploidy_group, self._ploidy_group_of(name)
        is_absent = bytes(pool in absent for pool in range(self._pools))
        length = self.reference.lengths[name] if self.reference else _NO_END
        return self.contigs[name], length, is_absent, earlier not in (None, self._ploidy_group)

    def _fetch_reference(self, start: int) -> NDArray[np.uint8]:
        assert self.reference
        return self.reference.fetch(self._contig, start, start + _REFERENCE_WINDOW)

    def _choose_tested(self, pileup: PileupCounts, first: int, end: int, regions: Regions) -> None:
        pileup.tested[:] = 0
        rows = slice(first, max(end, first))
        pileup.tested[rows] = regions.contain_each(self.contigs, pileup.contigs[rows], pileup.positions[rows])
