"""Every option of a run on files, with its default and its checks."""

from __future__ import annotations

import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from ebcore.errors import OptionError
from ebcore.option_checks import check_bases, check_choice, check_error_rate, check_number, check_whole

# The models that give a local fdr, each with its default max_lfdr; and those that give p-values.
MAX_LFDR = {"adaptive": 0.5, "paper": 1.0}
MODELS = (*MAX_LFDR, "snver", "meta")
ESTIMATORS = ("moments", "likelihood")
MAX_POOLS = 10_000
NULLS = ("empirical", "replicates")


@dataclass(frozen=True)
class Options:
    inputs: tuple[str, ...] = ()
    samples: str | None = None
    reference: str | None = None
    haploids: tuple[int | None, ...] = ()
    pool_names: tuple[str, ...] = ()
    control: tuple[str, ...] = ()
    fdr: float = 0.05
    max_lfdr: float | None = None
    model: str = "adaptive"
    estimator: str = "moments"
    error_rate: float | None = None
    regions: tuple[str, ...] = ()
    regions_file: str | None = None
    min_mapq: int = 20
    min_baseq: int = 13
    indels: bool = True
    near_misses: bool = False
    primers: str | None = None
    replicates: tuple[tuple[str, ...], ...] = ()
    min_frequency: float | None = None
    sites: str | None = None
    contig_haploids: tuple[str, ...] = ()  # each as in X=30,40
    by_sample: bool = False
    mnv: bool = False
    # None of the rest changes the records.
    threads: int = 1
    scheduler: Any = None
    chunk_size: int | None = None
    output: str | None = None
    table: str | None = None
    summary: str | None = None
    report: str | None = None
    sync: str | None = None
    sync_all_sites: bool = False

    def __post_init__(self) -> None:
        check_model_options(self.model, self.estimator, self.fdr, self.max_lfdr, self.error_rate)
        for name, low, high in (("min_mapq", 0, 255), ("min_baseq", 0, 93), ("threads", 1, 1024)):
            object.__setattr__(self, name, check_whole(_flag(name), getattr(self, name), low, high))
        if self.chunk_size is not None:
            object.__setattr__(self, "chunk_size", check_bases("--chunk-size", self.chunk_size, 1 << 24))
        if isinstance(self.scheduler, str) and not self.scheduler.strip():  # as from a shell variable that is not set
            raise OptionError("--scheduler is empty. Give the address of a Dask scheduler, or leave the option out.")
        if self.min_frequency is not None:
            check_number("--min-frequency (a fraction: 0.03 for 3%)", self.min_frequency)
            if self.model != "adaptive":
                raise OptionError(f"--min-frequency does not apply to --model {self.model}. Leave one of them out.")
        for name in ("fdr", "max_lfdr", "error_rate", "min_frequency"):  # JSON takes no NumPy numbers
            if getattr(self, name) is not None:
                object.__setattr__(self, name, float(getattr(self, name)))
        if self.contig_haploids and self.model != "adaptive":
            raise OptionError(f"--contig-haploids does not apply to --model {self.model}. Leave one of them out.")
        if self.sync_all_sites and self.sync is None:
            raise OptionError("--sync-all-sites needs --sync, the file to write.")
        if self.by_sample and self.samples is not None:
            raise OptionError(
                "--by-sample takes the pools from the read groups, and --samples from a sheet; give one of them."
            )
        for name in self.pool_names:
            if "," in name or name != name.strip():  # the command in the header could not repeat the run
                raise OptionError(f"the pool name {name!r} has a comma or outer spaces. Rename it, or use a sheet.")

    def side_files(self) -> list[str]:
        """The files that a run reads beside its reads."""
        paths = self.reference, self.samples, self.regions_file, self.primers, self.sites
        return [path for path in paths if path is not None]

    def outputs(self) -> dict[str, str | None]:
        return {name: getattr(self, name) for name in ("output", "table", "summary", "report", "sync")}

    def settings(self) -> dict[str, Any]:
        """The options that decide the records."""
        return _up_to_threads(self)

    def command(self) -> str:
        """A command that gives the same records; without threads and outputs, so that equal runs give equal files."""
        words = ["ebcore", "call"]
        for name, value in self.settings().items():
            if name == "inputs" or (value == getattr(Options, name) and name not in ("fdr", "model")):
                continue
            if isinstance(value, bool):
                words.append("--no-indels" if name == "indels" else _flag(name))
            elif name in ("haploids", "pool_names"):
                words += _option(_flag(name), ",".join("unknown" if item is None else str(item) for item in value))
            else:
                for item in value if isinstance(value, tuple) else [value]:
                    text = ",".join(item) if isinstance(item, tuple) else str(item)
                    words += _option("--region" if name == "regions" else _flag(name), text)
        return _as_command(words, self.inputs)


