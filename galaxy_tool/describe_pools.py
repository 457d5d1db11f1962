"""Turn what a Galaxy form says of the pools into arguments of `ebcore call`, one a line.

python3 describe_pools.py form.json > arguments

Alignments are linked under their pools' names, and listed in samples.tsv.
"""

from __future__ import annotations

import os
import re
from pathlib import Path
from typing import Any

from forms import FormError, answer, names_in, plain_name

FOLDER = "pools"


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


def listed_sizes(text: str, names: list[str], size_pattern: str = "[1-9][0-9]*") -> list[str]:
    """Match by name, since a user cannot see in which order Galaxy hands over the datasets."""
    sizes: dict[str, str] = {}
    for line in filter(None, map(str.strip, text.splitlines())):
        match = re.fullmatch(rf"(.*[^\s,;:=])[\s,;:=]+({size_pattern})", line)
        if not match:
            raise FormError(f"cannot read the pool size {line!r}. Write a name and its size, as in: north 20")
        name = known_name(match[1], names, "the pool sizes")
        if sizes.setdefault(name, match[2]) != match[2]:
            raise FormError(f"the pool sizes list {name} twice. Give each dataset its own name, and list it once.")
    if missing := [name for name in names if name not in sizes]:
        raise FormError(f"the pool sizes leave out {', '.join(missing)}. Add a line for each pool and control.")
    return [sizes[name] for name in names]


def known_name(typed: str, names: list[str], field: str) -> str:
    if typed not in names and plain_name(typed) not in names:
        raise FormError(f"{field} list {typed!r}, but the pools are {', '.join(names)}.")
    return typed if typed in names else plain_name(typed)


def haploids(form: dict[str, Any], names: list[str]) -> list[str]:
    if form["sizes"] == "unknown":
        return ["unknown"] * len(names)
    individuals = (
        [form["individuals"]] * len(names) if form["sizes"] == "same" else listed_sizes(form["individuals"], names)
    )
    return [str(int(size) * form["ploidy"]) for size in individuals]


def link(dataset: dict[str, str], name: str) -> str:
    path = f"{FOLDER}/{name}.{dataset['format']}"
    os.symlink(dataset["path"], path)
    if os.path.isfile(dataset["index"]):  # without one, ebcore makes its own
        os.symlink(dataset["index"], path + (".crai" if dataset["format"] == "cram" else ".bai"))
    return path


def samples_of(path: str) -> list[str]:
    import pysam  # which comes with ebcore

    with pysam.AlignmentFile(path, check_sq=False) as file:
        return [group["SM"].strip() for group in file.header.to_dict().get("RG", []) if "SM" in group]


def alignment_arguments(form: dict[str, Any]) -> tuple[list[str], list[str], list[str]]:
    """The arguments; each pool's name as the user knows it; and as ebcore does."""
    # A control may be chosen among the pools too, as when it is an element of their collection.
    controls, pooled = ({dataset["path"] for dataset in form[key]} for key in ("controls", "pools"))
    datasets = form["pools"] + [dataset for dataset in form["controls"] if dataset["path"] not in pooled]
    labels = [plain_name(dataset["name"]) for dataset in datasets]
    names, is_control = distinct(labels), [dataset["path"] in controls for dataset in datasets]
    os.mkdir(FOLDER)
    paths = [link(dataset, name) for dataset, name in zip(datasets, names, strict=True)]
    if not form["by_sample"]:
        rows = zip(names, paths, haploids(form, labels), ["yes" if own else "no" for own in is_control], strict=True)
        Path("samples.tsv").write_text(
            "".join("\t".join(row) + "\n" for row in [("name", "path", "haploids", "control"), *rows]), "utf-8"
        )
        return ["--samples=samples.tsv"], labels, names
    samples = [samples_of(path) for path in paths]
    names = list(dict.fromkeys(sample for own in samples for sample in own))
    arguments = [
        f"--control={name}" for own, control in zip(samples, is_control, strict=True) for name in own if control
    ]
    return (
        ["--by-sample", f"--haploids={','.join(haploids(form, names)) or 'unknown'}", *arguments, *paths],
        names,
        names,
    )


def arguments(form: dict[str, Any]) -> list[str]:
    """The pools of a pileup or sync file are known to ebcore alone, which then checks their names and number."""
    words, labels, names = alignment_arguments(form) if "pools" in form else ([], [], [])
    if form["grouping"] == "all":
        if not names:
            raise FormError("list the names of the replicates, since they are columns of one dataset.")
        controls = {plain_name(dataset["name"]) for dataset in form["controls"]}
        words.append(f"--replicates={','.join(name for name in names if name not in controls)}")
    for line in filter(str.strip, form.get("libraries", "").splitlines()):
        typed = names_in(line)
        words.append(
            f"--replicates={','.join(known_name(name, names, 'the replicates') if names else name for name in typed)}"
        )
    for contig, text in form["contigs"]:
        is_positional = re.fullmatch(r"\s*(\d+|unknown)\s*", text) or not names
        sizes = names_in(text) if is_positional else listed_sizes(text, labels, r"[0-9]+|unknown")
        words.append(f"--contig-haploids={contig.strip()}={','.join(sizes)}")
    return words


if __name__ == "__main__":
    answer(arguments)
