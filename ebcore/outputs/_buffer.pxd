# A growing buffer of text. Numbers are formatted here, since printf is slow and follows the locale.

from libc.math cimport isnan
from libc.stdint cimport int64_t, uint64_t
from libc.string cimport memcpy, strlen

from ebcore.alleles._layout cimport Allele
from ebcore.counts._packed_bases cimport base_of
from ebcore.counts._pileup cimport ensure_capacity

cdef enum:
    # Writers reserve this much for each allele in each pool, and for each allele's part of a line's head.
    BYTES_PER_ITEM = 512

cdef struct Buffer:
    char* text
    size_t size
    size_t capacity


cdef inline int reserve(Buffer* out, size_t more) except -1 nogil:
    return ensure_capacity(<void**>&out.text, &out.capacity, out.size + more, 1)


cdef inline void put(Buffer* out, char letter) noexcept nogil:
    out.text[out.size] = letter
    out.size += 1


cdef inline void put_text(Buffer* out, const char* text) noexcept nogil:
    cdef size_t size = strlen(text)
    memcpy(out.text + out.size, text, size)
    out.size += size


cdef inline void put_whole(Buffer* out, uint64_t value) noexcept nogil:
    cdef char[20] digits
    cdef int count = 0
    while value or not count:
        digits[count] = c"0" + value % 10
        value //= 10
        count += 1
    while count:
        count -= 1
        put(out, digits[count])


cdef inline void put_count(Buffer* out, int64_t value, const char* missing) noexcept nogil:
    if value < 0:
        put_text(out, missing)
    else:
        put_whole(out, value)


cdef inline void put_fraction(Buffer* out, double value, const char* missing) noexcept nogil:
    """A number from 0 to 1, to four significant digits."""
    if isnan(value):
        put_text(out, missing)
        return
    if value >= 0.99995 or value < 1e-35:
        put(out, c"1" if value > 0.5 else c"0")
        return
    cdef int _, zeros = 0
    while value < 0.099995:
        value *= 10
        zeros += 1
    cdef uint64_t digits = <uint64_t>(value * 10000 + 0.5)
    while digits % 10 == 0:
        digits //= 10
    if zeros < 4:
        put_text(out, "0.")
        for _ in range(zeros):
            put(out, c"0")
        put_whole(out, digits)
        return
    cdef size_t start = out.size
    if digits >= 10:
        put(out, c"0")
    put_whole(out, digits)
    if digits >= 10:
        out.text[start], out.text[start + 1] = out.text[start + 1], c"."
    put_text(out, "e-")
    put_whole(out, zeros + 1)


cdef inline void put_bases(Buffer* out, const Allele* allele, int start, int end) noexcept nogil:
    cdef int i
    for i in range(start, end):
        put(out, (<const char*>"ACGT")[base_of(allele.bases, allele.length, i)])


cdef inline void put_allele(Buffer* out, const Allele* allele, const Allele* widest) noexcept nogil:
    """Write an allele, or with NULL the reference, in a record whose longest deletion is that of `widest`."""
    cdef int length = allele.length if allele != NULL else 0
    cdef int start = 0 if allele != NULL else 32  # the bases of an MNV's reference are its second word
    if widest.width:
        put_bases(out, widest, start, start + widest.width)
        return
    if allele != NULL and length == 0:
        put_bases(out, allele, 0, 1)
        return
    if not widest.leading:
        put(out, (<const char*>"ACGT")[widest.anchor])
    if length > 0:
        put_bases(out, allele, 0, length)
    put_bases(out, widest, max(-length, 0), -widest.length)
    if widest.leading:
        put(out, (<const char*>"ACGT")[widest.anchor])