@dataclass(frozen=True)
class CompareOptions:
    input: str = ""
    samples: str = ""
    groups: tuple[str, ...] = ()
    fdr: float = Options.fdr
    null: str = "empirical"
    window: int | None = None
    regions: tuple[str, ...] = ()
    regions_file: str | None = None
    # None of the rest changes the results.
    threads: int = 1
    output: str | None = None
    peaks: str | None = None
    summary: str | None = None
    report: str | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "fdr", check_number("fdr (a fraction: 0.05 for 5%)", self.fdr))
        check_choice("null", self.null, NULLS)
        object.__setattr__(self, "threads", check_whole("--threads", self.threads, 1, 1024))
        if self.window is not None:
            object.__setattr__(self, "window", check_bases("--window", self.window, 1 << 32))
        elif self.peaks is not None:
            raise OptionError("--peaks needs --window: the bases to average over, such as 1000000 for a cross.")
        if self.groups and (len(self.groups) != 2 or self.groups[0] == self.groups[1]):
            raise OptionError(
                f"--groups takes two different groups, as in control,case; not {','.join(self.groups)!r}."
            )
        if [self.input, self.samples, self.regions_file].count("-") > 1:
            raise OptionError("standard input can be read only once. Give '-' for one file, and paths for the others.")

    def outputs(self) -> dict[str, str | None]:
        return {name: getattr(self, name) for name in ("output", "peaks", "summary", "report")}

    def settings(self) -> dict[str, Any]:
        return _up_to_threads(self)

    def command(self) -> str:
        words = ["ebcore", "compare", *_option("--samples", self.samples), "--fdr", str(self.fdr), "--null", self.null]
        words += _option("--groups", ",".join(self.groups)) if self.groups else []
        words += ["--window", str(self.window)] if self.window else []
        words += [word for region in self.regions for word in _option("--region", region)]
        words += _option("--regions-file", self.regions_file) if self.regions_file else []
        return _as_command(words, [self.input])


def _up_to_threads(options: Options | CompareOptions) -> dict[str, Any]:
    names = [field.name for field in fields(options)]
    return {name: getattr(options, name) for name in names[: names.index("threads")]}


def _as_command(words: list[str], inputs: Sequence[str]) -> str:
    end_of_options = ["--"] * any(path.startswith("-") and path != "-" for path in inputs)
    return " ".join(map(_quoted, [*words, *end_of_options, *inputs]))


def check_model_options(
    model: str, estimator: str, fdr: float, max_lfdr: float | None, error_rate: float | None
) -> None:
    check_choice("model", model, MODELS)
    check_choice("estimator", estimator, ESTIMATORS)
    check_number("fdr (a fraction: 0.05 for 5%)", fdr)
    if model != "paper" and estimator != "moments":
        raise OptionError(f"estimator applies only to model 'paper', not to {model!r}")
    if max_lfdr is not None:
        check_number("max_lfdr", max_lfdr, closed=True)
        if model not in MAX_LFDR:
            raise OptionError(f"max_lfdr does not apply to model {model!r}, which has no local fdr")
    if error_rate is not None:
        check_error_rate(error_rate)


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _option(flag: str, value: str) -> list[str]:
    return [f"{flag}={value}"] if value.startswith("-") and value != "-" else [flag, value]


def _quoted(word: str) -> str:
    """For a shell, and on one line whatever the word holds."""
    if word.isprintable():
        return shlex.quote(word)
    letters = (chr(byte) if 32 <= byte < 127 and byte not in b"'\\" else f"\\x{byte:02x}" for byte in os.fsencode(word))
    return f"$'{''.join(letters)}'"
