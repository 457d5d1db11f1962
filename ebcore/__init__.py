"""Variant calling for pooled DNA sequencing, at the false discovery rate that you name."""

from importlib import import_module
from typing import TYPE_CHECKING

from ebcore.errors import ClusterError, EbcoreError, InputError, OptionError, OutputError
from ebcore.version import __version__

if TYPE_CHECKING:
    from ebcore.api_counts import call_counts
    from ebcore.comparisons import compare_counts, compare_files
    from ebcore.files import call_files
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
]

# These load on first use, so that `ebcore --help` does not wait for NumPy.
_LAZY = {
    "UniformPrior": "ebcore.paper.procedure",
    "call_counts": "ebcore.api_counts",
    "call_files": "ebcore.files",
    "compare_counts": "ebcore.comparisons",
    "compare_files": "ebcore.comparisons",
}


def __getattr__(name: str) -> object:
    if name not in _LAZY:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LAZY[name]), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LAZY})
