cdef extern from "ebcore/models/vector_math.h" nogil:
    void exp_all(double* values, int size, double shift)
    void log_all(double* values, int size)
    void add_scaled(double* sums, const double* values, int size, double factor)
    void combine_rows(double* out, const float* rows, const double* factors, int count)
    double dot(const double* left, const double* right, int size)
    double largest(const double* values, int size)
    double dot_floats(const double* weights, const float* values, int size)
    void add_floats(double* sums, const float* values, int size, double factor)
