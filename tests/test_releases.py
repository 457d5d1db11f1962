"""What was written against earlier releases still works, and the version is the same everywhere."""

import hashlib
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from file_helpers import keys_and_types

import ebcore
from ebcore.cli import main

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
CHECKSUMS = {
    "amplicon_replicates_0.2.0.gxwf.yml": "35947ea4cb336da8",
    "call_summary_0.2.0.json": "a5a375d859e0e14c",
    "calls_0.2.0.vcf": "07c8cf2e8ee7c2c4",
    "compare_summary_0.2.0.json": "9c570f9b9c640d0d",
    "pool_comparison_0.2.0.gxwf.yml": "482946269a48fc74",
    "pooled_variants_0.1.0.gxwf.yml": "936d428cda226096",
    "pooled_variants_0.2.0.gxwf.yml": "11c59f77392e734a",
    "script_0.1.0.txt": "cf0c2a410b46f56c",
    "sheet_0.1.0.csv": "6c10092fbbc28588",
    "sheet_0.2.0.tsv": "76c0e1f76d777257",
    "summary_v1.json": "303ac3e928f0b946",
    "two_generations_0.2.0.gxwf.yml": "19d88c966ce34952",
}


def test_what_users_stored_has_not_been_edited():
    assert {path.name: hashlib.sha256(path.read_bytes()).hexdigest()[:16] for path in FIXTURES.iterdir()} == CHECKSUMS


def test_a_script_and_a_sheet_of_the_first_release(tmp_path):
    folder = shutil.copytree(ROOT / "test-data", tmp_path / "work")
    shutil.copy(FIXTURES / "sheet_0.1.0.csv", folder / "sheet.csv")
    environment = os.environ | {"PYTHONPATH": str(Path(ebcore.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, FIXTURES / "script_0.1.0.txt"], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_the_sheet_the_vcf_and_the_summaries_of_the_second_release(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "test-data" / "cross", tmp_path / "work"))
    for name in ("sheet_0.2.0.tsv", "calls_0.2.0.vcf"):
        shutil.copy(FIXTURES / name, name)
    for command, counted in (("call", lambda own: own["calls"]["all"]), ("compare", lambda own: own["alleles"])):
        old = json.loads((FIXTURES / f"{command}_summary_0.2.0.json").read_text())
        assert not main([*shlex.split(old["command"])[1:], "-o", "out", "--summary", "new.json"])
        new = json.loads(Path("new.json").read_text())
        assert (
            set(keys_and_types(old)) <= set(keys_and_types(new)) and old["settings"].items() <= new["settings"].items()
        )
        assert counted(new)["called"] == pytest.approx(counted(old)["called"], rel=0.1)
    assert [peak["contig"] for peak in new["windows"]["peaks"]] == ["chr2"] and new["paired"]


@pytest.mark.parametrize(
    "pattern",
    ["CITATION.cff", "galaxy_tool/macros.xml", "galaxy_tool/workflow/*.gxwf.yml", "packaging/conda/meta.yaml"],
)
def test_the_version_is_the_same_everywhere(pattern):
    texts = [path.read_text() for path in ROOT.glob(pattern)]
    if not texts:
        pytest.skip("a source archive has no recipe")
    for text in texts:
        assert set(re.findall(r"\b0\.\d+\.\d+\b", text)) == {ebcore.__version__}


def test_the_commands_of_the_conda_recipe_need_no_source_files(tmp_path):
    recipe = ROOT / "packaging" / "conda" / "meta.yaml"
    if not recipe.exists():
        pytest.skip("a source archive has no recipe")
    commands = re.findall(r"^    - (.*)", recipe.read_text().partition("  commands:")[2].partition("about:")[0], re.M)
    script = "\n".join(['ebcore() { "$0" -m ebcore "$@"; }', *commands])
    environment = os.environ | {"PYTHONPATH": str(Path(ebcore.__file__).parents[1])}
    subprocess.run(["bash", "-ec", script, sys.executable], cwd=tmp_path, env=environment, check=True)
    assert "\nc\t300\t" in (tmp_path / "calls.vcf").read_text()
