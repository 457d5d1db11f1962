# Reads one pool's cell of a VCF record, in whichever way its caller wrote the counts.

from libc.stdint cimport int64_t

from ebcore.counts._pileup cimport MAX_DEPTH
from ebcore.inputs.allele_counts._fields cimport count_fields, is_text, take
from ebcore.inputs.text._rows cimport Field, whole_number

cdef enum:
    NOT_LISTED = -1  # in place of an allele's reads, or of a key's index
    MAX_SUMMED_KEYS = 3

# The indexes of a record's FORMAT keys.
cdef struct Keys:
    Py_ssize_t reads[MAX_SUMMED_KEYS]  # lists of reads by allele, which add up
    Py_ssize_t ref_reads               # where those lists leave REF out
    Py_ssize_t local_alleles           # the ALTs that they list, where that is not all
    Py_ssize_t genotype
    Py_ssize_t depth
    Py_ssize_t block_depth             # MIN_DP, which marks a gVCF's block of reference


cdef inline Py_ssize_t key_index(Field format, const char* key) noexcept nogil:
    cdef Py_ssize_t index = 0
    while format.size > 0:
        if is_text(take(&format, c":"), key):
            return index
        index += 1
    return NOT_LISTED


cdef inline Keys find_keys(Field format) noexcept nogil:
    """`reads[0]` is NOT_LISTED if the record has no counts."""
    cdef Keys keys
    keys.genotype, keys.depth = key_index(format, "GT"), key_index(format, "DP")
    keys.block_depth = key_index(format, "MIN_DP")
    keys.reads[0] = keys.reads[1] = keys.reads[2] = keys.ref_reads = keys.local_alleles = NOT_LISTED
    if key_index(format, "LAD") >= 0 and key_index(format, "LAA") >= 0:  # VCF 4.5
        keys.reads[0], keys.local_alleles = key_index(format, "LAD"), key_index(format, "LAA")
    elif key_index(format, "AD") >= 0:  # with RD from VarScan and PoolSNP
        keys.reads[0], keys.ref_reads = key_index(format, "AD"), key_index(format, "RD")
    elif key_index(format, "AO") >= 0 and key_index(format, "RO") >= 0:  # freebayes
        keys.reads[0], keys.ref_reads = key_index(format, "AO"), key_index(format, "RO")
    elif key_index(format, "ADF") >= 0 and key_index(format, "ADR") >= 0:  # by strand
        keys.reads[0], keys.reads[1] = key_index(format, "ADF"), key_index(format, "ADR")
    elif key_index(format, "ADf") >= 0 and key_index(format, "ADr") >= 0:  # CRISP, with ADb for overlapping mates
        keys.reads[0], keys.reads[1] = key_index(format, "ADf"), key_index(format, "ADr")
        keys.reads[2] = key_index(format, "ADb")
    return keys


cdef inline Field value_of(Field cell, Py_ssize_t index) noexcept nogil:
    """Empty if the value is missing."""
    cdef Py_ssize_t i, _
    if index == NOT_LISTED:
        return Field(cell.start, 0)
    for _ in range(index):
        take(&cell, c":")
    cdef Field value = take(&cell, c":")
    for i in range(value.size):
        if value.start[i] not in b".,":
            return value
    return Field(cell.start, 0)


cdef inline bint add_reads(Field value, int64_t* reads) noexcept nogil:
    """False unless the value is a count or a dot. `bcftools merge` writes that for an allele of another file."""
    if not value.size or is_text(value, "."):
        return True
    cdef int64_t number = whole_number(value.start, value.size)
    reads[0] = max(reads[0], 0) + number
    return 0 <= number <= MAX_DEPTH


cdef inline int64_t next_named_allele(Field* names) noexcept nogil:
    """The next number in a genotype or a list of alleles, or NOT_LISTED at its end."""
    cdef Py_ssize_t digits
    while names.size > 0 and not c"0" <= names.start[0] <= c"9":
        names[0] = Field(names.start + 1, names.size - 1)
    digits = 0
    while digits < names.size and c"0" <= names.start[digits] <= c"9":
        digits += 1
    cdef int64_t allele = whole_number(names.start, digits)
    names[0] = Field(names.start + digits, names.size - digits)
    return allele


cdef inline bint add_named_reads(Field values, Field names, int64_t* reads, Py_ssize_t alleles) noexcept nogil:
    """Give one value to each ALT that `names` has. False if they are not as many."""
    cdef int64_t allele = next_named_allele(&names)
    while allele != NOT_LISTED:
        if allele >= alleles:
            return False
        if allele and reads[allele] == NOT_LISTED and (
            values.size <= 0 or not add_reads(take(&values, c","), &reads[allele])
        ):
            return False
        allele = next_named_allele(&names)
    return values.size <= 0


cdef inline bint add_all_reads(Field values, int64_t* reads, Py_ssize_t alleles) noexcept nogil:
    cdef Py_ssize_t allele
    if count_fields(values, c",") != alleles:
        return False
    for allele in range(alleles):
        if not add_reads(take(&values, c","), &reads[allele]):
            return False
    return True


cdef inline int64_t highest_allele(Field genotype) noexcept nogil:
    cdef int64_t highest = NOT_LISTED, allele = next_named_allele(&genotype)
    while allele != NOT_LISTED:
        highest, allele = max(highest, allele), next_named_allele(&genotype)
    return highest


cdef inline bint read_cell(
    Field cell, const Keys* keys, int64_t* reads, Py_ssize_t alleles, int64_t* depth
) noexcept nogil:
    """Fill in the reads of REF and of each ALT, and the depth, or NOT_LISTED. False if the cell makes no sense."""
    cdef Field values = value_of(cell, keys.reads[0]), genotype = value_of(cell, keys.genotype)
    cdef Field stated_depth = value_of(cell, keys.depth), block_depth = value_of(cell, keys.block_depth)
    cdef Py_ssize_t i
    for i in range(alleles):
        reads[i] = NOT_LISTED
    depth[0] = NOT_LISTED
    if not add_reads(stated_depth if stated_depth.size else block_depth, depth):
        return False

    if not values.size:
        if highest_allele(genotype) == 0 or block_depth.size:  # a gVCF's block, in which all reads show REF
            reads[0] = depth[0]
        return True
    if keys.local_alleles != NOT_LISTED:
        return add_reads(take(&values, c","), reads) and add_named_reads(
            values, value_of(cell, keys.local_alleles), reads, alleles
        )
    if keys.ref_reads != NOT_LISTED:
        return read_beside_ref(values, value_of(cell, keys.ref_reads), genotype, reads, alleles)
    for i in range(MAX_SUMMED_KEYS):
        values = value_of(cell, keys.reads[i])
        if values.size and not add_all_reads(values, reads, alleles):
            return False
    return True


cdef inline bint read_beside_ref(
    Field values, Field ref_reads, Field genotype, int64_t* reads, Py_ssize_t alleles
) noexcept nogil:
    """REF has a key of its own. The values are those of all ALTs, or of the ALTs that the genotype names."""
    cdef Py_ssize_t given = count_fields(values, c",")
    if given == alleles:  # REF is listed too, unless this is what a tool left when it split the record
        return add_all_reads(values, reads, alleles) and (
            not ref_reads.size or reads[0] == whole_number(ref_reads.start, ref_reads.size)
        )
    if not add_reads(ref_reads, reads):
        return False
    if given == alleles - 1:
        return add_all_reads(values, reads + 1, given)
    # For a genotype without an ALT, VarScan gives the reads of the commonest one and does not say which that is.
    return highest_allele(genotype) <= 0 or add_named_reads(values, genotype, reads, alleles)
