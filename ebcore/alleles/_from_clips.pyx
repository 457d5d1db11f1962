"""Proposes haplotypes from the ends of reads that leave the reference."""

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.stdlib cimport abs
from libc.string cimport memcmp, memcpy, memmove, memset

from ebcore.alleles._alignment cimport Text, read_sequence, reference_sequence, reverse_text
from ebcore.alleles._haplotypes cimport LEFT, MAX_COMPONENTS, MIN_READS, RIGHT, Haplotype, Haplotypes, Support
from ebcore.alleles._votes cimport Vote, Votes
from ebcore.counts._hashing cimport scramble
from ebcore.counts._packed_bases cimport free_bases, pack_bases
from ebcore.counts._pileup cimport (
    ANCHOR,
    GAP,
    KEPT_CLIP,
    MAX_INDEL_LENGTH,
    UNKNOWN_BASE,
    Difference,
    Gap,
    PileupCounts,
    PoolCounts,
    ReadToRealign,
    in_line,
    last_row,
)

cdef enum:
    FAR = 1 << 29  # rows: beyond any pileup
    NOWHERE = FAR  # in place of a jump
    # That fit a given place by chance once in 4,000 times; each further one allows four times the places.
    TELLING_BASES = 6


def propose_from_clips(Haplotypes haplotypes not None):
    """Where reads leave the reference with the same bases, those are a haplotype. An intron is such a place too.

    If the reference has those bases nearby, the haplotype has a deletion, an insertion or a tandem duplication.
    Otherwise it is a breakend, which has no allele, but explains the ends of reads that hang over it.
    """
    cdef Votes votes = Votes()
    cdef Py_ssize_t pool
    cdef size_t i, size, first = 0
    cdef int side
    with nogil:
        for pool in range(haplotypes.pileup.pools):
            for i in range(haplotypes.pileup.counts[pool].reads_to_realign.count):
                for side in range(2):
                    vote_for_clip(haplotypes.pileup, &haplotypes.pileup.counts[pool], i, side, votes)
        votes.sort()
        while first < votes.count:
            size = votes.equal_from(first)
            add_clipped_end(haplotypes, &votes.items[first], size)
            first += size


cdef int vote_for_clip(
    PileupCounts pileup, const PoolCounts* pool, size_t number, int side, Votes votes
) except -1 nogil:
    cdef const ReadToRealign* read = &pool.reads_to_realign.items[number]
    cdef int i, step = 2 * side - 1, start = start_of_loose_end(pool, read, side), shared = 0, row = start
    cdef uint64_t key = 2 + side
    cdef Text text
    if not loose_end(pileup, pool, read, side, start, &text):
        return 0
    # A short clip tells only if it starts at a wrong base, as an aligner's does and a trimmed primer seldom.
    while (
        text.size - shared >= (ANCHOR if shared or not read.clip[side] else TELLING_BASES + 1)
        and 0 <= row < pileup.rows and in_line(pileup, read.first, row)
    ):
        if text.bases[shared] != pileup.base[row]:
            for i in range(shared, min(shared + ANCHOR, text.size)):
                key = key << 3 | text.bases[i]
            return votes.add(Vote(key, row, side, start, shared, True, pool, read))
        shared, row = shared + 1, row + step
    return 0


cdef int start_of_loose_end(const PoolCounts* pool, const ReadToRealign* read, int side) noexcept nogil:
    """The row from which a read no longer follows the reference.

    That is its clip. But an aligner that never clips writes a run with gaps instead, which then stands for one.
    """
    cdef const Difference* found = pool.reads_to_realign.differences + read.differences
    cdef int i, depth, inner, step = 2 * side - 1
    cdef int start = (read.last if side == RIGHT else read.first) + step, reached = start
    cdef bint has_gap = False
    if read.clip[side] or not read.is_end[side]:
        return start
    for depth in range(min(<int>read.count, MAX_COMPONENTS)):
        i = read.count - 1 - depth if side == RIGHT else depth
        if step * (reached - (last_row(pool.gaps, &found[i]) if side == RIGHT else found[i].row)) > ANCHOR:
            break
        has_gap |= found[i].base == GAP
        inner = found[i].row - (found[i].base != GAP) if side == RIGHT else last_row(pool.gaps, &found[i]) + 1
        reached = inner + step
    return reached if has_gap else start


