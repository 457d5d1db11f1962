"""Check the Galaxy tool in a real Galaxy. Run this with the Python of the virtual environment that has ebcore.

It installs Galaxy into an environment of its own, and hands over to checks.py there. See CONTRIBUTING.md.
"""

import os
import subprocess
import sys
import venv

from layout import BIN, HERE, VENV

from ebcore.version import __version__


def install_galaxy() -> None:
    requirements, installed = HERE / "requirements.txt", VENV / "installed"
    if installed.exists() and installed.read_text() == requirements.read_text():
        return
    print(f"Installing Galaxy into {VENV.name} (1.5 GB)", flush=True)
    venv.create(VENV, clear=True, symlinks=True, with_pip=True)
    # pip would need many minutes for these hundreds of packages.
    subprocess.run([BIN / "pip", "install", "--quiet", "uv"], check=True)
    subprocess.run([BIN / "uv", "pip", "install", "--quiet", "-p", BIN / "python", "-r", requirements], check=True)
    installed.write_text(requirements.read_text())


def main() -> None:
    install_galaxy()
    # Galaxy starts Python several times a job, which is slow without cached bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ.update(VIRTUAL_ENV=str(VENV), PATH=f"{BIN}{os.pathsep}{os.environ['PATH']}")
    python = str(BIN / "python")
    ebcore = ["--ebcore-venv", sys.prefix, "--ebcore-version", __version__]
    os.execv(python, [python, str(HERE / "checks.py"), *ebcore, *sys.argv[1:]])


if __name__ == "__main__":
    main()
