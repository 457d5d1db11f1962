"""Declares the Cython extensions. Everything else is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# EBCORE_CHECKED=1 turns bounds checks on, for the tests under sanitizers.
CHECKED = os.environ.get("EBCORE_CHECKED") == "1"

# Without fused multiply-add, every CPU of a cluster rounds alike and so writes the same records.
FLAGS = ["-O1" if CHECKED else "-O3", "-ffp-contract=off", "-fno-math-errno", "-fno-trapping-math"]

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=["."],
        depends=[str(header) for folder in source.parents[:-1] for header in folder.glob("*.h")],
        extra_compile_args=FLAGS if CHECKED else [*FLAGS, "-g0"],
    )
    for source in sorted(Path("ebcore").rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(
        extensions,
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
        },
    ),
    options={"build_ext": {"parallel": os.cpu_count() or 1}},
)
