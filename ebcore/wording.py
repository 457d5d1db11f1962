"""Numbers and names in messages."""

import json
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

MAX_NAMED = 10  # in one message


def some_of(names: Sequence[str], show: Callable[[str], str] = repr, limit: int = MAX_NAMED) -> str:
    """The first names, with commas between them."""
    shown = ", ".join(map(show, names[:limit]))
    return shown if len(names) <= limit else f"{shown}, ..."


def on_contigs(contigs: Sequence[str]) -> str:
    """The start of a message that concerns these contigs alone; empty for none."""
    return f"On {some_of(contigs, str, limit=5)}: " if contigs else ""


def counted(number: int, singular: str, plural: str = "") -> str:
    """As in "1 allele is" and "2,000 alleles are". Without a `plural`, an s is added."""
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def printable(text: str) -> str:
    """On one line. File names may hold control characters, and bytes that are not text."""
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def reworded(text: str) -> str:
    """In the words of a program that wraps the command, such as the fields of a Galaxy form in place of the flags.

    EBCORE_VOCABULARY names a JSON file, with the words for each regular expression. The first that matches counts.
    """
    path = os.environ.get("EBCORE_VOCABULARY")
    words: dict[str, str] = json.loads(Path(path).read_text("utf-8")) if path else {}
    if not words:
        return text
    pattern, replacements = "|".join(f"(?P<n{n}>{own})" for n, own in enumerate(words)), list(words.values())
    return re.sub(pattern, lambda match: replacements[int(str(match.lastgroup)[1:])], text)
