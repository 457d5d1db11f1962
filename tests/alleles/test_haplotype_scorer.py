"""The compiled scorer against its plain version."""

import random
from collections import Counter

import pytest
from counting_support import Read, random_bases, raw_counts, read_of, summed, write_study
from plain_realignment import End, Haplotype, fit, recount

from ebcore.alleles._alignment import best_fit

LENGTH = 100


def mutated(rng, bases, rate):
    changes = ("", *"ACGT", "GA", "CT")
    return "".join(rng.choice(changes) if rng.random() < rate else base for base in bases)


@pytest.mark.parametrize("may_clip", [False, True])
def test_the_aligner_finds_the_least_cost(may_clip):
    rng, codes = random.Random(1), bytes.maketrans(b"ACGT", bytes(range(4)))
    for _ in range(300):
        target = random_bases(rng, 150, rng.choice(["ACGT", "AC"]))
        text = mutated(rng, target[: rng.randint(1, 70)], rng.choice([0, 0.03, 0.2]))
        text += random_bases(rng, rng.choice([1, 1, 25]))
        cost, used = best_fit(text.encode().translate(codes), target.encode().translate(codes), 1000, may_clip)
        assert cost == fit(text, target, may_clip)[0]
        assert cost == fit(text[:used], target, False)[0] + (5 + len(text) - used if used < len(text) else 0)


def random_haplotype(rng, reference, at):
    """One whose indel cannot move left."""
    while True:
        size, reads = rng.choice([1, 2, 5, 12, 30]), rng.choice([3, 10, 40])
        own = rng.choice([Haplotype(at, size, "", reads), Haplotype(at, 0, random_bases(rng, size), reads)])
        if reference[at - 1] != (own.inserted[-1] if own.inserted else reference[at + size - 1]):
            return own
        at += 1


def random_end(rng, reference, haplotype):
    """A read that ends within 14 bases of where the haplotypes part, with its last bases forced across or clipped."""
    step, beyond = rng.choice([-1, 1]), rng.randint(1, 14)
    source = rng.choice([haplotype.bases(reference)] * 3 + [reference])
    left, right = haplotype.parting(reference)
    first = right + beyond - LENGTH if step > 0 else left - beyond + 1
    start = first if step > 0 else first + len(source) - len(reference)
    bases, place = source[start : start + LENGTH], rng.randrange(14) if step < 0 else LENGTH - 1 - rng.randrange(14)
    if rng.random() < 0.3:
        bases = bases[:place] + rng.choice("ACGT") + bases[place + 1 :]
    clip = rng.choice([0, beyond])
    if step > 0:
        return End(first, first + LENGTH - 1 - clip, bases[: LENGTH - clip], bases[LENGTH - clip :], step)
    return End(first + clip, first + LENGTH - 1, bases[clip:], bases[:clip], step)


def as_read(end):
    aligned, clip = f"{len(end.bases)}M", f"{len(end.clip)}S" if end.clip else ""
    if end.step > 0:
        return Read(end.first, aligned + clip, end.bases + end.clip)
    return Read(end.first, clip + aligned, end.clip + end.bases)


def change_of(haplotype):
    return haplotype.at, "+" + haplotype.inserted if haplotype.inserted else f"-{haplotype.deleted}"


@pytest.mark.parametrize("seed", range(4))
def test_the_ends_of_reads_go_where_the_plain_scorer_sends_them(tmp_path, seed):
    rng = random.Random(seed)
    reference = random_bases(rng, 4500)
    haplotypes = [random_haplotype(rng, reference, at) for at in range(300, 4200, 400)]
    ends = [random_end(rng, reference, own) for own in haplotypes for _ in range(40)]
    reads = [as_read(end) for end in ends]
    for own in haplotypes:
        reads += [read_of(reference, own.at - 70, own.at + 100, change_of(own))] * own.reads
        reads += [read_of(reference, own.at - 70, own.at + 100)] * rng.choice([0, 30, 300])
    cover = Counter()
    for read in reads:
        cover.update(range(read.start, read.start + sum(size for kind, size in read.operations if kind in "MD")))

    won, kept = recount(reference, haplotypes, ends, cover)
    expected = {(row + 1, base): count for (row, base), count in kept.items()}
    for own in haplotypes:
        name = "+" + own.inserted if own.inserted else "-" + reference[own.at : own.at + own.deleted]
        expected[own.at, name] = own.reads + won[own]
    fasta, bams = write_study(tmp_path, {"c": reference}, reads)
    assert {key: alt for key, (_, _, alt) in summed(raw_counts(bams, fasta, realigned=True)).items()} == expected
    assert won.total() > 50 and kept.total() > 20
