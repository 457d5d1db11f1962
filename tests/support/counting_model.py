"""The rules of docs/files.md in plain Python, for unpaired reads; and random reads to try them on."""

from collections import Counter
from dataclasses import replace
from itertools import groupby

from counting_support import REVERSE, Counts, Read, random_bases

SKIPPED_FLAGS = (0x4, 0x100, 0x200, 0x400)
FLANK = 3


def expected_counts(reference, pools, min_mapq=20, min_baseq=13):
    """As `raw_counts` gives them."""
    reference = {name: bases.upper() for name, bases in reference.items()}
    piles = [Pile(reference, reads, min_mapq, min_baseq) for reads in pools]
    return {key: [pile.counts(*key) for pile in piles] for key in set().union(*(pile.alleles() for pile in piles))}


class Pile:
    def __init__(self, reference, reads, min_mapq, min_baseq):
        self.reference, self.min_baseq = reference, min_baseq
        self.letters, self.gaps, self.gaps_at, self.stretches = Counter(), Counter(), Counter(), []
        for read in reads:
            if read.bases and read.mapq >= min_mapq and not read.flag & sum(SKIPPED_FLAGS):
                self.add(read)

    def add(self, read):
        bases, strand, qualities = self.reference[read.contig], int(read.flag & REVERSE > 0), read.quality_list
        position = start = read.start
        offset, gaps = 0, []
        unpadded = [operation for operation in read.operations if operation[0] != "P"]
        for kind, run in groupby([*unpadded, ("N", 0)], key=lambda operation: operation[0]):
            length = sum(length for _, length in run)
            if kind == "N":
                self.end_stretch(read.contig, strand, start, min(position, len(bases)) - 1, gaps)
                start, gaps = position + length, []
            elif kind == "I" and position <= len(bases):
                gaps.append((position, "+", read.bases[offset : offset + length]))
            elif kind == "D" and position + length <= len(bases):
                gaps.append((position, "-", bases[position : position + length]))
            for i in range(min(length, len(bases) - position) if kind in "M=XD" else 0):
                letter = "*" if kind == "D" else read.bases[offset + i].replace("=", bases[position + i])
                if letter == "*" or (letter in "ACGT" and qualities[offset + i] >= self.min_baseq):
                    self.letters[read.contig, position + i + 1, letter, strand] += 1
            position += length * (kind in "M=XDN")
            offset += length * (kind in "M=XIS")

    def end_stretch(self, contig, strand, first, last, gaps):
        if first <= last:
            self.stretches.append((contig, strand, first, last))
        bases = self.reference[contig]
        for before, sign, moved in gaps:
            if len(moved) > 1000 or set(moved) - set("ACGT"):
                continue
            while before > 1 and bases[before - 1] == moved[-1]:
                before, moved = before - 1, moved[-1] + moved[:-1]
            anchor = bases[before - 1] if before else bases[len(moved) * (sign == "-") :][:1]
            if before == 0 and moved[0] == anchor:
                before, moved = 1, moved[1:] + moved[0]
            key = (contig, max(before, 1), "^" * (before == 0) + sign + moved)
            low, high = self.window(*key)
            if anchor in set("ACGT") and first <= low and high <= last:
                self.gaps[(*key, strand)] += 1
                self.gaps_at[(*key[:2], strand)] += 1

    def window(self, contig, position, change):
        """The first and last base, from 0, that a read must cover."""
        bases, moved = self.reference[contig], change.lstrip("^+-")
        end = position
        if change[0] == "^":
            end = len(moved) if change[1] == "-" else 1
        else:
            while bases[end : end + 1] == moved[(end - position) % len(moved)]:
                end += 1
        return max(position - FLANK, 0), min(end + FLANK, len(bases)) - 1

    def alleles(self):
        for contig, position, change, _ in [*self.letters, *self.gaps]:
            base = self.reference[contig][position - 1]
            if base in "ACGT" and change not in (base, "*"):
                yield contig, position, change

    def counts(self, contig, position, change):
        return Counts(*zip(*(self.strand_counts(contig, position, change, strand) for strand in (0, 1)), strict=True))

    def strand_counts(self, contig, position, change, strand):
        letters = {letter: self.letters[contig, position, letter, strand] for letter in "ACGT*"}
        if change in letters:
            return sum(letters.values()), letters[self.reference[contig][position - 1]], letters[change]
        low, high = self.window(contig, position, change)
        stretches = [stretch[2:] for stretch in self.stretches if stretch[:2] == (contig, strand)]
        spanning = sum(first <= low and high <= last for first, last in stretches)
        # The documented approximation: a read that lies wholly inside the window takes one off its depth.
        depth = max(spanning - sum(low < first and last < high for first, last in stretches), 0)
        others = self.gaps_at[contig, position, strand] + letters["*"] * (change[0] != "^")
        alt = self.gaps[contig, position, change, strand]
        return max(depth, alt), max(depth - others, 0), alt


