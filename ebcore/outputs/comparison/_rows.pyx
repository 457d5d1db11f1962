"""Formats the rows of a comparison's table."""

from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t, uint16_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from ebcore.outputs._buffer cimport BYTES_PER_ITEM, Buffer, put, put_fraction, put_text, put_whole, reserve


def table_rows(block, bytes names not None, const int64_t[::1] name_ends, scores, qvalues, is_called):
    """`names` are those of the contigs and then of any two groups, end to end; `name_ends` starts with 0."""
    cdef const int64_t[:] contig = block.contig, position = block.position
    cdef const int64_t[:, :] spans = block.spans, depth = block.depth
    cdef const float[:, :] frequency = block.frequency, effect = block.effect
    cdef const uint16_t[:] rank = block.rank
    cdef const double[::1] lfdr = scores, qvalue = qvalues
    cdef const uint8_t[::1] called = is_called
    cdef const char* allele_text = block.allele_text
    cdef const char* name_text = names
    cdef Buffer out = Buffer(NULL, 0, 0)
    cdef Py_ssize_t row, column, higher, groups = depth.shape[1]
    try:
        with nogil:
            for row in range(contig.shape[0]):
                put_span(&out, name_text, name_ends[contig[row]], name_ends[contig[row] + 1])
                put(&out, c"\t")
                put_whole(&out, position[row])
                put(&out, c"\t")
                put_span(&out, allele_text, spans[row, 0], spans[row, 1])
                for column in range(groups):
                    put(&out, c"\t")
                    put_whole(&out, depth[row, column])
                for column in range(groups):
                    put_cell(&out, frequency[row, column])
                for column in range(3):
                    put_cell(&out, effect[row, column])
                put_cell(&out, lfdr[rank[row]])
                put_cell(&out, qvalue[rank[row]])
                put_text(&out, "\t1" if called[rank[row]] else "\t0")
                if groups == 2:
                    put(&out, c"\t")
                    if effect[row, 0]:
                        higher = name_ends.shape[0] - 3 + (effect[row, 0] > 0)
                        put_span(&out, name_text, name_ends[higher], name_ends[higher + 1])
                    else:
                        put_text(&out, "NA")
                put(&out, c"\n")
        return out.text[:out.size] if out.size else b""
    finally:
        free(out.text)


cdef inline int put_span(Buffer* out, const char* text, int64_t start, int64_t end) except -1 nogil:
    """Also makes room for the numbers that follow."""
    reserve(out, end - start + BYTES_PER_ITEM)
    memcpy(out.text + out.size, text + start, end - start)
    out.size += end - start
    return 0


cdef inline void put_cell(Buffer* out, double value) noexcept nogil:
    put_text(out, "\t-" if value < -1e-35 else "\t")
    value = fabs(value)
    if not value > 1:
        put_fraction(out, value, "NA")
        return
    cdef int64_t thousandths = <int64_t>(1000 * min(value, 1e15) + 0.5)
    put_whole(out, thousandths // 1000)
    if thousandths % 1000:
        put_whole(out, 1000 + thousandths % 1000)
        out.text[out.size - 4] = c"."  # in place of the 1, which kept the leading zeros
