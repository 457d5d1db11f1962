"""Spells the rows of the table and of the sync file."""

from libc.math cimport NAN
from libc.stdint cimport uint32_t

from ebcore.alleles._layout cimport DELETED, DEPTH, REF, Allele
from ebcore.outputs._block cimport Block, alt_reads, both_strands
from ebcore.outputs._buffer cimport ROOM_PER_ITEM, Buffer, put, put_allele, put_count, put_share, put_text, put_whole

import numpy as np

cdef const char** KINDS = ["\tdeletion\t", "\tSNV\t", "\tinsertion\t"]
cdef int[4] SYNC_ORDER = [0, 3, 1, 2]  # A, T, C, G


def table_rows(Block block not None, list pool_names, bint has_lfdr):
    """One row for each allele in each pool."""
    cdef Buffer* out = &block.out
    cdef const Allele* allele
    cdef Py_ssize_t row, pool
    cdef const unsigned char[::1] names = b"".join([name + b"\0" for name in pool_names])
    cdef const Py_ssize_t[::1] starts = np.cumsum([0] + [len(name) + 1 for name in pool_names], dtype=np.intp)
    cdef Py_ssize_t items = 2 + max(map(len, pool_names)) // ROOM_PER_ITEM
    cdef int i
    with nogil:
        for row in range(block.size):
            allele = &block.alleles[row]
            for pool in range(block.pools):
                block.start_line(row, items)
                put_allele(out, NULL, allele)
                put(out, c"\t")
                put_allele(out, allele, allele)
                put_text(out, KINDS[(allele.length >= 0) + (allele.length > 0)])
                put_share(out, block.scores[row] if has_lfdr else NAN, "NA")
                put(out, c"\t")
                put_share(out, block.qvalues[row], "NA")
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
                    put_share(out, 0 if block.frequency[row, pool, i] < 1e-7 else block.frequency[row, pool, i], "NA")
                put(out, c"\t")
                put_count(out, block.carriers[row, pool], "NA")
                put(out, c"\n")
    return block.text()


def sync_rows(Block block not None):
    """One row for each site of a block of SNVs, with the reads of the reference, the called alleles and deletions."""
    cdef Buffer* out = &block.out
    cdef Py_ssize_t first = 0, end, row, pool
    cdef uint32_t[4] reads
    cdef int i
    with nogil:
        while first < block.size:
            end = first + 1
            while (
                end < block.size
                and block.alleles[end].position == block.alleles[first].position
                and block.alleles[end].contig == block.alleles[first].contig
            ):
                end += 1
            block.start_line(first, 1 + block.pools)
            put_allele(out, NULL, &block.alleles[first])
            for pool in range(block.pools):
                reads[0] = reads[1] = reads[2] = reads[3] = 0
                reads[block.alleles[first].anchor] = both_strands(block, first, pool, REF)
                for row in range(first, end):
                    reads[block.alleles[row].bases[0]] = alt_reads(block, row, pool, 0) + alt_reads(block, row, pool, 1)
                put(out, c"\t")
                for i in range(4):
                    put_whole(out, reads[SYNC_ORDER[i]])
                    put(out, c":")
                put_text(out, "0:")
                put_whole(out, both_strands(block, first, pool, DELETED))
            put(out, c"\n")
            first = end
    return block.text()
