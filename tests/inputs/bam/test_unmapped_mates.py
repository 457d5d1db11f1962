"""Reads across a long indel that the aligner left unmapped, beside a mate that it placed."""

import random
from dataclasses import replace

import pysam
import pytest
from counting_support import REVERSE, Read, indels, random_bases, raw_counts, read_of, summed, write_study

import ebcore

AT, LENGTH = 3000, 150
BASES = random_bases(random.Random(1), 6000)
NEW = random_bases(random.Random(2), 30)
PAIRED, UNMAPPED, MATE_UNMAPPED, FIRST, LAST, DUPLICATE = 1, 4, 8, 64, 128, 1024


def turned(bases):
    return bases[::-1].translate(str.maketrans("ACGT", "TGCA"))


def carrier(change, before=75, wrong=()):
    """With so many bases before the indel, and wrong ones at these positions."""
    gained = len(change) - 1 if change[0] == "+" else int(change)
    changes = sorted([(AT, change), *((position, turned(BASES[position - 1])) for position in wrong)])
    qualities = tuple(random.Random(before).choices((5, 30, 40), k=LENGTH))
    return read_of(BASES, AT - before, AT - before + LENGTH - gained, *changes, qualities=qualities)


def pair_of(read, mate_start, name="p", is_mapped=False, is_stored_turned=False, **of_mate):
    """The mate faces the read. Unmapped, that is stored as it was sequenced, unless its flag says otherwise."""
    strand = REVERSE * (mate_start < read.start)
    mate = read_of(BASES, mate_start, mate_start + LENGTH, name=name, flag=PAIRED | FIRST | REVERSE - strand)
    if is_mapped:
        return [mate, replace(read, name=name, flag=PAIRED | LAST | strand)]
    if bool(strand) != is_stored_turned:
        read = replace(read, bases=turned(read.bases), qualities=read.qualities[::-1])
    flag = PAIRED | LAST | UNMAPPED | REVERSE * is_stored_turned
    mate = replace(mate, flag=mate.flag | MATE_UNMAPPED | of_mate.pop("flag", 0), **of_mate)
    return [mate, replace(read, start=mate_start, cigar="", name=name, flag=flag, mapq=0)]


def counts(folder, reads, **settings):
    fasta, bams = write_study(folder, {"c": BASES}, reads)
    return raw_counts(bams, fasta, realigned=True, **settings)


@pytest.mark.parametrize("seed", range(24))
def test_a_read_counts_for_its_indel_as_if_the_aligner_had_placed_it(tmp_path, seed):
    rng = random.Random(seed)
    change = rng.choice(["-12", "-45", "+" + NEW[:10], "+" + NEW, "+" + BASES[AT : AT + 20]])
    read = carrier(change, rng.randint(60, 70), wrong=[AT - 40])
    mate_start = rng.choice([AT - 650, AT - 300, AT - 170, AT + 50, AT + 200, AT + 550])  # two overlap the read
    lost = pair_of(read, mate_start, f"p{seed}", is_stored_turned=rng.random() < 0.5)
    placed = pair_of(read, mate_start, f"p{seed}", is_mapped=True)
    expected = indels(counts(tmp_path, placed))
    assert [key[2][0] for key in expected] == [change[0]]
    assert indels(counts(tmp_path, lost)) == indels(counts(tmp_path, lost[::-1])) == expected


@pytest.mark.parametrize("change", ["-40", "+" + NEW])
def test_equal_haplotypes_give_equal_reads_if_the_carriers_are_unmapped(tmp_path, change):
    """Also those that end too soon for a gap, and so are clipped. An aligner forces the last few bases across."""
    reads, inserted = [], (len(change) - 1) * (change[0] == "+")
    haplotype = BASES[:AT] + change[1:] + BASES[AT:] if inserted else BASES[:AT] + BASES[AT - int(change) :]
    for start in range(AT - LENGTH, AT + 1):
        lost = Read(start, "", haplotype[start : start + LENGTH], (30,) * LENGTH)
        reads += [read_of(BASES, start, start + LENGTH), *pair_of(lost, start - 400, f"p{start}")]
    ((depth, ref, alt),) = summed(counts(tmp_path, reads)).values()
    assert depth == ref + alt
    assert ref - 2 * 10 <= alt <= ref  # a clip of under ten bases is no reason to be lost


@pytest.mark.parametrize(
    "reads",
    [
        pair_of(carrier("-30"), AT - 300, mapq=19),
        pair_of(carrier("-30"), AT - 300, flag=DUPLICATE),
        pair_of(carrier("-30"), AT - 300)[1:],
        pair_of(carrier("-30"), AT - 1000),
        pair_of(replace(carrier("-30"), start=0), AT - 300),
        pair_of(replace(carrier("-30"), bases=BASES[AT - 75 : AT + 75]), AT - 300),
        pair_of(carrier("-30", wrong=[*range(AT - 70, AT, 13), *range(AT + 36, AT + 100, 13)]), AT - 300),
        pair_of(replace(carrier("-30"), bases=random_bases(random.Random(3), LENGTH)), AT - 300),
    ],
    ids=["doubted", "duplicate", "no mate", "too far", "facing away", "no clip", "many errors", "foreign"],
)
def test_a_read_stays_out_unless_its_mate_and_a_long_indel_account_for_it(tmp_path, reads):
    witness = [read_of(BASES, AT - 50, AT + 50, (AT - 20, turned(BASES[AT - 21])))]
    assert counts(tmp_path, reads + witness) == counts(tmp_path, witness)


