"""Finds the indels whose reads have other gaps or wrong bases beside them, as where some bases replace others.

Such a carrier's read does not fit the indel alone. Only a majority counts, so the order of the reads does not matter.
"""

cimport cython
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy

from ebcore.alleles._haplotypes cimport MAX_REPLACEMENT_LENGTH, Text, read_sequence
from ebcore.alleles._indels cimport PARTNER_FOLD, Indel
from ebcore.counts._hashing cimport scramble
from ebcore.counts._pileup cimport ANCHOR, GAP, UNKNOWN_BASE, Gap, adjoin, ensure_capacity, indel_of, last_row

import numpy as np

cdef enum:
    MIN_VOTES = 3  # two reads may be one molecule's


@cython.final
cdef class ComplexAlleles:
    def __cinit__(self, PileupCounts pileup not None, Indels indels not None):
        self.pileup, self.indels, self.places = pileup, indels, np.zeros(indels.count, np.int32)
        self.ballots = <Ballot*>calloc(indels.count + 1, sizeof(Ballot))
        if self.ballots == NULL:
            raise MemoryError

    def __dealloc__(self):
        free(self.ballots)
        free(self.items)

    cdef int find(self) except -1 nogil:
        """By Boyer and Moore's vote: one pass leaves the only possible winner, and another counts its votes."""
        cdef size_t i
        self.poll(False)
        self.poll(True)
        for i in range(self.indels.count):
            if self.ballots[i].votes >= MIN_VOTES and 2 * <size_t>self.ballots[i].votes > self.indels.items[i].reads:
                self.add(i, &self.ballots[i].leader)
        return 0

    cdef void poll(self, bint is_recount) noexcept nogil:
        cdef const PoolCounts* pool
        cdef const ReadToRealign* read
        cdef const Difference* found
        cdef Ballot* ballot
        cdef Run run
        cdef Py_ssize_t number
        cdef size_t i, j
        cdef int32_t index
        for number in range(self.pileup.pools):
            pool = &self.pileup.counts[number]
            for i in range(pool.reads_to_realign.count):
                read = &pool.reads_to_realign.items[i]
                found = pool.reads_to_realign.differences + read.differences
                for j in range(read.count):
                    index = indel_of(pool, &found[j])
                    if index < 0 or self.indels.items[index].reads < MIN_VOTES:
                        continue
                    ballot = &self.ballots[index]
                    if is_recount and not ballot.leader.key:
                        continue
                    run = self.run_around(pool, read, j)
                    if is_recount:
                        ballot.votes += run.key == ballot.leader.key
                    elif ballot.lead:
                        ballot.lead += 1 if run.key == ballot.leader.key else -1
                    else:
                        ballot.leader, ballot.lead = run, 1

    cdef Run run_around(self, const PoolCounts* pool, const ReadToRealign* read, int own) noexcept nogil:
        """The differences that follow one another too closely for an aligner to anchor between them."""
        cdef const Difference* found = pool.reads_to_realign.differences + read.differences
        cdef const Gap* gap
        cdef Run run = Run(pool, read, own, own + 1, 0)
        cdef uint64_t key = 0
        cdef int i
        while run.first > 0 and own - run.first < MAX_COMPONENTS and adjoin(pool, &found[run.first - 1]):
            run.first -= 1
        while run.end < <int>read.count and run.end - run.first <= MAX_COMPONENTS and adjoin(pool, &found[run.end - 1]):
            run.end += 1
        if not 1 < run.end - run.first <= MAX_COMPONENTS:
            return run
        if found[run.first].row <= read.first or last_row(pool, &found[run.end - 1]) >= read.last:
            return run
        for i in range(run.first, run.end):
            key = scramble(key + (<uint64_t>(found[i].row - found[run.first].row) << 8) + found[i].base + 1)
            if found[i].base == GAP:
                gap = &pool.gaps[found[i].index]
                if not gap.indel or gap.is_unclipped:
                    return run
                key = scramble(key ^ self.indels.items[gap.indel - 1].key) + self.pileup.position[gap.row]
            elif found[i].base == UNKNOWN_BASE:
                return run
        run.key = key
        return run

    cdef int add(self, int32_t index, const Run* run) except -1 nogil:
        cdef const Difference* found = run.pool.reads_to_realign.differences + run.read.differences
        cdef Indel* own = &self.indels.items[index]
        cdef ComplexAllele complex_allele
        cdef Text text
        cdef int i, first = found[run.first].row - (found[run.first].base != GAP)
        cdef int last = last_row(run.pool, &found[run.end - 1])
        cdef int32_t other
        text.size = 0
        if last - first > ANCHOR * MAX_COMPONENTS or not read_sequence(
            self.pileup, run.pool, run.read, first, last, &text
        ):
            return 0
        if not 0 < text.size <= MAX_REPLACEMENT_LENGTH:
            return 0
        complex_allele.whole.row, complex_allele.whole.deleted, complex_allele.whole.inserted = (
            first, last - first, text.size - 1
        )
        memcpy(complex_allele.whole.bases, text.bases + 1, text.size - 1)
        complex_allele.count = run.end - run.first
        for i in range(run.first, run.end):
            other = indel_of(run.pool, &found[i])
            complex_allele.components[i - run.first] = Component(found[i].row, other, found[i].base)
            if other >= 0 and other != index and self.indels.items[other].reads <= PARTNER_FOLD * own.reads:
                own.has_partner = True
        ensure_capacity(<void**>&self.items, &self.capacity, self.count + 1, sizeof(ComplexAllele))
        self.items[self.count] = complex_allele
        self.count += 1
        self.places[index] = self.count
        return 0

    cdef const ComplexAllele* of(self, int32_t index) noexcept nogil:
        return &self.items[self.places[index] - 1] if self.places[index] else NULL

    cdef int length_before(self, const ComplexAllele* complex_allele, int32_t index, int step) noexcept nogil:
        """The bases that the other gaps have added by the time that a read, going by `step`, comes to this one."""
        cdef int i, length = 0
        cdef int32_t other
        if complex_allele != NULL:
            for i in range(complex_allele.count):
                other = complex_allele.components[i if step > 0 else complex_allele.count - 1 - i].indel
                if other == index:
                    break
                length += self.indels.items[other].length if other >= 0 else 0
        return length


cdef bint is_component(
    const ComplexAllele* complex_allele, const PoolCounts* pool, const Difference* found
) noexcept nogil:
    cdef int i
    if complex_allele == NULL:
        return False
    if found.base == GAP:
        return has_component(complex_allele, indel_of(pool, found))
    for i in range(complex_allele.count):
        if complex_allele.components[i].row == found.row and complex_allele.components[i].base == found.base:
            return True
    return False


cdef bint has_component(const ComplexAllele* complex_allele, int32_t indel) noexcept nogil:
    cdef int i
    if indel >= 0:
        for i in range(complex_allele.count):
            if complex_allele.components[i].indel == indel:
                return True
    return False
