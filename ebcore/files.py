"""Calling from files."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from ebcore.arguments import Path, items_of, optional_path, path_of
from ebcore.errors import OptionError
from ebcore.inputs.pools import parse_haploids
from ebcore.options import Options
from ebcore.outputs.file_calls import ArraySink, FileCalls
from ebcore.pipeline.run import run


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
    sites: Path | None = None,
    contig_haploids: Mapping[str, int | str | Iterable[int | str]] | str | Iterable[str] = (),
    by_sample: bool = False,
    mnv: bool = False,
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
    sync_all_sites: bool = False,
    progress: bool = False,
) -> FileCalls:
    """Do what `ebcore call` does, and return the called alleles as arrays.

    Each argument means what the command's option of the same name does; see `ebcore call --help`. The differences:

    Args:
        inputs: BAM, CRAM or SAM files, one for each pool; or one pileup or sync file.
        haploids: Chromosomes in a pool (20 diploids are 40) or "unknown": one value, or one for each pool.
        replicates: The names of the pools that are libraries of one sample; or a list of such lists.
        contig_haploids: By contig, one size or one for each pool, as in {"X": [30, 40], "chrM": "unknown"}.
        scheduler: The address of a Dask scheduler, or a `distributed.Client`.
        output: Where to write the VCF; "-" is standard output. Without it, no VCF is written.
        progress: Show progress on standard error. Warnings always go to the logger "ebcore".

    Raises:
        EbcoreError: An option, an input, an output or the cluster is at fault. No output file is then changed.
    """
    options = Options(
        inputs=tuple(path_of("inputs", path) for path in items_of(inputs)),
        samples=optional_path("samples", samples),
        reference=optional_path("reference", reference),
        haploids=tuple(_pool_size(size) for size in items_of(haploids)),
        pool_names=tuple(map(str, items_of(pool_names))),
        control=tuple(map(str, items_of(control))),
        replicates=_groups(replicates),
        primers=optional_path("primers", primers),
        min_frequency=min_frequency,
        sites=optional_path("sites", sites),
        contig_haploids=_contig_sizes(contig_haploids),
        by_sample=bool(by_sample),
        mnv=bool(mnv),
        fdr=fdr,
        max_lfdr=max_lfdr,
        model=model,
        estimator=estimator,
        error_rate=error_rate,
        regions=tuple(map(str, items_of(regions))),
        regions_file=optional_path("regions_file", regions_file),
        min_mapq=min_mapq,
        min_baseq=min_baseq,
        indels=bool(indels),
        near_misses=bool(near_misses),
        threads=threads,
        scheduler=scheduler,
        chunk_size=chunk_size,
        output=optional_path("output", output),
        table=optional_path("table", table),
        summary=optional_path("summary", summary),
        report=optional_path("report", report),
        sync=optional_path("sync", sync),
        sync_all_sites=bool(sync_all_sites),
    )
    arrays = ArraySink()
    return arrays.result(run(options, progress, [arrays]))


def _contig_sizes(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        return tuple(f"{contig}={','.join(map(str, items_of(sizes)))}" for contig, sizes in value.items())
    return tuple(map(str, items_of(value)))


def _groups(value: Any) -> tuple[tuple[str, ...], ...]:
    items = items_of(value)
    if items and all(isinstance(item, str) and "," not in item for item in items):
        items = [items]
    return tuple(tuple(map(str, item.split(",") if isinstance(item, str) else items_of(item))) for item in items)


def _pool_size(value: Any) -> int | None:
    try:
        return parse_haploids(str(value))
    except ValueError as error:
        raise OptionError(f"haploids: {error}") from None
