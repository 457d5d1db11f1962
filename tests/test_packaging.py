"""Installs the package as users do, in new environments, and runs it far from the source.

It needs a package index, and compiles twice for each Python: the running one, and those in EBCORE_TEST_PYTHONS.
"""

import json
import os
import shutil
import subprocess
import sys
import zipfile
from importlib.metadata import PathDistribution
from pathlib import Path

import pytest

pytestmark = pytest.mark.packaging

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT / "test-data"
PYTHONS = [sys.executable, *os.environ.get("EBCORE_TEST_PYTHONS", "").split()]
# The oldest NumPy and SciPy that pyproject.toml allows have no wheels for later Pythons.
LAST_PYTHON_OF_OLDEST = (3, 11)


def run(*command, cwd=None):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def new_environment(python, folder):
    """Returns its folder of commands."""
    run(python, "-m", "venv", folder / "venv")
    return folder / "venv" / "bin"


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """The working tree as one commit, without what earlier builds left in it."""
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    copy = tmp_path_factory.mktemp("repository")
    for name in run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT).split("\0"):
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    run("git", "init", cwd=copy)
    run("git", "add", ".", cwd=copy)
    run("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", "commit", "-m", "Test", cwd=copy)
    return copy


@pytest.fixture(scope="module")
def sdist(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    commands = new_environment(sys.executable, folder)
    run(commands / "pip", "install", "build")
    run(commands / "python", "-m", "build", "--sdist", "--outdir", folder, repository)
    return next(folder.glob("*.tar.gz"))


@pytest.fixture(scope="module", params=PYTHONS)
def python(request):
    return request.param


@pytest.fixture(scope="module")
def wheel(python, sdist, tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    run(new_environment(python, folder) / "pip", "wheel", "--no-deps", "--no-cache-dir", sdist, cwd=folder)
    return next(folder.glob("*.whl"))


def check_main_job(commands, folder):
    """BAM and CRAM in, and every kind of output: between them they use each dependency."""
    reference = DATA / "ref.fa"
    to_cram = "import pysam, sys; pysam.view('-C', '-o', 'pool3.cram', '-T', *sys.argv[1:], catch_stdout=False)"
    run(commands / "python", "-c", to_cram, reference, DATA / "pool3.bam", cwd=folder)
    call = [commands / "ebcore", "call", "-f", reference, "--haploids", "20"]
    call += [DATA / "pool1.bam", DATA / "pool2.bam", "pool3.cram"]
    run(*call, "-o", "calls.vcf.gz", "--summary", "summary.json", "--report", "report.html", cwd=folder)
    run(*call, "-o", "calls.bcf", "--table", "calls.tsv", "--report", "report.pdf", "--threads", "4", cwd=folder)
    for name in ("calls.vcf.gz.tbi", "calls.bcf.csi", "report.html", "report.pdf"):
        assert (folder / name).stat().st_size

    true, called = sites(DATA / "truth.vcf"), sites(folder / "calls.tsv", skip=1)
    assert len(called & true) > 0.8 * max(len(true), len(called))

    (folder / "groups.tsv").write_text("name\tgroup\ttime\npool1\ta\t0\npool2\tb\t1\npool3\tb\t2\n")
    compare = [commands / "ebcore", "compare", "calls.vcf.gz", "--samples", "groups.tsv", "--report", "other.pdf"]
    for study in ([], ["--time", "time"]):
        assert len(run(*compare, *study, cwd=folder).splitlines()) > 50
    windows = run(commands / "ebcore", "diversity", *call[2:], "--report", "other.pdf", cwd=folder).splitlines()
    assert 0.001 < float(next(row for row in windows if row.startswith("pool1\tchr1")).split()[6]) < 0.003

    script = "import ebcore, sys; print(len(ebcore.call_files(samples=sys.argv[1], reference=sys.argv[2])))"
    calls = int(run(commands / "python", "-c", script, DATA / "samples.tsv", reference, cwd=folder))
    assert calls == json.loads((folder / "summary.json").read_text())["calls"]["all"]["called"]
    assert "likelihood" in run(commands / "ebcore", "simulate", "--sites", "20000", "--replicates", "1", cwd=folder)


def sites(path, skip=0):
    return {tuple(line.split("\t")[:2]) for line in path.read_text().splitlines()[skip:] if not line.startswith("#")}


def test_wheel_holds_what_runs_and_nothing_else(wheel, repository):
    with zipfile.ZipFile(wheel) as archive:
        names = [name for name in archive.namelist() if ".dist-info/" not in name and not name.endswith("/")]
    held = {name.partition(".")[0] + ".pyx" if name.endswith(".so") else name for name in names}
    wanted = [path for kind in ("*.py", "*.pyi", "py.typed", "*.pyx") for path in repository.glob(f"ebcore/**/{kind}")]
    assert held == {str(path.relative_to(repository)) for path in wanted}
    assert not [name for name in names if name.endswith(".pyx")]


def test_wheel_from_sdist(python, wheel, tmp_path):
    commands = new_environment(python, tmp_path)
    run(commands / "pip", "install", wheel)
    check_main_job(commands, tmp_path)


def test_wheel_with_oldest_dependencies(python, wheel, tmp_path):
    """The same binary must serve every pysam and deflate, whose C functions it looks up at run time."""
    if run(python, "-c", f"import sys; print(sys.version_info[:2] > {LAST_PYTHON_OF_OLDEST})").strip() == "True":
        pytest.skip("the oldest dependencies have no wheels for this Python")
    with zipfile.ZipFile(wheel) as archive:
        metadata = next(path for path in zipfile.Path(archive).iterdir() if path.name.endswith(".dist-info"))
        oldest = [need.replace(">=", "==") for need in PathDistribution(metadata).requires if "extra" not in need]
    assert all("==" in need for need in oldest), "every dependency needs a floor"
    commands = new_environment(python, tmp_path)
    run(commands / "pip", "install", "--only-binary", ":all:", wheel, *oldest)
    check_main_job(commands, tmp_path)


def test_install_from_git(python, repository, tmp_path):
    commands = new_environment(python, tmp_path)
    run(commands / "pip", "install", f"git+{repository.as_uri()}")
    check_main_job(commands, tmp_path)
