"""Copies that the reference lacks."""

import pytest
from simulators.paralogs import add_collapsed_paralogs
from simulators.short_reads import Settings, simulate

import ebcore

SETTINGS = Settings(lengths=(60_000,), haploids=(40,) * 3, depths=(50,), snv_rate=0.01, indel_rate=0)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copies")
    truth = simulate(SETTINGS, folder)
    hidden = {position for stretch in add_collapsed_paralogs(SETTINGS, truth, folder, 0.1) for position in stretch}

    def call(**options):
        calls = ebcore.call_files(sorted(folder.glob("*.bam")), reference=folder / "ref.fa", haploids=40, **options)
        return dict(zip(zip(calls.position.tolist(), calls.alt.tolist(), strict=True), calls.lfdr, strict=True))

    return call, {(v.position, v.alt): sum(v.carriers) for v in truth.variants}, hidden


def test_their_differences_are_not_called_and_the_variants_among_them_are(study):
    call, truth, hidden = study
    called = call()
    assert len(call(model="paper").keys() - truth) > 100
    assert len(called.keys() - truth) <= 0.05 * len(called)
    # The copies' reads dilute a variant, so the rarest are lost to any caller.
    clear = [allele in called for allele, carriers in truth.items() if allele[0] in hidden and carriers >= 5]
    assert sum(clear) >= 0.7 * len(clear) > 10


def test_an_alleles_company_is_the_same_in_any_chunks(study):
    assert study[0](chunk_size=700, threads=2) == study[0]()


@pytest.mark.parametrize("number", [2, 4, 8, 25])
def test_several_copies_of_each_stretch(tmp_path, number):
    truth = simulate(SETTINGS, tmp_path)
    add_collapsed_paralogs(SETTINGS, truth, tmp_path, 0.1, (number,))
    calls = ebcore.call_files(sorted(tmp_path.glob("*.bam")), reference=tmp_path / "ref.fa", haploids=40)
    true = {variant.position for variant in truth.variants}.intersection(calls.position.tolist())
    assert len(true) > 0.7 * len(truth.variants)
    assert len(calls) - len(true) <= 0.05 * len(calls) + 2 * (0.05 * len(calls)) ** 0.5
