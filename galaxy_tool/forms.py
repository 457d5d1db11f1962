"""What the helpers of all tools share: reading a form, linking its datasets, and naming things as users see them."""

from __future__ import annotations

import json
import os
import re
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ebcore.inputs.pools import plain_name
from ebcore.wording import reworded

RESULTS = "results"  # the folder of the outputs
# No link starts with a dot.
SHEET, VOCABULARY = ".sheet.tsv", ".vocabulary.json"
_MAX_NAME_BYTES = 200  # file names end at 255
# A comma ends a region, unless it parts the thousands of a position.
_REGION = re.compile(r"[^\s,;:]+(?::(?:[^\s,;]|,(?=\d{3}(?![\w:])))*)?")
_SPACES_IN_RANGE = re.compile(r"(?<=[:-]) +| +(?=[:-])")


class FormError(Exception):
    """Its message may name flags, as ebcore's do. The user reads the labels of their fields."""


def pool_name(label: str) -> str:
    """The pool of a dataset, whatever that is called."""
    stem = re.sub(r"\.(bam|cram)$", "", label.strip(), flags=re.IGNORECASE)
    return _shortened(plain_name(stem)) or "pool"


def names_in(text: str) -> list[str]:
    return [name.strip() for name in re.split(r"[,;\t\r\n]", text) if name.strip()]


def listed_sizes(flag: str, text: str, names: list[str], size_pattern: str = "[1-9][0-9]*") -> list[str]:
    """Match by name, since a user cannot see in which order Galaxy hands over the datasets."""
    sizes: dict[str, str] = {}
    for line in filter(None, map(str.strip, text.splitlines())):
        match = re.fullmatch(rf"(.*[^\s,;:=])[\s,;:=]+({size_pattern})", line)
        if not match:
            raise FormError(
                f"{flag} has the line {line!r}, which cannot be read. Write a name and its size, as in: north 20"
            )
        name = known_name(match[1], names, flag)
        if sizes.setdefault(name, match[2]) != match[2]:
            raise FormError(f"{flag} lists {name} twice. Give each dataset its own name, and list it once.")
    if missing := [name for name in names if name not in sizes]:
        raise FormError(f"{flag} leaves out {', '.join(missing)}. Add a line for each pool and control.")
    return [sizes[name] for name in names]


def known_name(typed: str, names: list[str], flag: str) -> str:
    if typed not in names and pool_name(typed) not in names:
        raise FormError(f"{flag} lists {typed!r}, but the pools are {', '.join(names)}.")
    return typed if typed in names else pool_name(typed)


def contig_arguments(form: dict[str, Any], listed: list[str], in_order: list[str]) -> list[str]:
    """The pools as the user listed them, and as ebcore takes them. Both are empty if ebcore alone knows them."""
    words = []
    for contig, text in form["contigs"]:
        sizes, lines = names_in(text), text.strip().count("\n") + 1
        # Names may be numbers too. The order of alignments is not the user's, so each of those needs its name.
        has_names = ("pools" in form and len(sizes) > 1) or 1 < lines < len(sizes)
        if listed and (has_names or not all(re.fullmatch(r"[0-9]+|unknown", size) for size in sizes)):
            sizes = listed_sizes("--contig-haploids", text, listed, r"[0-9]+|unknown")
        elif listed and len(sizes) not in (1, len(listed)):
            raise FormError(f"--contig-haploids has {len(sizes)} sizes for {len(listed)} pools. Give one for each.")
        if len(sizes) > 1 and listed != in_order:
            sizes = [dict(zip(listed, sizes, strict=True)).get(name, "unknown") for name in in_order]
        words.append(f"--contig-haploids={contig.strip()}={','.join(sizes)}")
    return words


def link(path: str, name: str) -> str:
    """Give a dataset its own name in the working folder, so that messages and reports call it by that."""
    stem = _shortened(re.sub(r"[^\w ,.+()-]+", "_", name).strip(" _.-")) or "dataset"
    own, number = stem, 1
    while os.path.lexists(own) or own in (RESULTS, "galaxy.json"):
        number += 1
        own = f"{number}_{stem}"
    os.symlink(path, own)
    return own


def shared_arguments(form: dict[str, Any]) -> list[str]:
    """Of the regions, and of the datasets other than alignments. One without a flag is the input."""
    files = [(own["flag"], link(own["path"], own["name"])) for own in form["files"]]
    regions = [f"--region={region}" for region in _REGION.findall(_SPACES_IN_RANGE.sub("", form["regions"]))]
    return [*regions, *(f"{flag}={name}" if flag else name for flag, name in files)]


def vocabulary(tool: Path, sheet_fields: dict[str, str]) -> dict[str, str]:
    """For EBCORE_VOCABULARY. Each flag becomes the label of the field that has it as its `argument`.

    `sheet_fields` has the fields behind the columns of a sheet that is made from the form.
    """
    words = {rf"{re.escape(SHEET)}(?:, line \d+)?: ": "", re.escape(SHEET): "the form"}
    words |= {f"the column '{column}'": fields for column, fields in sheet_fields.items()}
    words[r"docs/troubleshooting\.md"] = "the troubleshooting page of ebcore's manual"
    words[r"Use fewer threads or a lower --chunk-size"] = "Ask the administrator of this Galaxy for more"
    for field in _fields(tool):
        flag, label = rf"(?<![\w-]){field.get('argument')}", f'"{field.get("label")}"'
        for option in field.findall("option"):
            words.setdefault(rf"{flag} {option.get('value')}\b", f'{label}: "{option.text}"')
        words.setdefault(rf"{flag}(?![\w-])", label)
    return words | {r"(?<=with )-f\b": '"Reference genome"'}


def answer(lines_for: Callable[[dict[str, Any]], Iterable[str]], sheet_fields: dict[str, str] | None = None) -> None:
    """Print the lines for the form whose JSON file is the first argument."""
    form = json.loads(Path(sys.argv[1]).read_text("utf-8"))
    tool = Path(__file__).with_name(f"{form['tool']}.xml")
    words = vocabulary(tool, {} if form.get("has_own_sheet") else sheet_fields or {})
    Path(VOCABULARY).write_text(json.dumps(words), "utf-8")
    try:
        sys.stdout.buffer.write("".join(line.replace("\n", " ") + "\n" for line in lines_for(form)).encode())
    except FormError as error:
        sys.exit(f"ebcore: error: {reworded(str(error))}")


def _fields(tool: Path) -> list[ElementTree.Element]:
    roots = [ElementTree.parse(path).getroot() for path in (tool, tool.with_name("macros.xml"))]
    return [field for root in roots for field in root.iter("param") if field.get("argument") and field.get("label")]


def _shortened(name: str) -> str:
    return name.encode()[:_MAX_NAME_BYTES].decode(errors="ignore")
