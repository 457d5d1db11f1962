"""Works out the pools of a run from its options: their names, files, sizes and roles."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ebcore.errors import InputError, OptionError
from ebcore.inputs.opening import InputFile
from ebcore.inputs.pools import Pool, names_from_paths, sample_of
from ebcore.inputs.sheets import read_sheet
from ebcore.inputs.text.columns import Layout
from ebcore.options.groups import Design
from ebcore.wording import some_of

_MAX_POOLS = 10_000  # the sample that the model is fitted to must still hold a few alleles of each stratum


def read_pools(path: str) -> list[Pool]:
    """The pools of a sample sheet."""
    entries = read_sheet(path, ("name", "path", "haploids"), ("control", "replicate_of"))
    return [Pool(own.name, own.paths, own.haploids, own.control, own.replicate_of or None) for own in entries]


class Study:
    """The input files of a run. Which pools they make depends on their format, so there is a method for each."""

    def __init__(self, inputs: Sequence[str], design: Design) -> None:
        self._design, self._sheet = design, None
        if design.samples is not None:
            if inputs or design.haploids or design.pool_names:
                raise OptionError(
                    "--samples takes the place of input files, --haploids and --pool-names; give one or the other"
                )
            self._sheet = read_pools(design.samples)
        elif not inputs:
            raise OptionError("no input: give BAM, CRAM or SAM files, a pileup, a sync file, or --samples")
        elif not design.haploids:
            raise OptionError(
                "--haploids is needed, and has no default. It counts the genome copies in each pool: "
                "20 diploid flies are 40. For a tumour or a virus, give 'unknown'."
            )
        self.sizes = [pool.haploids for pool in self._sheet] if self._sheet else list(design.haploids)
        self.paths = [path for pool in self._sheet for path in pool.paths] if self._sheet else list(inputs)

    def check_distinct(self) -> None:
        seen: dict[object, str] = {}
        for path in self.paths:
            identity = _file_identity(path) or path
            if identity in seen:
                also = "" if seen[identity] == path else f" (also as {seen[identity]})"
                raise InputError(f"{path} is given twice{also}, so its reads would count twice. Give each file once.")
            seen[identity] = path

    def check_present(self) -> None:
        """A mistyped last path should not wait until all the files before it are indexed."""
        for path in self.paths:
            if path != "-" and not os.access(path, os.R_OK):
                InputFile(path).close()  # which says what is wrong

    def pools_by_file(self) -> list[Pool]:
        """Those of the sheet; or one for each file of alignments, whatever its read groups say."""
        if self._sheet:
            return self._with_roles(self._sheet)
        names = names_from_paths(self.paths)
        return self._pools(names, [(path,) for path in self.paths], f"there are {len(names)} input files")

    def pools_by_sample(self, samples_by_file: Sequence[Mapping[str, str]]) -> list[Pool]:
        """One for each sample, in the order of `sample_names`."""
        paths: dict[str, dict[str, None]] = {sample: {} for sample in sample_names(samples_by_file)}
        for path, samples in zip(self.paths, samples_by_file, strict=True):
            for group, sample in samples.items() or [("", "")]:
                if not sample:
                    lack = f"its read group {group!r} names no sample (SM)" if group else "it has no read groups"
                    raise InputError(f"{path} does not suit --by-sample: {lack}. Mend it with `samtools addreplacerg`.")
                paths[sample][path] = None
        fact = f"the read groups have {len(paths)} samples ({some_of(list(paths))})"
        return self._pools(list(paths), [tuple(own) for own in paths.values()], fact)

    def pools_by_column(self, name: str, layout: Layout) -> list[Pool]:
        """Those of a pileup or sync file."""
        if self._sheet:
            if (layout.pools or 1) != 1:
                raise InputError(
                    f"{name} holds {layout.pools} pools; give it directly, with --haploids, and not in a sheet"
                )
            return self._with_roles(self._sheet)
        count = layout.pools or max(len(self._design.haploids), len(self._design.pool_names))
        names = layout.names or [f"pool{number + 1}" for number in range(count)]
        return self._pools(names, [tuple(self.paths)] * count, f"{name} holds {count} pools")

    def _pools(self, names: Sequence[str], paths: Sequence[tuple[str, ...]], fact: str) -> list[Pool]:
        """`fact` tells a user why there are so many."""
        sizes, given_names = self._design.haploids, self._design.pool_names
        if len(sizes) not in (1, len(names)):
            raise OptionError(f"--haploids has {len(sizes)} sizes, but {fact}. Give one size, or one for each pool.")
        if len(given_names) not in (0, len(names)):
            raise OptionError(f"--pool-names has {len(given_names)} names, but {fact}. Give one for each pool.")
        sizes *= len(names) // len(sizes)
        return self._with_roles([Pool(*pool) for pool in zip(given_names or names, paths, sizes, strict=True)])

    def _with_roles(self, pools: list[Pool]) -> list[Pool]:
        """Note which pools are controls and replicates, and check the pools as a whole."""
        design = self._design
        if len(pools) > _MAX_POOLS:
            raise OptionError(f"there are {len(pools):,} pools, and the limit is {_MAX_POOLS:,}. Call them in groups.")
        names = Counter(pool.name for pool in pools)
        for name, times in names.items():
            if times > 1:
                raise OptionError(f"{times} pools are named {name!r}. Give each its own name with --pool-names.")
            if not name.strip() or not name.isprintable():
                raise OptionError(f"a VCF cannot hold the pool name {name!r}. Give it another with --pool-names.")
        for flag, named in (("--control", design.control), *(("--replicates", group) for group in design.replicates)):
            for name in named:
                if name not in names:
                    known = some_of(list(names))
                    raise OptionError(f"{flag} {name!r} is not the name of a pool. The pools are {known}.")
        pools = [
            replace(pool, control=design.has_controls and (pool.control or pool.name in design.control))
            for pool in pools
        ]
        if all(pool.control for pool in pools):
            raise OptionError("every pool is a control, so there is nothing to call. Leave at least one as it is.")
        return _with_samples(pools, design.replicates)


def sample_names(samples_by_file: Sequence[Mapping[str, str]]) -> list[str]:
    """In the order of the headers. Each file gives its samples by read group."""
    return list(dict.fromkeys(sample for samples in samples_by_file for sample in samples.values() if sample))


def _file_identity(path: str) -> tuple[int, int] | None:
    try:
        status = os.fstat(0) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def _with_samples(pools: list[Pool], replicates: Sequence[Sequence[str]]) -> list[Pool]:
    """Give the libraries of one sample its name. A pool without a replicate has none."""
    stated = {pool.name: pool.sample for pool in pools if pool.sample}
    if stated and replicates:
        raise OptionError(
            "the sheet has a column replicate_of, which takes the place of --replicates; give one of them"
        )
    for group in replicates:
        if len(group) < 2:
            raise OptionError(f"--replicates {','.join(group)} needs two pools or more, with commas between them.")
        for name in group:
            if name in stated:
                raise OptionError(f"--replicates names {name!r} twice. List each sample's libraries once, together.")
            stated[name] = group[0]

    samples = [sample_of(pool.name, stated) for pool in pools]
    libraries: dict[str, list[Pool]] = {}
    for pool, sample in zip(pools, samples, strict=True):
        libraries.setdefault(sample, []).append(pool)
    for first, *others in libraries.values():
        for other in others:
            if (other.haploids, other.control) != (first.haploids, first.control):
                raise OptionError(
                    f"{first.name!r} and {other.name!r} are libraries of one sample, so they must have the same "
                    "haploids, and both or neither must be a control."
                )
    return [
        replace(pool, sample=sample if len(libraries[sample]) > 1 else None)
        for pool, sample in zip(pools, samples, strict=True)
    ]
