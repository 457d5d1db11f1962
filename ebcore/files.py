"""Calling from files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from ebcore.errors import OptionError
from ebcore.inputs.user_tables.pools import parse_haploids
from ebcore.options import Options
from ebcore.outputs.file_calls import ArraySink, FileCalls
from ebcore.pipeline.run import run

Path = str | os.PathLike[str]


def call_files(
    inputs: Path | Iterable[Path] = (),
    *,
    reference: Path | None = None,
    haploids: int | str | Iterable[int | str] | None = None,
    samples: Path | None = None,
    pool_names: Iterable[str] = (),
    control: str | Iterable[str] = (),
    replicates: Iterable[str] | Iterable[Iterable[str]] = (),
    primers: Path | None = None,
    min_frequency: float | None = None,
    fdr: float = Options.fdr,
    max_lfdr: float | None = None,
    model: str = Options.model,
    estimator: str = Options.estimator,
    error_rate: float | None = None,
    regions: str | Iterable[str] = (),
    regions_file: Path | None = None,
    min_mapq: int = Options.min_mapq,
    min_baseq: int = Options.min_baseq,
    indels: bool = True,
    near_misses: bool = False,
    threads: int = Options.threads,
    scheduler: Any = None,
    chunk_size: int | None = None,
    output: Path | None = None,
    table: Path | None = None,
    summary: Path | None = None,
    report: Path | None = None,
    sync: Path | None = None,
    progress: bool = False,
) -> FileCalls:
    """Do what `ebcore call` does, and return the called alleles as arrays.

    Each argument means what the command's option of the same name does; see `ebcore call --help`. The differences:

    Args:
        inputs: BAM, CRAM or SAM files, one for each pool; or one pileup or sync file.
        haploids: Chromosomes in a pool (20 diploids are 40) or "unknown": one value, or one for each pool.
        replicates: The names of the pools that are libraries of one sample; or a list of such lists.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`.
        output: Where to write the VCF; "-" is standard output. Without it, no VCF is written.
        progress: Show progress on standard error. Warnings always go to the logger "ebcore".

    Raises:
        EbcoreError: An option, an input, an output or the cluster is at fault. No output file is then changed.
    """
    options = Options(
        inputs=tuple(_path("inputs", path) for path in _items(inputs)),
        samples=_optional_path("samples", samples),
        reference=_optional_path("reference", reference),
        haploids=tuple(_pool_size(size) for size in _items(haploids)),
        pool_names=tuple(map(str, _items(pool_names))),
        control=tuple(map(str, _items(control))),
        replicates=_groups(replicates),
        primers=_optional_path("primers", primers),
        min_frequency=min_frequency,
        fdr=fdr,
        max_lfdr=max_lfdr,
        model=model,
        estimator=estimator,
        error_rate=error_rate,
        regions=tuple(map(str, _items(regions))),
        regions_file=_optional_path("regions_file", regions_file),
        min_mapq=min_mapq,
        min_baseq=min_baseq,
        indels=bool(indels),
        near_misses=bool(near_misses),
        threads=threads,
        scheduler=scheduler,
        chunk_size=chunk_size,
        output=_optional_path("output", output),
        table=_optional_path("table", table),
        summary=_optional_path("summary", summary),
        report=_optional_path("report", report),
        sync=_optional_path("sync", sync),
    )
    arrays = ArraySink()
    return arrays.result(run(options, progress, [arrays]))


def _items(value: Any) -> list[Any]:
    if value is None:
        return []
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def _groups(value: Any) -> tuple[tuple[str, ...], ...]:
    items = _items(value)
    if items and all(isinstance(item, str) and "," not in item for item in items):
        items = [items]
    return tuple(tuple(map(str, item.split(",") if isinstance(item, str) else _items(item))) for item in items)


def _path(name: str, value: Any) -> str:
    try:
        return os.fsdecode(value)
    except TypeError:
        raise OptionError(f"{name} must be a path, not {value!r}") from None


def _optional_path(name: str, value: Any) -> str | None:
    return None if value is None else _path(name, value)


def _pool_size(value: Any) -> int | None:
    try:
        return parse_haploids(str(value))
    except ValueError as error:
        raise OptionError(f"haploids: {error}") from None