cdef bint loose_end(
    PileupCounts pileup, const PoolCounts* pool, const ReadToRealign* read, int side, int start, Text* out
) noexcept nogil:
    """The read's bases from that row outwards, up to KEPT_CLIP. False if there are none."""
    if read.clip[side]:
        out.size = min(read.clip[side], KEPT_CLIP)
        memcpy(out.bases, pool.reads_to_realign.clipped + read.clipped[side], out.size)
        return True
    # With the row before, since a gap follows its row.
    cdef int first = start - 1 if side == RIGHT else read.first, last = read.last if side == RIGHT else start + 1
    cdef const Difference* found = pool.reads_to_realign.differences + read.differences
    if not read.first <= first < last <= read.last:
        return False
    if not read_sequence(pileup, pool.gaps, found, read.count, first, last, out):
        return False
    if side == LEFT:
        reverse_text(out)
    out.size = min(out.size - 1, KEPT_CLIP)
    memmove(out.bases, out.bases + 1, max(out.size, 0))
    return True


cdef int add_clipped_end(Haplotypes haplotypes, const Vote* votes, size_t size) except -1 nogil:
    cdef size_t i
    cdef bint is_spliced = False
    cdef int clipped = 0
    for i in range(size):
        is_spliced |= votes[i].read.is_spliced[votes.side]
        clipped += votes[i].read.clip[votes.side] > 0
    # A lone read that jumps far may be a chimera. A short jump is a gap that the aligner might as well have written.
    cdef int max_jump = MAX_INDEL_LENGTH if size >= MIN_READS else KEPT_CLIP, searched = max_jump + KEPT_CLIP
    cdef Text clip, window
    consensus(haplotypes.pileup, votes, size, &clip)
    if clip.size < ANCHOR and (size < MIN_READS or is_spliced):
        return 0
    window.size = 2 * searched + 1
    reference_sequence(haplotypes.pileup, votes.row, votes.row - searched, window.size, window.bases)
    if votes.side == LEFT:
        reverse_text(&window)
    cdef const uint8_t* reference = window.bases + searched  # from the row of the first clipped base, outwards
    cdef int jump = NOWHERE if is_spliced else find_jump(&clip, reference, max_jump)
    if jump == 0:  # the reads go on as the reference does
        return 0
    cdef int flank = ANCHOR
    if jump == NOWHERE and clipped >= MIN_READS and not is_spliced and not votes.count:
        jump = find_short_jump(&clip, reference, &flank)
    cdef Haplotype* new = NULL
    if jump != NOWHERE:
        new = add_jump(haplotypes, votes.row, votes.side, &clip, reference, jump, flank, Support(size, size))
    if new == NULL:
        if clip.size < ANCHOR or (clipped < MIN_READS and not is_spliced):
            return 0
        new = add_breakend(haplotypes, votes.row, votes.side, &clip, Support(size, size))
    new.is_from_clips = True
    new.key = scramble(votes.key) + haplotypes.pileup.position[votes.row]
    return 0


cdef void consensus(PileupCounts pileup, const Vote* votes, size_t size, Text* out) noexcept nogil:
    """The commonest of the clipped bases, outwards, as far as two reads agree, if there are two."""
    cdef uint32_t[KEPT_CLIP][UNKNOWN_BASE + 1] reads
    cdef size_t i
    cdef int place, base, best
    memset(reads, 0, sizeof(reads))
    for i in range(size):
        loose_end(pileup, votes[i].pool, votes[i].read, votes[i].side, votes[i].first, out)
        for place in range(out.size - votes[i].count):
            reads[place][out.bases[votes[i].count + place]] += 1
    out.size = 0
    for place in range(KEPT_CLIP):
        best = 0
        for base in range(UNKNOWN_BASE):
            if reads[place][base] > reads[place][best]:
                best = base
        if reads[place][best] < (2 if size > 1 else 1) and (place >= ANCHOR or not reads[place][best]):
            break
        out.bases[place], out.size = best, place + 1


