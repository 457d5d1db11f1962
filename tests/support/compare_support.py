"""A small comparison, as VCF and as sync, and a way to run it."""

from pathlib import Path

import pytest
from file_helpers import ROOT
from simulators.groups import Study, draw, sync_text

from ebcore.cli import main

DATA = draw(Study(pools=(2, 2), sites=1500, fraction=0.1, shift=3, empty=0.05), 1)
NAMES = ["a1", "a2", "b1", "b2"]
SHEET = "name\tgroup\thaploids\n" + "".join(f"{name}\t{name[0]}\t100\n" for name in NAMES)
SYNC = sync_text(DATA.alt, DATA.depth)


def vcf(keys="GT:AD", cell="0/1:{ref},{alt}", header="", extra=""):
    lines = ["##fileformat=VCFv4.2\n##contig=<ID=chr1>\n", header]
    lines += [
        f'##FORMAT=<ID={k},Number=.,Type={"String" if k == "GT" else "Integer"},Description="">\n'
        for k in keys.split(":")
    ]
    lines.append("#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\t" + "\t".join(NAMES) + "\n")
    for position, (alts, depths) in enumerate(zip(DATA.alt, DATA.depth, strict=True), 1):
        cells = [cell.format(ref=d - x, alt=x) if d else "./." for x, d in zip(alts, depths, strict=True)]
        lines.append(f"chr1\t{position}\t.\tA\tT\t.\tPASS\t.\t{keys}\t" + "\t".join(cells) + "\n")
    return "".join(lines) + extra.replace(" ", "\t")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    Path("sheet.tsv").write_text(SHEET)
    Path("in.sync").write_text(SYNC)
    yield
    assert not list(tmp_path.glob(".ebcore*"))


def table_of(content=SYNC, sheet=SHEET, *options):
    Path("in").write_bytes(content.encode() if isinstance(content, str) else content)
    Path("sheet").write_bytes(sheet.encode() if isinstance(sheet, str) else sheet)
    assert main(["compare", "in", "--samples", "sheet", "-o", "out.tsv", "--quiet", *options]) == 0
    return Path("out.tsv").read_text()
