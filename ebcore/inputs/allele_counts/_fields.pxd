# Cuts a line into fields without copying it.

from libc.stdint cimport uint8_t
from libc.string cimport memchr, memcmp, strlen

from ebcore.inputs.text._rows cimport Field


cdef inline Field take(Field* rest, uint8_t separator) noexcept nogil:
    """The text up to the next separator. After the last field, the size of `rest` is negative."""
    cdef const uint8_t* end = <const uint8_t*>memchr(rest.start, separator, rest.size) if rest.size > 0 else NULL
    cdef Field field = Field(rest.start, end - rest.start if end != NULL else rest.size)
    rest[0] = Field(end + 1, rest.size - field.size - 1) if end != NULL else Field(rest.start, -1)
    return field


cdef inline Field take_word(Field* rest) noexcept nogil:
    """The next field, where any run of tabs and spaces separates. It is empty at the end of the line."""
    cdef Py_ssize_t start = 0, end
    while start < rest.size and rest.start[start] in b"\t ":
        start += 1
    end = start
    while end < rest.size and rest.start[end] not in b"\t ":
        end += 1
    cdef Field word = Field(rest.start + start, end - start)
    rest[0] = Field(rest.start + end, rest.size - end)
    return word


cdef inline Field without_trailing_space(Field field) noexcept nogil:
    while field.size > 0 and field.start[field.size - 1] in b"\r\t ":
        field.size -= 1
    return field


cdef inline Py_ssize_t count_fields(Field text, uint8_t separator) noexcept nogil:
    cdef Py_ssize_t i, fields = 1
    for i in range(text.size):
        fields += text.start[i] == separator
    return fields


cdef inline bint is_text(Field field, const char* text) noexcept nogil:
    return field.size == <Py_ssize_t>strlen(text) and memcmp(field.start, text, field.size) == 0


cdef inline bint is_letter(uint8_t letter) noexcept nogil:
    return c"a" <= letter | 32 <= c"z"
