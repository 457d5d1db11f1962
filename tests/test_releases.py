"""What was written against earlier releases still works, and the version is the same everywhere."""

import hashlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import ebcore

ROOT = Path(__file__).parents[1]
FIXTURES = ROOT / "tests" / "fixtures"
CHECKSUMS = {
    "pooled_variants_0.1.0.gxwf.yml": "936d428cda226096",
    "script_0.1.0.txt": "cf0c2a410b46f56c",
    "sheet_0.1.0.csv": "6c10092fbbc28588",
    "summary_v1.json": "303ac3e928f0b946",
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
