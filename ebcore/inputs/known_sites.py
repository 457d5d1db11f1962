"""The alleles of --sites: checked, left-aligned and sorted on disk, so that a list of any length fits in memory."""

from __future__ import annotations

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager

from ebcore.counts._pileup import MAX_INDEL_LENGTH, UNKNOWN_BASE
from ebcore.counts.genome import ForceCalled, encode_bases
from ebcore.errors import InputError
from ebcore.inputs.bcf import bcf_records
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.fasta import Reference
from ebcore.inputs.opening import BOM, InputFile, cut_short
from ebcore.inputs.regions import Regions
from ebcore.scratch import writing_scratch
from ebcore.wording import counted

_WINDOW = 1 << 14  # bases of the reference that are fetched at a time
_CODES = encode_bases(bytes(range(256))).tobytes()
_PLACEHOLDERS = (b"", b".", b"*", b"<*>", b"<NON_REF>")
_FAULTS = {
    "contig": "on a contig that the reference lacks",
    "REF": "with a REF that disagrees with the reference",
    "kind": f"not SNVs, MNVs or plain indels of up to {MAX_INDEL_LENGTH:,} bases",
    "indel": "indels, which a sync file cannot show",
    "ALT": "without an ALT",
    "regions": "outside the regions",
}


class Sites:
    def __init__(
        self,
        path: str,
        reference: Reference,
        regions: Regions,
        indels: bool,
        scratch: str,
    ) -> None:
        self._reference, self._names, self._indels, self._scratch = reference, list(reference.lengths), indels, scratch
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._regions = regions
        self._faults: dict[str, tuple[int, int, str]] = {}  # how many, and the line and words of the first
        self._window, self._usable = (-1, 0, b""), 0
        with closing(InputFile(path)) as file, self._storing():
            self._name = file.name
            self._store = sqlite3.connect(os.path.join(scratch, "sites.sqlite"))
            try:
                self._load(file)
            except BaseException:
                self.close()
                raise
        if self._faults and not self._usable:
            self.close()
            raise InputError(f"{next(self.faults())} None can be used. Check that the list is for this reference.")

    def faults(self) -> Iterator[str]:
        """A sentence for each reason why alleles of the list get no record."""
        for kind, (count, line, words) in self._faults.items():
            yield (
                f"{counted(count, 'allele')} of {self._name} got no record, being {_FAULTS[kind]}. The first is on "
                f"line {line:,}: {words}"
            )

    def between(
        self, contig: str, start: int, end: int, number: int, batch_size: int = 1 << 62
    ) -> Iterator[list[ForceCalled]]:
        """In batches of about `batch_size`, which never part the alleles of a position. `number` is the contig's."""
        query = (
            "SELECT ?, position, length, leading, anchor, bases FROM alleles WHERE contig = ? AND position "
            "BETWEEN ? AND ?"
        )
        batch: list[ForceCalled] = []
        with self._storing():
            for row in self._store.execute(
                f"{query} ORDER BY position", (number, self._numbers[contig], start, end - 1)
            ):
                if len(batch) >= batch_size and row[1] != batch[-1][1]:
                    yield batch
                    batch = []
                batch.append(row)
        if batch:
            yield batch

    def close(self) -> None:
        self._store.close()

    @contextmanager
    def _storing(self) -> Iterator[None]:
        with writing_scratch(self._scratch):
            try:
                yield
            except sqlite3.OperationalError as error:
                raise OSError(str(error)) from None

    def _load(self, file: InputFile) -> None:
        """Sorted first as they are, so that the reference is read once from start to end."""
        self._store.executescript(
            "PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;"
            "CREATE TABLE given (contig, position, ref, alt, line);"
            "CREATE TABLE alleles (contig, position, length, leading, anchor, bases,"
            " PRIMARY KEY (contig, position, length, leading, bases)) WITHOUT ROWID"
        )
        self._store.executemany("INSERT INTO given VALUES (?, ?, ?, ?, ?)", self._given(file))
        given = self._store.execute("SELECT * FROM given ORDER BY contig, position")
        alleles = (allele for row in given for allele in self._alleles(*row) if self._is_wanted(allele, row[-1]))
        self._store.executemany("INSERT OR IGNORE INTO alleles VALUES (?, ?, ?, ?, ?, ?)", alleles)

    def _given(self, file: InputFile) -> Iterator[tuple[int, int, bytes, bytes, int]]:
        for line, text in enumerate(_lines(file, self._scratch), 1):
            if not text.strip() or text.lstrip().startswith(b"#"):
                continue
            fields = [field.strip() for field in text.split(b"\t", 5)]  # a spreadsheet may leave the ID empty
            if not _is_record(fields):
                fields = text.split(None, 5)
            if not _is_record(fields):
                raise InputError(
                    f"{file.name}, line {line}: expected a VCF record, which starts with CHROM, POS, ID, REF and ALT. "
                    "To call only in some regions, give a BED file to --regions-file."
                )
            name = fields[0].decode(errors="replace")
            alts = [alt for alt in fields[4].upper().strip(b'"').split(b",") if alt not in _PLACEHOLDERS]
            if not alts:
                self._note("ALT", line, f"{name[:80]}:{int(fields[1])}. Name the bases to look for, as in C,G,T.")
            for alt in alts:
                if name in self._numbers:
                    yield self._numbers[name], int(fields[1]) - 1, fields[3].upper(), alt, line
                else:
                    hint = "" if "contig" in self._faults else name_hint(name, self._numbers)
                    self._note("contig", line, f"{name[:80]!r}. {hint}".strip())

    def _alleles(self, contig: int, position: int, ref: bytes, alt: bytes, line: int) -> list[ForceCalled]:
        old, new = ref.translate(_CODES), alt.translate(_CODES)
        found, fault = self._bases(contig, position, position + len(ref)), ""
        if found != old:
            fault = "REF"
        elif UNKNOWN_BASE in old + new or old == new or not new or abs(len(old) - len(new)) > MAX_INDEL_LENGTH:
            fault = "kind"
        elif len(old) == len(new):
            self._usable += 1
            pairs = enumerate(zip(old, new, strict=True), position)
            return [ForceCalled(contig, place, 0, 0, was, bytes([base])) for place, (was, base) in pairs if base != was]
        elif not self._indels:
            fault = "indel"
        elif indel := self._left_aligned(contig, position, old, new):
            self._usable += 1
            return [indel]
        there = ""
        if fault == "REF":
            there = f", where the reference has {bytes(b'ACGTN'[code] for code in found[:20]).decode() or 'no base'}"
        change = (ref[:20] + b">" + alt[:20]).decode(errors="replace")
        self._note(fault or "kind", line, f"{self._names[contig]}:{position + 1} {change}{there}.")
        return []

    def _left_aligned(self, contig: int, position: int, old: bytes, new: bytes) -> ForceCalled | None:
        """As `Indels.normalise` represents it. None if it also replaces bases."""
        length, (short, long) = len(new) - len(old), sorted((old, new), key=len)
        shared = next((place for place, base in enumerate(short) if base != long[place]), len(short))
        if long[shared + abs(length) :] != short[shared:]:
            return None
        bases, anchor = long[shared : shared + abs(length)], position + shared - 1
        if anchor < 0:  # at the start of the contig
            after = self._bases(contig, max(-length, 0), max(-length, 0) + 1)
            if after != bases[:1]:
                return ForceCalled(contig, 0, length, 1, after[0], bases)
            bases, anchor = bases[1:] + bases[:1], 0
        while (before := self._bases(contig, anchor, anchor + 1)[0]) == bases[-1] and anchor:
            bases, anchor = bases[-1:] + bases[:-1], anchor - 1
        return None if before == UNKNOWN_BASE else ForceCalled(contig, anchor, length, 0, before, bases)

    def _bases(self, contig: int, start: int, end: int) -> bytes:
        number, first, codes = self._window
        if number != contig or start < first or end > first + len(codes):
            if not 0 <= start < self._reference.lengths[self._names[contig]]:
                return b""
            first = max(start - MAX_INDEL_LENGTH, 0)
            codes = self._reference.fetch(self._names[contig], first, end + _WINDOW).tobytes()
            self._window = contig, first, codes
        return codes[start - first : end - first]

    def _is_wanted(self, allele: ForceCalled, line: int) -> bool:
        contig, position, *_ = allele
        if self._regions and not self._regions.contain(self._names[contig], position):
            self._note("regions", line, f"{self._names[contig]}:{position + 1}.")
            return False
        return True

    def _note(self, kind: str, line: int, words: str) -> None:
        count, first_line, first_words = self._faults.get(kind, (0, line, words))
        self._faults[kind] = (count + 1, *min((first_line, first_words), (line, words)))


