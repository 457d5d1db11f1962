"""Turn the pools of a Galaxy form into a sample sheet for ebcore, and link their files under the pools' names.

python3 write_sheet.py form.json > samples.tsv
"""

from __future__ import annotations

import json
import os
import re
import sys
from typing import Any

FOLDER = "pools"


class FormError(Exception):
    pass


def plain_name(label: str) -> str:
    """A name that is safe in a path, a VCF header and a spreadsheet, whatever the dataset is called."""
    stem = re.sub(r"\.(bam|cram)$", "", label.strip(), flags=re.IGNORECASE)
    name = re.sub(r"[^\w.-]+", "_", stem).strip("_.-")
    return name.encode()[:200].decode(errors="ignore") or "pool"  # file names end at 255 bytes


def distinct(names: list[str]) -> list[str]:
    """Number the repeats, since ebcore joins rows of one name, whatever their letter case, into one pool."""
    given, used, result = {name.casefold() for name in names}, set(), []
    for name in names:
        candidate, number = name, 1
        while candidate.casefold() in used or (number > 1 and candidate.casefold() in given):
            number += 1
            candidate = f"{name}_{number}"
        used.add(candidate.casefold())
        result.append(candidate)
    return result


def listed_individuals(text: str, names: list[str]) -> list[int]:
    """Match by name, since a user cannot see in which order Galaxy hands over the datasets."""
    sizes: dict[str, int] = {}
    for line in filter(None, map(str.strip, text.splitlines())):
        match = re.fullmatch(r"(.*[^\s,;:=])[\s,;:=]+([1-9][0-9]*)", line)
        if not match:
            raise FormError(f"cannot read the pool size {line!r}. Write a name and its individuals, as in: north 20")
        name, size = plain_name(match[1]), int(match[2])
        if name not in names:
            raise FormError(f"the pool sizes list {match[1]!r}, but the pools are {', '.join(names)}.")
        if sizes.setdefault(name, size) != size:
            raise FormError(f"the pool sizes list {name} twice. Give each dataset its own name, and list it once.")
    if missing := [name for name in names if name not in sizes]:
        raise FormError(f"the pool sizes leave out {', '.join(missing)}. Add a line for each pool and control.")
    return [sizes[name] for name in names]


def haploids(form: dict[str, Any], names: list[str]) -> list[str]:
    if form["sizes"] == "unknown":
        return ["unknown"] * len(names)
    if form["sizes"] == "same":
        return [str(int(form["individuals"]) * form["ploidy"])] * len(names)
    return [str(size * form["ploidy"]) for size in listed_individuals(form["individuals"], names)]


def link(dataset: dict[str, str], name: str) -> str:
    path = f"{FOLDER}/{name}.{dataset['format']}"
    os.symlink(dataset["path"], path)
    if os.path.isfile(dataset["index"]):  # without one, ebcore makes its own
        os.symlink(dataset["index"], path + (".crai" if dataset["format"] == "cram" else ".bai"))
    return path


def sheet(form: dict[str, Any]) -> str:
    # A control may be chosen among the pools too, as when it is an element of their collection.
    controls, pooled = ({dataset["path"] for dataset in form[key]} for key in ("controls", "pools"))
    datasets = form["pools"] + [dataset for dataset in form["controls"] if dataset["path"] not in pooled]
    names = [plain_name(dataset["name"]) for dataset in datasets]
    os.mkdir(FOLDER)
    rows = ["name\tpath\thaploids\tcontrol\n"]
    for dataset, name, size in zip(datasets, distinct(names), haploids(form, names), strict=True):
        rows.append(f"{name}\t{link(dataset, name)}\t{size}\t{'yes' if dataset['path'] in controls else 'no'}\n")
    return "".join(rows)


def main() -> None:
    with open(sys.argv[1], encoding="utf-8") as file:
        form = json.load(file)
    try:
        sys.stdout.buffer.write(sheet(form).encode())
    except FormError as error:
        sys.exit(f"ebcore: error: {error}")


if __name__ == "__main__":
    main()
