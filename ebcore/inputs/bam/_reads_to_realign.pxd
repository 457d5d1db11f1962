# Keeps what realignment needs of the few reads that it could change. Which indels there are is known only once all
# pools are counted, and reading the files again would double the time.

from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport memcpy

from ebcore.counts._pileup cimport (
    ANCHOR,
    GAP,
    KEPT_CLIP,
    Difference,
    PoolCounts,
    ReadsToRealign,
    ReadToRealign,
    ensure_capacity,
)
from ebcore.inputs.bam._htslib cimport (
    HARD_CLIP,
    PAIRED,
    SOFT_CLIP,
    SUPPLEMENTARY,
    bam1_t,
    base_of_code,
    cigar_of,
    code_at,
)
from ebcore.inputs.bam._mates cimport name_key


cdef inline uint32_t soft_clip(const bam1_t* read, int side) noexcept nogil:
    """None for a supplementary alignment, since its primary record has those bases too."""
    cdef const uint32_t* operation = cigar_of(read) + side * (read.core.n_cigar - 1)
    if operation[0] & 15 == HARD_CLIP and read.core.n_cigar > 1:
        operation += 1 - 2 * side
    return operation[0] >> 4 if operation[0] & 15 == SOFT_CLIP and not read.core.flag & SUPPLEMENTARY else 0


cdef inline bint is_doubtful(const ReadToRealign* stretch, const Difference* found) noexcept nogil:
    """Whether it has a clip, a gap, or a wrong base near an end."""
    cdef uint32_t i, count = stretch.count
    if stretch.clip[0] or stretch.clip[1]:
        return True
    for i in range(count):
        if found[i].base == GAP:
            return True
    return count > 0 and (found[0].row - stretch.first < ANCHOR or stretch.last - found[count - 1].row < ANCHOR)


cdef inline int keep_for_realignment(
    PoolCounts* pool, ReadToRealign* stretch, const Difference* found, const bam1_t* read, const int64_t* outside
) except -1 nogil:
    """`outside` has the read's bases before the stretch and after it."""
    cdef ReadsToRealign* kept = &pool.reads_to_realign
    cdef int side, i
    for side in range(2):
        stretch.clip[side] = min(outside[side], 0xFFFF)
    if not is_doubtful(stretch, found):
        return 0
    stretch.fragment = name_key(read) >> 32 if read.core.flag & PAIRED else 0
    ensure_capacity(<void**>&kept.items, &kept.capacity, kept.count + 1, sizeof(ReadToRealign))
    ensure_capacity(<void**>&kept.clipped, &kept.clipped_capacity, kept.clipped_count + 2 * KEPT_CLIP, 1)
    ensure_capacity(
        <void**>&kept.differences, &kept.difference_capacity, kept.difference_count + stretch.count + 1,
        sizeof(Difference),
    )
    for side in range(2):
        stretch.clipped[side] = kept.clipped_count
        for i in range(min(outside[side], KEPT_CLIP)):
            kept.clipped[kept.clipped_count] = base_of_code(
                code_at(read, read.core.l_qseq - outside[1] + i if side else outside[0] - 1 - i)
            )
            kept.clipped_count += 1
    if stretch.count:
        memcpy(kept.differences + kept.difference_count, found, stretch.count * sizeof(Difference))
    stretch.differences = kept.difference_count
    kept.items[kept.count] = stretch[0]
    kept.difference_count, kept.count = kept.difference_count + stretch.count, kept.count + 1
    return 0
