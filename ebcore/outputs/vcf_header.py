"""The header of the VCF."""

from __future__ import annotations

import os
from urllib.parse import quote

from ebcore.inputs.contigs import is_writable_name
from ebcore.inputs.pools import Pool
from ebcore.outputs.outcome import Outcome
from ebcore.version import __version__
from ebcore.wording import printable

_FILTERS = {
    "PASS": "All filters passed",
    "MaxLFDR": "Not called: the local fdr is above --max-lfdr",
    "FDR": "Not called: the q-value is above --fdr",
    "InControl": "Not called: a control of 1 or 2 haploids carries the allele, or a clone has it in most reads",
    "ThinControl": "Not called: the reads of a control leave open whether it carries the allele",
    "FewReads": "Not called: listed in --sites, with too few reads of the allele to be tested",
    "InMNV": "Listed in --sites, and called as part of an MNV, which has a record of its own",
}
_LFDR = ("LFDR", "A", "Float", "Local false discovery rate: the probability that no pool carries the allele")
_PVALUE = ("PVALUE", "A", "Float", "P-value of the allele's reads, if all were sequencing errors")
_INFO = (
    ("QVALUE", "A", "Float", "The lowest false discovery rate at which the allele is called"),
    ("DP", "1", "Integer", "Reads counted, in all pools"),
    ("AF", "A", "Float", "Estimated frequency over all pools but controls, weighted by their sizes"),
)
_FORMAT = (
    ("GT", "1", "String", "Genotype; for a pool a summary: 0/0 absent, 0/1 segregating, 1/1 fixed"),
    ("DP", "1", "Integer", "Reads counted; for an indel, those that span its repeat"),
    ("AD", "R", "Integer", "Reads of each allele"),
    ("ADF", "R", "Integer", "Reads of each allele on the forward strand"),
    ("ADR", "R", "Integer", "Reads of each allele on the reverse strand"),
    ("AF", "A", "Float", "Frequency in the pool, from its own reads less the usual errors"),
    ("AFLO", "A", "Float", "Low end of the 95% interval of AF"),
    ("AFHI", "A", "Float", "High end of the 95% interval of AF"),
    ("NC", "A", "Integer", "Likeliest number of carrier chromosomes in the pool"),
    ("GQ", "1", "Integer", "Phred-scaled probability that GT is wrong, for 1 or 2 haploids"),
)


def vcf_header(outcome: Outcome) -> bytes:
    fitted = outcome.caller.fit.parameters().items()
    sizes = ",".join(str(pool.haploids or "unknown") for pool in outcome.pools)
    lines = [
        "##fileformat=VCFv4.2",
        *(f'##FILTER=<ID={name},Description="{meaning}">' for name, meaning in _FILTERS.items()),
        f"##source=ebcore {__version__}",
        *_reference_lines(outcome.options.inputs.reference),
        f"##ebcoreCommand={printable(outcome.options.command())}",
        f"##ebcoreHaploids={sizes}",
        *(_pool_line(column, pool) for column, pool in enumerate(outcome.pools, 1)),
        *(f"##ebcoreContigHaploids={printable(given)}" for given in outcome.options.design.contig_haploids),
        "##ebcoreFit=" + ";".join(f"{k}={v:.6g}" if isinstance(v, float) else f"{k}={v}" for k, v in fitted),
        *(f"##ebcoreWarning={printable(warning.message).lstrip('<')}" for warning in outcome.warnings),
    ]
    for name, length in outcome.contigs.items():
        if is_writable_name(name):  # a contig with reads was refused otherwise
            lines.append(f"##contig=<ID={name}>" if length is None else f"##contig=<ID={name},length={length}>")
    for kind, fields in (("INFO", (_LFDR if outcome.caller.gives_lfdr else _PVALUE, *_INFO)), ("FORMAT", _FORMAT)):
        lines += ['##{}=<ID={},Number={},Type={},Description="{}">'.format(kind, *field) for field in fields]
    columns = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO", "FORMAT"]
    lines.append("\t".join([*columns, *(pool.name for pool in outcome.pools)]))
    return "".join(line + "\n" for line in lines).encode()


def _pool_line(column: int, pool: Pool) -> str:
    """By name, since other tools sort and drop columns. Names are percent-encoded."""
    fields = {
        "ID": pool.name,
        "Haploids": str(pool.haploids or "unknown"),
        "ReplicateOf": pool.sample,
        "Column": str(column),
    }
    return f"##ebcorePool=<{','.join(f'{key}={quote(value)}' for key, value in fields.items() if value)}>"


def _reference_lines(path: str | None) -> list[str]:
    """A URL. It is relative if the path was, so that equal runs in two folders give equal files."""
    if path is None or path == "-":
        return []
    scheme = "file://" if os.path.isabs(path) else ""
    return [f"##reference={scheme}{quote(os.fsencode(path))}"]