cdef int find_jump(const Text* clip, const uint8_t* reference, int max_jump) noexcept nogil:
    """How far ahead the clipped bases lie on the reference, by the outermost ANCHOR of them that have one place."""
    cdef int jump, matches, found = NOWHERE, offset = clip.size
    while offset > 0 and clip.size >= ANCHOR:
        offset, matches = max(offset - <int>ANCHOR, 0), 0
        for jump in range(-max_jump, max_jump + 1):
            if not memcmp(reference + jump + offset, &clip.bases[offset], ANCHOR):
                found, matches = jump, matches + 1
        if matches == 1:
            return found
    return NOWHERE


cdef int find_short_jump(const Text* clip, const uint8_t* reference, int* flank) noexcept nogil:
    """The same for reads that all end within ANCHOR of a variant, as on an amplicon. `flank` gets the bases that fit.
    """
    cdef int jump, fitting, rest, found = NOWHERE
    flank[0] = 0
    for jump in range(-KEPT_CLIP, KEPT_CLIP + 1):
        fitting, rest = 0, clip.size + min(jump, 0)
        while (
            fitting < min(rest, ANCHOR)
            and clip.bases[clip.size - 1 - fitting] == reference[jump + clip.size - 1 - fitting]
        ):
            fitting += 1
        if (
            fitting >= max(flank[0], TELLING_BASES, 2 * (rest - fitting))
            and 1 << 2 * (fitting - TELLING_BASES) > 2 * abs(jump)
        ):
            found, flank[0] = jump if fitting > flank[0] else NOWHERE, fitting
    return found


cdef Haplotype* add_jump(
    Haplotypes haplotypes, int row, int side, const Text* clip, const uint8_t* reference, int jump, int flank,
    Support support,
) except? NULL nogil:
    """Any gap, and the wrong bases beyond it. NULL unless the rest of the clip fits: then it is of another copy."""
    cdef Text inserted
    cdef int i, step = 2 * side - 1, count = 0, far_off = 0
    cdef Difference[MAX_COMPONENTS] found
    cdef const uint8_t* ahead = reference + jump  # the reference under the clipped bases
    cdef int new_bases = -jump if 0 < -jump <= clip.size - flank else 0  # of an insertion that is seen whole
    for i in range(max(new_bases, ANCHOR), clip.size):
        far_off += clip.bases[i] != ahead[i]
    if far_off > 1:  # one may be an SNV
        return NULL

    cdef Gap gap
    memset(&gap, 0, sizeof(Gap))
    inserted.size = abs(jump)
    for i in range(inserted.size):
        inserted.bases[i] = reference[i] if jump > 0 else clip.bases[i] if i < clip.size else ahead[i]
        if inserted.bases[i] >= UNKNOWN_BASE:
            return NULL
    gap.row = row - 1 if side == RIGHT else row - max(jump, 0)
    found[0], count = Difference(gap.row, 0, GAP, 0, 0), jump != 0
    for i in range(max(-jump, 0), min(max(-jump, 0) + ANCHOR, clip.size)):
        if clip.bases[i] != ahead[i]:
            if count == MAX_COMPONENTS or ahead[i] >= UNKNOWN_BASE:
                return NULL
            found[count] = Difference(row + step * (jump + i), 0, clip.bases[i], 0, 0)
            count += 1
    if side == LEFT:
        reverse_text(&inserted)
        for i in range(count // 2):
            found[i], found[count - 1 - i] = found[count - 1 - i], found[i]
    if not jump:
        return haplotypes.add_run(NULL, found, count, support) if count else NULL
    gap.length, gap.first, gap.last = -jump, -FAR, FAR
    pack_bases(gap.bases, inserted.bases, inserted.size)
    try:
        if gap.row >= 0 and in_line(haplotypes.pileup, row, gap.row):
            gap.indel = haplotypes.indels.number_of(&gap)
        return haplotypes.add_run(&gap, found, count, support) if gap.indel else NULL
    finally:
        free_bases(gap.bases, gap.length)


cdef Haplotype* add_breakend(Haplotypes haplotypes, int row, int side, Text* clip, Support support) except NULL nogil:
    """The clipped bases replace all of the reference beyond."""
    clip.size = ANCHOR
    if side == LEFT:
        reverse_text(clip)
    cdef Haplotype* new = haplotypes.add(row - (1 if side == RIGHT else FAR), FAR, clip.bases, clip.size, support)
    new.is_known[side] = True
    new.parting[side] = new.zone[LEFT][0] = new.zone[LEFT][1] = new.zone[RIGHT][0] = new.zone[RIGHT][1] = row
    return new
