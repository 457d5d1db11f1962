"""Sums the pools of each group up as one binomial sample, and measures how they scatter."""

from libc.math cimport exp, log
from libc.stdint cimport int32_t, uint32_t
from libc.string cimport memset

import numpy as np

COLUMNS = {
    "frequency": slice(FREQUENCY, FREQUENCY + 2),
    "size": slice(SIZE, SIZE + 2),
    "read_fraction": slice(READ_FRACTION, READ_FRACTION + 2),
    "pool_fraction": slice(POOL_FRACTION, POOL_FRACTION + 2),
    "deviance": DEVIANCE,
    "freedom": FREEDOM,
}
PEARSON_COLUMNS = slice(PEARSON, PEARSON + 3), slice(PEARSON_FREEDOM, PEARSON_FREEDOM + 3)

# A Poisson count of mean m has a deviance of about 1 - exp(-6 m), and not 1: absent alleles cannot scatter.
cdef double DEVIANCE_ONSET = 6

cdef struct Cell:  # the pools of one group in one pair
    double size
    double carriers
    double read_noise
    double pool_noise
    double pools


def sum_up(
    const uint32_t[:, ::1] alt, const uint32_t[:, ::1] depth, const int32_t[::1] cell_of, const double[::1] sampling,
    const double[::1] excess,
):
    """A pool's cell is twice its pair plus its group, or -1 to leave it out. `excess` is 1 / its effective size."""
    cdef Py_ssize_t row, pools = alt.shape[1], pairs = np.max(cell_of) // 2 + 1
    if not pools == depth.shape[1] == len(cell_of) == len(sampling) == len(excess) or len(alt) != len(depth):
        raise ValueError("the counts and the design differ in shape")
    result = np.zeros((len(alt), FACTS))
    cdef double[:, ::1] facts = result, cells = np.empty((2 * pairs, sizeof(Cell) // sizeof(double)))
    cdef double[::1] sizes = np.empty(pools)
    cdef Cell* first = <Cell*>&cells[0, 0]
    with nogil:
        for row in range(alt.shape[0]):
            memset(first, 0, 2 * pairs * sizeof(Cell))
            fill_cells(first, &sizes[0], &alt[row, 0], &depth[row, 0], &cell_of[0], &sampling[0], &excess[0], pools)
            add_scatter(
                &facts[row, 0], first, &sizes[0], &alt[row, 0], &depth[row, 0], &cell_of[0], &sampling[0], pools
            )
            join_pairs(&facts[row, 0], first, pairs)
    return result


cdef void fill_cells(
    Cell* cells, double* sizes, const uint32_t* alt, const uint32_t* depth, const int32_t* cell_of,
    const double* sampling, const double* excess, Py_ssize_t pools,
) noexcept nogil:
    cdef Py_ssize_t pool
    cdef Cell* cell
    cdef double weight
    for pool in range(pools):
        sizes[pool] = 0
        if depth[pool] and cell_of[pool] >= 0:
            cell, weight = &cells[cell_of[pool]], 1 / (1 + (depth[pool] - 1) * excess[pool])
            sizes[pool] = weight * depth[pool]
            cell.size += sizes[pool]
            cell.carriers += weight * alt[pool]
            cell.read_noise += weight * sizes[pool]
            cell.pool_noise += weight * sizes[pool] * (depth[pool] - 1) * sampling[pool]
            cell.pools += 1


cdef void add_scatter(
    double* facts, const Cell* cells, const double* sizes, const uint32_t* alt, const uint32_t* depth,
    const int32_t* cell_of, const double* sampling, Py_ssize_t pools,
) noexcept nogil:
    cdef Py_ssize_t pool
    cdef const Cell* cell
    cdef double mean, fraction, freedom, diversity, expected, deviance, of_reads, of_pooling, roughness
    for pool in range(pools):
        if not sizes[pool]:
            continue
        cell = &cells[cell_of[pool]]
        mean, fraction = cell.carriers / cell.size, <double>alt[pool] / depth[pool]
        if cell.pools > 1 and 0 < mean < 1:
            freedom = 1 - 1 / cell.pools
            expected = sizes[pool] * mean * (1 - mean)
            deviance = 2 * sizes[pool] * (fraction_log(fraction, mean) + fraction_log(1 - fraction, 1 - mean))
            # Williams's correction, as far as the pool is like one binomial draw.
            of_reads, of_pooling = sizes[pool] / depth[pool], sizes[pool] * sampling[pool] * (1 - 1. / depth[pool])
            roughness = (of_reads * of_reads + of_pooling * of_pooling) * (1 + 1 / cell.pools)
            facts[DEVIANCE] += deviance / (1 + roughness / (6 * max(expected, 1)))
            facts[FREEDOM] += freedom * (1 - exp(-DEVIANCE_ONSET * expected))
            diversity = mean * (1 - mean) * cell.size / (cell.size - 1)  # unbiased, however few the reads
            facts[PEARSON + cell_of[pool] % 2] += sizes[pool] * (fraction - mean) * (fraction - mean) / diversity
            facts[PEARSON_FREEDOM + cell_of[pool] % 2] += freedom


cdef inline double fraction_log(double fraction, double mean) noexcept nogil:
    return fraction * log(fraction / mean) if fraction > 0 else 0


cdef void join_pairs(double* facts, const Cell* cells, Py_ssize_t pairs) noexcept nogil:
    """Both groups weigh the pairs alike, as Mantel and Haenszel do, so that what a pair shares cancels."""
    cdef double total = 0, diversity = 0, differences = 0, squares = 0, varying = 0, onset = 0
    cdef double weight, mean, difference, scatter
    cdef const Cell* pair
    cdef Py_ssize_t number, side, whole = 0
    for number in range(pairs):
        pair = &cells[2 * number]
        if not (pair[0].size and pair[1].size):
            continue
        weight = 1 / (1 / pair[0].size + 1 / pair[1].size)
        total += weight
        whole += 1
        for side in range(2):
            facts[FREQUENCY + side] += weight * pair[side].carriers / pair[side].size
            facts[SIZE + side] += weight * weight / pair[side].size
            facts[READ_FRACTION + side] += pair[side].read_noise * (weight / pair[side].size) ** 2
            facts[POOL_FRACTION + side] += pair[side].pool_noise * (weight / pair[side].size) ** 2
        mean = (pair[0].carriers + pair[1].carriers) / (pair[0].size + pair[1].size)
        if 0 < mean < 1:
            difference = pair[1].carriers / pair[1].size - pair[0].carriers / pair[0].size
            diversity += weight * mean * (1 - mean)
            differences += weight * difference
            squares += weight * difference * difference / (mean * (1 - mean))
            varying += 1
            onset += 1 - exp(-DEVIANCE_ONSET * weight * mean * (1 - mean))
    if not whole:
        return
    for side in range(2):
        facts[FREQUENCY + side] = min(facts[FREQUENCY + side] / total, 1)
        facts[READ_FRACTION + side] /= facts[SIZE + side]
        facts[POOL_FRACTION + side] /= facts[SIZE + side]
        facts[SIZE + side] = total * total / facts[SIZE + side]
    if varying > 1:
        scatter = max(squares - differences * differences / diversity, 0)
        facts[PEARSON + 2], facts[PEARSON_FREEDOM + 2] = scatter, varying - 1
        facts[DEVIANCE] += scatter
        facts[FREEDOM] += onset * (1 - 1 / varying)
    if whole > 1 and varying:  # pairs that lie far apart have less diversity, and so less noise, than their mean
        mean = (
            (facts[SIZE] * facts[FREQUENCY] + facts[SIZE + 1] * facts[FREQUENCY + 1]) / (facts[SIZE] + facts[SIZE + 1])
        )
        weight = max(mean * (1 - mean) * total / diversity, 1)
        for side in range(2):
            facts[SIZE + side] *= weight
