"""The public functions."""

from __future__ import annotations

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from ebcore.arguments import check_one_study, count_tables, pool_sizes, regression_of, two_groups
from ebcore.calling.roles import Roles
from ebcore.checks import gravest_first, messages_of, run_checks
from ebcore.checks.comparison import FittedComparison
from ebcore.comparison.comparer import compare_in_memory
from ebcore.comparison.groups import Design
from ebcore.comparison.scored import Unfit
from ebcore.errors import OptionError
from ebcore.models import model_named
from ebcore.options.commands import CallOptions, CompareOptions, DiversityOptions
from ebcore.options.declaring import Command
from ebcore.options.groups import ComparisonTest, ModelOptions
from ebcore.outputs.diversity.outcome import MeasuredWindows
from ebcore.paper.prior import UniformPrior
from ebcore.pipeline.call import call
from ebcore.pipeline.compare import compare
from ebcore.pipeline.diversity import diversity
from ebcore.results.calls import CallArrays, CountCalls, FileCalls
from ebcore.results.comparison import ComparisonArrays, CountComparison, FileComparison, shared_fields
from ebcore.results.diversity import FileDiversity
from ebcore.results.frames import Collected

Path = str | os.PathLike[str]
Function = TypeVar("Function", bound=Callable[..., Any])


