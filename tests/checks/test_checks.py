"""The audit, on data that break the model's assumptions in ways that it has no cause for."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import ebcore
from ebcore.cli import main

BASES, SITES, STRAND_DEPTH = np.array(list("ACGT")), 8000, 40


class Study:
    """A pileup of two pools. Each site has one other allele, whose fraction of each pool's molecules a test sets."""

    def __init__(self):
        self.rng = np.random.default_rng(1)
        self.ref = self.rng.integers(4, size=SITES)
        self.alt = self.ref ^ self.rng.choice([2, 2, 2, 1, 3], SITES)
        self.fractions = np.zeros((SITES, 2))
        self.is_insertion = self.is_read_twice = np.zeros(SITES, bool)
        varies = self.some(0.008)
        self.fractions[varies] = self.rng.binomial(20, self.rng.beta(1, 4, (varies.sum(), 1)), (varies.sum(), 2)) / 20

    def some(self, fraction, among=True):
        return (self.rng.random(SITES) < fraction) & among & ~self.fractions.any(axis=1)

    def spoil_one_pool(self, sites, fraction):
        self.fractions[sites, self.rng.integers(2, size=sites.sum())] = fraction

    def doubts(self, folder, **options):
        reads = self.rng.binomial(STRAND_DEPTH, self.fractions[..., None] + 5e-4, (SITES, 2, 2))
        reads[self.is_read_twice, 0] += 1
        with (folder / "in.pileup").open("w") as out:
            for site, (ref, alt) in enumerate(zip(BASES[self.ref].tolist(), BASES[self.alt].tolist(), strict=True)):
                up, down = (f".+2{alt}T", f",+2{alt.lower()}t") if self.is_insertion[site] else (alt, alt.lower())
                pools = (
                    up * a + down * b + "." * (STRAND_DEPTH - a) + "," * (STRAND_DEPTH - b) for a, b in reads[site]
                )
                columns = (f"{2 * STRAND_DEPTH}\t{bases}\t{'I' * 2 * STRAND_DEPTH}" for bases in pools)
                print("c", site + 1, ref, *columns, sep="\t", file=out)
        arguments = [f"--{name}={value}" for name, value in ({"haploids": 20} | options).items()]
        outputs = [f"--output={folder}/out.vcf", f"--summary={folder}/s.json", f"--report={folder}/r.html"]
        assert not main(["call", *arguments, *outputs, str(folder / "in.pileup")])
        trust = json.loads((folder / "s.json").read_text())["trust"]
        assert trust["level_holds"] == (not trust["doubts"])
        return {doubt["name"] for doubt in trust["doubts"]}


@pytest.fixture
def study():
    return Study()


def test_a_sound_run_draws_no_doubt(study, tmp_path):
    assert study.doubts(tmp_path) == set()


def test_oxidised_guanines_are_named_first_and_no_false_share_is_stated(study, tmp_path, capsys):
    sites = study.some(0.04, np.isin(study.ref, (1, 2)))
    study.alt[sites] = study.ref[sites] ^ 1
    study.spoil_one_pool(sites, 0.06)
    assert study.doubts(tmp_path) == {"one_substitution"}
    said, page = capsys.readouterr().err, (tmp_path / "r.html").read_text()
    assert "C>A or its complement" in said
    assert "cannot be trusted" in said
    assert not re.search(r"expected to be false", said)
    assert page.index("or its complement") < page.index("<h2")


def test_insertions_of_one_library(study, tmp_path):
    study.is_insertion = study.some(0.02)
    study.spoil_one_pool(study.is_insertion, 0.08)
    assert study.doubts(tmp_path) == {"too_many_indels"}


def test_errors_beside_homopolymers(study, tmp_path):
    starts = np.arange(50, SITES - 50, 70)
    study.ref[starts[:, None] + np.arange(6)] = study.ref[starts, None]
    study.alt = study.ref ^ study.rng.choice([2, 2, 2, 1, 3], SITES)
    study.spoil_one_pool(np.isin(np.arange(SITES), starts + 6), 0.1)
    assert study.doubts(tmp_path) == {"calls_in_repeats"}


def test_reads_of_another_species(study, tmp_path):
    study.fractions[study.some(0.3)] = 0.1
    assert "too_many_variants" in study.doubts(tmp_path)


def test_reads_that_differ_all_along_in_a_few_places(study, tmp_path):
    study.fractions[:] *= np.arange(SITES)[:, None] % 2
    study.fractions[[*range(2000, 2040, 2), *range(5000, 5040, 2)], 0] = 0.1
    assert study.doubts(tmp_path) == {"clustered_calls"}


def test_a_distant_reference_draws_no_doubt(study, tmp_path):
    study.fractions[study.some(0.2)] = 0.999
    assert study.doubts(tmp_path) == set()


def test_miscopied_molecules_that_were_read_on_both_strands(study, tmp_path):
    study.is_read_twice = study.some(0.03)
    assert study.doubts(tmp_path, haploids=40) == {"thin_calls"}


@pytest.mark.parametrize("is_clean", [True, False])
def test_a_control_with_as_many_alleles_of_its_own(study, tmp_path, is_clean):
    study.fractions[:] = 0
    study.fractions[study.some(0.01), 0] = 0.4
    study.fractions[study.some(0.01), 1] = 0 if is_clean else 0.4
    assert study.doubts(tmp_path, control="pool2") == (set() if is_clean else {"calls_in_control"})


def test_replicates_of_two_samples(study, tmp_path, capsys):
    study.spoil_one_pool(study.some(0.02), 0.4)
    study.doubts(tmp_path, haploids="unknown", replicates="pool1,pool2")
    assert "Check that the replicates are of one sample" in capsys.readouterr().err


def test_holes_in_a_sync_file_are_not_the_ends_of_reads(tmp_path):
    sites = [(site, "80:0:0:0:0:0") for site in range(1, 8000)]
    sites += [(site, "50:0:0:30:0:0") for site in range(9000, 12_000, 50)]
    (tmp_path / "in.sync").write_text("".join(f"c\t{site}\tA\t{cell}\n" for site, cell in sites))
    calls = ebcore.call_files(tmp_path / "in.sync", haploids=20)
    assert len(calls) == 60
    assert "calls_at_read_ends" not in [doubt["name"] for doubt in calls.summary["trust"]["doubts"]]


def test_a_wrong_reference_voids_the_fdr(tmp_path):
    data = Path(__file__).parents[2] / "test-data"
    (tmp_path / "ref.fa").write_text((data / "ref.fa").read_text().translate(str.maketrans("ACGT", "CATG")))
    options = {"reference": tmp_path / "ref.fa", "haploids": 20, "regions": ["chr1:1-1000"]}
    calls = ebcore.call_files(data / "pool1.bam", **options, report=tmp_path / "report.html")
    assert (
        not calls.summary["trust"]["level_holds"] and calls.summary["trust"]["doubts"][0]["name"] == "wrong_reference"
    )
    assert "expected to be false" not in repr(calls) + (tmp_path / "report.html").read_text()
    trust = ebcore.diversity_files(data / "pool1.bam", **options).summary["trust"]
    assert trust["doubts"][0]["name"] == "wrong_reference"
