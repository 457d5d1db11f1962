"""The scripts behind the Galaxy forms, without a Galaxy: their words, and the names that they give."""

import ast
import json
import os
import re
import runpy
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import ebcore
from ebcore.wording import reworded

ROOT = Path(__file__).parents[1]
FOLDER = ROOT / "galaxy_tool"
FORMS = runpy.run_path(str(FOLDER / "forms.py"))
TOOLS = sorted(FOLDER.glob("ebcore_*.xml"))
# No form can cause a message of these layers with one of these.
NOT_IN_FORMS = {"--scheduler", "--chunk-size", "--memory-limit", "--peaks", "--gene-table"}


def test_every_flag_in_a_message_has_a_field(tmp_path, monkeypatch):
    words = {pattern: label for tool in TOOLS for pattern, label in FORMS["vocabulary"](tool, {}).items()}
    (tmp_path / "words").write_text(json.dumps(words))
    monkeypatch.setenv("EBCORE_VOCABULARY", str(tmp_path / "words"))
    sources = [
        path for layer in ("checks", "pipeline", "inputs", "paper") for path in ROOT.glob(f"ebcore/{layer}/**/*.py")
    ]
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    texts = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
    flags = {flag for text in texts if " " in text for flag in re.findall(r"(?<![\w|-])--[a-z-]+", text)}
    assert len(flags) > 20 and {flag for flag in flags if reworded(flag) == flag} <= NOT_IN_FORMS
    assert reworded("Give the FASTA with -f.") == 'Give the FASTA with "Reference genome".'
    assert reworded("use --null replicates").endswith('"The variation among the replicate pools of each group"')


@pytest.mark.parametrize("path", [*TOOLS, FOLDER / "macros.xml"], ids=lambda path: path.name)
def test_every_text_field_has_an_example(path):
    fields = [own for own in ElementTree.parse(path).iter("param") if own.get("type") == "text"]
    assert not [own.attrib for own in fields if not re.search("For example|@HELP@", own.get("help", ""))]


@pytest.mark.parametrize(
    ("typed", "regions"),
    [
        ("chr1, chr2", ["chr1", "chr2"]),
        ("chr2: 900 - 1100 chr3", ["chr2:900-1100", "chr3"]),
        ("1,2;3\n4", ["1", "2", "3", "4"]),
        ("chr1:1,000-2,000,chr2:5-9,100:1-5", ["chr1:1,000-2,000", "chr2:5-9", "100:1-5"]),
    ],
)
def test_regions_may_have_any_separator(typed, regions):
    assert FORMS["shared_arguments"]({"files": [], "regions": typed}) == [f"--region={own}" for own in regions]


@pytest.mark.parametrize("typed", ["10, 20, 30", "3 10\n1 30\n4 20", "3\t10\n1\t30\n4\t20"])
def test_sizes_on_a_contig_go_to_the_pools_that_they_were_given_for(typed):
    found = FORMS["contig_arguments"]({"contigs": [["X", typed]]}, ["3", "4", "1"], ["1", "2", "3", "4"])
    assert found == ["--contig-haploids=X=30,unknown,10,20"]


def test_a_control_is_no_replicate_whatever_its_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(FOLDER)
    datasets = [{"name": name, "path": str(n), "format": "bam", "index": ""} for n, name in enumerate("aba")]
    form = {"pools": datasets[:2], "controls": datasets[2:], "by_sample": False, "sizes": "unknown", "grouping": "all"}
    words = runpy.run_path(str(FOLDER / "describe_pools.py"))["arguments"](
        form | {"contigs": [], "files": [], "regions": ""}
    )
    assert "--replicates=a,b" in words


def test_datasets_keep_their_names_as_far_as_is_safe(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = ["my reference (v2)", "my reference (v2)", "../x", "-o", "results", ".sheet.tsv", "a\nb", "http://x", ""]
    links = [FORMS["link"]("target", name) for name in names]
    assert links[:5] == ["my reference (v2)", "2_my reference (v2)", "x", "o", "2_results"]
    assert links[5:] == ["sheet.tsv", "a_b", "http_x", "dataset"] and sorted(os.listdir()) == sorted(links)


@pytest.mark.parametrize(
    ("label", "pool"),
    [
        ("short 1.bam", "short_1"),
        ("=short (1).CRAM", "short_1"),
        ("Zürich, 1", "Zürich_1"),
        ("a b.sam", "a_b.sam"),
    ],
)
def test_a_sheet_may_call_a_pool_by_its_dataset(tmp_path, label, pool):
    assert FORMS["pool_name"](label) == pool
    vcf, sheet = tmp_path / "cross.vcf", tmp_path / "sheet.tsv"
    vcf.write_text((FOLDER / "test-data" / "cross.vcf").read_text("utf-8").replace("short1", pool), "utf-8")
    sheet.write_text(f"name\tgroup\thaploids\n{label}\ta\t100\ntall1\tb\t100\n", "utf-8")
    summary = ebcore.compare_files(vcf, samples=sheet).summary
    assert [own["name"] for own in summary["pools"]] == [pool, "tall1"]


def test_an_error_and_a_report_name_the_fields_and_the_datasets(tmp_path):
    def run(form, *words):
        files = [{"flag": "", "name": "my variants", "path": str(FOLDER / "test-data" / "cross.vcf")}]
        whole = {"tool": "ebcore_compare", "files": files, "texts": [], "contigs": [], "regions": "", "paired": False}
        (folder := tmp_path / str(len(os.listdir(tmp_path)))).mkdir()
        (folder / "form").write_text(json.dumps(whole | form))
        settings = {"EBCORE_VOCABULARY": ".vocabulary.json", "PYTHONPATH": str(Path(ebcore.__file__).parents[1])}
        how = {"cwd": folder, "env": os.environ | settings, "capture_output": True, "text": True}
        arguments = subprocess.run(
            [sys.executable, "-B", FOLDER / "describe_groups.py", "form"], **how, check=True
        ).stdout
        command = [sys.executable, "-m", "ebcore", "compare", "--quiet", *arguments.splitlines(), *words]
        return subprocess.run(command, **how).stderr, folder

    said, _ = run({"groups": [["a", "short9"], ["b", "tall1"]]})
    assert said.startswith("ebcore: error: my variants has no pool called 'short9'") and '"Pools of the first' in said
    said, folder = run({"groups": [["a", "short1.bam"], ["b", "tall1"]]}, "--window", "1Mb", "--report", "r.html")
    assert "as long as every contig" in said and 'Set "Window size" to' in said and "--" not in said
    page = (folder / "r.html").read_text()
    assert "Set &quot;Window size&quot; to" in page and "my variants" in page and "ref.fa" in page