def _takes_options_of(command: type[Command]) -> Callable[[Function], Function]:
    """Show a command's options in the signature and the help of a function that takes them as `**options`."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *parameters, _ = signature.parameters.values()
        lines = []
        for name, option in command.options().items():
            if name not in signature.parameters:
                parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default))
            text = f"{name}: {option.long_flag}. {option.help}"
            lines.append(textwrap.fill(text, 116, initial_indent=" " * 8, subsequent_indent=" " * 12))
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        function.__doc__ = f"{function.__doc__}\n    Args:\n" + "\n".join(lines)
        return function

    return decorate


@_takes_options_of(CallOptions)
def call_files(inputs: Path | Iterable[Path] = (), **options: Any) -> FileCalls:
    """Do what `ebcore call` does, and return the called alleles as arrays.

    Give a list where the command takes commas or a repeated option. No VCF is written unless `output` is given, and
    no progress is shown unless `progress` is true. Warnings also go to the logger "ebcore".

    Raises:
        EbcoreError: An option, an input, an output or the cluster is at fault. No output file is then changed.
    """
    inspect.signature(call_files).bind(inputs, **options)  # a TypeError for an unknown argument
    arrays = CallArrays()
    return arrays.result(call(CallOptions.of({"inputs": inputs, **options}), [arrays]))


@_takes_options_of(CompareOptions)
def compare_files(input: Path, samples: Path, **options: Any) -> FileComparison:
    """Do what `ebcore compare` does, and return the tested alleles as arrays.

    No table is written unless `output` is given, and no progress is shown unless `progress` is true. Warnings also go
    to the logger "ebcore".

    Raises:
        EbcoreError: An option, an input or an output is at fault. No output file is then changed.
    """
    inspect.signature(compare_files).bind(input, samples, **options)  # a TypeError for an unknown argument
    arrays = ComparisonArrays()
    return arrays.result(compare(CompareOptions.of({"input": input, "samples": samples, **options}), [arrays]))


@_takes_options_of(DiversityOptions)
def diversity_files(inputs: Path | Iterable[Path] = (), *, keep_pairs: bool = True, **options: Any) -> FileDiversity:
    """Do what `ebcore diversity` does, and return its tables as arrays.

    No table is written unless its path is given, and no progress is shown unless `progress` is true. Warnings also go
    to the logger "ebcore". Without `keep_pairs`, the table of pairs stays empty, which saves memory with many pools.

    Raises:
        EbcoreError: An option, an input, an output or the cluster is at fault. No output file is then changed.
    """
    inspect.signature(diversity_files).bind(inputs, **options)  # a TypeError for an unknown argument
    batches = Collected[MeasuredWindows]()
    outcome = diversity(DiversityOptions.of({"inputs": inputs, **options}), [batches], keep_pairs)
    return FileDiversity.of(outcome, batches)


def call_counts(
    alt: ArrayLike,
    depth: ArrayLike,
    haploids: ArrayLike | str,
    *,
    fdr: float = ModelOptions.fdr,
    max_lfdr: float | None = None,
    model: str = ModelOptions.model,
    error_rate: float | None = None,
    estimator: str = ModelOptions.estimator,
    prior: UniformPrior | None = None,
) -> CountCalls:
    """Find the sites that vary, at a false discovery rate of `fdr`.

    Args:
        alt: Reads that show the allele, sites x pools; a flat array is one pool. Include the sites that show
            nothing, since the model learns from them. Choose the allele without looking at the counts, or give each
            non-reference base a row.
        depth: All reads, in the same shape.
        haploids: Chromosomes in a pool (20 diploids are 40): one number, or one for each pool. The adaptive
            model also takes "unknown".
        fdr, max_lfdr, model, error_rate, estimator: As for `call_files`.
        prior: For the paper's model, use this prior in place of an estimate.

    Raises:
        OptionError: An argument is malformed, out of range, or does not apply to the model.
    """
    options = ModelOptions.of(
        {"fdr": fdr, "max_lfdr": max_lfdr, "model": model, "error_rate": error_rate, "estimator": estimator}
    )
    chosen = model_named(options.model, prior)
    alts, depths = count_tables(alt, depth)
    roles = Roles.of(pool_sizes(haploids, alts.shape[1]))
    chosen.check_design([roles])
    scored = chosen.score_counts(options, alts, depths, roles)
    warnings = messages_of(gravest_first(run_checks(scored.evidence)))
    return CountCalls(scored.called, scored.lfdr, scored.qvalue, scored.fit, warnings)


def compare_counts(
    alt: ArrayLike,
    depth: ArrayLike,
    haploids: ArrayLike | str,
    groups: Iterable[Any] | None = None,
    *,
    pairs: Iterable[Any] | None = None,
    time: ArrayLike | None = None,
    lines: Iterable[Any] | None = None,
    covariate: ArrayLike | None = None,
    adjust: ArrayLike | None = None,
    outliers: bool = False,
    fdr: float = ComparisonTest.fdr,
    null: str = ComparisonTest.null,
) -> CountComparison:
    """Find the alleles that differ between pools, at a false discovery rate of `fdr`.

    Give one of `groups`, `time`, `covariate` and `outliers`.

    Args:
        alt: Reads that show the allele, alleles x pools. Give all variants, since the null is learnt from them.
        depth: All reads, in the same shape. Missing data has an `alt` and a `depth` of 0.
        haploids: Chromosomes in a pool (20 diploids are 40) or "unknown": one value, or one for each pool.
        groups: For each pool, one of two labels. The label of the first pool is the first group.
        pairs: For each pool, a label that it shares with its partner in the other group, or None.
        time: For each pool, its generation.
        lines: For each pool of a time series, the label of its line, or None for a founder of all.
        covariate: For each pool, the number that alleles are to follow.
        adjust: For each pool, a number whose effects are not to be called; or several such columns.
        outliers, fdr, null: As for `compare_files`.

    Raises:
        OptionError: An argument is malformed, out of range or at odds with another, or no allele can be tested.
    """
    test = ComparisonTest.of({"fdr": fdr, "null": null})
    alts, depths = count_tables(alt, depth)
    sizes = pool_sizes(haploids, alts.shape[1])
    names = [f"pool {number}" for number in range(len(sizes))]
    check_one_study(groups, pairs, time, lines, covariate, adjust, outliers, test.null)
    distinct, sides, partners = two_groups(groups, pairs, len(sizes)) if groups is not None else ((), [], [])
    try:
        design = Design.of(sides, partners, sizes) if sides else regression_of(time, lines, covariate, adjust, sizes)
        comparer, scored, qvalue = compare_in_memory(design, alts, depths, test.null)
    except Unfit as error:
        raise OptionError(str(error)) from None
    return CountComparison(
        **shared_fields(comparer, scored.depth, scored.frequency, scored.effect),
        lfdr=scored.lfdr,
        qvalue=qvalue,
        called=qvalue <= test.fdr,
        groups=distinct,
        warnings=messages_of(gravest_first(run_checks(FittedComparison(comparer, names, sides, partners)))),
    )
