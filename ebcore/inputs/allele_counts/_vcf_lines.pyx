"""Parses VCF records into a row for each ALT, by one rule for every caller.

An allele is set against all reads of its site: DP, or the reads that the record lists if those are more. Tools that
split a site over several records leave DP as it was. Where there is no DP, the depth is summed over the site's records,
which follow one another and have the same reads of REF in every pool.
"""

from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free

from ebcore.counts._pileup cimport MAX_DEPTH, ensure_capacity
from ebcore.inputs.allele_counts._fields cimport count_fields, is_letter, is_text, take, without_trailing_space
from ebcore.inputs.allele_counts._lines cimport LineParser
from ebcore.inputs.allele_counts._vcf_cells cimport NOT_LISTED, Keys, find_keys, read_cell
from ebcore.inputs.text._rows cimport Field

import numpy as np

# Why a record is left out.
FILTERED = "for a FILTER other than PASS"
WITHOUT_COUNTS = "for want of AD"
UNREADABLE = "for counts that are not one whole number for each allele"
NO_ALLELE = "for a REF or ALT that is not an allele"

cdef enum:
    CHROM = 0
    POS = 1
    REF = 3
    ALT = 4
    FILTER = 6
    FORMAT = 8

# Reads that show no force-called allele are taken for errors up to this fraction, which is that of bases of quality 20.
cdef double MAX_ERROR_FRACTION = 0.01