def _is_record(fields: list[bytes]) -> bool:
    return len(fields) >= 5 and fields[1].isdigit() and len(fields[1]) <= 18 and fields[3].isalpha()


def _lines(file: InputFile, scratch: str) -> Iterator[bytes]:
    if file.format in (
        "BAM",
        "CRAM",
        "FASTA",
        "FASTQ",
        "index",
        "binary",
        "spreadsheet",
        "Zstandard",
        "UTF-16 text",
        "empty",
    ):
        problem = "is empty" if file.format == "empty" else f"is not a VCF in plain text or gzip, but {file.format}"
        raise InputError(f"{file.name} {problem}. --sites takes a VCF or BCF of alleles.")
    with file.reading():
        if not file.stream.peek(3).startswith(b"BCF"):
            columns = 0
            for text in file.stream:
                # A typed list may lack its last line ending, but then that line is as wide as the one before.
                if not text.endswith((b"\n", b"\r")) and 0 < len(text.split()) < columns:
                    raise cut_short(file.name)
                columns = 0 if text.startswith(b"#") else len(text.split())
                yield from text.removeprefix(BOM).splitlines()  # old Macs end lines with a carriage return
            return
    with bcf_records(file, scratch, drop_samples=True) as records:
        yield from str(records.header).encode().splitlines()
        yield from (str(record).encode() for record in records)
