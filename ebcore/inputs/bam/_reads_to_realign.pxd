# Keeps what realignment needs of the few reads that it could change. Which indels there are is known only once all
# pools are counted, and reading the files again would double the time.

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from ebcore.counts._pileup cimport (
    GAP,
    KEPT_CLIP,
    OVERHANG,
    TAIL,
    Difference,
    PoolCounts,
    ReadsToRealign,
    ReadToRealign,
    ensure_capacity,
)
from ebcore.counts._unclipped cimport find_unclipped_end
from ebcore.inputs.bam._htslib cimport HARD_CLIP, SOFT_CLIP, SUPPLEMENTARY, bam1_t, base_of_code, cigar_of, code_at


cdef inline uint32_t soft_clip(const bam1_t* read, int side) noexcept nogil:
    cdef const uint32_t* operation = cigar_of(read) + side * (read.core.n_cigar - 1)
    if operation[0] & 15 == HARD_CLIP and read.core.n_cigar > 1:
        operation += 1 - 2 * side
    return operation[0] >> 4 if operation[0] & 15 == SOFT_CLIP else 0


cdef inline bint ends_clipped(const bam1_t* read, int side) noexcept nogil:
    return cigar_of(read)[side * (read.core.n_cigar - 1)] & 15 in (SOFT_CLIP, HARD_CLIP)


cdef inline bint is_clipped(const bam1_t* read) noexcept nogil:
    return read.core.n_cigar > 1 and (soft_clip(read, 0) or soft_clip(read, 1))


cdef inline bint may_be_unclipped(const ReadToRealign* to_realign, const Difference* found) noexcept nogil:
    """Past a missed gap most bases are wrong, so a lone wrong one tells of it only at the very end."""
    cdef uint32_t i, count = to_realign.count
    for i in range(count):
        if found[i].base == GAP:
            return True
    return count > 0 and (
        found[0].row - to_realign.first < OVERHANG
        or to_realign.last - found[count - 1].row < OVERHANG
        or (count > 1 and (found[1].row - to_realign.first < TAIL or to_realign.last - found[count - 2].row < TAIL))
    )


cdef inline int keep_for_realignment(
    PoolCounts* pool, ReadToRealign* to_realign, const Difference* found, const bam1_t* read, const bint* is_bounded
) except -1 nogil:
    """An end `is_bounded` if all reads stop there, as on an amplicon: then none could bear out what it shows."""
    cdef ReadsToRealign* kept = &pool.reads_to_realign
    cdef int64_t[2] clip = [0, 0]
    cdef int side, i
    for side in range(2):
        if to_realign.is_end[side] and not read.core.flag & SUPPLEMENTARY:  # its primary record has those bases too
            clip[side] = soft_clip(read, side)
    if not (clip[0] or clip[1] or may_be_unclipped(to_realign, found)):
        return 0
    ensure_capacity(<void**>&kept.items, &kept.capacity, kept.count + 1, sizeof(ReadToRealign))
    ensure_capacity(<void**>&kept.clipped, &kept.clipped_capacity, kept.clipped_count + 2 * KEPT_CLIP, 1)
    ensure_capacity(
        <void**>&kept.differences, &kept.difference_capacity, kept.difference_count + to_realign.count + 1,
        sizeof(Difference),
    )
    to_realign.unclipped[0] = to_realign.unclipped[1] = 0
    for side in range(2):
        if to_realign.is_end[side] and not is_bounded[side] and not ends_clipped(read, side):
            find_unclipped_end(to_realign, found, pool.gaps, side)
        to_realign.clip[side], to_realign.clipped[side] = min(clip[side], 0xFFFF), kept.clipped_count
        for i in range(min(clip[side], KEPT_CLIP)):
            kept.clipped[kept.clipped_count] = base_of_code(
                code_at(read, read.core.l_qseq - clip[1] + i if side else clip[0] - 1 - i)
            )
            kept.clipped_count += 1
    if to_realign.count:
        memcpy(kept.differences + kept.difference_count, found, to_realign.count * sizeof(Difference))
    to_realign.differences = kept.difference_count
    kept.items[kept.count] = to_realign[0]
    kept.difference_count, kept.count = kept.difference_count + to_realign.count, kept.count + 1
    return 0
