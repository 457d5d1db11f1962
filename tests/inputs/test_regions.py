import gzip
import random

import pytest

from ebcore.errors import InputError, OptionError
from ebcore.inputs.contigs import name_hint
from ebcore.inputs.regions import read_regions

CONTIGS = {"chr1": 500_000, "chr2": 300, "HLA-A*01:01": 90, "chr2:5": 10, "track": 50}


@pytest.fixture
def read_bed(tmp_path):
    def write_and_read(content, regions=(), contigs=CONTIGS):
        path = tmp_path / "targets.dat"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_regions(regions, str(path), contigs)

    return write_and_read


@pytest.mark.parametrize(
    ("region", "name", "interval"),
    [
        ("chr2", "chr2", (0, 300)),
        ("chr2:100", "chr2", (99, 300)),
        ("chr2:100-", "chr2", (99, 300)),
        ("chr2:-100", "chr2", (0, 100)),
        ("chr2:0-100", "chr2", (0, 100)),
        ("chr2:300-300", "chr2", (299, 300)),
        ("chr2:200-999", "chr2", (199, 300)),
        ("chr1:1,000-2,000", "chr1", (999, 2000)),
        ("HLA-A*01:01", "HLA-A*01:01", (0, 90)),
        ("HLA-A*01:01:2-5", "HLA-A*01:01", (1, 5)),
        ("{chr2:5}", "chr2:5", (0, 10)),
        ("{chr2:5}:1-5", "chr2:5", (0, 5)),
        ("{chr2}:5", "chr2", (4, 300)),
    ],
)
def test_region(region, name, interval):
    assert read_regions([region], None, CONTIGS) == {name: [interval]}


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ("", "name is missing"),
        ("chr2:5", "ambiguous"),
        ("1:5-10", "no contig '1'. Did you mean 'chr1'"),
        ("chr2:301", "past the end of chr2"),
        ("chr2:11-10", "start is after the end"),
        ("chr2:0", "count from 1"),
        ("chr2:1..5", "not a range"),
        ("chr2:1,5", "not a range"),
        ("chr1:1-5,chr2:1-5", "each further one apart"),
    ],
)
def test_bad_region(region, message):
    with pytest.raises(OptionError, match=message):
        read_regions([region], None, CONTIGS)


def test_without_a_reference_any_name_goes(read_bed):
    assert read_bed("z\t1\t2\n", ["x", "y:5", "{a:1}"], contigs=None) == {
        "x": [(0, 2**62)],
        "y": [(4, 2**62)],
        "a:1": [(0, 2**62)],
        "z": [(1, 2)],
    }


def test_nothing_asked_for():
    assert read_regions([], None, CONTIGS) == {}


def test_union_is_merged_clipped_and_in_reference_order(read_bed):
    bed = "track\t1\t2\nchr2:5\t1\t99\nchr1\t30\t40\nchr1\t0\t10\nchr1\t0\t10\nchr1\t2\t4\nchr1\t21\t35\n"
    assert list(read_bed(bed, ["chr1:11-20"]).items()) == [
        ("chr1", [(0, 20), (21, 40)]),
        ("chr2:5", [(1, 10)]),
        ("track", [(1, 2)]),
    ]


def test_each_base_is_covered_once(read_bed):
    rng = random.Random(1)
    intervals = [(start, start + rng.randint(1, 9)) for start in rng.choices(range(1000), k=200)]
    merged = read_bed("".join(f"chr1\t{start}\t{end}\n" for start, end in intervals))["chr1"]
    assert [base for pair in merged for base in range(*pair)] == sorted({b for pair in intervals for b in range(*pair)})


@pytest.mark.parametrize(
    "content",
    [
        "chr1\t1000\t100000\tmy gene\t0\t-",
        'browser position chr1:1-5\ntrack name="a b"\n#chr1\t1\t2\n\n\t\t\nchr1\t1000\t100000\n',
        "chrom\tchromStart\tchromEnd\nchr1\t1000\t100000\n",
        "  chr1   1,000 100,000 \n",
        "chr1\t1,000\t100,000\r\n",
        "chr1\t1000.0\t1e+05\n",
        "chr1\t1.000E+03\t1,000000E+05\n",
        '"chr1"\t1000\t100000\n',
        'chr1,"1,000",100000,gene\n',
        "chr1\t1000\t100000\t遺伝子\n".encode("cp932"),
        "chr1;1000;100000\n",
        "chr1\t1000\t100000\r\n".encode("utf-16"),
        gzip.compress(b"chr1\t1000\t2000\n", mtime=0) + gzip.compress(b"chr1\t2000\t100000\n", mtime=0),
    ],
)
def test_bed_layouts(read_bed, content):
    assert read_bed(content) == {"chr1": [(1000, 100_000)]}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no intervals"),
        ("track name=a\n", "no intervals"),
        ("chr1\t1\t2\n2\t1\t2\n", "line 2: there is no contig '2'. Did you mean 'chr2'"),
        ("chr2\t300\t301\n", "line 1: it starts past the end"),
        ("chr2\t9\t8\n", "line 1: the start, 9, is after the end"),
        ("chr2\t9\t9\n", "line 1: .*counts from 0"),
        ("chr2\t9\n", "line 1: .*not an interval"),
        ("chr2\t-1\t9\n", "'-1' is not a position"),
        ("chr2\t\t5\t9\n", "'' is not a position"),
        ("chr1\t1.000\t2.000\n", "'1.000' is not a position"),
        ("chr1\t1\t1.23E+08\n", "not a position"),
        ("chr1\t1\t1.23457e+08\n", "not a position"),
        ("chr1,1,500,2,500\n", "columns or thousands"),
        ("@HD\tVN:1.6\nchr1\t1\t5\t+\ta\n", "Picard"),
        ("##fileformat=VCFv4.2\nchr1\t1\t5\tA\tC\n", "VCF"),
    ],
)
def test_bad_bed(read_bed, content, message):
    with pytest.raises(InputError, match=f"targets.dat.*{message}"):
        read_bed(content)


@pytest.mark.parametrize(("name", "meant"), [("chr1", "1"), ("2l", "2L"), ("chrM", "MT"), ("X", "chrX")])
def test_name_hint(name, meant):
    assert name_hint(name, ["1", "2L", "MT", "chrX"]).startswith(f"Did you mean {meant!r}?")


def test_no_hint_without_a_likely_name():
    assert name_hint("chr3", CONTIGS) == name_hint("chr1", CONTIGS) == ""
