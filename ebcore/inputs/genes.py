"""Reads genes from a BED file, or their coding exons from a GFF3 or GTF file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import unquote

import pysam

from ebcore.errors import InputError
from ebcore.inputs.bed import BedRow, parse_bed
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.opening import InputFile
from ebcore.inputs.typed_text import lines_of
from ebcore.wording import some_of

# Nine columns, of which the fourth and fifth are positions, and the second is not.
_GFF = re.compile(rb"^##gff-version|^[^#\t\n]+\t[^\t\n]*[^\d\t\n][^\t\n]*\t[^\t\n]+\t\d+\t\d+(\t[^\t\n]*){4}", re.M)
_GTF_ATTRIBUTE = re.compile(rb'\t ?\w+ [^\t=]*"[^\t]*$')
_NAME_KEYS = ("gene_name", "gene", "Name", "gene_id", "locus_tag", "ID")  # the first that a gene has names it
_MAX_PARENTS = 3  # above an exon, so that a circle ends
_PEEKED_BYTES = 1 << 16


@dataclass(frozen=True)
class Stretch:
    """Of a gene, or of another named region. It counts from 0 and leaves out its end, as in BED."""

    name: str
    contig: str
    start: int
    end: int

    @classmethod
    def of(cls, name: str, contig: str, start: int, end: int) -> Stretch:
        """One without a name is called by its place."""
        return cls(f"{contig}:{start + 1}-{end}" if name in ("", ".") else name, contig, start, end)


def read_genes(path: str) -> list[Stretch]:
    with closing(InputFile(path)) as file:
        with file.reading():
            if _GFF.search(file.stream.peek(_PEEKED_BYTES)):
                return _coding_exons(path, file.stream)
        rows = parse_bed(lines_of(file, path), path, None)
    return [exon for row in rows for exon in _exons_of(row)]


def _exons_of(row: BedRow) -> list[Stretch]:
    """The blocks of a row of BED12, or else the whole row."""
    whole = Stretch.of(row.rest[0].strip() if row.rest else "", row.contig, row.start, row.end)
    blocks = [cell.strip().rstrip(",").split(",") for cell in row.rest[6:9]]
    if len(blocks) < 3 or not all(word.isdecimal() for own in blocks for word in own):
        return [whole]
    _, sizes, starts = ([*map(int, own)] for own in blocks)
    if len(sizes) != len(starts) or starts[0] or starts[-1] + sizes[-1] != row.end - row.start:  # other columns
        return [whole]
    return [
        replace(whole, start=row.start + start, end=row.start + start + size)
        for start, size in zip(starts, sizes, strict=True)
    ]


def check_contigs(path: str, genes: list[Stretch], contigs: Collection[str], file: str) -> None:
    named = list(dict.fromkeys(gene.contig for gene in genes))
    if set(named).isdisjoint(contigs):
        hint = name_hint(named[0], contigs) or "Use genes of the reference that the reads were aligned to."
        raise InputError(
            f"{path} has genes on {some_of(named, limit=3)}, but {file} has {some_of([*contigs], limit=3)}. {hint}"
        )


def _coding_exons(path: str, lines: Iterable[bytes]) -> list[Stretch]:
    exons, features = [], {}
    for record, attributes in _records(path, lines):
        if record.feature == "CDS":
            exons.append((attributes, (unquote(record.contig), record.start, record.end)))
        elif "ID" in attributes:
            features[attributes["ID"]] = attributes
    if not exons:
        raise InputError(
            f"{path} has no coding exons (CDS). To test other features, give them as BED with their names."
        )
    found = [(gene, place) for attributes, place in exons for gene in _genes_of(attributes, features)]
    namesakes = Counter(name for name, _ in {gene for gene, _ in found})
    return [Stretch.of(name if namesakes[name] == 1 else f"{name} ({key})", *place) for (name, key), place in found]


def _records(path: str, lines: Iterable[bytes]) -> Iterator[tuple[Any, dict[str, str]]]:
    """The coding exons, and the features that may be their parents."""
    as_gtf: Any = pysam.asGTF(encoding="utf-8")
    as_gff3: Any = pysam.asGFF3(encoding="utf-8")
    for number, raw_line in enumerate(lines, 1):
        line = raw_line.strip(b"\r\n\xef\xbb\xbf")
        if line.startswith(b"##FASTA"):
            return
        is_wanted = b"\tCDS\t" in line or (b"ID=" in line and b"\texon\t" not in line) or line.count(b"\t") < 8
        if line.startswith(b"#") or not line.strip() or not is_wanted:
            continue
        try:
            line = line.decode(errors="replace").encode()
            record = (as_gtf if _GTF_ATTRIBUTE.search(line) else as_gff3)(line, len(line))
            if not 0 <= record.start < record.end:
                raise ValueError
            attributes = {} if line.endswith(b"\t.") else record.to_dict()
        except ValueError:
            raise InputError(
                f"{path}, line {number}: this is no line of GFF3 or GTF, which has nine columns with tabs between "
                "them, and a start that is not after its end. Mend the line, or give the genes as BED."
            ) from None
        yield record, {key: str(value) for key, value in attributes.items()}


def _genes_of(
    feature: dict[str, str], features: dict[str, dict[str, str]], depth: int = _MAX_PARENTS
) -> list[tuple[str, str]]:
    """The names and ids of a feature's topmost parents. An exon may be in several transcripts, and these in genes."""
    parents = [features.get(parent, {"ID": parent}) for parent in feature.get("Parent", "").split(",") if parent]
    if parents and depth:
        return list(dict.fromkeys(gene for parent in parents for gene in _genes_of(parent, features, depth - 1)))
    name = next((unquote(feature[key]) for key in _NAME_KEYS if feature.get(key)), "")
    is_gene = depth < _MAX_PARENTS  # the ID of a coding exon without a parent may be its own
    return [(name, unquote(feature.get("gene_id") or is_gene * feature.get("ID", "")))]
