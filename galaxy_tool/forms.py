"""What the helpers of both tools share: reading a form, and naming its pools."""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Callable
from typing import Any


class FormError(Exception):
    pass


def plain_name(label: str) -> str:
    """A name that is safe in a path, a VCF header and a spreadsheet, whatever the dataset is called."""
    stem = re.sub(r"\.(bam|cram)$", "", label.strip(), flags=re.IGNORECASE)
    name = re.sub(r"[^\w.-]+", "_", stem).strip("_.-")
    return name.encode()[:200].decode(errors="ignore") or "pool"  # file names end at 255 bytes


def names_in(text: str) -> list[str]:
    return [name.strip() for name in re.split(r"[,;\t\r\n]", text) if name.strip()]


def answer(lines_for: Callable[[dict[str, Any]], list[str]]) -> None:
    """Print the lines for the form whose JSON file is the first argument."""
    with open(sys.argv[1], encoding="utf-8") as file:
        form = json.load(file)
    try:
        sys.stdout.buffer.write("".join(f"{line}\n" for line in lines_for(form)).encode())
    except FormError as error:
        sys.exit(f"ebcore: error: {error}")
