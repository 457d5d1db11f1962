"""A run of EM steps, which threads can share.

A step takes a few milliseconds, about as long as it can take to wake a thread. So the threads stay in here from the
first step to the last, and yield their cores for the moment that one of them needs for the M step.
"""

cimport cython
from libc.string cimport memset

from ebcore.models.adaptive._mixture cimport add_alleles
from ebcore.models.adaptive._updates cimport WeightFitter, fields_of, look_ahead
from ebcore.models.adaptive.model cimport Evidence, Weights

import numpy as np


cdef extern from "<sched.h>":
    """
    #define shared_increment(target) __atomic_fetch_add(target, 1, __ATOMIC_ACQ_REL)
    #define shared_read(target) __atomic_load_n(target, __ATOMIC_ACQUIRE)
    """
    int sched_yield() noexcept nogil
    int shared_increment(int*) noexcept nogil
    int shared_read(int*) noexcept nogil

cdef enum:
    PARTS = 16  # of the sample; fixed, so that sums are added in one order whatever the threads
    VALUES = sizeof(Weights) // sizeof(double)


@cython.final
cdef class EmSteps:
    """Any number of threads may call `work`. When all have returned, `weights` is the result of the last step, and
    `counts` holds the number of alleles that each weight accounted for in it.
    """

    cdef readonly object weights, counts
    cdef WeightFitter fitter
    cdef object evidence_memory
    cdef const Evidence* evidence
    cdef const double[::1] stands_for
    cdef const double[:, :, ::1] alleles
    cdef Weights* now
    cdef Weights* totals
    cdef Weights before, ahead
    cdef Weights[PARTS] sums
    cdef int steps, parts_begun, parts_done, steps_done

    def __init__(self, WeightFitter fitter not None, weights, evidence, stands_for, alleles, int steps):
        """`alleles` is from `count_alleles`."""
        if evidence.shape != (len(stands_for), sizeof(Evidence)) or not evidence.flags.c_contiguous:
            raise ValueError("the evidence does not match the sample")
        self.fitter, self.stands_for, self.alleles, self.steps = fitter, stands_for, alleles, steps
        self.evidence_memory, self.evidence = evidence, <Evidence*><size_t>evidence.ctypes.data
        self.weights, self.counts = weights.copy(), np.zeros((), weights.dtype)
        self.now, self.totals = fields_of(self.weights), fields_of(self.counts)
        look_ahead(&self.ahead, self.now, self.now, 0)

    def work(self):
        cdef int step, part, number
        with nogil:
            while True:
                number = shared_increment(&self.parts_begun)
                step, part = number // PARTS, number % PARTS
                if step >= self.steps:
                    break
                while shared_read(&self.steps_done) < step:
                    sched_yield()
                self.expect(part)
                if shared_increment(&self.parts_done) % PARTS == PARTS - 1:
                    self.maximise(step + 1)
                    shared_increment(&self.steps_done)

    cdef void expect(self, int part) noexcept nogil:
        cdef Py_ssize_t size = self.stands_for.shape[0], first = size * part // PARTS, end = size * (part + 1) // PARTS
        memset(&self.sums[part], 0, sizeof(Weights))
        if first < end:
            add_alleles(self.evidence + first, &self.stands_for[first], end - first, &self.ahead, &self.sums[part])

    cdef void maximise(self, int steps_done) noexcept nogil:
        cdef double* totals = <double*>self.totals
        cdef int part, i
        memset(totals, 0, sizeof(Weights))
        for part in range(PARTS):
            for i in range(VALUES):
                totals[i] += (<double*>&self.sums[part])[i]
        for i in range(VALUES):
            totals[i] *= (<double*>&self.ahead)[i]
        self.before = self.now[0]
        self.fitter.update(self.now, &self.ahead, self.totals, self.alleles)
        look_ahead(&self.ahead, &self.before, self.now, steps_done / (steps_done + 3.0))
