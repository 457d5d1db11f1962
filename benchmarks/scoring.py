"""Score calls against the truth."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from commands import quoted, run
from simulators.common import BASES, Flags, Floats

FDR = 0.05  # ebcore's default, at which most figures are given
TARGET_FDRS = (0.01, FDR, 0.1)  # the range that users ask for
_MIN_LONG_INDEL = 10  # from here on, aligners lose some of the reads that carry one
_COMMON = (0.15, 0.85)  # such alleles are called whatever their reads, so calling does not bias their frequencies
_ROUNDING = 1e-3  # of the frequencies in a VCF


@dataclass(frozen=True)
class Tally:
    true: int = 0
    false: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.true + other.true, self.false + other.false)

    @property
    def calls(self) -> int:
        return self.true + self.false

    @property
    def false_fraction(self) -> float:
        return self.false / max(self.calls, 1)


def tally(is_called: Flags, is_true: Flags) -> Tally:
    """Count the true and the false calls."""
    return Tally(int((is_called & is_true).sum()), int((is_called & ~is_true).sum()))


class Allele(NamedTuple):
    contig: str
    position: int
    ref: str
    alt: str

    @property
    def added_bases(self) -> int:
        return len(self.alt) - len(self.ref)


class Score(NamedTuple):
    variants: int
    found: Tally


def score_vcf(vcf: Path, folder: Path) -> dict[str, Score]:
    """Score a VCF's passing alleles by kind, against the folder's truth.vcf and inside any confident.bed."""
    called, truth = _passing_alleles(vcf, folder), _passing_alleles(folder / "truth.vcf", folder)
    alleles = list(called | truth)
    is_called, is_true = (np.array([allele in chosen for allele in alleles], bool) for chosen in (called, truth))
    is_indel = np.array([allele.added_bases != 0 for allele in alleles], bool)
    kinds = {"SNVs": ~is_indel, "indels": is_indel, "all": np.ones_like(is_indel)}
    return {
        kind: Score(int(is_true[rows].sum()), tally(is_called[rows], is_true[rows])) for kind, rows in kinds.items()
    }


def _passing_alleles(vcf: Path, folder: Path) -> set[Allele]:
    """Split and left-align the alleles, so that the calls and the truth spell them alike."""
    regions = "-T confident.bed" if (folder / "confident.bed").exists() else ""
    normalise = (
        f"bcftools view -G -f PASS,. {regions} {quoted(vcf)} | bcftools annotate -x INFO"
        " | bcftools norm -a -m- -c w -f ref.fa"
    )
    return {allele for allele in _query(normalise, "", folder) if set(allele.alt) <= set(BASES)}


def _query(source: str, fields: str, folder: Path) -> dict[Allele, list[str]]:
    """Return these fields of each allele in the VCF that the command `source` writes."""
    text = run(f"{source} | bcftools query -f '%CHROM %POS %REF %ALT{fields}\\n'", folder)
    return {
        Allele(contig, int(position), ref.upper(), alt.upper()): values
        for contig, position, ref, alt, *values in map(str.split, text.splitlines())
    }


def coverage(truth: Floats, low: Floats, high: Floats, rounding: float = 0) -> float:
    """Return the fraction of intervals that hold the true value."""
    return float(np.mean((low - rounding <= truth) & (truth <= high + rounding)))


class FrequencyScore(NamedTuple):
    ratio: float  # of the estimated to the true frequency
    coverage: float


def score_frequencies(vcf: Path, folder: Path, haploids: int) -> dict[str, FrequencyScore]:
    """Score the pools' frequencies of the common true calls, by kind of allele."""
    normalise = "bcftools norm -m- -c w -f ref.fa"
    truth, cells = _query(f"{normalise} truth.vcf", " %CARRIERS", folder), defaultdict(list)
    for allele, pools in _query(f"{normalise} {quoted(vcf)}", "[ %AF:%AFLO:%AFHI]", folder).items():
        if allele not in truth:
            continue
        frequencies = [int(carriers) / haploids for carriers in truth[allele][0].split(",")]
        if _COMMON[0] < sum(frequencies) / len(frequencies) < _COMMON[1]:
            for frequency, pool in zip(frequencies, pools, strict=True):
                if not pool.startswith(".:"):
                    cells[_kind(allele)].append((frequency, *map(float, pool.split(":"))))
    scores = {}
    for kind in sorted(cells):
        true, estimate, low, high = np.transpose(cells[kind])
        scores[kind] = FrequencyScore(estimate.sum() / true.sum(), coverage(true, low, high, _ROUNDING))
    return scores


def _kind(allele: Allele) -> str:
    if not allele.added_bases:
        return "SNVs"
    if abs(allele.added_bases) < _MIN_LONG_INDEL:
        return "short indels"
    return "long insertions" if allele.added_bases > 0 else "long deletions"
