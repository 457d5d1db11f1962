import gzip
import os
import zipfile

import pytest

from ebcore.errors import InputError
from ebcore.inputs import typed_text
from ebcore.inputs.pools import Pool
from ebcore.inputs.study import read_pools
from ebcore.options.values import parse_haploids

SHEET = "name,path,haploids,control\nZürich,a.bam,20,no\nSète,b.bam,40,yes\n"
POOLS = [Pool("Zürich", ("a.bam",), 20), Pool("Sète", ("b.bam",), 40, control=True)]
HEADER = "name,path,haploids\n"


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write_and_read(content):
        (tmp_path / "sheet.dat").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_pools("sheet.dat")

    return write_and_read


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_encodings_and_line_endings(read, encoding, ending):
    data = SHEET.replace("\n", ending).encode(encoding)
    assert read(data) == POOLS
    assert read(gzip.compress(data)) == POOLS


def test_rows_in_two_encodings(read):
    assert read(SHEET.encode().replace("è".encode(), b"\xe8")) == POOLS


@pytest.mark.parametrize(
    "text",
    [
        *(SHEET.replace(",", separator) for separator in ["\t", ";", " , ", "|", "   "]),
        SHEET.rstrip(),
        SHEET.replace("\n", ",,\n"),
        SHEET.replace("\n", "\n\n,,,\n"),
        SHEET.replace("ü", "u\u0308").replace(",a", "\u200b\xa0,a"),
        SHEET.replace("20", "20.0"),
        SHEET.replace(",", ";").replace("20", "20,0"),
        SHEET.replace(",no", ""),
        SHEET.replace("Sète", "# the parents, sequenced later\nSète"),
        SHEET.replace("Sète", "\ufeffname,path,haploids,control\nSète"),
        "#" + SHEET,
        "sep=,\n" + SHEET,
        'The name path and haploids of "my pools\n\n' + SHEET,
        ",Control,HAPLOIDS,Country,Path,Name\n0,FALSE,20,CH,a.bam,Zürich\n1,TRUE,40,FR,b.bam,Sète\n",
        '"name","path","haploids","control","note"\n"Zürich","a.bam","20","","two,\nlines"\nSète,b.bam,40,1,5" vial\n',
    ],
)
def test_layouts(read, text):
    assert read(text) == POOLS


def test_rows_with_one_name_are_one_pool(read):
    assert read(HEADER + "007,1.bam,unknown\nNA,2.bam,2\n007,3.bam,Unknown\n") == [
        Pool("007", ("1.bam", "3.bam"), None),
        Pool("NA", ("2.bam",), 2),
    ]


def test_paths_are_relative_to_the_sheet(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", "/home/me")
    sheet = tmp_path / "sheet.csv"
    sheet.write_text(HEADER + "a,../my reads/a.bam,2\na,/data/b.bam,2\na,~/c.bam,2\n")
    assert read_pools(str(sheet))[0].paths == (f"{tmp_path}/../my reads/a.bam", "/data/b.bam", "/home/me/c.bam")


def test_paths_on_a_pipe_are_relative_to_the_working_directory():
    reader, writer = os.pipe()
    os.write(writer, gzip.compress(SHEET.encode()))
    os.close(writer)
    try:
        assert read_pools(f"/dev/fd/{reader}") == POOLS
    finally:
        os.close(reader)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header"),
        ("a,a.bam,20\n", "no header"),
        (HEADER, "no pools"),
        ("Title\nname,path,size\na,a.bam,20\n", "line 2: no column is called 'haploids'"),
        ("name,path,haploids,Path\n", "more than one column is called 'path'"),
        (HEADER + "a,a.bam,20\n\na,b.bam,22\n", "line 4: 'a' has 22 haploids here but 20 on line 2"),
        (SHEET + "Sète,c.bam,40,\n", "line 4: 'Sète' is a control on only one"),
        (SHEET + "sète,c.bam,40,yes\n", "line 4: .*letter case"),
        (SHEET + "c,./a.bam,40\n", "line 4: .*already on line 2"),
        (SHEET + "c,c.bam,40,Sète\n", "line 4: control is 'Sète'"),
        (HEADER + ",a.bam,20\n", "line 2: the name is missing"),
        (HEADER + "a\ta.bam\t20\n", "line 2: the name .* holds a tab"),
        (HEADER + "a,,20\n", "line 2: the path is missing"),
        (HEADER + "a,a.bam\n", "line 2: haploids: no number"),
        (HEADER + "a,a.bam,1,200\n", "line 2: the row has more cells"),
        ("name,path,haploids,note\na,a.bam,1,200,\n", "line 2: .*thousands"),
        (HEADER + "a,a.bam,2\n#2,b.bam,20\n", "line 3: .*a pool or a comment"),
        ('name,path,haploids,note\na,a.bam,2,"\nb,b.bam,2,"\n', "line 2: a quote"),
        (gzip.compress(SHEET.encode(), mtime=0)[:-9], "truncated"),
        (gzip.compress(b"BAM\x01\0\0\0\0", mtime=0), "a BAM file"),
        (SHEET.encode("utf-16")[:-1], "starts as UTF-16"),
        (SHEET.encode("utf-16-le"), "Save it as"),
        (SHEET.encode("utf-32"), "Save it as"),
        (SHEET + "\0\0\0\0", "binary or damaged"),
    ],
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=f"^sheet.dat.*{message}"):
        read(content)


@pytest.mark.parametrize("label", ["controls", "contorl", "Contrôle", "Kontrolle", "ctrl", "is_control", "IsControl?"])
def test_near_miss_of_control_is_refused(read, label):
    with pytest.raises(InputError, match=r"line 1: .* looks like 'control'"):
        read(SHEET.replace("control", label))


def test_workbook_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "sheet.dat", "w") as workbook:
        workbook.writestr("xl/workbook.xml", "<workbook/>")
    with pytest.raises(InputError, match=r"xlsx.*Save it as"):
        read_pools(str(tmp_path / "sheet.dat"))


def test_missing_file_and_folder(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_pools(str(path))


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(typed_text, "MAX_TEXT_BYTES", 2_000_000)
    with pytest.raises(InputError, match="over the limit"):
        read(gzip.compress(b"\n" * 3_000_000))


@pytest.mark.parametrize(("text", "value"), [("1", 1), (" 20.0 ", 20), ("1000000", 10**6), ("UNKNOWN", None)])
def test_haploids(text, value):
    assert parse_haploids(text) == value


@pytest.mark.parametrize("text", ["", "0", "-2", "20.5", "1.000", "1,000", "1_0", "nan", "NA", "1000001", "9" * 5000])
def test_bad_haploids(text):
    with pytest.raises(ValueError, match=r"number|range"):
        parse_haploids(text)


@pytest.mark.parametrize(("cell", "size"), [("2.0E+01", 20), ("2,00E+01", 20), ("1e+05", 100_000), ("2.05E+01", None)])
def test_a_size_in_scientific_notation_is_read_if_it_is_whole(tmp_path, cell, size):
    sheet = tmp_path / "sheet.tsv"
    sheet.write_text(f"name\tpath\thaploids\na\ta.bam\t{cell}\n")
    if size:
        assert read_pools(str(sheet))[0].haploids == size
    else:
        with pytest.raises(InputError, match=r"line 2.*not a plain whole number"):
            read_pools(str(sheet))
