"""Works out the pools of a run from its options: their names, files, sizes and roles."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ebcore.errors import InputError, OptionError, some_of
from ebcore.inputs.bam.files import Opened
from ebcore.inputs.opening import InputFile
from ebcore.inputs.pools import Pool, names_from_paths, sample_of
from ebcore.inputs.sheet import read_sheet
from ebcore.inputs.text.columns import Layout
from ebcore.options import MAX_POOLS, Options

# As the SAM specification names them. The first make gaps hundreds of times as often.
_STUTTERING_PLATFORMS = frozenset({"IONTORRENT", "LS454", "ONT", "PACBIO", "ULTIMA"})
_STEADY_PLATFORMS = frozenset({"DNBSEQ", "ELEMENT", "ILLUMINA", "SINGULAR"})


def sheet_pools(options: Options) -> list[Pool] | None:
    """The pools of the sample sheet, if there is one."""
    if [*options.side_files(), *set(options.inputs)].count("-") > 1:
        raise OptionError("standard input can be read only once. Give '-' for one file, and paths for the others.")
    if options.samples is None:
        if not options.inputs:
            raise OptionError("no input: give BAM, CRAM or SAM files, a pileup, a sync file, or --samples")
        if not options.haploids:
            raise OptionError(
                "--haploids is needed, and has no default. It counts the chromosomes in each pool: "
                "20 diploid flies are 40. For a tumour or a virus, give 'unknown'."
            )
        return None
    if options.inputs or options.haploids or options.pool_names:
        raise OptionError(
            "--samples takes the place of input files, --haploids and --pool-names; give one or the other"
        )
    return read_sheet(options.samples)


def check_distinct(paths: Sequence[str]) -> None:
    seen: dict[object, str] = {}
    for path in paths:
        identity = file_identity(path) or path
        if identity in seen:
            also = "" if seen[identity] == path else f" (also as {seen[identity]})"
            raise InputError(f"{path} is given twice{also}, so its reads would count twice. Give each file once.")
        seen[identity] = path


def check_present(paths: Sequence[str]) -> None:
    """A mistyped last path should not wait until all the files before it are indexed."""
    for path in paths:
        if path != "-" and not os.access(path, os.R_OK):
            InputFile(path).close()  # which says what is wrong


def file_identity(path: str) -> tuple[int, int] | None:
    try:
        status = os.fstat(0) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_dev, status.st_ino


def alignment_pools(options: Options) -> list[Pool]:
    """One pool for each file, whatever its read groups say."""
    names = names_from_paths(options.inputs)
    return _pools(options, names, [(path,) for path in options.inputs], f"there are {len(names)} input files")


def sample_names(samples_by_file: Sequence[Mapping[str, str]]) -> list[str]:
    """In the order of the headers, which is that of their pools. Each file gives its samples by read group."""
    return list(dict.fromkeys(sample for samples in samples_by_file for sample in samples.values() if sample))


def sample_pools(options: Options, samples_by_file: Sequence[Mapping[str, str]]) -> list[Pool]:
    paths: dict[str, dict[str, None]] = {sample: {} for sample in sample_names(samples_by_file)}
    for path, samples in zip(options.inputs, samples_by_file, strict=True):
        for group, sample in samples.items() or [("", "")]:
            if not sample:
                lack = f"its read group {group!r} names no sample (SM)" if group else "it has no read groups"
                raise InputError(f"{path} does not suit --by-sample: {lack}. Mend it with `samtools addreplacerg`.")
            paths[sample][path] = None
    fact = f"the read groups have {len(paths)} samples ({some_of(list(paths))})"
    return _pools(options, list(paths), [tuple(own) for own in paths.values()], fact)


def merged_samples_warnings(files: Sequence[Opened]) -> list[str]:
    mixed = [(file.file.name, file.sample_names) for file in files if len(file.sample_names) > 1]
    return [
        f"{name} has {len(samples):,} samples ({some_of(samples)}), which count as one pool"
        f"{f', and so it is with {len(mixed) - 1:,} more files' * (len(mixed) > 1)}. --by-sample would part them."
        for name, samples in mixed[:1]
    ]


def mixed_platform_warnings(pools: Sequence[Pool], files: Mapping[str, Opened], by_sample: bool) -> list[str]:
    if not _are_unlike({platform.upper() for file in files.values() for platform in file.platforms.values()}):
        return []  # or thousands of samples in one file would each look through all its read groups
    for pool in pools:
        platforms = {
            platform.upper()
            for file in (files[path] for path in pool.paths)
            for group, platform in file.platforms.items()
            if platform and (not by_sample or file.samples[group] == pool.name)
        }
        if _are_unlike(platforms):
            return [
                f"Pool {pool.name!r} has reads of {some_of(sorted(platforms))}. One set of error rates is learnt for "
                "each pool, so many of its indels may be false. Give each platform as a pool of its own."
            ]
    return []


def _are_unlike(platforms: set[str]) -> bool:
    return bool(platforms & _STUTTERING_PLATFORMS and platforms & _STEADY_PLATFORMS)


def text_pools(options: Options, listed: list[Pool] | None, name: str, layout: Layout) -> list[Pool]:
    if listed is not None:
        if (layout.pools or 1) != 1:
            raise InputError(
                f"{name} holds {layout.pools} pools; give it directly, with --haploids, and not in a sheet"
            )
        return listed
    count = layout.pools or max(len(options.haploids), len(options.pool_names))
    names = layout.names or [f"pool{number + 1}" for number in range(count)]
    return _pools(options, names, [options.inputs] * count, f"{name} holds {count} pools")


def _pools(options: Options, names: Sequence[str], paths: Sequence[tuple[str, ...]], fact: str) -> list[Pool]:
    if len(options.haploids) not in (1, len(names)):
        raise OptionError(
            f"--haploids has {len(options.haploids)} sizes, but {fact}. Give one size, or one for each pool."
        )
    if len(options.pool_names) not in (0, len(names)):
        raise OptionError(f"--pool-names has {len(options.pool_names)} names, but {fact}. Give one for each pool.")
    sizes = options.haploids * (len(names) // len(options.haploids))
    return [Pool(*pool) for pool in zip(options.pool_names or names, paths, sizes, strict=True)]


def with_roles(options: Options, pools: list[Pool]) -> list[Pool]:
    """Mark the controls and the replicates, and check the pools as a whole."""
    if len(pools) > MAX_POOLS:
        raise OptionError(f"there are {len(pools):,} pools, and the limit is {MAX_POOLS:,}. Call them in groups.")
    names = Counter(pool.name for pool in pools)
    for name, times in names.items():
        if times > 1:
            raise OptionError(f"{times} pools are named {name!r}. Give each its own name with --pool-names.")
        if not name.strip() or not name.isprintable():
            raise OptionError(f"a VCF cannot hold the pool name {name!r}. Give it another with --pool-names.")
    for flag, named in (("--control", options.control), *(("--replicates", group) for group in options.replicates)):
        for name in named:
            if name not in names:
                raise OptionError(f"{flag} {name!r} is not the name of a pool. The pools are {some_of(list(names))}.")
    pools = [replace(pool, control=pool.control or pool.name in options.control) for pool in pools]
    if all(pool.control for pool in pools):
        raise OptionError("every pool is a control, so there is nothing to call. Leave at least one as it is.")
    pools = _with_samples(options, pools)
    if options.model != "adaptive" and any(pool.control or pool.sample or pool.haploids is None for pool in pools):
        raise OptionError(
            f"--model {options.model} needs pools of known size and takes no control or replicates. Leave --model out."
        )
    return pools


def _with_samples(options: Options, pools: list[Pool]) -> list[Pool]:
    """A sheet's replicate_of names a sample, or another pool. Only pools with a replicate keep a sample's name."""
    stated = {pool.name: pool.sample for pool in pools if pool.sample}
    if stated and options.replicates:
        raise OptionError(
            "the sheet has a column replicate_of, which takes the place of --replicates; give one of them"
        )
    for group in options.replicates:
        if len(group) < 2:
            raise OptionError(f"--replicates {','.join(group)} needs two pools or more, with commas between them.")
        for name in group:
            if name in stated:
                raise OptionError(f"--replicates names {name!r} twice. List each sample's libraries once, together.")
            stated[name] = group[0]

    libraries: dict[str, list[Pool]] = {}
    for pool in pools:
        libraries.setdefault(sample_of(pool.name, stated), []).append(pool)
    for first, *others in libraries.values():
        for other in others:
            if (other.haploids, other.control) != (first.haploids, first.control):
                raise OptionError(
                    f"{first.name!r} and {other.name!r} are libraries of one sample, so they must have the same "
                    "haploids, and both or neither must be a control."
                )
    samples = [sample_of(pool.name, stated) for pool in pools]
    return [
        replace(pool, sample=sample if len(libraries[sample]) > 1 else None)
        for pool, sample in zip(pools, samples, strict=True)
    ]
