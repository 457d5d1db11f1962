"""Inflates BGZF blocks with libdeflate.

With the zlib in pysam's wheels, the run of 300 pools in the speed benchmark takes 57% longer.
"""

from libc.errno cimport errno
from libc.string cimport memcpy
from posix.dlfcn cimport RTLD_LAZY, dlopen, dlsym
from posix.unistd cimport pread

import os
from importlib.util import find_spec

cdef enum:
    BLOCK_FOOTER = 8


class Damaged(Exception):
    """The file cannot be decoded. The caller knows which file it is, and adds its name."""


cdef struct Libdeflate:
    void* (*alloc)() noexcept nogil
    void (*release)(void*) noexcept nogil
    int (*inflate)(void*, const void*, size_t, void*, size_t, size_t*) noexcept nogil
    uint32_t (*crc32)(uint32_t, const void*, size_t) noexcept nogil

cdef Libdeflate libdeflate


cdef bint find_libdeflate() except -1:
    """Not every build of the `deflate` package lets its C functions be called."""
    spec = find_spec("deflate") and find_spec("deflate._deflate")
    cdef void* handle = dlopen(os.fsencode(spec.origin), RTLD_LAZY) if spec else NULL
    cdef void* functions[4]
    for i, name in enumerate([b"alloc_decompressor", b"free_decompressor", b"deflate_decompress", b"crc32"]):
        functions[i] = dlsym(handle, b"libdeflate_" + name) if handle != NULL else NULL
        if functions[i] == NULL:
            return False
    memcpy(&libdeflate, functions, sizeof(Libdeflate))
    return True


HAS_LIBDEFLATE = find_libdeflate()


cdef class Inflater:
    """Only for use if HAS_LIBDEFLATE, and by one thread at a time."""

    def __init__(self, int descriptor):
        self.descriptor, self.state = descriptor, libdeflate.alloc()
        if self.state == NULL:
            raise MemoryError

    def __dealloc__(self):
        if self.state != NULL:
            libdeflate.release(self.state)

    cdef void seek(self, int64_t address) noexcept nogil:
        self.address = address

    cdef Py_ssize_t inflate(self, uint8_t* out) except -2 nogil:
        """Write the next block to `out`, and return its size; or -1 at the end of the file."""
        cdef Py_ssize_t got = pread(self.descriptor, self.packed, MAX_BLOCK_SIZE, self.address)
        if got < 0:
            with gil:
                raise OSError(errno, os.strerror(errno))
        if got == 0:
            return -1
        cdef uint32_t size = block_size(self.packed) if got >= BLOCK_HEADER else 0
        cdef bint whole = BLOCK_HEADER + BLOCK_FOOTER <= size <= got
        cdef uint32_t inflated = little_endian(self.packed + size - 4, 4) if whole else 0
        if (
            not whole
            or inflated > MAX_BLOCK_SIZE
            or libdeflate.inflate(
                self.state, self.packed + BLOCK_HEADER, size - BLOCK_HEADER - BLOCK_FOOTER, out, inflated, NULL
            )
            or libdeflate.crc32(0, out, inflated) != little_endian(self.packed + size - BLOCK_FOOTER, 4)
        ):
            with gil:
                raise Damaged(f"the block at byte {self.address:,} cannot be inflated")
        self.address += size
        return inflated


cdef inline uint32_t block_size(const uint8_t* header) noexcept nogil:
    """0 unless this is a gzip header with BGZF's one extra field."""
    if header[0] != 31 or header[1] != 139 or header[10] != 6 or header[12] != c"B" or header[13] != c"C":
        return 0
    return little_endian(header + 16, 2) + 1
