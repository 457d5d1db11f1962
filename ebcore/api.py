"""The public functions."""

from __future__ import annotations

import inspect
import os
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from ebcore.arguments import count_tables, labels_by_pool, pool_sizes
from ebcore.calling.roles import Roles
from ebcore.checks import gravest_first, messages_of, run_checks
from ebcore.checks.comparison import FittedComparison
from ebcore.comparison.comparer import Unfit, compare_in_memory, design_of
from ebcore.errors import OptionError
from ebcore.models import model_named
from ebcore.options.commands import CallOptions, CompareOptions
from ebcore.options.declaring import Command
from ebcore.options.groups import ComparisonTest, ModelOptions
from ebcore.paper.prior import UniformPrior
from ebcore.pipeline.call import call
from ebcore.pipeline.compare import compare
from ebcore.results import CallArrays, ComparisonArrays, CountCalls, CountComparison, FileCalls, FileComparison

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
    groups: Iterable[Any],
    *,
    pairs: Iterable[Any] | None = None,
    fdr: float = ComparisonTest.fdr,
    null: str = ComparisonTest.null,
) -> CountComparison:
    """Find the alleles that differ between two groups of pools, at a false discovery rate of `fdr`.

    Args:
        alt: Reads that show the allele, alleles x pools. Give all variants, since the null is learnt from them.
        depth: All reads, in the same shape. Missing data has an `alt` and a `depth` of 0.
        haploids: Chromosomes in a pool (20 diploids are 40) or "unknown": one value, or one for each pool.
        groups: For each pool, one of two labels. The label of the first pool is the first group.
        pairs: For each pool, a label that it shares with its partner in the other group, or None.
        fdr, null: As for `compare_files`.

    Raises:
        OptionError: An argument is malformed or out of range, or there are too few alleles to learn from.
    """
    test = ComparisonTest.of({"fdr": fdr, "null": null})
    alts, depths = count_tables(alt, depth)
    pools = alts.shape[1]
    labels = labels_by_pool("groups", groups, pools)
    partners = labels_by_pool("pairs", [None] * pools if pairs is None else pairs, pools)
    distinct = list(dict.fromkeys(labels))
    if len(distinct) != 2 or None in distinct:
        raise OptionError(f"groups must give each pool one of two labels, not {distinct[:10]}")
    sides = [distinct.index(label) for label in labels]
    pair_names = ["" if partner is None else str(partner) for partner in partners]
    try:
        compared = compare_in_memory(design_of(sides, pair_names, pool_sizes(haploids, pools)), alts, depths, test.null)
    except Unfit as error:
        raise OptionError(str(error)) from None
    names = [f"pool {number}" for number in range(pools)]
    warnings = gravest_first(run_checks(FittedComparison(compared.comparer, names, sides, pair_names)))
    return CountComparison(
        depth=compared.comparer.fit.design.by_group(depths),
        frequency=compared.frequency,
        difference=compared.frequency[:, 1] - compared.frequency[:, 0],
        difference_low=compared.interval[:, 0],
        difference_high=compared.interval[:, 1],
        lfdr=compared.lfdr,
        qvalue=compared.qvalue,
        called=compared.qvalue <= test.fdr,
        groups=(distinct[0], distinct[1]),
        effective_haploids=compared.comparer.fit.effective_sizes(),
        warnings=messages_of(warnings),
    )
