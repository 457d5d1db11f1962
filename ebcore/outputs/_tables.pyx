"""Formats the rows of the table and of the sync file."""

from libc.math cimport NAN
from libc.stdint cimport int64_t, uint8_t, uint32_t
from libc.string cimport strlen

from ebcore.alleles._layout cimport DEPTH, REF, Allele
from ebcore.outputs._block cimport BlockView, alt_reads, both_strands
from ebcore.outputs._buffer cimport (
    BYTES_PER_ITEM,
    Buffer,
    put,
    put_allele,
    put_count,
    put_fraction,
    put_text,
    put_whole,
    reserve,
)

import numpy as np

cdef const char** KINDS = ["\tdeletion\t", "\tSNV\t", "\tinsertion\t", "\tMNV\t"]
cdef int[4] SYNC_ORDER = [0, 3, 1, 2]  # A, T, C, G


def table_rows(BlockView block not None, list pool_names, bint has_lfdr):
    """One row for each allele in each pool."""
    cdef Buffer* out = &block.out
    cdef const Allele* allele
    cdef Py_ssize_t row, pool
    cdef const unsigned char[::1] names = b"".join([name + b"\0" for name in pool_names])
    cdef const Py_ssize_t[::1] starts = np.cumsum([0] + [len(name) + 1 for name in pool_names], dtype=np.intp)
    cdef Py_ssize_t items = 2 + max(map(len, pool_names)) // BYTES_PER_ITEM
    cdef int i
    with nogil:
        for row in range(block.size):
            allele = &block.alleles[row]
            for pool in range(block.pools):
                block.start_line(row, items)
                put_allele(out, NULL, allele)
                put(out, c"\t")
                put_allele(out, allele, allele)
                put_text(out, KINDS[3 if allele.width else (allele.length >= 0) + (allele.length > 0)])
                put_fraction(out, block.scores[row] if has_lfdr else NAN, "NA")
                put(out, c"\t")
                put_fraction(out, block.qvalues[row], "NA")
                put(out, c"\t")
                put_text(out, <const char*>&names[starts[pool]])
                put(out, c"\t")
                put_whole(out, both_strands(block, row, pool, DEPTH))
                put(out, c"\t")
                put_whole(out, both_strands(block, row, pool, REF))
                put(out, c"\t")
                put_whole(out, alt_reads(block, row, pool, 0) + alt_reads(block, row, pool, 1))
                for i in range(3):
                    put(out, c"\t")
                    put_fraction(
                        out, 0 if block.frequency[row, pool, i] < 1e-7 else block.frequency[row, pool, i], "NA"
                    )
                put(out, c"\t")
                put_count(out, block.carriers[row, pool], "NA")
                put(out, c"\t")
                block.put_filter(row)
                put(out, c"\n")
    return block.text()


def sync_rows(BlockView called not None, sites, list contig_names):
    """A row for each site of a `Coverage`, with the reads of the reference, of deletions and of the called SNVs."""
    cdef const int64_t[::1] keys = sites.keys
    cdef const uint8_t[::1] bases = sites.bases
    cdef const uint32_t[:, :, :] counted = sites.reads
    cdef Buffer* out = &called.out
    cdef Py_ssize_t site, row, pool, first = 0, end = 0
    cdef const char* name = NULL
    cdef uint32_t[4] reads
    cdef int i
    with nogil:
        for site in range(keys.shape[0]):
            if not site or keys[site] >> 32 != keys[site - 1] >> 32:
                with gil:
                    name = <bytes>contig_names[keys[site] >> 32]
            first = end
            while end < called.size and key_of(&called.alleles[end]) == keys[site]:
                end += 1
            reserve(out, strlen(name) + BYTES_PER_ITEM * (1 + called.pools))
            put_text(out, name)
            put(out, c"\t")
            put_whole(out, (keys[site] & <int64_t>0xFFFFFFFF) + 1)
            put(out, c"\t")
            put(out, (<const char*>"ACGT")[bases[site]])
            for pool in range(called.pools):
                reads[0] = reads[1] = reads[2] = reads[3] = 0
                reads[bases[site]] = counted[site, pool, 0]
                for row in range(first, end):
                    i = called.alleles[row].bases[0]
                    reads[i] = alt_reads(called, row, pool, 0) + alt_reads(called, row, pool, 1)
                put(out, c"\t")
                for i in range(4):
                    put_whole(out, reads[SYNC_ORDER[i]])
                    put(out, c":")
                put_text(out, "0:")
                put_whole(out, counted[site, pool, 1])
            put(out, c"\n")
    return called.text()


cdef inline int64_t key_of(const Allele* allele) noexcept nogil:
    return <int64_t>allele.contig << 32 | allele.position
