# What the surroundings of an allele, and the marks on its reads, say about artefacts of alignment.

from ebcore.alleles._tally cimport CROWDED, NEAR_END
from ebcore.alleles.layout cimport Allele
from ebcore.models.adaptive.model cimport MARK_LEVELS, MARKS, Evidence

cdef enum:
    MOST_MARKED_READS = 24  # more say little, since each level is a broad distribution


cdef inline void find_settings(
    const Allele* allele, double reads, double deleted, double depth, bint known, Evidence* out
) noexcept nogil:
    """Sort the site into coarse classes, within each of which the frequency of artefacts is learnt."""
    cdef double indel = allele.nearby_indel_share
    # An indel can be a misspelling only of a commoner one: of a far commoner one, unless the aligner has broken
    # that into pieces, which crowd one another. Where marks are not known, only near equals are spared.
    cdef double margin = 1.5 if not known else 1 if 2 * allele.marks[CROWDED] > reads else 4
    if allele.length and indel * depth <= margin * reads:
        indel = 0
    # Reads that were forced through a deletion end within it, or differ again; and they are a sixth of its reads at
    # most. Any others are of molecules that have the base, so the deletion casts no doubt on them.
    cdef double marked = <double>allele.marks[NEAR_END] + allele.marks[CROWDED]
    cdef bint forced = 2 * marked > reads if known else 6 * reads < deleted
    if not allele.length and 2 * deleted >= indel * depth and not forced:
        indel = 0
    out.settings[0] = 2 * ((indel >= 0.02) + (indel >= 0.1)) + (allele.nearby_run >= 7)
    out.settings[1] = (
        (allele.ambiguous_share >= 0.03) + (allele.ambiguous_share >= 0.1)
        + (allele.ambiguous_share >= 0.25) + (allele.ambiguous_share >= 0.5)
    )


cdef inline void weigh_marks(const Allele* allele, double reads, bint known, Evidence* out) noexcept nogil:
    """The beta-binomial likelihood of each mark's count, from no excess over the usual share to nearly all reads."""
    cdef double[MARK_LEVELS] excess = [0, 0.35, 0.7, 0.95]
    cdef double[MARK_LEVELS] concentration = [15, 6, 6, 6]
    cdef double[MARK_LEVELS] chance, marked_weight
    cdef int mark, level, i, marked, total = <int>min(reads, MOST_MARKED_READS)
    cdef double usual, top
    for mark in range(MARKS):
        for level in range(MARK_LEVELS):
            out.marks[mark][level] = chance[level] = 1
        # A gap near a read's end is not counted at all, so that mark says nothing of an indel.
        if not known or total == 0 or (mark == NEAR_END and allele.length):
            continue
        # Beside an indel, reads are crowded alike whether they missed its gap or carry a variant linked to it.
        if mark == CROWDED and out.settings[0] >= 2:
            continue
        marked = <int>(min(allele.marks[mark] / reads, 1) * total + 0.5)
        usual = 0.05 if mark == CROWDED else min(max(allele.usual_marks[mark], 0.02), 0.98)
        for level in range(MARK_LEVELS):
            marked_weight[level] = (usual + (1 - usual) * excess[level]) * concentration[level]
        for i in range(total):
            for level in range(MARK_LEVELS):
                chance[level] *= (
                    marked_weight[level] + i if i < marked else concentration[level] - marked_weight[level] + i - marked
                ) / (concentration[level] + i)
        top = max(chance[0], chance[1], chance[2], chance[3])
        for level in range(MARK_LEVELS):
            out.marks[mark][level] = chance[level] / top