cdef class VcfLines(LineParser):
    cdef readonly dict left_out  # by reason: the number of records, and the line of the first
    # The present record. A list has a value for each pool.
    cdef Py_ssize_t alleles
    cdef int64_t* reads  # pools x alleles
    cdef size_t read_capacity
    cdef int64_t[::1] stated_depth, alt_reads
    # The records of the present site so far.
    cdef int64_t site_contig, site_position
    cdef Py_ssize_t site_first_row
    cdef int64_t[::1] site_ref_reads, site_alt_reads, previous_alt_reads

    def __init__(self, pool_of_column, lines_before):
        super().__init__(pool_of_column, lines_before)
        self.left_out = {}
        lists = np.zeros((5, self.pools), np.int64)
        self.stated_depth, self.alt_reads, self.site_ref_reads, self.site_alt_reads, self.previous_alt_reads = lists

    def __dealloc__(self):
        free(self.reads)

    cdef int parse_line(self, Field line) except -1 nogil:
        cdef Field[FORMAT + 1] columns
        cdef Py_ssize_t i
        for i in range(FORMAT + 1):
            if line.size <= 0:
                self.refuse_width(True)
            columns[i] = take(&line, c"\t")
        self.move_to(columns[CHROM], columns[POS], 0)  # a telomere is at 0
        self.alleles = 1 + count_fields(columns[ALT], c",")
        cdef Keys keys = find_keys(columns[FORMAT])
        cdef bint is_readable = self.read_cells(line, &keys)
        # Even a record that is not tested holds reads of its site.
        if is_readable:
            is_readable = self.join_site(&keys)

        if not has_concrete_allele(columns[ALT]):
            return 0
        if is_readable and is_passed(columns[FILTER]) and are_alleles(columns[REF], columns[ALT]):
            return self.add_alleles(columns[REF], columns[ALT])
        with gil:
            if not is_passed(columns[FILTER]):
                self.leave_out(FILTERED, self.line)
            elif not is_readable:
                self.leave_out(WITHOUT_COUNTS if keys.reads[0] == NOT_LISTED else UNREADABLE, self.line)
            else:
                self.leave_out(NO_ALLELE, self.line)
        return 0

    cdef leave_out(self, str reason, int64_t line):
        records, first_line = self.left_out.get(reason, (0, line))
        self.left_out[reason] = records + 1, first_line

    cdef int read_cells(self, Field cells, const Keys* keys) except -1 nogil:
        """Return whether every wanted cell could be read."""
        cdef Py_ssize_t column, pool, allele
        cdef Field cell
        cdef int64_t* reads
        cdef bint is_readable = keys.reads[0] != NOT_LISTED
        ensure_capacity(<void**>&self.reads, &self.read_capacity, self.alleles * self.pools, sizeof(int64_t))
        for column in range(self.pool_of_column.shape[0]):
            if cells.size < 0:
                self.refuse_width(True)
            cell, pool = without_trailing_space(take(&cells, c"\t")), self.pool_of_column[column]
            if pool < 0 or not is_readable:
                continue
            reads = self.reads + pool * self.alleles
            is_readable = read_cell(cell, keys, reads, self.alleles, &self.stated_depth[pool])
            self.alt_reads[pool] = 0
            for allele in range(1, self.alleles):
                self.alt_reads[pool] += max(reads[allele], 0)
            is_readable &= reads[0] + self.alt_reads[pool] <= MAX_DEPTH
        if without_trailing_space(cells).size > 0:
            self.refuse_width(False)
        return is_readable

    cdef int join_site(self, const Keys* keys) except -1 nogil:
        """Add the record to the present site, or start a new one. Return whether it can still be read."""
        cdef Py_ssize_t pool, row
        cdef bint is_same_site = self.site_contig == self.contig_count and self.site_position == self.position
        cdef bint repeats_alt_reads = True
        for pool in range(self.pools):
            is_same_site &= self.site_ref_reads[pool] == self.reads[pool * self.alleles]
            repeats_alt_reads &= self.previous_alt_reads[pool] == self.alt_reads[pool]
            self.site_ref_reads[pool] = self.reads[pool * self.alleles]
            self.previous_alt_reads[pool] = self.alt_reads[pool]
        if not is_same_site:
            self.site_contig, self.site_position = self.contig_count, self.position
            self.site_first_row = self.size
            self.site_alt_reads[:] = 0
        elif repeats_alt_reads and keys.ref_reads != NOT_LISTED:
            # A list of the genotype's ALTs cannot be split, so each record got all of it, whichever ALT it is of.
            with gil:
                for row in range(self.site_first_row, self.size):
                    self.leave_out(UNREADABLE, self.rows[row].line)
            self.size = self.site_first_row
            return False
        elif repeats_alt_reads:  # an SNV and an indel on the same reads
            return True
        cdef uint32_t* depth
        for pool in range(self.pools):
            self.site_alt_reads[pool] += self.alt_reads[pool]
            if self.stated_depth[pool] == NOT_LISTED:
                for row in range(self.site_first_row, self.size):
                    depth = self.counts_of(row) + self.pools + pool
                    depth[0] = min(depth[0] + self.alt_reads[pool], MAX_DEPTH)
        return True

    cdef int add_alleles(self, Field ref, Field alts) except -1 nogil:
        cdef Py_ssize_t allele, pool
        cdef uint32_t* counts
        cdef Field alt
        for allele in range(1, self.alleles):
            alt = take(&alts, c",")
            if not is_placeholder(alt):
                counts = self.add_row(ref, alt)
                for pool in range(self.pools):
                    counts[pool] = max(self.reads[pool * self.alleles + allele], 0)
                    counts[self.pools + pool] = self.depth_for(pool, allele)
                self.merge_last_row()
        return 0

    cdef int64_t depth_for(self, Py_ssize_t pool, Py_ssize_t allele) noexcept nogil:
        """0 if the pool's reads of the allele are not known."""
        cdef const int64_t* reads = self.reads + pool * self.alleles
        cdef int64_t ref_reads = max(reads[0], 0), listed = ref_reads + self.alt_reads[pool]
        cdef int64_t depth = max(self.stated_depth[pool], listed)
        if self.stated_depth[pool] == NOT_LISTED:
            return min(ref_reads + self.site_alt_reads[pool], MAX_DEPTH)
        if reads[allele] == NOT_LISTED and (not listed or depth - listed > max(1.0, MAX_ERROR_FRACTION * depth)):
            return 0  # the reads that are not accounted for may be its own
        return depth

    cdef void merge_last_row(self) noexcept nogil:
        """When haplotypes are cut into single changes, each that has a change gives it a record with its own reads.

        A record with the very same reads is a repeat instead. It stays, so that the file is refused.
        """
        cdef Py_ssize_t row, pool, last = self.size - 1
        cdef const uint32_t* added = self.counts_of(last)
        cdef uint32_t* counts
        cdef bint is_repeat = True
        for row in range(self.site_first_row, last):
            if self.rows[row].allele_hash == self.rows[last].allele_hash:
                counts = self.counts_of(row)
                for pool in range(self.pools):
                    is_repeat &= counts[pool] == added[pool]
                if not is_repeat:
                    for pool in range(self.pools):
                        counts[pool] = min(counts[pool] + added[pool], counts[self.pools + pool])
                    self.size = last
                return


cdef inline bint is_passed(Field filter) noexcept nogil:
    return is_text(filter, "PASS") or is_text(filter, ".")


cdef inline bint is_placeholder(Field alt) noexcept nogil:
    """These stand for no allele, for another record's, or for any."""
    return (
        is_text(alt, ".") or is_text(alt, "*") or is_text(alt, "<*>") or is_text(alt, "<NON_REF>")
        or is_text(alt, "<X>")
    )


cdef bint has_concrete_allele(Field alts) noexcept nogil:
    while alts.size >= 0:
        if not is_placeholder(take(&alts, c",")):
            return True
    return False


cdef bint are_alleles(Field ref, Field alts) noexcept nogil:
    cdef Field alt
    while alts.size >= 0:
        alt = take(&alts, c",")
        if not (is_placeholder(alt) or is_allele(alt)):
            return False
    return is_allele(ref)


cdef bint is_allele(Field allele) noexcept nogil:
    """It goes into a table as it is, where it must be one cell and no formula."""
    cdef Py_ssize_t i
    for i in range(allele.size):
        if not c" " < allele.start[i] <= c"~" or allele.start[i] == c'"':
            return False
    return allele.size > 0 and (is_letter(allele.start[0]) or allele.start[0] in b"<[].")
