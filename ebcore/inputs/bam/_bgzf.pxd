from libc.stdint cimport int64_t, uint8_t, uint32_t

cdef enum:
    BLOCK_HEADER = 18
    MAX_BLOCK_SIZE = 65536


cdef class Inflater:
    cdef int descriptor
    cdef void* state
    cdef uint8_t[MAX_BLOCK_SIZE] packed
    cdef int64_t address  # of the next block

    cdef void seek(self, int64_t address) noexcept nogil
    cdef Py_ssize_t inflate(self, uint8_t* out) except -2 nogil


cdef inline uint32_t little_endian(const uint8_t* data, int size) noexcept nogil:
    cdef uint32_t value = data[0] | <uint32_t>data[1] << 8
    return value if size == 2 else value | <uint32_t>data[2] << 16 | <uint32_t>data[3] << 24
