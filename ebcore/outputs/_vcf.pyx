"""Formats VCF records. The alleles of one kind and verdict at one position share a record."""

from libc.math cimport NAN, isnan, log10
from libc.stdint cimport int64_t, uint32_t, uint64_t

from ebcore.alleles._layout cimport DEPTH, REF, Allele
from ebcore.calling._sizes cimport ABSENT, FIXED
from ebcore.outputs._block cimport BlockView, alt_reads
from ebcore.outputs._buffer cimport Buffer, put, put_allele, put_count, put_fraction, put_text, put_whole

# Of the reads that show none of a record's alleles, forced alignments give the reference up to about this fraction.
cdef double STRAY_REFERENCE = 0.1


cdef class RecordWriter:
    cdef const int64_t[::1] haploids  # 0 if unknown
    cdef const double[::1] pool_weights
    cdef bint has_lfdr, has_strands, has_genotypes

    def __init__(self, haploids, pool_weights, bint has_lfdr, bint has_strands, bint has_genotypes):
        self.haploids, self.pool_weights = haploids, pool_weights
        self.has_lfdr, self.has_strands, self.has_genotypes = has_lfdr, has_strands, has_genotypes

    def records(self, BlockView block not None):
        cdef Py_ssize_t first = 0, end, pool
        with nogil:
            while first < block.size:
                end = first + 1
                while end < block.size and share_a_record(block, first, end):
                    end += 1
                block.start_line(first, (end - first) * (block.pools + 1))
                self.put_site(block, first, end)
                for pool in range(block.pools):
                    self.put_pool(block, first, end, pool)
                put(&block.out, c"\n")
                first = end
        return block.text()

    cdef void put_site(self, BlockView block, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef Buffer* out = &block.out
        cdef const Allele* widest = &block.alleles[first]
        cdef Py_ssize_t row, pool
        cdef double best = 1, total, weight
        cdef uint64_t depth = 0
        for row in range(first, end):
            best = block.scores[row] if block.scores[row] < best else best  # an untested allele has NaN
            if block.alleles[row].length < widest.length:
                widest = &block.alleles[row]
        put_text(out, ".\t")
        put_allele(out, NULL, widest)
        for row in range(first, end):
            put(out, c"\t" if row == first else c",")
            put_allele(out, &block.alleles[row], widest)
        put(out, c"\t")
        cdef uint64_t hundredths = <uint64_t>(0.5 - 1000 * log10(best))
        put_whole(out, hundredths // 100)
        if hundredths % 100:
            put_text(out, ".0" if hundredths % 100 < 10 else ".")
            put_whole(out, hundredths % 100)
        put(out, c"\t")
        block.put_filter(first)

        put_text(out, "\tLFDR" if self.has_lfdr else "\tPVALUE")
        for row in range(first, end):
            put(out, c"=" if row == first else c",")
            put_fraction(out, block.scores[row], ".")
        put_text(out, ";QVALUE")
        for row in range(first, end):
            put(out, c"=" if row == first else c",")
            put_fraction(out, block.qvalues[row], ".")
        for pool in range(block.pools):
            depth += pool_depth(block, first, end, pool)
        put_text(out, ";DP=")
        put_whole(out, min(depth, <uint64_t>2147483647))  # the most that a VCF integer holds
        put_text(out, ";AF")
        for row in range(first, end):
            total = weight = 0
            for pool in range(block.pools):
                if not isnan(block.frequency[row, pool, 0]):
                    total += self.pool_weights[pool] * block.frequency[row, pool, 0]
                    weight += self.pool_weights[pool]
            put(out, c"=" if row == first else c",")
            put_fraction(out, total / weight if weight else NAN, ".")
        put_text(out, "\tGT:DP:AD:ADF:ADR:AF:AFLO:AFHI:NC")
        if self.has_genotypes:
            put_text(out, ":GQ")

    cdef void put_pool(self, BlockView block, Py_ssize_t first, Py_ssize_t end, Py_ssize_t pool) noexcept nogil:
        cdef Buffer* out = &block.out
        cdef Py_ssize_t row
        cdef int i
        cdef uint32_t[2] ref = [block.counts[first, pool, 0, REF], block.counts[first, pool, 1, REF]]
        cdef uint32_t depth = pool_depth(block, first, end, pool)
        cdef double doubt = 0
        for row in range(first, end):  # a read supports the reference if it spans all the record's indels
            for i in range(2):
                ref[i] = min(ref[i], block.counts[row, pool, i, REF])
            doubt += block.doubt[row, pool]
        put(out, c"\t")
        self.put_genotype(block, first, end, pool, depth, ref[0] + ref[1])
        put(out, c":")
        put_whole(out, depth)
        put(out, c":")
        put_whole(out, ref[0] + ref[1])
        for row in range(first, end):
            put(out, c",")
            put_whole(out, alt_reads(block, row, pool, 0) + alt_reads(block, row, pool, 1))
        for i in range(2):
            put(out, c":")
            put_count(out, <int64_t>ref[i] if self.has_strands else -1, ".")
            for row in range(first, end):
                put(out, c",")
                put_count(out, <int64_t>alt_reads(block, row, pool, i) if self.has_strands else -1, ".")
        for i in range(3):
            for row in range(first, end):
                put(out, c":" if row == first else c",")
                put_fraction(out, 0 if block.frequency[row, pool, i] < 1e-7 else block.frequency[row, pool, i], ".")
        for row in range(first, end):
            put(out, c":" if row == first else c",")
            put_count(out, block.carriers[row, pool], ".")
        if self.has_genotypes:
            put(out, c":")
            if depth and 1 <= self.haploids[pool] <= 2 and not isnan(doubt):
                put_whole(out, <uint64_t>(0.5 - 10 * log10(min(max(doubt, 1.26e-10), 1))))
            else:
                put(out, c".")

    cdef void put_genotype(
        self, BlockView block, Py_ssize_t first, Py_ssize_t end, Py_ssize_t pool, uint32_t depth, uint32_t ref
    ) noexcept nogil:
        """The pool's alleles take their places. The rest go to the reference, or stay empty where the pool has
        something else, such as a deletion over the site.
        """
        cdef bint is_individual = 1 <= self.haploids[pool] <= 2
        cdef int _, present = 0, places = 1 if self.haploids[pool] == 1 else 2
        cdef Py_ssize_t row
        cdef double rest = depth
        for row in range(first, end):
            rest -= alt_reads(block, row, pool, 0) + alt_reads(block, row, pool, 1)
            present += depth > 0 and block.state[row, pool] != ABSENT
        if not is_individual:
            places = max(places, present)
        cdef int taken = 0, empty = 0
        if depth:
            for row in range(first, end):
                taken += places_of(block, first, end, row, pool, present, places)
        if not depth:
            empty = places
        elif rest - ref >= 2:  # one odd read is an error
            empty = <int>((places - taken) * (1 - ref / rest) + 0.5) if is_individual else (
                (places - taken) * (ref < STRAY_REFERENCE * rest)
            )
        for _ in range(empty):
            put_text(&block.out, "./")
        for _ in range(places - taken - empty):
            put_text(&block.out, "0/")
        if depth:
            for row in range(first, end):
                for _ in range(places_of(block, first, end, row, pool, present, places)):
                    put_whole(&block.out, row - first + 1)
                    put(&block.out, c"/")
        block.out.size -= 1


cdef int places_of(
    BlockView block, Py_ssize_t first, Py_ssize_t end, Py_ssize_t row, Py_ssize_t pool, int present, int places
) noexcept nogil:
    """How many places of a genotype an allele takes. Where they are too few, the commoner alleles have them."""
    cdef Py_ssize_t other
    cdef int ahead = 0
    cdef float own = block.frequency[row, pool, 0]
    if block.state[row, pool] == ABSENT:
        return 0
    if present == 1:
        return places if block.state[row, pool] == FIXED else 1
    for other in range(first, end):
        if block.state[other, pool] != ABSENT:
            ahead += block.frequency[other, pool, 0] > own or (block.frequency[other, pool, 0] == own and other < row)
    return ahead < places


cdef inline bint share_a_record(BlockView block, Py_ssize_t first, Py_ssize_t row) noexcept nogil:
    cdef const Allele* a = &block.alleles[first]
    cdef const Allele* b = &block.alleles[row]
    return (
        a.contig == b.contig and a.position == b.position and (a.length == 0) == (b.length == 0)
        and not (a.leading or b.leading or a.width or b.width) and block.verdicts[first] == block.verdicts[row]
    )


cdef inline uint32_t pool_depth(BlockView block, Py_ssize_t first, Py_ssize_t end, Py_ssize_t pool) noexcept nogil:
    """Never less than the sum of AD, although one read may carry two indels of a record."""
    cdef uint32_t total = 0, depth, alts, ref
    cdef Py_ssize_t row
    cdef int strand
    for strand in range(2):
        depth, alts, ref = 0, 0, block.counts[first, pool, strand, REF]
        for row in range(first, end):
            ref = min(ref, block.counts[row, pool, strand, REF])
            depth = max(depth, block.counts[row, pool, strand, DEPTH])
            alts += alt_reads(block, row, pool, strand)
        total += max(depth, ref + alts)
    return total
