cdef extern from "ebcore/stats/vector_math.h" nogil:
    void exp_all(double* values, int size, double shift)
    void log_all(double* values, int size)
    void add_scaled(double* sums, const double* values, int size, double factor)
    void combine_rows(double* out, const float* rows, int width, const double* factors, int count)
    void dot_rows(double* out, const float* rows, int width, const float* weights, int size, int count)
    void add_pool_carriers(
        double* some, double* none, const double* present, const float* absent, double scale, int size
    )
    double dot(const double* left, const double* right, int size)
    void sum_saturated(double* sums, const double* weights, const double* values, int size, double rate)
    double largest(const double* values, int size)
    double dot_floats(const double* weights, const float* values, int size)
    void add_floats(double* sums, const float* values, int size, double factor)
