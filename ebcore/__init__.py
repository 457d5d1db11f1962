"""Variant calling for pooled DNA sequencing, at the false discovery rate that you name."""

from importlib import import_module
from typing import TYPE_CHECKING

from ebcore.errors import ClusterError, EbcoreError, InputError, OptionError, OutputError
from ebcore.version import __version__

if TYPE_CHECKING:
    from ebcore.api import call_counts, call_files, compare_counts, compare_files, diversity_files
    from ebcore.paper.prior import UniformPrior

__all__ = [
    "ClusterError",
    "EbcoreError",
    "InputError",
    "OptionError",
    "OutputError",
    "UniformPrior",
    "__version__",
    "call_counts",
    "call_files",
    "compare_counts",
    "compare_files",
    "diversity_files",
]


def __getattr__(name: str) -> object:
    """The functions load on first use, so that the command can limit the threads of NumPy's BLAS before it loads."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module("ebcore.api"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
