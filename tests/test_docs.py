"""The manual: its examples run and print what it shows, its links resolve, and its reference is complete."""

import ast
import dataclasses
import inspect
import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ebcore
from ebcore.checks import CHECKS
from ebcore.results.calls import CountCalls, FileCalls
from ebcore.results.comparison import FileComparison
from ebcore.results.diversity import FileDiversity

ROOT = Path(__file__).resolve().parent.parent
PAGES = [
    "README.md",
    "CHANGELOG.md",
    "CONTRIBUTING.md",
    *sorted(f"docs/{path.name}" for path in ROOT.glob("docs/*.md")),
]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.M | re.S)
NUMBER = re.compile(r"(?<![\w.])\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?")
# The files that the recipes name, by the file of test-data that stands in for them.
STAND_INS = {
    "pool1": "north mother tumour day1a day7a",
    "pool2": "south father normal day1b day7b",
    "pool3": "island child clone tumour2",
}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A current folder like the root of a clone, where `ebcore` is the one under test."""
    shutil.copytree(ROOT / "test-data", tmp_path / "test-data")
    command = tmp_path / "bin" / "ebcore"
    command.parent.mkdir()
    command.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m ebcore "$@"\n')
    command.chmod(0o755)
    monkeypatch.setenv("PATH", str(command.parent), prepend=os.pathsep)
    monkeypatch.setenv("PYTHONPATH", str(Path(ebcore.__file__).parent.parent), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_examples(page, capsys):
    """Run the `sh` and `python` blocks in order. A `text` block shows how the output of the one before it ends."""
    names, printed, examples = {}, "", 0
    for language, code in BLOCK.findall(text_of(page)):
        if language == "sh":
            script = re.sub(r"^(make|pip) .*", "", code, flags=re.M)
            done = subprocess.run(["bash", "-ec", script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
            assert done.returncode == 0, code + done.stdout
            assert "error" not in re.findall(r"^ebcore: (\w+):", done.stdout, re.M), code + done.stdout
            printed = done.stdout
            for output in re.findall(r" (?:-o|--table|--sync|--summary|--report) (\S+)", script):
                assert Path(output).stat().st_size, code
        elif language == "python":
            exec(code, names)
            printed = capsys.readouterr().out
        elif language == "text":
            assert_alike(code, "\n".join(printed.splitlines()[-len(code.splitlines()) :]))
        examples += 1
    assert examples


def assert_alike(shown, printed):
    """The same words, and counts within 15% or 5. Fractions are the model's own, and free to change."""
    assert NUMBER.sub("#", printed).split() == NUMBER.sub("#", shown).split(), printed
    for pair in zip(NUMBER.findall(printed), NUMBER.findall(shown), strict=True):
        actual, expected = (number.replace(",", "") for number in pair)
        if actual.isdigit() and expected.isdigit():
            assert int(actual) == pytest.approx(int(expected), rel=0.15, abs=5), printed


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_examples_print_what_the_page_shows(page, folder, capsys):
    run_examples(page, capsys)


def test_recipes_run(folder, capsys):
    for pool, names in STAND_INS.items():
        for name in names.split():
            shutil.copy(f"test-data/{pool}.bam", f"{name}.bam")
    shutil.copy("test-data/ref.fa", "ref.fa")
    shutil.copy("test-data/truth.vcf", "watched.vcf")
    Path("targets.bed").write_text("chr1\t0\t8000\n")
    Path("primers.bed").write_text("chr1\t0\t20\ts_1_LEFT\nchr1\t380\t400\ts_1_RIGHT\n")
    shutil.copy("test-data/cross/ref.fa", "genome.fa")
    Path("exons.bed").write_text("chr1\t0\t900\tgeneA\nchr2\t0\t900\tgeneB\n")
    sheets = [text for language, text in BLOCK.findall(text_of("docs/recipes.md")) if language == "tsv"]
    for name, sheet in zip(("pools.tsv", "lines.tsv", "wild.tsv"), sheets, strict=True):
        Path(name).write_text(sheet)
        for pool, path in zip(("short1", "short2", "tall1", "tall2"), re.findall(r"\w+\.bam", sheet), strict=True):
            shutil.copy(f"test-data/cross/{pool}.bam", path)
    shutil.copy("pools.tsv", "bulks.tsv")
    run_examples("docs/recipes.md", capsys)


def links_of(page):
    return re.findall(r"\]\((?!\w+:)([^)\s]+)\)", BLOCK.sub("", text_of(page)))


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_resolve(page):
    broken = []
    for link in links_of(page):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            broken.append(link)
    assert not broken


def test_readme_links_to_every_page():
    assert set(PAGES[1:]) <= set(links_of("README.md"))


def test_reference_has_the_declared_options():
    page = text_of("docs/reference.md")
    updated = runpy.run_path(str(ROOT / "docs/make_reference.py"))["updated"]
    assert updated(page) == page, "run docs/make_reference.py"


def troubleshooting_entries():
    """By name: the title of its section, and its text."""
    sections = re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", text_of("docs/troubleshooting.md"), re.M)
    return {
        name: (title, text) for title, body in sections for name, text in re.findall(r"^### (.*)\n(.*)", body, re.M)
    }


def test_troubleshooting_has_each_warning_and_no_other():
    voiding = {name: "void the FDR" in title for name, (title, _) in troubleshooting_entries().items()}
    assert voiding == {check.name: check.voids_fdr for check in CHECKS}


def test_troubleshooting_quotes_the_messages():
    nodes = (node for path in ROOT.glob("ebcore/**/*.py") for node in ast.walk(ast.parse(path.read_text("utf-8"))))
    texts = "\n".join(node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str))
    quotes = [re.search(r'"(.*?)"', text)[1] for _, text in troubleshooting_entries().values()]
    assert not [quote for quote in quotes if quote not in texts]


def test_the_worked_site_is_as_described():
    calls = ebcore.call_files(samples=ROOT / "test-data/samples.tsv", reference=ROOT / "test-data/ref.fa")
    sites = list(zip(calls.contig, calls.position, strict=True))
    row = sites.index(("chr1", 703))
    page = " ".join(text_of("docs/how-it-works.md").split())
    assert f"{calls.alt_reads[row, 0]} of the {calls.depth[row, 0]} reads of pool1" in page
    assert f"comes out as {calls.lfdr[row]:.1g}" in page
    assert ("chr1", 262) not in sites


def test_reference_has_each_public_name():
    names = {*ebcore.__all__, "--help", "--debug"}
    for function in (
        ebcore.call_files,
        ebcore.call_counts,
        ebcore.compare_files,
        ebcore.compare_counts,
        ebcore.diversity_files,
        ebcore.UniformPrior,
    ):
        names.update(inspect.signature(function).parameters)
    names.update(
        field.name
        for result in (FileCalls, CountCalls, FileComparison, FileDiversity)
        for field in dataclasses.fields(result)
        if field.name[0] != "_"
    )
    assert names <= set(re.findall(r"`([\w-]+)(?:=\w+)?`", text_of("docs/reference.md")))
