from ebcore.models.adaptive.model cimport Evidence, Weights


cdef void add_alleles(
    const Evidence* alleles, const double* stands_for, Py_ssize_t size, const Weights* weights, Weights* sums
) noexcept nogil