def random_reference(rng, lengths):
    """Rich in repeats, with some soft-masked, N and IUPAC bases. Contigs begin and end with the same run."""
    reference = {}
    for number, length in enumerate(lengths):
        bases = "AAA"
        while len(bases) < length:
            repeat = random_bases(rng, rng.choice([1, 1, 2, 3])) * rng.randint(2, 9)
            odd = rng.choice(["N", "NNNNN", "R", "y", random_bases(rng, 8, "acgt"), *[""] * 8])
            bases += random_bases(rng, rng.randint(3, 25)) + repeat + odd
        reference[f"c{number}"] = bases[: length - 5] + "CAAAA"
    return reference


def random_reads(rng, reference, depth, wild):
    """Tame reads are those of which a pileup tells everything; wild ones have any CIGAR, and overhang."""
    return [
        random_read(rng, contig, bases.upper(), wild)
        for contig, bases in reference.items()
        for _ in range(depth * len(bases) // 70)
    ]


def random_read(rng, contig, reference, wild):
    start = position = min(max(rng.randint(-30, len(reference)), 0), len(reference) - 1)
    kinds = [rng.choice("M=X")]
    for _ in range(rng.choice([0, 0, 1, 1, 2, 4])):
        kinds += [*rng.choice(["I", "D", "I", "D", "N", *["ID", "DI", "IPI", "DD", "NI", "DN"] * wild]), "M"]
    if wild:
        kinds = [*rng.choice(["", "", "", "I", "D"]), *kinds, *rng.choice(["", "", "", "I", "D"])]
    cigar, bases = "", ""
    for kind in kinds:
        length = rng.choice([1, 2, 5, 17, 30, 40, 60] if kind in "M=XN" else [1, 1, 1, 2, 2, 3, 6, 33, 50, 51])
        ahead = reference[position : position + length].ljust(length, "A")
        if not wild and kind != "I" and position + length + (kind in "DN") > len(reference):
            if kind not in "M=X":
                break
            length = len(reference) - position
        if kind in "M=X":
            for base in ahead[:length]:
                bases += base if rng.random() > 0.06 else rng.choice("ACGTACGTACGTNR=")
        elif kind == "I":
            bases += ahead if rng.random() < 0.6 else random_bases(rng, length, "ACGT" * 9 + "N=")
        cigar += f"{length}{kind}"
        position += length * (kind in "M=XDN")
        if not wild and position == len(reference):
            break
    before, after = rng.choice([0, 0, 1, 4]), rng.choice([0, 0, 3])
    cigar = "2H" * (rng.random() < 0.1) + f"{before}S" * bool(before) + cigar + f"{after}S" * bool(after)
    bases = random_bases(rng, before) + bases + random_bases(rng, after)
    qualities = tuple(rng.choices([2, 12, 13, 19, 20, 27, 28, 34, 35, 41], [1, 1, *[3] * 8], k=len(bases)))
    flag = rng.choice([0, REVERSE]) | rng.choice([*SKIPPED_FLAGS, 0x800, *[0] * 30])
    read = Read(start, cigar, bases, qualities, flag, rng.choice([0, 19, 20, 39, *[60] * 12]), contig)
    return replace(read, **rng.choice([{"qualities": None}, {"bases": None} if wild else {}, *[{}] * 30]))


def paired(rng, reads):
    """Make mates of neighbours, whatever their CIGARs."""
    reads = sorted(reads, key=lambda read: (read.contig, read.start + rng.randint(0, 60)))
    mates = []
    for number, pair in enumerate(zip(reads[::2], reads[1::2], strict=False)):
        for read, mate, flag in ((*pair, 0x43), (*pair[::-1], 0x83)):
            mates.append(replace(read, name=f"pair{number}", mate_start=mate.start, flag=read.flag | flag))
    return mates
