"""The JSON summary: its figures against the VCF, and its format against the first of its version."""

import json
from pathlib import Path

import pysam
import pytest
from file_helpers import keys_and_types

import ebcore

DATA = Path(__file__).parents[2] / "test-data"
SHEET = {"samples": DATA / "samples.tsv", "reference": DATA / "ref.fa"}
# Never write this again: it is what programs that read version 1 were written against.
VERSION_1 = Path(__file__).parents[1] / "fixtures" / "summary_v1.json"


def summarise(folder, *inputs, **options):
    calls = ebcore.call_files(*inputs, output=folder / "calls.vcf", summary=folder / "summary.json", **options)
    summary = json.loads((folder / "summary.json").read_text(), parse_constant=pytest.fail)
    assert calls.summary == summary
    return summary


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("summary")
    return summarise(folder, **SHEET), folder / "calls.vcf"


def test_every_key_of_version_1_is_still_written(run):
    first = json.loads(VERSION_1.read_text())
    assert run[0]["format_version"] == first["format_version"] == 1
    assert set(keys_and_types(first)) <= set(keys_and_types(run[0]))


def test_counts_match_the_vcf(run):
    summary, path = run
    lfdrs = {"all": [], "snv": [], "indel": []}
    with pysam.VariantFile(path) as vcf:
        for record in vcf:
            for alt, lfdr in zip(record.alts, record.info["LFDR"], strict=True):
                lfdrs["all"].append(lfdr)
                lfdrs["snv" if len(alt) == len(record.ref) else "indel"].append(lfdr)
    for kind, values in lfdrs.items():
        expected = {
            "called": len(values),
            "expected_false": sum(values),
            "expected_false_share": sum(values) / len(values),
        }
        assert summary["calls"][kind] == pytest.approx(expected, rel=1e-4)


def test_fit_command_and_pools_match_the_vcf(run):
    summary, path = run
    header = dict(line[2:].split("=", 1) for line in path.read_text().splitlines() if line.startswith("##"))
    fit = dict(pair.split("=") for pair in header["ebcoreFit"].split(";"))
    assert fit == {key: value if key == "model" else f"{value:.6g}" for key, value in summary["fit"].items()}
    assert summary["command"] == header["ebcoreCommand"]
    with pysam.VariantFile(path) as vcf:
        assert [pool["name"] for pool in summary["pools"]] == list(vcf.header.samples)
        depths = [record.info["DP"] for record in vcf]
    assert sum(pool["mean_depth"] for pool in summary["pools"]) == pytest.approx(sum(depths) / len(depths), rel=0.1)


def test_a_rival_states_no_false_calls_and_warns_as_the_vcf_does(tmp_path):
    summary = summarise(tmp_path, **SHEET, model="meta", regions="chr2")
    assert summary["calls"]["all"]["called"] > 0
    assert summary["calls"]["all"]["expected_false"] is None
    lines = (tmp_path / "calls.vcf").read_text().splitlines()
    assert summary["warnings"] == [line.split("=", 1)[1] for line in lines if line.startswith("##ebcoreWarning")] != []


def test_pools_keep_their_own_error_rates_when_the_model_is_given_one(run, tmp_path):
    summary = summarise(tmp_path, **SHEET, error_rate=0.05, regions="chr2")
    assert summary["settings"]["error_rate"] == 0.05
    assert summary["pools"][0]["error_rate"] == pytest.approx(run[0]["pools"][0]["error_rate"], rel=0.5)


@pytest.mark.parametrize("model", ["adaptive", "paper", "snver"])
def test_no_reads_give_valid_json(tmp_path, model):
    (tmp_path / "in.sync").write_text("chr1\t1\tA\t0:0:0:0:0:0\n")
    summary = summarise(tmp_path, tmp_path / "in.sync", haploids=10, model=model)
    assert (summary["sites"], summary["calls"]["all"]["expected_false_share"]) == (0, None)
    assert summary["pools"][0]["error_rate"] is None
