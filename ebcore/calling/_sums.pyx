"""Sums over a table of alleles, from which the error rates are fitted."""

from libc.stdint cimport uint32_t

from ebcore.alleles._layout cimport ALT, CONTEXTS, DELETED, DEPTH, SNV_CONTEXTS, Allele
from ebcore.counts._pileup cimport QUALITY_CLASSES

import numpy as np


cdef const Allele* rows_of(table, const double[::1] weights) except? NULL:
    if len(table) != len(weights) or not table.alleles.flags.c_contiguous:
        raise ValueError("the table does not match its weights")
    return <Allele*><size_t>table.alleles.ctypes.data


cdef inline double alt_reads(const uint32_t* fields) noexcept nogil:
    return <double>fields[ALT] + fields[ALT + 1] + fields[ALT + 2] + fields[ALT + 3]


cdef inline (double, double) over_pools(const uint32_t[:, :, :, ::1] counts, Py_ssize_t row, int strand) noexcept nogil:
    cdef double reads = 0, depth = 0
    cdef Py_ssize_t pool
    for pool in range(counts.shape[1]):
        reads += alt_reads(&counts[row, pool, strand, 0])
        depth += counts[row, pool, strand, DEPTH]
    return reads, depth


def strand_sums(table):
    """The allele's reads and the depth, in all pools together. Each is alleles x strands."""
    cdef const uint32_t[:, :, :, ::1] counts = table.counts
    result = np.empty((2, 2, len(table)))
    cdef double[:, :, ::1] out = result
    cdef Py_ssize_t row
    cdef int strand
    with nogil:
        for row in range(counts.shape[0]):
            for strand in range(2):
                out[0, strand, row], out[1, strand, row] = over_pools(counts, row, strand)
    return result[0].T, result[1].T


def deleted_sums(table):
    """By allele, the reads of all pools that lack the base at its position."""
    cdef const uint32_t[:, :, :, ::1] counts = table.counts
    result = np.zeros(len(table))
    cdef double[::1] out = result
    cdef Py_ssize_t row, pool
    with nogil:
        for row in range(counts.shape[0]):
            for pool in range(counts.shape[1]):
                out[row] += <double>counts[row, pool, 0, DELETED] + counts[row, pool, 1, DELETED]
    return result


def ordinary_sums(table, const double[::1] weights):
    """Weighted sums of the depth (contexts x pools x strands) and of the reads (contexts x quality classes); and by
    pool, of the reads of SNVs and of the squares of those terms.
    """
    cdef const Allele* rows = rows_of(table, weights)
    cdef const uint32_t[:, :, :, ::1] counts = table.counts
    cdef Py_ssize_t row, pool, pools = counts.shape[1]
    result = np.zeros((CONTEXTS, pools, 2)), np.zeros((CONTEXTS, QUALITY_CLASSES)), np.zeros(pools), np.zeros(pools)
    cdef double[:, :, ::1] depths = result[0]
    cdef double[:, ::1] by_quality = result[1]
    cdef double[::1] by_pool = result[2], squares = result[3]
    cdef double reads
    cdef int strand, quality, context
    with nogil:
        for row in range(counts.shape[0]):
            context = rows[row].context
            for pool in range(pools):
                for strand in range(2):
                    depths[context, pool, strand] += weights[row] * counts[row, pool, strand, DEPTH]
                    for quality in range(QUALITY_CLASSES):
                        by_quality[context, quality] += weights[row] * counts[row, pool, strand, ALT + quality]
                if context < SNV_CONTEXTS:
                    reads = weights[row] * (alt_reads(&counts[row, pool, 0, 0]) + alt_reads(&counts[row, pool, 1, 0]))
                    by_pool[pool] += reads
                    squares[pool] += reads * reads
    return result


def hotspot_sums(table, const double[::1] weights, const double[:, :, ::1] rates, double min_rate, double min_reads):
    """The weighted reads of the strands that are hotspots, and what a pool would have if all had one rate beyond their
    own.

    Each is contexts x pools. The base `rates` are pools x strands x contexts.
    """
    cdef const Allele* rows = rows_of(table, weights)
    cdef const uint32_t[:, :, :, ::1] counts = table.counts
    if (rates.shape[0], rates.shape[1], rates.shape[2]) != (counts.shape[1], 2, CONTEXTS):
        raise ValueError("the rates do not match the table")
    result = np.zeros((2, CONTEXTS, counts.shape[1]))
    cdef double[:, ::1] seen = result[0], expected = result[1]
    cdef double reads, depth, errors, excess, rate, weight
    cdef Py_ssize_t row, pool
    cdef int strand, context
    with nogil:
        for row in range(counts.shape[0]):
            if weights[row]:
                for strand in range(2):
                    reads, depth = over_pools(counts, row, strand)
                    if reads < max(min_rate * depth, min_reads):
                        continue
                    context, errors = rows[row].context, 0
                    for pool in range(counts.shape[1]):
                        errors += rates[pool, strand, context] * counts[row, pool, strand, DEPTH]
                    excess = max(reads - errors, 0) / (depth - errors)
                    # Sites differ, so many reads count for little more than 20.
                    weight = weights[row] / (1 + reads / 20)
                    for pool in range(counts.shape[1]):
                        seen[context, pool] += weight * alt_reads(&counts[row, pool, strand, 0])
                        rate = (excess + (1 - excess) * rates[pool, strand, context]) * reads / max(reads, errors)
                        expected[context, pool] += weight * rate * counts[row, pool, strand, DEPTH]
    return result[0], result[1]
