"""Turn what a Galaxy form says of the pools into arguments of `ebcore call` or `ebcore diversity`, one a line.

python3 describe_pools.py form.json > arguments

Alignments are linked under their pools' names, and listed in a sheet.
"""

from __future__ import annotations

import os
from itertools import compress
from operator import not_
from pathlib import Path
from typing import Any

from forms import (
    SHEET,
    FormError,
    answer,
    contig_arguments,
    known_name,
    link,
    listed_sizes,
    names_in,
    pool_name,
    shared_arguments,
)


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


def haploids(form: dict[str, Any], names: list[str]) -> list[str]:
    if form["sizes"] == "unknown":
        return ["unknown"] * len(names)
    individuals = (
        [form["individuals"]] * len(names)
        if form["sizes"] == "same"
        else listed_sizes("--haploids", form["individuals"], names)
    )
    return [str(int(size) * form["ploidy"]) for size in individuals]


def link_alignments(dataset: dict[str, str], name: str) -> str:
    path = link(dataset["path"], f"{name}.{dataset['format']}")
    if os.path.isfile(dataset["index"]):  # without one, ebcore makes its own
        os.symlink(dataset["index"], path + (".crai" if dataset["format"] == "cram" else ".bai"))
    return path


def samples_of(path: str) -> list[str]:
    import pysam  # which comes with ebcore

    with pysam.AlignmentFile(path, check_sq=False) as file:
        return [group["SM"].strip() for group in file.header.to_dict().get("RG", []) if "SM" in group]


def alignment_arguments(form: dict[str, Any]) -> tuple[list[str], list[str], list[str], list[str]]:
    """The arguments; each pool's name as the user knows it, and as ebcore does; and those that are no controls."""
    # A control may be chosen among the pools too, as when it is an element of their collection.
    controls, pooled = ({dataset["path"] for dataset in form[key]} for key in ("controls", "pools"))
    datasets = form["pools"] + [dataset for dataset in form["controls"] if dataset["path"] not in pooled]
    labels = [pool_name(dataset["name"]) for dataset in datasets]
    names, is_control = distinct(labels), [dataset["path"] in controls for dataset in datasets]
    paths = [link_alignments(dataset, name) for dataset, name in zip(datasets, names, strict=True)]
    if not form["by_sample"]:
        rows = zip(names, paths, haploids(form, labels), ["yes" if own else "no" for own in is_control], strict=True)
        Path(SHEET).write_text(
            "".join("\t".join(row) + "\n" for row in [("name", "path", "haploids", "control"), *rows]), "utf-8"
        )
        return [f"--samples={SHEET}"], labels, names, [*compress(names, map(not_, is_control))]
    samples = [samples_of(path) for path in paths]
    names = list(dict.fromkeys(sample for own in samples for sample in own))
    controlled = [name for own in compress(samples, is_control) for name in own]
    words = ["--by-sample", f"--haploids={','.join(haploids(form, names)) or 'unknown'}", *paths]
    words += [f"--control={name}" for name in controlled]
    return words, names, names, [name for name in names if name not in controlled]


def column_arguments(form: dict[str, Any]) -> list[str]:
    """Of a pileup or sync file. Its pools are known to ebcore alone, which then checks their names and number."""
    sizes = [str(int(size) * form["ploidy"]) for size in names_in(form["individuals"])] if "ploidy" in form else []
    words = [f"--haploids={','.join(sizes) or 'unknown'}", *(f"--control={name}" for name in names_in(form["control"]))]
    return words + [f"--pool-names={','.join(names_in(form['pool_names']))}"] * bool(form["pool_names"].strip())


def arguments(form: dict[str, Any]) -> list[str]:
    words, labels, names, libraries = (
        alignment_arguments(form) if "pools" in form else (column_arguments(form), [], [], [])
    )
    if form["grouping"] == "all":
        if not names:
            raise FormError("the pools are columns of one dataset, so --replicates must list their names.")
        if len(libraries) < 2:
            raise FormError(
                f"there is only one library, {', '.join(libraries or names)}, and --replicates needs two or more of "
                "one sample. Add the others, or run the tool ebcore without replicates."
            )
        words.append(f"--replicates={','.join(libraries)}")
    for line in filter(str.strip, form.get("libraries", "").splitlines()):
        typed = names_in(line)
        words.append(
            f"--replicates={','.join(known_name(name, names, '--replicates') if names else name for name in typed)}"
        )
    return words + contig_arguments(form, labels, labels) + shared_arguments(form)


if __name__ == "__main__":
    answer(arguments)