@pytest.mark.parametrize("shift", [0, 1])
def test_an_intron_is_no_deletion(tmp_path, shift):
    """The junction may lie anywhere along the bases that its two ends have in common."""
    size = next(size for size in range(40, 65) if BASES[AT] == BASES[AT + size])
    read = carrier(f"-{size}")
    spliced = replace(read, cigar=f"{75 + shift}M{size}N{75 - shift}M")
    assert counts(tmp_path, pair_of(read, AT - 300))
    assert not counts(tmp_path, [*pair_of(read, AT - 300), spliced])
    assert counts(tmp_path, [read, spliced])


@pytest.mark.parametrize(("copies", "found"), [(1, [(AT + 80, "A")]), (2, [])])
def test_a_read_that_fits_two_copies_stays_out(tmp_path, copies, found):
    unit = BASES[AT : AT + 79] + "C" + BASES[AT + 80 : AT + 200]
    read = Read(AT, "", unit[:79] + "A" + unit[80:125] + NEW[:25], (30,) * LENGTH)
    fasta, bams = write_study(tmp_path, {"c": BASES[:AT] + unit * copies + BASES[:AT]}, pair_of(read, AT - 300))
    assert list(summed(raw_counts(bams, fasta))) == found


def test_a_mate_may_have_lost_its_primer(tmp_path):
    mate, lost = pair_of(carrier("-30"), AT - 300)
    trimmed = replace(mate, start=mate.start + 25, cigar=f"25S{LENGTH - 25}M")
    assert counts(tmp_path, [trimmed, lost]) == counts(tmp_path, [mate, lost]) != {}


@pytest.mark.parametrize("size", [680, 1000])
def test_a_long_deletion_has_the_same_reads_whether_or_not_its_chunk_holds_their_mates(tmp_path, size):
    haplotype, reads = BASES[:AT] + BASES[AT + size :], [carrier(f"-{size}")]
    for before in range(20, 40):
        lost = Read(AT + size, "", haplotype[AT - before : AT - before + LENGTH], (30,) * LENGTH)
        reads += pair_of(lost, AT + size + 600, f"p{before}")
    whole, cut = (counts(tmp_path, reads, regions=(f"c:1-{end}",)) for end in (len(BASES), AT))
    assert whole == cut
    assert [alt for _, _, alt in summed(whole).values()] == [21]


def test_the_ends_of_a_contig_and_reads_of_any_length(tmp_path):
    rng, reads = random.Random(4), []
    for number in range(400):
        length, start = rng.choice([1, 29, 30, 151, 512, 513]), rng.choice([0, 5, 300, len(BASES) - 550])
        bases = (random_bases(rng, rng.choice([0, 20]), "ACGTN") + BASES[start:] + BASES)[:length]
        mate_start = rng.choice([0, 100, 600, len(BASES) - 700, len(BASES) - LENGTH])
        reads += pair_of(Read(start, "", bases, (30,) * length), mate_start, f"p{number}")
    shown = [read_of(BASES, 300, 400, (350, turned(BASES[349])))]
    found = [summed(counts(tmp_path, reads + shown, chunk_size=size)) for size in (97, 6000)]
    alone = summed(counts(tmp_path, [read for read in reads if not read.flag & UNMAPPED] + shown))
    assert found[0] == found[1]
    assert found[0].keys() == alone.keys()
    assert found[0][350, turned(BASES[349])][0] > alone[350, turned(BASES[349])][0]


@pytest.mark.parametrize("name", ["grouped.bam", "grouped.cram"])
def test_an_unmapped_read_needs_no_read_group(tmp_path, name):
    reads = [read for number in range(20) for read in pair_of(carrier("-30", 60 + number), AT - 300, f"p{number}")]
    fasta, (bam,) = write_study(tmp_path, {"c": BASES}, reads)
    with pysam.AlignmentFile(bam) as source:
        header = source.header.to_dict() | {"RG": [{"ID": "a", "SM": "A"}, {"ID": "b", "SM": "B"}]}
        mode = "wc" if name.endswith("cram") else "wb"
        with pysam.AlignmentFile(tmp_path / name, mode, header=header, reference_filename=str(fasta)) as out:
            for record in source:
                if not (record.is_unmapped and record.query_name == "p0"):
                    record.set_tag("RG", "a")
                out.write(record)
    calls = ebcore.call_files(tmp_path / name, reference=fasta, haploids=2, by_sample=True)
    assert calls.alt_reads.tolist() == [[19, 0]]
