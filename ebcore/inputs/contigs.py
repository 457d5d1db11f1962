"""Contig names: which are allowed, and why one was not found."""

import re
from collections.abc import Collection

_WRITABLE_NAME = re.compile(r"[0-9A-Za-z!$%&+./:;?@^_|~-][0-9A-Za-z!#$%&*+./:;=?@^_|~-]*")


def name_hint(name: str, known: Collection[str]) -> str:
    """Return a sentence that points to another spelling of `name` among `known`, or "" if there is none."""
    if name in known:
        return ""
    for other in known:
        if other.casefold() == name.casefold():
            return f"Did you mean {other!r}? Letter case matters in contig names."
    wanted = _without_convention(name)
    for other in known:
        if _without_convention(other) == wanted:
            return f"Did you mean {other!r}? UCSC writes chr1 and chrM where Ensembl writes 1 and MT; use one style."
    return ""


def _without_convention(name: str) -> str:
    bare = name.casefold().removeprefix("chr")
    return "mt" if bare == "m" else bare


def is_writable_name(name: str) -> bool:
    """Whether SAM and VCF allow this as a contig's name."""
    return _WRITABLE_NAME.fullmatch(name) is not None


def unwritable_name(name: str) -> str:
    return f"a VCF cannot hold the contig name {name!r}; rename it without spaces, commas, quotes or brackets"
